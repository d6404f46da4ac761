"""A laboratory's file as a table: a workbook's cells through GDAL, and all else through the core."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Optional

from osgeo import gdal, ogr

from ...core.data.layers import Table
from ...core.runtime.errors import InputError
from ...core.tables.files.placemarks import (
    PLACEMARK_SUFFIXES,
    read_placemarks,
)
from ...core.tables.files.text import read_text_table
from ...core.tables.files.workbooks import Sheet, table_from_workbook
from .gdal_errors import checked

_DRIVERS = {".xlsx": "XLSX", ".xlsm": "XLSX", ".xls": "XLS", ".ods": "ODS"}
_STORED_NUMBER = re.compile(r"-?(0|[1-9]\d{0,14})(\.\d*[1-9])?([eE][+-]\d+)?")
"""GDAL hands every cell over as text. This is how a workbook stores a number; 007 and 1.10 were typed as text."""


def read_table(path: Path, sheet: Optional[str] = None, encoding: Optional[str] = None) -> Table:
    if path.suffix.lower() in PLACEMARK_SUFFIXES:
        return read_placemarks(path, sheet)
    driver = _DRIVERS.get(path.suffix.lower())
    if driver is None:
        return read_text_table(path, encoding, sheet)
    with _cell_by_cell(driver), checked(path):
        workbook = gdal.OpenEx(str(path), gdal.OF_VECTOR, [driver]) if path.is_file() else None
        if workbook is None:
            raise InputError(f'"{path}" cannot be read as a workbook. Check its name, or save it as CSV.')
        return table_from_workbook(
            path, [Sheet(each.GetName(), partial(_rows, each)) for each in _layers(workbook)], sheet
        )


def _layers(dataset: gdal.Dataset) -> list[ogr.Layer]:
    return [dataset.GetLayer(index) for index in range(dataset.GetLayerCount())]


@contextmanager
def _cell_by_cell(driver: str) -> Iterator[None]:
    """The core finds the header and the columns' types, so GDAL must not."""
    options = {f"OGR_{driver}_HEADERS": "DISABLE", f"OGR_{driver}_FIELD_TYPES": "STRING"}
    before = {name: gdal.GetThreadLocalConfigOption(name, None) for name in options}
    try:
        for name, value in options.items():
            gdal.SetThreadLocalConfigOption(name, value)
        yield
    finally:
        for name, value in before.items():
            gdal.SetThreadLocalConfigOption(name, value)


def _rows(sheet: ogr.Layer) -> Iterator[list[object]]:
    number = 0
    sheet.ResetReading()
    for row in sheet:
        # Empty rows keep their place, so that messages give the sheet's own row numbers.
        yield from ([] for _ in range(number + 1, row.GetFID()))
        number = row.GetFID()
        cells = (row.GetFieldAsString(index) for index in range(row.GetFieldCount()))
        yield [float(cell) if _STORED_NUMBER.fullmatch(cell) else cell or None for cell in cells]
