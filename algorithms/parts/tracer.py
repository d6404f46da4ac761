"""Contours through GDAL, and overlays through QGIS's geometry engine."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from osgeo import gdal, ogr
from qgis.core import QgsGeometry

from ...core.cartography.shapes import Polygon, multipolygon_wkb, polygons_in
from ...core.runtime.arrays import Array
from .gdal_errors import checked


class GdalTracer:
    def contours(self, values: Array, levels: Sequence[float]) -> list[list[Array]]:
        found: dict[float, list[Array]] = {level: [] for level in levels}
        if not found:
            return []
        rows, columns = values.shape
        with checked():
            raster = gdal.GetDriverByName("MEM").Create("", columns, rows, 1, gdal.GDT_Float32)
            raster.SetGeoTransform((-0.5, 1, 0, -0.5, 0, 1))
            raster.GetRasterBand(1).WriteRaster(0, 0, columns, rows, values.astype("f4").tobytes())
            # GDAL 3.11 merged its two drivers for memory.
            driver = gdal.GetDriverByName("MEM" if int(gdal.VersionInfo()) >= 3110000 else "Memory")
            vectors = driver.Create("", 0, 0, 0, gdal.GDT_Unknown)
            layer = vectors.CreateLayer("contours", geom_type=ogr.wkbLineString)
            layer.CreateField(ogr.FieldDefn("level", ogr.OFTReal))
            gdal.ContourGenerate(raster.GetRasterBand(1), 0, 0, list(levels), 0, 0, layer, -1, 0)
            for feature in layer:
                line = bytes(feature.GetGeometryRef().ExportToWkb(ogr.wkbNDR))
                found[feature.GetField(0)].append(np.frombuffer(line, "<f8", offset=9).reshape(-1, 2))
        return list(found.values())

    def difference(self, polygons: Sequence[Polygon], less: Sequence[Polygon]) -> list[Polygon]:
        rest = _valid(polygons).difference(_valid(less)) if less else _valid(polygons)
        return polygons_in(bytes(rest.asWkb()))


def geometry_of(wkb: bytes) -> QgsGeometry:
    geometry = QgsGeometry()
    geometry.fromWkb(wkb)
    return geometry


def _valid(polygons: Sequence[Polygon]) -> QgsGeometry:
    shape = geometry_of(multipolygon_wkb(polygons))
    return shape if shape.isGeosValid() else shape.makeValid()
