"""The depths of a table's rows, from one column of depths or intervals, or from columns of tops and bottoms."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Optional

import numpy as np

from ..data.layers import Table
from ..runtime import journal
from ..runtime.arrays import Array
from ..runtime.errors import InputError
from .cells.columns import distinct_cells
from .cells.intervals import Interval, interval_of
from .cells.notation import EMPTY, notation_of
from .cells.units import convert, unit_of
from .limits import stated_units
from .roles.finding import find_roles
from .roles.headers import words_of

DEPTH_UNITS = ("m", "cm", "ft")


@dataclass(frozen=True, eq=False)
class Depths:
    """The depths of each row, in `unit`; NaN where it has none. A single depth has its `bottom` at its `top`."""

    top: Array
    bottom: Array
    unit: str
    fields: tuple[str, ...]
    is_stated: bool = False
    """Whether the table itself gave the unit."""


def read_depths(
    table: Table,
    depth: Optional[str] = None,
    top: Optional[str] = None,
    bottom: Optional[str] = None,
    unit: Optional[str] = None,
) -> Depths:
    """`unit` is that of every depth. Without it the table's own units hold, and else metres."""
    check_depth_fields(depth, top, bottom)
    fields = tuple(table.require(name) for name in (depth, top, bottom) if name)
    if not fields:
        raise InputError("No field of depths is named. Give the depth field, or the top and the bottom field.")
    general = None if unit else find_roles(table).depth_unit
    read = [_intervals(table, field, general) for field in fields]
    stated: list[str] = []
    if unit is None:
        stated = [each for _, units in read for each in dict.fromkeys(units.tolist()) if each]
        unit = next((name for each in stated for name in DEPTH_UNITS if unit_of(name) == unit_of(each)), "m")
        for ends, units in read:
            for each in set(stated):
                ends[units == each] = convert(ends[units == each], each, unit)
    return Depths(read[0][0][:, 0], read[-1][0][:, 1], unit, fields, bool(stated))


def check_depth_fields(depth: Optional[str], top: Optional[str], bottom: Optional[str]) -> None:
    if (depth and (top or bottom)) or bool(top) != bool(bottom):
        raise InputError("Give either the depth field, or both the top field and the bottom field.")


def _intervals(table: Table, field: str, unit_field: Optional[str]) -> tuple[Array, Array]:
    """The (n, 2) tops and bottoms in one column, and the unit of each row."""
    cells, codes = distinct_cells(table.columns[field])
    found = [interval_of(cell) for cell in cells]
    notations = [None if each else notation_of(cell) for each, cell in zip(found, cells)]
    wrong = np.array([not (each or notation) for each, notation in zip(found, notations)], bool)[codes]
    if wrong.any():
        raise InputError(
            f"{table.cell_named(field, int(wrong.argmax()))}, which is not a depth such as 0.5 or an interval such as "
            "0.5-1.0. Correct or empty the cell."
        )
    vague = np.array([each not in (None, EMPTY) for each in notations], bool)[codes]
    if vague.any():
        journal.note(f'Field "{field}" gives only a bound in {journal.counted(vague.sum(), "row")}, taken as no depth.')
    intervals = [each or Interval(np.nan, np.nan, "") for each in found]
    units = stated_units(table, field, table.find(f"{field}_unit") or unit_field)
    units[units == ""] = next((word for word in words_of(field).split() if word in (*DEPTH_UNITS, "feet", "mm")), "")
    own = np.array([each.unit for each in intervals], object)[codes]
    return np.array([each[:2] for each in intervals], float).reshape(-1, 2)[codes], np.where(own == "", units, own)
