"""Tables from Excel workbooks, through openpyxl."""

from __future__ import annotations

import warnings
from contextlib import closing
from itertools import islice
from typing import Any

import openpyxl

from ..data.layers import Table, folded
from ..runtime.errors import CancelledError, InputError
from ..runtime.journal import listed, note
from ..tables.files.layout import HEAD_ROWS
from ..tables.files.text import table_from_cells
from .paths import InputFile


def read_sheet(file: InputFile) -> Table:
    path = file.path
    try:
        with warnings.catch_warnings():
            # They are about styles and extensions, which are not read.
            warnings.simplefilter("ignore", UserWarning)
            with closing(openpyxl.load_workbook(path, read_only=True, data_only=True, keep_links=False)) as book:
                for each in book.worksheets:
                    each.reset_dimensions()  # Some programs state a wrong size, which would cut the table short.
                sheet = _chosen(book.worksheets, file)
                return table_from_cells(path.name, sheet.iter_rows(values_only=True), path)
    except (InputError, CancelledError, MemoryError, PermissionError):
        raise
    except Exception as error:
        # openpyxl has no error of its own: a damaged file raises whatever its ZIP or XML reader does.
        raise InputError(f'"{path.name}" is not a workbook that can be read. Save it as .xlsx or as CSV.') from error


def _chosen(sheets: list[Any], file: InputFile) -> Any:
    names = listed((sheet.title for sheet in sheets), 30)
    if file.part is not None:
        for sheet in sheets:
            if folded(sheet.title) == folded(file.part):
                return sheet
        raise InputError(f'"{file.path.name}" has no sheet "{file.part}". Its sheets are: {names}.')
    sheet = next((each for each in sheets if each.sheet_state == "visible" and _holds_a_table(each)), sheets[0])
    if len(sheets) > 1:
        note(f'Of the sheets of "{file.path.name}" ({names}), "{sheet.title}" is read. --sheet chooses another.')
    return sheet


def _holds_a_table(sheet: Any) -> bool:
    """A cover sheet has labels and their values; samples take three columns at least."""
    rows = islice(sheet.iter_rows(values_only=True), HEAD_ROWS)
    return sum(sum(cell is not None for cell in row) >= 3 for row in rows) >= 3
