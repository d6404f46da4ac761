"""A small picture of the rasters and their totals, gathered tile by tile for the report."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Optional

import numpy as np

from ..data.exhibits import Surface
from ..data.grid import Grid, Window
from ..report.findings import Overview, Reach
from ..report.packages import require_report_packages
from ..runtime.arrays import Array
from .origin import label
from .region import Area

_ACROSS = 400


class OverviewBuilder:
    def __init__(self, area: Area, thresholds: Sequence[float]) -> None:
        require_report_packages()
        self._area, self._thresholds = area, thresholds
        full = area.grid
        self._step = step = math.ceil(max(full.rows, full.columns) / _ACROSS)
        width, height, shift = full.cell_width, full.cell_height, (step - 1) / 2
        shape = (math.ceil(full.rows / step), math.ceil(full.columns / step))
        self._grid = Grid(
            full.left - shift * width,
            full.top + shift * height,
            width * step,
            height * step,
            shape[1],
            shape[0],
            full.crs,
        )
        self.columns = ["median", "prediction", "variance", *(f"risk_{label(each)}" for each in thresholds)]
        self._layers = np.full((len(self.columns), *shape), np.nan, np.float32)
        self._totals = np.zeros((len(thresholds), 4))
        self._weight = 0.0
        self._in_metres = False

    def add(self, window: Window, layers: Array) -> None:
        """Take in a tile: a layer for each of `columns`, by rows and columns."""
        step, grid = self._step, self._area.grid
        picked = layers[:, -window.row % step :: step, -window.column % step :: step]
        row, column = math.ceil(window.row / step), math.ceil(window.column / step)
        self._layers[:, row : row + picked.shape[1], column : column + picked.shape[2]] = picked
        x, y = grid.axes(window)
        steps = self._area.ground_steps(np.column_stack([np.full(len(y), x.mean()), y]))
        self._in_metres = steps is not None
        areas = (
            grid.cell_width * grid.cell_height * (np.ones(len(y)) if steps is None else np.abs(np.linalg.det(steps)))
        )
        self._weight += float(np.isfinite(layers[0]).sum(axis=1) @ areas)
        for totals, risk in zip(self._totals, layers[3:]):
            totals += [part.sum(axis=1) @ areas for part in (np.nan_to_num(risk), risk >= 0.5, risk >= 0.9, risk < 0.1)]

    @property
    def hectares(self) -> Optional[float]:
        return self._weight / 1e4 if self._in_metres else None

    def overview(self) -> Overview:
        shares = self._totals / (self._weight or 1)
        reaches = tuple(Reach(threshold, *map(float, row)) for threshold, row in zip(self._thresholds, shares))
        median, prediction, variance, *risks = self._layers
        return Overview(self._grid, median, prediction, variance, tuple(risks), reaches)

    def evaluate(self, surface: Surface) -> Array:
        sites, inside = self._area.sites(self._grid.whole, self._grid)
        values = np.full(inside.shape, np.nan)
        if len(sites):
            values[inside] = surface.at(sites)
        return values
