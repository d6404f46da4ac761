"""Times as numbers: dates become days since 1970, and plain numbers stay as they are."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Sequence
from typing import Optional

import numpy as np

from ..data.layers import Table, bare
from ..runtime.arrays import Array
from ..runtime.errors import InputError
from ..runtime.progress import checkpoint
from .cells.columns import distinct_cells
from .cells.notation import is_empty, notation_of, text_of, tidied
from .values import read_numbers

EPOCH = dt.datetime(1970, 1, 1)
_EXCEL_EPOCH = 25_569
_MONTH_NAMES = (
    "jan ene gen", "feb fev", "mar mrz mrt maa", "apr avr abr", "may mai mei mag", "jun juin giu",
    "jul juil lug", "aug aou ago", "sep set", "oct okt out ott", "nov", "dec dez dic",
)  # fmt: skip
_MONTHS = {name: month for month, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
_CLOCK = re.compile(
    r"(?:^|[t ,]+)(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([ap]m)? ?(?:z|utc|gmt|([+-])(\d\d):?(\d\d)?)?$"
)
_ORDERS = ("day", "month")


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
    readings = [_all_days(cells, order) for order in (_ORDERS if first == "auto" else (first,))]
    whole = [days for days in readings if not np.isnan(days[~empty]).any()]
    if not whole:
        best = min(readings, key=lambda days: np.isnan(days).sum())
        row = int((np.isnan(best) & ~empty)[codes].argmax())
        raise InputError(
            f"{table.cell_named(field, row)}, which is not a date, or not in the order of the others. "
            "Write dates as in 2024-01-31."
        )
    differing = (np.abs(whole[0] - whole[-1]) > 0)[codes]
    if differing.any():
        row = int(differing.argmax())
        either = " or ".join(date_text(days[codes[row]]) for days in whole)
        raise InputError(
            f"{table.cell_named(field, row)}, which may be {either}: no row shows whether the day or the month "
            "comes first. Write dates as in 2024-01-31, or set the date order when importing samples."
        )
    return np.asarray(whole[0][codes])


def date_text(days: float) -> str:
    """`2024-01-31`; empty for NaN."""
    return "" if np.isnan(days) else str(np.datetime64(int(np.floor(days)), "D"))


def times_in_names(names: Sequence[str]) -> Optional[Array]:
    """The times that names such as `h1, h2` or `2024-01-31` stand for; None unless each shows its own."""
    if not names:
        return None
    stems = [re.sub(r"^\D*?[_ ]?(?=\d)", "", name) for name in names]
    for texts in (list(names), stems):
        if not any(re.fullmatch(r"[\d.,]{1,7}", text.strip()) for text in texts):
            readings = [days for days in (_all_days(texts, order) for order in _ORDERS) if not np.isnan(days).any()]
            if readings:
                return _if_distinct(readings[0]) if np.array_equal(readings[0], readings[-1]) else None
    months = [_month(name) for name in names]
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


def _all_days(cells: Sequence[object], first: str) -> Array:
    days = np.full(len(cells), np.nan)
    for index, cell in enumerate(cells):
        checkpoint()
        try:
            days[index] = _days(tidied(text_of(cell)).lower(), first)
        except (ValueError, OverflowError):
            continue
    return days


def _days(text: str, first: str) -> float:
    """Raises ValueError for what is not a date. Date objects arrive as their ISO text."""
    if re.fullmatch(r"\d{5}([.,]\d+)?", text):
        return float(text.replace(",", ".")) - _EXCEL_EPOCH
    clock = _CLOCK.search(text)
    fraction = 0.0
    if clock:
        hour, minute, second, half, sign, zone_hours, zone_minutes = clock.groups("")
        if int(hour) > 24 or int(minute) > 59:
            raise ValueError(text)
        hours = int(hour) % 12 + 12 * (half == "pm") if half else int(hour)
        zone = int(sign + (zone_hours or "0")) * 60 + int(sign + (zone_minutes or "0"))
        fraction = (hours * 3600 + (int(minute) - zone) * 60 + float(second.replace(",", ".") or 0)) / 86_400
        text = text[: clock.start()]
        if not text:
            return fraction
    return (_date(text, first) - EPOCH).days + fraction


def _date(text: str, first: str) -> dt.datetime:
    if re.fullmatch(r"\d{8}", text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    parts = re.findall(r"\d+|[^\W\d_]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b|\bde\b|[年月日]", " ", text))
    numbers = [part for part in parts if part.isdigit()]
    words = [part for part in parts if not part.isdigit()]
    if len(words) == 1 and len(numbers) in (1, 2):
        numbers = numbers if len(numbers) == 2 else ["1", *numbers]
        day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
        month = str(_month(words[0]))
    elif words or not numbers:
        raise ValueError(text)
    elif len(numbers[0]) == 4:
        year, month, day = numbers + ["1"] * (3 - len(numbers))
    else:
        day, month, year = numbers
        # Nobody writes the month first with points between the parts.
        if first == "month" and "." not in text:
            day, month = month, day
    if len(year) not in (2, 4):
        raise ValueError(text)
    century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
    return dt.datetime(century + int(year), int(month), int(day))


def _month(word: str) -> int:
    word = bare(word)
    return _MONTHS.get(word[:4], _MONTHS.get(word[:3], 0)) if word.isalpha() else 0
