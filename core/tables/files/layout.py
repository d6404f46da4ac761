"""Where the table is on a sheet: which row names the columns, and which rows are titles, units and notes."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median
from typing import Any, NamedTuple, Optional

from ...data.layers import bare
from ...runtime import journal
from ...runtime.arrays import Array
from ...runtime.errors import InputError
from ..cells.notation import EMPTY, notation_of, text_of
from ..cells.units import is_unit
from ..roles.vocabulary import SITE_NAMES, WKT_NAMES

HEAD_ROWS = 200
MOST_COLUMNS = 20_000
_SUMMARY = re.compile(r"(grand )?totals?|sum|summe|mean|average|median|min(imum)?|max(imum)?|mittelwert|count")


class Row(NamedTuple):
    number: int
    cells: Sequence[Any]

    def filled(self) -> list[str]:
        return [text for text in (text_of(cell).strip() for cell in self.cells) if text]


class CellBlock(NamedTuple):
    """Some rows of a table, a column at a time."""

    columns: Sequence[Sequence[Any]]
    numbers: Array


@dataclass(frozen=True)
class TableLayout:
    """`header` has the cells of the header as written, and `body` the rows of the head that come after it."""

    names: tuple[str, ...]
    header: tuple[str, ...]
    units: dict[str, str]
    body: list[Row]
    numeric: frozenset[int]
    renamed: tuple[str, ...]
    """The names given to columns whose own was taken."""

    def is_footnote(self, row: Row) -> bool:
        """Whether a row at the end of the table is a remark or a total, not a sample."""
        filled = row.filled()
        if not filled or _SUMMARY.fullmatch(filled[0].lower().rstrip(":")):
            return True
        kinds = _kinds(row)
        found = Counter(kinds.get(column) for column in self.numeric)
        if found["number"] >= 2:
            return False
        sparse = 2 * len(filled) <= len(self.names)
        worded = bool(found["word"]) and "number" not in kinds.values() and (sparse or len(self.numeric) > 1)
        return worded or filled[0].startswith(("#", "*")) or (sparse and bool(re.search(r"^\(|:|\s.*\s", filled[0])))


def _kinds(row: Row) -> dict[int, str]:
    """For each cell that is not empty, "number" if it is any kind of result, and else "word"."""
    notations = ((column, notation_of(cell)) for column, cell in enumerate(row.cells))
    return {column: "number" if each else "word" for column, each in notations if each is not EMPTY}


def find_layout(name: str, head: list[Row]) -> TableLayout:
    """The header is the row with the most names among those above the first that looks like the data."""
    rows = [row for row in head if row.filled()]
    if not rows:
        raise InputError(f'"{name}" is empty. A table needs a row of field names, and a row for each sample.')
    widest = max(len(row.cells) for row in rows)
    if widest > MOST_COLUMNS:
        raise InputError(f'"{name}" has {widest:,} columns; the most is {MOST_COLUMNS:,}. Keep those you need.')
    kinds = [_kinds(row) for row in rows]
    numeric = _numeric_columns(kinds)
    usual = median(len(row.filled()) for row in rows[len(rows) // 2 :])
    data = next((index for index, each in enumerate(kinds) if _is_data(rows[index], each, numeric, usual)), None)
    wide = [index for index in range(len(rows) if data is None else data) if 2 * len(rows[index].filled()) > usual]
    position: Optional[int]
    if data is None:
        position = max(wide[:5], key=lambda index: len(rows[index].filled()))
    else:
        position = max(wide, key=lambda index: _merit(rows[index], numeric), default=None)
    if position is None:
        start = data or 0
        header: tuple[str, ...] = ("",) * max(len(row.cells) for row in rows[start:])
        journal.warn(f'"{name}" has no row of field names, so its fields are called field_1, field_2 and so on.')
    else:
        start = position + 1
        header = _header(rows, position, data, numeric)
    names, renamed = _names(header)
    units: dict[str, str] = {}
    skipped = rows[: start - (position is not None)]
    while (
        data is not None
        and start < data
        and "number" not in kinds[start].values()
        and _is_subheader(rows[start], numeric)
    ):
        texts = (text_of(cell).strip(" []()") for cell in rows[start].cells)
        units.update((field, text) for field, text in zip(names, texts) if is_unit(text))
        skipped.append(rows[start])
        start += 1
    if skipped:
        numbers = journal.listed(row.number for row in skipped)
        journal.note(f'Rows of "{name}" that hold titles or units were passed over: {numbers}.')
    return TableLayout(names, header, units, rows[start:], numeric, renamed)


def _header(rows: list[Row], position: int, data: Optional[int], numeric: frozenset[int]) -> tuple[str, ...]:
    """The names in a row. Merged cells leave some blank, and put them in the row below or above."""
    header = [text_of(cell).strip() for cell in rows[position].cells]
    for other in (position + 1, position - 1):
        if not 0 <= other < (data or 0) or (other < position and len(rows[other].filled()) == 1):
            continue  # A lone cell above is a title.
        if _is_subheader(rows[other], numeric):
            for column, cell in enumerate(rows[other].cells[: len(header)]):
                if not header[column] and not _is_filler(text_of(cell)):
                    header[column] = text_of(cell).strip()
    return tuple(header)


def _numeric_columns(kinds: list[dict[int, str]]) -> frozenset[int]:
    with_numbers = [each for each in kinds if "number" in each.values()]
    counts = Counter(item for each in with_numbers[(len(with_numbers) + 1) // 3 :] for item in each.items())
    return frozenset(column for column, _ in counts if counts[column, "number"] > 2 * counts[column, "word"])


def _is_data(row: Row, kinds: dict[int, str], numeric: frozenset[int], usual: float) -> bool:
    found = Counter(kinds.get(column) for column in numeric)
    if not found["number"] or 2 * len(row.filled()) <= usual or row.filled()[0].endswith(":"):
        return False
    # A header may name its later columns by numbers, such as years, but not its sites or coordinates.
    first = row.filled()[0]
    named = found["word"] or (first.replace(" ", "").isalpha() and bare(first) in SITE_NAMES + WKT_NAMES)
    return not named and 2 * found["number"] >= min(len(numeric), 3)


def _merit(row: Row, numeric: frozenset[int]) -> tuple[int, float, int]:
    texts = {column: text_of(cell).strip() for column, cell in enumerate(row.cells)}
    words = {column: text for column, text in texts.items() if text and not _is_filler(text)}
    named = sum(column in words for column in numeric)
    # Of two rows of words, the names are the shorter; the other is a title or a description.
    return named, len(set(words.values())), -sum(map(len, words.values()))


def _is_filler(text: str) -> bool:
    notation = notation_of(text)
    return is_unit(text) or bool(notation and notation.has_number) or not text.strip("-=_:+ ")


def _is_subheader(row: Row, numeric: frozenset[int]) -> bool:
    """Whether a row without numbers, right under the header, is something other than an empty sample."""
    texts = [text_of(row.cells[column]).strip() for column in numeric if column < len(row.cells)]
    return any(notation_of(text) is None for text in texts) and not any(re.match(r"-?\d(?!/)", text) for text in texts)


def _names(header: Sequence[str]) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """A different name for each column, and those of them that had to be changed."""
    names: dict[str, None] = {}
    written, renamed = set(header), []
    for position, text in enumerate(header, 1):
        text = " ".join(text.replace("\ufeff", "").split())
        wanted = (text.lstrip("# ") or text) if position == 1 else text
        wanted = name = wanted or f"field_{position}"
        copy = 1
        while name in names or (copy > 1 and name in written):
            copy += 1
            name = f"{wanted}_{copy}"
        if copy > 1:
            renamed.append(name)
        names[name] = None
    return tuple(names), tuple(renamed)
