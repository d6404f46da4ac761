"""Each analyte's results from a long or a wide table, in one unit."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Optional

import numpy as np

from ...data.layers import Table
from ...data.samples import DETECTED
from ...runtime import journal
from ...runtime.arrays import Array
from ...runtime.errors import InputError
from ...runtime.journal import counted, listed
from ...runtime.progress import checkpoint
from ..cells.notation import is_empty, lowered, name_key, text_of
from ..cells.units import name_and_unit, unit_of
from ..options import ValueOptions
from ..results import Results, in_one_unit, read_results
from ..roles.companions import companions_of
from ..roles.finding import Roles
from ..roles.grouping import groups_of
from ..roles.markers import warn_of_markers, warn_of_unused_flags
from ..values import A_RESULT, unreadable, warn_of_stand_ins
from .options import ImportOptions
from .register import grouped_names

_FRACTIONS = {"t": "total", "d": "dissolved", "f": "filtered"}
_ODD_SHARE = 0.2
"""Analytes that cannot be read are left out, not refused, if they are fewer than this share of all."""


def long_analytes(
    table: Table, field: str, roles: Roles, spare: Sequence[str], importing: ImportOptions, reading: ValueOptions
) -> list[Results]:
    """`spare` are the columns without a role."""
    names, named = (
        grouped_names(table.columns[roles.analyte]) if roles.analyte else ([field], np.zeros(len(table), int))
    )
    if (named < 0).any():
        journal.warn(f"Rows that name no analyte are left out: {listed(table.rows[named < 0])}.")
    chosen = _chosen(table, names, importing.analytes)
    index = np.flatnonzero(np.isin(named, chosen))
    read = read_results(table.take(index), field, companions_of(table, roles, field), reading)
    read = replace(read, index=index)
    warn_of_markers(table, roles, spare, index, read.values, read.censoring, named[index])
    warn_of_unused_flags(table, spare, index[read.censoring == DETECTED])
    _count_empty(read)
    analytes, wordy = [], []
    for each in chosen:
        results = replace(read.take(named[index] == each), name=names[each])
        numbers = np.isfinite(results.values).sum()
        if numbers and numbers >= results.unreadable.sum():
            analytes.append((field, results))
        else:
            wordy.append(names[each])
    if wordy:
        journal.warn(f"Analytes with few numeric results or none are left out: {listed(wordy)}.")
    return _finished(table, analytes, roles, importing, reading)


def wide_analytes(
    table: Table,
    fields: Sequence[str],
    roles: Roles,
    spare: Sequence[str],
    importing: ImportOptions,
    reading: ValueOptions,
) -> list[Results]:
    shorter = [name_and_unit(field)[0] if re.search(r"[(\[/]", field) else field for field in fields]
    shared = Counter(shorter)
    names = [name if shared[name] == 1 else field for field, name in zip(fields, shorter)]
    analytes, used = [], set()
    for position in _chosen(table, names, importing.analytes):
        field = fields[position]
        companions = companions_of(table, roles, field)
        results = read_results(table, field, companions, reading)
        others = [name for name in spare if name != field]
        warn_of_markers(table, roles, others, results.index, results.values, results.censoring)
        _count_empty(results)
        analytes.append((field, replace(results, name=names[position])))
        used |= companions.fields()
    if analytes:
        censored = np.any([results.censoring != DETECTED for _, results in analytes], axis=0)
        warn_of_unused_flags(table, spare, np.flatnonzero(~censored))
    orphans = [name for name in (*roles.qualifier, *roles.condition) if name not in used]
    if orphans and not importing.analytes:
        journal.warn(
            f"These fields hold flags, but it is not clear of which results, so they are not used: {listed(orphans)}. "
            f"Name each after its field, as in {fields[0] if fields else 'Cd'}_flag."
        )
    return _finished(table, analytes, roles, importing, reading)


def _count_empty(results: Results) -> None:
    empty = np.isnan(results.values) & ~results.unreadable
    if empty.any():
        journal.note(f'Field "{results.name}" has no result in {counted(empty.sum(), "row")}.')


def _chosen(table: Table, names: Sequence[str], wanted: Optional[str]) -> list[int]:
    position = {name_key(name): index for index, name in enumerate(names)}
    chosen = []
    for item in filter(str.strip, (wanted or "").split(";")):
        # A comma may be part of a name, as in 1,2-Dichloroethane.
        for part in [item] if name_key(item) in position else re.split(r",(?!\d)", item):
            key = name_key(part) if name_key(part) in position else name_key(name_and_unit(part.strip())[0])
            if key not in position:
                raise InputError(f'"{table.name}" has no analyte "{part.strip()}". It has: {listed(names, 60)}.')
            chosen.append(position[key])
    return list(dict.fromkeys(chosen)) or list(range(len(names)))


def _finished(
    table: Table, analytes: list[tuple[str, Results]], roles: Roles, importing: ImportOptions, reading: ValueOptions
) -> list[Results]:
    """The analytes, each with the field it came from, split by fraction and medium and brought to one unit."""
    finished, faults = [], []
    for field, results in analytes:
        checkpoint()
        try:
            if results.unreadable.any():
                raise unreadable(table.take(results.index), field, results.unreadable, A_RESULT)
            for variant in _variants(table, results.take(~np.isnan(results.values)), roles):
                finished += _in_units(table, variant, importing.target_unit)
        except InputError as error:
            faults.append((results.name, error))
    if faults and (importing.analytes or len(faults) >= _ODD_SHARE * len(analytes)):
        raise faults[0][1]
    for name, fault in faults:
        journal.warn(f'"{name}" is left out. {fault}')
    for each in finished:
        warn_of_stand_ins(each, reading)
    _check_units(table, finished, importing.target_unit)
    return finished


def _variants(table: Table, results: Results, roles: Roles) -> list[Results]:
    """One set of results for each fraction, medium and basis, named after what sets it apart."""
    labels = {name: _labels(table.columns[name][results.index], name == roles.fraction) for name in roles.variants}
    labels = {name: each for name, each in labels.items() if len(set(map(name_key, each))) > 1}
    if not labels:
        return [results] if len(results.index) else []
    groups, variants = groups_of(*labels.values()), []
    for first in np.sort(np.unique(groups, return_index=True)[1]):
        label = ", ".join(filter(None, (each[first] for each in labels.values())))
        name = f"{results.name} ({label})" if label else results.name
        variants.append(replace(results.take(groups == groups[first]), name=name))
    journal.note(f'"{results.name}" is split by {listed(labels)} into {listed(each.name for each in variants)}.')
    return variants


def _labels(column: Array, is_fraction: bool) -> Array:
    spelled = {cell: "" if is_empty(cell) else " ".join(text_of(cell).split()) for cell in set(column.tolist())}
    if is_fraction and not {"y", "n"} <= set(map(lowered, spelled)):
        spelled = {cell: _FRACTIONS.get(text.lower(), text) for cell, text in spelled.items()}
    return np.array([spelled.get(cell, "") for cell in column.tolist()], object)


def _in_units(table: Table, results: Results, target: Optional[str]) -> list[Results]:
    parts = in_one_unit(results, target, table)
    if len(parts) > 1:
        journal.warn(
            f'"{results.name}" has units that cannot be converted to each other, so it is split into the fields '
            f"{listed(each.name for each in parts)}."
        )
    return parts


def _check_units(table: Table, analytes: list[Results], target: Optional[str]) -> None:
    if not analytes:
        raise InputError(
            f'"{table.name}" has no numeric results to import. Name the analyte and result fields '
            f"(--analyte-field, --result-field) from these: {listed(table.columns, 200)}."
        )
    kind = unit_of(target or "").kind
    others = [f"{each.name} ({each.units[0] or 'no unit'})" for each in analytes if unit_of(each.units[0]).kind != kind]
    if target and len(others) == len(analytes):
        raise InputError(
            f'Nothing can be converted to the target unit "{target}": {listed(others)}. Choose a unit of the '
            "same kind, or none."
        )
    if target and others:
        journal.warn(f"These cannot be converted to {target}, and keep their own units: {listed(others)}.")
