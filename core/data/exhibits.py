"""What a model shows of itself in the report, as plain data, so that predictors need no plotting library."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Callable, Literal, Optional, Union

from ..runtime.arrays import Array
from .samples import Sites


@dataclass(frozen=True)
class Listing:
    """A table. Numbers are rounded by the report."""

    title: str
    header: tuple[str, ...]
    rows: tuple[tuple[Union[str, float], ...], ...]
    caption: str = ""


@dataclass(frozen=True, eq=False)
class Series:
    """Series of a chart with the same `colour` index share a colour; None takes the next one."""

    x: Array
    y: Array
    style: Literal["line", "dashed", "points"] = "line"
    label: str = ""
    colour: Optional[int] = None


@dataclass(frozen=True)
class Chart:
    title: str
    x_label: str
    y_label: str
    series: tuple[Series, ...]
    from_zero: bool = False
    log_x: bool = False

    def measured_in(self, unit: str) -> Chart:
        """A model does not know the unit of its plane, so an axis named `Distance` gets it here."""
        return replace(self, x_label=f"Distance ({unit})") if unit and self.x_label == "Distance" else self


@dataclass(frozen=True)
class Surface:
    """A map of some function of the site, which the report evaluates over the mapped area."""

    title: str
    at: Callable[[Sites], Array]


@dataclass(frozen=True)
class Figure:
    """Panels drawn side by side, in rows."""

    title: str
    panels: tuple[Union[Chart, Surface], ...]
    caption: str = ""


Exhibit = Union[Listing, Figure]
