import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

from isopleth.core.data.samples import ABOVE, BELOW, DETECTED
from isopleth.core.fitting.mann_kendall import series_trend


def reported(values, limits):
    return np.maximum(values, limits), np.where(values < limits, BELOW, DETECTED)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.integers(3, 60), st.sampled_from([0, 1, 9]), st.sampled_from([0, 0.3, -30]))
def test_without_non_detects_the_statistics_equal_scipys(seed, count, decimals, slope):
    generator = np.random.default_rng(seed)
    times = generator.uniform(0, 10, count)
    values = np.round(slope * times + 2 * generator.standard_normal(count), decimals)
    found = series_trend(times, values, np.zeros(count, int))
    assert found.s == sum(
        np.sign((a - b) * (c - d)) for (a, c), (b, d) in itertools.combinations(zip(times, values), 2)
    )
    assert found.p_value == pytest.approx(stats.kendalltau(times, values)[1] if np.ptp(values) else 1, rel=1e-9)
    slope, _, low, high = stats.theilslopes(values, times, 0.9)
    assert (found.slope, found.slope_q05, found.slope_q95) == pytest.approx((slope, low, high), rel=1e-12)


def test_results_are_ordered_only_where_their_limits_allow():
    # Of <5, 2, <1, 5, >5: <5 lies under the two last, 2 over <1 and under the two last, and so on.
    values, censoring = np.array([5.0, 2, 1, 5, 5]), np.array([BELOW, DETECTED, BELOW, DETECTED, ABOVE])
    times = np.arange(5.0)
    found = series_trend(times, values, censoring)
    assert found.s == 2 + (2 - 1) + 2 + 1
    orders = [list(each) for each in itertools.permutations(range(5))]
    deviation = np.std([series_trend(times, values[each], censoring[each]).s for each in orders])
    assert found.p_value == pytest.approx(2 * special.ndtr(-found.s / deviation))


def test_a_falling_detection_limit_is_no_trend_though_substitution_finds_one():
    generator, times, limits = np.random.default_rng(0), np.arange(24.0), np.repeat([5, 1, 0.2], 8)
    series = [reported(np.exp(generator.normal(-0.5, 1, 24)), limits) for _ in range(400)]
    assert np.mean([series_trend(times, *each).p_value <= 0.05 for each in series]) < 0.06
    halved = [np.where(censoring == BELOW, values / 2, values) for values, censoring in series]
    assert np.mean([series_trend(times, each, np.zeros(24, int)).verdict() == "falling" for each in halved]) > 0.5


def test_the_slope_and_its_interval_survive_non_detects_at_several_limits():
    generator, times = np.random.default_rng(1), np.arange(20.0)
    found = [
        series_trend(times, *reported(12 - 0.5 * times + generator.normal(0, 1, 20), generator.choice([4, 7], 20)))
        for _ in range(200)
    ]
    assert np.median([each.slope for each in found]) == pytest.approx(-0.5, abs=0.03)
    assert np.mean([each.slope_q05 <= -0.5 <= each.slope_q95 for each in found]) > 0.87


def test_a_verdict_needs_enough_results_to_be_significant():
    rising = {count: series_trend(*[np.arange(float(count))] * 2, np.zeros(count, int)) for count in (1, 3, 4, 5)}
    assert [each.verdict() for each in rising.values()] == ["too few results"] * 3 + ["rising"]
    assert (rising[4].verdict(0.1), rising[3].verdict(0.5)) == ("rising", "too few results")
    clean = series_trend(np.arange(8.0), np.linspace(8, 1, 8), np.full(8, BELOW))
    assert (clean.s, clean.verdict(), np.isnan(clean.slope)) == (0, "no trend", True)
