"""The points that an import writes: one for each site, or for each of its depths and dates."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...data.layers import Table
from ...runtime import journal
from ...runtime.arrays import Array
from ...runtime.journal import listed
from ..cells.columns import distinct_cells
from ..cells.dates import date_texts
from ..cells.notation import text_of
from ..depths import read_depths
from ..results import Results
from ..roles.finding import Roles
from ..roles.grouping import codes_of, groups_of, varies_within
from .options import ImportOptions


@dataclass(frozen=True, eq=False)
class Points:
    """Row i of the table belongs to the point `of_row[i]`, whose first row is `first[of_row[i]]`."""

    of_row: Array
    first: Array
    columns: dict[str, Array]
    """The date and the depths of each point, where points are told apart by them."""

    def __len__(self) -> int:
        return len(self.first)


def points_of(
    table: Table, roles: Roles, site: Array, days: Array, analytes: Sequence[Results], importing: ImportOptions
) -> Points:
    columns, keys = {}, [site]
    if importing.summary == "all" and roles.date:
        columns[roles.date] = date_texts(days)
        keys.append(days)
    if roles.depths and _keeps_depths(table, roles, site, days, analytes, importing):
        depths = _depth_columns(table, roles, importing)
        columns.update(depths)
        keys.extend(depths.values())
    of_row = groups_of(*keys)
    first = np.unique(of_row, return_index=True)[1]
    return Points(of_row, first, {name: column[first] for name, column in columns.items()})


def _keeps_depths(
    table: Table, roles: Roles, site: Array, days: Array, analytes: Sequence[Results], importing: ImportOptions
) -> bool:
    """A mean or a maximum runs over depths unless they are named. So does the latest, if each visit has one depth."""
    if importing.summary == "all" or roles.named & set(roles.depths):
        return True
    depth = groups_of(*(table.columns[name] for name in roles.depths))
    if (varies_within(site, depth) <= 1).all():
        return True
    visits = (
        varies_within(groups_of(site[each.index], np.floor(days[each.index])), depth[each.index]) for each in analytes
    )
    if importing.summary == "latest" and any((each > 1).any() for each in visits):
        journal.note(f"Each depth of a site is a point of its own, by {listed(roles.depths)}.")
        return True
    journal.note(
        f"The {importing.summary} is taken over all the depths of a site. To keep them apart, name the depth field "
        "(--depth-field), or the top and bottom fields."
    )
    return False


def _depth_columns(table: Table, roles: Roles, importing: ImportOptions) -> dict[str, Array]:
    """The columns under their own names, with a unit beside each unless the header states it."""
    columns = {}
    for name in roles.depths:
        columns[name] = table.columns[name]
        if name != roles.depth or not roles.top or name in roles.named:
            depths = read_depths(table, name, unit=importing.depth_unit)
            if np.array_equal(depths.top, depths.bottom, equal_nan=True) and np.isnan(depths.top).sum() == _gaps(
                columns[name]
            ):
                columns[name] = depths.top
            elif roles.depth_unit:
                ends = zip(map(text_of, depths.top), map(text_of, depths.bottom))
                columns[name] = np.array([f"{top}-{bottom}" if top else None for top, bottom in ends], object)
            if importing.depth_unit or roles.depth_unit or name in table.units or depths.unit not in ("m", name[-2:]):
                columns[f"{name}_unit"] = np.full(len(table), depths.unit, object)
    return columns


def _gaps(column: Array) -> int:
    return sum(not text_of(cell).strip() for cell in column.tolist())


def attributes_of(table: Table, fields: Sequence[str], points: Points) -> dict[str, Array]:
    """Those of some fields that say one thing of each point, such as its land use."""
    attributes, varying = {}, []
    for name in fields:
        column = table.columns[name]
        cells, codes = distinct_cells(column)
        rows = np.flatnonzero(np.array([bool(text_of(cell).strip()) for cell in cells])[codes])
        row_of = np.full(len(points), -1)
        row_of[points.of_row[rows]] = rows
        codes = codes_of(column)
        if (codes[row_of[points.of_row[rows]]] != codes[rows]).any():
            varying.append(name)
        elif len(rows):
            numeric = column.dtype.kind in "fiu"
            attributes[name] = column[row_of].astype(float if numeric else object)
            attributes[name][row_of < 0] = np.nan if numeric else None
    if varying:
        journal.note(f"Fields that vary within a point are not kept: {listed(varying)}.")
    return attributes
