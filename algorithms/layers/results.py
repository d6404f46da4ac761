"""The columns that a job returns, as features."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Optional

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsFeature, QgsFields, QgsGeometry, QgsPoint, QgsWkbTypes

from ...core.cartography.shapes import Shapes
from ...core.runtime.arrays import Array
from ...core.tables.cells.notation import text_of
from ..parts.qt import new_field
from .features import Features
from .gis import geometry_of, qgis_crs


@dataclass(frozen=True, eq=False)
class Result:
    columns: Mapping[str, Array]
    features: Sequence[QgsFeature]
    geometry_type: Any
    crs: QgsCoordinateReferenceSystem
    original: Optional[Features] = None
    """The input whose fields come before the columns."""

    @classmethod
    def beside(cls, original: Features, columns: Mapping[str, Array]) -> Result:
        """The columns may have several rows for each feature, as for each of its dates."""
        copies = len(next(iter(columns.values()), original.items)) // max(len(original.items), 1)
        if copies > 1:
            rows = np.repeat(np.arange(len(original.items)), copies)
            items = [QgsFeature(original.items[row]) for row in rows.tolist()]
            # A GeoPackage takes this field for its key, which no two rows may share.
            key = original.source.fields().lookupField("fid")
            for number, item in enumerate(items if key >= 0 else (), 1):
                item.setAttribute(key, number)
            original = replace(original, items=items, rows=original.rows[rows])
        return cls(columns, original.items, original.source.wkbType(), original.source.sourceCrs(), original)

    @classmethod
    def points(cls, columns: Mapping[str, Array], crs: Optional[str], axes: Sequence[str] = ("x", "y")) -> Result:
        features = [QgsFeature() for _ in columns[axes[0]]]
        for feature, x, y in zip(features, *(columns[axis].tolist() for axis in axes)):
            feature.setGeometry(QgsGeometry(QgsPoint(x, y)))
        return cls(columns, features, QgsWkbTypes.Type.Point, qgis_crs(crs))

    @classmethod
    def table(cls, columns: Mapping[str, Array]) -> Result:
        features = [QgsFeature() for _ in next(iter(columns.values()))]
        return cls(columns, features, QgsWkbTypes.Type.NoGeometry, qgis_crs(None))

    @classmethod
    def shapes(cls, shapes: Shapes) -> Result:
        features = [QgsFeature() for _ in shapes.features]
        for feature, wkb in zip(features, shapes.wkb()):
            feature.setGeometry(geometry_of(wkb))
        return cls(shapes.columns, features, QgsWkbTypes.parseType(shapes.kind), qgis_crs(shapes.crs))

    def all_columns(self) -> dict[str, Array]:
        return {**(self.original.table().columns if self.original else {}), **self.columns}

    def fields(self) -> QgsFields:
        fields = QgsFields(self.original.source.fields()) if self.original else QgsFields()
        for name, column in self.columns.items():
            fields.append(new_field(name, {"f": float, "i": int}.get(column.dtype.kind, str)))
        return fields

    def rows(self) -> Iterator[QgsFeature]:
        for feature, *cells in zip(self.features, *map(_attributes, self.columns.values())):
            row = QgsFeature(feature)
            row.setAttributes([*feature.attributes(), *cells])
            yield row


def _attributes(column: Array) -> list[Any]:
    if column.dtype.kind in "fi":
        return [number if math.isfinite(number) else None for number in column.tolist()]
    return [text_of(cell) or None for cell in column]
