"""Input files as a user names them. Only local files are opened."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Optional, Union

from ...runtime.errors import InputError
from ...tables.files.placemarks import PLACEMARK_SUFFIXES
from ...tables.files.workbooks import WORKBOOK_SUFFIXES

PathLike = Union[str, os.PathLike[str]]


def local_file(name: PathLike) -> Path:
    """An absolute path, which GDAL cannot take for an address or a connection string."""
    if re.match(r"[a-z][a-z0-9+]+://|/vsi", os.fspath(name), re.IGNORECASE):
        raise InputError(f'"{name}" is not a local file, and only those are opened. Download or unpack it first.')
    path = Path(name).expanduser().absolute()
    if not path.exists():
        raise InputError(f'There is no file "{name}". Check its name and folder.')
    if not path.is_file():
        raise InputError(f'"{name}" is a folder or a device, not a file. Name the file itself.')
    return path


def head_of(path: Path, size: int = 65_536) -> bytes:
    """The first bytes, less any byte order mark and white space."""
    with path.open("rb") as file:
        return file.read(size).removeprefix(b"\xef\xbb\xbf").lstrip()


@dataclass(frozen=True)
class InputFile:
    path: Path
    part: Optional[str] = None
    """The layer or the sheet."""
    encoding: Optional[str] = None
    """The code page of a text file, if the user gives it."""

    @classmethod
    def named(cls, name: PathLike, part: Optional[str] = None, encoding: Optional[str] = None) -> InputFile:
        """Parse `FILE` or `FILE::PART`."""
        file, separator, suffix = os.fspath(name).rpartition("::")
        if separator and not Path(name).exists():
            return cls(local_file(file), suffix, encoding)
        return cls(local_file(name), part, encoding)

    @property
    def kind(self) -> str:
        """`model`, `layer`, `workbook`, `placemarks` or `text`."""
        suffix = self.path.suffix.lower()
        if suffix in WORKBOOK_SUFFIXES:
            return "workbook"
        if suffix in PLACEMARK_SUFFIXES:
            return "placemarks"
        if suffix in (".gpkg", ".shp", ".geojson", ".fgb"):
            return "layer"
        head = head_of(self.path)
        if suffix == ".json" or re.match(rb'\{\s*"', head):
            geojson = re.search(rb'"type"\s*:\s*"Feature|"features"\s*:\s*\[', head)
            return "layer" if geojson and not re.match(rb'\{\s*"format"\s*:\s*\d', head) else "model"
        return "text"
