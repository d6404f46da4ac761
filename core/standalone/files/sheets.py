"""The cells of workbooks: Excel's through openpyxl, and .xls and .ods through calamine."""

from __future__ import annotations

import warnings
from contextlib import closing
from functools import partial
from typing import Any

from ...data.layers import Table
from ...runtime.errors import CancelledError, InputError
from ...tables.files.workbooks import Sheet, table_from_workbook
from .paths import InputFile


def read_sheet(file: InputFile) -> Table:
    try:
        return _through_calamine(file) if file.path.suffix.lower() in (".xls", ".ods") else _through_openpyxl(file)
    except (InputError, CancelledError, MemoryError, PermissionError):
        raise
    except ModuleNotFoundError as error:
        raise InputError(
            f'Reading "{file.path.name}" needs the package {error.name}. Install it, or use CSV.'
        ) from error
    except Exception as error:
        # A damaged file raises whatever the library's ZIP or XML reader does.
        raise InputError(
            f'"{file.path.name}" is not a workbook that can be read. Save it as .xlsx or as CSV.'
        ) from error


def _through_openpyxl(file: InputFile) -> Table:
    import openpyxl

    with warnings.catch_warnings():
        # They are about styles and extensions, which are not read.
        warnings.simplefilter("ignore", UserWarning)
        with closing(openpyxl.load_workbook(file.path, read_only=True, data_only=True, keep_links=False)) as book:
            for each in book.worksheets:
                each.reset_dimensions()  # Some programs state a wrong size, which would cut the table short.
            sheets = [Sheet(each.title, partial(each.iter_rows, values_only=True)) for each in book.worksheets]
            return table_from_workbook(file.path, sheets, file.part)


def _through_calamine(file: InputFile) -> Table:
    from python_calamine import CalamineWorkbook

    def rows(name: str) -> Any:
        return book.get_sheet_by_name(name).to_python(skip_empty_area=False)

    with closing(CalamineWorkbook.from_path(str(file.path))) as book:
        return table_from_workbook(
            file.path, [Sheet(name, partial(rows, name)) for name in book.sheet_names], file.part
        )
