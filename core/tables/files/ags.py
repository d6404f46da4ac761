"""AGS 4, the exchange format of ground investigations, as a long table with coordinates.

A file is a series of groups. Each has a row of headings, one of units, one of types, and rows of data.
"""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Optional

import numpy as np

from ...data.layers import Table, folded
from ...runtime import journal
from ...runtime.arrays import Array
from ...runtime.errors import InputError
from ...runtime.progress import checkpoint
from .assembly import MOST_ROWS, too_many_rows
from .joining import with_sites

_RESULTS = ("ERES", "ELRG", "GCHM")
_KEPT = {
    "NAME": "Analyte",
    "CODE": "Analyte code",
    "MATX": "Matrix",
    "RTYP": "Result type",
    "RUNI": "Unit",
    "UNIT": "Unit",
    "IQLF": "Qualifier",
    "LQLF": "Laboratory qualifier",
    "DETF": "Detected",
    "RDLM": "Reporting limit",
    "MDLM": "Method detection limit",
    "DLM": "Detection limit",
    "DUNI": "Detection limit unit",
    "RRES": "Reportable",
    "TORD": "Fraction",
    "BAS": "Basis",
    "METH": "Method",
}
"""The headings of a group of results, less the group's name, with the words by which their roles are found."""
_PLACES = (("LOCA_NATE", "LOCA_NATN"), ("LOCA_LON", "LOCA_LAT"), ("LOCA_LOCX", "LOCA_LOCY"))


@dataclass
class _Group:
    headings: list[str] = field(default_factory=list)
    units: list[str] = field(default_factory=list)
    rows: dict[int, list[str]] = field(default_factory=dict)

    def table(self, path: Path) -> Table:
        cells = ([row[index].strip() or None for row in self.rows.values()] for index in range(len(self.headings)))
        columns = {name: np.array(column, object) for name, column in zip(self.headings, cells)}
        units = {name: unit for name, unit in zip(self.headings, self.units) if unit == "m"}
        return Table(path.name, columns, np.array([*self.rows], int), path, "point", units)


def is_ags(start: str) -> bool:
    return bool(re.match(r'\s*"(?:GROUP","\w+"|\*\*\w{4}")', start))


def read_ags(path: Path, lines: Iterable[str], wanted: Optional[str] = None) -> Table:
    """The laboratory results, or else the group `wanted`, with the coordinates of each row's location."""
    groups = {name: group.table(path) for name, group in _groups(path.name, lines).items() if group.rows}
    names = [name for name in groups if (folded(name) == folded(wanted) if wanted else name in _RESULTS)]
    if not names:
        raise InputError(
            f'The AGS file "{path.name}" has no group {wanted or "of chemical results (" + ", ".join(_RESULTS) + ")"}. '
            f"Name one of these as the sheet (--sheet): {journal.listed(groups, 60)}."
        )
    name = max(names, key=lambda each: len(groups[each]))
    others = f" Name another as the sheet (--sheet): {journal.listed(set(names) - {name})}." * (len(names) > 1)
    (journal.warn if others else journal.note)(f'Of the AGS file "{path.name}", the group {name} is read.{others}')
    table = _results(groups[name], name, groups.get("SAMP")) if name in _RESULTS else groups[name]
    places = groups.get("LOCA")
    if name == "LOCA" or places is None or "LOCA_ID" not in table.columns.keys() & places.columns.keys():
        return table
    pair = next((pair for pair in _PLACES if all(any(places.columns.get(each, ())) for each in pair)), ())
    columns = {each.replace("LOCA_LOC", "LOCAL_"): places.columns[each] for each in ("LOCA_ID", *pair)}
    return with_sites(table, "LOCA_ID", replace(places, columns=columns), "LOCA_ID")


def _groups(name: str, lines: Iterable[str]) -> dict[str, _Group]:
    groups: dict[str, _Group] = {}
    group, reader = _Group(), csv.reader(line.replace("\0", "") for line in lines)
    try:
        for kind, *cells in filter(None, reader):
            checkpoint()
            if kind.startswith("**"):
                raise InputError(f'"{name}" is in AGS 3, and only AGS 4 is read. Ask for AGS 4, or convert it.')
            if kind == "GROUP" and cells:
                group = groups.setdefault(cells[0], _Group())
            elif kind == "HEADING":
                group.headings = cells
            elif kind == "UNIT":
                group.units = cells
            elif kind == "DATA":
                group.rows[reader.line_num] = cells
            if kind == "DATA" and len(cells) != len(group.headings):
                raise csv.Error(f"it has {len(cells)} cells under {len(group.headings)} headings")
            if len(group.rows) > MOST_ROWS:
                raise too_many_rows(name)
    except csv.Error as error:
        raise InputError(f'Line {reader.line_num} of the AGS file "{name}" is broken: {error}. Correct it.') from error
    return groups


def _results(table: Table, group: str, samples: Optional[Table]) -> Table:
    """The columns that bear on a result, with the base and the date of its sample."""
    own = table.columns
    keys = [name for name in ("LOCA_ID", "SAMP_TOP", "SAMP_REF", "SAMP_TYPE", "SAMP_ID") if name in own]
    columns = {name: own[name] for name in ("LOCA_ID", "SAMP_ID", "SAMP_REF", "SAMP_TOP") if name in own}
    if samples and keys and all(name in samples.columns for name in keys):
        row_of = {key: row for row, key in enumerate(zip(*(samples.columns[name] for name in keys)))}
        rows = [row_of.get(key, -1) for key in zip(*(own[name] for name in keys))]
        for name, title in (("SAMP_BASE", "SAMP_BASE"), ("SAMP_DTIM", "Date")):
            if any(samples.columns.get(name, ())):
                columns[title] = np.append(samples.columns[name], [None])[rows]
    if "SAMP_BASE" in columns and "SAMP_TOP" in columns:
        columns["SAMP_BASE"] = _first_filled(columns["SAMP_BASE"], columns["SAMP_TOP"])
    columns |= {title: own[f"{group}_{name}"] for name, title in _KEPT.items() if any(own.get(f"{group}_{name}", ()))}
    if "Analyte code" in columns:
        code = columns.pop("Analyte code")
        columns["Analyte"] = _first_filled(columns.get("Analyte", code), code)
    # The text has the < that the number lacks.
    stated = [own[name] for name in (f"{group}_{each}" for each in ("RTXT", "RESL", "RVAL")) if name in own]
    if stated:
        columns["Result"] = _first_filled(*stated)
    return replace(table, columns=columns)


def _first_filled(*columns: Array) -> Array:
    return np.array([next(filter(None, cells), None) for cells in zip(*columns)], object)
