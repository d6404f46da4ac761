"""The features of a vector layer as the core's tables, points and polygons."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Optional

import numpy as np
from qgis.core import QgsFeature, QgsGeometry, QgsPoint, QgsWkbTypes

from ...core.data.layers import PointLayer, PolygonLayer, Table
from ...core.runtime.arrays import Array
from ...core.runtime.errors import InputError
from ...core.runtime.journal import listed, note
from ...core.runtime.progress import checkpoint
from ...core.tables.coordinates import locate
from ...core.tables.files.assembly import MOST_ROWS, too_many_rows
from ...core.tables.values import AS_WRITTEN, ValueOptions
from ..parts.qt import plain
from .gis import WGS84, crs_text
from .snapshots import VectorSnapshot

_BETWEEN_CHECKS = 2000


@dataclass(frozen=True, eq=False)
class Features:
    """Those that pass the layer's filter and, if that is asked for, are selected."""

    source: VectorSnapshot
    path: Optional[Path]
    items: Sequence[QgsFeature]
    rows: Array
    """The number of each in the layer's attribute table, which counts from 1 whatever the features' ids are."""

    @classmethod
    def read(cls, source: VectorSnapshot) -> Features:
        if source.count > MOST_ROWS:
            raise too_many_rows(source.name)
        items = []
        for feature in source.features():
            items.append(feature)
            if len(items) % _BETWEEN_CHECKS == 1:
                checkpoint()
        # A selection comes in no fixed order.
        items.sort(key=QgsFeature.id)
        rows = np.arange(1, len(items) + 1)
        if source.filter:
            note(f'The layer "{source.name}" is filtered by: {source.filter}')
        if source.narrowed:
            ids = np.sort(np.array(source.layer_ids(), np.int64))
            rows = 1 + np.searchsorted(ids, np.array([each.id() for each in items], np.int64))
            share = f"{len(rows):,} of {len(ids):,} features"
            note(f'A selection of "{source.name}" is used: {share} (rows {listed(rows, 40)}).')
        return cls(source, source.address.path, items, rows)

    @property
    def name(self) -> str:
        return self.source.name

    def table(self) -> Table:
        columns = {}
        for index, field in enumerate(self.source.fields()):
            checkpoint()
            columns[field.name()] = _column([feature[index] for feature in self.items], field.isNumeric())
        return Table(self.name, columns, self.rows, self.path)

    def points(self, reading: ValueOptions = AS_WRITTEN) -> PointLayer:
        """A table without geometry is placed by its coordinate columns."""
        if self.source.wkbType() == QgsWkbTypes.Type.NoGeometry:
            table = self.table()
            located = locate(table, None, None, reading)
            crs = crs_text(self.source.sourceCrs()) or (WGS84 if located.geographic else None)
            return PointLayer(table, located.xy, located.feature, crs)
        found = []
        for row, feature in enumerate(self.items):
            if row % _BETWEEN_CHECKS == 0:
                checkpoint()
            found += [(row, *point) for point in self._points_of(feature.geometry())]
        points = np.array(found).reshape(-1, 3)
        points = points[np.isfinite(points).all(axis=1)]
        return PointLayer(self.table(), points[:, 1:].copy(), points[:, 0].astype(int), self._crs)

    def polygons(self) -> PolygonLayer:
        rings = tuple(self._rings_of(feature.geometry()) for feature in self.items)
        return PolygonLayer(self.name, rings, self._crs, self.path)

    def barriers(self) -> PolygonLayer:
        """Read polygons and lines alike."""
        shapes = [feature.geometry() for feature in self.items]
        lines = tuple(map(_lines_of, shapes))
        rings = tuple(() if own else self._rings_of(shape, "lines or polygons") for shape, own in zip(shapes, lines))
        return PolygonLayer(self.name, rings, self._crs, self.path, lines)

    @property
    def _crs(self) -> Optional[str]:
        return crs_text(self.source.sourceCrs())

    def _points_of(self, geometry: QgsGeometry) -> list[tuple[float, float]]:
        shape = geometry.constGet()
        if isinstance(shape, QgsPoint):
            return [(shape.x(), shape.y())]
        if geometry.isEmpty():
            return []
        if geometry.type() != QgsWkbTypes.GeometryType.PointGeometry:
            raise InputError(f'"{self.name}" holds lines or polygons, and points are needed. Use their centroids.')
        return [(point.x(), point.y()) for point in geometry.vertices()]

    def _rings_of(self, geometry: QgsGeometry, wanted: str = "polygons") -> tuple[Array, ...]:
        checkpoint()
        if geometry.isEmpty():
            return ()
        geometry.convertToStraightSegment()
        parts = [each for each in geometry.asGeometryCollection() if not each.isEmpty()]
        polygons = [each for each in parts if each.type() == QgsWkbTypes.GeometryType.PolygonGeometry]
        if not polygons:
            raise InputError(f'"{self.name}" holds points or lines, and {wanted} are needed. Choose another layer.')
        rings = (ring for each in polygons for ring in each.asPolygon())
        return tuple(np.array([(point.x(), point.y()) for point in ring]) for ring in rings if ring)


def _lines_of(geometry: QgsGeometry) -> tuple[Array, ...]:
    if geometry.isEmpty():
        return ()
    geometry.convertToStraightSegment()
    parts = [each for each in geometry.asGeometryCollection() if not each.isEmpty()]
    lines = [each for each in parts if each.type() == QgsWkbTypes.GeometryType.LineGeometry]
    return tuple(np.array([(point.x(), point.y()) for point in each.asPolyline()]) for each in lines)


def _column(cells: list[Any], numeric: bool) -> Array:
    if numeric:
        return np.array([cell if isinstance(cell, (float, int)) else np.nan for cell in cells], float)
    return _objects([cell if isinstance(cell, str) else plain(cell) for cell in cells])


def _objects(cells: list[Any]) -> Array:
    """One by one, because NumPy would make a second axis of a field that holds lists."""
    column = np.empty(len(cells), object)
    for row, cell in enumerate(cells):
        column[row] = cell
    return column
