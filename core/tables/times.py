"""Times as numbers: dates become days since 1970, and plain numbers stay as they are."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Sequence
from typing import Optional

import numpy as np

from ..data.layers import Table
from ..runtime.arrays import Array
from ..runtime.errors import InputError
from .cells.columns import distinct_cells
from .cells.dates import EPOCH, ORDERS, all_days, date_text, month_of
from .cells.notation import is_empty, notation_of, text_of
from .values import read_numbers

_SCATTERED = 5


def read_times(table: Table, field: str) -> Array:
    """A time for each row, NaN where there is none."""
    field = table.require(field)
    column = table.columns[field]
    if column.dtype.kind in "fiub" or (
        column.dtype.kind != "M" and all(notation_of(cell) is not None for cell in distinct_cells(column)[0])
    ):
        return read_numbers(table, field)
    return read_dates(table, field)


def read_dates(table: Table, field: str, first: str = "auto") -> Array:
    """Days since 1970. A number is a year, a date such as 20240131 or a spreadsheet's count of days.

    `first` says whether the "day" or the "month" leads in 01/02/2024; with "auto" the column must show it.
    """
    column = table.columns[field]
    if column.dtype.kind == "M":
        return np.asarray((column - np.datetime64(EPOCH)) / np.timedelta64(1, "D"))
    cells, codes = distinct_cells(column)
    empty = np.array([is_empty(cell) for cell in cells], bool)
    compact = any(re.fullmatch(r"\d{6}", text_of(cell).strip()) for cell in cells)
    if compact:  # As a number, 050428 has lost its zero.
        cells = [text_of(cell).strip().zfill(6) for cell in cells]
    orders = (first,) if first != "auto" else ORDERS if compact else ORDERS[:2]
    readings = [all_days(cells, order) for order in orders]
    whole = [days for days in readings if not np.isnan(days[~empty]).any()]
    if compact:  # No order is the usual one for 210412, so only a date in the future rules one out.
        whole = [days for days in whole if np.nanmax(days[~empty]) <= _tomorrow()] or whole
    elif first == "auto":
        whole = _with_year_first(cells, empty, whole)
    if not whole:
        best = min(readings, key=lambda days: np.isnan(days).sum())
        row = int((np.isnan(best) & ~empty)[codes].argmax())
        raise InputError(
            f"{table.cell_named(field, row)}, which is not a date, or not in the order of the others. "
            "Write dates as in 2024-01-31."
        )
    differing = ((np.ptp(whole, axis=0) > 0) & ~empty)[codes]
    if differing.any():
        row = int(differing.argmax())
        either = " or ".join(dict.fromkeys(date_text(days[codes[row]]) for days in whole))
        raise InputError(
            f"{table.cell_named(field, row)}, which may be {either}: no row shows whether the day or the month "
            "comes first, or the year. Write dates as in 2024-01-31, or set the date order when importing samples."
        )
    return np.asarray(whole[0][codes])


def _with_year_first(cells: Sequence[object], empty: Array, others: list[Array]) -> list[Array]:
    """Reading 87/04/28 with the year first is the last resort; but 21/04/28 does not lie in the future."""
    if not any(re.match(r"\s*\d\d\D\d\d?\D\d\d?(?!\d)", text_of(cell)) for cell in cells):
        return others
    days = all_days(cells, "year")
    if np.isnan(days[~empty]).any():
        return others
    past = [each for each in others if np.nanmax(each) <= _tomorrow()]
    if np.nanmax(days) > _tomorrow() or not others:
        return others or [days]
    # A campaign's days read as years would scatter it over decades.
    rivals = [each for each in past if np.ptp(each[~empty]) <= _SCATTERED * max(np.ptp(days[~empty]), 366)]
    return rivals or [others[0], days]


def _tomorrow() -> int:
    return (dt.datetime.now() - EPOCH).days + 1


def times_in_names(names: Sequence[str]) -> Optional[Array]:
    """The times that names such as `h1, h2` or `2024-01-31` stand for; None unless each shows its own."""
    if not names:
        return None
    stems = [re.sub(r"^\D*?[_ ]?(?=\d)", "", name) for name in names]
    for texts in (list(names), stems):
        if not any(re.fullmatch(r"[\d.,]{1,7}", text.strip()) for text in texts):
            readings = [days for days in (all_days(texts, order) for order in ORDERS[:2]) if not np.isnan(days).any()]
            if readings:
                return _if_distinct(readings[0]) if np.array_equal(readings[0], readings[-1]) else None
    months = [month_of(name) for name in names]
    if all(months):
        return _if_distinct(np.array(months, float))
    # Names are alike but for one number. A hyphen after a letter joins; it is not a minus sign.
    parts = [re.split(r"((?:^-)?\d{1,15}(?:[.,]\d+)?)", name.strip().lower()) for name in names]
    if len({len(each) for each in parts}) > 1:
        return None
    varying = [position for position, texts in enumerate(zip(*parts)) if len(set(texts)) > 1]
    if len(varying) != 1 or varying[0] % 2 == 0:
        return None
    return _if_distinct(np.array([float(each[varying[0]].replace(",", ".")) for each in parts]))


def _if_distinct(times: Array) -> Optional[Array]:
    return times if len(np.unique(times)) == len(times) else None
