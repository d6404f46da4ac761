import numpy as np
import pytest
from scipy import stats

from isopleth.core.covariance.model import Covariance, Structure
from isopleth.core.fitting.parameters import VariogramShape
from isopleth.core.fitting.variogram import Fitter
from isopleth.core.geometry.places import Places
from isopleth.core.solvers.censoring import Censoring
from isopleth.core.solvers.neighbourhood import NEAR_AND_FAR
from isopleth.core.solvers.system import Estimate, Observations, System

MODEL = Covariance.single(0.2, [(1, Structure("exponential", 0.3))])


@pytest.mark.parametrize("side", [-1, 1])
def test_truncated_moments_and_draws_are_scipys(side):
    limits = np.array([-6.0, 0.0, 1.0, 9.0])
    censoring, normal = Censoring(np.arange(4), limits, np.full(4, side)), Estimate(np.ones(4), np.full(4, 4.0))
    ends = ((limits - 1) / 2, np.inf) if side > 0 else (-np.inf, (limits - 1) / 2)
    expected = stats.truncnorm(*ends, loc=1, scale=2)
    np.testing.assert_allclose(censoring.truncated(normal), expected.stats(), rtol=1e-6)
    np.testing.assert_allclose(censoring.drawn(normal, np.full(4, 0.5)), expected.median(), rtol=1e-6)


def test_propagation_agrees_with_rejection_sampling():
    random = np.random.default_rng(0)
    xy = random.random((9, 2))
    matrix = MODEL.between(Places(xy), np.zeros(9, int), Places(xy))
    values, sides = np.array([0.3, 0.3, -0.2, 0.5, 0.4, 1.1, 0.8, 0.6]), np.array([-1, -1, -1, 1, 0, 0, 0, 0])
    known, unknown = np.arange(4, 8), np.array([0, 1, 2, 3, 8])
    gain = np.linalg.solve(matrix[np.ix_(known, known)], matrix[np.ix_(known, unknown)]).T
    spread = matrix[np.ix_(unknown, unknown)] - gain @ matrix[np.ix_(known, unknown)]
    draws = random.multivariate_normal(gain @ values[known], spread, 1_000_000)
    kept = draws[(sides[:4] * (draws[:, :4] - values[:4]) > 0).all(axis=1), 4]

    observations = Observations.of(Places(xy[:8]), values, np.zeros((8, 0)))
    censoring = Censoring.of(observations, sides)
    settled = censoring.propagated(MODEL, censoring.first_guess(observations), None)
    mean, variance = System(MODEL, settled).predict(Places(xy[8:]), np.zeros((1, 0)))
    assert mean[0] == pytest.approx(kept.mean(), abs=0.025)
    assert variance[0] == pytest.approx(kept.var(), rel=0.04)


def test_half_the_values_censored_still_give_the_variogram_of_the_whole():
    random = np.random.default_rng(1)
    xy = random.random((300, 2))
    values = np.linalg.cholesky(MODEL.between(Places(xy), np.zeros(300, int), Places(xy))) @ random.standard_normal(300)
    limit = np.median(values)

    def refit(observations, previous=None):
        return Fitter(observations).fit(VariogramShape(), previous).covariance

    limited = Observations.of(Places(xy), np.maximum(values, limit))
    found, _ = Censoring.of(limited, -(values < limit).astype(int)).fitted(limited, None, refit)
    lags = np.array([0.05, 0.2])
    whole = refit(Observations.of(Places(xy), values)).semivariance(lags)
    np.testing.assert_allclose(found.semivariance(lags), whole, rtol=0.2)
    assert (refit(limited).semivariance(lags) < 0.6 * whole).all()


@pytest.mark.parametrize("neighbours", [None, NEAR_AND_FAR])
def test_settled_values_have_the_moments_of_their_truncated_leave_one_out_distributions(neighbours):
    random = np.random.default_rng(2)
    places = Places(random.random((500, 2)))
    values = np.sin(5 * places.xy[:, 0]) + random.normal(0, 0.5, 500)
    observations = Observations.of(places, np.maximum(values, 0))
    censoring = Censoring.of(observations, -1 * (values < 0))
    settled = censoring.propagated(MODEL, censoring.first_guess(observations), neighbours)
    cavity = System(MODEL, settled).leave_one_out(censoring.rows)
    gain = cavity.variance / (cavity.variance + settled.noise[censoring.rows])
    posterior = cavity.mean + gain * (settled.values[censoring.rows] - cavity.mean), (1 - gain) * cavity.variance
    np.testing.assert_allclose(posterior, censoring.truncated(cavity), atol=0.03)
