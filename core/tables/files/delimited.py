"""Delimited text as blocks of cells: its encoding, its delimiter and its quoting."""

from __future__ import annotations

import codecs
import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, repeat
from pathlib import Path
from typing import Optional, TextIO, cast

import numpy as np

from ...runtime import journal
from ...runtime.errors import InputError
from ...runtime.progress import checkpoint
from ..cells.notation import notation_of
from .layout import HEAD_ROWS, Block, Row

_BLOCK = 1 << 20
_DELIMITERS = "\t;,| "
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"%PDF", b"\x1f\x8b", b"SQLite format")


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    """Read stray bytes one by one, since a file that two programs have written may mix encodings."""
    error = cast(UnicodeDecodeError, error)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("isopleth.windows-1252", _as_windows_1252)


def open_text(path: Path) -> TextIO:
    encoding = _encoding_of(path)
    return path.open(encoding=encoding, errors="isopleth.windows-1252" if encoding == "utf-8-sig" else "replace")


def _encoding_of(path: Path) -> str:
    with path.open("rb") as file:
        start = file.read(4096)
        for mark, encoding in _MARKS:
            if start.startswith(mark):
                return encoding
        for encoding, high, low in (
            ("utf-16-le", start[1::2], start[::2]),
            ("utf-16-be", start[::2], start[1::2]),
        ):
            if high.count(0) > len(high) / 2 and low.count(0) <= len(low) / 20:
                return encoding
        if start.startswith(_NOT_TEXT) or start.rstrip(b"\0").count(0) > 2:
            raise InputError(f'"{path.name}" is not a text table. Give it its proper extension, or save it as CSV.')
        decoder = codecs.getincrementaldecoder("utf-8")()
        try:
            for block in chain([start], iter(lambda: file.read(_BLOCK), b"")):
                decoder.decode(block)
            decoder.decode(b"", final=True)
        except UnicodeDecodeError:
            journal.note(
                f'"{path.name}" has letters that are not UTF-8; they were read as Windows-1252. If names look '
                "wrong, save it as UTF-8."
            )
    return "utf-8-sig"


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
        if any(len(line) >= _BLOCK for line in lines):
            raise InputError(f'"{self.name}" has a line of over a million characters, so it is not a table.')
        declared = re.fullmatch(r'"?sep=(.)"?[;,\s]*', lines[0], re.IGNORECASE) if lines else None
        if declared and declared[1] != '"':
            self.delimiter, self.lines_read, lines = declared[1], 1, lines[1:]
        else:
            self.delimiter = _delimiter_of(lines)
        return self._rows(lines)

    def blocks(self, width: int) -> Iterator[Block | list[Row]]:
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
            yield Block([cells[column::width] for column in range(width)], numbers)

    def _rows(self, lines: list[str]) -> list[Row]:
        """The rows that begin in `lines`. A quoted cell may run on into the stream."""
        reader = csv.reader(
            _cleaned(chain(lines, self.stream), self.delimiter),
            delimiter=self.delimiter,
            skipinitialspace=True,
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
