import numpy as np
import pytest
from scipy import stats

from isopleth.core.fitting.posterior import censored_fits, sample_posterior
from isopleth.core.solvers.censoring import Censoring
from isopleth.core.solvers.system import Estimate


def test_the_draws_have_the_moments_of_a_conjugate_posterior():
    observed, noise = np.array([1.5, -1.0, 0.0]), np.array([0.1, 0.5, 10.0])
    found = sample_posterior(lambda draws: -0.5 * ((draws - observed) ** 2 / noise).sum(axis=1), 3, seed=0)
    mean = found.weights @ found.parameters
    np.testing.assert_allclose(mean, observed / (1 + noise), atol=0.15)
    np.testing.assert_allclose(found.weights @ (found.parameters - mean) ** 2, noise / (1 + noise), rtol=0.3)
    few = found.thinned(12)
    assert len(few.weights) <= 12 and few.weights.sum() == pytest.approx(1)


@pytest.mark.parametrize("censored", [0, 3])
def test_the_censored_likelihood_is_a_density_times_a_normal_probability(censored):
    x, values = np.arange(7.0), np.array([0.0, 0.0, 0.0, 1.0, 2.5, 1.2, 0.4])
    matrices = np.array([sill * np.exp(-np.abs(x - x[:, None]) / range_) for sill, range_ in [(1, 1), (4, 2), (9, 5)]])
    exact = []
    for matrix in matrices:
        among, across = matrix[censored:, censored:], matrix[:censored, censored:]
        exact.append(stats.multivariate_normal(cov=among).logpdf(values[censored:]))
        if censored:
            weights = across @ np.linalg.inv(among)
            given = matrix[:censored, :censored] - weights @ across.T
            exact[-1] += np.log(stats.multivariate_normal(weights @ values[censored:], given).cdf(values[:censored]))
    censoring = Censoring(np.arange(censored), values[:censored], -np.ones(censored))
    found = censored_fits(matrices, values, censoring, Estimate(-np.ones(censored), np.ones(censored)), 15)
    np.testing.assert_allclose(np.diff(found.log_likelihood), np.diff(exact), atol=0.02)
