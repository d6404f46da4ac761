"""Write rows as CSV or as a GeoPackage."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Optional

import numpy as np

from ...cartography.shapes import Shapes
from ...cartography.styles import Style
from ...data.layers import PointLayer, Table
from ...jobs.outputs.drawing import save_style
from ...jobs.outputs.staging import Staging
from ...jobs.predicting import beside
from ...runtime.arrays import Array
from ...runtime.errors import InputError
from ...tables.files.text import write_csv
from .records import Records


class TableOutput:
    """Made before the work starts, so that a destination that will not do is refused at once."""

    def __init__(self, destination: Path, staging: Staging) -> None:
        if destination.suffix.lower() not in (".csv", ".gpkg"):
            raise InputError(f'The output "{destination}" must be a CSV file or a GeoPackage: end it in .csv or .gpkg.')
        self._destination, self._draft, self._staging = destination, staging.stage(destination), staging
        self._is_shared()

    def _is_shared(self) -> bool:
        """Whether the destination is a GeoPackage with other layers. Another program may add some during the run."""
        if self.is_csv:
            return False
        from .geopackage import is_shared

        return is_shared(self._destination)

    @property
    def is_csv(self) -> bool:
        return self._destination.suffix.lower() == ".csv"

    def write(self, records: Records, added: Mapping[str, Array]) -> None:
        """The rows as they came, with new columns at the end."""
        columns = dict(records.table.columns)
        if self.is_csv:
            write_csv(self._draft, {**columns, **beside([*columns, *added], _geometry_columns(records)), **added})
        elif self._is_shared():
            from .geopackage import add_layer

            add_layer(self._draft, self._destination, records, {**columns, **added})
        else:
            from .geopackage import write_geopackage

            write_geopackage(self._draft, self._destination.stem, records, {**columns, **added})

    def write_points(self, columns: Mapping[str, Array], xy: Array, crs: Optional[str]) -> None:
        """New points, whose coordinates are among the columns."""
        table = Table(self._destination.name, columns, np.arange(1, len(xy) + 1))
        self.write(Records(table, crs, points=PointLayer(table, xy, np.arange(len(xy)), crs)), {})

    def write_shapes(self, shapes: Shapes) -> None:
        table = Table(self._destination.name, shapes.columns, np.arange(1, len(shapes.features) + 1))
        self.write(Records(table, shapes.crs, np.array(shapes.wkb(), object), shapes.kind), {})

    def save_style(self, style: Style) -> None:
        """Save a style beside a GeoPackage, unless that holds other layers, to which QGIS would apply it too."""
        if not self.is_csv and not self._is_shared():
            save_style(style, self._destination, self._staging)


def _geometry_columns(records: Records) -> dict[str, Array]:
    """A layer's geometry for a CSV file: x and y for plain points, else WKT."""
    table, points = records.table, records.points
    if records.geometry is None:
        return {}
    if points is None or records.geometry_type != "Point" or len(np.unique(points.feature)) < len(points.feature):
        from .vectors import geometry_texts

        return {"wkt": geometry_texts(records)}
    xy = np.full((len(table), 2), np.nan)
    xy[points.feature] = points.xy
    columns = {"x": xy[:, 0], "y": xy[:, 1]}
    own = [table.columns.get(table.find(name) or "", np.empty(0)) for name in columns]
    there = all(old.dtype.kind in "fi" and np.array_equal(old, new, equal_nan=True) for old, new in zip(own, xy.T))
    return {} if there else columns
