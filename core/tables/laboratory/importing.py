"""A laboratory table, long or wide, as one row for each site with its non-detects intact."""

from __future__ import annotations

import datetime as dt
from dataclasses import dataclass
from typing import Optional

import numpy as np

from ...data.layers import Table, bare, folded
from ...data.samples import ABOVE, BELOW
from ...runtime import journal
from ...runtime.arrays import Array
from ...runtime.errors import InputError
from ...runtime.journal import counted, listed
from ...runtime.progress import steps
from ..cells.columns import distinct_cells
from ..cells.notation import text_of, unambiguous
from ..cells.units import unit_of
from ..roles.qualifiers import is_companion
from ..roles.vocabulary import UNIT_NAMES
from ..times import EPOCH, date_text, read_dates
from ..values import AS_WRITTEN, Measurements, Reading, treat_non_detects
from .analytes import Analyte, in_one_unit, long_analytes, result_fields, wide_analytes
from .options import Importing, Roles
from .register import coordinate_fields, register_joined, register_within
from .summaries import summarise

__all__ = ["Imported", "Importing", "import_samples"]


@dataclass(frozen=True, eq=False)
class Imported:
    """A row for each site. `columns` hold neither coordinate; `analytes` name those that hold results."""

    columns: dict[str, Array]
    xy: Array
    geographic: bool
    analytes: tuple[str, ...] = ()


def import_samples(
    table: Table,
    coordinates: Optional[Table],
    x: Optional[str],
    y: Optional[str],
    importing: Importing,
    reading: Reading = AS_WRITTEN,
) -> Imported:
    """`x` and `y` name fields of `coordinates` if there is such a table, and else of `table`."""
    roles = Roles.of(table, importing)
    if coordinates is None:
        register = register_within(table, roles.site, x, y, reading)
    else:
        register = register_joined(table, roles.site, coordinates, x, y, reading)
    kept = np.flatnonzero(register.site >= 0)
    table, site, count = table.take(kept), register.site[kept], len(register.xy)

    taken = roles.fields() | coordinate_fields(table, register.used)
    if roles.result:
        analytes = long_analytes(table, roles.result, roles, importing.analytes, reading)
    else:
        fields = result_fields(table, taken)
        analytes = wide_analytes(table, fields, roles, importing.analytes, reading)
        taken |= set(fields)
    # Units are chosen before the period, so that the maps of two periods are in the same ones.
    analytes = _converted([each for each in analytes if len(each.index)], importing.target_unit, table)
    if importing.start_date or importing.end_date:
        analytes = _in_period(analytes, table, roles.date, importing)

    days = np.full(len(table), np.nan)
    repeats = any(len(np.unique(site[each.index])) < len(each.index) for each in analytes)
    if roles.date and repeats and importing.summary == "latest":
        days = read_dates(table, roles.date, importing.date_order)
    columns = {**register.columns, **_site_attributes(table, taken | set(register.columns), site, count)}
    results: dict[str, Array] = {}
    names, sampled = [], np.zeros(count, bool)
    for analyte in steps(analytes):
        summary = _summary(analyte, site[analyte.index], days[analyte.index], count, importing, reading)
        sampled |= ~np.isnan(summary.values)
        names.append(_unused(analyte.name, [*columns, *results]))
        results[names[-1]] = _as_column(summary)
        if analyte.units[0]:
            results[_unused(f"{names[-1]}_unit", [*columns, *results])] = np.full(count, analyte.units[0], object)
    if not sampled.all():
        journal.note(f"Left out for having no result that was asked for: {counted((~sampled).sum(), 'site')}.")
    described = (f"{name} in {each.units[0]}".removesuffix(" in ") for name, each in zip(names, analytes))
    journal.note(f"Imported {counted(sampled.sum(), 'site')} with {listed(described, 30)}.")
    columns = {name: column[sampled] for name, column in {**columns, **results}.items()}
    return Imported(columns, register.xy[sampled], register.geographic, tuple(names))


def _in_period(analytes: list[Analyte], table: Table, field: Optional[str], importing: Importing) -> list[Analyte]:
    start = _day(importing.start_date, "First date") if importing.start_date else -np.inf
    end = _day(importing.end_date, "Last date") + 1 if importing.end_date else np.inf
    days = read_dates(table, field, importing.date_order) if field else np.full(len(table), np.nan)
    if np.isnan(days).all():
        raise InputError(f'A date range is given, but "{table.name}" has no dates. Name the date field (--date-field).')
    inside = (days >= start) & (days < end)
    kept = [each.take(inside[each.index]) for each in analytes if inside[each.index].any()]
    if not kept:
        raise InputError(
            f"No wanted result lies from {importing.start_date or 'the start'} to {importing.end_date or 'the end'}. "
            f"The table runs from {date_text(np.nanmin(days))} to {date_text(np.nanmax(days))}; change the dates."
        )
    journal.note(f"Left out as undated or outside the date range: {counted((~inside).sum(), 'row')}.")
    return kept


def _day(text: str, label: str) -> float:
    try:
        return (dt.datetime.strptime(text.strip()[:10], "%Y-%m-%d") - EPOCH).days
    except ValueError:
        raise InputError(f'{label} is "{text}"; write it as year-month-day, such as 2024-01-31.') from None


def _converted(analytes: list[Analyte], target: Optional[str], table: Table) -> list[Analyte]:
    if not analytes:
        raise InputError(
            f'"{table.name}" has no numeric results to import. Name the analyte and result fields '
            f"(--analyte-field, --result-field) from these: {listed(table.columns, 60)}."
        )
    analytes = [part for each in analytes for part in in_one_unit(each, target, table)]
    if target:
        kind = unit_of(target).kind
        others = [
            f"{each.name} ({each.units[0] or 'no unit'})" for each in analytes if unit_of(each.units[0]).kind != kind
        ]
        if len(others) == len(analytes):
            raise InputError(
                f'Nothing can be converted to the target unit "{target}": {listed(others)}. Choose a unit of the '
                "same kind, or none."
            )
        if others:
            journal.warn(f"These cannot be converted to {target}, and keep their own units: {listed(others)}.")
    return analytes


def _summary(
    analyte: Analyte, site: Array, days: Array, count: int, importing: Importing, reading: Reading
) -> Measurements:
    name, values = analyte.name, analyte.values
    lacking = (analyte.censoring == BELOW) & (values == 0)
    if lacking.any() and reading.non_detects not in ("zero", "drop"):
        found = f'"{name}" has {counted(lacking.sum(), "non-detect")} with no limit'
        if reading.detection_limit is not None:
            values = np.where(lacking, reading.detection_limit, values)
            journal.note(f"{found}; the limit {reading.detection_limit:g} is used.")
        elif reading.non_detects == "censored" and importing.summary != "mean":
            journal.warn(f"{found}, kept as ND. A map of it will ask for the detection limit.")
        else:
            raise InputError(f'{found}. Give it in the option "Detection limit" (--detection-limit).')
    results = treat_non_detects(Measurements(values, analyte.censoring), name, reading)
    known = ~np.isnan(results.values)
    site, days = site[known], days[known]
    repeated = int((np.bincount(site, minlength=count) > 1).sum())
    several = f'"{name}" has several results at {counted(repeated, "site")}'
    if repeated and importing.summary == "latest" and np.isnan(days).all():
        journal.warn(f"{several} and no dates to tell the latest, so their mean is used.")
    elif repeated and importing.summary == "latest":
        last = np.full(count, np.nan)
        np.fmax.at(last, site, days)
        span = f"{date_text(np.nanmin(last))} to {date_text(np.nanmax(last))}"
        journal.note(f"{several}. The latest are used (from {span}); those of one date are averaged.")
    elif repeated:
        journal.note(f"{several}; their {importing.summary} is used.")
    return summarise(
        Measurements(results.values[known], results.censoring[known]), site, days, count, importing.summary
    )


def _as_column(results: Measurements) -> Array:
    """Numbers, or text such as `<0.001` if any is censored."""
    if not results.censoring.any():
        return results.values
    signs = {BELOW: "<", ABOVE: ">"}
    texts = (signs.get(sign, "") + unambiguous(value) for value, sign in zip(results.values, results.censoring))
    return np.array(["ND" if text == "<0" else text or None for text in texts], object)


def _site_attributes(table: Table, taken: set[str], site: Array, count: int) -> dict[str, Array]:
    """The other columns that say one thing of each site, such as its land use."""
    attributes, varying = {}, []
    for name, column in table.columns.items():
        if name in taken or is_companion(table, name) or bare(name).endswith(UNIT_NAMES):
            continue
        cells, codes = distinct_cells(column)
        rows = np.flatnonzero(np.array([bool(text_of(cell).strip()) for cell in cells])[codes])
        row_of = np.full(count, -1)
        row_of[site[rows]] = rows
        if (codes[row_of[site[rows]]] != codes[rows]).any():
            varying.append(name)
        elif len(rows):
            numeric = column.dtype.kind in "fiu"
            attributes[name] = column[row_of].astype(float if numeric else object)
            attributes[name][row_of < 0] = np.nan if numeric else None
    if varying:
        journal.note(f"Fields that vary within a site are not kept, nor used to tell results apart: {listed(varying)}.")
    return attributes


def _unused(name: str, names: list[str]) -> str:
    """A GeoPackage takes no two fields that differ only in case, and the coordinates need their names."""
    used = {*map(folded, names), "x", "y", "fid", "geom"}
    while folded(name) in used:
        name += "_result"
    return name
