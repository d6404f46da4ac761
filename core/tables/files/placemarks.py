"""The points of a KML, KMZ or GPX file, as one table with lon and lat.

They are read with expat, because GDAL drops a placemark's data unless it was built with LIBKML, which many are not.
"""

from __future__ import annotations

import zipfile
import zlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Optional
from xml.parsers import expat

import numpy as np

from ...data.layers import Table, folded
from ...runtime import journal
from ...runtime.errors import CancelledError, InputError
from ...runtime.progress import checkpoint
from .text import MOST_BYTES

PLACEMARK_SUFFIXES = (".kml", ".kmz", ".gpx")
_MARKS = ("Placemark", "wpt", "trkpt")
_KML_FIELDS = {"name": "Name", "when": "Date"}


@dataclass
class _Mark:
    kind: str
    line: int
    folder: str
    place: Optional[tuple[str, ...]]
    cells: dict[str, str] = field(default_factory=dict)


class _Collector:
    """Gathers the marks of a document as expat walks through it."""

    def __init__(self) -> None:
        self.marks: list[_Mark] = []
        self._open: list[tuple[str, dict[str, str]]] = []
        self._folders, self._text = [""], [""]
        self._mark: Optional[_Mark] = None
        self.parser = expat.ParserCreate()
        self.parser.StartElementHandler, self.parser.EndElementHandler = self._start, self._end
        self.parser.CharacterDataHandler, self.parser.EntityDeclHandler = self._text.append, self._refuse

    def _refuse(self, *_: object) -> None:
        raise ValueError("it declares entities")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        self._open.append((tag, attributes))
        self._text.clear()
        if tag == "Folder":
            self._folders.append("")
        elif tag in _MARKS:
            checkpoint()
            place = None if tag == "Placemark" else (attributes.get("lon", ""), attributes.get("lat", ""))
            self._mark = _Mark(tag, self.parser.CurrentLineNumber, self._folders[-1], place)
            self.marks.append(self._mark)

    def _end(self, _: str) -> None:
        (tag, attributes), text, mark = self._open.pop(), "".join(self._text).strip(), self._mark
        parent, above = self._open[-1] if self._open else ("", {})
        self._text.clear()
        if tag in _MARKS:
            self._mark = None
        elif tag == "Folder":
            self._folders.pop()
        elif (parent, tag) == ("Folder", "name"):
            self._folders[-1] = text
        elif mark and (parent, tag) == ("Point", "coordinates"):
            mark.place = tuple(text.split(",")[:2])
        elif mark and text:
            stated = above.get("name") if (parent, tag) == ("Data", "value") else attributes.get("name")
            name = stated or (_KML_FIELDS.get(tag) if mark.kind == "Placemark" else tag)
            if name:
                mark.cells[name] = text


def read_placemarks(path: Path, folder: Optional[str] = None) -> Table:
    """The points of every folder, or of the one that is named. Of a GPX file, the waypoints, or else the track."""
    kind, collector = path.suffix[1:].upper(), _Collector()
    try:
        collector.parser.Parse(_content(path), True)
        marks = [mark for mark in collector.marks if mark.kind == "wpt"] or collector.marks
        marks = [mark for mark in marks if not folder or folded(mark.folder) == folded(folder)]
        points = [mark for mark in marks if mark.place]
        xy = np.array([mark.place for mark in points], float).reshape(len(points), 2)
    except (InputError, CancelledError):
        raise
    except (expat.ExpatError, ValueError, LookupError, OSError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f'"{path.name}" is not a {kind} file that can be read ({error}). Save it as CSV.') from error
    if not points:
        where = f' in a folder "{folder}"' if folder else ""
        raise InputError(f'The {kind} file "{path.name}" holds no points{where}. Choose another file or folder.')
    if len(points) < len(marks):
        journal.note(f'Shapes of "{path.name}" other than points were passed over: {len(marks) - len(points):,}.')
    columns = {"lon": xy[:, 0], "lat": xy[:, 1]}
    if len({mark.folder for mark in points}) > 1:
        columns["Folder"] = np.array([mark.folder for mark in points], object)
    for name in dict.fromkeys(name for mark in points for name in mark.cells):
        columns.setdefault(name, np.array([mark.cells.get(name) for mark in points], object))
    return Table(path.name, columns, np.array([mark.line for mark in points]), path)


def _content(path: Path) -> bytes:
    if path.suffix.lower() != ".kmz":
        with path.open("rb") as file:
            content = file.read(min(path.stat().st_size, MOST_BYTES) + 1)
    else:
        with zipfile.ZipFile(path) as archive:
            documents = [each for each in archive.infolist() if each.filename.lower().endswith(".kml")]
            with archive.open(documents[0]) as packed:
                content = packed.read(min(documents[0].file_size, MOST_BYTES) + 1)
    if len(content) > MOST_BYTES:
        raise InputError(f'"{path.name}" has over {MOST_BYTES / 1e6:,.0f} MB, which is the most. Use a GeoPackage.')
    return content
