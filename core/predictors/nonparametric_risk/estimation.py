"""Trend, variance and variogram, corrected for the bias of residuals, with bandwidths by corrected GCV."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Callable, Optional

import numpy as np
from scipy.linalg import expm, solve_triangular

from ...covariance.model import Covariance
from ...fitting.pilot_variogram import Pairs, PilotVariogram
from ...fitting.sample_variogram import SampleVariogram
from ...fitting.shapiro_botha import fit_shapiro_botha
from ...geometry.partition import thinned
from ...geometry.places import Places
from ...runtime.arrays import Array
from ...runtime.progress import checkpoint
from ...solvers.factors import cholesky
from ...solvers.smoothers import Smoother
from .surfaces import LocalDeviation, LocalTrend, squared, trend_smoother, variance_smoother

_MOST_CORRECTIONS = 6
_SETTLED = 0.02
_LEAST_RESIDUAL_SHARE = 0.2
"""The least 1 + b_ii. A sample that nearly fixes its own trend says little about the variance."""
_FIRST_BANDWIDTH = 0.25
"""A share of the survey's size. From a wide start the trend passes for correlation, and CGCV stays wide."""


@dataclass(frozen=True, eq=False)
class Variability:
    """σ(x), and the covariance of ε with the pilot variogram to which it was fitted."""

    deviation: LocalDeviation
    at_samples: Array
    pilot: SampleVariogram
    covariance: Covariance

    @cached_property
    def correlation(self) -> Array:
        """R, (n, n)."""
        places = self.deviation.smoother.places
        return self.covariance.between(places, np.zeros(len(places), int), places) / self.covariance.sill


@dataclass(frozen=True, eq=False)
class Decomposition:
    trend: LocalTrend
    residuals: Array
    uncorrected: Variability
    corrected: Variability
    residual_covariance: Array
    """I + B, that is the covariance of the residuals over σ(x_i)·σ(x_j)."""

    def innovations(self) -> Array:
        """e = L₀⁻¹D₀⁻¹r, standardised: the residuals with their correlation taken out (section 3.1, step 1d)."""
        first = self.uncorrected
        errors = solve_triangular(cholesky(first.correlation), self.residuals / first.at_samples, lower=True)
        return np.asarray((errors - errors.mean()) / (errors.std() or 1))


class Estimator:
    """For the values at up to a thousand or so sites: its matrices are n × n."""

    def __init__(self, places: Places, values: Array) -> None:
        self.places, self.values = places, values
        self._pairs = Pairs.among(places)
        self._pilot = PilotVariogram(self._pairs.distance)

    def chosen(
        self, trend_bandwidth: Optional[Array] = None, variance_bandwidth: Optional[Array] = None
    ) -> Decomposition:
        """CGCV needs the correlation, and that needs bandwidths, so a pilot fit with narrow ones comes first."""
        places, first = self.places, _FIRST_BANDWIDTH * survey_size(self.places) * np.eye(2)
        trend = first if trend_bandwidth is None else trend_bandwidth
        variance = first if variance_bandwidth is None else variance_bandwidth
        pilot = self.decomposed(trend, variance)
        if trend_bandwidth is not None and variance_bandwidth is not None:
            return pilot
        checkpoint(0.3)
        if trend_bandwidth is None:
            trend = cgcv_bandwidth(trend_smoother, places, self.values, pilot.corrected.correlation)
        checkpoint(0.5)
        if variance_bandwidth is None:
            # Squares of normal residuals have the square of their correlation (Ruppert et al., 1997).
            own = np.maximum(np.diag(pilot.residual_covariance), 1e-9)
            correlation = pilot.residual_covariance**2 / np.outer(own, own)
            variance = cgcv_bandwidth(variance_smoother, places, pilot.residuals**2, correlation)
        checkpoint(0.7)
        return self.decomposed(trend, variance)

    def decomposed(self, trend_bandwidth: Array, variance_bandwidth: Array) -> Decomposition:
        """With B = D⁻¹(SΣS′ − ΣS′ − SΣ)D⁻¹ from the last estimates, r_i² becomes r_i²/(1 + b_ii), and
        (ε_i − ε_j)² loses b_ii + b_jj − 2b_ij."""
        trend = LocalTrend(trend_smoother(self.places, trend_bandwidth), self.values)
        hat, residuals = trend.smoother.matrix(), self.values - trend.at(self.places)
        squares = squared(residuals, self.values)
        deviation = LocalDeviation(variance_smoother(self.places, variance_bandwidth), squares)
        current = uncorrected = self._variability(deviation, residuals, np.zeros(1))
        for _ in range(_MOST_CORRECTIONS):
            previous, bias = current, _bias(hat, current)
            share = np.maximum(1 + np.diag(bias), _LEAST_RESIDUAL_SHARE)
            current = self._variability(
                replace(deviation, squares=squares / share), residuals, self._pairs.expected(bias)
            )
            if np.abs(current.at_samples / previous.at_samples - 1).mean() < _SETTLED:
                break
        return Decomposition(trend, residuals, uncorrected, current, previous.correlation + bias)

    def _variability(self, deviation: LocalDeviation, residuals: Array, excess: Array) -> Variability:
        at_samples = deviation.at(self.places)
        pilot = self._pilot.estimate(self._pairs.semivariances(residuals / at_samples) - excess)
        return Variability(deviation, at_samples, pilot, fit_shapiro_botha(pilot))


def _bias(hat: Array, variability: Variability) -> Array:
    """B = ARA′ − AR − RA′, with A = D⁻¹SD."""
    scaled = hat * variability.at_samples / variability.at_samples[:, None]
    product = scaled @ variability.correlation
    checkpoint()
    return np.asarray(product @ scaled.T - product - product.T)


_SCORED_SAMPLES = 400
_STEP = math.log(2) / 4
"""Bandwidths lie on a lattice of this step in their logarithm, so that rounding cannot change the choice."""
_SIZES = range(6, -15, -2)
_MOST_ELONGATION = 4
_WORTHWHILE = 1e-3


def survey_size(places: Places) -> float:
    """The side of a square that is as spread out as the samples."""
    return float(np.sqrt(6 * places.scatter))


def cgcv(smoother: Smoother, values: Array, correlation: Array, rows: Array) -> float:
    """mean((y − Sy)²) / (1 − tr(SR)/n)², over some rows of S (Francisco-Fernández and Opsomer, 2005)."""
    # Without R, correlated errors would pass for trend.
    squares = trace = 0.0
    for block in smoother.blocks(smoother.places.take(rows)):
        own = rows[block.sites]
        squares += float(np.sum((values[own] - block.weights @ values[block.samples]) ** 2))
        trace += float(np.vdot(block.weights, correlation[own][:, block.samples]))
    freedom = 1 - trace / len(rows)
    return squares / len(rows) / freedom**2 if freedom > 0.05 else math.inf


def cgcv_bandwidth(
    smoother: Callable[[Places, Array], Smoother], places: Places, values: Array, correlation: Array
) -> Array:
    rows = thinned(places, _SCORED_SAMPLES)
    return best_bandwidth(
        lambda bandwidth: cgcv(smoother(places, bandwidth), values, correlation, rows), survey_size(places)
    )


def best_bandwidth(criterion: Callable[[Array], float], size: float) -> Array:
    """The best circle, then downhill among ellipses: H = size·exp([[a + b, c], [c, a − b]]·step)."""

    def matrix(point: tuple[int, ...]) -> Array:
        a, b, c = point
        return np.asarray(size * expm(_STEP * np.array([[a + b, c], [c, a - b]])))

    @functools.cache
    def score(point: tuple[int, ...]) -> float:
        allowed = _SIZES[-1] <= point[0] <= _SIZES[0] and math.hypot(*point[1:]) <= _MOST_ELONGATION
        return criterion(matrix(point)) if allowed else math.inf

    def improved(best: tuple[int, ...], others: list[tuple[int, ...]]) -> tuple[int, ...]:
        for other in others:
            if score(other) < (1 - _WORTHWHILE) * score(best):
                best = other
        return best

    best = improved((_SIZES[0], 0, 0), [(a, 0, 0) for a in _SIZES])
    for stride in (2, 1):
        moves = stride * np.vstack([np.eye(3, dtype=int), -np.eye(3, dtype=int)])
        while (moved := improved(best, [tuple(each) for each in (best + moves).tolist()])) != best:
            best = moved
    return matrix(best)
