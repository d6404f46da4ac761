"""A raster layer as the core reads it."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from osgeo import gdal
from qgis.core import QgsRasterLayer

from ...core.data.grid import Window
from ...core.jobs.gis import Raster
from ...core.runtime.arrays import Array
from ...core.runtime.errors import InputError
from .gdal_errors import checked
from .gis import crs_text


def read_raster(layer: QgsRasterLayer) -> Raster:
    """With the layer's name, CRS and added nodata values. The cells come straight from GDAL, never resampled."""
    source, refusal = layer.source(), f'The raster "{layer.name()}" is not a file or a database that GDAL reads.'
    if layer.providerType() != "gdal":
        raise InputError(f"{refusal} Export it as a GeoTIFF first.")
    with checked(source):
        dataset = gdal.OpenEx(source, gdal.OF_RASTER | gdal.OF_VERBOSE_ERROR)
    gaps = [(each.min(), each.max()) for each in layer.dataProvider().userNoDataValues(1)]

    def read(window: Window) -> Array:
        box, band = (window.column, window.row, window.columns, window.rows), dataset.GetRasterBand(1)
        with checked(source):
            cells = band.ReadRaster(*box, buf_type=gdal.GDT_Float64)
            known = band.GetMaskBand().ReadRaster(*box, buf_type=gdal.GDT_Byte)
            band.FlushCache()
        values = np.frombuffer(cells, np.float64) * (band.GetScale() or 1) + (band.GetOffset() or 0)
        values[np.frombuffer(known, np.uint8) == 0] = np.nan
        for least, most in gaps:
            # An open end of the range is NaN.
            values[~((values < least) | (values > most))] = np.nan
        return values.reshape(window.rows, window.columns)

    files = dataset.GetFileList()
    return Raster(
        layer.name(),
        crs_text(layer.crs()),
        dataset.GetGeoTransform(),
        dataset.RasterXSize,
        dataset.RasterYSize,
        read,
        Path(files[0]) if files else None,
    )
