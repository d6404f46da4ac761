"""Coordinate transforms, GeoTIFFs and contours for the core's jobs, on QGIS and GDAL."""

from __future__ import annotations

import functools
import struct
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Optional

import numpy as np
from osgeo import gdal, ogr, osr
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsCsException,
    QgsGeometry,
)

from ...core.cartography.shapes import Polygon, multipolygon_wkb, polygons_in
from ...core.geometry.grid import Grid, Window
from ...core.jobs.gis import GEOTIFF_OPTIONS, CrsFacts
from ...core.jobs.inputs.frame import datum_grids
from ...core.runtime.arrays import Array
from ...core.runtime.errors import InputError
from ...core.runtime.journal import listed, warn
from ...core.runtime.progress import checkpoint
from .gdal_errors import checked

WGS84 = osr.SRS_WKT_WGS84_LAT_LONG
_LINE_HEADER = struct.Struct("<BII")
"""The header of a line string in WKB: byte order, type and the number of points."""
_SAME = ["IGNORE_DATA_AXIS_TO_SRS_AXIS_MAPPING=YES", "CRITERION=EQUIVALENT_EXCEPT_AXIS_ORDER_GEOGCRS"]


def crs_text(crs: QgsCoordinateReferenceSystem) -> Optional[str]:
    text = crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED) if crs.isValid() else ""
    # QGIS 3.22 reads a GeoPackage without a CRS as being in an "Undefined geographic SRS".
    return text if text and not text.partition('"')[2].lower().startswith("undefined") else None


def qgis_crs(text: Optional[str]) -> QgsCoordinateReferenceSystem:
    if text is None:
        return QgsCoordinateReferenceSystem()
    # By way of WKT, because QGIS would exchange a PROJ string for any registered CRS that resembles it.
    wkt = _reference(text).ExportToWkt(["FORMAT=WKT2_2019"]) if text.startswith("+") else text
    return QgsCoordinateReferenceSystem.fromWkt(wkt)


def _reference(text: str) -> osr.SpatialReference:
    """Not by SetFromUserInput, which would open a file or an address that a saved model names."""
    try:
        with checked():
            reference = osr.SpatialReference()
            if not (reference.ImportFromProj4(text) if text.startswith("+") else reference.ImportFromWkt(text)):
                return reference
    except OSError:
        pass
    if missing := _missing_grids(text):
        raise InputError(f"A layer's CRS needs the datum grid {missing}, which is not installed. Install it for PROJ.")
    raise InputError(f'QGIS cannot read the CRS "{text[:60]}". Set the CRS of the samples, and map them again.')


@functools.lru_cache(maxsize=64)
def _same(first: str, second: str) -> bool:
    return bool(_reference(first).IsSame(_reference(second), _SAME))


@functools.lru_cache(maxsize=64)
def _facts(crs: str) -> CrsFacts:
    reference = _reference(crs)
    authority, code = reference.GetAuthorityName(None), reference.GetAuthorityCode(None)
    name = f"{authority}:{code}" if authority and code else reference.GetName()
    use = reference.GetAreaOfUse()
    area = (use.west_lon_degree, use.south_lat_degree, use.east_lon_degree, use.north_lat_degree) if use else None
    return CrsFacts(name, bool(reference.IsGeographic()), reference.GetLinearUnits(), area)


class QgisGis:
    """Transforms follow the datum shifts that the user has chosen for the project."""

    def __init__(self, context: QgsCoordinateTransformContext) -> None:
        self._context = context
        self._transforms: dict[tuple[str, str], QgsCoordinateTransform] = {}

    def transform(self, xy: Array, source: str, target: str) -> Array:
        if (source, target) not in self._transforms:
            self._warn_of_missing_grids(source, target)
            self._transforms[source, target] = QgsCoordinateTransform(qgis_crs(source), qgis_crs(target), self._context)
        transform, finite = self._transforms[source, target], np.isfinite(xy).all(axis=1)
        moved = np.full(xy.shape, np.nan)
        # A transform that is not valid would hand the points back as they are.
        if transform.isValid() and finite.any():
            moved[finite] = _moved(xy[finite], transform)
        return moved

    def _warn_of_missing_grids(self, source: str, target: str) -> None:
        """QGIS then takes another transformation, for the canvas too, so the map still lies on its samples."""
        if missing := _missing_grids(self._context.calculateCoordinateOperation(qgis_crs(source), qgis_crs(target))):
            first, second = sorted(_facts(each).name for each in (source, target))
            warn(
                f"The project's datum transformation between {first} and {second} needs the grid {missing}, which "
                "is not installed, so QGIS uses another that may be metres off. Install the grid, or choose another "
                "under Project ▸ Properties ▸ Transformations."
            )

    same_crs, describe = staticmethod(_same), staticmethod(_facts)

    def create_raster(
        self, path: Path, grid: Grid, bands: Sequence[str], metadata: Mapping[str, str], unit: str = ""
    ) -> GeoTiff:
        return GeoTiff(path, grid, bands, metadata, unit)

    def tracer(self) -> GdalTracer:
        return GdalTracer()


def _missing_grids(text: str) -> str:
    folders = ("", *osr.GetPROJSearchPaths())
    return listed(grid for grid in datum_grids(text) if not any(Path(each, grid).is_file() for each in folders))


def _moved(xy: Array, transform: QgsCoordinateTransform) -> Array:
    """As the vertices of one line, so that no Python code runs for each point."""
    line = QgsGeometry()
    line.fromWkb(_LINE_HEADER.pack(1, 2, len(xy)) + xy.astype("<f8").tobytes())
    try:
        line.transform(transform)
    except QgsCsException:
        if len(xy) == 1:
            return np.full((1, 2), np.nan)
        checkpoint()
        return np.concatenate([_moved(half, transform) for half in np.array_split(xy, 2)])
    return np.frombuffer(bytes(line.asWkb()), np.float64, offset=_LINE_HEADER.size).reshape(-1, 2)


class GeoTiff:
    def __init__(
        self, path: Path, grid: Grid, bands: Sequence[str], metadata: Mapping[str, str], unit: str = ""
    ) -> None:
        options = [f"{name}={value}" for name, value in GEOTIFF_OPTIONS.items()]
        driver, self._path = gdal.GetDriverByName("GTiff"), path
        with checked(path):
            self._dataset = driver.Create(str(path), grid.columns, grid.rows, len(bands), gdal.GDT_Float32, options)
        with checked(path):
            self._dataset.SetGeoTransform(grid.geotransform)
            if grid.crs is not None:
                self._dataset.SetSpatialRef(_reference(grid.crs))
            self._dataset.SetMetadata(dict(metadata))
            for number, name in enumerate(bands, 1):
                self._dataset.GetRasterBand(number).SetDescription(name)
                self._dataset.GetRasterBand(number).SetNoDataValue(np.nan)
                if unit:
                    self._dataset.GetRasterBand(number).SetUnitType(unit)

    def write(self, band: int, window: Window, values: Array) -> None:
        with checked(self._path):
            target = self._dataset.GetRasterBand(band + 1)
            target.WriteRaster(window.column, window.row, window.columns, window.rows, values.astype("f4").tobytes())
            # GDAL would keep tiles until they fill a share of all the machine's memory.
            target.FlushCache()

    def close(self) -> None:
        with checked(self._path):
            self._dataset = None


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
