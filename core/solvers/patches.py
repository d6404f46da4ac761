"""Overlapping boxes that each hold few samples, with weights that fade from one box into the next.

The boxes depend on the samples alone, so a surface made from them is the same on any grid.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Optional

import numpy as np

from ..runtime.arrays import Array

_OVERLAP, _SURROUNDINGS = 0.05, 0.25
_EMPTY_NINTHS = 3
_DEEPEST = 80


@dataclass(eq=False)
class Patch:
    low: tuple[float, float]
    high: tuple[float, float]
    nearby: Optional[Array] = None
    """The samples in and just around the box; only a leaf has them."""
    halves: tuple[Patch, ...] = ()
    axis: int = 0
    overlap: float = _OVERLAP
    """How far it reaches past each side of its box, as a share of that side; of a branch, the most of its leaves."""

    def reach(self, axis: int, margin: Optional[float] = None) -> tuple[float, float]:
        """With its own overlap, unless a margin is given."""
        extra = (self.overlap if margin is None else margin) * (self.high[axis] - self.low[axis])
        return self.low[axis] - extra, self.high[axis] + extra

    @property
    def outline(self) -> list[tuple[float, float]]:
        """Along each axis: the box, and more where the patch reaches unusually far."""
        return [self.reach(axis, self.overlap - _OVERLAP) for axis in (0, 1)]

    def has_gap(self, columns: Array) -> bool:
        """Given the (2, n) coordinates of the samples nearby."""
        x, y = ((axis - low) * (3 / (high - low)) // 1 for axis, low, high in zip(columns, self.low, self.high))
        ninths = (3 * x + y)[(np.abs(x - 1) <= 1) & (np.abs(y - 1) <= 1)]
        return len(set(ninths.tolist())) <= 9 - _EMPTY_NINTHS


def fading(patches: Sequence[Patch], xy: Array) -> Array:
    """(k, m) weights of (k, m, 2) sites: 1 well inside each patch's box, ½ on a side, and 0 where the patch ends."""
    *sides, overlap = np.array([(*each.low, *each.high, each.overlap) for each in patches]).T[:, :, None]
    across, up = (
        np.minimum((0.5 + overlap - np.abs(xy[:, :, axis] - (low + high) / 2) / (high - low)) / (2 * overlap), 1)
        for axis, (low, high) in enumerate(zip(sides[:2], sides[2:]))
    )
    weights = across * up
    return np.where(overlap == _OVERLAP, weights, weights * weights * (3 - 2 * weights))


class Patches:
    """Boxes are halved until few samples lie in and around each, so their sizes change gradually."""

    def __init__(self, xy: Array, capacity: int) -> None:
        centre, side = (xy.min(axis=0) + xy.max(axis=0)) / 2, float(np.ptp(xy, axis=0).max())
        (left, bottom), (right, top) = centre - 2.0004 * side, centre + 2.0004 * side
        self._root = Patch((left, bottom), (right, top))
        columns = np.ascontiguousarray(xy.T)
        pending, branches = [(self._root, np.arange(len(xy)), 0)], []
        while pending:
            patch, rows, depth = pending.pop()
            if len(rows) <= capacity or depth == _DEEPEST:
                patch.nearby = rows
                # Neighbouring patches disagree most in a gap, and a short fade would show there as a step.
                patch.overlap = _SURROUNDINGS if patch.has_gap(columns[:, rows]) else _OVERLAP
                continue
            patch.axis = depth % 2
            patch.halves = _halves(patch)
            pending += [(half, part, depth + 1) for half, part in _shared(patch, columns, rows, _SURROUNDINGS)]
            branches.append(patch)
        for patch in reversed(branches):
            patch.overlap = max(half.overlap for half in patch.halves)

    def clamped(self, xy: Array) -> Array:
        """Sites beyond all patches belong to the nearest."""
        return np.asarray(np.clip(xy, self._root.low, np.nextafter(self._root.high, -np.inf)))

    def over(self, xy: Array, margin: Optional[float] = None) -> Iterator[tuple[Patch, Array]]:
        """Each leaf with the clamped sites that lie within `margin` of its box, by default its overlap."""
        columns = np.ascontiguousarray(xy.T)
        pending = [(self._root, np.arange(len(xy)))]
        while pending:
            patch, rows = pending.pop()
            if len(rows) and patch.halves:
                pending += _shared(patch, columns, rows, margin)
                continue
            # The branch above may have reached further across the other axis.
            rows = _within(patch, 0, columns, _within(patch, 1, columns, rows, margin), margin)
            if len(rows):
                yield patch, rows


def _halves(patch: Patch) -> tuple[Patch, Patch]:
    (left, bottom), (right, top) = patch.low, patch.high
    if patch.axis == 0:
        middle = (left + right) / 2
        return Patch(patch.low, (middle, top)), Patch((middle, bottom), patch.high)
    middle = (bottom + top) / 2
    return Patch(patch.low, (right, middle)), Patch((left, middle), patch.high)


def _shared(patch: Patch, columns: Array, rows: Array, margin: Optional[float]) -> list[tuple[Patch, Array]]:
    return [(half, _within(half, patch.axis, columns, rows, margin)) for half in patch.halves]


def _within(patch: Patch, axis: int, columns: Array, rows: Array, margin: Optional[float]) -> Array:
    along, (low, high) = columns[axis].take(rows), patch.reach(axis, margin)
    return np.asarray(rows[(along >= low) & (along < high)])
