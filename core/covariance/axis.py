"""Covariances over place and a third axis: sums of structures, each a product of correlations.

With h the lag on the map and u that along the axis, a structure is separable, ρ(h)·ρ′(u), or stretched,
ρ(√(h²/a² + u²/b²)) (Gräler, Pebesma and Heuvelink, 2016). As a `Correlogram`, each describes one slice.
"""

from __future__ import annotations

import math
from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Optional, cast

import numpy as np
from scipy.linalg import block_diag

from ..geometry.axis import AxisPlaces, quick_distances
from ..geometry.metric import Metric
from ..geometry.places import Places
from ..runtime.arrays import Array, Floats
from ..runtime.storage import stored
from .model import Correlogram, Covariance, Structure

ALONG_THE_AXIS = "along the axis"
"""In descriptions; a model, which knows its axis, puts the proper words in its place."""
_ENDLESS = 1e30


@stored("layering")
@dataclass(frozen=True)
class Layering:
    """How the field changes between the `first` and the `last` sampled level, at t = 0 and t = 1.

    Layers thicken downward: lags are measured in log(1 + bend·t) / log(1 + bend). In that measure, the log of the
    field's standard deviation varies as Σ swell_k·cos(kπt), and stays as it is beyond the sampled levels.
    """

    first: float = 0.0
    last: float = 1.0
    bend: float = 0.0
    swell: tuple[float, ...] = ()

    def _position(self, level: Floats) -> Floats:
        t = (level - self.first) / (self.last - self.first)
        if not self.bend:
            return t
        return np.asarray(
            (np.log1p(self.bend * np.maximum(t, 0)) + self.bend * np.minimum(t, 0)) / math.log1p(self.bend)
        )

    def coordinates(self, places: AxisPlaces) -> Floats:
        """(n, 3 or more): x, y and the evened level, then any coordinates that barriers add."""
        return places.points(self._position(places.level) * (self.last - self.first))

    def amplitude(self, level: Floats) -> Floats:
        """The factor on the standard deviation at each level."""
        angle = np.pi * np.clip(self._position(level), 0, 1)
        return np.asarray(np.exp(sum((each * np.cos(k * angle) for k, each in enumerate(self.swell, 1)), 0 * angle)))


class Factor(NamedTuple):
    """One correlation of a product. The (3, d) `stretch` takes x, y and the level to coordinates in ranges."""

    shape: Structure
    stretch: Floats

    def widened(self, count: int) -> Floats:
        """The stretch for so many coordinates. A correlation on the map scales those past the third alike."""
        if count == 3:
            return self.stretch
        further = self.shape.metric.beyond * np.eye(count - 3, (count - 3) * int(self.stretch[:2].any()))
        return np.asarray(block_diag(self.stretch, further))

    def ranged(self, coordinates: Floats) -> Floats:
        """(n, d), from (n, 3 or more). Not a matrix product, whose rounding may depend on the row."""
        stretch = self.widened(coordinates.shape[1])
        return np.asarray(sum(np.multiply.outer(axis, row) for axis, row in zip(coordinates.T, stretch)))


def _distances(here: Floats, there: Floats, dtype: Any) -> Floats:
    return Places(here).distances(Places(there)) if dtype is float else quick_distances(here, there)


class AxisStructure(Correlogram):
    @property
    @abstractmethod
    def factors(self) -> tuple[Factor, ...]: ...


@stored("separable")
@dataclass(frozen=True)
class Separable(AxisStructure):
    """A correlation on the map times one along the axis. Where either is None, it is 1 at every lag."""

    place: Optional[Structure]
    along: Optional[Structure]

    @property
    def metric(self) -> Metric:
        return self.place.metric if self.place else Metric.of(_ENDLESS)

    def at(self, h: Array) -> Array:
        return self.place.at(h) if self.place else np.ones_like(h)

    @cached_property
    def factors(self) -> tuple[Factor, ...]:
        place = [Factor(self.place, np.vstack([self.metric.stretch, [0, 0]]))] if self.place else []
        along = [Factor(self.along, np.array([[0], [0], [1 / self.along.range]]))] if self.along else []
        return (*place, *along)

    def __str__(self) -> str:
        parts = ((self.place, "on the map"), (self.along, ALONG_THE_AXIS))
        return " × ".join(f"{part} {where}" for part, where in parts if part)


@stored("stretched")
@dataclass(frozen=True)
class Stretched(AxisStructure):
    """One correlation of the distance in three dimensions, with a range of its own along the axis.

    Layers may `dip`, by so many levels for a unit east and north; or the pattern may move, with a `velocity`.
    """

    place: Structure
    axis_range: float
    dip: tuple[float, float] = (0.0, 0.0)
    velocity: tuple[float, float] = (0.0, 0.0)

    @cached_property
    def factors(self) -> tuple[Factor, ...]:
        plane = self.place.metric.stretch
        across = np.vstack([plane, -np.array(self.velocity) @ plane])
        return (Factor(self.place, np.column_stack([across, np.append(np.negative(self.dip), 1) / self.axis_range])),)

    @cached_property
    def metric(self) -> Metric:
        on_map = self.factors[0].stretch[:2]
        return Metric(np.linalg.cholesky(on_map @ on_map.T), 0.0)

    def at(self, h: Array) -> Array:
        return self.place.at(h)

    def __str__(self) -> str:
        words = f"{self.place}, range {self.axis_range:.4g} {ALONG_THE_AXIS}"
        for verb, (east, north) in (("dipping", self.dip), ("moving", self.velocity)):
            if east or north:
                words += f", {verb} toward {math.degrees(math.atan2(east, north)) % 360:.0f}°"
        return words


@stored("axis-covariance")
@dataclass(frozen=True, eq=False)
class AxisCovariance(Covariance):
    """Of one variable at `AxisPlaces`, after its division by the `layering`'s amplitude."""

    layering: Layering = Layering()

    @classmethod
    def of(cls, nugget: float, parts: list[tuple[float, AxisStructure]], layering: Layering) -> AxisCovariance:
        return replace(cast(AxisCovariance, cls.single(nugget, parts)), layering=layering)

    @cached_property
    def parts(self) -> list[tuple[float, AxisStructure]]:
        """Each structure with its partial sill."""
        return [(float(sill[0, 0]), cast(AxisStructure, each)) for sill, each in zip(self.sills, self.structures)]

    @property
    def separable(self) -> bool:
        return all(isinstance(each, Separable) for each in self.structures)

    @cached_property
    def place_structures(self) -> list[Optional[Structure]]:
        """The distinct correlations on the map among the separable structures."""
        return list(dict.fromkeys(each.place for each in self.structures if isinstance(each, Separable)))

    def on_map(self, place: Optional[Structure], sites: Places, others: Places, dtype: Any = float) -> Array:
        """(s, m) correlations under one of the `place_structures`; for None, a single row of ones."""
        if place is None:
            return np.ones((1, len(others)), dtype)
        return place.at(
            _distances(place.metric.axes(sites.coordinates).T, place.metric.axes(others.coordinates).T, dtype)
        )

    def along(self, place: Optional[Structure], places: AxisPlaces, others: AxisPlaces, dtype: Any = float) -> Array:
        """What `on_map` is multiplied by: (n, m), or a shape that broadcasts to it."""
        (own, row), (other, column) = (
            np.unique(self.layering.coordinates(each)[:, 2], return_inverse=True) for each in (places, others)
        )
        result = np.zeros((1, 1), dtype)
        for sill, each in self.parts:
            if isinstance(each, Separable) and each.place == place:
                lags = np.abs(np.subtract.outer(own, other)).astype(dtype) if each.along else result
                result = result + (sill * each.along.at(lags / each.along.range) if each.along else sill)
        result = result.take(column, 1) if result.shape[1] > 1 else result
        return result.take(row, 0) if len(result) > 1 else result

    def between(
        self, places: Places, variable: Array, sites: Places, at_sites: Optional[Array] = None, dtype: Any = float
    ) -> Array:
        """(n, m). The nugget counts where both the site and the level are the same."""
        own, others = cast(AxisPlaces, places), cast(AxisPlaces, sites)
        result = np.zeros((len(own), len(others)), dtype)
        for place in self.place_structures:
            part = self.along(place, own, others, dtype)
            if place is not None:
                part, factor = self.on_map(place, own.flat_sites, others.flat, dtype).take(own.site_index, 0), part
                part *= factor
            result += part
        for sill, each in self.parts:
            if isinstance(each, Stretched):
                here, there = (each.factors[0].ranged(self.layering.coordinates(at)) for at in (own, others))
                part = each.at(_distances(here, there, dtype))
                part *= sill
                result += part
        if self.nugget[0, 0]:
            row = own.rows_of(others)
            result[row[row >= 0], np.flatnonzero(row >= 0)] += self.nugget[0, 0]
        return result
