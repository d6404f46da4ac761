"""What a table says of the field that is mapped: its unit, its sites' names, and whether it is one quantity."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Optional

import numpy as np

from ..data.layers import PointLayer, Table
from ..data.samples import DETECTED
from ..runtime import journal
from ..runtime.arrays import Array
from ..runtime.errors import InputError
from ..runtime.journal import listed
from .cells.dates import date_text
from .cells.notation import text_of
from .options import AS_WRITTEN, ValueOptions
from .roles.accounting import Merger, unexplained, warn_of_merging
from .roles.assignment import remedy
from .roles.companions import companions_of, unclaimed_flags
from .roles.finding import Roles, announce, check_named, find_roles, parse_roles
from .roles.grouping import codes_of, groups_of, varies_within
from .roles.markers import warn_of_markers, warn_of_unused_flags
from .roles.recognition import is_of_result
from .roles.screening import screened_out
from .times import read_dates
from .values import read_measurements

_LONG_SPREAD = 366
"""A number of days. Within a year, results belong to one campaign or one cycle of seasons."""


def site_names(table: Table, field: Optional[str] = None, reading: ValueOptions = AS_WRITTEN) -> Optional[Array]:
    """Each row's site as text, from the named field or else the guessed one; None if there is none."""
    field = table.require(field) if field else find_roles(table, parse_roles(reading.roles)).site
    return np.array([text_of(cell).strip() for cell in table.columns[field]], object) if field else None


def account_for(layer: PointLayer, field: str, reading: ValueOptions = AS_WRITTEN, apart: Sequence[str] = ()) -> None:
    """Refuse a field that holds several quantities, and name each column that tells its merged rows apart.

    `apart` are the columns of depths or dates by which the caller keeps the rows of one place apart.
    """
    table, field, named = layer.table, layer.table.require(field), parse_roles(reading.roles)
    check_named(table, named)
    roles, apart = find_roles(table, named, field), [table.require(name) for name in apart]
    companions = companions_of(table, roles, field)
    roles = replace(roles, date=companions.date or roles.date)
    shown = roles.fields() - {*roles.unit, *roles.qualifier, *roles.condition, *roles.limit, *roles.limit_unit}
    shown |= companions.fields()
    if (shown & roles.fields()) - {roles.x, roles.y, roles.site}:
        announce(table, roles, shown)
    place = _places(layer, apart)
    with journal.recording(muted=True):
        kept = ~screened_out(table, roles)[layer.feature]
    _check_one_quantity(table, roles, field, layer.feature[kept], place[kept])
    with journal.recording(muted=True):
        measured = read_measurements(table, field, reading)
    values, censoring, rows = measured.values, measured.censoring, layer.feature[kept]
    spare = unexplained(table, roles, [field, *apart, *companions.fields()])
    warn_of_markers(table, roles, spare, rows, values[rows], censoring[rows])
    warn_of_unused_flags(table, spare, np.flatnonzero(censoring == DETECTED))
    for name in unclaimed_flags(table, roles, field):
        journal.warn(
            f'Field "{name}" holds flags, but it is not clear of which results. If they are those of "{field}", '
            f"{remedy('qualifier', name)}."
        )
    known = ~np.isnan(values[layer.feature])
    rows, place = layer.feature[known], place[known]
    if np.bincount(place).max(initial=0) > 1:
        groups = groups_of(place, *(table.columns[name][rows] for name in roles.depths))
        dates = table.columns[roles.date][rows] if roles.date else groups
        warn_of_merging(table, roles, spare, Merger(rows, groups, values[rows], censoring[rows]), dates)
    if roles.date and roles.date not in apart:
        _describe_dates(table.take(rows), field, roles.date)


def _places(layer: PointLayer, apart: Sequence[str]) -> Array:
    """A whole number for each point, equal for those that will be merged."""
    # One sort shows that no two coincide, which is the usual case and the only one in very large tables.
    if np.diff(np.sort(layer.xy @ (1, np.pi))).all():
        return np.arange(len(layer.xy))
    return groups_of(*layer.xy.T, *(layer.table.columns[name][layer.feature] for name in apart))


def _check_one_quantity(table: Table, roles: Roles, field: str, rows: Array, place: Array) -> None:
    splitting = {"analyte": roles.analyte if roles.result == field else None, "fraction": roles.fraction}
    for role, name in (*splitting.items(), ("medium", roles.medium), *(("basis", each) for each in roles.basis)):
        if name is None or (roles.result and roles.result != field):
            continue
        column = table.columns[name][rows]
        first = np.unique(codes_of(column), return_index=True)[1]
        kinds = [text for text in (text_of(cell).strip() for cell in column[np.sort(first)]) if text]
        if len(kinds) < 2:
            continue
        message = (
            f'Field "{field}" of "{table.name}" holds different quantities, which field "{name}" tells apart: '
            f"{listed(kinds)}. Import the table as laboratory samples (isopleth samples), which gives each a field, "
            f"or filter it. To map them together, {remedy(role)}."
        )
        if (varies_within(groups_of(place), column) > 1).any() or (role == "analyte" and is_of_result(field)):
            raise InputError(message)
        journal.warn(message)


def _describe_dates(table: Table, field: str, date: str) -> None:
    try:
        days = read_dates(table, date)
    except InputError:
        journal.note(f'The dates in field "{date}" could not be read, so their spread is not known.')
        return
    if np.isnan(days).all():
        return
    first, last = np.nanmin(days), np.nanmax(days)
    if date_text(first) == date_text(last):
        journal.note(f'The samples of "{field}" date from {date_text(first)}.')
        return
    spread = f'The samples of "{field}" date from {date_text(first)} to {date_text(last)}'
    if last - first > _LONG_SPREAD:
        journal.warn(
            f"{spread}, over {(last - first) / 365.25:.1f} years, and the map treats them as one moment. If the "
            "concentrations have changed since, use a shorter range of dates; or import every result (--summary all) "
            "and use Map through time (--date-field)."
        )
    else:
        journal.note(f"{spread}.")
