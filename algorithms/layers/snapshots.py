"""What a run takes from the project before it leaves the main thread. A layer may be removed while it works."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import Any, Callable, Optional

import numpy as np
from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureRequest,
    QgsFields,
    QgsMapLayer,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeatureSource,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingUtils,
    QgsRasterLayer,
    QgsReferencedRectangle,
    QgsVectorLayer,
    QgsVectorLayerFeatureSource,
)

from ...core.geometry.grid import Window
from ...core.jobs.gis import Raster
from ...core.runtime.arrays import Array
from ...core.runtime.errors import InputError
from .gdal_errors import checked
from .gis import crs_text
from .loaded import Address


class VectorSnapshot:
    """A layer as it stood, with its filter and unsaved edits. Any thread may read it, even once the layer has gone."""

    def __init__(self, layer: QgsVectorLayer, source: QgsProcessingFeatureSource, narrowed: bool) -> None:
        """`narrowed` says that the source holds only some features of the layer, such as those selected."""
        self.name, self.uri, self.address = str(source.sourceName()), str(layer.source()), Address.of(layer)
        self.count = int(source.featureCount())
        self._fields, self._type, self._crs = source.fields(), source.wkbType(), source.sourceCrs()
        self._features, self._request = QgsVectorLayerFeatureSource(layer), QgsFeatureRequest()
        self.narrowed, self.filter = narrowed, str(layer.subsetString())
        if narrowed:
            unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
            ids = [feature.id() for feature in source.getFeatures(_bare(), unchecked)]
            self._request.setFilterFids(ids)
            self.count = len(ids)

    def features(self) -> Iterable[QgsFeature]:
        """Geometries are not checked: rings are filled by the even-odd rule, which needs no valid one."""
        return self._features.getFeatures(self._request)

    def layer_ids(self) -> list[int]:
        """Return the ids of all features that the layer's attribute table lists, selected or not."""
        return [feature.id() for feature in self._features.getFeatures(_bare())]

    def fields(self) -> QgsFields:
        return self._fields

    def wkbType(self) -> Any:  # noqa: N802
        return self._type

    def sourceCrs(self) -> QgsCoordinateReferenceSystem:  # noqa: N802
        return self._crs


def _bare() -> QgsFeatureRequest:
    return QgsFeatureRequest().setFlags(QgsFeatureRequest.Flag.NoGeometry).setNoAttributes()


class Snapshots:
    """The value of each parameter that is set and that may name a layer or the project."""

    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        values: dict[str, Any],
        context: QgsProcessingContext,
        value_of: Callable[[str], Any],
    ) -> None:
        project = context.project()
        self.project_crs = None if project is None else crs_text(project.crs())
        self._taken: dict[str, Any] = {}
        for parameter in algorithm.parameterDefinitions():
            name, take = parameter.name(), _TAKERS.get(parameter.type())
            if take is not None and value_of(name) is not None:
                try:
                    self._taken[name] = take(algorithm, {name: values[name]}, name, value_of(name), context)
                except (InputError, OSError) as error:
                    # Raised while preparing, its message would not reach a script.
                    self._taken[name] = error

    def get(self, name: str) -> Any:
        taken = self._taken.get(name)
        if isinstance(taken, Exception):
            raise taken
        return taken


def _layer(value: Any, context: QgsProcessingContext) -> Optional[QgsMapLayer]:
    if isinstance(value, str):
        return QgsProcessingUtils.mapLayerFromString(value, context)
    return value if isinstance(value, QgsMapLayer) else None


def _vector(algorithm: Any, values: dict[str, Any], name: str, value: Any, context: Any) -> VectorSnapshot:
    source, layer = algorithm.parameterAsSource(values, name, context), _layer(value, context)
    if source is None or not isinstance(layer, QgsVectorLayer):
        raise InputError(algorithm.invalidSourceError(values, name))
    given = values[name]
    narrowed = isinstance(given, QgsProcessingFeatureSourceDefinition) and bool(
        given.selectedFeaturesOnly or given.featureLimit >= 0 or getattr(given, "filterExpression", "")
    )
    return VectorSnapshot(layer, source, narrowed)


def _rasters(algorithm: Any, values: dict[str, Any], name: str, value: Any, context: Any) -> tuple[Raster, ...]:
    found = []
    for each in value if isinstance(value, list) else [value]:
        layer = algorithm.parameterAsRasterLayer({name: each}, name, context)
        if layer is None:
            raise InputError(algorithm.invalidRasterError({name: each}, name))
        found.append(read_raster(layer))
    return tuple(found)


def _crs(algorithm: Any, values: dict[str, Any], name: str, value: Any, context: Any) -> Optional[str]:
    crs = crs_text(algorithm.parameterAsCrs(values, name, context))
    # A dialog whose CRS is left empty hands over one that is not valid.
    if crs is None and isinstance(value, str) and value != "ProjectCrs":
        raise InputError(f'"{value}" is not a CRS that QGIS knows. Give one such as EPSG:28992.')
    return crs


def _extent(algorithm: Any, values: dict[str, Any], name: str, value: Any, context: Any) -> Any:
    """The bounds of a layer, or else the value as it was given."""
    layer = _layer(value, context)
    return value if layer is None else QgsReferencedRectangle(layer.extent(), layer.crs())


_TAKERS = {"source": _vector, "raster": _rasters, "multilayer": _rasters, "crs": _crs, "extent": _extent}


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
