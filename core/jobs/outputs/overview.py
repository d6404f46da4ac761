"""A small picture of the rasters and their totals, gathered tile by tile for the report."""

from __future__ import annotations

import math
import os
import tempfile
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Optional

import numpy as np

from ...data.exhibits import Surface
from ...data.slices import FLAT, Slices
from ...geometry.grid import Grid, Window
from ...report.findings import Overview, Reach
from ...report.packages import require_report_packages
from ...runtime.arrays import Array
from ..inputs.model_source import label
from ..inputs.region import Area

_ACROSS = 400
_FULL_SIZED = 6
"""All slices together keep as many cells as this many full-sized overviews."""
_IN_MEMORY = 2**24


class ThinnedBands:
    """Every `step`-th cell, each way, of some bands that arrive tile by tile. NaN stands where there is no value."""

    def __init__(self, full: Grid, names: Sequence[str], step: int) -> None:
        width, height, shift = full.cell_width, full.cell_height, (step - 1) / 2
        rows, columns = math.ceil(full.rows / step), math.ceil(full.columns / step)
        left, top = full.left - shift * width, full.top + shift * height
        self.grid = Grid(left, top, width * step, height * step, columns, rows, full.crs)
        self.bands = {name: np.full((rows, columns), np.nan, np.float32) for name in names}
        self._step = step

    @classmethod
    def for_overview(cls, full: Grid, names: Sequence[str], slices: int = 1) -> ThinnedBands:
        """Keep enough cells for a picture and for choosing classes: the more slices, the fewer of each."""
        across = _ACROSS / math.sqrt(max(1, slices / _FULL_SIZED))
        return cls(full, names, math.ceil(max(full.rows, full.columns) / across))

    def add(self, window: Window, bands: Mapping[str, Array]) -> None:
        self.put(window, (_picked(bands[name], window, self._step) for name in self.bands))

    def put(self, window: Window, thinned: Iterable[Array]) -> None:
        """Take in a tile whose bands are thinned already, in the order of the names."""
        row, column = math.ceil(window.row / self._step), math.ceil(window.column / self._step)
        for band, picked in zip(self.bands.values(), thinned):
            band[row : row + picked.shape[0], column : column + picked.shape[1]] = picked


class ShelvedBands:
    """The `ThinnedBands` of every slice, which wait in a temporary file and come back one slice at a time."""

    def __init__(self, full: Grid, names: Sequence[str], step: int) -> None:
        self._full, self._names, self._step = full, names, step
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115 - `close` ends it.
        self._tiles: dict[int, list[tuple[Window, int, tuple[int, ...]]]] = defaultdict(list)

    def add(self, number: int, window: Window, bands: Mapping[str, Array]) -> None:
        picked = np.array([_picked(bands[name], window, self._step) for name in self._names], np.float32)
        self._tiles[number].append((window, self._file.seek(0, os.SEEK_END), picked.shape))
        self._file.write(picked.tobytes())

    def of_slice(self, number: int) -> ThinnedBands:
        thinned = ThinnedBands(self._full, self._names, self._step)
        for window, offset, shape in self._tiles[number]:
            self._file.seek(offset)
            thinned.put(window, np.frombuffer(self._file.read(4 * math.prod(shape)), np.float32).reshape(shape))
        return thinned

    def close(self) -> None:
        self._file.close()


def _picked(band: Array, window: Window, step: int) -> Array:
    return band[-window.row % step :: step, -window.column % step :: step]


class OverviewBuilder:
    """Gathers one slice of a map, which has `slices` in all."""

    def __init__(self, area: Area, thresholds: Sequence[float], confidence: float, slices: int = 1) -> None:
        require_report_packages()
        self._area, self._thresholds, self._confidence = area, thresholds, confidence
        self._risks = [f"risk_{label(each)}" for each in thresholds]
        self._thinned = ThinnedBands.for_overview(area.grid, ["median", "prediction", "variance", *self._risks], slices)
        self._grid = self._thinned.grid
        self._totals = np.zeros((len(thresholds), 4))
        self._weight = 0.0
        self._in_metres = False

    def add(self, window: Window, bands: Mapping[str, Array]) -> None:
        """Take in a tile, as (rows, columns) bands under their names."""
        self._thinned.add(window, bands)
        grid = self._area.grid
        x, y = grid.axes(window)
        steps = self._area.ground_steps(np.column_stack([np.full(len(y), x.mean()), y]))
        self._in_metres = steps is not None
        areas = (
            grid.cell_width * grid.cell_height * (np.ones(len(y)) if steps is None else np.abs(np.linalg.det(steps)))
        )
        self._weight += float(np.isfinite(bands["median"]).sum(axis=1) @ areas)
        for totals, risk in zip(self._totals, (bands[name] for name in self._risks)):
            parts = (np.nan_to_num(risk), risk >= 0.5, risk >= self._confidence, risk < 1 - self._confidence)
            totals += [part.sum(axis=1) @ areas for part in parts]

    @property
    def hectares(self) -> Optional[float]:
        return self._weight / 1e4 if self._in_metres else None

    def overview(self) -> Overview:
        shares = self._totals / (self._weight or 1)
        reaches = tuple(Reach(threshold, *map(float, row)) for threshold, row in zip(self._thresholds, shares))
        median, prediction, variance, *risks = self._thinned.bands.values()
        return Overview(self._grid, median, prediction, variance, tuple(risks), reaches)

    def evaluate(self, surface: Surface, where: Slices = FLAT) -> Array:
        """Return a surface on the overview's grid, in the one slice `where`."""
        sites, inside = self._area.sites(self._grid.whole, self._grid)
        values = np.full(inside.shape, np.nan)
        if len(sites):
            values[inside] = surface.at(where.placed(sites))
        return values
