"""Lines and polygons with their attributes, and the two operations on them that a front end supplies."""

from __future__ import annotations

import struct
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, Optional, Protocol

import numpy as np

from ..runtime.arrays import Array

Polygon = Sequence[Array]
"""Closed (k, 2) rings: the outer one, then the holes."""


class Tracer(Protocol):
    """GDAL and GEOS in QGIS; contourpy and shapely elsewhere."""

    def contours(self, values: Array, levels: Sequence[float]) -> list[list[Array]]:
        """For each level, the closed (k, 2) contours of a (rows, columns) array, as column and row numbers.

        No value equals a level, and the array's border lies below them all.
        """

    def difference(self, polygons: Sequence[Polygon], less: Sequence[Polygon]) -> list[Polygon]:
        """Return the valid polygons that cover `polygons` and not `less`. The rings given may touch, but not cross."""


@dataclass(frozen=True, eq=False)
class Shapes:
    """Features of one kind. Each has some parts, and a part is a line or the rings of a polygon."""

    kind: Literal["LineString", "MultiPolygon"]
    features: Sequence[Sequence[Sequence[Array]]]
    columns: Mapping[str, Array]
    crs: Optional[str]

    @classmethod
    def joined(cls, slices: Sequence[Shapes], name: str, values: Array) -> Shapes:
        """Join the shapes of several bands, with a column `name` that holds each band's entry of `values`."""
        first = slices[0]
        columns = {key: np.concatenate([each.columns[key] for each in slices]) for key in first.columns}
        columns[name] = np.repeat(values, [len(each.features) for each in slices])
        return cls(first.kind, [feature for each in slices for feature in each.features], columns, first.crs)

    def wkb(self) -> list[bytes]:
        """Return each feature's geometry as well-known binary."""
        if self.kind == "LineString":
            return [struct.pack("<BI", 1, 2) + _points(line) for ((line,),) in self.features]
        return [multipolygon_wkb(each) for each in self.features]


def multipolygon_wkb(polygons: Sequence[Polygon]) -> bytes:
    parts = (struct.pack("<BII", 1, 3, len(rings)) + b"".join(map(_points, rings)) for rings in polygons)
    return struct.pack("<BII", 1, 6, len(polygons)) + b"".join(parts)


def polygons_in(wkb: bytes) -> list[Polygon]:
    """Read the little-endian well-known binary of a polygon or a multipolygon in two dimensions."""
    _, kind, count = struct.unpack_from("<BII", wkb)
    count, offset = (1, 0) if kind == 3 else (count, 9)
    polygons: list[Polygon] = []
    for _ in range(count):
        rings, offset = [], offset + 9
        for _ in range(struct.unpack_from("<I", wkb, offset - 4)[0]):
            (points,) = struct.unpack_from("<I", wkb, offset)
            rings.append(np.frombuffer(wkb, "<f8", 2 * points, offset + 4).reshape(-1, 2))
            offset += 4 + 16 * points
        polygons += [rings] if rings else []
    return polygons


def _points(xy: Array) -> bytes:
    return struct.pack("<I", len(xy)) + xy.astype("<f8").tobytes()
