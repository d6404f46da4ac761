"""Time as the third axis: the samples' dates, and the dates to map. A level is a number of days since 1970."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...data.layers import Table
from ...data.slices import Slices
from ...geometry.axis import TIME, Axis, AxisPlaces
from ...runtime.arrays import Array, Floats
from ...runtime.errors import InputError
from ...runtime.journal import listed, warn
from ...tables.cells.dates import all_days, date_text, date_texts
from ...tables.times import read_dates

_USUAL_COUNT = 12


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
    """Return the dates that were given, or else some of the sampled days. The last one is shown."""
    levels = all_days(list(given), "day") if given else np.unique(np.floor(places.level))
    if np.isnan(levels).any():
        raise InputError(f'"{given[int(np.isnan(levels).argmax())]}" is not a date. Write it as in 2024-01-31.')
    if not given:
        levels = levels[np.linspace(0, len(levels) - 1, _USUAL_COUNT).round().astype(int)]
    levels = np.unique(levels)
    return Slices(places.axis, tuple(levels.tolist()), tuple(cells(levels)), len(levels) - 1)


def warn_if_beyond(places: AxisPlaces, levels: Floats) -> None:
    first, last = places.level.min(), places.level.max()
    beyond = levels[(levels < np.floor(first)) | (levels >= np.floor(last) + 1)]
    if len(beyond):
        warn(
            f"The samples date from {date_text(first)} to {date_text(last)}, so the result for "
            f"{listed(map(date_text, beyond))} lies beyond the data."
        )


def cells(levels: Floats) -> Array:
    """Write levels as ISO dates."""
    return date_texts(levels)
