"""Trends, variances and cross-covariances with no model, by the moment and kernel estimators of section 3.

Each average of products r₁rᵢ is divided by the root mean squares of the same pairs' r₁ and rᵢ (Isaaks and
Srivastava, 1989). That bounds C₁ᵢ by σ₁σᵢ, and steadies σ² − C, on which the error estimate rests.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...geometry.partition import thinned
from ...geometry.places import Places
from ...runtime.arrays import Array
from ...runtime.libraries import scipy_part
from ...runtime.storage import stored
from ...solvers.smoothers import Smoother, kernel_at

_MOST_TARGETS = 1000
_NEAREST, _DISTANT = 24, 200
_FEWEST_SHARED = 10
_FEWEST_PAIRS = 30
_LAG_RATIO = 1.5
_BINS_PER_LAG = 4
_ROUNDING = 1 + 1e-6
"""Keeps the equal distances of a regular grid on one side of a bin's edge."""


@stored("correlogram-table")
@dataclass(frozen=True, eq=False)
class Covariogram:
    """αC₁ᵢ/(σ₁σᵢ): `at_zero` at one site, and straight lines through the `values` at positive `lags`."""

    sign: float
    at_zero: float
    lags: Array
    values: Array


def variance_of(places: Places, residuals: Array, estimator: str) -> float:
    """The mean square; or ΣK·r_j·r_k / ΣK over pairs, which can be negative and is held to a tenth of that."""
    mean_square = float(np.mean(residuals**2))
    if estimator == "sample":
        return mean_square
    products = mass = 0.0
    for block in Smoother.of(places, 1.5 * places.spacing(thinned(places, 2000)), degree=0, fewest=1).blocks(places):
        products += float((block.mass * residuals[block.sites]) @ (block.weights @ residuals[block.samples]))
        mass += float(block.mass.sum())
    return max(products / mass, mean_square / 10)


class CrossPairs:
    """Pairs of a target's sample and another variable's: all near pairs, and a share of the distant ones."""

    def __init__(self, target_places: Places, other_places: Places) -> None:
        rows = thinned(target_places, _MOST_TARGETS)
        near = other_places.nearest(target_places.take(rows), range(1, min(_NEAREST, len(other_places)) + 1)).rows
        distant = np.tile(thinned(other_places, _DISTANT), (len(rows), 1))
        columns = np.sort(np.hstack([near, distant]), axis=1)
        new = np.diff(columns, axis=1, prepend=-1) > 0
        self.first, self.second = rows[np.nonzero(new)[0]], columns[new]
        self.distance = target_places.take(self.first).paired_distances(other_places.take(self.second))
        self.apart = np.flatnonzero(self.distance > 0)
        apart = self.distance[self.apart]
        enough = min(max(_FEWEST_PAIRS, len(rows) // 2), len(apart) - 1)
        self.first_lag = _ROUNDING * float(np.partition(apart, enough)[enough])
        steps = _BINS_PER_LAG * np.log(apart / self.first_lag) / np.log(_LAG_RATIO)
        self.bin = np.maximum(np.ceil(steps).astype(int) + _BINS_PER_LAG - 1, 0)

    def correlation(self, target: Array, other: Array) -> float:
        """The correlation at lag 0: from the shared sites or, where they are few, from the nearest pairs."""
        near = np.flatnonzero(self.distance == 0)
        if len(near) < _FEWEST_SHARED:
            near = np.flatnonzero(self.distance < 2 * self.first_lag)
        weights = kernel_at((self.distance[near] / (2 * self.first_lag)) ** 2)
        return float(_normalised(self._products(target, other, near) @ weights))

    def covariogram(self, target: Array, other: Array, estimator: str) -> Covariogram:
        """Lags grow by a constant ratio, and so does the width of a bin or a kernel."""
        at_zero = self.correlation(target, other)
        terms = [*self._products(target, other, self.apart), self.distance[self.apart], np.ones(len(self.apart))]
        fine = np.array([np.bincount(self.bin, term) for term in terms])
        position = (np.arange(fine.shape[1]) + 0.5) / _BINS_PER_LAG - 0.5
        offsets = position[:, None] - np.arange(round(position[-1]) + 1)
        sums = fine @ (np.abs(offsets) < 0.5 if estimator == "moment" else kernel_at((offsets / 1.25) ** 2))
        sums = sums[:, sums[-1] > 0]
        sign, lags = -1.0 if at_zero < 0 else 1.0, sums[-2] / sums[-1]
        values = np.clip(_falling(sign * _normalised(sums[:3]), sums[-1]), 0, abs(at_zero))
        return Covariogram(sign, abs(at_zero), np.append(lags, 2 * lags[-1]), np.append(values, 0.0))

    def _products(self, target: Array, other: Array, pairs: Array) -> Array:
        first, second = target[self.first[pairs]], other[self.second[pairs]]
        return np.array([first * second, first * first, second * second])


def _normalised(sums: Array) -> Array:
    return np.asarray(np.clip(sums[0] / np.maximum(np.sqrt(sums[1]) * np.sqrt(sums[2]), 1e-300), -1, 1))


def _falling(values: Array, weights: Array) -> Array:
    """The nearest sequence that never rises: at k, the least over i ≤ k of the greatest over j ≥ k of mean(i…j)."""
    totals, mass = (np.append(0, np.cumsum(each)) for each in (values * weights, weights))
    return np.array(
        [
            ((totals[k:] - totals[:k, None]) / (mass[k:] - mass[:k, None])).max(axis=1).min()
            for k in range(1, len(totals))
        ]
    )


TRENDS = ("constant", "local-constant", "local-linear")
_NODES = 81
_MARGIN = 0.25
_BINNED_FROM = 2000


@stored("kernel-trend")
@dataclass(frozen=True, eq=False)
class LatticeTrend:
    """Its values on a square lattice, so that a site costs one look-up however wide the trend's kernel is."""

    corner: Array
    step: float
    table: Array

    @classmethod
    def of(cls, places: Places, values: Array, trend: str, bandwidth: float, area: Places) -> LatticeTrend:
        """The lattice reaches a little past the places of `area`; beyond it the trend is level."""
        if trend == "constant":
            return cls(np.zeros(2), 1.0, np.full((1, 1), values.mean()))
        side = (1 + 2 * _MARGIN) * area.longer_side
        corner, step = (area.xy.min(axis=0) + area.xy.max(axis=0) - side) / 2, side / (_NODES - 1)
        smoother = Smoother.of(places, bandwidth, degree=int(trend == "local-linear"))
        if len(places) > _BINNED_FROM:
            smoother, values = smoother.binned(values)
        nodes = corner + step * np.indices((_NODES, _NODES)).reshape(2, -1).T
        return cls(corner, step, smoother.at(values, Places(nodes)).reshape(_NODES, _NODES))

    def at(self, places: Places) -> Array:
        if self.table.size == 1:
            return np.full(len(places), self.table[0, 0])
        position = np.clip((places.xy - self.corner) / self.step, 0, len(self.table) - 1)
        return np.asarray(scipy_part("ndimage").map_coordinates(self.table, position.T, order=1, mode="nearest"))
