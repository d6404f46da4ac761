"""Figures without pyplot or its settings, so that any thread may draw, and in which text is only text.

Matplotlib may be absent, so it is imported only inside functions marked `@plot`, and those that they call.
"""

from __future__ import annotations

import base64
import functools
import io
from typing import TYPE_CHECKING, Any, Callable, TypeVar, cast

from ..runtime.progress import checkpoint, creep
from .numerals import number
from .packages import can_plot, matplotlib_version
from .page import NOT_DRAWN, Picture

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

Drawing = TypeVar("Drawing", bound=Callable[..., Picture])

INK, GREY, PALE = "#1f2933", "#7b8794", "#e4e8ec"
COLOURS = ("#1f6fa8", "#d55e00", "#009e73", "#b8629b", "#e69f00", "#56b4e9", "#6b4c9a", "#8c6d31", "#222222", "#999933")
WIDTH = 4.6
"""Of a picture that takes half the page, in inches."""
FONT_SIZE = 8.5
_DOTS_PER_INCH = 170
_OTHER_SCRIPTS = ("Noto Sans CJK JP", "Microsoft YaHei", "Yu Gothic", "Malgun Gothic", "Arial Unicode MS", "Nirmala UI")


def plot(draw: Drawing) -> Drawing:
    """Mark a function that draws. Without Matplotlib it gives `NOT_DRAWN`, which the page leaves out."""

    @functools.wraps(draw)
    def drawn(*arguments: Any, **options: Any) -> Picture:
        return draw(*arguments, **options) if can_plot() else NOT_DRAWN

    return cast(Drawing, drawn)


def _is_recent() -> bool:
    """Whether Matplotlib has layout engines, text without formulas and fallback fonts, which all came with 3.6."""
    return matplotlib_version() >= (3, 6)


def new_figure(width: float, height: float) -> Figure:
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    checkpoint()
    layout: dict[str, Any] = (
        {"layout": "none"} if _is_recent() else {"tight_layout": False, "constrained_layout": False}
    )
    figure = Figure(figsize=(width, height), dpi=_DOTS_PER_INCH, facecolor="white", **layout)
    FigureCanvasAgg(figure)
    return figure


def axes_at(figure: Figure, left: float, bottom: float, width: float, height: float) -> Axes:
    """Axes at a position in inches. A layout engine would draw everything twice."""
    across, up = figure.get_size_inches()
    axes = figure.add_axes((left / across, bottom / up, width / across, height / up), facecolor="white")
    axes.tick_params(labelsize=FONT_SIZE - 0.5, color=GREY, labelcolor=INK, length=2.5, width=0.6)
    axes.grid(False)
    for spine in axes.spines.values():
        spine.set(color=GREY, linewidth=0.6)
    return axes


def new_chart(
    x_label: str, y_label: str, *, wide: bool = False, margins: tuple[float, float] = (0.8, 0.25), height: float = 3.2
) -> Axes:
    """`margins` are the inches to the left and to the right of the plot."""
    width = WIDTH * (2 if wide else 1)
    axes = axes_at(new_figure(width, height), margins[0], 0.52, width - sum(margins), height - 0.62)
    for side in ("top", "right"):
        axes.spines[side].set_visible(False)
    axes.grid(True, color=PALE, linewidth=0.5)
    axes.set_axisbelow(True)
    axes.set_xlabel(drawable(x_label), **lettering())
    axes.set_ylabel(drawable(y_label, 48), **lettering())
    for axis in (axes.xaxis, axes.yaxis):
        plain_ticks(axis)
    return axes


def plain_ticks(axis: Axis, decades: float = 0) -> None:
    """Ordinary numbers, also along a logarithmic axis that spans so many `decades`."""
    from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

    steps = (1.0, 2.0, 5.0) if decades < 2.8 else (1.0,)
    axis.set_major_locator(LogLocator(subs=steps, numticks=9) if decades > 1 else MaxNLocator(6, steps=[1, 2, 5, 10]))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(lambda value, _: number(value, 6))


def add_legend(axes: Axes, place: str = "best") -> None:
    """List the artists that have a `gid`: Matplotlib drops a `label` that starts with `_`, as a field's may."""
    artists = [each for each in (*axes.lines, *axes.collections, *axes.patches) if each.get_gid()]
    if not artists:
        return
    style: dict[str, Any] = {"loc": place, "ncol": 1 + (len(artists) > 6), "facecolor": "white", "edgecolor": "none"}
    if place == "beside":
        style |= {"loc": "center left", "bbox_to_anchor": (1.03, 0.5), "ncol": 1}
    legend = axes.legend(artists, ["-"] * len(artists), fontsize=FONT_SIZE - 1, framealpha=0.85, **style)
    for text, artist in zip(legend.get_texts(), artists):
        text.set(text=drawable(str(artist.get_gid()), 40), **lettering(FONT_SIZE - 1))


def lettering(size: float = FONT_SIZE) -> dict[str, Any]:
    """The properties of any text that may hold a user's words: `$` starts no formula."""
    plain = {"parse_math": False} if _is_recent() else {}
    return {"fontsize": size, "color": INK, "usetex": False, "fontfamily": list(_fonts()), **plain}


def drawable(text: str, longest: int = 64) -> str:
    """On one line, short enough to fit, and with a box for a character that no font at hand has."""
    line = " ".join(text.split())
    line = line if len(line) <= longest else line[: longest - 1] + "…"
    line = line if _is_recent() else line.replace("$", r"\$")
    return "".join(each if any(ord(each) in known for known in _fonts().values()) else "□" for each in line)


@functools.cache
def _fonts() -> dict[str, frozenset[int]]:
    """Matplotlib's own font and the installed ones for other scripts, with the characters of each."""
    from matplotlib import font_manager
    from matplotlib.ft2font import FT2Font

    others = _OTHER_SCRIPTS if _is_recent() else ()
    files = {font.name: font.fname for font in font_manager.fontManager.ttflist if font.name in others}
    own = font_manager.findfont(font_manager.FontProperties(family=["DejaVu Sans"], style="normal", weight="normal"))
    fonts = {"DejaVu Sans": frozenset(FT2Font(own).get_charmap())}
    for name, file in files.items():
        try:
            fonts[name] = frozenset(FT2Font(file).get_charmap())
        except (OSError, RuntimeError):
            continue  # Matplotlib's list of fonts outlives the fonts.
    return fonts


def picture(axes: Axes, title: str, description: str = "") -> Picture:
    figure: Any = axes.figure
    stream = io.BytesIO()
    figure.canvas.print_png(stream, metadata={"Software": None}, pil_kwargs={"compress_level": 4})
    creep(0.18)
    description = description or f"{axes.get_ylabel()} against {axes.get_xlabel()}".replace(r"\$", "$")
    return Picture(title, description, base64.b64encode(stream.getvalue()).decode(), figure.get_figwidth() > WIDTH)
