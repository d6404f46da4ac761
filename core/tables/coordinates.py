"""Where a table's rows are: its coordinate columns, named by the user or guessed."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from typing import Optional

import numpy as np

from ..data.layers import Table, bare
from ..runtime import journal
from ..runtime.arrays import Array
from ..runtime.errors import InputError
from .cells.notation import is_empty, lowered, text_of, tidied
from .roles.axes import (
    EAST,
    NORTH,
    SOUTH,
    WEST,
    angle_parts,
    are_angles,
    guess_coordinates,
    hemisphere_fields,
    is_hemisphere,
    is_latitude,
    is_longitude,
    partner_by_content,
)
from .roles.headers import words_of
from .roles.vocabulary import WKT_NAMES
from .values import AS_WRITTEN, ValueOptions, read_numbers

_NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?"
_ANGLE_MARKS = str.maketrans("˚度´分秒", "°°''\"")
_WKT_POINT = re.compile(r"(?:srid=\d+;)? ?(?:multi)?point ?z?m? ?(?:empty|\((.*)\))")
_ANGLE = re.compile(
    r"([nsew+-]?) ?(\d{1,3}(?:[.,]\d+)?) ?[°ºod:]? ?(?:(?<![\d.,])(\d\d?(?:[.,]\d+)?) ?['′:‘`]? ?)?"
    r"(?:(?<![\d.,])(\d\d?(?:[.,]\d+)?) ?(?:\"|''|′′|”|“)? ?)?([nsewo]?)"
)


@dataclass(frozen=True, eq=False)
class Located:
    """Point i lies at `xy[i]` and belongs to the table's row `feature[i]`. `fields` are the columns used."""

    xy: Array
    feature: Array
    geographic: bool
    fields: tuple[str, ...] = ()


def locate(table: Table, x: Optional[str], y: Optional[str], reading: ValueOptions = AS_WRITTEN) -> Located:
    """The points of a table. A row without both coordinates has none."""
    x, y = x and table.require(x), y and table.require(y)
    if not (x and y):
        guessed = _guessed(table)
        wkt = table.guess(WKT_NAMES)
        if guessed is None and wkt is not None and not (x or y):
            return _from_wkt(table, wkt)
        if guessed is None:
            raise InputError(
                f'"{table.name}" has no pair of fields named like coordinates, such as x and y or lon and lat. '
                f"Name them (--x, --y) from its fields: {journal.listed(table.columns, 200)}."
            )
        x, y = x or guessed[0], y or guessed[1]
        if (bare(x), bare(y)) != ("x", "y"):
            journal.note(f'The coordinates of "{table.name}" are taken from the fields "{x}" and "{y}".')
    if x == y:
        raise InputError(f'Field "{x}" is given as both x and y. Name two different fields.')
    if is_latitude(x) and is_longitude(y):
        raise InputError(f'"{x}" is given as x and "{y}" as y, but x is the longitude and y the latitude. Swap them.')
    angles = are_angles(table, x, y)
    xy = np.column_stack([_ordinates(table, field, reading, angular=all(angles)) for field in (x, y)])
    parts = _add_minutes(table, (x, y), xy, reading) if all(angles) else ()
    feature = np.flatnonzero(np.isfinite(xy).all(axis=1))
    geographic = all(angles) or (any(angles) and bool((np.abs(xy[feature]) <= (360, 90)).all()))
    letters = _signed(table, (x, y), xy) if geographic else ()
    if geographic:
        _signed_by_name((x, y), xy)
    return Located(xy[feature], feature, geographic, (x, y, *parts, *letters))


def _add_minutes(table: Table, fields: tuple[str, str], xy: Array, reading: ValueOptions) -> tuple[str, ...]:
    """Add, in place, the minutes and seconds that stand in columns of their own, and return those columns."""
    used: list[str] = []
    for axis, field in enumerate(fields):
        parts = angle_parts(table, field)
        if parts:
            rest = sum(np.abs(read_numbers(table, name, reading)) / 60**power for power, name in enumerate(parts, 1))
            xy[:, axis] = np.copysign(np.abs(xy[:, axis]) + rest, xy[:, axis])
            journal.note(f'The degrees in "{field}" are completed from {journal.listed(parts)}.')
        used += parts
    return tuple(used)


def _signed_by_name(fields: tuple[str, str], xy: Array) -> None:
    """Make the angles under a name such as `Longitude (°W)` negative, in place, unless some have a sign already."""
    for axis, (field, (negative, positive)) in enumerate(zip(fields, ((WEST, EAST), (SOUTH, NORTH)))):
        words = set(words_of(field).split())
        if words & negative and not words & {*positive, "neg", "negative"} and not (xy[:, axis] < 0).any():
            xy[:, axis] *= -1
            journal.note(f'By its name, "{field}" counts {("west", "south")[axis]}wards; its angles are made negative.')


def _guessed(table: Table) -> Optional[tuple[str, str]]:
    pair = guess_coordinates(table)
    if pair is None and table.guess(WKT_NAMES) is None:
        pair = partner_by_content(table)
        if pair:
            journal.warn(
                f'Only one field of "{table.name}" is named like a coordinate. By their numbers, "{pair[0]}" is taken '
                f'as x and "{pair[1]}" as y. If that is wrong, name them (--x, --y).'
            )
    return pair


def _signed(table: Table, angles: tuple[str, str], xy: Array) -> tuple[str, ...]:
    """Make southern and western angles negative, in place, and return the columns that said which they are."""
    fields = hemisphere_fields(table)
    for axis, field in enumerate(fields):
        if field:
            letters = [lowered(cell) for cell in table.columns[field]]
            negative = np.isin(letters, [*WEST, *SOUTH, *_negative_letters(angles[axis], "o" in letters)])
            xy[negative, axis] = -np.abs(xy[negative, axis])
            said = journal.note if is_hemisphere(field) or not negative.any() else journal.warn
            said(f'Field "{field}" is read as the hemisphere of the {("longitudes", "latitudes")[axis]}.')
    return tuple(filter(None, fields))


def _negative_letters(field: str, has_o: bool) -> list[str]:
    """O is west in French, Spanish, Italian and Portuguese, but east in German and Dutch."""
    if not has_o or bare(field).startswith(("lang", "laeng", "lengte")):
        return ["-", "s", "w"]
    if bare(field) not in ("longitud", "longitudine"):
        journal.warn(f'The O that goes with "{field}" is read as west (ouest, oeste). If it means east, write E.')
    return ["-", "s", "w", "o"]


def _ordinates(table: Table, field: str, reading: ValueOptions, *, angular: bool) -> Array:
    column = table.columns[field]
    if column.dtype.kind == "O" and any(
        re.search(r"[°º˚度]|\dd ?\d+m|\d\W{0,3}[NSEWO]$|^[NSEW] ?\d|^-?\d{1,3}[ :]\d\d?(?:['’′:]| \d)", text_of(each))
        for each in column[:200]
    ):
        negative = _negative_letters(field, any(lowered(cell).endswith("o") for cell in column))
        return np.array([_degrees(table, field, index, negative) for index in range(len(table))], float)
    if (angular or is_longitude(field) or is_latitude(field)) and column.dtype.kind == "O":
        # No angle runs into thousands, so the mark in 52,123 is a decimal one.
        marks = {mark for each in column[:200] for mark in re.findall("[.,]", text_of(each))}
        if len(marks) == 1:
            reading = replace(reading, decimal="comma" if "," in marks else "point")
    return read_numbers(table, field, reading)


def _degrees(table: Table, field: str, index: int, negative: list[str]) -> float:
    """An angle such as `52°05'30.2"N` or `5.12 W`."""
    cell = table.columns[field][index]
    if is_empty(cell):
        return np.nan
    text = lowered(text_of(cell).translate(_ANGLE_MARKS))
    text = re.sub(r"(?<=\d)-(?=\d)", " ", re.sub(r"(?<=\d)m ?(?:([\d.,]+)s)?", r"'\1", text))
    angle = _ANGLE.fullmatch(text)
    parts = [float(each.replace(",", ".") or 0) for each in angle.groups("")[1:4]] if angle else []
    if angle is None or max(parts[1:]) >= 60:
        raise InputError(f"{table.cell_named(field, index)}, which is not an angle. Write it as in 52.0917.")
    return (parts[0] + parts[1] / 60 + parts[2] / 3600) * (-1 if angle[1] in negative or angle[5] in negative else 1)


def _from_wkt(table: Table, field: str) -> Located:
    points, feature = [], []
    for index, cell in enumerate(table.columns[field]):
        if is_empty(cell):
            continue
        point = _WKT_POINT.fullmatch(tidied(text_of(cell)).lower())
        parts = point[1].split(",") if point and point[1] else []
        pairs = [re.fullmatch(rf"({_NUMBER}) ({_NUMBER})(?: \S+){{0,2}}", part.strip(" ()")) for part in parts]
        found = [(float(pair[1]), float(pair[2])) for pair in pairs if pair]
        if point is None or len(found) < len(pairs) or not np.isfinite(found).all():
            raise InputError(
                f"{table.cell_named(field, index)}, which is not a point such as POINT (181072 333611). "
                "Correct it, or name two coordinate fields (--x, --y)."
            )
        points.extend(found)
        feature.extend([index] * len(found))
    return Located(np.array(points, float).reshape(-1, 2), np.array(feature, int), False, (field,))
