"""Where further samples would help most, chosen one after another.

Whatever they turn out to be, new samples will explain a known share R² of the variance of each site's normal
score. A site's expected loss afterwards depends on R² alone, so it is tabulated once, and a candidate's gain is
the fall of its sum over the area. After each choice the errors' covariance is conditioned on the chosen site.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from ..data.samples import Sites
from ..predictors.distribution import SCORES, Distribution
from ..runtime.arrays import Array
from ..runtime.progress import checkpoint, steps
from .kriging_errors import ErrorCovariance
from .realisations import Simulator

_KNOTS = 48
_CORRELATIONS = np.linspace(0, 1, _KNOTS + 1)
_HERMITE_TERMS = 8
_MOST_OBSERVATIONS = 3000
_CHUNK = 32
_SHORTLIST = 256
_FULL_SEARCHES = 30
_NO_DOUBT = 1e-9
"""A smaller chance counts as none: differences between such chances would bunch the sites in one corner."""


def misclassification(distribution: Distribution, thresholds: Sequence[float]) -> Array:
    """(m, knots): the chance of ending on the wrong side, averaged over the thresholds, for each R.

    For a threshold at the score z it is E min(risk, 1 − risk) = 2·T(z, √(1 − R²) / R), with Owen's T.
    """
    slopes = np.sqrt(1 - _CORRELATIONS**2) / np.maximum(_CORRELATIONS, 1e-12)
    scores = [np.clip(distribution.score_of(each), -30, 30)[:, None] for each in thresholds]
    chances = np.mean([2 * special.owens_t(score, slopes) for score in scores], axis=0)
    return np.where(chances > _NO_DOUBT, chances, 0)


def remaining_variance(distribution: Distribution) -> Array:
    """(m, knots): in original units it is Σ c_k²·(1 − R^2k), with the Hermite coefficients c_k of `at_score`."""
    orders = np.arange(1, _HERMITE_TERMS + 1)[:, None]
    masses = special.softmax(-(SCORES**2) / 2)
    basis = special.eval_hermitenorm(orders, SCORES) / np.sqrt(special.factorial(orders)) * masses
    median = distribution.at_score(0.0)
    squares = (basis @ np.array([distribution.at_score(score) - median for score in SCORES])) ** 2
    squares *= distribution.variance / np.maximum(squares.sum(axis=0), 1e-300)
    return np.asarray(squares.T @ (1 - _CORRELATIONS ** (2 * orders)))


class Choices(NamedTuple):
    rows: Array
    """The candidates' rows, in the order chosen."""
    gains: Array


@dataclass(frozen=True, eq=False)
class AreaLosses:
    """Sites that stand for the area, and their (m, knots) losses, weighted so that they add up."""

    sites: Sites
    losses: Array


class SamplingDesign:
    """The state of a plan: what the samples and the choices so far leave unexplained."""

    def __init__(self, simulator: Simulator, stakes: AreaLosses, candidates: Sites) -> None:
        errors, count = simulator.errors, len(stakes.sites)
        places = stakes.sites.places.joined(candidates.places)
        drift = np.concatenate([simulator.dependence.drift(each) for each in (stakes.sites, candidates)])
        observations, samples = errors.solver.observations, simulator.model.samples
        covariance = ErrorCovariance.at(errors.around(stakes.sites.places, _MOST_OBSERVATIONS), places, drift)
        variance = covariance.variance + errors.nugget
        noise = np.median(observations.noise[: len(samples)][samples.detected])
        self._places, self._count = candidates.places, count
        self._covariance = covariance.with_all(np.arange(count, len(places)))
        """The covariance of each candidate with the area's sites, then with the candidates."""
        self._variance, self._unexplained = variance[:count], variance[count:] + noise
        self._floor = errors.nugget + noise
        self._explained = np.zeros(count)
        self._losses, self._slopes = stakes.losses.ravel(), np.diff(stakes.losses, axis=1, append=0).ravel()
        self._starts = np.arange(count) * (_KNOTS + 1)
        self._nearest = samples.places.nearest(candidates.places)[0]

    def _loss(self, explained: Array) -> Array:
        position = np.sqrt(np.minimum(explained, 1)) * _KNOTS
        knot = position.astype(np.intp)
        position -= knot
        knot += self._starts
        return np.asarray((self._losses.take(knot) + position * self._slopes.take(knot)).sum(axis=-1))

    def _gains(self, rows: Array) -> Array:
        after = []
        for chunk in np.array_split(rows, math.ceil(len(rows) / _CHUNK)):
            checkpoint()
            share = self._covariance[chunk, : self._count] ** 2 / self._unexplained[chunk, None] / self._variance
            after.append(self._loss(self._explained + share))
        return np.asarray(np.maximum(self._loss(self._explained) - np.concatenate(after), 0))

    def _take(self, row: int) -> None:
        update = self._covariance[row] / math.sqrt(self._unexplained[row])
        self._explained += update[: self._count] ** 2 / self._variance
        self._unexplained = np.maximum(self._unexplained - update[self._count :] ** 2, self._floor)
        for start in range(0, len(self._places), _CHUNK):
            self._covariance[start : start + _CHUNK] -= np.outer(update[self._count :][start : start + _CHUNK], update)
        self._nearest = np.minimum(self._nearest, self._places.paired_distances(self._places.take([row])))

    def choose(self, count: int, spacing: float) -> Choices:
        """Fewer than `count` where no candidate is left that is `spacing` from every sample and choice."""
        rows, gained = [], []
        gains = np.zeros(len(self._places))
        for step in steps(range(count)):
            free = np.flatnonzero((self._nearest >= spacing) & (self._nearest > 0))
            if not len(free):
                break
            # A choice changes few gains much, so a long plan looks at them all only now and then.
            if step % math.ceil(count / _FULL_SEARCHES):
                free = free[np.argsort(-gains[free], kind="stable")[:_SHORTLIST]]
            gains[free] = self._gains(free)
            # Among equals, as when there is no spatial structure, the emptiest place is the best.
            tied = free[gains[free] >= (1 - 1e-4) * gains[free].max()]
            rows.append(int(tied[np.argmax(self._nearest[tied])]))
            gained.append(gains[rows[-1]])
            self._take(rows[-1])
        return Choices(np.array(rows, int), np.array(gained))
