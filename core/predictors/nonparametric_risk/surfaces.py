"""The trend μ and the standard deviation σ of Y(x) = μ(x) + σ(x)·ε(x), as smooth surfaces."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...geometry.places import Places
from ...runtime.arrays import Array
from ...runtime.progress import checkpoint
from ...runtime.storage import stored
from ...solvers.smoothers import Smoother

_FEWEST_FOR_TREND = 10
_FEWEST_FOR_VARIANCE = 30
"""A variance takes more samples than a mean: from 30 independent ones it is still a quarter off."""
_LEAST_LOCAL_SHARE = 0.5
LEAST_OVERALL_SHARE = 0.02


def trend_smoother(places: Places, bandwidth: Array) -> Smoother:
    return Smoother(places, bandwidth, fewest=_FEWEST_FOR_TREND)


def variance_smoother(places: Places, bandwidth: Array) -> Smoother:
    return Smoother(places, bandwidth, fewest=_FEWEST_FOR_VARIANCE)


@stored("local-trend")
@dataclass(frozen=True, eq=False)
class LocalTrend:
    """Equation (3), kept within the range of the values."""

    smoother: Smoother
    values: Array

    def at(self, places: Places) -> Array:
        return np.asarray(np.clip(self.smoother.at(self.values, places), self.values.min(), self.values.max()))


@stored("local-deviation")
@dataclass(frozen=True, eq=False)
class LocalDeviation:
    """The root of equation (4), from squared residuals."""

    smoother: Smoother
    squares: Array

    def at(self, places: Places) -> Array:
        variance = np.empty(len(places))
        for block in self.smoother.blocks(places):
            variance[block.sites] = positive_variance(block.weights, self.squares[block.samples])
        return np.sqrt(np.maximum(variance, LEAST_OVERALL_SHARE * self.squares.mean()))


def positive_variance(weights: Array, squares: Array) -> Array:
    """Local linear weights are partly negative at the edge. Those may take away half of what the others give."""
    return np.asarray(np.maximum(weights @ squares, _LEAST_LOCAL_SHARE * (np.maximum(weights, 0) @ squares)))


def squared(residuals: Array, values: Array) -> Array:
    """Above 0: values on a plane leave no residuals, and later steps divide by their size."""
    return np.asarray(np.maximum(residuals**2, 1e-12 * values.var()))


class Surfaces(NamedTuple):
    """(n, m): the trend μ and the deviation σ at all n samples. Column k does without the sample `rows[k]`."""

    trend: Array
    deviation: Array


def surfaces_without(trend: LocalTrend, deviation: LocalDeviation, rows: Array) -> Surfaces:
    """A hidden value counts as what the others say of it: its trend, and their variance.

    At the hidden site that is exactly the smooth of the others. Its value reaches neither the trend, nor its own
    squared residual, nor those of its neighbours.
    """
    values, places, own = trend.values, trend.smoother.places, (rows, np.arange(len(rows)))
    hat, weights = trend.smoother.matrix(), deviation.smoother.matrix()
    change = trend.smoother.leave_one_out(values, rows) - values[rows]
    ends = np.sort(values)[[0, 1, -2, -1]]
    low, high = np.where(values[rows] == ends[0], ends[1], ends[0]), np.where(values[rows] == ends[3], ends[2], ends[3])
    trends = np.clip((hat @ values)[:, None] + hat[:, rows] * change, low, high)
    correction = deviation.squares / squared(values - trend.at(places), values)
    squares = squared(values[:, None] - trends, values) * correction[:, None]
    squares[own] = 0
    floor = LEAST_OVERALL_SHARE * squares.sum(axis=0) / (len(values) - 1)
    others = deviation.smoother.weights(places.take(rows), rows).toarray()
    squares[own] = np.diag(positive_variance(others, squares))
    checkpoint()
    return Surfaces(trends, np.sqrt(np.maximum(positive_variance(weights, squares), floor)))
