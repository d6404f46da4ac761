"""Maps with a legend, a scale bar and the samples."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Optional

import numpy as np

from ..cartography.classes import Classes, level_text
from ..cartography.palettes import LIMIT, WALL
from ..cartography.shapes import Shapes
from ..geometry.grid import Extent
from ..geometry.places import Places
from ..runtime.arrays import Array
from .canvas import FONT_SIZE, INK, WIDTH, axes_at, drawable, lettering, new_figure, picture, plot
from .numerals import exact, number
from .page import Picture

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_DRAWN = 2000
_LEFT, _RIGHT, _BELOW, _ABOVE = 0.3, 1.05, 0.62, 0.08
_TALLEST = 3.9


def drawn_rows(count: int) -> Array:
    """More points would hide what lies under them."""
    if count <= MOST_DRAWN:
        return np.arange(count)
    return np.sort(np.random.default_rng(0).choice(count, MOST_DRAWN, replace=False))


@dataclass(frozen=True, eq=False)
class MapSheet:
    """What the maps of one report share. All coordinates are in the maps' CRS."""

    extent: Extent
    samples: Array
    aspect: float = 1.0
    """The ground length of one unit along y over one along x."""
    metres_per_unit: Optional[float] = None
    flagged: Mapping[str, Array] = field(default_factory=dict)
    """Sites to ring where the samples show their values, by label."""
    walls: Sequence[Array] = ()
    """The lines and rings that distances go round."""
    traces: Mapping[str, Array] = field(default_factory=dict)
    """The (2, 2) ends of each section, by its letter."""

    @plot
    def draw(
        self,
        title: str,
        legend: str,
        classes: Classes,
        cells: Optional[Array],
        at_samples: Optional[Array] = None,
        lines: Optional[Shapes] = None,
        borders: Sequence[tuple[Array, str]] = (),
    ) -> Picture:
        """`cells` fill the extent. Samples are dots, or discs in the colours of `at_samples`.

        `lines` are isopleths, and `borders` are rings, each with the name of its line style.
        """
        axes = self._frame(classes, legend)
        left, bottom, right, top = self.extent
        if cells is not None:
            image = (classes.paint(cells) * 255).astype(np.uint8)
            axes.imshow(image, extent=(left, right, bottom, top), origin="upper", aspect="auto", interpolation="none")
        if lines is not None:
            self._isopleths(axes, lines)
        for style in dict.fromkeys(style for _, style in borders):
            stroke(axes, [ring for ring, own in borders if own == style], color=INK, linewidth=0.7, linestyle=style)
        if self.walls:
            stroke(axes, self.walls, color=WALL, linewidth=3)
        self._trace(axes)
        crowding = min(1.0, 250 / len(self.samples)) ** 0.7
        x, y = self.samples.T
        if at_samples is None:
            axes.scatter(x, y, 4.5 * crowding, INK, edgecolors="white", linewidths=0.25 * crowding)
        else:
            size = (15 if cells is not None else 26) * crowding
            axes.scatter(x, y, size, classes.paint(at_samples), edgecolors=INK, linewidths=0.45 * crowding**0.5)
            self._ring(axes)
        axes.set(xlim=(left, right), ylim=(bottom, top))
        return picture(axes, title, f"Map: {title}")

    def _isopleths(self, axes: Axes, lines: Shapes) -> None:
        """Draw every line, and label the longest of each level where it is furthest from samples and other labels."""
        from matplotlib.patheffects import withStroke

        taken, size = self.samples, self.extent.longer_side
        for level in np.unique(lines.columns["level"]):
            rows = np.flatnonzero(lines.columns["level"] == level)
            paths, is_limit = (
                [lines.features[row][0][0] for row in rows.tolist()],
                lines.columns["is_threshold"][rows[0]],
            )
            stroke(axes, paths, color=LIMIT if is_limit else "#5b6670", linewidth=1.3 if is_limit else 0.35)
            longest = max(paths, key=len)
            if is_limit or np.ptp(longest, axis=0).max() > size / 12:
                spots = longest[len(longest) // 10 : len(longest) - len(longest) // 10]
                x, y = spots[Places(taken).nearest(Places(spots)).distance.argmax()]
                taken = np.vstack([taken, (x, y)])
                style = {**lettering(FONT_SIZE - (1 if is_limit else 2.5)), "weight": "bold" if is_limit else "normal"}
                halo = [withStroke(linewidth=2.4, foreground="white")]
                axes.text(x, y, level_text(level), ha="center", va="center", path_effects=halo, clip_on=True, **style)

    def _frame(self, classes: Classes, legend: str) -> Axes:
        from matplotlib.ticker import MaxNLocator

        left, bottom, right, top = self.extent
        shape = (top - bottom) * self.aspect / (right - left)
        page = WIDTH * (2 if shape < 0.62 else 1)
        width = min(page - _LEFT - _RIGHT, _TALLEST / shape)
        height, margin = width * shape, (page - _LEFT - _RIGHT - width) / 2 + _LEFT
        room = max(height, 1.7)
        figure = new_figure(page, room + _BELOW + _ABOVE)
        axes = axes_at(figure, margin, _BELOW + (room - height) / 2, width, height)
        axes.set_facecolor("#f4f5f6")
        axes.tick_params(labelsize=FONT_SIZE - 2)
        axes.tick_params(axis="y", labelrotation=90)
        for axis, inches in ((axes.xaxis, width), (axes.yaxis, height)):
            axis.set_major_locator(
                MaxNLocator(max(1, min(6, round(inches / 0.62))), steps=[1, 2, 5, 10], min_n_ticks=1)
            )
            axis.set_major_formatter(lambda value, _: exact(value))
        axes.set(xlim=(left, right), ylim=(bottom, top))
        # An upright label at a corner would be cut off, or run into the other axis's.
        inner = [each for each in axes.get_yticks() if 0.2 < (each - bottom) / (top - bottom) * height < height - 0.2]
        if inner:
            axes.set_yticks(inner)
        for label in axes.get_yticklabels():
            label.set_verticalalignment("center")
        tall = min(room, 2.5)
        draw_key(axes_at(figure, margin + width + 0.14, _BELOW + (room - tall) / 2, 0.15, tall), classes, legend)
        self.scale_bar(axes, width)
        return axes

    def scale_bar(self, axes: Axes, inches: float) -> None:
        """Below the map, where it hides nothing."""
        across = (self.extent.right - self.extent.left) * (self.metres_per_unit or 1)
        wanted = across / inches * min(1.3, max(inches / 2, 0.6))
        power = 10.0 ** math.floor(math.log10(wanted))
        length = max(step * power for step in (1, 2, 5) if step * power <= wanted * (1 + 1e-9))
        words = f"{number(length / 1000)} km" if length >= 1000 else f"{number(length)} m"
        if self.metres_per_unit is None:
            words = f"{number(length)} map unit{'' if length == 1 else 's'}"
        figure: Any = axes.figure
        start, bar = axes.get_position().x0 * figure.get_figwidth(), length / across * inches
        style = {"transform": figure.dpi_scale_trans, "clip_on": False}
        axes.plot(start + np.array([0, 0, bar, bar]), [0.25, 0.19, 0.19, 0.25], color=INK, linewidth=1, **style)
        axes.text(start + bar + 0.07, 0.18, words, **style, **lettering(FONT_SIZE - 1))

    def _trace(self, axes: Axes) -> None:
        from matplotlib.patheffects import withStroke

        halo = [withStroke(linewidth=2.2, foreground="white")]
        for letter, ends in self.traces.items():
            axes.plot(*ends.T, color=INK, linewidth=0.8, path_effects=halo)
            for name, (x, y) in zip((letter, f"{letter}′"), ends + 0.04 * (ends[::-1] - ends)):
                axes.text(x, y, name, ha="center", va="center", weight="bold", path_effects=halo, **lettering())

    def _ring(self, axes: Axes) -> None:
        from matplotlib.patheffects import withStroke

        halo = [withStroke(linewidth=2.2, foreground="white")]
        for label, (x, y) in self.flagged.items():
            axes.scatter([x], [y], 75, "none", edgecolors=INK, linewidths=1, path_effects=halo)
            style = lettering(FONT_SIZE - 1.5)
            axes.annotate(drawable(label), (x, y), (5, 4), textcoords="offset points", path_effects=halo, **style)


def stroke(axes: Axes, paths: Sequence[Array], **style: Any) -> None:
    """Draw many lines as one artist, with gaps between them."""
    axes.plot(*np.vstack([part for path in paths for part in (path, [[np.nan, np.nan]])]).T, zorder=0.5, **style)


def draw_key(axes: Axes, classes: Classes, legend: str) -> None:
    count = len(classes.colours)
    axes.imshow(classes.colours[:, None], extent=(0, 1, 0, count), origin="lower", aspect="auto", interpolation="none")
    marked = [(place, label) for place, label in enumerate(classes.labels) if label]
    axes.set_xticks([])
    axes.yaxis.tick_right()
    axes.set_yticks([place for place, _ in marked])
    axes.set_yticklabels([label for _, label in marked])
    axes.yaxis.set_label_position("right")
    axes.set_ylabel(drawable(legend, 36), **lettering(FONT_SIZE - 0.5))
