"""A model's own charts, and the histogram."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..data.exhibits import Chart
from ..data.samples import ABOVE, BELOW, DETECTED, Variable
from ..runtime.arrays import Array
from .canvas import COLOURS, GREY, INK, add_legend, new_chart, picture, plain_ticks, plot
from .maps import drawn_rows
from .numerals import exact, unit_label
from .page import Picture

if TYPE_CHECKING:
    from matplotlib.axes import Axes

KINDS = {
    DETECTED: ("detected", COLOURS[0], "o"),
    BELOW: ("non-detects, at their limits", GREY, "<"),
    ABOVE: ("over range, at their limits", COLOURS[1], ">"),
}
"""The label, colour and marker of each kind of value."""


@plot
def draw_chart(chart: Chart) -> Picture:
    axes = new_chart(chart.x_label, chart.y_label)
    unnamed = 0
    for series in chart.series:
        colour = COLOURS[(unnamed if series.colour is None else series.colour) % len(COLOURS)]
        unnamed += series.colour is None
        x, y = np.asarray(series.x), np.asarray(series.y)
        if series.style == "points":
            rows, size = drawn_rows(len(x)), 4.2 if len(x) < 100 else 2.2
            axes.plot(x[rows], y[rows], "o", color=colour, markersize=size, markeredgewidth=0, gid=series.label)
        else:
            axes.plot(x, y, "--" if series.style == "dashed" else "-", color=colour, linewidth=1.3, gid=series.label)
    if chart.log_x:
        axes.set_xscale("log")
        low, high = axes.get_xlim()
        plain_ticks(axes.xaxis, np.log10(high / low))
    if chart.from_zero:
        # A cross variogram may be negative, and must not be cut off.
        low, high = min(0, axes.dataLim.y0), max(0, axes.dataLim.y1)
        if high > low:
            axes.set_ylim(1.08 * low, 1.08 * high)
        if not chart.log_x:
            axes.set_xlim(left=min(0, axes.dataLim.x0))
    add_legend(axes)
    return picture(axes, chart.title)


def log_decades(values: Array) -> float:
    """How many powers of ten skewed, positive values span; 0 where a plain axis suits them."""
    low, middle, high = np.quantile(values, [0, 0.5, 1])
    return float(np.log10(high / low)) if low > 0 and high > 10 * low and high - middle > 4 * (middle - low) else 0.0


def mark_thresholds(axes: Axes, thresholds: tuple[float, ...]) -> None:
    low, high = axes.get_xlim()
    shown = [each for each in thresholds if low <= each <= high]
    for index, threshold in enumerate(shown):
        label = "" if index else f"threshold {exact(threshold)}" if len(shown) == 1 else "thresholds"
        axes.axvline(threshold, color=INK, linewidth=0.9, linestyle="--", gid=label)


@plot
def draw_histogram(variable: Variable, thresholds: tuple[float, ...] = (), unit: str = "") -> Picture:
    values, decades = variable.values, log_decades(variable.values)
    axes = new_chart(unit_label(variable.name, unit) + (" (logarithmic axis)" if decades else ""), "Samples")
    bins = int(np.clip(1.5 * np.sqrt(len(values)), 6, 40))
    edges = (np.geomspace if decades else np.linspace)(values.min(), values.max(), bins + 1)
    below = np.zeros(bins)
    for kind, (label, colour, _) in KINDS.items():
        counts = np.histogram(values[variable.censoring == kind], edges)[0]
        if counts.any():
            label = "" if variable.detected.all() else label
            lower, upper = (np.append(each, each[-1]) for each in (below, below + counts))
            axes.fill_between(edges, lower, upper, step="post", color=colour, linewidth=0, gid=label)
            below = below + counts
    axes.vlines(edges[1:-1], 0, np.minimum(below[1:], below[:-1]), color="white", linewidth=0.6)
    # A lone extreme value among thousands makes a bar too low to see.
    lone = (below > 0) & (below < below.max() / 100)
    axes.vlines((edges[1:] + edges[:-1])[lone] / 2, 0, below.max() / 60, color=COLOURS[0], linewidth=1)
    if decades:
        axes.set_xscale("log")
        plain_ticks(axes.xaxis, decades)
    axes.set_ylim(0, max(5, 1.2 * below.max()))
    axes.grid(False, axis="x")
    mark_thresholds(axes, thresholds)
    add_legend(axes, "upper right")
    return picture(axes, "Histogram")
