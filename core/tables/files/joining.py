"""Results joined by name to a list of sites that stands in the same file: beside them, or on another sheet."""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import permutations
from typing import Optional

import numpy as np

from ...data.layers import Table
from ...runtime import journal
from ...runtime.arrays import Array
from ...runtime.errors import InputError
from ..cells.columns import distinct_cells
from ..cells.notation import name_key, text_of
from ..roles.axes import guess_coordinates
from ..roles.contents import contents_of
from ..roles.headers import SITE

_MOST_SITES = 20_000
_MOST_CANDIDATES = 12


def _keys(column: Array) -> Array:
    cells, codes = distinct_cells(column)
    return np.asarray(np.array([name_key(text_of(cell)) for cell in cells], object)[codes])


def _name_fields(table: Table) -> list[str]:
    """The columns that may hold the names of sites, those that say so first."""
    names = [
        name for name, cells in contents_of(table).items() if SITE(name) or not (cells.numeric or cells.holds_results)
    ]
    return sorted(names, key=lambda name: not SITE(name))[:_MOST_CANDIDATES]


def with_sites(table: Table, field: str, sites: Table, key: str) -> Table:
    """The table with the columns of the row of `sites` whose `key` is its `field`; empty where there is none."""
    pair, keys = guess_coordinates(sites) or (), _keys(sites.columns[key])
    row_of: dict[str, int] = {}
    for row in np.flatnonzero(keys != "").tolist():
        first = row_of.setdefault(keys[row], row)
        if any(text_of(sites.columns[name][row]) != text_of(sites.columns[name][first]) for name in pair):
            raise InputError(
                f'"{sites.name}" gives the site "{sites.columns[key][row]}" two places, in rows {sites.rows[first]} '
                f"and {sites.rows[row]}. Remove or rename one."
            )
    rows = [row_of.get(each, -1) for each in _keys(table.columns[field])]
    added = {
        name: np.append(column, [np.nan if column.dtype.kind in "fiu" else None])[rows]
        for name, column in sites.columns.items()
        if name != key and name not in table.columns
    }
    return replace(table, columns={**table.columns, **added})


def shared_names(table: Table, sites: Table) -> Optional[tuple[str, str]]:
    """The column of each that names the sites, if a list of sites has most of the names of a table."""
    listed = {name: [*filter(None, _keys(sites.columns[name]))] for name in _name_fields(sites)}
    lists = {name: set(keys) for name, keys in listed.items() if len(set(keys)) > 0.8 * len(keys)}
    for field in _name_fields(table):
        names = set(_keys(table.columns[field])) - {""}
        for key, known in lists.items():
            if 2 * len(names & known) > len(names) > 1:
                return field, key
    return None


def joined_side_by_side(table: Table) -> Table:
    """A sheet whose list of sites stands beside its results, as one table. Any other comes back as it is.

    The list shows itself by a second column of the same names, in another order, which ends where the coordinates do.
    """
    pair = guess_coordinates(table)
    placed = contents_of(table)[pair[0]].filled if pair else 0
    if pair is None or not 1 < placed <= _MOST_SITES:
        return table
    contents, fields = contents_of(table), _name_fields(table)
    for field, key in permutations(fields, 2):
        listing, twins = contents[key], re.sub(r"_\d$", "", field) == re.sub(r"_\d$", "", key)
        if not placed <= listing.filled <= 1.2 * placed or listing.distinct < 0.9 * listing.filled:
            continue
        if contents[field].filled == listing.filled and not _is_nearer(table, pair[0], key, field):
            continue
        names, keys = _keys(table.columns[field]), _keys(table.columns[key])
        own, in_list = set(names) - {""}, keys != ""
        if (names == keys).all() or 2 * len(own & set(keys)) <= len(own) or len(own) < 2:
            continue
        if not (twins or contents[field].filled > listing.filled or contents[field].distinct < contents[field].filled):
            # A column such as "duplicate of" also holds some of the names, but not nearly all.
            if len(own & set(keys)) > 0.8 * listing.distinct:
                journal.warn(
                    f'Fields "{field}" and "{key}" of "{table.name}" hold the same names in different rows. Each '
                    "row is read as one sample. If a list of sites stands beside the results, give both one name."
                )
            continue
        second = [
            name for name in table.columns if name in (key, *pair) or _is_listed(table, name, key, field, in_list)
        ]
        sites = replace(table, columns={name: table.columns[name] for name in second})
        results = replace(table, columns={name: each for name, each in table.columns.items() if name not in second})
        journal.note(
            f'"{table.name}" holds a list of sites ({journal.listed(second)}) beside its results. They are joined by '
            f'the names in "{field}" and "{key}".'
        )
        return with_sites(results.take(np.flatnonzero(names != "")), field, sites, key)
    return table


def _is_nearer(table: Table, name: str, key: str, field: str) -> bool:
    """Whether a column stands in the table that `key` begins, and not in that of `field`."""
    position, start, other = map(list(table.columns).index, (name, key, field))
    return position >= start if start > other else position < other


def _is_listed(table: Table, name: str, key: str, field: str, in_list: Array) -> bool:
    """Whether a column belongs to the list of sites: by the rows that it fills, or else by where it stands."""
    filled, contents = _keys(table.columns[name]) != "", contents_of(table)
    if name == field or (filled & ~in_list).any():
        return False
    if contents[field].filled != contents[key].filled and filled.sum() in (
        contents[key].filled,
        contents[field].filled,
    ):
        return bool(filled.sum() == contents[key].filled)
    return _is_nearer(table, name, key, field)
