"""The profile with depth, and vertical sections with their boreholes."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ...cartography.classes import Classes
from ...cartography.palettes import LIMIT
from ...data.samples import BELOW
from ...runtime.arrays import Floats
from ..canvas import (
    COLOURS,
    FONT_SIZE,
    INK,
    WIDTH,
    add_legend,
    axes_at,
    drawable,
    lettering,
    new_chart,
    new_figure,
    picture,
    plain_ticks,
    plot,
)
from ..charts import KINDS, log_decades, mark_thresholds
from ..maps import draw_key, drawn_rows
from ..numerals import exact, unit_label
from ..page import Picture
from .findings import CrossSection, DepthFindings

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LEFT, _RIGHT, _BELOW, _ABOVE, _HEIGHT = 0.65, 1.15, 0.48, 0.5, 1.9
"""The margins of a section and its height, in inches."""
_STRATA, _AMPLE = 10, 50
_NAME_WIDTH = 0.014
"""The share of a section's length that a borehole's name takes."""


def _depth_label(findings: DepthFindings) -> str:
    return f"Depth ({findings.places.axis.unit})"


def _downward(axes: Axes, top: float, bottom: float) -> None:
    axes.set_ylim(bottom + 0.03 * (bottom - top), top - 0.03 * (bottom - top))


@plot
def draw_profile(findings: DepthFindings) -> Picture:
    samples, depths = findings.map.model.samples, findings.places.level
    decades = log_decades(samples.values)
    label = unit_label(samples.name, samples.unit) + (" (logarithmic axis)" if decades else "")
    axes, rows = new_chart(label, _depth_label(findings), height=3.6), drawn_rows(len(samples))
    for kind, (name, colour, marker) in KINDS.items():
        own, name = rows[samples.censoring[rows] == kind], "" if samples.detected.all() else name
        if len(own):
            style: dict[str, Any] = {"markersize": 3.4 if len(rows) < 600 else 2.2, "markeredgewidth": 0, "alpha": 0.65}
            axes.plot(samples.values[own], depths[own], marker, color=colour, gid=name, **style)
    # Each stratum should hold most boreholes, or else many, or the line would follow their layout.
    count = int(np.clip(len(depths) // min(len(findings.places.flat_sites), _AMPLE), 2, _STRATA))
    edges = np.unique(np.quantile(depths, np.arange(1, count) / count))
    stratum = np.searchsorted(edges, depths)
    strata = [stratum == each for each in np.unique(stratum)]
    medians = [(np.median(samples.values[each]), np.median(depths[each])) for each in strata]
    axes.plot(*np.transpose(medians), color=COLOURS[1], linewidth=1.5, gid="median of the samples")
    if decades:
        axes.set_xscale("log")
        plain_ticks(axes.xaxis, decades)
    _downward(axes, findings.top, findings.bottom)
    mark_thresholds(axes, tuple(each.threshold for each in findings.map.overview.reaches))
    add_legend(axes)
    return picture(axes, "The samples by depth")


@plot
def draw_areas(findings: DepthFindings, most: int) -> Picture:
    """Draw the expected area at each slice, for at `most` so many thresholds."""
    flat, levels = findings.map, findings.map.drawing.slices.levels
    scale, unit = (flat.hectares, "ha") if flat.hectares else (100.0, "% of the map")
    scale, unit = (scale * 1e4, "m²") if unit == "ha" and scale < 10 else (scale, unit)
    scale, unit = (scale / 100, "km²") if unit == "ha" and scale > 1e4 else (scale, unit)
    axes = new_chart(f"Area expected to reach the threshold ({unit})", _depth_label(findings), height=3.6)
    for position, reach in enumerate(flat.overview.reaches[:most]):
        areas = [each.reaches[position].expected * scale for each in flat.overviews]
        name = flat.model.samples.with_unit(exact(reach.threshold))
        axes.plot(areas, levels, "o-", color=COLOURS[position], markersize=3.4, linewidth=1.3, gid=name)
    _downward(axes, min(findings.top, levels[0]), max(findings.bottom, levels[-1]))
    axes.set_xlim(left=0)
    add_legend(axes)
    return picture(axes, "The area over the threshold by depth")


@plot
def draw_section(findings: DepthFindings, section: CrossSection) -> Picture:
    flat, samples = findings.map, findings.map.model.samples
    classes, width = flat.drawing.values, 2 * WIDTH - _LEFT - _RIGHT
    figure = new_figure(2 * WIDTH, _BELOW + _HEIGHT + _ABOVE)
    axes, extent = axes_at(figure, _LEFT, _BELOW, width, _HEIGHT), (0, section.length, findings.bottom, findings.top)
    image = (classes.paint(section.median) * 255).astype(np.uint8)
    axes.imshow(image, extent=extent, origin="upper", aspect="auto", interpolation="none")
    confidence = flat.drawing.confidence
    for level, style, weight in ((0.5, "solid", 1.3), (1 - confidence, "dashed", 0.7)):
        _contour(axes, findings, section, level, linestyles=style, linewidths=weight)
    _boreholes(axes, findings, section, classes)
    for end, name in ((0, section.name), (1, f"{section.name}′")):
        place: dict[str, Any] = {
            "transform": axes.transAxes,
            "ha": "left" if end else "right",
            "va": "bottom",
            "weight": "bold",
        }
        axes.text(end + (0.004 if end else -0.004), 1.03, name, **place, **lettering(FONT_SIZE + 1))
    axes.set(xlim=extent[:2], ylim=extent[2:], facecolor="#f4f5f6")
    axes.set_xlabel(f"Distance ({'m' if flat.metres_per_grid_unit else 'map units'})", **lettering())
    axes.set_ylabel(_depth_label(findings), **lettering())
    for axis in (axes.xaxis, axes.yaxis):
        plain_ticks(axis)
    legend = unit_label(samples.name, samples.unit)
    draw_key(axes_at(figure, _LEFT + width + 0.2, _BELOW, 0.15, _HEIGHT), classes, legend)
    title = f"Section {section.name}–{section.name}′: median {samples.name}"
    return picture(axes, title, title)


def _contour(axes: Axes, findings: DepthFindings, section: CrossSection, level: float, **style: Any) -> None:
    risk = np.ma.masked_invalid(section.risk)
    if risk.count() and risk.min() < level < risk.max():
        depths = findings.top + _middles(len(risk)) * (findings.bottom - findings.top)
        axes.contour(_middles(risk.shape[1]) * section.length, depths, risk, [level], colors=LIMIT, **style)


def _middles(count: int) -> Floats:
    return (np.arange(count) + 0.5) / count


def _boreholes(axes: Axes, findings: DepthFindings, section: CrossSection, classes: Classes) -> None:
    """Draw each as a line with its samples on it. Where names would overlap, that of the higher value stays."""
    samples, places = findings.map.model.samples.take(section.rows), findings.places.take(section.rows)
    if not len(samples):
        return
    deepest, along = np.zeros((2, len(places.flat_sites)))
    np.maximum.at(deepest, places.site_index, places.level)
    along[places.site_index] = section.along
    axes.vlines(along, findings.top, deepest, color=INK, linewidth=0.5, zorder=2)
    crowding = min(1.0, 150 / len(samples)) ** 0.6
    axes.scatter(section.along, places.level, 44 * crowding, "white", linewidths=0, zorder=2.5, alpha=0.8)
    for own, marker in ((samples.censoring != BELOW, "o"), (samples.censoring == BELOW, "v")):
        if own.any():
            style = {"marker": marker, "edgecolors": INK, "linewidths": 0.5 * crowding, "zorder": 3, "clip_on": False}
            colours = classes.paint(samples.values[own]) if marker == "o" else "white"
            axes.scatter(section.along[own], places.level[own], 24 * crowding, colours, **style)
    named: list[float] = []
    for row in np.argsort(-samples.values, kind="stable"):
        name, at = samples.site_name(samples.rows[row]), float(section.along[row])
        if name and all(abs(at - each) > _NAME_WIDTH * section.length for each in named):
            named.append(at)
            place: dict[str, Any] = {
                "transform": axes.get_xaxis_transform(),
                "rotation": 90,
                "ha": "center",
                "va": "bottom",
            }
            axes.text(at, 1.04, drawable(name, 8), **place, **lettering(FONT_SIZE - 2.5))
