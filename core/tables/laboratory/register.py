"""The sites of a laboratory table: which rows belong to each, and where it lies."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Optional

import numpy as np

from ...data.layers import Table
from ...runtime import journal
from ...runtime.arrays import Array
from ...runtime.errors import InputError
from ...runtime.journal import counted, listed
from ..cells.columns import distinct_cells
from ..cells.notation import name_key, text_of
from ..coordinates import Located, locate
from ..roles.axes import coordinate_fields
from ..roles.contents import contents_of
from ..roles.grouping import groups_of, varies_within
from ..roles.headers import AREA
from ..roles.vocabulary import SITE_NAMES
from ..values import ValueOptions


@dataclass(frozen=True, eq=False)
class Register:
    """Row i of the results is from the site `site[i]`, or from none if that is -1.

    `columns` are what is known of each site, its name first. `used` are the results' coordinate fields.
    """

    site: Array
    xy: Array
    geographic: bool
    columns: dict[str, Array]
    used: tuple[str, ...] = ()


def grouped_names(column: Array) -> tuple[list[str], Array]:
    """Names that differ in more than case and spaces, as first written; and each row's, or -1 for none."""
    cells, codes = distinct_cells(column)
    names: dict[str, str] = {}
    texts = [" ".join(text_of(cell).split()) for cell in cells]
    keys = [name_key(text) for text in texts]
    for key, text in zip(keys, texts):
        if key:
            names.setdefault(key, text)
    position = {key: index for index, key in enumerate(names)}
    merged = sorted({f'"{text}" as "{names[key]}"' for key, text in zip(keys, texts) if key and text != names[key]})
    if merged:
        journal.note(f"Names that differ only in case or spaces are taken as one: {listed(merged)}.")
    return list(names.values()), np.array([position.get(key, -1) for key in keys], int)[codes]


def register_within(
    table: Table, field: Optional[str], x: Optional[str], y: Optional[str], reading: ValueOptions
) -> Register:
    """Sites from a table that holds its own coordinates, perhaps only in one row of each site."""
    located = locate(table, x, y, reading)
    xy = _row_coordinates(table, located)
    names, named = grouped_names(table.columns[field]) if field else ([], np.full(len(table), -1))
    known = np.flatnonzero(~np.isnan(xy[:, 0]))
    places, first = np.unique(np.column_stack([named, xy])[known], axis=0, return_index=True)
    counts = np.bincount(places[:, 0].astype(int) + 1, minlength=len(names) + 1)[1:]
    if (counts > 1).any():
        scattered = listed(names[index] for index in np.flatnonzero(counts > 1))
        # A site's number may count only within its county.
        areas = groups_of(named[known], *(column[known] for name, column in table.columns.items() if AREA(name)))
        said = journal.note if areas.max() + 1 >= len(places) else journal.warn
        said(f"These names stand at more than one place, and each place is kept as a site: {scattered}.")
    place_of = np.full((len(names) + 1, 2), np.nan)
    place_of[named[known]] = xy[known]
    place_of[np.append(counts != 1, True)] = np.nan
    xy = np.where(np.isnan(xy), place_of[named], xy)
    first = known[np.sort(first)]
    position = {(named[row], *xy[row]): index for index, row in enumerate(first)}
    site = np.array([position.get(key, -1) for key in zip(named, *xy.T)], int)
    _report_unplaced(table, table.name, names, named, site)
    columns = {field: np.array([*names, None], object)[named[first]]} if field else {}
    return Register(site, xy[first], located.geographic, columns, located.fields)


def register_joined(
    table: Table, field: Optional[str], coordinates: Table, x: Optional[str], y: Optional[str], reading: ValueOptions
) -> Register:
    """Sites from a second table, matched by name."""
    if field is None:
        raise InputError(
            f'"{table.name}" has no field named like a site, by which to find its coordinates. Name the site '
            f"field (--site-field) from these: {listed(table.columns, 60)}."
        )
    located = locate(coordinates, x, y, reading)
    xy = _row_coordinates(coordinates, located)
    names, named = grouped_names(table.columns[field])
    wanted = {name_key(name): index for index, name in enumerate(names)}
    key_field = _matching_field(coordinates, field, set(wanted), located)
    row_of = np.full(len(names), -1)
    for row in located.feature:
        index = wanted.get(name_key(text_of(coordinates.columns[key_field][row])))
        if index is not None and row_of[index] < 0:
            row_of[index] = row
        elif index is not None and (xy[row] != xy[row_of[index]]).any():
            raise InputError(
                f'"{coordinates.name}" gives the site "{names[index]}" two places, in rows '
                f"{coordinates.rows[row_of[index]]} and {coordinates.rows[row]}. Remove or rename one."
            )
    placed = row_of >= 0
    site = np.append(np.where(placed, np.cumsum(placed) - 1, -1), -1)[named]
    _report_unplaced(table, coordinates.name, names, named, site)
    rows, unwanted = row_of[placed], {*located.fields, *coordinate_fields(coordinates)}
    columns, listing = {field: np.array(names, object)[placed]}, groups_of(coordinates.columns[key_field])
    for name, column in coordinates.columns.items():
        if name not in (field, key_field, *unwanted) and (varies_within(listing, column) <= 1).all():
            columns[name] = column[rows]
    return Register(site, xy[rows], located.geographic, columns)


def matching_site_field(table: Table, guess: Optional[str], coordinates: Table) -> Optional[str]:
    """The `guess`, unless the table of coordinates has none of its names and has those of another column."""

    def names(source: Table) -> dict[str, set[str]]:
        wordy = (name for name, each in contents_of(source).items() if not each.holds_results or name == guess)
        return {
            name: {name_key(text_of(cell)) for cell in distinct_cells(source.columns[name])[0]} - {""} for name in wordy
        }

    known = set().union(*names(coordinates).values())
    shared = {name: len(keys & known) for name, keys in names(table).items()}
    best = max(shared, key=lambda name: (shared[name], name == guess), default=None)
    return best if best and shared[best] > 1 and not shared.get(guess or "") else guess


def _row_coordinates(table: Table, located: Located) -> Array:
    xy = np.full((len(table), 2), np.nan)
    xy[located.feature] = located.xy
    if len(np.unique(located.feature)) < len(located.feature):
        raise InputError(f'"{table.name}" has rows with several points. Give each site one point.')
    return xy


def _matching_field(coordinates: Table, field: str, keys: set[str], located: Located) -> str:
    """The field that holds the most of the sites' names; of equals, one named like the site field."""
    likely = (coordinates.find(field), coordinates.guess(SITE_NAMES))
    # Any column of small whole numbers may match sites that are numbered.
    others = (name for name, column in coordinates.columns.items() if column.dtype.kind == "O")
    candidates = [name for name in (*likely, *others) if name and name not in located.fields]
    matches = {
        name: len(keys & {name_key(text_of(cell)) for cell in distinct_cells(coordinates.columns[name])[0]})
        for name in candidates
    }
    if not any(matches.values()):
        raise InputError(
            f'No field of "{coordinates.name}" holds the site names of field "{field}" ({listed(sorted(keys), 3)}). '
            f'Call its column of names "{field}" too, or name another site field (--site-field).'
        )
    return max(matches, key=matches.__getitem__)


def _report_unplaced(table: Table, source: str, names: list[str], named: Array, site: Array) -> None:
    if not (site >= 0).any():
        raise InputError(f'No site has coordinates in "{source}". Check its coordinate fields (--x, --y).')
    lost = (site < 0) & (named >= 0)
    if lost.any():
        sites = [names[index] for index in np.unique(named[lost])]
        journal.warn(
            f'Left out for lack of coordinates in "{source}": {counted(len(sites), "site")} with '
            f"{counted(lost.sum(), 'row')} ({listed(sites, 20)})."
        )
    nameless = (site < 0) & (named < 0)
    if nameless.any():
        journal.warn(
            f"Left out for lack of both a site name and coordinates: {counted(nameless.sum(), 'row')} "
            f"({listed(table.rows[nameless])})."
        )
