"""Write rows as a layer of a GeoPackage, which keeps whatever else it holds."""

from __future__ import annotations

import errno
import shutil
import sqlite3
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from typing import Optional

import numpy as np
import pyogrio
import shapely

from ...data.layers import PointLayer
from ...jobs.outputs.staging import sidecars
from ...runtime.arrays import Array
from ...runtime.errors import InputError
from ...tables.cells.notation import text_of
from .paths import head_of
from .records import Records
from .vectors import GDAL_ERRORS, check_spelling, quietly

_OWN_TABLES = ("gpkg_", "rtree_", "sqlite_")
"""The prefixes of the tables that describe and index the layers."""


def is_shared(path: Path) -> bool:
    """Whether a destination holds more than the layer of its own name. One that cannot take a layer is refused."""
    check_spelling(path.resolve())
    if path.with_name(f"{path.name}-wal").exists():
        raise InputError(f'"{path}" is open in another program. Close it there, or choose another output.')
    if not (path.exists() and head_of(path).startswith(b"SQLite format")):
        return False
    try:
        tables = _tables(path)
    except sqlite3.Error as error:
        raise InputError(f'"{path}" cannot be read ({error}), so it is not changed. Choose another output.') from error
    others = _others(tables, path.stem)
    if others and "gpkg_contents" not in tables:
        raise InputError(f'"{path}" is a database, but no GeoPackage, so it is not changed. Choose another output.')
    return bool(others)


def add_layer(draft: Path, path: Path, records: Records, columns: Mapping[str, Array]) -> None:
    """Write the draft as a copy of the GeoPackage at `path`, with the layer of that file's name added or replaced."""
    try:
        with closing(sqlite3.connect(path)) as source, closing(sqlite3.connect(draft)) as copy:
            source.backup(copy)
        others = _others(_tables(draft), path.stem)
        write_geopackage(draft, path.stem, records, columns)
        # Where pyogrio cannot open a file, it starts a new one.
        if not others <= _tables(draft):
            raise InputError(f'"{path}" cannot take a layer and keep its others. Choose another output.')
    except sqlite3.Error as error:
        raise OSError(errno.EIO, f"the GeoPackage could not be copied ({error})", str(path.parent)) from error
    for kept, beside in zip(sidecars(path.resolve()), sidecars(draft)):
        if kept.exists():
            shutil.copyfile(kept, beside)


def _tables(path: Path) -> set[str]:
    """Ask SQLite, because GDAL's list of layers leaves out rasters and saved projects."""
    with closing(sqlite3.connect(path)) as database:
        rows = database.execute("SELECT name FROM sqlite_master WHERE type IN ('table', 'view')")
        return {name.lower() for (name,) in rows}


def _others(tables: set[str], layer: str) -> set[str]:
    return {name for name in tables if name != layer.lower() and not name.startswith(_OWN_TABLES)}


def write_geopackage(path: Path, layer: str, records: Records, columns: Mapping[str, Array]) -> None:
    geometry, kind = records.geometry, records.geometry_type
    if geometry is None and records.points is not None:
        geometry, kind = _point_geometry(records.points)
    elif geometry is not None and (shapely.get_type_id(shapely.from_wkb(geometry)) > 3).any() and "Multi" not in kind:
        kind = "Unknown"  # A Shapefile mixes single and multiple parts under one type.
    names = _distinct([*columns, "fid", "geom"])
    typed = [_typed(values, records.types.get(name)) for name, values in columns.items()]
    try:
        with quietly():
            pyogrio.raw.write(
                path,
                geometry,
                [values for values, _ in typed],
                names[:-2],
                field_mask=[gaps for _, gaps in typed],
                layer=layer,
                driver="GPKG",
                geometry_type=kind,
                crs=records.crs,
                promote_to_multi=False,
                dataset_options={"VERSION": "1.2"},
                layer_options={"FID": names[-2], "GEOMETRY_NAME": names[-1], "OVERWRITE": "YES"},
            )
            whole = pyogrio.read_info(path, layer=layer, force_feature_count=True)["features"] == len(records.table)
    except GDAL_ERRORS as error:
        raise OSError(errno.EIO, f"the GeoPackage could not be finished ({error})", str(path.parent)) from error
    finally:
        path.with_name(f"{path.name}-journal").unlink(missing_ok=True)
    if not whole:
        raise OSError(errno.EIO, "the GeoPackage did not reach the disk whole", str(path.parent))


def _point_geometry(points: PointLayer) -> tuple[Array, str]:
    shapes, kind = np.full(len(points.table), None, object), "Point"
    if len(np.unique(points.feature)) < len(points.feature):
        shapely.multipoints(points.xy, indices=points.feature, out=shapes)
        kind = "MultiPoint"
    else:
        shapes[points.feature] = shapely.points(points.xy)
    return shapely.to_wkb(shapes), kind


def _distinct(names: list[str]) -> list[str]:
    """A GeoPackage takes no two columns whose names differ only in case."""
    taken: dict[str, str] = {}
    for name in names:
        while name.casefold() in taken:
            name += "_"
        taken[name.casefold()] = name
    return list(taken.values())


def _typed(values: Array, declared: Optional[str]) -> tuple[Array, Optional[Array]]:
    """A column in the type that its layer declared, and which cells are NULL."""
    if declared and declared.startswith("datetime64"):
        return values.astype(declared), None
    if declared and declared.startswith(("int", "bool")) and values.dtype.kind == "f":
        return np.nan_to_num(values).astype(declared), np.isnan(values)
    if values.dtype.kind != "O":
        return values, None
    return np.array([text_of(cell) or None for cell in values], object), None
