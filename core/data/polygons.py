"""Which cells lie inside polygons. It is done here so that both front ends mask the very same cells."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..runtime.arrays import Array


def cells_inside(rings: Sequence[Array], x: Array, y: Array) -> Array:
    """(len(y), len(x)) booleans for one feature, by the even-odd rule. `x` rises and `y` falls."""
    if not rings:
        return np.zeros((len(y), len(x)), bool)
    starts = np.concatenate(rings)
    ends = np.concatenate([np.roll(ring, -1, axis=0) for ring in rings])
    first = np.searchsorted(-y, -np.maximum(starts[:, 1], ends[:, 1]), side="right")
    spans = np.searchsorted(-y, -np.minimum(starts[:, 1], ends[:, 1]), side="right") - first
    edge = np.repeat(np.arange(len(starts)), spans)
    row = first[edge] + np.arange(len(edge)) - np.repeat(np.cumsum(spans) - spans, spans)
    (x0, y0), (x1, y1) = starts[edge].T, ends[edge].T
    column = np.searchsorted(x, x0 + (y[row] - y0) * (x1 - x0) / (y1 - y0))
    crossings = np.bincount(row * (len(x) + 1) + column, minlength=len(y) * (len(x) + 1))
    return np.asarray(np.cumsum(crossings.reshape(len(y), -1)[:, :-1], axis=1) % 2 == 1)


class Mask:
    """The union of some features."""

    def __init__(self, features: Sequence[Sequence[Array]]) -> None:
        self.features = [rings for rings in features if rings]
        vertices = [np.concatenate(rings) for rings in self.features]
        self.lows = np.array([each.min(axis=0) for each in vertices]).reshape(-1, 2)
        self.highs = np.array([each.max(axis=0) for each in vertices]).reshape(-1, 2)

    def cells(self, x: Array, y: Array) -> Array:
        """(len(y), len(x)) booleans. `x` rises and `y` falls."""
        inside = np.zeros((len(y), len(x)), bool)
        touching = ((self.lows <= (x[-1], y[0])) & (self.highs >= (x[0], y[-1]))).all(axis=1)
        for index in np.flatnonzero(touching):
            (left, bottom), (right, top) = self.lows[index], self.highs[index]
            columns = slice(np.searchsorted(x, left), np.searchsorted(x, right, side="right"))
            rows = slice(np.searchsorted(-y, -top), np.searchsorted(-y, -bottom, side="right"))
            if x[columns].size and y[rows].size:
                inside[rows, columns] |= cells_inside(self.features[index], x[columns], y[rows])
        return inside


def densified(ring: Array, pieces: int = 200) -> Array:
    """The closed ring, with its edges cut short enough to bend when it changes CRS."""
    closed = np.concatenate([ring, ring[:1]])
    along = np.append(0, np.cumsum(np.hypot(*np.diff(closed, axis=0).T)))
    stops = np.union1d(along, np.linspace(0, along[-1], pieces))
    return np.column_stack([np.interp(stops, along, axis) for axis in closed.T])
