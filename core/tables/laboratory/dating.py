"""The dates of a laboratory table's rows, and the period that is asked for."""

from __future__ import annotations

import datetime as dt

import numpy as np

from ...data.layers import Table
from ...runtime import journal
from ...runtime.arrays import Array
from ...runtime.errors import InputError
from ...runtime.journal import counted
from ..cells.dates import EPOCH, date_text
from ..results import Results
from ..roles.finding import Roles
from ..times import read_dates
from .options import Importing


def row_days(table: Table, roles: Roles, importing: Importing, *, needed: bool) -> Array:
    """Each row's date and time in days since 1970, or NaN. Dates that decide nothing need not be readable."""
    if roles.date is None:
        return np.full(len(table), np.nan)
    try:
        days = read_dates(table, roles.date, importing.date_order)
    except InputError as error:
        if needed:
            raise
        journal.note(f"The dates are not needed, and are not interpreted. {error}")
        return np.full(len(table), np.nan)
    if roles.time and not np.nansum(days % 1):
        days = days + np.nan_to_num(read_dates(table, roles.time)) % 1
    return days


def in_period(analytes: list[Results], table: Table, days: Array, importing: Importing) -> list[Results]:
    start = _day(importing.start_date, "First date") if importing.start_date else -np.inf
    end = _day(importing.end_date, "Last date") + 1 if importing.end_date else np.inf
    if np.isnan(days).all():
        raise InputError(
            f'A date range is given, but "{table.name}" has no dates. Name the date field (--date-field) from these: '
            f"{journal.listed(table.columns, 200)}."
        )
    inside = (days >= start) & (days < end)
    kept = [each.take(inside[each.index]) for each in analytes if inside[each.index].any()]
    if not kept:
        raise InputError(
            f"No wanted result lies from {importing.start_date or 'the start'} to {importing.end_date or 'the end'}. "
            f"The table runs from {date_text(np.nanmin(days))} to {date_text(np.nanmax(days))}; change the dates."
        )
    journal.note(f"Left out as undated or outside the date range: {counted((~inside).sum(), 'row')}.")
    return kept


def _day(text: str, label: str) -> float:
    try:
        return (dt.datetime.strptime(text.strip()[:10], "%Y-%m-%d") - EPOCH).days
    except ValueError:
        raise InputError(f'{label} is "{text}"; write it as year-month-day, such as 2024-01-31.') from None
