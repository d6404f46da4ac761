"""What the report of a map by depth shows beyond its slices. It loads without Matplotlib."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Optional, cast

from ...cartography.classes import Classes
from ...geometry.axis import AxisPlaces
from ...runtime.arrays import Floats, Indices
from ..findings import MapFindings


class Volume(NamedTuple):
    """The cubic metres that reach a threshold: their expectation and their 90% interval."""

    expected: float
    low: float
    high: float


@dataclass(frozen=True, eq=False)
class CrossSection:
    """The model on a vertical plane. Lengths along it are in metres, or in the map's units if those are not known."""

    name: str
    """The letter of its first end."""
    ends: Floats
    """(2, 2), in the map's CRS."""
    length: float
    median: Floats
    """(depths, steps), from the top down; NaN outside the mapped area."""
    risk: Floats
    """The same, for the first threshold."""
    rows: Indices
    """The samples of the boreholes within `reach` of the plane."""
    along: Floats
    """How far along the plane each of those stands."""
    reach: float


@dataclass(frozen=True, eq=False)
class DepthFindings:
    map: MapFindings
    top: float
    bottom: float
    """The depths through which the profile and the sections are drawn: the sampled ones, and the layer."""
    layer: tuple[float, float]
    """The top and the bottom of the ground whose volumes are summed."""
    density: Optional[float]
    """Tonnes in a cubic metre."""
    cubic_metres: float
    """The whole volume of the layer under the mapped area."""
    volumes: Sequence[Volume]
    highest_risks: Sequence[Floats]
    depths_over: Sequence[Floats]
    """These three have an item for each threshold."""
    depth_classes: Classes
    sections: Sequence[CrossSection]

    @property
    def places(self) -> AxisPlaces:
        return cast(AxisPlaces, self.map.model.samples.places)
