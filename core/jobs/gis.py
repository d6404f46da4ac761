"""What a job needs from its front end: QGIS and GDAL in one, pyproj and rasterio in the other.

A CRS is WKT or a PROJ string, and coordinates are always in the order east, north. Jobs call these from
the thread that started them, and expect `InputError` or `OSError` for whatever cannot be read or written.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Callable, Optional, Protocol

from ..cartography.shapes import Tracer
from ..geometry.grid import Grid, Window
from ..runtime.arrays import Array

GEOTIFF_OPTIONS = {
    "TILED": "YES",
    "BLOCKXSIZE": "256",
    "BLOCKYSIZE": "256",
    "INTERLEAVE": "BAND",
    "COMPRESS": "DEFLATE",
    "ZLEVEL": "1",
    "PREDICTOR": "3",
    "BIGTIFF": "IF_SAFER",
}


@dataclass(frozen=True)
class CrsFacts:
    name: str
    """Short, for people: `EPSG:28992`, or the CRS's own name where it has no code."""
    geographic: bool
    metres_per_unit: float
    """Meaningless where the CRS is geographic."""
    area: Optional[tuple[float, float, float, float]] = None
    """Where it is meant to be used: west, south, east and north, in degrees."""


@dataclass(frozen=True)
class Raster:
    """The first band of an input raster."""

    name: str
    crs: Optional[str]
    geotransform: tuple[float, float, float, float, float, float]
    """The six numbers that place the cells, in GDAL's order."""
    columns: int
    rows: int
    read: Callable[[Window], Array]
    """(rows, columns) float64, with scale and offset applied, and NaN for nodata."""
    path: Optional[Path] = None


class RasterWriter(Protocol):
    def write(self, band: int, window: Window, values: Array) -> None:
        """Write (rows, columns) float32 to a band, counted from 0. Memory must not grow with the windows."""

    def close(self) -> None:
        """Finish the file. Raises `OSError` if any of it failed to reach the disk."""


class Gis(Protocol):
    def transform(self, xy: Array, source: str, target: str) -> Array:
        """(n, 2) to (n, 2); not finite where a point has no image."""

    def same_crs(self, first: str, second: str) -> bool:
        """Whether two spellings mean one CRS, whatever their axis order."""

    def describe(self, crs: str) -> CrsFacts: ...

    def create_raster(
        self, path: Path, grid: Grid, bands: Sequence[str], metadata: Mapping[str, str], unit: str = ""
    ) -> RasterWriter:
        """A Float32 GeoTIFF with `GEOTIFF_OPTIONS`, NaN for nodata, these band names, and the unit of each band."""

    def tracer(self) -> Tracer: ...
