"""The outline of the cells that reach a level, as rings whose vertices can slide.

Marching squares puts a vertex on each link between the centre of a cell inside and that of a cell outside. The front
end's library says which links follow one another. Where on its link a vertex lies is settled here, so both front ends
draw the same lines, and each cell's centre stays on its own side however the vertices slide.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..geometry.grid import Grid
from ..runtime.arrays import Array
from .shapes import Polygon, Tracer

MARGIN = 1e-3
"""The least share of its link that lies between a vertex and a cell's centre."""


@dataclass(frozen=True, eq=False)
class Rings:
    """Cells are given as (column, row) in the band with a border of one empty cell. Rings repeat their first vertex."""

    inside: Array
    """(vertices, 2): the cell at the inner end of each vertex's link."""
    outside: Array
    on_edge: Array
    """Whether that outer cell has no value, so that the vertex is on the edge of the map."""
    ring: Array
    """The number of each vertex's ring, rising."""

    @classmethod
    def traced(cls, band: Array, levels: Sequence[float], tracer: Tracer) -> list[Rings]:
        """Outline, for each of some rising levels, the cells of a (rows, columns) band that reach it."""
        reached = np.searchsorted(np.array(levels, band.dtype), band, side="right")
        ranks = np.pad(np.where(np.isnan(band), -1, reached), 1, constant_values=-1).astype(np.float32)
        found = []
        for rank, lines in enumerate(tracer.contours(ranks, [each + 0.5 for each in range(len(levels))])):
            xy = np.concatenate([np.empty((0, 2)), *lines])
            first, second = np.floor(xy + 1e-6).astype(int), np.ceil(xy - 1e-6).astype(int)
            swap = (ranks[second[:, 1], second[:, 0]] > rank)[:, None]
            inside, outside = np.where(swap, second, first), np.where(swap, first, second)
            ring = np.repeat(np.arange(len(lines)), [len(each) for each in lines])
            found.append(cls(inside, outside, ranks[outside[:, 1], outside[:, 0]] < 0, ring))
        return found

    @property
    def links(self) -> Array:
        """A number for each vertex that is the same for the same link."""
        doubled = (self.inside + self.outside).astype(np.int64)
        return np.asarray(doubled[:, 0] + (doubled[:, 1] << 32))

    def ends(self, band: Array) -> tuple[Array, Array]:
        """Return the band's values at the inner and the outer end of each link; the outer is NaN on the edge."""
        outside = np.where(self.on_edge[:, None], self.inside, self.outside) - 1
        inner, outer = band[self.inside[:, 1] - 1, self.inside[:, 0] - 1], band[outside[:, 1], outside[:, 0]]
        return inner.astype(float), np.where(self.on_edge, np.nan, outer.astype(float))

    def placed(self, shares: Array) -> tuple[Array, Array]:
        """Put each vertex a share of the way out along its link, and return the vertices with their rings' numbers.

        Along the edge of the map, a ring follows the sides of the cells, and gains a vertex at their corners.
        """
        shares = np.where(self.on_edge, 0.5, np.clip(shares, MARGIN, 1 - MARGIN))
        xy = self.inside + shares[:, None] * (self.outside - self.inside)
        turns, lowest = self._turns, np.minimum(self.inside, self.outside)
        corners = np.minimum(lowest[turns], lowest[turns + 1]) + 0.5
        return np.insert(xy, turns + 1, corners, axis=0), np.insert(self.ring, turns + 1, self.ring[turns])

    @property
    def _turns(self) -> Array:
        """The vertices after which a ring passes through a corner of cells on the edge of the map."""
        return np.flatnonzero((self.on_edge[:-1] | self.on_edge[1:]) & (np.diff(self.ring) == 0))

    def shells(self) -> Array:
        """Return for each ring the outer ring of its polygon, which is itself unless it is a hole.

        A scan along a row of cells that first meets a ring on its way out has met a hole, and the ring that it
        crossed last belongs to the same polygon.
        """
        closing = np.append(np.diff(self.ring) > 0, True)[: len(self.ring)]
        crossing = np.flatnonzero((self.inside[:, 1] == self.outside[:, 1]) & ~closing)
        crossing = crossing[np.lexsort(((self.inside + self.outside)[crossing, 0], self.inside[crossing, 1]))]
        shells, first = np.unique(self.ring[crossing], return_index=True)
        for place in np.sort(first[first % 2 == 1]):
            shells[self.ring[crossing[place]]] = shells[self.ring[crossing[place - 1]]]
        return np.asarray(shells)

    def area(self, shares: Array, shells: Array) -> float:
        """Return the area inside, in cells, by the shoelace formula."""
        xy, ring = self.placed(shares)
        trapezia = np.diff(xy[:, 0]) * (xy[1:, 1] + xy[:-1, 1]) / 2 * (np.diff(ring) == 0)
        areas = np.abs(np.bincount(ring[1:], trapezia, len(shells)))
        return float(np.where(shells == np.arange(len(shells)), areas, -areas).sum())

    def polygons(self, shares: Array, grid: Grid) -> list[Polygon]:
        """Return the area inside, in the grid's CRS."""
        xy, ring = self.placed(shares)
        rings, shells = np.split(_on_grid(xy, grid), np.flatnonzero(np.diff(ring)) + 1), self.shells().tolist()
        polygons = {shell: [rings[shell]] for shell in shells}
        for number, shell in enumerate(shells):
            polygons[shell] += [] if number == shell else [rings[number]]
        return list(polygons.values())

    def lines(self, shares: Array, grid: Grid) -> list[Array]:
        """Return the stretches of the rings that run through the map and not along its edge, in the grid's CRS."""
        xy, ring = self.placed(shares)
        cuts = np.flatnonzero(np.diff(ring)) + 1
        on_edge = np.insert(self.on_edge, self._turns + 1, False)
        lines = []
        for points, hidden in zip(np.split(_on_grid(xy, grid), cuts), np.split(on_edge, cuts)):
            stops = np.flatnonzero(hidden[:-1])
            if not len(stops):
                lines += [points] if len(points) else []
                continue
            twice, ends = np.tile(points[:-1], (2, 1)), np.append(stops[1:], stops[0] + len(points) - 1)
            through = ends - stops > 2
            lines += [twice[start + 1 : end] for start, end in zip(stops[through], ends[through])]
        return lines


def _on_grid(xy: Array, grid: Grid) -> Array:
    return np.asarray((grid.left, grid.top) + (xy - 0.5) * (grid.cell_width, -grid.cell_height))
