"""Which columns hold the coordinates."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Callable, Optional

import numpy as np

from ...data.layers import Table, bare
from ...runtime.arrays import Array
from ..cells.notation import notation_of
from .contents import Contents, contents_of
from .headers import BASIS, FRACTION, MEDIUM, QUALIFIER, SAMPLE_TYPE, UNCERTAINTY, Hint, words_of
from .vocabulary import LATITUDES, LONGITUDES, PLANE_PAIRS

_AFFIX = (
    r"(?:coord(?:inate|inaat|enada|onnee)?s?|koord(?:inate)?|point|pos|loc|site|gps|geo|utm\d*|rd|gk|bng|os|"
    r"lambert\d*|l93|lv\d\d|etrs\d*|wgs\d*|nad\d*|decimal|dec|degrees|deg|dd|measure|wert|km|m|ft|坐标)*"
)
_LONGITUDE, _LATITUDE = Hint(" ".join(LONGITUDES), "longitud"), Hint(" ".join(LATITUDES), "latitud")
_AS_WORDS = (
    (Hint("nate", "easting rechtswert ostwert"), Hint("natn", "northing hochwert nordwert")),
    (_LONGITUDE, _LATITUDE),
    (Hint("x xcoord xloc", "xlocation"), Hint("y ycoord yloc", "ylocation")),
)
_LENGTH = Hint("lange laenge lengte lengde l[aæ]ngde? delka dlzka pituus hosszusag")
_WIDTH = Hint("breite breedte bredde? sirka leveys szelesseg")
"""These words name the longitude and the latitude, but also the size of anything."""
_FINE_ANGLE = re.compile(r"-?\d{1,3}(?:[.,]\d{3}| ?[°º]).*")
WEST, EAST = (
    frozenset(("w", "west", "oeste", "ouest", "ovest")),
    frozenset(("e", "east", "este", "leste", "est", "ost")),
)
SOUTH, NORTH = frozenset(("s", "south", "sur", "sul", "sud", "süd")), frozenset(("n", "north", "norte", "nord"))
_SIDE = Hint(" ".join((*WEST, *EAST, *SOUTH, *NORTH)))
_EAST, _NORTH = Hint("e east"), Hint("n north")
_DEGREES, _MINUTES, _SECONDS = Hint("d deg degrees? grad"), Hint("m min minutes?"), Hint("s sec seconds? sek")
_LETTERED = (MEDIUM, BASIS, FRACTION, SAMPLE_TYPE, QUALIFIER)
_HEMISPHERE = Hint("n_s e_w dir ref", "hemis direction")


def guess_coordinates(table: Table) -> Optional[tuple[str, str]]:
    """The likeliest x and y: plain names before those such as `POINT_X`, and a plane before degrees.

    A pair that is mostly empty gives way to a fuller one.
    """
    contents = contents_of(table)
    filled = {pair: min(contents[name].filled for name in pair) for pair in _named_pairs(table)}
    return next((pair for pair, count in filled.items() if 2 * count >= max(filled.values())), None)


def coordinate_fields(table: Table) -> set[str]:
    """The columns of every pair of coordinates, whether it is used or not."""
    names: set[str] = set()
    for pair in _named_pairs(table):
        names.update(pair if names.isdisjoint(pair) else ())  # Beside x and y, Y is yttrium.
    return names


def _named_pairs(table: Table) -> Iterator[tuple[str, str]]:
    pairs = [((x,), (y,)) for x, y in PLANE_PAIRS]
    # E and N come last: N is also nitrogen.
    for affix in ("", _AFFIX):
        for east, north in (*pairs[:-1], (LONGITUDES, LATITUDES), *(pairs[-1:] if affix else ())):
            xs, ys = ([name for name in table.columns if _is_named(name, usual, affix)] for usual in (east, north))
            # R calls its column of row numbers X, beside the true x.
            if xs and ys and not (east == ("e",) and _has_degrees(table)):
                yield next(((x, y) for x in xs for y in ys if x.islower() == y.islower()), (xs[0], ys[0]))
    contents = contents_of(table)
    for is_x, is_y in _AS_WORDS:
        easts, norths = (
            {
                _SIDE.removed_from(hint.removed_from(name)): name
                for name in table.columns
                if hint(name) and _may_be(name, contents[name])
            }
            for hint in (is_x, is_y)
        )
        yield from ((x, norths[rest]) for rest, x in easts.items() if norths.get(rest, x) != x)
    # E_SWEREF and N_SWEREF. Such short words count only above numbers that are a grid's.
    easts, norths = (
        {hint.removed_from(name): name for name in table.columns if hint(name) and _is_on_grid(contents[name])}
        for hint in (_EAST, _NORTH)
    )
    yield from ((x, norths[rest]) for rest, x in easts.items() if rest and norths.get(rest, x) != x)
    lengths, widths = ([*filter(hint, table.columns)] for hint in (_LENGTH, _WIDTH))
    yield from ((x, y) for x in lengths for y in widths if x != y and all(are_angles(table, x, y)))


def are_angles(table: Table, x: str, y: str) -> tuple[bool, bool]:
    """Whether `x` holds longitudes, and `y` latitudes. Under `Länge` and `Breite`, the numbers must show it."""
    contents = contents_of(table)
    if _LENGTH(x) and _WIDTH(y) and all(contents[name].share(_FINE_ANGLE.fullmatch) > 0.5 for name in (x, y)):
        east, north = (np.abs(_numbers(contents[name])) for name in (x, y))
        # Sizes and local coordinates reach down towards zero; the latitudes of one survey do not.
        if (east <= 180).all() and (north <= 90).all() and (2 * north > north.max(initial=0)).all():
            return True, True
    return is_longitude(x), is_latitude(y)


def _is_on_grid(contents: Contents) -> bool:
    return contents.share(re.compile(r"-?\d{5,8}(?:[.,]\d+)?").fullmatch) == 1


def angle_parts(table: Table, field: str) -> list[str]:
    """The columns of the minutes, and of any seconds, that go with a column of whole degrees."""
    if contents_of(table)[field].share(re.compile(r"-?\d{1,3}").fullmatch) < 1:
        return []
    rest = _DEGREES.removed_from(field)
    minutes, seconds = (
        [name for name in table.columns if hint(name) and hint.removed_from(name) == rest and name != field][:1]
        for hint in (_MINUTES, _SECONDS)
    )
    return minutes and minutes + seconds


def _has_degrees(table: Table) -> bool:
    return any(map(is_longitude, table.columns)) and any(map(is_latitude, table.columns))


def _is_named(name: str, usual: tuple[str, ...], affix: str = _AFFIX) -> bool:
    return bool(re.fullmatch(f"{affix}(?:{'|'.join(usual)}){affix}", bare(name)[:40]))


def _may_be(name: str, contents: Contents) -> bool:
    if UNCERTAINTY(name) or contents.share(lambda text: re.search(r"\d", text)) < 0.5:
        return False
    # 434218 is an angle without its separators, and has a decimal twin.
    return (
        not (is_longitude(name) or is_latitude(name)) or contents.share(lambda text: re.match(r"-?\d{4}", text)) < 0.5
    )


def is_longitude(name: str) -> bool:
    return _is_named(name, LONGITUDES) or _LONGITUDE(name)


def is_latitude(name: str) -> bool:
    return _is_named(name, LATITUDES) or _LATITUDE(name)


def partner_by_content(table: Table) -> Optional[tuple[str, str]]:
    """The x and y of a table that names only one, if one other column alone spreads as that does."""
    contents = contents_of(table)
    for name in table.columns:
        east = is_longitude(name) or _is_named(name, ("x", "easting", "rechtswert"))
        if not (east or is_latitude(name) or _is_named(name, ("y", "northing", "hochwert"))):
            continue
        own, most = _numbers(contents[name]), 180 if is_latitude(name) else 90 if is_longitude(name) else np.inf
        alike = []
        for other, each in contents.items():
            if other != name and each.filled == contents[name].filled and len(own) > 4:
                numbers = _numbers(each)
                if not 0.8 * len(own) <= len(numbers) <= 1.25 * len(own) or np.abs(numbers).max() > most:
                    continue
                if 0.2 * np.ptp(own) < np.ptp(numbers) < min(5 * np.ptp(own), 0.1 * np.abs(numbers).min()):
                    alike.append(other)
        if len(alike) == 1:
            return (name, alike[0]) if east else (alike[0], name)
    return None


def _numbers(contents: Contents) -> Array:
    notations = (each for each in map(notation_of, contents.texts) if each and each.has_number)
    return np.array([np.fmin(each.point, each.comma) for each in notations])


def hemisphere_fields(table: Table) -> tuple[Optional[str], Optional[str]]:
    """The columns of the letters E and W (or O), and of N and S.

    W and S also stand for water and soil, and N for normal. So one of the two must be named as such, or both must
    stand beside their angles.
    """
    columns = {name: each for name, each in contents_of(table).items() if not each.numeric and each.words}
    found = [
        [name for name, each in columns.items() if each.words <= letters and not any(hint(name) for hint in _LETTERED)]
        for letters in ({"o", *WEST, *EAST}, SOUTH | NORTH)
    ]
    named = [next((name for name in names if is_hemisphere(name)), None) for names in found]
    order = list(table.columns)

    def is_beside(name: str, is_angle: Callable[[str], bool]) -> bool:
        return any(map(is_angle, order[max(order.index(name) - 2, 0) : order.index(name) + 3]))

    paired = all(found) and is_beside(found[0][0], is_longitude) and is_beside(found[1][0], is_latitude)
    east, north = (
        name or (names[0] if (any(named) or paired) and len(names) == 1 else None) for name, names in zip(named, found)
    )
    return east, north


def is_hemisphere(name: str) -> bool:
    named = _HEMISPHERE(name) or is_longitude(name) or is_latitude(name)
    return named and "wind" not in words_of(name) and "flow" not in words_of(name)
