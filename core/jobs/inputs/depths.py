"""Depth as the third axis: the samples' depths, checked, and the depths to map. An interval stands at its middle."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Optional

import numpy as np

from ...data.layers import PointLayer, Table
from ...data.slices import Slices
from ...geometry.axis import DEPTH, Axis, AxisPlaces
from ...geometry.places import Places
from ...runtime.arrays import Flags, Floats
from ...runtime.errors import InputError
from ...runtime.journal import counted, listed, note, warn
from ...runtime.options import option
from ...tables.depths import DEPTH_UNITS, Depths, read_depths
from ...tables.roles.finding import find_roles, parse_roles

METRES = {"m": 1.0, "cm": 0.01, "ft": 0.3048}
"""The metres in each unit of depth."""
_MOST_USUAL = 12
_FAR = 0.1
"""A depth lies beyond the samples if it misses them by this share of the sampled thickness."""
_DEEPEST = 12_000
"""In metres. No ocean or borehole goes much deeper, so a greater depth is a placeholder."""


def depth_unit_option() -> Any:
    return option(
        "choice",
        "Depth unit",
        "The unit of every depth that you give. By default that of the table or the model, and else metres.",
        choices=DEPTH_UNITS,
    )


def in_axis_unit(depth: float, unit: Optional[str], axis: Axis) -> float:
    return float(f"{depth * METRES[unit or axis.unit] / METRES[axis.unit]:.10g}")


def depth_text(level: float, unit: str) -> str:
    return f"{level + 0.0:.10g} {unit}"


def sample_levels(
    layer: PointLayer, fields: Sequence[str], unit: Optional[str], measured: Flags
) -> tuple[Axis, Floats]:
    """Return the axis, and the depth of each row; NaN where it has none. Only the `measured` rows are checked."""
    depths = _checked(layer.table, _read(layer.table, fields, unit), measured)
    levels = _middles(depths)
    known = np.isfinite(levels)
    axis = Axis(DEPTH, depths.unit, depths.fields)
    if not known.any():
        return axis, levels
    _count_overlaps(layer, depths)
    top, bottom = float(depths.top[known].min()), float(depths.bottom[known].max())
    middles = " Each stands at the middle of its interval." * bool((depths.bottom > depths.top).any())
    note(f"The samples lie from {top:.10g} to {depth_text(bottom, axis.unit)} deep.{middles}")
    return replace(axis, span=(top, bottom)), levels


def site_levels(table: Table, axis: Axis, unit: Optional[str] = None) -> Floats:
    """Return the depth of each row of a table of sites to predict at; NaN where it has none.

    The table's depths are in `unit`, or else in the one that it states, or else in the axis's.
    """
    fields = axis.fields
    if not all(map(table.find, fields)):
        fields = guessed_fields(table)
        if not fields:
            raise InputError(
                f'The model varies with depth, and "{table.name}" lacks {listed(axis.fields)}. Add the depth to '
                f"predict at for each site, in {axis.unit}, under the same name or under the name depth."
            )
        note(f'"{table.name}" lacks {listed(axis.fields)}, so its depths are taken from {listed(fields)}.')
    depths = _read(table, fields, unit)
    depths = depths if unit or depths.is_stated else replace(depths, unit=axis.unit)
    depths = _checked(table, depths, np.ones(len(table), bool))
    return np.round(_middles(depths) * (METRES[depths.unit] / METRES[axis.unit]), 9)


def guessed_fields(table: Table, roles: Optional[str] = None) -> tuple[str, ...]:
    """Return the field of depths, or those of tops and bottoms, that a table seems to have."""
    found = find_roles(table, parse_roles(roles))
    return (found.top, found.bottom) if found.top and found.bottom else found.depths[-1:]


def _read(table: Table, fields: Sequence[str], unit: Optional[str]) -> Depths:
    if len(fields) == 1:
        return read_depths(table, fields[0], unit=unit)
    return read_depths(table, None, fields[0], fields[1], unit)


def _middles(depths: Depths) -> Floats:
    # Rounding makes the middle of 0.1 to 0.2 the very depth that a user writes as 0.15.
    return np.asarray(np.round((depths.top + depths.bottom) / 2, 9))


def _checked(table: Table, depths: Depths, wanted: Flags) -> Depths:
    """Refuse impossible depths, turn those that are written as negative, and complete open intervals."""
    ends = np.where(wanted, [depths.top, depths.bottom], np.nan)

    def cited(wrong: Flags) -> str:
        end, row = np.argwhere(wrong)[0]
        return table.cell_named(depths.fields[-1 if end else 0], row)

    huge = np.abs(ends) * METRES[depths.unit] > _DEEPEST
    if huge.any():
        raise InputError(f"{cited(huge)}, which is no depth in {depths.unit}. Correct the unit, or empty the cell.")
    if (ends < 0).any() and (ends > 0).any():
        rarer = min(ends < 0, ends > 0, key=np.count_nonzero)
        raise InputError(
            f"{cited(rarer)}, but most depths have the other sign. Give depths below the surface, not elevations, "
            "and empty a cell that holds a placeholder."
        )
    if (ends < 0).any():
        warn(
            f"The depths in {listed(depths.fields)} are written as negative. They are read as depths below the surface."
        )
        ends = np.abs(ends)
    upside_down = ends[0] > ends[1]
    if upside_down.any():
        row = int(upside_down.argmax())
        remedy = "Correct the rows." if (ends[0] < ends[1]).any() else "The top and the bottom seem to be swapped."
        raise InputError(
            f'The top lies below the bottom in {counted(upside_down.sum(), "row")} of "{table.name}" '
            f"({listed(table.rows[upside_down])}), as in {ends[0, row]:g} to {depth_text(ends[1, row], depths.unit)}. "
            f"The top must be the smaller depth. {remedy}"
        )
    half_open = np.isnan(ends).sum(axis=0) == 1
    if half_open.any():
        warn(
            f'The top or the bottom is missing in {counted(half_open.sum(), "row")} of "{table.name}" '
            f"({listed(table.rows[half_open])}). Each stands at the one depth that it has."
        )
    return replace(depths, top=np.fmin(*ends), bottom=np.fmax(*ends))


def _count_overlaps(layer: PointLayer, depths: Depths) -> None:
    """Warn of intervals that reach into a different one of their borehole. Equal ones are merged as duplicates."""
    points = np.flatnonzero((depths.bottom > depths.top)[layer.feature])
    if not len(points):
        return
    rows, site = layer.feature[points], Places(layer.xy[points]).distinct()[1]
    order = np.lexsort((depths.bottom[rows], depths.top[rows], site))
    # Boreholes are laid end to end, so that one running maximum serves them all.
    rows, start = rows[order], site[order] * 2 * np.nanmax(depths.bottom)
    top, bottom = depths.top[rows] + start, depths.bottom[rows] + start
    different = (np.diff(top) != 0) | (np.diff(bottom) != 0)
    overlapping = np.sort(rows[1:][different & (top[1:] < np.maximum.accumulate(bottom)[:-1] - 1e-6)])
    if len(overlapping):
        warn(
            f'In {counted(len(overlapping), "row")} of "{layer.table.name}" ({listed(layer.table.rows[overlapping])}) '
            "the interval overlaps another of the same borehole. Each is used, at its middle. Check the depths, and "
            "leave out composites of other samples."
        )


def sampled_span(places: AxisPlaces) -> tuple[float, float]:
    """Return the shallowest top and the deepest bottom."""
    return places.axis.span or (float(places.level.min()), float(places.level.max()))


def slices_of(
    places: AxisPlaces, given: Sequence[float], shown: float, span: Optional[tuple[float, float]] = None
) -> Slices:
    """Return the depths that were given, or else round steps through `span`. The nearest is `shown`.

    By default, the span is that of the samples.
    """
    levels = sorted({float(each) for each in given}) or round_steps(*(span or sampled_span(places)))
    titles = tuple(depth_text(each, places.axis.unit) for each in levels)
    if not given:
        note(f"The depths mapped are {'; '.join(f'{each:.10g}' for each in levels)} {places.axis.unit}.")
    return Slices(places.axis, tuple(levels), titles, int(np.abs(np.subtract(levels, shown)).argmin()))


def through_all_depths(slices: Slices, places: AxisPlaces) -> Slices:
    """Add to some slices those usual ones that they leave out, and the shallowest and the deepest sample's depth."""
    usual, ends = round_steps(*sampled_span(places)), [float(places.level.min()), float(places.level.max())]
    step, levels = usual[1] - usual[0] if len(usual) > 1 else 0.0, list(slices.levels)
    for further, near in ((usual, 0.51 * step), (ends, 0.26 * step)):
        levels += [each for each in further if np.abs(np.subtract(levels, each)).min() > near]
    return slices_of(places, levels, levels[0])


def round_steps(top: float, bottom: float, most: int = _MOST_USUAL) -> list[float]:
    """Return the multiples of the finest round step that gives at most `most` steps from `top` to `bottom`."""
    if bottom <= top:
        return [top]
    power = 10.0 ** math.floor(math.log10((bottom - top) / most))
    step = next(each * power for each in (1, 2, 2.5, 5, 10) if (bottom - top) / (each * power) <= most)
    multiples = range(math.ceil(top / step - 1e-9), math.floor(bottom / step + 1e-9) + 1)
    return [float(f"{each * step:.10g}") for each in multiples]


def warn_if_beyond(places: AxisPlaces, levels: Floats) -> None:
    (top, bottom), unit = sampled_span(places), places.axis.unit
    margin = _FAR * (bottom - top)
    for beyond, side in ((levels[levels > bottom + margin], "below"), (levels[levels < top - margin], "above")):
        if len(beyond):
            warn(
                f"The samples lie from {top:.10g} to {depth_text(bottom, unit)} deep, and "
                f"{listed(depth_text(each, unit) for each in beyond)} {'lies' if len(beyond) == 1 else 'lie'} well "
                f"{side} them all. No measurement supports the result there. Check the depth and its unit."
            )


def warn_of_pooled_depths(layer: PointLayer, measured: Flags, roles: Optional[str]) -> None:
    """Warn that a flat map treats the `measured` points as one layer, if the table puts them at several depths."""
    fields = guessed_fields(layer.table, roles)
    if not fields:
        return
    try:
        depths = _read(layer.table, fields, None)
    except InputError:
        return
    levels = np.abs(_middles(depths))[layer.feature[measured]]
    levels = np.unique(levels[np.isfinite(levels)])
    if len(levels) > 1:
        flags = "--depth-field" if len(fields) == 1 else "--top-field, --bottom-field"
        warn(
            f"The samples lie at {len(levels):,} depths, from {levels[0]:.10g} to {levels[-1]:.10g} {depths.unit} "
            f"in {listed(fields)}, and this flat map treats them as one layer. Filter them to one layer, or make a "
            f"Map by depth ({flags})."
        )
