"""Overlapping boxes that each hold few samples, with weights that fade from one box into the next.

The boxes depend on the samples alone, so a surface made from them is the same on any grid.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Optional

import numpy as np

from ..runtime.arrays import Array

OVERLAP = 0.08
"""How far a patch reaches past each side of its box, as a share of that side."""
_SURROUNDINGS = 0.25
_DEEPEST = 80


@dataclass(eq=False)
class Patch:
    low: tuple[float, float]
    high: tuple[float, float]
    nearby: Optional[Array] = None
    """Of a leaf: the samples in and just around the box."""
    halves: tuple[Patch, ...] = ()
    axis: int = 0

    def reach(self, axis: int, margin: float) -> tuple[float, float]:
        extra = margin * (self.high[axis] - self.low[axis])
        return self.low[axis] - extra, self.high[axis] + extra

    def weights(self, xy: Array) -> Array:
        """1 well inside the box, ½ on a side, and 0 where the patch ends."""
        across, up = (
            np.minimum((0.5 + OVERLAP - np.abs(axis - (low + high) / 2) / (high - low)) / (2 * OVERLAP), 1)
            for axis, low, high in zip(xy.T, self.low, self.high)
        )
        return np.asarray(across * up)


class Patches:
    """Boxes are halved until few samples lie in and around each, so their sizes change gradually."""

    def __init__(self, xy: Array, capacity: int) -> None:
        centre, side = (xy.min(axis=0) + xy.max(axis=0)) / 2, float(np.ptp(xy, axis=0).max())
        (left, bottom), (right, top) = centre - 2.0004 * side, centre + 2.0004 * side
        self._root = Patch((left, bottom), (right, top))
        columns = np.ascontiguousarray(xy.T)
        pending = [(self._root, np.arange(len(xy)), 0)]
        while pending:
            patch, rows, depth = pending.pop()
            if len(rows) <= capacity or depth == _DEEPEST:
                patch.nearby = rows
                continue
            patch.axis = depth % 2
            patch.halves = _halves(patch)
            pending += [(half, part, depth + 1) for half, part in _shared(patch, columns, rows, _SURROUNDINGS)]

    def clamped(self, xy: Array) -> Array:
        """Sites beyond all patches belong to the nearest."""
        return np.asarray(np.clip(xy, self._root.low, self._root.high))

    def over(self, xy: Array, margin: float) -> Iterator[tuple[Patch, Array]]:
        """Each leaf with the clamped sites that lie within `margin` of its box."""
        columns = np.ascontiguousarray(xy.T)
        pending = [(self._root, np.arange(len(xy)))]
        while pending:
            patch, rows = pending.pop()
            if len(rows) and patch.halves:
                pending += _shared(patch, columns, rows, margin)
            elif len(rows):
                yield patch, rows


def _halves(patch: Patch) -> tuple[Patch, Patch]:
    (left, bottom), (right, top) = patch.low, patch.high
    if patch.axis == 0:
        middle = (left + right) / 2
        return Patch(patch.low, (middle, top)), Patch((middle, bottom), patch.high)
    middle = (bottom + top) / 2
    return Patch(patch.low, (right, middle)), Patch((left, middle), patch.high)


def _shared(patch: Patch, columns: Array, rows: Array, margin: float) -> list[tuple[Patch, Array]]:
    along = columns[patch.axis][rows]
    reaches = [half.reach(patch.axis, margin) for half in patch.halves]
    return [(half, rows[(along >= low) & (along < high)]) for half, (low, high) in zip(patch.halves, reaches)]
