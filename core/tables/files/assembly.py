"""The rows under a header, gathered a block at a time into the columns of a table."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, zip_longest
from pathlib import Path
from typing import Any, Optional, Union

import numpy as np

from ...data.layers import Table
from ...runtime import journal
from ...runtime.arrays import Array
from ...runtime.errors import InputError
from ...runtime.progress import checkpoint
from ..cells.notation import marks_shown, notation_of, plain_mark, plain_numbers, text_of, unambiguous
from .layout import CellBlock, Row, TableLayout

MOST_ROWS = 5_000_000
_TAIL = 50
_LEADING_ZERO = re.compile(r"\n-?0\d")
_SMALL = re.compile(r"-?[1-9](?:\.\d*[1-9])?e-(?:0[5-9]|[1-9]\d)")
_UNUSUAL = (",", "\n.", "-.", "+", "E", "\n0.0000", "-0.0000")
_UNUSUAL_END = re.compile(r"\.(?:\d*0)?\n")
Part = Union[CellBlock, list[Row]]


def too_many_rows(name: str) -> InputError:
    return InputError(f'"{name}" has more than {MOST_ROWS:,} rows, which is the most. Split it by area, or thin it.')


class Assembly:
    """`delimiter` is None for a sheet. With `compact`, numbers are converted however they are written."""

    def __init__(self, name: str, layout: TableLayout, delimiter: Optional[str], *, compact: bool = False) -> None:
        self.name, self.layout, self.delimiter, self.compact = name, layout, delimiter, compact
        self.pieces: list[list[Array]] = [[] for _ in layout.names]
        self.numbers: list[Array] = []
        self.remarks: list[int] = []
        self.short: list[int] = []
        self.marks: set[str] = set()

    def table(self, parts: Iterable[Part], path: Optional[Path]) -> Table:
        for part in self._without_footnotes(chain([self.layout.body], parts)):
            checkpoint()
            self._add(part if isinstance(part, CellBlock) else self._block(part))
            if sum(map(len, self.numbers)) > MOST_ROWS:
                raise too_many_rows(self.name)
        if not sum(map(len, self.numbers)):
            raise InputError(f'"{self.name}" has no rows under its field names ({journal.listed(self.layout.names)}).')
        if self.remarks:
            rows = journal.listed(sorted(self.remarks))
            journal.note(f'Rows of "{self.name}" that hold notes, totals or the header again were passed over: {rows}.')
        if self.short:
            journal.warn(
                f'Rows of "{self.name}" with fewer cells than its header were filled with empty ones at the end: '
                f"{journal.listed(self.short)}. Check that their values are in the right columns."
            )
        columns = {}
        for name, written, pieces in zip(self.layout.names, self.layout.header, self.pieces):
            column = self._joined(pieces)
            if written or column.dtype.kind != "f" or not np.isnan(column).all():
                columns[name] = column
        return Table(self.name, columns, np.concatenate(self.numbers), path, self._decimal(columns), self.layout.units)

    def _without_footnotes(self, parts: Iterable[Part]) -> Iterator[Part]:
        """Hold back the last rows, until it is known that they end the table."""
        tail: list[Row] = []
        for part in parts:
            if isinstance(part, CellBlock):
                yield tail
                yield CellBlock([column[:-_TAIL] for column in part.columns], part.numbers[:-_TAIL])
                ends = zip(*(column[-_TAIL:] for column in part.columns))
                tail = [Row(number, cells) for number, cells in zip(part.numbers[-_TAIL:], ends)]
            else:
                rows = tail + part
                yield rows[:-_TAIL]
                tail = rows[-_TAIL:]
        while tail and self.layout.is_footnote(tail[-1]):
            row = tail.pop()
            if row.filled():
                self.remarks.append(row.number)
        yield tail

    def _block(self, rows: list[Row]) -> CellBlock:
        width = len(self.layout.names)
        rows = [row for row in rows if len(row.cells) == width or self._fits(row, width)]
        columns = list(zip_longest(range(width), *(row.cells[:width] for row in rows), fillvalue=""))
        return CellBlock([column[1:] for column in columns], np.array([row.number for row in rows], int))

    def _fits(self, row: Row, width: int) -> bool:
        """Whether a row of another length than the header is a sample."""
        filled = row.filled()
        if not filled:
            return False
        if filled[0].startswith("#") and self.layout.is_footnote(row):
            self.remarks.append(row.number)
            return False
        if Row(row.number, row.cells[width:]).filled():
            quoting = f", and put quotation marks round any value that holds {self.delimiter!r}"
            raise InputError(
                f'Row {row.number} of "{self.name}" has {len(row.cells)} cells, but its header has {width}. Name '
                f"every column{quoting if self.delimiter else ''}."
            )
        if self.delimiter and len(filled) > 1 and any(self.layout.header[len(row.cells) :]):
            self.short.append(row.number)
        return True

    def _add(self, block: CellBlock) -> None:
        if not len(block.numbers):
            return
        columns = [self._column(cells) for cells in block.columns]
        rows = {
            index: Row(block.numbers[index], [cells[index] for cells in block.columns])
            for index in self._suspects(columns)
        }
        dropped = [index for index, row in rows.items() if self._is_remark(row)]
        self.remarks.extend(rows[index].number for index in dropped if rows[index].filled())
        kept = np.delete(np.arange(len(block.numbers)), dropped)
        if dropped:
            columns = [self._column([cells[index] for index in kept.tolist()]) for cells in block.columns]
        self.numbers.append(block.numbers[kept])
        for pieces, column in zip(self.pieces, columns):
            pieces.append(column)

    def _suspects(self, columns: list[Array]) -> list[int]:
        """The rows that may be remarks: those with one cell at most, or that begin as the header does."""
        filled = sum(~np.isnan(each) if each.dtype.kind == "f" else each.astype(bool) for each in columns)
        suspect = np.asarray(filled) <= 1
        if columns[0].dtype.kind == "O":
            suspect |= columns[0] == (self.layout.header[0] or None)
        return list(map(int, np.flatnonzero(suspect)))

    def _is_remark(self, row: Row) -> bool:
        filled = row.filled()
        if len(filled) == 1 and len(self.layout.names) > 1:
            return self.layout.is_footnote(row)
        return not filled or filled == [text for text in self.layout.header if text]

    def _column(self, cells: Sequence[Any]) -> Array:
        lines = "\n" + "\n".join(cells) + "\n" if self.delimiter else ""
        mark = plain_mark(lines) if lines else None
        if mark is not None:
            numbers = self._text_as_numbers(cells, lines, mark)
            self.marks.update([mark] if mark and numbers is not None else [])
        else:
            numbers = None if lines else _cells_as_numbers(cells)
        if numbers is not None:
            return numbers
        if mark is None or "\n\n" in lines:
            # Equal texts share one object, which saves most of the memory of a long table.
            shared: dict[str, str] = {}
            cells = [
                (shared.setdefault(each, each) if each.strip() else None) if isinstance(each, str) else each
                for each in cells
            ]
        return np.array(cells, object)

    def _text_as_numbers(self, cells: Sequence[str], lines: str, mark: str) -> Optional[Array]:
        if _LEADING_ZERO.search(lines) or not (self.compact or _is_written_as_python_would(cells, lines)):
            return None
        numbers = plain_numbers(cells, mark)
        return None if numbers is None or (np.abs(numbers) >= 1e15).any() else numbers

    def _joined(self, pieces: list[Array]) -> Array:
        if any(piece.dtype.kind == "O" for piece in pieces):
            pieces[:] = [self._as_cells(piece) if piece.dtype.kind == "f" else piece for piece in pieces]
        column = np.concatenate(pieces)
        pieces.clear()
        return column

    def _as_cells(self, numbers: Array) -> Array:
        """Numbers as they stood, for a column that turns out to hold text in other rows."""
        if not self.delimiter:
            return np.array([None if math.isnan(each) else each for each in numbers.tolist()], object)
        mark = "," if self.marks == {"comma"} else "."
        texts = (unambiguous(each) if len(self.marks) > 1 else text_of(each) for each in numbers.tolist())
        return np.array([text.replace(".", mark) or None for text in texts], object)

    def _decimal(self, columns: dict[str, Array]) -> Optional[str]:
        marks = set(self.marks)
        for column in columns.values():
            if column.dtype.kind == "O":
                marks |= marks_shown(map(notation_of, set(column[:: len(column) // 200 + 1])))

        if len(marks) == 1:
            return marks.pop()
        # Semicolons are what spreadsheets write where the comma is the decimal mark.
        return "either" if marks or self.delimiter == ";" else None


def _is_written_as_python_would(cells: Sequence[str], lines: str) -> bool:
    if _UNUSUAL_END.search(lines) or any(each in lines for each in _UNUSUAL):
        return False
    return "e" not in lines or all(_SMALL.fullmatch(each) for each in cells if "e" in each)


def _cells_as_numbers(cells: Sequence[Any]) -> Optional[Array]:
    if not all(each is None or each == "" or (type(each) in (int, float) and abs(each) < 1e15) for each in cells):
        return None
    return np.array([None if each == "" else each for each in cells], float)
