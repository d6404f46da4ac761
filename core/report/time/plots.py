"""The pictures of a map through time: totals through time, and each site's series."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ...data.samples import ABOVE, BELOW, DETECTED
from ...runtime.arrays import Floats
from ...simulation.history import Course
from ..canvas import (
    COLOURS,
    FONT_SIZE,
    INK,
    WIDTH,
    axes_at,
    drawable,
    lettering,
    new_chart,
    new_figure,
    picture,
    plain_ticks,
    plot,
)
from ..page import Picture
from .findings import SiteSeries

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ACROSS = 4
_MARKERS = {DETECTED: ("o", INK), BELOW: ("v", "white"), ABOVE: ("^", "white")}
_STEPS = (("Y", (1, 2, 5, 10, 20, 50, 100, 1000)), ("M", (1, 2, 3, 6)), ("D", (1, 2, 7, 14)), ("h", (1, 3, 6, 12)))


def _date_ticks(first: float, last: float, most: int) -> tuple[Floats, list[str]]:
    """Return at most so many round dates, as days since 1970 and as text. Years are tried first, and hours last."""
    ends = np.round(np.array([first, last]) * 86_400).astype("int64").astype("datetime64[s]")
    ticks = ends.astype("datetime64[m]")
    for unit, sizes in _STEPS:
        low, high = ends.astype(f"datetime64[{unit}]").astype("int64")
        counts = np.arange(low, min(high, low + 5000) + 1)
        counts = counts[counts.astype(f"datetime64[{unit}]") >= ends[0]]
        if len(counts) > 1:
            rounded = (counts[(counts + 1970 * (unit == "Y")) % size == 0] for size in sizes)
            kept = next((each for each in rounded if len(each) <= most), counts[:: math.ceil(len(counts) / most)])
            ticks = kept.astype(f"datetime64[{unit}]")
            break
    texts = [str(each).replace("T", " ") + ":00" * (ticks.dtype == "datetime64[h]") for each in ticks]
    return ticks.astype("datetime64[s]").astype("int64") / 86_400, texts


def _date_axis(axes: Axes, days: Floats, inches: float) -> None:
    margin = 0.03 * float(np.ptp(days))
    first, last = days.min() - margin, days.max() + margin
    ticks, texts = _date_ticks(first, last, int(inches / 0.38))
    ticks, texts = _date_ticks(first, last, max(2, int(inches / (0.12 + 0.07 * len(texts[0] if texts else "")))))
    axes.set_xticks(ticks)
    axes.set_xticklabels(texts)
    axes.set_xlim(first, last)


@plot
def draw_course(title: str, y_label: str, days: Floats, course: Course) -> Picture:
    axes = new_chart("Date", y_label, margins=(0.95, 0.25))
    axes.fill_between(days, *course.bounds, color=COLOURS[0], alpha=0.2, linewidth=0)
    axes.plot(days, course.expected, "o-", color=COLOURS[0], linewidth=1.4, markersize=3.5)
    axes.set_ylim(bottom=min(0, course.bounds.min()))
    _date_axis(axes, days, WIDTH - 1.2)
    return picture(axes, title)


@plot
def draw_series(sites: Sequence[SiteSeries], days: Floats, threshold: float, y_label: str, scale: Floats) -> Picture:
    """`scale` has the least and the greatest value of a logarithmic axis for all; if empty, each has a plain one."""
    rows, width, height = math.ceil(len(sites) / _ACROSS), 2 * WIDTH / _ACROSS - 0.07, 1.5
    figure = new_figure(2 * WIDTH, rows * height + 0.05)
    for number, site in enumerate(sites):
        row, column = divmod(number, _ACROSS)
        axes = axes_at(figure, 0.82 + column * width, (rows - row - 1) * height + 0.27, width - 0.62, height - 0.5)
        axes.fill_between(days, site.band[0], site.band[2], color=COLOURS[0], alpha=0.2, linewidth=0)
        axes.plot(days, site.band[1], color=COLOURS[0], linewidth=1)
        axes.axhline(threshold, color=COLOURS[1], linewidth=0.8, linestyle="--")
        values = np.maximum(site.samples.values, 1.5 * scale[0]) if len(scale) else site.samples.values
        for kind, (marker, fill) in _MARKERS.items():
            own = site.samples.censoring == kind
            look: dict[str, Any] = {"markersize": 2.2 if kind == DETECTED else 3.2, "markeredgewidth": 0.5}
            axes.plot(site.days[own], values[own], marker, color=INK, markerfacecolor=fill, **look)
        if len(scale):
            axes.set(yscale="log", ylim=scale)
        plain_ticks(axes.yaxis, math.log10(scale[1] / scale[0]) if len(scale) else 0)
        few: dict[str, Any] = {"numticks": 5} if len(scale) else {"nbins": 4}
        axes.locator_params(axis="y", **few)
        _date_axis(axes, days, width - 0.3)
        axes.tick_params(labelsize=FONT_SIZE - 2.5, pad=1.5)
        axes.set_title(f"{drawable(site.name, 18)}: {site.trend.verdict()}", pad=3, **lettering(FONT_SIZE - 1.5))
        if column == 0:
            axes.set_ylabel(drawable(y_label, 20), **lettering(FONT_SIZE - 1.5))
    return picture(axes, "", "The results of each site against the date, with the model's band")
