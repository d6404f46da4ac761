"""Predictive distributions, in original units, at m sites at once.

Each is a rising function of a standard normal score. So quantiles never cross, a blend is an average of
such functions, and a correlated field of scores gives a realisation with exactly these margins.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Optional

import numpy as np
from scipy import special

from ..data.samples import Variable
from ..runtime.arrays import Array, Values
from ..runtime.errors import InputError
from ..runtime.storage import stored
from .transforms import Power, Transform

SCORES = np.linspace(-5, 5, 41)
"""The knots of tabulated distributions, and the nodes of the trapezoidal rule that gives moments."""
_MASSES = np.exp(-(SCORES**2) / 2) / np.exp(-(SCORES**2) / 2).sum()
_STEP = float(SCORES[1] - SCORES[0])
LEVELS = np.linspace(0.05, 0.95, 19)
"""The levels at which forecasts are scored."""

_LONGEST_TAIL = 5.0
"""How far above the highest sample a distribution may reach, in steps of `Peak`: on logs, a factor of 150."""
_WIDEST_LOGNORMAL = 1.5
"""Beyond this spread, the closed form of a lognormal's variance rests on scores past the last of `SCORES`."""


class Distribution(ABC):
    """What is known of the value at each site. Every result is an array with one number for each."""

    @abstractmethod
    def at_score(self, score: Values) -> Array:
        """The quantile at level Φ(score): one score for all sites, (m,) scores, or (k, m) of them."""

    @abstractmethod
    def score_of(self, value: Values) -> Array:
        """The least score at which the value is reached; ±∞ where it never or always is."""

    @cached_property
    def _moments(self) -> tuple[Array, Array]:
        return _summed_moments(self)

    @property
    def mean(self) -> Array:
        return self._moments[0]

    @property
    def variance(self) -> Array:
        return self._moments[1]

    def exceedance(self, threshold: Values) -> Array:
        """The risk, P(value ≥ threshold)."""
        return np.asarray(special.ndtr(-self.score_of(threshold)))

    def quantile(self, level: float) -> Array:
        if not 0 < level < 1:
            raise InputError(f"The quantile level is {level:g}; it must lie between 0 and 1, such as 0.95.")
        return self.at_score(float(special.ndtri(level)))


@stored("error-shape")
@dataclass(frozen=True, eq=False)
class ErrorShape:
    """The standardised error at each of `SCORES`, strictly rising."""

    errors: Array

    @classmethod
    def of(cls, errors: Array, prior_count: float = 20.0) -> ErrorShape:
        """From observed errors of about unit spread, drawn toward the normal as if by `prior_count` more.

        Few errors say little about the tails, so beyond the third most extreme the shape goes on straight.
        """
        count = len(errors)
        scores = special.ndtri((np.arange(count) + 0.5) / count)
        excess = np.sort(errors) - scores
        # Smoothing the departure from the normal along the scores takes out the steps of a small sample.
        width = 1.5 * count**-0.3
        inner = np.clip(SCORES, *scores[[min(2, count // 2), max(-3, -(count + 1) // 2)]])
        kernel = np.exp(-0.5 * ((inner[:, None] - scores) / width) ** 2) + 1e-300
        kernel /= kernel.sum(axis=1, keepdims=True)
        offsets = scores - (kernel @ scores)[:, None]
        slope = (kernel * offsets) @ excess / ((kernel * offsets**2).sum(axis=1) + 1e-3 * width**2)
        smooth = kernel @ excess + np.clip(slope, -0.9, None) * (inner - kernel @ scores)
        smooth += np.clip(slope, -0.5, 2) * (SCORES - inner)
        rises = np.maximum(np.diff(SCORES + smooth * count / (count + prior_count)), 0.02 * _STEP)
        shape = np.append(0, np.cumsum(rises))
        middle = len(SCORES) // 2
        return cls(shape - shape[middle] + smooth[middle] * count / (count + prior_count))

    def at(self, score: Values) -> Array:
        return np.asarray(np.interp(score, SCORES, self.errors))

    def score_of(self, error: Array) -> Array:
        return np.asarray(np.interp(error, self.errors, SCORES, left=-np.inf, right=np.inf))


@dataclass(frozen=True, eq=False)
class LocationScale(Distribution):
    """transform⁻¹(centre + spread·error), where the error is normal or has a `shape`.

    A tail that no sample supports must not rule the mean. With x(z) the steps by which the score z lies above
    the highest sample, all that lies above that sample is drawn in toward it by the factor

        min(1, (`_LONGEST_TAIL` / x(5))², (1 + max(x(−4), 0)) / x(1)).

    The second term shortens a wide tail. The third holds the bulk within a step of what was measured, or of what
    the model is sure of. Below the highest sample nothing changes.
    """

    centre: Array
    spread: Array
    transform: Transform = field(default_factory=Power)
    shape: Optional[ErrorShape] = None

    @cached_property
    def _tail_factors(self) -> Optional[Array]:
        """(m,); None if they are all 1."""
        peak = self.transform.peak
        if peak is None:
            return None
        sure, likely, last = ((self._latent(score) - peak.latent) / peak.step for score in (-4.0, 1.0, SCORES[-1]))
        excess = np.maximum(np.maximum(last / _LONGEST_TAIL, 1) ** 2, likely / (1 + np.maximum(sure, 0)))
        return 1 / excess if (excess > 1).any() else None

    def _latent(self, score: Values) -> Array:
        return self.centre + self.spread * (score if self.shape is None else self.shape.at(score))

    def _tail_scaled(self, latent: Array, power: int) -> Array:
        peak, factors = self.transform.peak, self._tail_factors
        if peak is None or factors is None:
            return latent
        return np.where(latent > peak.latent, peak.latent + (latent - peak.latent) * factors**power, latent)

    def back_transformed(self, latent: Array) -> Array:
        """(…, m) values on the transformed scale, in original units."""
        return self.transform.inverse(self._tail_scaled(latent, 1))

    def at_score(self, score: Values) -> Array:
        return self.back_transformed(self._latent(score))

    def score_of(self, value: Values) -> Array:
        least = self.transform.least
        with np.errstate(divide="ignore", invalid="ignore"):
            latent = self.transform.forward(np.maximum(np.asarray(value, float), least))
            gap = self._tail_scaled(latent, -1) - self.centre
            error = np.where(gap == 0, np.where(self.spread > 0, 0, -np.inf), gap / self.spread)
        score = error if self.shape is None else self.shape.score_of(error)
        return np.where(np.asarray(value) <= least, -np.inf, score)

    @cached_property
    def _moments(self) -> tuple[Array, Array]:
        if self.shape is None and self.transform == Power():
            return self.centre, self.spread**2
        if self.shape is not None or self.transform != Power(0.0):
            return super()._moments
        wild = self.spread > (np.inf if self.transform.peak is None else _WIDEST_LOGNORMAL)
        if self._tail_factors is not None:
            wild |= self._tail_factors < 1
        squares = np.where(wild, 0, self.spread**2)
        mean = np.exp(np.where(wild, 0, self.centre) + squares / 2)
        variance = mean**2 * np.expm1(squares)
        if wild.any():
            mean[wild], variance[wild] = _summed_moments(self.take(wild))
        return mean, variance

    def take(self, sites: Array) -> LocationScale:
        return replace(self, centre=self.centre[sites], spread=self.spread[sites])


def _summed_moments(distribution: Distribution) -> tuple[Array, Array]:
    """The mean and the variance, by the trapezoidal rule over `SCORES`."""
    median = distribution.at_score(0.0)
    first, second = np.zeros((2, len(median)))
    for score, mass in zip(SCORES, _MASSES):
        deviation = distribution.at_score(score) - median
        first += mass * deviation
        second += mass * deviation * deviation
    return median + first, np.maximum(second - first * first, 0)


@dataclass(frozen=True, eq=False)
class Tabulated(Distribution):
    """Straight lines between the (knots, m) values at `SCORES`."""

    table: Array

    @classmethod
    def of(cls, distribution: Distribution) -> Tabulated:
        return cls(np.array([distribution.at_score(score) for score in SCORES]))

    def at_score(self, score: Values) -> Array:
        position = (np.clip(score, SCORES[0], SCORES[-1]) - SCORES[0]) / _STEP
        knot = np.minimum(position.astype(int), len(SCORES) - 2)
        sites = np.arange(self.table.shape[1]) if np.ndim(score) else slice(None)
        lower, upper = self.table[knot, sites], self.table[knot + 1, sites]
        return np.asarray(lower + (position - knot) * (upper - lower))

    def score_of(self, value: Values) -> Array:
        # The slack lets a sample that equals the threshold reach it after rounding.
        below = (self.table < value - 1e-12 * np.abs(value)).sum(axis=0)
        knot, sites = np.clip(below, 1, len(SCORES) - 1), np.arange(self.table.shape[1])
        lower, upper = self.table[knot - 1, sites], self.table[knot, sites]
        score = SCORES[knot - 1] + _STEP * np.clip((value - lower) / np.where(upper > lower, upper - lower, 1), 0, 1)
        return np.select([below == 0, below == len(SCORES)], [-math.inf, math.inf], score)

    @cached_property
    def _moments(self) -> tuple[Array, Array]:
        mean = _MASSES @ self.table
        return mean, _MASSES @ (self.table - mean) ** 2


@dataclass(frozen=True, eq=False)
class Bounded(Distribution):
    """What would lie below `floor` or above `ceiling` lies on them. A value never reaches its ceiling."""

    free: Distribution
    floor: Array
    ceiling: Array

    def at_score(self, score: Values) -> Array:
        return np.asarray(np.clip(self.free.at_score(score), self.floor, self.ceiling))

    def score_of(self, value: Values) -> Array:
        return np.select([value <= self.floor, value >= self.ceiling], [-math.inf, math.inf], self.free.score_of(value))

    @cached_property
    def _moments(self) -> tuple[Array, Array]:
        bound, (mean, variance) = np.isfinite(self.floor) | np.isfinite(self.ceiling), super()._moments
        return np.where(bound, mean, self.free.mean), np.where(bound, variance, self.free.variance)


def crps(distribution: Distribution, observed: Variable, scale: Optional[Transform] = None) -> Array:
    """Each sample's continuous ranked probability score: twice the mean pinball loss over `LEVELS`.

    A limit hides how far beyond it a value lies, so quantiles beyond it are moved onto it. For the score to
    stay proper, detected values are treated alike, with the most extreme limit in the data.
    With a `scale`, the score is that of the transformed values, and nothing counts below the lowest of them.
    """
    values, censoring = observed.values, observed.censoring
    floor = np.where(censoring < 0, values, np.minimum(values, values[censoring < 0].min(initial=np.inf)))
    ceiling = np.where(censoring > 0, values, np.maximum(values, values[censoring > 0].max(initial=-np.inf)))
    quantiles = np.array([distribution.quantile(level) for level in LEVELS])
    if (censoring < 0).any():
        quantiles = np.maximum(quantiles, floor)
    if (censoring > 0).any():
        quantiles = np.minimum(quantiles, ceiling)
    if scale is not None:
        values, quantiles = scale.forward(values), scale.forward(np.maximum(quantiles, values.min()))
    misses = values - quantiles
    return np.asarray(2 * np.mean(misses * (LEVELS[:, None] - (misses < 0)), axis=0))
