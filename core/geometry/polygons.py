"""Polygons: which cells and points lie inside them, and points that stand for equal parts of their area."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..runtime.arrays import Array
from ..runtime.progress import checkpoint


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


def densified(ring: Array, pieces: int = 200, closed: bool = True) -> Array:
    """The closed ring, or the open line, with its edges cut short enough to bend when it changes CRS."""
    line = np.concatenate([ring, ring[:1]]) if closed else ring
    along = np.append(0, np.cumsum(np.hypot(*np.diff(line, axis=0).T)))
    stops = np.union1d(along, np.linspace(0, along[-1], pieces))
    return np.column_stack([np.interp(stops, along, axis) for axis in line.T])


_GOLDEN = (math.sqrt(5) - 1) / 2
_CHUNK = 256
_EVEN_STRIPS = 64
_MOST_VERTEX_STRIPS = 2000


class Coverage:
    """One feature, by the even-odd rule, cut into level strips at its vertices: their middles give its exact area."""

    def __init__(self, rings: Sequence[Array]) -> None:
        self._starts = np.concatenate(rings)
        self._ends = np.concatenate([part for ring in rings for part in (ring[1:], ring[:1])])
        heights = np.unique(self._starts[:, 1])
        even = np.linspace(heights[0], heights[-1], _EVEN_STRIPS)
        self._levels = np.union1d(heights[:: 1 + len(heights) // _MOST_VERTEX_STRIPS], even)
        row, _, lengths = self._chords((self._levels[1:] + self._levels[:-1]) / 2)
        widths = np.bincount(row, lengths, len(self._levels) - 1)
        self._below = np.append(0, np.cumsum(widths * np.diff(self._levels)))

    @property
    def area(self) -> float:
        return float(self._below[-1])

    def _chords(self, y: Array) -> tuple[Array, Array, Array]:
        """The parts of level lines, at rising `y`, that lie inside: the line, the left end and the length of each."""
        low, high = np.sort([self._starts[:, 1], self._ends[:, 1]], axis=0)
        first = np.asarray(np.searchsorted(y, low))
        spans = np.searchsorted(y, high) - first
        edge = np.repeat(np.arange(len(first)), spans)
        row = np.arange(len(edge)) + (first + spans - np.cumsum(spans))[edge]
        start, step = self._starts[edge], self._ends[edge] - self._starts[edge]
        x = start[:, 0] + (y[row] - start[:, 1]) / step[:, 1] * step[:, 0]
        order = np.lexsort((x, row))
        return row[order[::2]], x[order[::2]], x[order[1::2]] - x[order[::2]]

    def points(self, count: int) -> Array:
        """At most `count` points in the polygon: a Fibonacci lattice, mapped so that it keeps areas."""
        y = np.interp((np.arange(count) + 0.5) / count * self.area, self._below, self._levels)
        row, left, lengths = self._chords(y)
        widths = np.bincount(row, lengths, count)
        along = np.cumsum(widths) - widths * ((0.5 + _GOLDEN * (np.arange(count) - (count - 1) / 2)) % 1)
        ends, kept = np.cumsum(lengths), widths > 0
        chord = np.minimum(np.searchsorted(ends, along[kept]), len(ends) - 1)
        return np.column_stack([left[chord] + lengths[chord] - (ends[chord] - along[kept]), y[kept]])


def points_inside(mask: Mask, xy: Array) -> Array:
    """Whether each of (m, 2) points is, by the very rule that masks cells."""
    inside = np.zeros(len(xy), bool)
    falling = np.argsort(-xy[:, 1])
    for start in range(0, len(xy), _CHUNK):
        checkpoint()
        rows = falling[start : start + _CHUNK]
        x, column = np.unique(xy[rows, 0], return_inverse=True)
        inside[rows] = mask.cells(x, xy[rows, 1])[np.arange(len(rows)), column]
    return inside
