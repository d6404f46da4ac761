"""A column of cells as numbers. The decimal mark is judged from the whole column."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Optional

import numpy as np

from ...data.layers import Table
from ...runtime import journal
from ...runtime.arrays import Array
from ...runtime.errors import InputError
from ...runtime.progress import checkpoint
from .notation import EMPTY, notation_of, plain_mark, plain_numbers, text_of

_CHUNK = 50_000


@dataclass(frozen=True, eq=False)
class Parsed:
    """For each row: its number or NaN, its censoring, and whether it is qualified or unreadable."""

    values: Array
    censoring: Array
    qualified: Array
    unreadable: Array
    with_units: bool = False
    """Whether any cell states a unit, which the caller must then heed."""

    @classmethod
    def of_numbers(cls, values: Array) -> Parsed:
        count, infinite = len(values), np.isinf(values)
        return cls(np.where(infinite, np.nan, values), np.zeros(count, int), np.zeros(count, bool), infinite)


def distinct_cells(column: Array) -> tuple[list[object], Array]:
    """The different cells of a column in order of appearance, and each row's position among them."""
    if column.dtype.kind == "f":
        column = np.where(np.isnan(column), None, column)  # type: ignore[call-overload]
    positions: dict[object, int] = {}
    cells = column.tolist()
    try:
        codes = [positions.setdefault(cell, len(positions)) for cell in cells]
    except TypeError:  # A layer's field may hold lists.
        return distinct_cells(np.array([text_of(cell) for cell in cells], object))
    return list(positions), np.array(codes, int)


def parse_column(table: Table, field: str, decimal: str = "auto") -> Parsed:
    column = table.columns[field]
    if column.dtype.kind in "fiub":
        return Parsed.of_numbers(column.astype(float))
    plain = _plain_column(column, decimal)
    if plain is not None:
        return Parsed.of_numbers(plain)
    cells, codes = distinct_cells(column)
    facts = np.empty((len(cells), 5))
    units: set[str] = set()
    for start in range(0, len(cells), _CHUNK):
        checkpoint()
        notations = [notation_of(cell) for cell in cells[start : start + _CHUNK]]
        facts[start : start + _CHUNK] = [(*(each or EMPTY)[:4], each is None) for each in notations]
        units.update(each.unit for each in notations if each and each.unit)
    point, comma, censoring, qualified, unreadable = facts[codes].T
    values = _settled(table, field, point, comma, decimal)
    return Parsed(values, censoring.astype(int), qualified > 0, unreadable > 0, bool(units))


def _plain_column(column: Array, decimal: str) -> Optional[Array]:
    """The quick way through a column of nothing but ordinary numbers as text, and empty cells."""
    cells = column.tolist()
    types = set(map(type, cells))
    if not types <= {str, type(None)}:
        return None
    texts = cells if types == {str} else [each or "" for each in cells]
    mark = plain_mark("\n".join(texts))
    return None if mark is None or (mark and decimal not in ("auto", mark)) else plain_numbers(texts, mark)


def _settled(table: Table, field: str, point: Array, comma: Array, decimal: str) -> Array:
    """Each cell's only reading; where it has two, the one that the user, the column or the file points to."""
    only = {"point": np.isnan(comma) & ~np.isnan(point), "comma": np.isnan(point) & ~np.isnan(comma)}
    shown = [mark for mark, rows in only.items() if rows.any()]
    doubtful = np.flatnonzero(np.abs(point - comma) > 0)
    if len(shown) == 2:
        rare = min(only, key=lambda mark: only[mark].sum())
        journal.warn(
            f"{table.cell_named(field, int(only[rare].argmax()))}, with a decimal {rare} unlike other rows. "
            "Both marks were read as decimal marks; check that none is a typing error."
        )
    if decimal == "auto" and len(shown) == 1:
        decimal = shown[0]
    elif decimal == "auto" and len(doubtful):
        dotted = np.abs(point[doubtful]) < np.abs(comma[doubtful])
        usual = "point" if dotted.all() else "either"
        decimal = "either" if shown else table.decimal or usual
        first = int(doubtful[0])
        if decimal == "either":
            raise InputError(
                f"{table.cell_named(field, first)}, which is {text_of(point[first])} with a decimal point and "
                f'{text_of(comma[first])} with a decimal comma. Set the decimal mark to "point" or "comma".'
            )
        if dotted[0] == (decimal == "comma"):
            large = text_of(max(point[first], comma[first], key=abs))
            journal.warn(
                f"{table.cell_named(field, first)}. It was read as {large}, because other fields have a decimal "
                f"{decimal}. If that is wrong, set the decimal mark."
            )
    preferred, other = (comma, point) if decimal == "comma" else (point, comma)
    return np.where(np.isnan(preferred), other, preferred)
