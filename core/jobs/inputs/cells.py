"""The cells of an area with their hectares, and blocks of them that are few enough to plan with."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np

from ...data.samples import Sites
from ...geometry.grid import Grid
from ...geometry.places import Places
from ...runtime.arrays import Array
from ...runtime.errors import InputError
from ...runtime.journal import note
from ...runtime.progress import steps
from .region import NO_CELLS, Area

_MOST_CELLS = 400_000
MOST_BLOCKS = 2000
_NEGLIGIBLE = 0.002
_DISTRICT = 4
"""Blocks along the side of a district, which is kept or left out whole."""


def hectares_per_unit(area: Area, xy: Array) -> Array:
    """Of a unit square of the grid's CRS, at points in it."""
    ground = area.ground_steps(xy)
    if ground is None:
        note("The samples' CRS gives no unit of length, so areas in hectares take their coordinates as metres.")
    return np.full(len(xy), 1e-4) if ground is None else np.abs(np.linalg.det(ground)) / 1e4


@dataclass(frozen=True, eq=False)
class Blocks:
    """`members` are the cells that count, and `block` says where. Each block has a central cell.

    It is valued at another, in `rows`, a little aside: a sample at the centre does not settle the whole block.
    """

    members: Array
    block: Array
    centres: Array
    rows: Array

    def sums(self, values: Array) -> Array:
        """Each block's sum of a value that is given for each cell."""
        return np.bincount(self.block, values[self.members])


@dataclass(frozen=True, eq=False)
class Cells:
    """The cells that get a value: `xy` is in the grid's CRS, and `index` holds their columns and rows."""

    sites: Sites
    xy: Array
    index: Array
    hectares: Array
    side: float
    """The side of a cell, in the plane's units."""

    @classmethod
    def of(cls, area: Area, thinning: int = 1) -> Cells:
        """`thinning` lowers the limit on the number of cells by that factor."""
        grid = _coarsened(area.grid, _MOST_CELLS // thinning)
        found = []
        for window in steps(grid.tiles()):
            row, column = np.nonzero(area.sites(window, grid)[1])
            found.append(np.column_stack([column + window.column, row + window.row]))
        index = np.concatenate(found)
        if not len(index):
            raise InputError(f"There is nowhere to plan for. {NO_CELLS}")
        x, y = grid.axes(grid.whole)
        xy = np.column_stack([x[index[:, 0]], y[index[:, 1]]])
        sites = area.sites_at(xy)[0]
        side = sites.places.spacing(slice(None, None, 1 + len(xy) // 500))
        return cls(sites, xy, index, hectares_per_unit(area, xy) * grid.cell_width * grid.cell_height, side)

    def blocks(self, losses: Array, samples: Places, count: int, spacing: float, most: int = MOST_BLOCKS) -> Blocks:
        """Over the cells that hold nearly all of the `losses`, for `count` new sites at a least `spacing`.

        Blocks wider than the gaps between `samples` would hide what a new one adds. A dense survey therefore
        keeps them small, and only in the districts with the greatest losses.
        """
        losses = losses if losses.any() else np.ones(len(losses))
        ranked = np.sort(losses)
        members = np.flatnonzero(losses >= ranked[np.searchsorted(np.cumsum(ranked), _NEGLIGIBLE * losses.sum())])
        gap = 2 * float(np.average(samples.nearest(self.sites.places.take(members)).distance, weights=losses[members]))
        widest = max(gap / 1.5, max(gap, spacing) * math.sqrt(4 * count / most)) / self.side
        first = max(1, min(int(widest), math.isqrt(len(members) // most)))
        for width in itertools.count(first):
            block = self._numbered(members, width)
            if block.max() < most:
                break
            if width + 1 > widest:
                members = self._in_worst_districts(members, block, width, losses, most)
                block = self._numbered(members, width)
                break
        return Blocks(members, block, self._picked(members, block, 0), self._picked(members, block, width / 4))

    def _numbered(self, members: Array, width: int) -> Array:
        return np.asarray(np.unique((self.index[members] // width) @ (1, 2**31), return_inverse=True)[1])

    def _in_worst_districts(self, members: Array, block: Array, width: int, losses: Array, most: int) -> Array:
        district = self._numbered(members, width * _DISTRICT)
        sizes = np.bincount(district[np.unique(block, return_index=True)[1]])
        order = np.argsort(-np.bincount(district, losses[members]) / np.bincount(district), kind="stable")
        kept = members[np.isin(district, order[np.cumsum(sizes[order]) <= most])]
        note(
            f"The samples are dense, so the plan looks at the least certain {len(kept) / len(losses):.0%} of the area."
        )
        return np.asarray(kept)

    def _picked(self, members: Array, block: Array, aside: float) -> Array:
        """In each block, the cell nearest to a point `aside` cells from its middle."""
        index, sizes = self.index[members], np.bincount(block)
        middles = np.column_stack([np.bincount(block, axis) / sizes for axis in index.T])
        order = np.lexsort((Places(index - middles[block]).paired_distances(Places(np.full((1, 2), aside))), block))
        return np.asarray(members[order[np.cumsum(sizes) - sizes]])


def _coarsened(grid: Grid, most: int) -> Grid:
    """With every so many of a fine grid's cell centres."""
    stride = math.ceil(math.sqrt(grid.rows * grid.columns / most))
    if stride == 1:
        return grid
    shift = (stride - 1) % 2 / 2
    return replace(
        grid,
        left=grid.left - shift * grid.cell_width,
        top=grid.top + shift * grid.cell_height,
        cell_width=grid.cell_width * stride,
        cell_height=grid.cell_height * stride,
        columns=max(1, grid.columns // stride),
        rows=max(1, grid.rows // stride),
    )
