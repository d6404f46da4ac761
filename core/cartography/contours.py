"""The isopleths of one band of the median, and the delineation of one band of the risk."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..geometry.grid import Grid
from ..runtime.arrays import Array
from ..runtime.libraries import scipy_part
from ..runtime.progress import checkpoint
from .rings import Rings
from .shapes import Polygon, Shapes, Tracer

DELINEATION_CLASSES = ("over", "uncertain", "under")


def isopleths(
    median: Array, grid: Grid, levels: Sequence[float], thresholds: Sequence[float], unit: str, tracer: Tracer
) -> Shapes:
    """Contour a (rows, columns) band, which is NaN where it has no value. Each line is a feature.

    Between two positive cells the logarithm is interpolated, as a plume falls by a factor with each step.
    """
    levels = sorted(set(levels))
    lines, heights = [], []
    for level, rings in zip(levels, Rings.traced(median, levels, tracer)):
        checkpoint()
        inner, outer = rings.ends(median)
        with np.errstate(all="ignore"):
            shares = np.where(outer > 0, np.log(inner / level) / np.log(inner / outer), _crossing(inner, outer, level))
        found = rings.lines(shares, grid)
        lines += found
        heights += [level] * len(found)
    columns = {
        "level": np.array(heights, float),
        "unit": np.full(len(lines), unit, object),
        "is_threshold": np.isin(heights, thresholds).astype(np.int64),
    }
    return Shapes("LineString", [[[line]] for line in lines], columns, grid.crs)


def delineation(
    risks: Sequence[Array],
    grid: Grid,
    thresholds: Sequence[float],
    confidence: float,
    row_hectares: Array,
    tracer: Tracer,
) -> Shapes:
    """Divide the map, for each threshold and its (rows, columns) band of risk, into a feature for each class.

    The class is `over` where the risk is at least the confidence, `under` where it is below one less the confidence,
    and `uncertain` between. A class with no cell has no feature. `row_hectares` is the area of a cell in each row.
    """
    rows = [
        (threshold, name, polygons)
        for threshold, risk in zip(thresholds, risks)
        for name, polygons in zip(DELINEATION_CLASSES, _divided(risk, grid, confidence, tracer))
        if polygons
    ]
    columns = {
        "threshold": np.array([threshold for threshold, _, _ in rows], float),
        "class": np.array([name for _, name, _ in rows], object),
        "hectares": np.array([_hectares(polygons, grid, row_hectares) for _, _, polygons in rows], float),
    }
    return Shapes("MultiPolygon", [polygons for _, _, polygons in rows], columns, grid.crs)


def _divided(risk: Array, grid: Grid, confidence: float, tracer: Tracer) -> list[list[Polygon]]:
    """Return the polygons that are over, uncertain and under. They share their borders, and fill the map."""
    checkpoint()
    low, high = np.array([1 - confidence, confidence], risk.dtype)
    mapped, possible, sure = Rings.traced(risk, [-math.inf, low, high], tracer)
    with np.errstate(invalid="ignore"):
        counts = [int(each.sum()) for each in (~np.isnan(risk), risk >= low, risk >= high)]
    sure_shares = _holding(sure, counts[2], _crossing(*sure.ends(risk), high), np.zeros(len(sure.ring)))
    over = reaching = sure.polygons(sure_shares, grid)
    if counts[1] > counts[2]:
        # Where both borders cross one link, the outer must stay outside.
        least = np.zeros(len(possible.ring))
        if len(sure.ring):
            order = np.argsort(sure.links)
            same = order[np.searchsorted(sure.links, possible.links, sorter=order) % len(order)]
            least = np.where(sure.links[same] == possible.links, sure_shares[same], 0)
        shares = _holding(possible, counts[1], _crossing(*possible.ends(risk), low), least)
        reaching = possible.polygons(shares, grid)
    whole = mapped.polygons(np.zeros(len(mapped.ring)), grid)
    layers = zip((over, reaching, whole), (over[:0], over, reaching), np.diff([0, *counts[::-1]]))
    return [tracer.difference(outer, inner) if cells else [] for outer, inner, cells in layers]


def _crossing(inner: Array, outer: Array, level: float) -> Array:
    """Return the share of each link at which a straight line between its ends' values meets the level."""
    return np.asarray(np.nan_to_num((inner - level) / (inner - outer), nan=0.5))


def _holding(rings: Rings, cells: int, shares: Array, least: Array) -> Array:
    """Slide all vertices alike until the rings hold the area of their cells.

    Contours cut the corners off a patch. That matters where it is only a few cells across, as round a single well.
    """
    shells = rings.shells()

    def excess(shift: float) -> float:
        return rings.area(np.maximum(shares + shift, least), shells) - cells

    short, ample = excess(-1), excess(1)
    shift = scipy_part("optimize").brentq(excess, -1, 1, xtol=1e-6) if short < 0 < ample else -np.sign(short)
    return np.asarray(np.maximum(shares + shift, least))


def _hectares(polygons: Sequence[Polygon], grid: Grid, row_hectares: Array) -> float:
    """Integrate by Green's theorem, ∮ H(row) d(column), where H is the area of one column down to a row."""
    above, total = np.append(0, np.cumsum(row_hectares)), 0.0
    for rings in polygons:
        for number, ring in enumerate(rings):
            heights = np.interp((grid.top - ring[:, 1]) / grid.cell_height, np.arange(len(above)), above)
            area = abs(float(np.diff(ring[:, 0]) @ (heights[1:] + heights[:-1]))) / 2 / grid.cell_width
            total += -area if number else area
    return total
