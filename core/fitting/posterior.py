"""Draws of a model's parameters from their posterior, by adaptive importance sampling (Cornuet et al., 2012)."""

from __future__ import annotations

from typing import Callable, NamedTuple

import numpy as np
from scipy import special

from ..runtime.arrays import Array
from ..runtime.progress import checkpoint
from ..solvers.censoring import Censoring
from ..solvers.system import Estimate

_ROUNDS, _DRAWS_IN_A_ROUND = 4, 64
_LEAST_EFFECTIVE_DRAWS = 12


class Posterior(NamedTuple):
    """(k, d) parameters and their (k,) weights, which add up to 1."""

    parameters: Array
    weights: Array

    def thinned(self, count: int) -> Posterior:
        """At most `count` distinct draws, by systematic resampling; the heaviest first."""
        order = np.argsort(-self.weights, kind="stable")
        ranks = np.searchsorted(np.cumsum(self.weights[order]), (np.arange(count) + 0.5) / count)
        ranks, repeats = np.unique(ranks, return_counts=True)
        return Posterior(self.parameters[order[ranks]], repeats / count)


def sample_posterior(log_likelihood: Callable[[Array], Array], dimensions: int, seed: int) -> Posterior:
    """Draw under a standard normal prior. `log_likelihood` takes (k, d) parameters and gives (k,) numbers.

    Each round draws from a normal fitted to the rounds before, and all draws are weighed against the mixture of
    those normals. Weights that would rest on too few draws are flattened.
    """
    random = np.random.default_rng(seed)
    proposals: list[tuple[Array, Array]] = [(np.zeros(dimensions), np.eye(dimensions))]
    draws, likelihoods = np.empty((0, dimensions)), np.empty(0)
    for _ in range(_ROUNDS):
        checkpoint()
        mean, root = proposals[-1]
        normal = random.standard_normal((_DRAWS_IN_A_ROUND // 2, dimensions))
        new = mean + np.concatenate([normal, -normal]) @ root.T
        draws, likelihoods = np.concatenate([draws, new]), np.append(likelihoods, log_likelihood(new))
        proposed = special.logsumexp([_log_normal(draws, *each) for each in proposals], axis=0)
        weights = _flattened(likelihoods + _log_normal(draws, *proposals[0]) - proposed)
        mean = weights @ draws
        scatter = (draws - mean).T * weights @ (draws - mean)
        proposals.append((mean, np.linalg.cholesky(1.1 * scatter + 0.03 * np.eye(dimensions))))
    return Posterior(draws, weights)


def _log_normal(points: Array, mean: Array, root: Array) -> Array:
    return np.asarray(-0.5 * (np.linalg.solve(root, (points - mean).T) ** 2).sum(axis=0) - np.log(np.diag(root)).sum())


def _flattened(log_weights: Array) -> Array:
    for power in 0.8 ** np.arange(60):
        weights = special.softmax(power * log_weights)
        if weights @ weights < 1 / _LEAST_EFFECTIVE_DRAWS:
            break
    return np.asarray(weights)


class CensoredFit(NamedTuple):
    """For each of k models: log L up to a constant, and (k, c) pseudo-observations with their noise."""

    log_likelihood: Array
    pseudo: Estimate


def censored_fits(matrices: Array, values: Array, censoring: Censoring, start: Estimate, sweeps: int) -> CensoredFit:
    """Of n values of mean zero under (k, n, n) covariance matrices at once, from (c,) pseudo-observations.

    The censored values are conditioned on the others once, and expectation propagation then works on them alone.
    Its likelihood is that of the pseudo-observations, each one's density under its leave-one-out distribution
    being replaced by the chance of lying beyond its limit (Rasmussen and Williams, 2006, equation 3.65).
    """
    hidden, known = censoring.rows, np.setdiff1d(np.arange(len(values)), censoring.rows)
    among, across = matrices[:, known[:, None], known], matrices[:, known[:, None], hidden]
    columns = np.dstack([np.broadcast_to(values[known], among.shape[:2]), across])
    products = columns.swapaxes(1, 2) @ np.linalg.solve(among, columns)
    deviance = np.linalg.slogdet(among)[1] + products[:, 0, 0]
    mean, covariance = products[:, 0, 1:], matrices[:, hidden[:, None], hidden] - products[:, 1:, 1:]
    pseudo = Estimate(*(np.broadcast_to(each, mean.shape) for each in start))
    if not len(hidden):
        return CensoredFit(-deviance / 2, pseudo)
    diagonal, scale = np.arange(len(hidden)), values.var()
    for sweep in range(sweeps + 1):
        checkpoint()
        noisy = covariance.copy()
        noisy[:, diagonal, diagonal] += pseudo.variance
        inverse = np.linalg.inv(noisy)
        dual, precision = (inverse @ (pseudo.mean - mean)[..., None])[..., 0], inverse[:, diagonal, diagonal]
        cavity = Estimate(pseudo.mean - dual / precision, np.maximum(1 / precision - pseudo.variance, 1e-8 * scale))
        if sweep < sweeps:
            pseudo = censoring.updated(pseudo, cavity, scale)
    beyond = special.log_ndtr(censoring.sides * (cavity.mean - censoring.limits) / np.sqrt(cavity.variance))
    terms = dual * (pseudo.mean - mean) - dual**2 / precision + np.log(precision) - 2 * beyond
    return CensoredFit(-(deviance + np.linalg.slogdet(noisy)[1] + terms.sum(axis=1)) / 2, pseudo)
