"""Tables from delimited text and from spreadsheet cells, and tables as CSV."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import Optional

import numpy as np

from ...data.layers import Table
from ...runtime.arrays import Array
from ...runtime.errors import InputError
from ...runtime.journal import listed, warn
from ...runtime.progress import checkpoint
from ..cells.notation import notation_of, text_of
from .ags import is_ags, read_ags
from .assembly import MOST_ROWS, Assembly, too_many_rows
from .delimited import Splitter, count_lines
from .encodings import open_text
from .joining import joined_side_by_side
from .layout import HEAD_ROWS, Row, TableLayout, find_layout
from .limit_rows import with_limit_columns

__all__ = ["MOST_BYTES", "MOST_ROWS", "read_text_table", "table_from_cells", "write_csv"]

MOST_BYTES = 1_000_000_000
_COMPACT_FROM = 20_000_000
"""In a file of more bytes, 1.50 becomes the number 1.5: its text would take eight times the memory."""
_CHUNK = 20_000
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")


def read_text_table(path: Path, encoding: Optional[str] = None, group: Optional[str] = None) -> Table:
    """Read delimited text, GSLIB or AGS 4, of which `group` names a part.

    A column keeps its text unless numbers would be written back the same.
    """
    path = Path(path)
    try:
        size = path.stat().st_size
        if size > MOST_BYTES:
            raise InputError(
                f'"{path.name}" has {size / 1e6:,.0f} MB; the most for a text table is {MOST_BYTES / 1e6:,.0f} MB. '
                "Keep only the columns and the area that you need."
            )
        if size > MOST_ROWS and count_lines(path) > MOST_ROWS + HEAD_ROWS:
            raise too_many_rows(path.name)
        with open_text(path, encoding) as stream:
            ags = is_ags(stream.read(100))
            stream.seek(0)
            if ags:
                return read_ags(path, stream, group)
            if group:
                raise InputError(f'"{path.name}" is a text table, so it has no layer or sheet "{group}". Name none.')
            splitter = Splitter(path.name, stream)
            layout = find_layout(path.name, splitter.head())
            assembly = Assembly(path.name, layout, splitter.delimiter, compact=size > _COMPACT_FROM)
            return _finished(assembly.table(splitter.blocks(len(layout.names)), path), layout)
    except OSError as error:
        raise InputError(f'"{path}" cannot be read: {error.strerror}. Check its name and permissions.') from error


def table_from_cells(name: str, cells: Iterable[Sequence[object]], path: Optional[Path] = None) -> Table:
    """Find the table among the rows of a sheet, whose cells are text, numbers, dates or None."""
    rows = (Row(number, row) for number, row in enumerate(cells, 1))
    head = list(islice((row for row in rows if row.filled()), HEAD_ROWS))
    # A sheet has no line ends, so a row is as long as any other, however the reader trimmed it.
    width = max((len(row.cells) for row in head), default=0)
    layout = find_layout(name, [Row(row.number, [*row.cells, *[None] * (width - len(row.cells))]) for row in head])
    return _finished(Assembly(name, layout, None).table(iter(lambda: list(islice(rows, _CHUNK)), []), path), layout)


def _finished(table: Table, layout: TableLayout) -> Table:
    table = with_limit_columns(joined_side_by_side(table))
    renamed = [name for name in layout.renamed if name in table.columns]
    if renamed:
        warn(f'"{table.name}" repeats field names. The later fields are called {listed(renamed)}.')
    return table


def write_csv(path: Path, columns: Mapping[str, Array]) -> None:
    """UTF-8, with every digit of each number. Text that a spreadsheet would run gets a leading apostrophe."""
    with Path(path).open("w", encoding="utf-8", errors="replace", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(chain([map(_harmless, columns)], _text_rows(columns)))


def _text_rows(columns: Mapping[str, Array]) -> Iterator[tuple[str, ...]]:
    arrays = [np.asarray(column) for column in columns.values()]
    for start in range(0, max(map(len, arrays), default=0), _CHUNK):
        checkpoint()
        yield from zip(*(_texts(array[start : start + _CHUNK]) for array in arrays))


def _texts(column: Array) -> list[str]:
    if column.dtype.kind == "M":
        return [text.replace("NaT", "") for text in np.datetime_as_string(column, "auto").tolist()]
    if column.dtype == np.float64:
        return ["" if text == "nan" else text.removesuffix(".0") for text in map(repr, column.tolist())]
    return [_harmless(text_of(cell)) for cell in column]


def _harmless(text: str) -> str:
    if _FORMULA.match(text) and text.strip("- "):
        notation = notation_of(text)
        if "=" in text or not (notation and notation.has_number) or notation.unit:
            text = "'" + text
    # The csv module of Python 3.9 refuses a null, and leaves a lone carriage return unquoted.
    return text.replace("\0", "").replace("\r\n", "\n").replace("\r", "\n")


def write_figures(columns: Mapping[str, Array], path: Path) -> None:
    """At full precision, with an empty cell for NaN."""
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(columns)
        for row in zip(*(column.tolist() for column in columns.values())):
            writer.writerow(cell if cell == cell else "" for cell in row)
