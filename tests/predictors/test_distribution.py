from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from isopleth.core.data.samples import Samples, Variable
from isopleth.core.geometry.places import Places
from isopleth.core.predictors.distribution import LEVELS, ErrorShape, LocationScale, Tabulated, crps
from isopleth.core.predictors.transforms import NormalScore, Power, named_transform, usual_transforms

VALUES = np.random.default_rng(0).lognormal(size=60).round(1)
SAMPLES = Samples.of(Places(np.zeros((60, 2))), VALUES)
TRANSFORMS = [Power(), Power(0.5), Power(0.3, 1.0), NormalScore.of(SAMPLES), *usual_transforms(SAMPLES)]
SKEWED = ErrorShape.of(np.random.default_rng(1).exponential(size=200) - 1)


@st.composite
def distributions(draw):
    transform = draw(st.sampled_from(TRANSFORMS))
    centre = transform.forward(np.array([draw(st.floats(0.1, 8))]))
    found = LocationScale(
        centre, np.array([draw(st.floats(0.05, 1))]), transform, draw(st.sampled_from([None, SKEWED]))
    )
    return Tabulated.of(found) if draw(st.booleans()) else found


@given(distributions(), st.floats(0.01, 0.99))
def test_risk_is_the_inverse_of_the_quantile(distribution, level):
    quantile = distribution.quantile(level)
    assert distribution.exceedance(quantile[0] - 1e-7)[0] >= 1 - level - 1e-9
    assert distribution.exceedance(quantile[0] + 1e-7)[0] <= 1 - level + 1e-9


@given(distributions())
def test_the_moments_are_those_of_the_quantiles(distribution):
    values = distribution.at_score(stats.norm.ppf((np.arange(100_000) + 0.5) / 100_000)[:, None])
    assert distribution.mean[0] == pytest.approx(values.mean(), abs=0.02 * values.std() + 1e-9)
    assert distribution.variance[0] == pytest.approx(values.var(), rel=0.06, abs=1e-6)


def test_the_square_root_is_brought_back_without_bias():
    found = LocationScale(np.array([5.0]), np.array([0.7]), Power(0.5))
    assert found.mean[0] == pytest.approx(25 + 0.49, rel=1e-6)
    assert found.variance[0] == pytest.approx(4 * 25 * 0.49 + 2 * 0.49**2, rel=1e-4)


@pytest.mark.parametrize("transform", TRANSFORMS)
def test_a_transform_rises_and_comes_back(transform):
    values = np.linspace(0.01, 3 * VALUES.max(), 200)
    assert (np.diff(transform.forward(values)) > 0).all()
    np.testing.assert_allclose(transform.inverse(transform.forward(values)), values, atol=1e-6)


def test_boxcox_finds_scipys_exponent():
    values = (5 + np.random.default_rng(0).normal(size=300)) ** 3
    found = named_transform("boxcox", Samples.of(Places(np.zeros((300, 2))), values))
    assert found.exponent == pytest.approx(stats.boxcox(values)[1], abs=0.006)


def test_an_error_shape_from_many_errors_has_their_quantiles():
    errors = stats.t(4).rvs(5000, random_state=0)
    np.testing.assert_allclose(ErrorShape.of(errors).at(stats.norm.ppf(LEVELS)), np.quantile(errors, LEVELS), atol=0.1)


def test_crps_is_twice_the_mean_pinball_loss():
    quantiles = stats.norm(1, 2).ppf(LEVELS)
    losses = [level * (2.5 - q) if q <= 2.5 else (1 - level) * (q - 2.5) for level, q in zip(LEVELS, quantiles)]
    found = crps(LocationScale(np.ones(1), np.full(1, 2.0)), Samples.of(Places(np.zeros((1, 2))), np.array([2.5])))
    assert found[0] == pytest.approx(2 * np.mean(losses))


def test_the_censored_score_is_best_for_the_true_distribution():
    values = np.random.default_rng(0).normal(size=40_000)
    observed = Variable("v", Places(np.zeros((len(values), 2))), np.maximum(values, 0), -(values < 0).astype(int))
    forecasts = [(0, 1), (0.15, 1), (-0.15, 1), (0, 0.8), (0, 1.2), (0.4, 0.6)]
    scores = [
        crps(LocationScale(0 * values + mean, 0 * values + spread), observed).mean() for mean, spread in forecasts
    ]
    assert np.argmin(scores) == 0


@pytest.mark.parametrize(("level", "exponents"), [(0.0, [0.0]), (100.0, [1.0, 0.5, 0.0])])
def test_a_transform_that_would_put_many_non_detects_at_zero_is_not_tried(level, exponents):
    values = level + np.random.default_rng(0).lognormal(0, 1.2, 200)
    limit = np.median(values)
    censored = replace(
        Samples.of(Places(np.zeros((200, 2))), np.maximum(values, limit)), censoring=-1 * (values < limit)
    )
    assert [each.exponent for each in usual_transforms(censored)] == exponents
