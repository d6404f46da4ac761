"""GeoPackage, Shapefile, GeoJSON and FlatGeobuf layers in, through pyogrio and shapely."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Optional

import numpy as np
import pyogrio
import shapely

from ...data.layers import PointLayer, PolygonLayer, Table, folded
from ...runtime.arrays import Array
from ...runtime.errors import InputError
from ...runtime.journal import listed, note
from ...tables.files.assembly import MOST_ROWS, too_many_rows
from ...tables.files.text import MOST_BYTES
from ..gis import stated_crs
from .paths import InputFile, head_of
from .records import Records

_SIGNATURES = re.compile(rb'SQLite format|\0\0\x27\x0a|fgb|\{(?!.*"gdal_streamed_alg")', re.DOTALL)
"""GDAL goes by a file's content, and some of its formats point to any address."""
_LINKED_CRS = re.compile(rb'"crs"\s*:\s*\{.{0,400}?"type"\s*:\s*"(link|url)"', re.DOTALL | re.IGNORECASE)
GDAL_ERRORS = (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError)


@contextmanager
def quietly() -> Iterator[None]:
    """pyogrio warns of what needs no action here, such as M values that it drops."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


def check_spelling(path: Path) -> None:
    """pyogrio reads a path as a URL, and would open b.gpkg for a!b.gpkg."""
    if pyogrio.util.vsi_path(str(path)) != str(path):
        raise InputError(f'The path of a layer cannot hold "!" or ";", as "{path}" does. Rename or move it.')


def read_layer(file: InputFile, kind: Optional[str]) -> Records:
    """Of several layers, the one that is named, or else the only one with `kind` of geometry."""
    path, head = file.path, head_of(file.path)
    check_spelling(path)
    unreadable = f'"{path.name}" is not a layer that can be read. Save it again as a GeoPackage.'
    if not _SIGNATURES.match(head) or (head.startswith(b"{") and _LINKED_CRS.search(head)):
        raise InputError(unreadable)
    if path.suffix.lower() == ".shp" and not any(path.with_suffix(each).exists() for each in (".shx", ".SHX")):
        raise InputError(f'"{path.name}" lacks its .shx file. Copy all the files of the Shapefile into one folder.')
    if head.startswith(b"{") and path.stat().st_size > MOST_BYTES:
        raise InputError(f'"{path.name}" has over {MOST_BYTES / 1e6:,.0f} MB, the most for GeoJSON. Use a GeoPackage.')
    try:
        with quietly():
            layer = _chosen(file, kind)
            if pyogrio.read_info(path, layer=layer)["features"] > MOST_ROWS:
                raise too_many_rows(path.name)
            meta, _, geometry, values = pyogrio.raw.read(path, layer=layer)
    except (*GDAL_ERRORS, UnicodeDecodeError) as error:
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
    fitting = [layer for layer, held in layers.items() if kind and re.search(kind, held or "")]
    if len(fitting) != 1:
        raise InputError(f'"{name}" has these layers: {names}. Name one, as in {name}::{next(iter(layers), "NAME")}.')
    note(f'Of the layers of "{name}", only "{fitting[0]}" has the right kind of geometry, so it is read.')
    return str(fitting[0])


def _column(values: Array) -> Array:
    if values.dtype == np.float32:
        # The digits that the user sees: 0.8 is not 0.800000011920929.
        return values.astype(str).astype(float)
    return values.astype(object) if values.dtype.kind == "M" else values


def _shapes(records: Records, *kinds: str) -> tuple[Array, Array]:
    """Every single point, line or polygon, and the row of each."""
    name, wanted = records.table.name, " or ".join(f"{kind.lower().removesuffix('string')}s" for kind in kinds)
    if records.geometry is None:
        raise InputError(f'"{name}" has no geometry. Give a layer of {wanted}.')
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
    wrong = np.flatnonzero(
        ~np.isin(shapely.get_type_id(shapes), [shapely.GeometryType[kind.upper()] for kind in kinds])
    )
    if len(wrong):
        remedy = "Take the centroids first, or choose another layer." if "Point" in kinds else "Choose another layer."
        raise InputError(
            f'Feature {rows[wrong[0]] + 1} of "{name}" is a {shapes[wrong[0]].geom_type}, and {wanted} are '
            f"needed. {remedy}"
        )
    return shapes, rows


def points_of(records: Records, crs: Optional[str]) -> PointLayer:
    shapes, rows = _shapes(records, "Point")
    xy = shapely.get_coordinates(shapes)
    finite = np.isfinite(xy).all(axis=1)
    return PointLayer(records.table, xy[finite], rows[finite], crs)


def polygons_of(records: Records, crs: Optional[str], lines: bool = False) -> PolygonLayer:
    """With `lines`, the layer may hold those too."""
    table = records.table
    rings: list[tuple[Array, ...]] = [()] * len(table)
    strings = rings * lines
    for shape, row in zip(*_shapes(records, *["LineString"] * lines, "Polygon")):
        if shape.geom_type == "Polygon":
            rings[row] += tuple(shapely.get_coordinates(ring) for ring in shapely.get_rings(shape))
        else:
            strings[row] += (shapely.get_coordinates(shape),)
    return PolygonLayer(table.name, tuple(rings), crs, table.path, tuple(strings))


def geometry_texts(records: Records) -> Array:
    return np.asarray(shapely.to_wkt(shapely.from_wkb(records.geometry), rounding_precision=-1))
