"""Where to predict: from the extent, cell size, mask and CRS that a user gives to a grid of sites."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import Optional, cast

import numpy as np

from ...data.layers import PolygonLayer
from ...data.samples import Sites
from ...geometry.grid import Extent, Grid, Window, refuse_if_huge, round_cell_size
from ...geometry.polygons import Mask, densified
from ...runtime.arrays import Array
from ...runtime.errors import InputError
from ...runtime.journal import note, warn
from ...runtime.options import Options, option
from ..gis import Gis, Raster
from .barriers import default_mask
from .covariates import SiteCovariates, require_rasters
from .frame import Frame, check_degrees, jacobians, unwrapped
from .model_source import ModelSource

NO_CELLS = (
    "No cell of the grid lies inside the mask and has all covariates. Check that the extent, the mask and "
    "the rasters overlap, and that the cells are smaller than the mask."
)


@dataclass(frozen=True)
class GridOptions(Options):
    cell_size: Optional[float] = option(
        "number",
        "Cell size",
        "In the units of the target CRS. By default, a round size that gives about 250 cells across.",
        above=0,
        advanced=False,
    )


@dataclass(frozen=True)
class Region:
    """`extent` is in the CRS that `crs` picks."""

    gridding: GridOptions = field(default_factory=GridOptions)
    extent: Optional[Extent] = None
    target_crs: Optional[str] = None
    project_crs: Optional[str] = None
    like: Optional[Raster] = None
    mask: Optional[PolygonLayer] = None

    @property
    def paths(self) -> list[Optional[Path]]:
        return [each.path for each in (self.like, self.mask) if each is not None]

    def crs(self, frame: Frame) -> Optional[str]:
        if self.like is not None:
            return self.like.crs or frame.crs
        if frame.crs is None and self.target_crs is not None:
            raise InputError("The samples have no CRS, so they cannot be brought into the target CRS. Set their CRS.")
        return frame.crs and (self.target_crs or self.project_crs or frame.crs)


class Area:
    """The cells to predict in."""

    def __init__(self, region: Region, origin: ModelSource, gis: Gis) -> None:
        require_rasters(origin.covariate_names, origin.rasters)
        self._frame, self._gis = origin.frame, gis
        self._covariates = SiteCovariates(origin.samples, origin.covariate_names, origin.rasters, origin.frame, gis)
        self._crs = region.crs(origin.frame)
        self.geographic = self._crs is not None and gis.describe(self._crs).geographic
        samples = origin.frame.from_plane(origin.samples.places.xy, self._crs, gis)
        if not np.isfinite(samples).all():
            raise InputError("The samples lie outside what the target CRS can show. Choose another, or check theirs.")
        bounds = Extent.around(unwrapped(samples) if self.geographic else samples)
        self._middle = (bounds.left + bounds.right) / 2
        mask = region.mask or default_mask(origin.samples, origin.frame)
        self._mask = Mask(self.rings_of(mask)) if mask else None
        if region.mask is not None and self._mask is not None and not self._mask.features:
            raise InputError(f'The mask "{region.mask.name}" holds no polygon. Check its filter or selection.')
        self.grid = self._copied(region) if region.like else self._laid_out(region, bounds)
        if not (region.like or region.extent):
            self._warn_if_torn(bounds, Extent.around(origin.samples.places.xy))
        if self.geographic:
            self._middle = (self.grid.extent.left + self.grid.extent.right) / 2
        self._warn_if_far(Extent.around(self.to_grid(origin.samples.places.xy) if self.geographic else samples))

    def _copied(self, region: Region) -> Grid:
        like = cast(Raster, region.like)
        other_crs = region.target_crs and self._crs and not self._gis.same_crs(region.target_crs, self._crs)
        if region.extent or region.gridding.cell_size or other_crs:
            raise InputError(
                f'The grid is copied from "{like.name}", so give no extent, cell size or other CRS with it.'
            )
        left, width, skew_x, top, skew_y, height = like.geotransform
        if skew_x or skew_y or width <= 0 or height >= 0:
            raise InputError(
                f'The grid of "{like.name}" is rotated or flipped. Give an extent and a cell size instead.'
            )
        grid = Grid(left, top, width, -height, like.columns, like.rows, self._crs)
        refuse_if_huge(grid.columns, grid.rows, width, round_cell_size(grid.extent))
        return grid

    def _laid_out(self, region: Region, samples: Extent) -> Grid:
        extent = region.extent
        if extent is None and self._mask:
            extent = Extent.around(np.concatenate([self._mask.lows, self._mask.highs]))
        elif extent is None:
            extent = _roomy(samples)
        elif self.geographic:
            if max(abs(extent.bottom), abs(extent.top)) > 180 or extent.longer_side > 720:
                raise InputError(
                    f"The extent is {tuple(extent)}, but the target CRS is in degrees. Give it as longitudes and "
                    "latitudes, or choose the target CRS that it is in."
                )
            if extent.left - extent.right > 180:
                extent = extent._replace(right=extent.right + 360)
        if not np.isfinite(extent).all():
            raise InputError(f"The extent is {tuple(extent)}; all four must be numbers.")
        cell_size = region.gridding.cell_size or round_cell_size(extent)
        if self.geographic and cell_size > max(extent.longer_side, samples.longer_side):
            raise InputError(
                f"The cell size is {cell_size:g}, but the target CRS is in degrees, and the map only "
                f"{extent.longer_side:.2g}° across. Give it in degrees, or choose a target CRS in metres."
            )
        grid = Grid.covering(extent, cell_size, self._crs)
        if region.gridding.cell_size is None:
            note(f"The cell size is {grid.cell_width:g}, which gives {grid.columns} × {grid.rows} cells.")
        return grid

    def _warn_if_torn(self, bounds: Extent, in_plane: Extent) -> None:
        middle = np.array([[self._middle, (bounds.bottom + bounds.top) / 2]])
        x, y = self._frame.to_plane(middle, self._crs, self._gis)[0]
        if not gap_between(Extent(x, y, x, y), in_plane) <= in_plane.longer_side:
            warn(
                "The edge of the target CRS runs between the samples, so the map spans the world to hold them. "
                "Choose a target CRS that keeps them together, such as EPSG:4326."
            )

    def _warn_if_far(self, samples: Extent) -> None:
        gap = gap_between(self.grid.extent, samples)
        if gap > 0.02 * samples.longer_side:
            warn(
                f"The map's extent is far from every sample (at least {gap:.4g} map units), so it can show little but "
                "their mean. Check that the extent and the mask are in the right CRS."
            )

    def _nearby(self, xy: Array) -> Array:
        """Longitudes in the turn of the globe that the grid is in."""
        return xy - np.outer(np.round((xy[:, 0] - self._middle) / 360), (360, 0)) if self.geographic else xy

    def to_grid(self, xy: Array) -> Array:
        """Points of the plane, in the grid's CRS."""
        return self._nearby(self._frame.from_plane(xy, self._crs, self._gis))

    def rings_of(self, polygons: PolygonLayer) -> list[tuple[Array, ...]]:
        """Each feature's rings in the grid's CRS."""
        crs = self._frame.crs and (polygons.crs or self._frame.crs)
        if crs and self._gis.describe(crs).geographic and any(polygons.features):
            check_degrees(polygons.name, np.concatenate([ring for rings in polygons.features for ring in rings]))

        def moved(ring: Array) -> Array:
            if self._frame.moved(ring[:1], polygons.crs, self._crs, self._gis).tolist() != ring[:1].tolist():
                ring = self._frame.moved(densified(ring), polygons.crs, self._crs, self._gis)
            if not np.isfinite(ring).all():
                raise InputError(f'"{polygons.name}" cannot be brought into the CRS of the map. Check its CRS.')
            return ring if np.ptp(ring[:, 0]) > 359.9 else self._nearby(ring)

        return [tuple(moved(ring) for ring in rings if len(ring) > 2) for rings in polygons.features]

    def sites_at(self, xy: Array) -> tuple[Sites, Array]:
        """The sites at those points of the grid's CRS where the covariates are known, and which they are."""
        return self._covariates.sites(self._frame.to_plane(xy, self._crs, self._gis))

    def sites(self, window: Window, grid: Optional[Grid] = None) -> tuple[Sites, Array]:
        """The cells of a window that get a value, and (rows, columns) booleans that mark them.

        `grid` stands in for the area's own, in the same CRS.
        """
        grid = grid or self.grid
        centres = grid.centres(window)
        inside = np.ones(len(centres), bool) if self._mask is None else self._mask.cells(*grid.axes(window)).ravel()
        sites, usable = self.sites_at(centres if self._mask is None else centres[inside])
        inside[inside] = usable
        return sites, inside.reshape(window.rows, window.columns)

    def ground_steps(self, xy: Array) -> Optional[Array]:
        """(n, 2, 2): in metres, where one unit along each of the grid's axes leads; None without a CRS."""
        frame = self._frame
        if self._crs is None or frame.plane is None or frame.metres_per_unit is None:
            return None
        return jacobians(xy, self._crs, frame.plane, self._gis, self.grid.cell_width / 10) * frame.metres_per_unit


def gap_between(one: Extent, other: Extent) -> float:
    """Along the axis on which they lie farther apart; negative where they overlap."""
    return max(other.left - one.right, one.left - other.right, other.bottom - one.top, one.bottom - other.top)


def _roomy(extent: Extent) -> Extent:
    """Samples on a line still get a map with some breadth."""
    least = extent.longer_side / 20
    across = max(least - (extent.right - extent.left), 0) / 2
    up = max(least - (extent.top - extent.bottom), 0) / 2
    return Extent(extent.left - across, extent.bottom - up, extent.right + across, extent.top + up)
