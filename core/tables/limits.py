"""The unit and the detection limit that a table states for each of its rows."""

from __future__ import annotations

from collections import Counter
from itertools import product
from typing import Optional

import numpy as np

from ..data.layers import Table
from ..data.samples import ABOVE, DETECTED
from ..runtime import journal
from ..runtime.arrays import Array
from ..runtime.journal import counted
from .cells.columns import distinct_cells, parse_column
from .cells.notation import EMPTY, is_empty, notation_of, text_of
from .cells.units import convert, name_and_unit, unit_of
from .roles.companions import Companions, kind_of_limit, unit_of_limit
from .roles.headers import REPORTING, Hint

_UPPER = Hint("upper maximum")


def stated_units(table: Table, field: str, unit_field: Optional[str], *, in_cells: bool = False) -> Array:
    """Each row's unit: from its own cell, else from the column of units, else from the header."""
    units = np.full(len(table), name_and_unit(field)[1] or table.units.get(field, ""), object)
    if unit_field:
        cells, codes = distinct_cells(table.columns[unit_field])
        stated = np.array(["" if is_empty(cell) else text_of(cell).strip() for cell in cells], object)[codes]
        units = np.where(stated == "", units, stated)
    if in_cells:
        cells, codes = distinct_cells(table.columns[field])
        stated = np.array([(notation_of(cell) or EMPTY).unit for cell in cells], object)[codes]
        units = np.where(stated == "", units, stated)
    return units


def _row_limits(table: Table, field: str, units: Array, companions: Companions, decimal: str) -> tuple[Array, Array]:
    """A column's limits, converted to the rows' `units` where they can be, and the unit that each is then in."""
    parsed = parse_column(table, field, decimal)
    own = stated_units(table, field, unit_of_limit(field, companions.limit_units), in_cells=parsed.with_units)
    stated = parsed.values > 0
    limits, units = np.where(stated, parsed.values, np.nan), units.copy()
    for source, target in set(zip(own[stated], units[stated])):
        rows = stated & (own == source) & (units == target)
        # A limit in ug/L serves a result in "mg/L as N".
        alike = [each for each in (target, target.partition(" ")[0]) if unit_of(each).kind == unit_of(source).kind]
        if source and alike:
            limits[rows] = convert(limits[rows], source, alike[0])
        elif source:
            units[rows] = source
    return limits, units


def lowest_limits(table: Table, units: Array, companions: Companions, decimal: str) -> Array:
    lowest = np.full(len(table), np.nan)
    for field in companions.limits:
        limits, own = _row_limits(table, field, units, companions, decimal)
        lowest = np.fmin(lowest, np.where((own == units) & ~_says(table, field, _UPPER), limits, np.nan))
    return lowest


def _says(table: Table, limit: str, kind: Hint) -> Array:
    """The rows in which a column's limit is of some kind: by the column of kinds beside it, or else by its name."""
    field = kind_of_limit(table, limit)
    if field is None:
        return np.full(len(table), kind(limit))
    cells, codes = distinct_cells(table.columns[field])
    return np.asarray(np.array([kind(text_of(cell)) for cell in cells], bool)[codes])


def supply_limits(
    table: Table, name: str, values: Array, censoring: Array, units: Array, companions: Companions, decimal: str
) -> None:
    """Fill in, in place, the limit of each non-detect that states none. Reporting limits come first."""
    counts: Counter[str] = Counter()
    for only_reporting, field in product((True, False), companions.limits):
        lacking = (censoring != DETECTED) & (np.isnan(values) | (values == 0))
        if not lacking.any():
            break
        limits, own = _row_limits(table, field, units, companions, decimal)
        upper, above = _says(table, field, _UPPER), censoring == ABOVE
        preferred = np.where(above, upper, _says(table, field, REPORTING))
        rows = lacking & (limits > 0) & (above | ~upper) & (preferred | (not only_reporting))
        values[rows], units[rows] = limits[rows], own[rows]
        counts[field] += int(rows.sum())
    for field, count in (+counts).items():
        journal.note(f'Field "{field}" gives the limit of {counted(count, "non-detect")} of "{name}".')
