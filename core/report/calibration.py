"""Held-out forecasts against what was observed: their means, their intervals and their risks."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..runtime.arrays import Array
from ..validation.holdout import HeldOut
from ..validation.scores import coverage, outcomes
from .canvas import COLOURS, GREY, add_legend, new_chart, picture, plain_ticks, plot
from .charts import KINDS, log_decades
from .maps import drawn_rows
from .numerals import exact, unit_label
from .page import Picture

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_WIDTHS = np.array([0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95])
_RISK_BREAKS = np.array([0.1, 0.3, 0.5, 0.7, 0.9])


@plot
def draw_agreement(held_out: HeldOut, title: str, others: Sequence[Array] = ()) -> Picture:
    """The axes also span the predictions of `others`, so that several pictures can be compared."""
    observed, predicted = held_out.observed, held_out.forecast.mean
    axes = new_chart(
        unit_label(f"Observed {observed.name}", observed.unit),
        unit_label("Predicted without the sample", observed.unit),
    )
    extremes = [np.argmax(observed.values), np.argmin(observed.values)]
    rows = np.union1d(drawn_rows(len(observed)), extremes)
    style: dict[str, Any] = {"markersize": 3.8 if len(rows) < 400 else 2.2, "alpha": 0.65, "markeredgewidth": 0}
    for kind, (label, colour, marker) in KINDS.items():
        part = rows[observed.censoring[rows] == kind]
        if len(part):
            label = "" if observed.detected.all() else label
            axes.plot(observed.values[part], predicted[part], marker, color=colour, gid=label, **style)
    everything = np.concatenate([observed.values, predicted, *others])
    ends = np.array([everything.min(), everything.max()])
    axes.plot(ends, ends, "--", color=GREY, linewidth=0.9)
    if log_decades(observed.values) and ends[0] > 0:
        axes.set(xscale="log", yscale="log")
        for axis in (axes.xaxis, axes.yaxis):
            plain_ticks(axis, np.log10(ends[1] / ends[0]))
    add_legend(axes, "upper left")
    return picture(axes, title)


@plot
def draw_intervals(forecasts: Mapping[str, HeldOut]) -> Picture:
    many = len(forecasts) > 3
    axes = _shares("Stated chance that the interval holds the value", "Samples inside their interval", many)
    count = len(next(iter(forecasts.values())).observed)
    stated = np.linspace(0, 1, 60)
    noise = 2 * np.sqrt(stated * (1 - stated) / count)
    axes.fill_between(stated, stated - noise, stated + noise, color=GREY, alpha=0.2, linewidth=0, gid="within chance")
    for index, (label, each) in enumerate(forecasts.items()):
        found = [coverage(each.forecast, each.observed, width) for width in _WIDTHS]
        axes.plot(_WIDTHS, found, "o-", color=COLOURS[index % len(COLOURS)], markersize=3, linewidth=1.1, gid=label)
    add_legend(axes, "beside" if many else "upper left")
    return picture(axes, "Calibration of the intervals")


def reliability(held_out: HeldOut, threshold: float) -> Array:
    """(3, classes of risk that hold a sample): the mean risk, the share that reached the threshold, the count."""
    reached = outcomes(held_out.observed, threshold)
    known = np.isfinite(reached)
    risk = held_out.forecast.exceedance(threshold)[known]
    group = np.searchsorted(_RISK_BREAKS, risk)
    sums = np.array([np.bincount(group, each, len(_RISK_BREAKS) + 1) for each in (risk, reached[known], None)])
    stated, found, counts = sums[:, sums[2] > 0]
    return np.array([stated / counts, found / counts, counts])


@plot
def draw_reliability(held_out: HeldOut, thresholds: Sequence[float]) -> Picture:
    axes = _shares("Stated risk", "Samples that reached the threshold")
    for threshold, colour in zip(thresholds, COLOURS):
        stated, found, counts = reliability(held_out, threshold)
        # Wilson's (1927) interval, at two standard errors.
        centre = (found * counts + 2) / (counts + 4)
        half = 2 * np.sqrt(counts * found * (1 - found) + 1) / (counts + 4)
        axes.vlines(stated, centre - half, centre + half, color=colour, linewidth=1, alpha=0.45)
        label = held_out.observed.with_unit(f"≥ {exact(threshold)}")
        axes.plot(stated, found, "o-", color=colour, markersize=3.5, linewidth=1.1, gid=label)
    add_legend(axes, "upper left")
    return picture(axes, "Calibration of the risk")


def _shares(x_label: str, y_label: str, wide: bool = False) -> Axes:
    axes = new_chart(x_label, y_label, margins=(2.0, 2.9), wide=True) if wide else new_chart(x_label, y_label)
    axes.plot([0, 1], [0, 1], "--", color=GREY, linewidth=0.9)
    axes.set(xlim=(-0.02, 1.02), ylim=(-0.02, 1.02))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(lambda value, _: f"{value:.0%}")
    return axes
