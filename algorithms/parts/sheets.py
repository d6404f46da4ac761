"""A laboratory's file as a table: delimited text through the core, a workbook's cells through GDAL."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Optional

from osgeo import gdal, ogr

from ...core.data.layers import Table, folded
from ...core.runtime.errors import InputError
from ...core.runtime.journal import listed, note
from ...core.tables.files.text import read_text_table, table_from_cells
from .gdal_errors import checked

_DRIVERS = {".xlsx": "XLSX", ".xlsm": "XLSX", ".xls": "XLS", ".ods": "ODS"}
_STORED_NUMBER = re.compile(r"-?(0|[1-9]\d{0,14})(\.\d*[1-9])?([eE][+-]\d+)?")
"""GDAL hands every cell over as text. This is how a workbook stores a number; 007 and 1.10 were typed as text."""


def read_table(path: Path, sheet: Optional[str] = None) -> Table:
    driver = _DRIVERS.get(path.suffix.lower())
    if driver is None:
        if sheet:
            raise InputError(f'"{path.name}" is not a workbook, so it has no sheet "{sheet}". Leave the sheet empty.')
        return read_text_table(path)
    with _cell_by_cell(driver), checked(path):
        workbook = gdal.OpenEx(str(path), gdal.OF_VECTOR, [driver]) if path.is_file() else None
        if workbook is None:
            raise InputError(f'"{path}" cannot be read as a workbook. Check its name, or save it as CSV.')
        sheets = [workbook.GetLayer(index) for index in range(workbook.GetLayerCount())]
        return table_from_cells(path.name, _rows(_chosen(sheets, sheet, path.name)), path)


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


def _chosen(sheets: list[ogr.Layer], name: Optional[str], workbook: str) -> ogr.Layer:
    names = listed((each.GetName() for each in sheets), 30) or "none"
    matches = [each for each in sheets if not name or folded(each.GetName()) == folded(name)]
    if not matches:
        raise InputError(f'"{workbook}" has no sheet "{name or "with cells"}". Its sheets are: {names}.')
    # A cover sheet has labels and their values; samples take three columns at least.
    tables = (each for each in matches if min(each.GetFeatureCount(), each.GetLayerDefn().GetFieldCount()) >= 3)
    sheet = next(tables, matches[0])
    if len(matches) > 1:
        note(f'The sheet "{sheet.GetName()}" of "{workbook}" is read. Its sheets are: {names}.')
    return sheet


def _rows(sheet: ogr.Layer) -> Iterator[list[object]]:
    number = 0
    for row in sheet:
        # Empty rows keep their place, so that messages give the sheet's own row numbers.
        yield from ([] for _ in range(number + 1, row.GetFID()))
        number = row.GetFID()
        cells = (row.GetFieldAsString(index) for index in range(row.GetFieldCount()))
        yield [float(cell) if _STORED_NUMBER.fullmatch(cell) else cell or None for cell in cells]
