from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from isopleth.core.data.samples import ABOVE, BELOW, DETECTED, Samples
from isopleth.core.geometry.places import Places
from isopleth.core.predictors.distribution import LocationScale
from isopleth.core.validation.scores import Difference, coverage, errors, outcomes, score


def observed(values, censoring=None):
    samples = Samples.of(Places(np.zeros((len(values), 2))), values)
    return samples if censoring is None else replace(samples, censoring=np.array(censoring))


def truth(count, seed=0):
    """A forecast, and values that are drawn from it."""
    random = np.random.default_rng(seed)
    centre, spread = random.normal(size=count), random.uniform(0.5, 2, count)
    return LocationScale(centre, spread), centre + spread * random.normal(size=count)


def with_limit(values, limit):
    return observed(np.maximum(values, limit), np.where(values < limit, BELOW, DETECTED))


@given(st.integers(2, 30), st.integers(0, 1000))
def test_scores_equal_their_definitions(count, seed):
    forecast, values = truth(count, seed)
    laws = [stats.norm(*each) for each in zip(forecast.centre, forecast.spread)]
    misses = forecast.centre - values
    levels = np.arange(1, 20) / 20
    quantiles = [law.ppf(levels) for law in laws]
    pinball = [
        level * (value - q) if value >= q else (1 - level) * (q - value)
        for value, own in zip(values, quantiles)
        for level, q in zip(levels, own)
    ]
    scores = score(forecast, observed(values), [0.3])
    assert scores.n == count
    assert scores.press == pytest.approx(sum(misses**2))
    assert scores.rmse == pytest.approx(np.mean(misses**2) ** 0.5)
    assert scores.mae == pytest.approx(np.mean(abs(misses)))
    assert scores.bias == pytest.approx(np.mean(misses))
    assert scores.r2 == pytest.approx(1 - sum(misses**2) / sum((values - values.mean()) ** 2))
    assert scores.crps == pytest.approx(2 * np.mean(pinball))
    assert scores.coverage90 == pytest.approx(np.mean([q[0] <= value <= q[-1] for value, q in zip(values, quantiles)]))
    assert scores.brier == pytest.approx([np.mean([(law.sf(0.3) - (v >= 0.3)) ** 2 for law, v in zip(laws, values)])])


def test_crps_is_near_the_closed_form_for_a_normal_forecast():
    forecast, values = truth(2000)
    z = (values - forecast.centre) / forecast.spread
    closed = forecast.spread * (z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - np.pi**-0.5)
    # Nineteen levels leave out the two ends, where the loss is nil, so their mean is 20/19 of the integral.
    assert score(forecast, observed(values)).crps == pytest.approx(closed.mean() * 20 / 19, rel=0.01)


def test_a_prediction_beyond_a_limit_is_no_error():
    forecast = LocationScale(np.array([0.5, 3.0, 12.0, 7.0]), np.ones(4))
    samples = observed([1.0, 1.0, 10.0, 10.0], [BELOW, BELOW, ABOVE, ABOVE])
    assert errors(forecast, samples).tolist() == [0, 2, 0, -3]


def test_a_limit_may_hide_whether_the_threshold_is_reached():
    samples = observed([1, 2, 3, 1, 2, 3, 1, 2, 3], np.repeat([BELOW, DETECTED, ABOVE], 3))
    np.testing.assert_array_equal(outcomes(samples, 2), [0, 0, np.nan, 0, 1, 1, np.nan, 1, 1])


def test_the_brier_score_leaves_out_hidden_outcomes():
    forecast = LocationScale(np.full(3, 2.0), np.ones(3))
    assert score(forecast, observed([5.0, 1, 3], [BELOW, 0, 0]), [2]).brier == pytest.approx([0.25])
    assert np.isnan(score(forecast, observed([5.0, 6, 7], [BELOW] * 3), [2]).brier[0])


@pytest.mark.parametrize("width", [0.5, 0.9])
@pytest.mark.parametrize("side", [1, -1])
def test_a_true_forecast_keeps_its_coverage_when_half_the_values_are_censored(width, side):
    forecast, values = truth(20_000)
    samples = with_limit(values, 0.0)
    mirrored = observed(side * samples.values, side * samples.censoring)
    assert coverage(replace(forecast, centre=side * forecast.centre), mirrored, width) == pytest.approx(width, abs=0.01)


@pytest.mark.parametrize(("shift", "stretch"), [(0.3, 1), (-0.3, 1), (0, 0.7), (0, 1.4)])
def test_with_non_detects_the_true_forecast_still_has_the_least_crps(shift, stretch):
    forecast, values = truth(20_000)
    wrong = LocationScale(forecast.centre + shift, forecast.spread * stretch)
    difference = Difference.between(forecast, wrong, with_limit(values, 0.0))
    assert difference.mean < 0
    assert not difference.within_noise


def test_a_difference_is_the_paired_t_statistic():
    first, values = truth(40)
    second = LocationScale(first.centre + 0.5, first.spread)
    each = [
        [score(LocationScale(f.centre[[i]], f.spread[[i]]), observed(values[[i]])).crps for i in range(40)]
        for f in (first, second)
    ]
    difference = Difference.between(first, second, observed(values))
    assert difference.mean / difference.standard_error == pytest.approx(stats.ttest_rel(*each).statistic)
