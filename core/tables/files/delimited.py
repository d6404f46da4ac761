"""Delimited text as blocks of cells: its encoding, its delimiter and its quoting."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, repeat
from pathlib import Path
from typing import Optional, TextIO

import numpy as np

from ...runtime.errors import InputError
from ...runtime.progress import checkpoint
from ..cells.notation import notation_of
from .gslib import gslib_header
from .layout import HEAD_ROWS, CellBlock, Row

_BLOCK = 1 << 20
_DELIMITERS = "\t;,| "
_MOST_COMMENTS = 5000


def count_lines(path: Path) -> int:
    with path.open("rb") as file:
        return sum(block.count(b"\n") or block.count(b"\r") for block in iter(lambda: file.read(_BLOCK), b""))


@dataclass
class Splitter:
    """Reads a stream of lines once: first its `head`, then its `blocks`."""

    name: str
    stream: TextIO
    delimiter: str = ","
    lines_read: int = 0

    def head(self) -> list[Row]:
        lines = [line for line in (self.stream.readline(_BLOCK) for _ in range(HEAD_ROWS)) if line]
        # The USGS describes each site and parameter above the table, which may take hundreds of lines.
        while len(lines) == HEAD_ROWS and self.lines_read < _MOST_COMMENTS and all(map(_is_comment, lines[:20])):
            self.lines_read += 10
            lines = lines[10:] + [line for line in (self.stream.readline(_BLOCK) for _ in range(10)) if line]
        if any(len(line) >= _BLOCK for line in lines):
            raise InputError(f'"{self.name}" has a line of over a million characters, so it is not a table.')
        declared = re.fullmatch(r'"?sep=(.)"?[;,\s]*', lines[0], re.IGNORECASE) if lines else None
        names = gslib_header(lines)
        if names:
            self.delimiter, self.lines_read = "," if "," in lines[names.number] else " ", names.number
            return [names, *self._rows(lines[names.number :])]
        if declared and declared[1] != '"':
            self.delimiter, self.lines_read, lines = declared[1], 1, lines[1:]
        else:
            self.delimiter = _delimiter_of([line for line in lines if not _is_comment(line)] or lines)
        return [row for row in self._rows(lines) if not _is_formats(row)]

    def blocks(self, width: int) -> Iterator[CellBlock | list[Row]]:
        """Whole columns where the lines are regular, which is many times faster; else rows."""
        for lines in iter(lambda: self.stream.readlines(_BLOCK), []):
            checkpoint()
            text = "".join(lines)
            if (
                self.delimiter == " "
                or any(each in text for each in '"\0\x1a')
                or set(map(str.count, lines, repeat(self.delimiter))) != {width - 1}
            ):
                yield self._rows(lines)
                continue
            cells = text.removesuffix("\n").replace("\n", self.delimiter).split(self.delimiter)
            numbers = self.lines_read + 1 + np.arange(len(lines))
            self.lines_read += len(lines)
            yield CellBlock([cells[column::width] for column in range(width)], numbers)

    def _rows(self, lines: list[str]) -> list[Row]:
        """The rows that begin in `lines`. A quoted cell may run on into the stream."""
        reader = csv.reader(
            _cleaned(chain(lines, self.stream), self.delimiter), delimiter=self.delimiter, skipinitialspace=True
        )
        rows: list[Row] = []
        while reader.line_num < len(lines):
            start = reader.line_num
            try:
                cells: Optional[list[str]] = next(reader)
            except csv.Error:
                cells = None
            if cells is None or (reader.line_num > start + 1 and self._swallows_rows(cells, rows)):
                raise InputError(
                    f'"{self.name}" opens a quotation mark in line {self.lines_read + start + 1} and does not '
                    "close it there, or has an enormous cell. Correct that line."
                )
            rows.append(Row(self.lines_read + start + 1, cells))
        self.lines_read += reader.line_num
        return rows

    def _swallows_rows(self, cells: list[str], earlier: list[Row]) -> bool:
        """Whether a cell of several lines holds what looks like rows of the table."""
        width = max(3, len(earlier[-1].cells) if earlier else len(cells))
        inner = (line.split(self.delimiter) for cell in cells for line in cell.split("\n")[1:])
        return any(len(parts) >= width and sum(map(_is_number, parts)) >= 2 for parts in inner)


def _is_comment(line: str) -> bool:
    return line.startswith("#")


def _is_formats(row: Row) -> bool:
    """Whether a row gives the width and type of each column, as `5s 15s 10d` does in the RDB files of the USGS."""
    return len(row.cells) > 2 and all(re.fullmatch(r"\d+[sdn]", cell) for cell in row.cells)


def _cleaned(lines: Iterable[str], delimiter: str) -> Iterator[str]:
    for line in lines:
        line = line.replace("\0", "").replace("\x1a", "")
        yield line.replace("\t", " ").strip() + "\n" if delimiter == " " else line


def _is_number(text: str) -> bool:
    notation = notation_of(text)
    return bool(notation and notation.has_number)


def _delimiter_of(lines: list[str]) -> str:
    """The delimiter that cuts the most lines into equal numbers of cells, a header among them."""
    lines = [line for line in lines if line.strip()][:60]

    def merit(delimiter: str) -> float:
        try:
            rows = list(csv.reader(_cleaned(lines, delimiter), delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            return 0.0
        widths = Counter(len(row) for row in rows if len(row) > 1)
        if not widths:
            return 0.0
        width, regular = widths.most_common(1)[0]
        cells = [cell for row in rows[-10:] for cell in row]
        numbers = sum(map(_is_number, cells)) / max(len(cells), 1)
        # Decimal commas also cut lines evenly, but leave the true delimiter inside the cells.
        uncut = sum(bool(re.search(r"[;\t|]" if delimiter != " " else r"[;|]|,\D", cell)) for cell in cells)
        headed = any(len(row) >= width and not any(map(_is_number, row[:2])) for row in rows)
        share = (regular + sum(widths.values())) / 2 / len(rows)
        return (share + (numbers > 0) + headed / 2 - 2 * uncut / max(len(cells), 1)) * (0.8 if delimiter == " " else 1)

    merits = {delimiter: merit(delimiter) for delimiter in _DELIMITERS}
    best = max(merits, key=merits.__getitem__)
    return best if merits[best] > 0 else ","
