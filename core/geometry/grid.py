"""The output grid and its tiles. Values stand at cell centres."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple, Optional

import numpy as np

from ..runtime.arrays import Array
from ..runtime.errors import InputError

MOST_CELLS = 1_000_000_000
TILE = 256
_CELLS_ACROSS = 250


class Extent(NamedTuple):
    left: float
    bottom: float
    right: float
    top: float

    @classmethod
    def around(cls, xy: Array) -> Extent:
        return cls(*(float(end(axis)) for end in (np.nanmin, np.nanmax) for axis in xy.T))

    @property
    def longer_side(self) -> float:
        return max(self.right - self.left, self.top - self.bottom)


class Window(NamedTuple):
    row: int
    column: int
    rows: int
    columns: int


@dataclass(frozen=True)
class Grid:
    left: float
    top: float
    cell_width: float
    cell_height: float
    columns: int
    rows: int
    crs: Optional[str]

    @classmethod
    def covering(cls, extent: Extent, cell_size: float, crs: Optional[str]) -> Grid:
        """The top-left corner and the cell size are exact; the extent grows right and down to whole cells."""
        width, height = extent.right - extent.left, extent.top - extent.bottom
        if not (width > 0 and height > 0):
            raise InputError(
                f"The extent is {width:g} wide and {height:g} high; both must be positive. "
                "Give it as least x, least y, greatest x, greatest y."
            )
        across, down = width / cell_size, height / cell_size
        refuse_if_huge(across, down, cell_size, round_cell_size(extent))
        columns, rows = (max(1, math.ceil(count - 1e-6)) for count in (across, down))
        return cls(extent.left, extent.top, cell_size, cell_size, columns, rows, crs)

    @property
    def extent(self) -> Extent:
        right, bottom = self.left + self.columns * self.cell_width, self.top - self.rows * self.cell_height
        return Extent(self.left, bottom, right, self.top)

    @property
    def whole(self) -> Window:
        return Window(0, 0, self.rows, self.columns)

    @property
    def geotransform(self) -> tuple[float, float, float, float, float, float]:
        """The six numbers that place the cells, in GDAL's order."""
        return (self.left, self.cell_width, 0.0, self.top, 0.0, -self.cell_height)

    def tiles(self) -> list[Window]:
        return [
            Window(row, column, min(TILE, self.rows - row), min(TILE, self.columns - column))
            for row in range(0, self.rows, TILE)
            for column in range(0, self.columns, TILE)
        ]

    def axes(self, window: Window) -> tuple[Array, Array]:
        """The x of each column's centre, and the y of each row's."""
        x = self.left + (window.column + 0.5 + np.arange(window.columns)) * self.cell_width
        y = self.top - (window.row + 0.5 + np.arange(window.rows)) * self.cell_height
        return x, y

    def centres(self, window: Window) -> Array:
        """(rows × columns, 2), row by row from the top."""
        x, y = self.axes(window)
        return np.column_stack([np.tile(x, len(y)), np.repeat(y, len(x))])


def round_cell_size(extent: Extent) -> float:
    """The round size that comes nearest to 250 cells along the longer side."""
    exact = extent.longer_side / _CELLS_ACROSS
    if not 0 < exact < math.inf:
        return 1.0
    exponent = math.floor(math.log10(exact))
    sizes = [float(f"{digits}e{exponent}") for digits in (1, 1.5, 2, 2.5, 3, 4, 5, 8, 10)]
    return min(sizes, key=lambda size: abs(math.log(size / exact)))


def refuse_if_huge(columns: float, rows: float, cell_size: float, suggestion: float) -> None:
    cells = max(columns, 1) * max(rows, 1)
    if cells > MOST_CELLS:
        raise InputError(
            f"A cell size of {cell_size:g} gives {columns:,.0f} × {rows:,.0f} cells ({cells:,.0f} in all, "
            f"{cells * 4 / 1e9:,.0f} GB a raster); the limit is {MOST_CELLS:,}. The cell size is in the units "
            f"of the target CRS: try {suggestion:g}."
        )
