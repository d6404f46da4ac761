"""Each analyte's results from a long or a wide table, in one unit."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Optional

import numpy as np

from ...data.layers import Table, bare
from ...runtime import journal
from ...runtime.arrays import Array
from ...runtime.errors import InputError
from ...runtime.journal import counted, listed
from ..cells.columns import distinct_cells
from ..cells.notation import EMPTY, notation_of, text_of
from ..cells.units import Unit, is_unit, unit_of
from ..roles.qualifiers import is_companion, qualifier_fields
from ..roles.vocabulary import DATE_NAMES, SITE_NAMES, UNIT_NAMES
from ..values import Reading, read_results
from .options import Roles
from .register import grouped_names, name_key

_UNIT_IN_NAME = re.compile(r"(.+?)[ _]*[(\[](.+)[)\]]|(.+?)[ _,]+(\S+/\S+)")
_NO_CONCENTRATION = re.compile(r"depth|tiefe|diepte|elev|altitude|z$|ph$|temp|year|top|bottom")


@dataclass(frozen=True, eq=False)
class Analyte:
    """Results from the table's rows at `index`, each with its unit as written, or an empty text."""

    name: str
    index: Array
    values: Array
    censoring: Array
    units: Array

    def take(self, kept: Array) -> Analyte:
        return Analyte(self.name, self.index[kept], self.values[kept], self.censoring[kept], self.units[kept])


def long_analytes(table: Table, result: str, roles: Roles, wanted: Optional[str], reading: Reading) -> list[Analyte]:
    names, named = (
        grouped_names(table.columns[roles.analyte]) if roles.analyte else ([result], np.zeros(len(table), int))
    )
    if (named < 0).any():
        journal.warn(f"Rows that name no analyte are left out: {listed(table.rows[named < 0])}.")
    chosen = _chosen(table, names, wanted)
    numeric = np.bincount(named[_readability(table.columns[result]) > 0] + 1, minlength=len(names) + 1)[1:] > 0
    if not numeric[chosen].all():
        wordy = listed(names[each] for each in chosen if not numeric[each])
        journal.warn(f"Analytes with no numeric result are left out: {wordy}.")
    index = np.flatnonzero(np.isin(named, [each for each in chosen if numeric[each]]))
    read = _analyte(table.take(index), result, roles.unit, roles, reading)
    stated = _name_and_unit(result)[1] or table.units.get(result, "")
    read = replace(read, index=index[read.index], units=np.where(read.units == "", stated, read.units))
    return [replace(read.take(named[read.index] == each), name=names[each]) for each in chosen if numeric[each]]


def result_fields(table: Table, taken: set[str]) -> list[str]:
    """The columns of a wide table that hold mostly results."""
    fields = []
    for name, column in table.columns.items():
        if name in taken or bare(name) in (*SITE_NAMES, *DATE_NAMES) or is_companion(table, name):
            continue
        readability = _readability(column)
        if (readability > 0).sum() > (readability < 0).sum():
            fields.append(name)
    return fields


def wide_analytes(
    table: Table, fields: Sequence[str], roles: Roles, wanted: Optional[str], reading: Reading
) -> list[Analyte]:
    parts = [_name_and_unit(field) for field in fields]
    shared = Counter(name for name, _ in parts)
    names = [name if shared[name] == 1 else field for field, (name, _) in zip(fields, parts)]
    analytes = []
    for position in _chosen(table, names, wanted):
        field, name = fields[position], names[position]
        stated = parts[position][1] or table.units.get(field, "")
        general = None if stated or _NO_CONCENTRATION.match(bare(field)) else roles.unit
        unit_field = table.guess(bare(field) + each for each in UNIT_NAMES) or general
        analyte = _analyte(table, field, unit_field, roles, reading)
        analytes.append(replace(analyte, name=name, units=np.where(analyte.units == "", stated, analyte.units)))
    return analytes


def _name_and_unit(field: str) -> tuple[str, str]:
    """`Cd (mg/kg)` as `Cd` and `mg/kg`."""
    match = _UNIT_IN_NAME.fullmatch(field)
    name, unit = filter(None, match.groups()) if match else (field, "")
    return (name, unit) if is_unit(unit) else (field, "")


def _readability(column: Array) -> Array:
    """1 for a result, 0 for an empty cell, -1 for other text."""
    if column.dtype.kind in "fiu":
        return np.isfinite(column).astype(int)
    cells, codes = distinct_cells(column)
    return np.array([-1 if each is None else each != EMPTY for each in map(notation_of, cells)], int)[codes]


def _chosen(table: Table, names: Sequence[str], wanted: Optional[str]) -> list[int]:
    position = {name_key(name): index for index, name in enumerate(names)}
    chosen = []
    for item in filter(str.strip, (wanted or "").split(";")):
        # A comma may be part of a name, as in 1,2-Dichloroethane.
        for part in [item] if name_key(item) in position else re.split(r",(?!\d)", item):
            key = name_key(part) if name_key(part) in position else name_key(_name_and_unit(part.strip())[0])
            if key not in position:
                raise InputError(f'"{table.name}" has no analyte "{part.strip()}". It has: {listed(names, 60)}.')
            chosen.append(position[key])
    return list(dict.fromkeys(chosen)) or list(range(len(names)))


def _analyte(table: Table, field: str, unit_field: Optional[str], roles: Roles, reading: Reading) -> Analyte:
    # A non-detect with no limit stays at 0 for now: the user's limit is in the unit that comes out.
    postponing = replace(reading, detection_limit=None, non_detects="zero")
    qualifiers = [roles.qualifier] if roles.qualifier else qualifier_fields(table, field)
    results = read_results(table, field, postponing, qualifiers, mixed_units=True)
    cells, codes = distinct_cells(table.columns[field])
    units = np.array([(notation_of(cell) or EMPTY).unit for cell in cells], object)[codes]
    if unit_field:
        cells, codes = distinct_cells(table.columns[unit_field])
        stated = np.array([text_of(cell).strip(" -") for cell in cells], object)[codes]
        units = np.where(units == "", stated, units)
    empty = np.isnan(results.values)
    if empty.any():
        journal.note(f'Field "{field}" has no result in {counted(empty.sum(), "row")}.')
    return Analyte(field, np.arange(len(table)), results.values, results.censoring, units).take(~empty)


def in_one_unit(analyte: Analyte, target: Optional[str], table: Table) -> list[Analyte]:
    """The analyte in the target unit or its commonest; one for each kind of unit if it has several."""
    counts = Counter(analyte.units.tolist())
    spellings = [text for text, _ in counts.most_common() if text]
    if not spellings:
        return [analyte]
    units = {text: unit_of(text) for text in spellings}
    if counts[""]:
        rows = listed(table.rows[analyte.index[analyte.units == ""]])
        if len(set(units.values())) > 1:
            raise InputError(
                f'"{analyte.name}" is in {listed(spellings)}, and these rows state no unit: {rows}. Fill it in.'
            )
        journal.warn(f'Results of "{analyte.name}" that state no unit are taken to be in {spellings[0]}: rows {rows}.')
        analyte = replace(analyte, units=np.where(analyte.units == "", spellings[0], analyte.units))
    kinds = list(dict.fromkeys(unit.kind for unit in units.values()))
    converted = []
    for kind in kinds:
        alike = {text: unit for text, unit in units.items() if unit.kind == kind}
        commonest = max(alike, key=lambda text: sum(counts[each] for each in alike if alike[each] == alike[text]))
        unit = target if target and unit_of(target).kind == kind else commonest
        part = analyte.take(np.array([text in alike for text in analyte.units], bool))
        name = analyte.name if len(kinds) == 1 else f"{analyte.name} ({unit})"
        converted.append(_converted(replace(part, name=name), alike, unit))
    if len(kinds) > 1:
        journal.warn(
            f'"{analyte.name}" has units that cannot be converted to each other, so it is split into the fields '
            f"{listed(each.name for each in converted)}."
        )
    return converted


def _converted(analyte: Analyte, units: dict[str, Unit], target: str) -> Analyte:
    power = unit_of(target).power
    shift = np.array([units[text].power - power for text in analyte.units])
    values = analyte.values.copy()
    # Moving the decimal point in the text is exact, where multiplying by 0.001 is not.
    values[shift != 0] = [_shifted(value, by) for value, by in zip(values[shift != 0], shift[shift != 0])]
    if shift.any():
        others = listed(text for text, unit in units.items() if unit.power != power)
        journal.note(
            f'"{analyte.name}": {counted(int(np.count_nonzero(shift)), "result")} converted from {others} to {target}.'
        )
    return replace(analyte, values=values, units=np.full(len(values), target, object))


def _shifted(value: float, places: int) -> float:
    return float(Decimal(text_of(value)).scaleb(int(places)))
