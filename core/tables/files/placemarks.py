"""The points of a KML or GPX file, which GDAL reads a folder at a time, as one table with lon and lat."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np

from ...data.layers import Table
from ...runtime import journal
from ...runtime.errors import InputError
from ..cells.notation import is_empty
from .assembly import MOST_ROWS, too_many_rows

PLACEMARK_SUFFIXES = (".kml", ".kmz", ".gpx")
_DISPLAY = {"altitudemode", "tessellate", "extrude", "visibility", "draworder", "icon", "snippet", "sym", "lon", "lat"}
_GPX_LINES = ("routes", "tracks", "route_points")
Placemark = tuple[float, float, Mapping[str, object]]
"""A longitude, a latitude and the fields. The two are NaN for a line or a polygon."""


def check_placemarks(path: Path) -> None:
    """GDAL goes by a file's content, and some of its formats point to any address."""
    with path.open("rb") as file:
        start = file.read(2048)
    tag = b"<gpx" if path.suffix.lower() == ".gpx" else b"<kml"
    if not (start.startswith(b"PK") if path.suffix.lower() == ".kmz" else tag in start and b"<OGRVRT" not in start):
        raise unreadable_placemarks(path)


def unreadable_placemarks(path: Path) -> InputError:
    return InputError(f'"{path.name}" is not a {path.suffix[1:].upper()} file that can be read. Save it as CSV.')


def table_from_placemarks(path: Path, folders: Iterable[tuple[str, Iterable[Placemark]]]) -> Table:
    """`folders` are GDAL's layers, each with its name."""
    gpx = path.suffix.lower() == ".gpx"
    found = {name: list(marks) for name, marks in folders if not (gpx and name in _GPX_LINES)}
    if gpx and found.get("waypoints"):
        found = {"waypoints": found["waypoints"]}
    marks = [(name, *mark) for name, each in found.items() for mark in each]
    points = [mark for mark in marks if np.isfinite(mark[1:3]).all()]
    if not points:
        raise InputError(f'The {path.suffix[1:].upper()} file "{path.name}" holds no points. Choose another file.')
    if len(points) > MOST_ROWS:
        raise too_many_rows(path.name)
    if len(points) < len(marks):
        journal.note(
            f'Passed over in "{path.name}": {journal.counted(len(marks) - len(points), "shape")} other than points.'
        )
    columns = {"lon": np.array([mark[1] for mark in points]), "lat": np.array([mark[2] for mark in points])}
    if len({mark[0] for mark in points}) > 1:
        columns["Folder"] = np.array([mark[0] for mark in points], object)
    for name in dict.fromkeys(name for mark in points for name in mark[3]):
        cells = [None if is_empty(mark[3].get(name)) else mark[3][name] for mark in points]
        if name.lower() not in _DISPLAY and not name.startswith("track_") and any(cell is not None for cell in cells):
            columns[name.removeprefix("ogr_")] = np.array(cells, object)
    return Table(path.name, columns, np.arange(1, len(points) + 1), path)
