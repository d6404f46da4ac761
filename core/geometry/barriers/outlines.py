"""The polygons and lines that paths must respect, and how finely the ground between them is resolved."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...runtime.arrays import Array, Flags, Floats, Indices
from ...runtime.storage import stored
from ..places import Places
from ..polygons import Mask, points_inside

WITHIN, SOLID, LINE = 0, 1, 2
"""The kinds of feature: a polygon that paths run through, a polygon that they go round, and a line."""
GROWTH = 0.25
"""Away from the samples, the spacing of nodes is this share of the distance."""
_NODES, _MOST_ACROSS = 2000, 160
_MARGIN = 0.1


@stored("outlines")
@dataclass(frozen=True, eq=False)
class Outlines:
    """Strings of `vertices`, one after another. Each has a size, a feature and a kind; a ring ends where it began."""

    vertices: Floats
    sizes: Indices
    features: Indices
    kinds: Indices

    @classmethod
    def of(cls, features: Sequence[tuple[int, Sequence[Array]]]) -> Outlines:
        """Gather features, each with its kind and its rings or lines."""
        strings = [
            (each if kind == LINE or (each[0] == each[-1]).all() else np.vstack([each, each[:1]]), number, kind)
            for number, (kind, own) in enumerate(features)
            for each in own
        ]
        parts, numbers, kinds = zip(*strings)
        return cls(np.concatenate(parts), np.array([len(each) for each in parts]), np.array(numbers), np.array(kinds))

    @cached_property
    def string(self) -> Indices:
        """The string that each vertex belongs to."""
        return np.repeat(np.arange(len(self.sizes)), self.sizes)

    def shapes(self, kind: int) -> tuple[tuple[Array, ...], ...]:
        """Return the rings or lines of each feature of one kind."""
        found: dict[int, list[Array]] = {}
        for each, feature, own in zip(np.split(self.vertices, np.cumsum(self.sizes)[:-1]), self.features, self.kinds):
            if own == kind:
                found.setdefault(int(feature), []).append(each)
        return tuple(map(tuple, found.values()))

    @cached_property
    def _masks(self) -> tuple[Mask, Mask]:
        return Mask(self.shapes(WITHIN)), Mask(self.shapes(SOLID))

    def passable(self, xy: Floats) -> Flags:
        """Say whether a path may run through each point. Rings are filled by the even-odd rule."""
        within, solid = self._masks
        inside = points_inside(within, xy) if within.features else np.ones(len(xy), bool)
        if solid.features:
            inside[inside] = ~points_inside(solid, xy[inside])
        return inside

    def simplified(self, tolerance: Floats) -> Outlines:
        """Drop vertices that lie within their own tolerance of the line between their neighbours.

        The ends of a string stay, and so do vertices that two strings share, lest a crack open between them.
        """
        position = Places(self.vertices).distinct()[1]
        movable = np.bincount(position)[position] == 1
        movable[np.cumsum(self.sizes) - 1] = movable[np.cumsum(self.sizes) - self.sizes] = False
        kept, idle, turn = np.arange(len(self.vertices)), 0, 0
        while idle < 2:
            turn += 1
            at = np.arange(1 + turn % 2, len(kept) - 1, 2)
            before, here, after = (self.vertices[kept[at + step]] for step in (-1, 0, 1))
            aside = np.hypot(*(here - nearest_on(before, after, here)).T)
            dropped = at[movable[kept[at]] & (aside <= tolerance[kept[at]])]
            kept, idle = np.delete(kept, dropped), 0 if len(dropped) else idle + 1
        return replace(self, vertices=self.vertices[kept], sizes=np.bincount(self.string[kept]))


def nearest_on(starts: Floats, ends: Floats, xy: Floats, margin: float = 0.0) -> Floats:
    """Find the point of each segment that is nearest to its own `xy`, but a `margin` of its length from the ends."""
    step = ends - starts
    share = ((xy - starts) * step).sum(axis=-1) / np.maximum((step * step).sum(axis=-1), 1e-300)
    return np.asarray(starts + np.clip(share, margin, 1 - margin)[..., None] * step)


@stored("resolution")
@dataclass(frozen=True, eq=False)
class Resolution:
    """Nodes stand a `step` apart in the `core`, where the samples lie, and ever further apart out to the `bounds`.

    Both boxes are (2, 2): the least x and y, then the greatest.
    """

    core: Floats
    bounds: Floats
    step: float

    @classmethod
    def of(cls, outlines: Outlines, samples: Floats) -> Resolution:
        """Suit it to the passable ground around some (n, 2) samples."""
        side = float(np.ptp(samples, axis=0).max() or np.ptp(outlines.vertices, axis=0).max())
        core = _box(samples, _MARGIN * side)
        x, y = np.linspace(core[0], core[1], 50).T
        share = outlines.passable(np.column_stack([np.tile(x, len(y)), np.repeat(y, len(x))])).mean()
        step = max(math.sqrt(share * np.prod(core[1] - core[0]) / _NODES), side / _MOST_ACROSS)
        enclosing = outlines.vertices[outlines.kinds[outlines.string] == WITHIN]
        if len(enclosing):
            return cls(core, _box(enclosing, step), step)
        everything = np.concatenate([core, outlines.vertices])
        return cls(core, _box(everything, np.ptp(everything, axis=0).max() / 2), step)

    @property
    def tolerance(self) -> float:
        """Vertices nearer than this are one."""
        return 5e-4 * self.step

    @property
    def decimals(self) -> int:
        """Rounding to so many decimals keeps a saved model short, and moves nothing that matters."""
        return math.ceil(-math.log10(self.tolerance / 100))

    def at(self, xy: Floats) -> Floats:
        """Return the spacing of nodes at each point."""
        outside = np.hypot(*(xy - np.clip(xy, *self.core)).T)
        return np.asarray(np.maximum(self.step, GROWTH * outside))

    def lattice(self) -> Floats:
        """Return points over the bounds, on square lattices that are no wider than the spacing."""
        found, step = [], self.step
        # An odd origin keeps them off walls that were drawn at round coordinates.
        origin = self.core[0] + step * np.array([1 / math.pi, 1 / math.e])
        while step <= self.at(_corners(self.bounds)).max():
            low, high = (np.clip(_box(self.core, 2 * step / GROWTH), *self.bounds) - origin) / step
            x, y = (np.arange(np.ceil(first), last) for first, last in zip(low, high))
            points = origin + step * np.column_stack([np.tile(x, len(y)), np.repeat(y, len(x))])
            found.append(points[self.at(points) // step == 1])
            step *= 2
        return np.concatenate(found)


def _box(xy: Floats, margin: float) -> Floats:
    return np.array([xy.min(axis=0) - margin, xy.max(axis=0) + margin])


def _corners(box: Floats) -> Floats:
    return np.array([(x, y) for x in box[:, 0] for y in box[:, 1]])
