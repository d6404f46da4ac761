"""Tables, points and polygons from any kind of file. A library is imported only for a file that needs it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Optional

from ...data.layers import PointLayer, PolygonLayer, Table
from ...runtime.errors import InputError
from ...runtime.journal import note
from ...tables.coordinates import locate
from ...tables.files.placemarks import read_placemarks
from ...tables.files.text import read_text_table
from ...tables.values import AS_WRITTEN, ValueOptions
from ..gis import WGS84, StandaloneGis, stated_crs
from .paths import InputFile
from .records import Records


@dataclass(frozen=True)
class CoordinateOptions:
    """Where the rows of a table are. Without `x` and `y` the columns are guessed."""

    x: Optional[str] = None
    y: Optional[str] = None
    crs: Any = None
    reading: ValueOptions = AS_WRITTEN
    shared: bool = False
    """Whether it is meant for several files, so that each takes only what it lacks and can use."""
    encoding: Optional[str] = None

    def of_table(self, table: Table) -> PointLayer:
        named = not self.shared or all(table.find(each) for each in (self.x, self.y) if each)
        located = locate(table, self.x if named else None, self.y if named else None, self.reading)
        return PointLayer(table, located.xy, located.feature, self.table_crs(located.geographic))

    def table_crs(self, lon_lat: bool) -> Optional[str]:
        crs = stated_crs(self.crs)
        if lon_lat and (not self.crs or (self.shared and crs and not StandaloneGis().describe(crs).geographic)):
            return stated_crs(WGS84)
        return crs

    def layer_crs(self, records: Records) -> Optional[str]:
        own, given, gis = records.crs, stated_crs(self.crs), StandaloneGis()
        if own is None or not self.crs or self.shared or (given and gis.same_crs(own, given)):
            return own or given
        instead = gis.describe(given).name if given else "a local plane"
        note(f'"{records.table.name}" is read in {instead}, not in its own {gis.describe(own).name}.')
        return given


def read_records(file: InputFile, geometry: Optional[str] = None) -> Records:
    kind = file.kind
    if kind == "layer":
        from .vectors import read_layer

        return read_layer(file, geometry)
    if kind == "workbook":
        from .sheets import read_sheet

        return Records(read_sheet(file))
    if kind == "placemarks":
        return Records(read_placemarks(file.path, file.part))
    if kind == "model":
        raise InputError(f'"{file.path.name}" is JSON but not GeoJSON. Give a table or a layer here.')
    return Records(read_text_table(file.path, file.encoding, file.part))


def read_points(file: InputFile, placing: CoordinateOptions) -> tuple[PointLayer, Records]:
    return placed(read_records(file, "Point"), placing)


def placed(records: Records, placing: CoordinateOptions) -> tuple[PointLayer, Records]:
    """A layer's geometry comes first, unless coordinate fields are named for that very file."""
    if records.geometry is None or (not placing.shared and (placing.x or placing.y)):
        points = placing.of_table(records.table)
        if records.geometry is not None and points.crs is None:
            points = replace(points, crs=records.crs)
        return points, replace(records, points=points, crs=points.crs, geometry=None)
    from .vectors import points_of

    points = points_of(records, placing.layer_crs(records))
    return points, replace(records, points=points, crs=points.crs)


def read_polygons(file: InputFile, placing: CoordinateOptions, lines: bool = False) -> tuple[PolygonLayer, Records]:
    """With `lines`, the layer may hold those too."""
    if file.kind != "layer":
        wanted = "lines or polygons" if lines else "polygons"
        raise InputError(f'"{file.path.name}" is not a layer of {wanted}. Give a GeoPackage, Shapefile or GeoJSON.')
    from .vectors import polygons_of

    records = read_records(file, "Line|Polygon" if lines else "Polygon")
    polygons = polygons_of(records, placing.layer_crs(records), lines)
    return polygons, replace(records, crs=polygons.crs)
