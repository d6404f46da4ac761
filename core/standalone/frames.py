"""Point layers from what a Python caller holds: arrays, a DataFrame, a mapping of columns or a file's name."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, Optional

import numpy as np

from ..data.layers import PointLayer, PolygonLayer, Table
from ..jobs.inputs.barriers import BarrierInputs
from ..runtime.arrays import Array
from ..runtime.errors import InputError
from .files.paths import InputFile
from .files.reading import CoordinateOptions, placed, read_points, read_polygons
from .files.records import Records
from .gis import stated_crs


def is_file(source: Any) -> bool:
    return isinstance(source, (str, os.PathLike))


def is_table(source: Any) -> bool:
    return is_file(source) or isinstance(source, Mapping) or hasattr(source, "columns")


def layer_of(source: Any, name: str, placing: CoordinateOptions) -> PointLayer:
    """Messages count its rows from 1."""
    if is_file(source):
        return read_points(InputFile.named(source, encoding=placing.encoding), placing)[0]
    if hasattr(source, "to_wkb") and hasattr(source, "to_frame"):  # A GeoSeries.
        source = source.to_frame()
    if not is_table(source):
        return _of_coordinates(source, name, placing)
    keys = list(source if isinstance(source, Mapping) else source.columns)
    shapes = source.geometry if hasattr(source, "to_wkb") else None
    columns = {str(key): source[key] for key in keys if shapes is None or key != shapes.name}
    count = len(np.atleast_1d(source[keys[0]])) if keys else 0
    table = with_columns(Table(name, {}, np.arange(1, count + 1)), columns)
    if shapes is None:
        return placing.of_table(table)
    return placed(Records(table, stated_crs(source.crs), np.asarray(shapes.to_wkb())), placing)[0]


def _of_coordinates(source: Any, name: str, placing: CoordinateOptions) -> PointLayer:
    try:
        xy: Array = np.atleast_2d(np.ma.filled(np.ma.asarray(source, float), np.nan))
    except (TypeError, ValueError) as error:
        raise InputError(f"The {name} must be a table, or an (n, 2) array of numbers: x and y.") from error
    if xy.ndim != 2 or xy.shape[1] != 2:
        raise InputError(f"The coordinates of the {name} have the shape {xy.shape}; give (n, 2), a row for each site.")
    feature = np.flatnonzero(np.isfinite(xy).all(axis=1))
    table = Table(name, {"x": xy[:, 0], "y": xy[:, 1]}, np.arange(1, len(xy) + 1))
    return PointLayer(table, xy[feature], feature, placing.table_crs(lon_lat=False))


def with_columns(table: Table, columns: Mapping[str, Any]) -> Table:
    added = {name: _column(values) for name, values in columns.items()}
    for name, column in added.items():
        if column.shape != (len(table),):
            raise InputError(
                f'"{name}" has the shape {column.shape}, and "{table.name}" has {len(table):,} rows. '
                "Give one value for each row, under a name of its own."
            )
    return replace(table, columns={**table.columns, **added})


def _column(values: Any) -> Array:
    """Floats with NaN, or objects with None, for whatever NumPy and pandas count as missing."""
    typed = hasattr(values, "dtype")
    column = np.asarray(values) if typed else np.array(values, object)
    gaps = np.asarray(values.isna()) if hasattr(values, "isna") else np.ma.getmask(values)
    if column.dtype.kind in "fiub":
        # Through text, a float32 of 0.8 stays 0.8.
        return np.where(gaps, np.nan, (column.astype(str) if column.dtype == np.float32 else column).astype(float))
    cells = column.astype("datetime64[s]") if column.dtype.kind == "M" else column
    return np.where(gaps, np.array(None), cells.astype(object))


def barriers_from(within: Any, around: Any, placing: CoordinateOptions) -> BarrierInputs:
    """Each is None, a file, a GeoDataFrame, or one or more shapely geometries in the CRS of `placing`."""
    return BarrierInputs(_outlines_of(within, "within", placing), _outlines_of(around, "barriers", placing))


def _outlines_of(source: Any, name: str, placing: CoordinateOptions) -> Optional[PolygonLayer]:
    if source is None:
        return None
    lines = name == "barriers"
    if is_file(source):
        return read_polygons(InputFile.named(source), placing, lines)[0]
    from .files.vectors import polygons_of

    shapes = getattr(source, "geometry", source)
    shapes = [shapes] if hasattr(shapes, "wkb") or not isinstance(shapes, Iterable) else list(shapes)
    if not all(each is None or hasattr(each, "wkb") for each in shapes):
        raise InputError(f'"{name}" must be a file, a GeoDataFrame or shapely geometries.')
    geometry = np.array([None if each is None else each.wkb for each in shapes], object)
    records = Records(
        Table(name, {}, np.arange(1, len(shapes) + 1)), stated_crs(getattr(source, "crs", None)), geometry
    )
    return polygons_of(records, placing.layer_crs(records), lines)
