"""From a site's results on many dates to one: the period that is asked for, and the latest, mean or maximum."""

from __future__ import annotations

import datetime as dt

import numpy as np

from ...data.layers import Table
from ...data.samples import ABOVE, BELOW, DETECTED
from ...runtime import journal
from ...runtime.arrays import Array
from ...runtime.errors import InputError
from ...runtime.journal import counted
from ...runtime.progress import checkpoint
from ..cells.dates import EPOCH, date_text
from ..results import Results
from ..roles.finding import Roles
from ..times import read_dates
from ..values import Measurements
from .options import ImportOptions


def summarise(results: Measurements, site: Array, days: Array, sites: int, summary: str) -> Measurements:
    """`site` and `days` are those of each result. An undated result is older than any other."""
    values, censoring = results.values, results.censoring
    if summary == "latest":
        days = np.nan_to_num(days, nan=-np.inf, neginf=-np.inf)
        last = np.full(sites, -np.inf)
        np.maximum.at(last, site, days)
        latest = days == last[site]
        values, censoring, site = values[latest], censoring[latest], site[latest]
    summarised = Measurements(np.full(sites, np.nan), np.zeros(sites, int))
    summarised.values[site], summarised.censoring[site] = values, censoring
    order, counts = np.argsort(site, kind="stable"), np.bincount(site, minlength=sites)
    ends = np.cumsum(counts)
    combine = _maximum if summary == "maximum" else _mean
    for index in np.flatnonzero(counts > 1):
        checkpoint()
        rows = order[ends[index] - counts[index] : ends[index]]
        summarised.values[index], summarised.censoring[index] = combine(values[rows], censoring[rows])
    return summarised


def _maximum(values: Array, censoring: Array) -> tuple[float, int]:
    """The largest that was found. A limit is not a finding, so it counts only where nothing was found."""
    found = censoring != BELOW
    if not found.any():
        return values.max(), BELOW
    return values[found].max(), ABOVE if (censoring == ABOVE).any() else DETECTED


def _mean(values: Array, censoring: Array) -> tuple[float, int]:
    """A bound where the results give only that; else an estimate.

    Beside detected values, a non-detect counts as the mean of those below its limit, which is all that the
    site shows of that range; with none below it, as half the limit.
    """
    below, shares = censoring == BELOW, values / len(values)
    if below.all():
        # A limit of 0 is one that is not known, and then neither is the bound.
        return _rounded(shares.sum()) if values.all() else 0.0, BELOW
    if (censoring == ABOVE).any():
        return _rounded(shares[~below].sum()), ABOVE
    detected = np.sort(shares[~below])
    lower = np.searchsorted(detected, shares[below])
    sums = np.concatenate([[0.0], np.cumsum(detected)])
    estimates = np.where(lower > 0, sums[lower] / np.maximum(lower, 1), shares[below] / 2)
    return _rounded(sums[-1] + estimates.sum()), DETECTED


def _rounded(mean: float) -> float:
    """Without the last digits, which are those of the arithmetic."""
    return float(f"{mean:.14g}")


def row_days(table: Table, roles: Roles, importing: ImportOptions, *, needed: bool) -> Array:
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


def in_period(analytes: list[Results], table: Table, days: Array, importing: ImportOptions) -> list[Results]:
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
