"""Small maps of the slices by depth or by date, side by side under one legend."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple, Optional, cast

import numpy as np

from ..cartography.classes import Classes
from ..cartography.palettes import LIMIT, WALL
from ..cartography.shapes import Shapes
from ..geometry.axis import Axis
from ..runtime.arrays import Array, Floats
from .canvas import FONT_SIZE, INK, WIDTH, axes_at, drawable, lettering, new_figure, picture, plot
from .findings import MapFindings
from .maps import MapSheet, draw_key, drawn_rows, stroke
from .numerals import exact, unit_label
from .page import Gallery, Picture

_MOST_SLICES, _MOST_RISKS = 16, 3
_KEY, _GAP, _TITLE, _FOOT, _TALLEST = 1.1, 0.1, 0.26, 0.4, 9.0
"""In inches."""


class _Panel(NamedTuple):
    title: str
    cells: Array
    lines: Sequence[Floats]
    samples: Floats
    values: Optional[Floats]


def slice_galleries(findings: MapFindings, sheet: MapSheet) -> list[Gallery]:
    """Return the median of the slices, and their risk for the first few thresholds."""
    drawing, samples = findings.drawing, findings.model.samples
    slices, axis = drawing.slices, cast(Axis, drawing.slices.axis)
    numbers = np.unique(np.linspace(0, len(slices) - 1, _MOST_SLICES).round().astype(int)).tolist()
    medians = []
    for number in numbers:
        near = slices.nearest(samples, number)
        near = near.take(drawn_rows(len(near)))
        lines, cells = _limits(drawing.slice_shapes[number]["isopleths"]), findings.overviews[number].median
        medians.append(_Panel(slices.titles[number], cells, lines, findings.to_grid(near.places.xy), near.values))
    some = f" {len(numbers)} of the {len(slices):,} slices are drawn." if len(numbers) < len(slices) else ""
    legend = unit_label(samples.name, samples.unit)
    title = f"Median {samples.name} by {axis.level_word}"
    heavy = ", and the heavy isopleth is the threshold" if any(each.lines for each in medians) else ""
    caption = (
        f"The colours are the same throughout{heavy}. Each {axis.site_word} that was "
        f"sampled near that {axis.level_word} shows its nearest result as a disc.{some}"
    )
    caption += " Broad grey lines are the barriers." if sheet.walls else ""
    galleries = [Gallery("", [_draw_panels(sheet, title, legend, drawing.values, medians)], caption)]
    for position, reach in enumerate(findings.overview.reaches[:_MOST_RISKS]):
        panels = [
            _Panel(each.title, findings.overviews[number].risks[position], (), each.samples, None)
            for number, each in zip(numbers, medians)
        ]
        title = f"Risk that {samples.name} reaches {samples.with_unit(exact(reach.threshold))}, by {axis.level_word}"
        caption = "Of the places with a risk of 0.1, one in ten is expected to reach the threshold." * (position == 0)
        galleries.append(Gallery("", [_draw_panels(sheet, title, "Probability", Classes.of_risk(), panels)], caption))
    return galleries


def _limits(lines: Shapes) -> list[Floats]:
    return [feature[0][0] for feature, is_limit in zip(lines.features, lines.columns["is_threshold"]) if is_limit]


def _layout(count: int, shape: float) -> tuple[int, float]:
    """Return the number of columns that gives the largest maps of this height over width, and that width."""

    def width(columns: int) -> float:
        tallest = _TALLEST / math.ceil(count / columns) - _TITLE
        return min((2 * WIDTH - _KEY) / columns - _GAP, min(tallest, 3.2) / shape)

    columns = max(range(count, 0, -1), key=width)
    return columns, width(columns)


@plot
def _draw_panels(sheet: MapSheet, title: str, legend: str, classes: Classes, panels: Sequence[_Panel]) -> Picture:
    left, bottom, right, top = sheet.extent
    shape = (top - bottom) * sheet.aspect / (right - left)
    columns, width = _layout(len(panels), shape)
    rows, height = math.ceil(len(panels) / columns), width * shape
    room = max(rows * (height + _TITLE), 1.9)
    figure, margin = new_figure(2 * WIDTH, room + _FOOT), (2 * WIDTH - _KEY - columns * (width + _GAP)) / 2 + _GAP
    for number, panel in enumerate(panels):
        row, column = divmod(number, columns)
        place = margin + column * (width + _GAP), _FOOT + room - (row + 1) * (height + _TITLE)
        axes = axes_at(figure, *place, width, height)
        image = (classes.paint(panel.cells) * 255).astype(np.uint8)
        axes.imshow(image, extent=(left, right, bottom, top), origin="upper", aspect="auto", interpolation="none")
        if panel.lines:
            stroke(axes, panel.lines, color=LIMIT, linewidth=1)
        if sheet.walls:
            stroke(axes, sheet.walls, color=WALL, linewidth=2)
        crowding = min(1.0, 100 / max(len(panel.samples), 1)) ** 0.8 * min(1.0, max(width, height) / 2.6)
        x, y = panel.samples.T
        if panel.values is None:
            axes.scatter(x, y, 3 * crowding, INK, linewidths=0)
        elif len(panel.values):
            colours = classes.paint(panel.values)
            axes.scatter(x, y, 13 * crowding, colours, edgecolors=INK, linewidths=0.4 * crowding**0.5)
        axes.set(xlim=(left, right), ylim=(bottom, top), xticks=[], yticks=[], facecolor="#f4f5f6")
        axes.set_title(drawable(panel.title), pad=3, **lettering(FONT_SIZE))
        if (row, column) == (rows - 1, 0):
            sheet.scale_bar(axes, width)
    tall, beside = min(room - _TITLE, 2.5), margin + columns * (width + _GAP) + 0.05
    draw_key(axes_at(figure, beside, _FOOT + room - _TITLE - tall, 0.15, tall), classes, legend)
    return picture(axes, title, f"Maps: {title}")
