"""Time as the third axis: the samples' dates, and the dates to map. A level is a number of days since 1970."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Optional

import numpy as np

from ...data.layers import Table
from ...data.rounds import dates_to_map, sampling_rounds
from ...data.slices import Slices
from ...geometry.axis import TIME, Axis, AxisPlaces
from ...runtime.arrays import Array, Floats
from ...runtime.errors import InputError
from ...runtime.journal import counted, listed, note, warn
from ...tables.cells.dates import all_days, date_text, date_texts
from ...tables.roles.finding import find_roles, parse_roles
from ...tables.times import read_dates

_USUAL_COUNT = 12


def date_field_of(table: Table, target: str, named: Optional[str], roles: Optional[str]) -> str:
    """Return the field of dates that was named, or else the one that the table's roles show."""
    field = table.require(named) if named else find_roles(table, parse_roles(roles), table.require(target)).date
    if field is None:
        raise InputError(
            f'"{table.name}" seems to have no dates. Name the date field (--date-field) from these: '
            f"{listed(table.columns, 60)}. A laboratory table keeps its dates if it is imported with the summary all."
        )
    if field == table.find(target):
        raise InputError(f'"{field}" is both the field of values and the date field. Choose another for one of them.')
    return field


def sample_levels(table: Table, field: str) -> tuple[Axis, Floats]:
    """Return the axis, and the level of each row; NaN where it has none."""
    field = table.require(field)
    return Axis(TIME, "days", (field,)), read_dates(table, field)


def site_levels(table: Table, axis: Axis) -> Floats:
    """Return the level of each row of a table of sites to predict at; NaN where it has none."""
    field = table.find(axis.fields[0])
    if field is None:
        raise InputError(
            f'The model varies with time, and "{table.name}" has no field "{axis.fields[0]}". Add it, with the date '
            "to predict for at each site."
        )
    return read_dates(table, field)


def slices_of(places: AxisPlaces, given: Sequence[str]) -> Slices:
    """Return the dates that were given, or else those of the sampling rounds. The last one is shown."""
    levels = np.unique([_typed(each) for each in given]) if given else dates_to_map(places, _USUAL_COUNT)
    titles = tuple(cells(levels))
    if len(places.flat_sites) == len(places):
        warn(
            "No site was sampled twice, so a change with time can hardly be told from a difference between places. If "
            "this layer was imported from a laboratory table, import it again with the summary all (--summary all)."
        )
    if not given:
        rounds = counted(len(sampling_rounds(places).dates), "round")
        note(f"No date was given, so of the {rounds} of sampling these are taken: {listed(titles, _USUAL_COUNT)}.")
    return Slices(places.axis, tuple(levels.tolist()), titles, len(levels) - 1)


def _typed(text: str) -> float:
    """Only a date that starts with its year, since 01/02/2024 is two dates."""
    iso = re.fullmatch(r"\d{4}(\d{4}|([-/.]\d\d?){0,2})([T ]\d\d?:.*)?", text)
    day = float(all_days([text], "year")[0]) if iso else np.nan
    if np.isnan(day):
        raise InputError(
            f'The date to map "{text}" is not a date written as in 2024-01-31. Put semicolons between several.'
        )
    return day


def warn_if_beyond(places: AxisPlaces, levels: Floats) -> None:
    first, last = places.level.min(), places.level.max()
    beyond = levels[(levels < np.floor(first)) | (levels >= np.floor(last) + 1)]
    if len(beyond):
        warn(
            f"The samples date from {date_text(first)} to {date_text(last)}, so the result for "
            f"{listed(dict.fromkeys(map(date_text, beyond)))} lies beyond the data. It is no forecast of flow or "
            "decay: away from the rounds it drifts toward each site's long-term level, and grows less certain."
        )


def cells(levels: Floats) -> Array:
    """Write levels as ISO dates."""
    return date_texts(levels)
