"""Points that stand for equal parts of a polygon, however small, thin or scattered it is."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..runtime.arrays import Array
from ..runtime.progress import checkpoint
from .polygons import Mask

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
        """At most (count, 2): a Fibonacci lattice, mapped so that it keeps areas."""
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
