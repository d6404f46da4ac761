"""Tables, points and polygons as a front end hands them over. A CRS is WKT or a PROJ string."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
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
    """The decimal mark that the file as a whole shows, if it shows one."""

    def __len__(self) -> int:
        return len(self.rows)

    def find(self, field: str) -> Optional[str]:
        """The column's own name, matched exactly or else without regard to case and spaces."""
        if field in self.columns:
            return field
        matches = [name for name in self.columns if _folded(name) == _folded(field)]
        return matches[0] if len(matches) == 1 else None

    def require(self, field: str) -> str:
        name = self.find(field)
        if name is None:
            raise InputError(f'"{self.name}" has no field "{field}". Its fields are: {listed(self.columns, 60)}.')
        return name


def _folded(name: str) -> str:
    return "".join(name.split()).casefold()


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
