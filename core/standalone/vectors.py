"""GeoPackage, Shapefile, GeoJSON and FlatGeobuf layers, through pyogrio and shapely."""

from __future__ import annotations

import errno
import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Optional

import numpy as np
import pyogrio
import shapely

from ..data.assembly import MOST_ROWS, too_many_rows
from ..data.layers import PointLayer, PolygonLayer, Table, folded
from ..data.notation import text_of
from ..data.tables import MOST_BYTES
from ..runtime.arrays import Array
from ..runtime.errors import InputError
from ..runtime.journal import listed, note
from .gis import stated_crs
from .paths import InputFile, head_of
from .records import Records

_SIGNATURES = re.compile(rb'SQLite format|\0\0\x27\x0a|fgb|\{(?!.*"gdal_streamed_alg")', re.DOTALL)
"""GDAL goes by a file's content, and some of its formats point to any address."""
_LINKED_CRS = re.compile(rb'"crs"\s*:\s*\{.{0,400}?"type"\s*:\s*"(link|url)"', re.DOTALL | re.IGNORECASE)
_GDAL_ERRORS = (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError)


@contextmanager
def _quietly() -> Iterator[None]:
    """pyogrio warns of what needs no action here, such as M values that it drops."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


def read_layer(file: InputFile, kind: Optional[str]) -> Records:
    """Of several layers, the one that is named, or else the only one with `kind` of geometry."""
    path, head = file.path, head_of(file.path)
    unreadable = f'"{path.name}" is not a layer that can be read. Save it again as a GeoPackage.'
    if not _SIGNATURES.match(head) or (head.startswith(b"{") and _LINKED_CRS.search(head)):
        raise InputError(unreadable)
    if head.startswith(b"{") and path.stat().st_size > MOST_BYTES:
        raise InputError(f'"{path.name}" has over {MOST_BYTES / 1e6:,.0f} MB, the most for GeoJSON. Use a GeoPackage.')
    try:
        with _quietly():
            layer = _chosen(file, kind)
            if pyogrio.read_info(path, layer=layer)["features"] > MOST_ROWS:
                raise too_many_rows(path.name)
            meta, _, geometry, values = pyogrio.raw.read(path, layer=layer)
    except (*_GDAL_ERRORS, UnicodeDecodeError) as error:
        raise InputError(unreadable) from error
    count = len(geometry) if geometry is not None else max(map(len, values), default=0)
    columns = {name: _column(each) for name, each in zip(meta["fields"], values)}
    table = Table(path.name, columns, np.arange(1, count + 1), path)
    types = dict(zip(meta["fields"], meta["dtypes"]))
    return Records(table, stated_crs(meta["crs"]), geometry, meta["geometry_type"] or "Point", types)


def _chosen(file: InputFile, kind: Optional[str]) -> str:
    layers = dict(pyogrio.list_layers(file.path).tolist())
    name, names = file.path.name, listed(layers, 30) or "none"
    if file.part is not None:
        for layer in sorted(layers, key=lambda each: each != file.part):
            if folded(layer) == folded(file.part):
                return str(layer)
        raise InputError(f'"{name}" has no layer "{file.part}". Its layers are: {names}.')
    if len(layers) == 1:
        return str(*layers)
    fitting = [layer for layer, held in layers.items() if kind and kind in (held or "")]
    if len(fitting) != 1:
        raise InputError(f'"{name}" has these layers: {names}. Name one, as in {name}::{next(iter(layers), "NAME")}.')
    note(f'Of the layers of "{name}", only "{fitting[0]}" has the right kind of geometry, so it is read.')
    return str(fitting[0])


def _column(values: Array) -> Array:
    if values.dtype == np.float32:
        # The digits that the user sees: 0.8 is not 0.800000011920929.
        return values.astype(str).astype(float)
    return values.astype(object) if values.dtype.kind == "M" else values


def _shapes(records: Records, kind: str) -> tuple[Array, Array]:
    """Every single point or polygon, and the row of each."""
    name = records.table.name
    if records.geometry is None:
        raise InputError(f'"{name}" has no geometry. Give a layer of {kind.lower()}s.')
    try:
        shapes = shapely.from_wkb(records.geometry)
    except (shapely.errors.ShapelyError, NotImplementedError) as error:
        raise InputError(f'"{name}" holds a broken geometry ({error}). Repair or remove it.') from error
    rows = np.arange(len(shapes))
    while (shapely.get_type_id(shapes) >= shapely.GeometryType.MULTIPOINT).any():
        shapes, index = shapely.get_parts(shapes, return_index=True)
        rows = rows[index]
    present = ~(shapely.is_missing(shapes) | shapely.is_empty(shapes))
    shapes, rows = shapes[present], rows[present]
    wrong = np.flatnonzero(shapely.get_type_id(shapes) != shapely.GeometryType[kind.upper()])
    if len(wrong):
        remedy = "Take the centroids first, or choose another layer." if kind == "Point" else "Choose another layer."
        raise InputError(
            f'Feature {rows[wrong[0]] + 1} of "{name}" is a {shapes[wrong[0]].geom_type}, and {kind.lower()}s are '
            f"needed. {remedy}"
        )
    return shapes, rows


def points_of(records: Records, crs: Optional[str]) -> PointLayer:
    shapes, rows = _shapes(records, "Point")
    xy = shapely.get_coordinates(shapes)
    finite = np.isfinite(xy).all(axis=1)
    return PointLayer(records.table, xy[finite], rows[finite], crs)


def polygons_of(records: Records, crs: Optional[str]) -> PolygonLayer:
    features: list[list[Array]] = [[] for _ in range(len(records.table))]
    for polygon, row in zip(*_shapes(records, "Polygon")):
        features[row] += [shapely.get_coordinates(ring) for ring in shapely.get_rings(polygon)]
    return PolygonLayer(records.table.name, tuple(map(tuple, features)), crs, records.table.path)


def geometry_texts(records: Records) -> Array:
    return np.asarray(shapely.to_wkt(shapely.from_wkb(records.geometry), rounding_precision=-1))


def write_geopackage(path: Path, layer: str, records: Records, columns: Mapping[str, Array]) -> None:
    geometry, kind = records.geometry, records.geometry_type
    if geometry is None and records.points is not None:
        geometry, kind = _point_geometry(records.points)
    elif geometry is not None and (shapely.get_type_id(shapely.from_wkb(geometry)) > 3).any() and "Multi" not in kind:
        kind = "Unknown"  # A Shapefile mixes single and multiple parts under one type.
    names = _distinct([*columns, "fid", "geom"])
    typed = [_typed(values, records.types.get(name)) for name, values in columns.items()]
    try:
        with _quietly():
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
                layer_options={"FID": names[-2], "GEOMETRY_NAME": names[-1]},
            )
            whole = pyogrio.read_info(path, force_feature_count=True)["features"] == len(records.table)
    except _GDAL_ERRORS as error:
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
