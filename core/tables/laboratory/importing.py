"""A laboratory table, long or wide, as points with a field for each analyte and its non-detects intact."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Optional

import numpy as np

from ...data.layers import Table, folded
from ...data.samples import ABOVE, BELOW
from ...runtime import journal
from ...runtime.arrays import Array
from ...runtime.errors import InputError
from ...runtime.journal import counted, listed
from ...runtime.progress import steps
from ..cells.dates import date_text, date_texts
from ..cells.notation import unambiguous
from ..options import AS_WRITTEN, ValueOptions
from ..results import Results
from ..roles import headers as says
from ..roles.accounting import Merger, unexplained, warn_of_merging
from ..roles.companions import result_fields
from ..roles.contents import contents_of
from ..roles.finding import Roles, announce, check_named, find_roles, parse_roles
from ..roles.grouping import groups_of, varies_within
from ..roles.recognition import is_of_result
from ..roles.screening import screened_out
from ..values import Measurements, limits_hint, treat_non_detects, with_limits
from .analytes import long_analytes, wide_analytes
from .calendar import with_whole_dates
from .options import ImportOptions
from .points import Points, attributes_of, points_of
from .register import matching_site_field, register_joined, register_within
from .summaries import in_period, row_days, summarise

__all__ = ["ImportOptions", "Imported", "import_samples"]


@dataclass(frozen=True, eq=False)
class Imported:
    """A row for each point. `columns` hold neither coordinate; `analytes` name those that hold results."""

    columns: dict[str, Array]
    xy: Array
    geographic: bool
    analytes: tuple[str, ...] = ()


def import_samples(
    table: Table,
    coordinates: Optional[Table],
    x: Optional[str],
    y: Optional[str],
    importing: ImportOptions,
    reading: ValueOptions = AS_WRITTEN,
) -> Imported:
    """`x` and `y` name fields of `coordinates` if there is such a table, and else of `table`."""
    table = with_whole_dates(table, {**parse_roles(reading.roles), **importing.named_roles()})
    roles = _roles(table, coordinates, x, y, importing, reading)
    usable = ~screened_out(table, roles)
    if not usable.any():
        raise InputError(f'Every row of "{table.name}" is marked as quality control or invalid. Check the roles above.')
    table = table if usable.all() else table.take(np.flatnonzero(usable))
    if coordinates is None:
        register = register_within(table, roles.site, x, y, reading)
    else:
        register = register_joined(table, roles.site, coordinates, x, y, reading)
    kept = np.flatnonzero(register.site >= 0)
    table, site = table if len(kept) == len(table) else table.take(kept), register.site[kept]

    fields = [roles.result] if roles.result else result_fields(table, roles)
    spare = unexplained(table, roles, [*register.used, *([roles.result] if roles.result else [])])
    if roles.result:
        analytes = long_analytes(table, roles.result, roles, spare, importing, reading)
    else:
        analytes = wide_analytes(table, fields, roles, spare, importing, reading)
    ranged = bool(importing.start_date or importing.end_date)
    repeats = any(len(np.unique(site[each.index])) < len(each.index) for each in analytes)
    needed = ranged or importing.summary == "all" or (repeats and importing.summary == "latest")
    days = row_days(table, roles, importing, needed=needed)
    # Units are chosen before the period, so that the maps of two periods are in the same ones.
    analytes = in_period(analytes, table, days, importing) if ranged else analytes
    points = points_of(table, roles, site, days, analytes, importing)
    _account(table, roles, spare, points, days, analytes, importing)

    columns = {name: column[site[points.first]] for name, column in register.columns.items()} | points.columns
    described = {*spare, *roles.ignore, roles.medium, *roles.sample_type} - {*fields, *columns}
    if (
        roles.date
        and roles.date not in columns
        and (varies_within(points.of_row, table.columns[roles.date]) == 1).all()
    ):
        described.add(roles.date)
    columns |= attributes_of(table, [name for name in table.columns if name in described], points)
    periods = [name for name in spare if says.PERIOD(name)]
    names, sampled = [], np.zeros(len(points), bool)
    for analyte in steps(analytes):
        limited = _with_limits(analyte, table, spare, importing, reading)
        summary, dates = _summary(limited, points, days, importing.summary, reading, periods)
        sampled |= ~np.isnan(summary.values)
        names.append(_unused(analyte.name, [*columns]))
        columns[names[-1]] = _as_column(summary)
        if analyte.units[0]:
            columns[_unused(f"{names[-1]}_unit", [*columns])] = np.full(len(points), analyte.units[0], object)
        if importing.summary in ("latest", "maximum") and not np.isnan(dates).all():
            columns[_unused(f"{names[-1]}_date", [*columns])] = date_texts(dates)
    noun = "site" if len(points) == len(register.xy) else "point"
    if not sampled.all():
        journal.note(f"Left out for having no result that was asked for: {counted((~sampled).sum(), noun)}.")
    units = (f"{name} in {each.units[0]}".removesuffix(" in ") for name, each in zip(names, analytes))
    journal.note(f"Imported {counted(sampled.sum(), noun)} with {listed(units, 30)}.")
    columns = {name: column[sampled] for name, column in columns.items()}
    return Imported(columns, register.xy[site[points.first]][sampled], register.geographic, tuple(names))


def _roles(
    table: Table,
    sites: Optional[Table],
    x: Optional[str],
    y: Optional[str],
    importing: ImportOptions,
    reading: ValueOptions,
) -> Roles:
    axes = {} if sites else {role: (name,) for role, name in (("x", x), ("y", y)) if name}
    named = {**parse_roles(reading.roles), **importing.named_roles(), **axes}
    check_named(table, named)
    roles = find_roles(table, named)
    key = matching_site_field(table, roles.site, sites) if sites and "site" not in named else None
    if key and key != roles.site:
        roles = find_roles(table, {**named, "site": (key,)})
    if roles.analyte and not roles.result:
        raise InputError(
            f'"{table.name}" names its analytes in "{roles.analyte}", but no field is named like a result. Name the '
            f"result field (--result-field) from these: {listed(table.columns, 200)}."
        )
    wanted = [table.find(name.strip()) for name in (importing.analytes or "").split(";")]
    if not roles.result and (not result_fields(table, roles) or set(wanted) & set(roles.depths)):
        roles = replace(roles, depth=None, top=None, bottom=None)  # The depth is what was measured.
    announce(table, roles)
    return roles


def _account(
    table: Table,
    roles: Roles,
    spare: Sequence[str],
    points: Points,
    days: Array,
    analytes: Sequence[Results],
    importing: ImportOptions,
) -> None:
    """Name the columns without a role that may tell one analyte from another, or merged results apart."""
    contents = contents_of(table)
    general = [each.name for each in analytes if is_of_result(each.name)]
    wordy = [name for name in spare if not contents[name].holds_results]
    unnamed = [name for name in wordy if not (says.DESCRIPTIVE(name) or says.IDENTIFIER(name) or says.SITE(name))]
    if general and roles.unit and unnamed and not roles.analyte and "result" not in importing.named_roles():
        journal.warn(
            f'No field says what "{general[0]}" measures. If one of these does, name it as the analyte field '
            f"(--analyte-field): {listed(unnamed)}."
        )
    # A wide table's column of codes is imported too, but is no evidence against itself.
    measured = [each for each in analytes if not (each.name in spare and contents[each.name].holds_codes)] or analytes
    rows, values, censoring = map(
        np.concatenate, zip(*((each.index, each.values, each.censoring) for each in measured))
    )
    which = np.repeat(np.arange(len(measured)), [len(each.index) for each in measured])
    groups = groups_of(points.of_row[rows], which, *(table.columns[name][rows] for name in roles.depths))
    warn_of_merging(table, roles, spare, Merger(rows, groups, values, censoring), days[rows])


def _with_limits(
    results: Results, table: Table, spare: Sequence[str], importing: ImportOptions, reading: ValueOptions
) -> Results:
    """The user's limit is in the unit that comes out. Without one, ND is kept where no sum needs its limit."""
    lacking = results.lacking_limits.sum()
    if (
        lacking
        and reading.detection_limit is None
        and reading.non_detects == "censored"
        and importing.summary != "mean"
    ):
        journal.warn(
            f'"{results.name}" has {counted(lacking, "non-detect")} with no limit, kept as ND. A map of it will ask '
            f"for the detection limit.{limits_hint(table, spare)}"
        )
        return results
    return with_limits(results, table, reading, spare)


def _summary(
    analyte: Results, points: Points, days: Array, summary: str, reading: ValueOptions, periods: Sequence[str]
) -> tuple[Measurements, Array]:
    """Each point's result, and the date of its latest or its highest. `periods` are fields that may hold dates."""
    name, count = analyte.name, len(points)
    results = treat_non_detects(Measurements(analyte.values, analyte.censoring), name, reading)
    known = ~np.isnan(results.values)
    results = replace(results, values=results.values[known], censoring=results.censoring[known])
    point, days = points.of_row[analyte.index[known]], days[analyte.index[known]]
    summarised = summarise(results, point, days, count, summary)
    counts = summary != "maximum" or (results.values == summarised.values[point])
    dates = np.full(count, np.nan)
    np.fmax.at(dates, point, np.where(counts, days, np.nan))
    repeated = int((np.bincount(point, minlength=count) > 1).sum())
    several = f'"{name}" has several results at {counted(repeated, "site")}'
    if repeated and summary == "latest" and np.isnan(days).all():
        journal.warn(
            f"{several} and no dates to tell the latest, so their mean is used. Name any date field (--date-field)"
            + (f", such as {listed(periods)}." if periods else ".")
        )
    elif repeated and summary == "latest":
        span = f"{date_text(np.nanmin(dates))} to {date_text(np.nanmax(dates))}"
        journal.note(f"{several}. The latest are used (from {span}); those of one date are averaged.")
    elif repeated and summary == "all":
        journal.note(
            f'"{name}" has replicates of one site, date and depth in {counted(repeated, "case")}; they are averaged.'
        )
    elif repeated:
        journal.note(f"{several}; their {summary} is used.")
    return summarised, dates


def _as_column(results: Measurements) -> Array:
    """Numbers, or text such as `<0.001` if any is censored."""
    if not results.censoring.any():
        return results.values
    signs = {BELOW: "<", ABOVE: ">"}
    texts = (signs.get(sign, "") + unambiguous(value) for value, sign in zip(results.values, results.censoring))
    return np.array(["ND" if text == "<0" else text or None for text in texts], object)


def _unused(name: str, names: list[str]) -> str:
    """A GeoPackage takes no two fields that differ only in case, and the coordinates need their names."""
    used = {*map(folded, names), "x", "y", "fid", "geom"}
    while folded(name) in used:
        name += "_result"
    return name
