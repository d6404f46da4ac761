"""Contours through contourpy, and overlays through shapely."""

from __future__ import annotations

from collections.abc import Sequence

import contourpy
import shapely

from ..cartography.shapes import Polygon, multipolygon_wkb, polygons_in
from ..runtime.arrays import Array


class ContourpyTracer:
    def contours(self, values: Array, levels: Sequence[float]) -> list[list[Array]]:
        generator = contourpy.contour_generator(z=values, line_type="Separate")
        return [list(generator.lines(level)) for level in levels]  # type: ignore[arg-type]

    def difference(self, polygons: Sequence[Polygon], less: Sequence[Polygon]) -> list[Polygon]:
        rest = _valid(polygons).difference(_valid(less))
        return polygons_in(shapely.to_wkb(rest, output_dimension=2, byte_order=1))


def _valid(polygons: Sequence[Polygon]) -> shapely.Geometry:
    shape = shapely.from_wkb(multipolygon_wkb(polygons))
    return shape if shape.is_valid else shapely.make_valid(shape)
