"""Each sample's forecast from the others, with the bandwidths, the variogram and the bias correction held."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...runtime.arrays import Array
from ...runtime.progress import checkpoint
from .surfaces import LEAST_OVERALL_SHARE, LocalDeviation, LocalTrend, positive_variance, squared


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
