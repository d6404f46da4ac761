"""The unit of the samples' values and the names of their sites."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Optional

from ...data.layers import Table
from ...data.samples import Samples, SiteNames
from ...runtime.journal import note, warn
from ...runtime.options import Options, option
from ...tables.cells.units import convert, unit_of
from ...tables.fields import site_names
from ...tables.options import ValueOptions

_MOST_NAMES = 20_000
"""A larger survey is an instrument's log, whose names would only swell the saved model."""


@dataclass(frozen=True)
class LabelOptions(Options):
    unit: Optional[str] = option(
        "text",
        "Unit",
        "The unit of the maps, such as mg/kg. By default, the one that the table states; values in another are "
        "converted.",
    )
    site_field: Optional[str] = option(
        "text", "Site field", "The names of the sites, for messages, the report and labels. By default it is guessed."
    )


def labelled(samples: Samples, table: Table, labelling: LabelOptions, reading: ValueOptions) -> Samples:
    """Name the sites of samples that were read from `table`, and bring their values into the unit that is wanted."""
    names = (
        site_names(table, labelling.site_field, reading) if labelling.site_field or len(table) <= _MOST_NAMES else None
    )
    if names is not None:
        samples = replace(samples, names=SiteNames(table.rows, tuple(names)))
    return to_unit(samples, " ".join((labelling.unit or "").split()))


def to_unit(samples: Samples, unit: str) -> Samples:
    """Convert the values where both units are known and of one kind. Otherwise `unit`, if any, only names them."""
    stated = samples.unit
    if stated and unit and unit_of(stated).kind != unit_of(unit).kind:
        warn(f'The table gives "{samples.name}" in {stated}, which cannot be converted: the values count as {unit}.')
    elif stated and unit and unit_of(stated) != unit_of(unit):
        note(f'The values of "{samples.name}" are converted from {stated} to {unit}.')
        samples = replace(samples, values=convert(samples.values, stated, unit))
    return replace(samples, unit=unit or stated)
