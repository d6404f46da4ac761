import numpy as np

from isopleth.core.data.rounds import dates_to_map, sampling_rounds
from isopleth.core.geometry.axis import TIME, Axis
from isopleth.core.geometry.places import Places

XY = np.random.default_rng(0).random((10, 2))


def visits(days, wells):
    return Axis(TIME, "days").at(Places(XY[wells]), np.asarray(days, float))


def programme(starts, offsets=(0, 0, 0, 1, 1, 1, 1, 2, 2, 5)):
    return np.add.outer(starts, offsets).ravel(), np.tile(np.arange(10), len(starts))


def test_a_round_may_take_some_days_and_one_well_sampled_again_is_not_mapped():
    days, wells = programme([0, 90, 185, 270])
    places = visits([*days, 330], [*wells, 3])
    assert sampling_rounds(places).sites.tolist() == [10, 10, 10, 10, 1]
    assert dates_to_map(places, 12).tolist() == [1, 91, 186, 271]


def test_many_rounds_are_thinned_evenly_and_keep_both_ends():
    dates = dates_to_map(visits(*programme(30 * np.arange(100))), 12)
    assert (len(dates), dates[0], dates[-1]) == (12, 1, 2971)
    assert np.ptp(np.diff(dates)) <= 30


def test_sampling_without_a_pause_is_still_cut_into_rounds():
    dates = dates_to_map(visits(3 * np.arange(400), np.arange(400) % 10), 12)
    assert len(dates) == 12
    assert np.ptp(dates) > 1150


def test_hours_are_kept_only_where_sites_are_read_several_times_a_day():
    assert dates_to_map(visits(*programme(np.arange(4) / 4, [0] * 10)), 12).tolist() == [0, 0.25, 0.5, 0.75]
    assert dates_to_map(visits(*programme(7 * np.arange(3) + 0.4, [0] * 10)), 12).tolist() == [0, 7, 14]
