from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from isopleth.core.data.merging import tidied
from isopleth.core.data.samples import Curves, Samples
from isopleth.core.geometry.coincidence import coincident_pairs, site_leaders
from isopleth.core.geometry.places import Places
from isopleth.core.runtime.journal import recording

GRID = np.array([(x, y) for x in range(8) for y in range(8)]) * 100.0 + 5e6


@given(st.integers(0, 99), st.integers(2, 8), st.sampled_from([1e-3, 1, 1e3]))
def test_repeated_visits_are_one_site_in_any_unit_and_order(seed, visits, unit):
    random = np.random.default_rng(seed)
    site = random.permutation(np.repeat(np.arange(64), visits))
    leaders = site_leaders(Places((GRID[site] + random.uniform(-0.5, 0.5, (len(site), 2))) * unit))
    assert (site[leaders] == site).all() and len(set(leaders)) == 64


def test_a_densely_sampled_hot_spot_is_not_one_site():
    patch = GRID[0] + 50 + (GRID[:24] - GRID[0]) / 50
    assert not len(coincident_pairs(Places(np.vstack([GRID, patch]))))
    assert coincident_pairs(Places(np.vstack([GRID, GRID[[3, 9]] + [[2], [1]]]))).tolist() == [[9, 65], [3, 64]]


def layers_at(xy):
    curves = Curves("wind", Places(xy), np.arange(len(xy)), np.zeros(len(xy)), np.ones(len(xy)))
    return replace(
        Samples.of(Places(GRID), np.arange(64.0)), secondaries=(Samples.of(Places(xy), xy[:, 0], "Pb"),), curves=curves
    )


@pytest.mark.parametrize("error", [0.5, 7])
def test_a_layer_of_the_same_sites_with_other_coordinates_is_moved_onto_them_with_a_warning(error):
    further = GRID[:9] + 50
    with recording() as log:
        found = tidied(layers_at(np.vstack([GRID + np.random.default_rng(0).uniform(-error, error, (64, 2)), further])))
    for layer in (found.secondaries[0], found.curves):
        assert set(map(tuple, layer.places.xy)) == set(map(tuple, np.vstack([GRID, further])))
    assert [each.warning and "64 sites" in each.text and "nearly coincide" in each.text for each in log] == [True] * 2


def test_a_layer_with_sites_of_its_own_stays_where_it_is():
    xy = np.random.default_rng(0).uniform(0, 700, (300, 2)) + 5e6
    with recording() as log:
        assert (tidied(layers_at(xy)).secondaries[0].places.xy == xy).all()
    assert not log


def test_hiding_a_site_hides_what_was_measured_right_beside_it():
    training = layers_at(GRID + 0.5).without(np.array([5, 20]), whole_site=True)
    for layer in (training.secondaries[0], training.curves):
        assert (layer.places.xy == training.places.xy + 0.5).all()
