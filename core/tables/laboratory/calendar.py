"""Dates whose year, month and day stand in columns of their own."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...data.layers import Table
from ...runtime import journal
from ..cells.dates import all_days, date_texts
from ..cells.notation import text_of
from ..roles.finding import Named, Roles, find_roles
from ..roles.grouping import groups_of, varies_within
from ..roles.headers import Hint

_PARTS = (
    Hint("year yr yyyy jahr jaar ano anno annee"),
    Hint("month mon mm monat maand mes mese mois"),
    Hint("day dd tag dag dia giorno jour"),
)


def with_whole_dates(table: Table, named: Named) -> Table:
    """The table with a column `date` too, if it has none but has a year, and perhaps a month and a day.

    `named` are the roles that the user gave. A column that has one is left alone.
    """
    taken = {table.find(name) for names in named.values() for name in names}
    years, months, days = ([name for name in table.columns if hint(name) and name not in taken] for hint in _PARTS)
    if not years or "date" in named or table.find("date"):
        return table
    stem = _PARTS[0].removed_from(years[0])
    alike = (
        [name for name in names if hint.removed_from(name) == stem]
        for hint, names in zip(_PARTS, (years, months, days))
    )
    year, month, day = (names[:1] for names in alike)
    roles = find_roles(table, named)
    if roles.date not in (None, *day) or not (month or _is_revisited(table, roles, year[0])):
        return table
    fields = [*year, *month, *day] if month else year
    texts = [" ".join(map(text_of, cells)).strip() for cells in zip(*(table.columns[name].tolist() for name in fields))]
    distinct, position = np.unique(texts, return_inverse=True)
    dates = all_days(distinct.tolist(), "year")
    if np.isnan(dates[distinct != ""]).any():
        return table
    journal.note(f'The dates are put together from {journal.listed(fields)}, in a field "date".')
    return replace(table, columns={**table.columns, "date": date_texts(dates)[position]})


def _is_revisited(table: Table, roles: Roles, year: str) -> bool:
    """Whether most sites have several years. Otherwise the year may be anything, such as that of a building."""
    site = roles.site or roles.x
    return bool(site and (varies_within(groups_of(table.columns[site]), table.columns[year]) > 1).mean() > 0.5)
