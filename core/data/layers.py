"""Tables, points and polygons as a front end hands them over. A CRS is WKT or a PROJ string."""

from __future__ import annotations

import dataclasses
import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Optional

from ..runtime.arrays import Array
from ..runtime.errors import InputError
from ..runtime.journal import listed


@dataclass(frozen=True, eq=False)
class Table:
    """Named columns of equal length.

    A column is numeric (NaN for an empty cell) or of objects: text, numbers, dates, and None for an
    empty cell. `rows` are the numbers by which messages name the rows: lines of a file, features of a layer.
    """

    name: str
    columns: Mapping[str, Array]
    rows: Array
    path: Optional[Path] = None
    decimal: Optional[str] = None
    """The decimal mark that the file as a whole shows: "point", "comma", or "either" if it casts doubt."""
    units: Mapping[str, str] = dataclasses.field(default_factory=dict)
    """What a row of units under the header says of each column."""

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, index: Array) -> Table:
        columns = {name: column[index] for name, column in self.columns.items()}
        return dataclasses.replace(self, columns=columns, rows=self.rows[index])

    def find(self, field: str) -> Optional[str]:
        """The column's own name, matched exactly or else without regard to case and spaces."""
        if field in self.columns:
            return field
        matches = [name for name in self.columns if folded(name) == folded(field)]
        return matches[0] if len(matches) == 1 else None

    def require(self, field: str) -> str:
        name = self.find(field)
        if name is None:
            raise InputError(f'"{self.name}" has no field "{field}". Its fields are: {listed(self.columns, 60)}.')
        return name

    def guess(self, usual: Iterable[str]) -> Optional[str]:
        """The column that bears the earliest of some `usual` names, which are written as `bare` gives them."""
        names = {bare(name): name for name in reversed(list(self.columns))}
        return next((names[each] for each in usual if each in names), None)

    def cell_named(self, field: str, index: int) -> str:
        """How a message points to one cell."""
        shown = str(self.columns[field][index]).strip()
        shown = shown if len(shown) <= 60 else shown[:60] + "…"
        return f'Field "{field}" of "{self.name}" has "{shown}" in row {self.rows[index]}'


def folded(name: str) -> str:
    """A name without regard to case, spaces and the way that its accents are encoded."""
    return "".join(unicodedata.normalize("NFKC", name).split()).casefold()


@lru_cache(maxsize=50_000)
def bare(name: str) -> str:
    """The letters and digits of a name, without accents or brackets: `Länge (m)` gives `lange`."""
    letters = unicodedata.normalize("NFKD", re.sub(r"\([^()]*\)|\[[^][]*\]", "", name)).casefold()
    return "".join(filter(str.isalnum, letters))


@dataclass(frozen=True, eq=False)
class PointLayer:
    """Point i lies at `xy[i]` and has the attributes of the table's row `feature[i]`.

    A multipoint has several points, and a feature with an empty geometry has none.
    """

    table: Table
    xy: Array
    feature: Array
    crs: Optional[str]


@dataclass(frozen=True, eq=False)
class PolygonLayer:
    """For each feature, the (k, 2) rings of all its parts, holes included; none for an empty geometry."""

    name: str
    features: tuple[tuple[Array, ...], ...]
    crs: Optional[str]
    path: Optional[Path] = None
    lines: tuple[tuple[Array, ...], ...] = ()
    """For each feature of a layer of barriers, its (k, 2) lines."""
