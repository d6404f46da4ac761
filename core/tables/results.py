"""A column of results as the laboratory states them, with what its companion columns add."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Optional

import numpy as np

from ..data.layers import Table
from ..data.samples import BELOW, DETECTED
from ..runtime import journal
from ..runtime.arrays import Array
from ..runtime.errors import InputError
from ..runtime.journal import counted, listed
from .cells.columns import parse_column
from .cells.notation import FREE_PRODUCT, lowered
from .cells.units import convert, unit_of
from .limits import lowest_limits, stated_units, supply_limits
from .options import ValueOptions
from .placeholders import is_among
from .roles.companions import Companions
from .roles.screening import read_flags

_FEWEST_ON_LIMIT = 3


@dataclass(frozen=True, eq=False)
class Results:
    """Results from the table's rows at `index`, each with its unit as written, or an empty text.

    A row without a result has NaN, and a non-detect whose limit is not known has 0.
    """

    name: str
    index: Array
    values: Array
    censoring: Array
    units: Array
    unreadable: Array

    def take(self, kept: Array) -> Results:
        arrays = (self.index, self.values, self.censoring, self.units, self.unreadable)
        return Results(self.name, *(each[kept] for each in arrays))

    @property
    def lacking_limits(self) -> Array:
        return np.asarray((self.censoring == BELOW) & (self.values == 0))


def read_results(table: Table, field: str, companions: Companions, reading: ValueOptions) -> Results:
    parsed = parse_column(table, field, reading.decimal)
    marked = is_among(parsed.values, reading.missing)
    if marked.any():
        journal.note(f'Field "{field}" has a number that stands for no result in {counted(marked.sum(), "row")}.')
    values, censoring = np.where(marked, np.nan, parsed.values), np.where(marked, DETECTED, parsed.censoring)
    for doubt in companions.doubts:
        journal.warn(doubt)
    units = stated_units(table, field, companions.unit, in_cells=parsed.with_units)
    rejected, lowest = np.zeros(len(table), bool), partial(lowest_limits, table, units, companions, reading.decimal)
    for name in companions.flags:
        flags = read_flags(table, name, values, lowest)
        if flags.under_limit.any():
            values = np.where(flags.under_limit & ~marked, np.fmax(values, lowest()), values)
        if flags.censoring.any():
            journal.note(f'Field "{name}" was read as the qualifier of "{field}".')
        censoring = np.where((censoring == DETECTED) & ~marked, flags.censoring, censoring)
        if flags.rejected.any():
            rows = listed(table.rows[flags.rejected])
            journal.warn(f'Field "{name}" marks results as rejected; these rows are left out: {rows}.')
        rejected |= flags.rejected | flags.lost
    values[rejected], censoring[rejected] = np.nan, DETECTED
    if reading.negatives == "non-detects":
        censoring[values < 0], values = BELOW, np.abs(values)
    # A flagged non-detect's negative number, such as -88, is no limit, unless the quantity can be negative.
    if companions.limits or not (values[censoring == DETECTED] < 0).any():
        values[(censoring == BELOW) & (parsed.censoring == DETECTED) & (values < 0)] = 0.0
    if companions.limits and not companions.flags and not censoring.any():
        gaps = np.isnan(values) & ~marked & ~parsed.unreadable
        # A limit that is stated only where a result is lacking stands in for that result.
        if gaps.any() and not gaps.all() and np.array_equal(gaps, lowest() > 0):
            censoring[gaps] = BELOW
    if companions.eea_validity:
        _apply_eea_validity(table, companions.eea_validity, values, censoring)
    results = Results(field, np.arange(len(table)), values, censoring, units, parsed.unreadable & ~rejected)
    supply_limits(table, field, values, censoring, units, companions, reading.decimal)
    values[(censoring == BELOW) & np.isnan(values)] = 0.0
    censoring[np.isnan(values)] = DETECTED
    _warn_of_free_product(table, field, np.isnan(values))
    if companions.limits and not companions.flags and not censoring.any():
        _warn_of_unflagged(table, field, companions.limits[0], values, reading)
    return results


def _apply_eea_validity(table: Table, field: str, values: Array, censoring: Array) -> None:
    """In place. Code 3 marks half the detection limit, and 2 a reading below a limit that is not stated."""
    codes = parse_column(table, field).values
    halved = (codes == 3) & (values > 0)
    values[halved], censoring[halved] = 2 * values[halved], BELOW
    if halved.any():
        journal.note(f'Read as half the limit of a non-detect: {counted(halved.sum(), "result")} with 3 in "{field}".')
    if (codes == 2).any():
        journal.note(
            f"Used as measured, though below a detection limit: {counted((codes == 2).sum(), 'result')} with 2 in "
            f'"{field}".'
        )


def _warn_of_unflagged(table: Table, field: str, limit: str, values: Array, reading: ValueOptions) -> None:
    """A table with limits and no non-detects may write them as gaps, as zeros or as the limit itself."""
    limits = parse_column(table, limit, reading.decimal).values
    on_limit = (values == limits) & ((values == limits).sum() >= _FEWEST_ON_LIMIT) & ~(values < limits).any()
    rows = table.rows[(np.isnan(values) | (values == 0) | on_limit) & (limits > 0)]
    if len(rows):
        journal.warn(
            f'Field "{field}" is empty, 0 or at the limit in rows {listed(rows)}, for which "{limit}" states one. '
            "Nothing marks them as non-detects, so they are taken as written. If they are, write ND in those cells."
        )


def _warn_of_free_product(table: Table, field: str, empty: Array) -> None:
    column = table.columns[field]
    if column.dtype.kind == "O":
        rows = [row for row in np.flatnonzero(empty) if column[row] and FREE_PRODUCT.fullmatch(lowered(column[row]))]
        if rows:
            journal.warn(
                f'Field "{field}" reports free product (NAPL) in rows {listed(table.rows[rows])}. They have no number '
                "and are left out, though they may be the worst places. To keep them, write a bound such as >1000."
            )


def in_one_unit(results: Results, target: Optional[str], table: Table) -> list[Results]:
    """The results in the target unit or their commonest; one set for each kind of unit if they have several."""
    name = results.name
    counts = Counter(results.units.tolist())
    spellings = [text for text, _ in counts.most_common() if text]
    if not spellings:
        return [results]
    units = {text: unit_of(text) for text in spellings}
    if counts[""]:
        # A non-detect without a limit has no number that a unit could change.
        unstated = results.index[(results.units == "") & ~results.lacking_limits]
        rows = listed(table.rows[unstated])
        if len(unstated) and len(set(units.values())) > 1:
            raise InputError(f'"{name}" is in {listed(spellings)}, and these rows state no unit: {rows}. Fill it in.')
        if len(unstated):
            journal.warn(f'Results of "{name}" that state no unit are taken to be in {spellings[0]}: rows {rows}.')
        results = replace(results, units=np.where(results.units == "", spellings[0], results.units))
    kinds = list(dict.fromkeys(unit.kind for unit in units.values()))
    converted = []
    for kind in kinds:
        alike = {text: unit for text, unit in units.items() if unit.kind == kind}
        commonest = max(alike, key=lambda text: sum(counts[each] for each in alike if alike[each] == alike[text]))
        unit = target if target and unit_of(target).kind == kind else commonest
        part = results.take(np.any([results.units == text for text in alike], axis=0))
        converted.append(
            _converted(replace(part, name=name if len(kinds) == 1 else f"{name} ({unit})"), [*alike], unit)
        )
    return converted


def _converted(results: Results, spellings: Sequence[str], target: str) -> Results:
    values, count = results.values.copy(), 0
    others = [text for text in spellings if unit_of(text) != unit_of(target)]
    for text in others:
        rows = results.units == text
        values[rows], count = convert(values[rows], text, target), count + rows.sum()
    if others:
        journal.note(f'"{results.name}": {counted(count, "result")} converted from {listed(others)} to {target}.')
    return replace(results, values=values, units=np.full(len(values), target, object))
