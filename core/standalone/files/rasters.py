"""Rasters in and GeoTIFFs out, through rasterio."""

from __future__ import annotations

import errno
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Optional

import numpy as np
import rasterio
from rasterio import windows

from ...geometry.grid import TILE, Grid, Window
from ...jobs.gis import GEOTIFF_OPTIONS, Raster
from ...runtime.arrays import Array
from ...runtime.errors import InputError
from ...runtime.journal import note
from ..gis import stated_crs
from .paths import PathLike, local_file

_CACHE_BYTES = 32 * 2**20
_DRIVERS = ["GTiff", "AAIGrid", "HFA", "GPKG", "EHdr", "ENVI", "SAGA", "RST", "GSAG", "GSBG", "GS7BG", "netCDF"]
"""Formats that hold their own cells. Others, such as VRT and WMS, may point to any address."""


@contextmanager
def _gdal() -> Iterator[None]:
    """By default GDAL keeps blocks until they fill a twentieth of the machine's memory."""
    with rasterio.Env(GDAL_CACHEMAX=_CACHE_BYTES), warnings.catch_warnings():
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        yield


def open_raster(file: PathLike, name: Optional[str] = None) -> Raster:
    """The file stays open for as long as the result lives."""
    path = local_file(file)
    try:
        with _gdal():
            dataset = rasterio.DatasetReader(str(path), driver=_DRIVERS)
            transform = dataset.transform
    except rasterio.errors.RasterioError as error:
        raise InputError(f'"{path.name}" is not a raster that can be read. Save it as a GeoTIFF.') from error
    if not dataset.count or transform.is_identity or transform.is_degenerate:
        raise InputError(f'"{path.name}" has no band with a place on the map. Save it as a georeferenced GeoTIFF.')
    if dataset.count > 1 and name is not None:
        note(f'"{path.name}" has {dataset.count} bands; the first is used.')

    def read(window: Window) -> Array:
        try:
            with _gdal():
                cells = dataset.read(1, window=_window(window), masked=True)
        except rasterio.errors.RasterioError as error:
            raise InputError(f'The raster "{path.name}" is damaged or truncated. Copy it again.') from error
        return np.asarray(cells.astype(float).filled(np.nan) * dataset.scales[0] + dataset.offsets[0])

    crs = stated_crs(dataset.crs and dataset.crs.to_wkt(version="WKT2_2019"))
    return Raster(name or path.name, crs, transform.to_gdal(), dataset.width, dataset.height, read, path)


class GeoTiffWriter:
    def __init__(
        self, path: Path, grid: Grid, bands: Sequence[str], metadata: Mapping[str, str], unit: str = ""
    ) -> None:
        self._path = path
        self._blocks: set[tuple[int, int, int]] = set()
        with self._writing():
            self._dataset = rasterio.open(
                path,
                "w",
                driver="GTiff",
                width=grid.columns,
                height=grid.rows,
                count=len(bands),
                dtype="float32",
                nodata=np.nan,
                crs=grid.crs,
                transform=rasterio.Affine.from_gdal(*grid.geotransform),
                **GEOTIFF_OPTIONS,
            )
            self._dataset.update_tags(**metadata)
            self._dataset.descriptions = tuple(bands)
            if unit:
                self._dataset.units = (unit,) * len(bands)

    def write(self, band: int, window: Window, values: Array) -> None:
        with self._writing():
            self._dataset.write(values, band + 1, window=_window(window))
        self._blocks.add((band + 1, window.column // TILE, window.row // TILE))

    def close(self) -> None:
        with self._writing():
            self._dataset.close()
            if self._blocks and not self._is_whole():
                raise OSError

    def _is_whole(self) -> bool:
        """GDAL only logs a write that fails while it flushes, so look whether every block has its own bytes."""
        with rasterio.open(self._path) as written:
            spans = sorted(
                [int(written.get_tag_item(f"BLOCK_{item}_{x}_{y}", "TIFF", band) or 0) for item in ("OFFSET", "SIZE")]
                for band, x, y in self._blocks
            )
        starts, sizes = np.array(spans).T
        return bool(sizes.all() and (starts + sizes <= np.append(starts[1:], self._path.stat().st_size)).all())

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            with _gdal():
                yield
        except (OSError, rasterio.errors.RasterioError) as error:
            reason = "a raster did not reach the disk whole; the disk may be full"
            raise OSError(errno.EIO, reason, str(self._path.parent)) from error


def _window(window: Window) -> windows.Window:
    return windows.Window(window.column, window.row, window.columns, window.rows)
