"""Covariates at any sites, from rasters in any CRS and resolution, or from the sites' own fields."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Optional, cast

import numpy as np

from ...data.layers import PointLayer
from ...data.samples import Covariate, Samples, Sites
from ...geometry.grid import Window
from ...runtime.arrays import Array
from ...runtime.errors import InputError
from ...runtime.journal import listed, warn
from ...runtime.progress import checkpoint
from ...tables.values import ValueOptions, read_covariate
from ..gis import Gis, Raster
from .barriers import note_ashore
from .frame import Frame

_BLOCK = 1024


def raster_covariate(raster: Raster, categorical: bool, xy: Array, frame: Frame, gis: Gis) -> Covariate:
    """The raster at points of the plane: bilinear, or the cell's own value for categories; NaN for nodata."""
    left, x_across, x_down, top, y_across, y_down = raster.geotransform
    to_cells = np.linalg.inv([[x_across, y_across], [x_down, y_down]])
    points = frame.from_plane(xy, raster.crs, gis)
    if raster.crs is not None and gis.describe(raster.crs).geographic:
        middle = left + x_across * raster.columns / 2
        points = np.column_stack([(points[:, 0] - middle + 180) % 360 + middle - 180, points[:, 1]])
    # Rounding keeps a site on a cell's border, or at its centre, there whatever the arithmetic.
    with np.errstate(invalid="ignore"):
        cells = np.round((points - (left, top)) @ to_cells, 7)
    inside = np.flatnonzero(((cells >= 0) & (cells <= (raster.columns, raster.rows))).all(axis=1))
    values = np.full(len(xy), np.nan)
    block = (cells[inside] // _BLOCK) @ (1, raster.columns)
    for key in np.unique(block):
        checkpoint()
        rows = inside[block == key]
        values[rows] = _sampled(raster, cells[rows], categorical)
    return Covariate.of_codes(raster.name, values) if categorical else Covariate(raster.name, values)


def _sampled(raster: Raster, cells: Array, nearest: bool) -> Array:
    last = np.array([raster.columns - 1, raster.rows - 1])
    low = np.maximum(cells.min(axis=0).astype(int) - 1, 0)
    size = np.minimum(cells.max(axis=0).astype(int) + 1, last) - low + 1
    block = raster.read(Window(int(low[1]), int(low[0]), int(size[1]), int(size[0])))
    block = np.where(np.isfinite(block), block, np.nan)

    def at(index: Array) -> Array:
        column, row = (np.clip(index, 0, last).astype(int) - low).T
        return np.asarray(block[row, column])

    own = at(np.floor(cells))
    if nearest:
        return own
    corner = np.floor(cells - 0.5)
    total, weights = np.zeros((2, len(cells)))
    for offset in ((0, 0), (0, 1), (1, 0), (1, 1)):
        value = at(corner + offset)
        weight = np.prod(1 - np.abs(cells - 0.5 - corner - offset), axis=1) * np.isfinite(value)
        total += weight * np.nan_to_num(value)
        weights += weight
    return np.where(np.isnan(own), np.nan, total / np.maximum(weights, 1e-12))


def raster_named(name: str, rasters: Sequence[Raster]) -> Optional[Raster]:
    return next((raster for raster in rasters if raster.name.casefold() == name.casefold()), None)


def require_rasters(names: Sequence[str], rasters: Sequence[Raster]) -> None:
    for name in names:
        if raster_named(name, rasters) is None:
            given = f" The rasters given are named {listed(each.name for each in rasters)}." if rasters else ""
            raise InputError(
                f'The covariate "{name}" is known only at the samples, and a map needs it in every cell. '
                f'Give a raster named "{name}" for it.{given}'
            )


class SiteCovariates:
    """Supplies sites with the named covariates of some samples."""

    def __init__(self, samples: Samples, names: Sequence[str], rasters: Sequence[Raster], frame: Frame, gis: Gis):
        self._known = [samples.sites.covariate(name) for name in names]
        self._rasters, self._frame, self._gis = rasters, frame, gis
        self._located = samples.places.located
        self._announced: set[tuple[str, str]] = set()

    def sites(self, xy: Array, layer: Optional[PointLayer] = None) -> tuple[Sites, Array]:
        """The sites, in the plane, where all are known and a path leads, and which those are.

        `layer` holds the same points. Like samples, those may lie just ashore.
        """
        found = tuple(self._at(known, xy, layer) for known in self._known)
        usable = np.isfinite(xy[:, 0] + xy[:, 1])
        for covariate in found:
            usable &= np.isfinite(covariate.values)
        kept: Any = slice(None) if usable.all() else usable
        sites = Sites(self._located(xy[kept], ashore=layer is not None), tuple(each.take(kept) for each in found))
        reachable = sites.places.reachable
        if not reachable.all():
            sites, usable[usable] = sites.take(reachable), reachable
        if layer is not None:
            note_ashore(sites.places)
        for known, covariate in zip(self._known, sites.covariates):
            if known.levels is not None:
                self._announce_new_categories(known, covariate)
        return sites, usable

    def _at(self, known: Covariate, xy: Array, layer: Optional[PointLayer]) -> Covariate:
        categorical = known.levels is not None
        raster = raster_named(known.name, self._rasters)
        if raster is not None:
            found = raster_covariate(raster, categorical, xy, self._frame, self._gis)
        else:
            layer = cast(PointLayer, layer)  # A grid's rasters are required before it is mapped.
            if layer.table.find(known.name) is None:
                raise InputError(
                    f'"{layer.table.name}" has no field "{known.name}", which is a covariate of the model. '
                    "Add the field, or give a raster of that name."
                )
            found = read_covariate(layer.table, known.name, categorical, ValueOptions()).take(layer.feature)
            if found.levels is not None and not categorical:
                raise InputError(f'Field "{known.name}" of "{layer.table.name}" holds text; the model needs numbers.')
        return Covariate(known.name, found.values, found.levels)

    def _announce_new_categories(self, known: Covariate, found: Covariate) -> None:
        sampled = known.levels_present()
        new = [
            each for each in found.levels_present() if each not in sampled and (known.name, each) not in self._announced
        ]
        self._announced.update((known.name, each) for each in new)
        if new:
            warn(
                f'No sample lies in category {listed(new)} of "{known.name}". '
                "There the prediction takes the average of the sampled categories."
            )
