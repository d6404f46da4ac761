"""Places that also lie along a third axis: depth, or time."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Optional

import numpy as np

from ..runtime.arrays import Array, Floats, Indices, Values
from ..runtime.blas import product
from ..runtime.storage import stored
from .barriers.places import BarrierPlaces
from .places import Places

DEPTH, TIME = "depth", "time"


@stored("axis")
@dataclass(frozen=True)
class Axis:
    """What the levels of some places measure: depths in `unit`, or days since 1970."""

    kind: str
    unit: str
    fields: tuple[str, ...] = ()
    """The table's fields that gave the levels: one, or the top and the bottom of an interval."""
    span: Optional[tuple[float, float]] = None
    """For depth: the top of the shallowest sample, and the bottom of the deepest."""

    def at(self, flat: Places, level: Values) -> AxisPlaces:
        """Put places of the map at one level, or each at its own."""
        levels = np.array(np.broadcast_to(level, len(flat)), float)
        if isinstance(flat, BarrierPlaces):
            return BarrierAxisPlaces(flat.xy, flat.embedded, flat.barriers, levels, self)
        return AxisPlaces(flat.xy, levels, self)

    @property
    def site_word(self) -> str:
        """What a message calls one site."""
        return "borehole" if self.kind == DEPTH else "site"

    @property
    def level_word(self) -> str:
        """What a message calls one level."""
        return "depth" if self.kind == DEPTH else "date"


@stored("axis-places")
@dataclass(frozen=True, eq=False)
class AxisPlaces(Places):
    """n places, each at a `level` of the axis. Those with the same x and y share a site: a borehole, or a well.

    Two places are the same only if their levels are too. Distances and neighbours remain those on the map, since
    only a covariance can say how far a step along the axis is.
    """

    level: Floats
    axis: Axis
    per_place: ClassVar[tuple[str, ...]] = ("xy", "level")

    def at(self, flat: Places, level: Values) -> AxisPlaces:
        """Put places of the map at one level of this axis, or each at its own."""
        return self.axis.at(flat, level)

    @cached_property
    def flat(self) -> Places:
        """The same n rows on the map, without their levels."""
        return Places(self.xy)

    @cached_property
    def _grouped(self) -> tuple[Indices, Indices]:
        return self.flat.distinct()

    @cached_property
    def flat_sites(self) -> Places:
        """Each site once, from west to east."""
        return self.flat.take(self._grouped[0])

    @property
    def site_index(self) -> Indices:
        """(n,): each place's row in `flat_sites`."""
        return self._grouped[1]

    def on_sites(self, flat: Places) -> AxisPlaces:
        """The same levels at n other places of the map."""
        return self.at(flat, self.level)

    @property
    def keys(self) -> Array:
        columns = np.column_stack([self.xy, self.level]).astype(float)
        return columns.view([("x", float), ("y", float), ("level", float)])[:, 0]

    def distinct(self) -> tuple[Indices, Indices]:
        _, first, position = np.unique(self.site_index + 1j * self.level, return_index=True, return_inverse=True)
        return first, position

    @cached_property
    def _by_site_and_level(self) -> Places:
        return Places(np.column_stack([self.site_index, self.level]))

    def rows_of(self, others: Places) -> Indices:
        if not isinstance(others, AxisPlaces):
            return np.full(len(others), -1)
        site = self.flat_sites.rows_of(others.flat)
        return self._by_site_and_level.rows_of(Places(np.column_stack([site, others.level])))

    def points(self, level: Floats) -> Floats:
        """(n, d + 1): the first two coordinates, some measure of the level, and then any further coordinates."""
        return np.column_stack([self.coordinates[:, :2], level, self.coordinates[:, 2:]])

    def spacing(self, probes: Any = slice(None)) -> float:
        """The median distance from a site to the next."""
        return self.flat_sites.spacing()


@stored("barrier-axis-places")
@dataclass(frozen=True, eq=False)
class BarrierAxisPlaces(AxisPlaces, BarrierPlaces):
    """Places with levels, whose distances on the map go round barriers. Those stand alike at every level."""

    per_place: ClassVar[tuple[str, ...]] = ("xy", "embedded", "level")

    @cached_property
    def flat(self) -> Places:
        return BarrierPlaces(self.xy, self.embedded, self.barriers)

    @property
    def planar(self) -> bool:
        return False

    def in_the_open(self) -> Places:
        return self.at(Places(self.xy), self.level)


def flat_of(places: Places) -> Places:
    """The same rows on the map, whether or not they have levels."""
    return places.flat if isinstance(places, AxisPlaces) else places


def quick_distances(here: Floats, there: Floats) -> Floats:
    """(n, m) in single precision, between (n, d) and (m, d) points: |a|² + |b|² − 2a·b as one matrix product.

    The product is in double precision, so a distance is off by at most about 10⁻⁸ of the points' spread.
    """
    centre = here.mean(axis=0)
    here, there = here - centre, there - centre
    left = np.column_stack([-2 * here, np.square(here).sum(axis=1), np.ones(len(here))])
    squares = product(left, np.vstack([there.T, np.ones(len(there)), np.square(there).sum(axis=1)])).astype(np.float32)
    return np.asarray(np.sqrt(np.abs(squares, out=squares), out=squares))
