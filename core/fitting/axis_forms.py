"""The forms of covariance that are fitted over place and a third axis, with the prior of each parameter.

A form turns standard normal numbers into a covariance. Its priors are stated in the survey's own variance, size,
spacing and span of levels, so they hold in any units.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Callable, Optional, cast

import numpy as np

from ..covariance.axis import AxisCovariance, AxisStructure, Layering, Separable, Stretched
from ..covariance.model import Structure
from ..geometry.axis import DEPTH, AxisPlaces
from ..solvers.system import Observations
from .parameters import VariogramShape, anisotropy

_LEAST_NUGGET = 3e-4
_SWELLS = (0.3, 0.2, 0.15)


class Numbers:
    """Hands out standard normal numbers, and zeros after the last, as parameters with a given prior."""

    def __init__(self, numbers: Sequence[float] = ()) -> None:
        self._numbers, self.used = numbers, 0

    def normal(self, spread: float, centre: float = 0.0) -> float:
        self.used += 1
        return centre + spread * (self._numbers[self.used - 1] if self.used <= len(self._numbers) else 0.0)

    def lognormal(self, median: float, spread: float) -> float:
        return median * math.exp(self.normal(spread))


Form = Callable[[Numbers], AxisCovariance]


@dataclass(frozen=True)
class Forms:
    """The survey's scales; each method that takes `Numbers` is a `Form`."""

    variance: float
    size: float
    spacing: float
    first: float
    last: float
    by_depth: bool
    tilt: tuple[float, float] = (0.0, 0.0)
    """The dip, or the velocity, to expect."""

    @classmethod
    def of(cls, observations: Observations, tilt: tuple[float, float] = (0.0, 0.0)) -> Forms:
        places = cast(AxisPlaces, observations.places)
        variance = max(float(np.mean(observations.residuals() ** 2)), 1e-8 * float(observations.values.var()))
        size, first, last = math.sqrt(12 * places.flat_sites.scatter), places.level.min(), places.level.max()
        return cls(variance, size, places.spacing(), float(first), float(last), places.axis.kind == DEPTH, tilt)

    @property
    def span(self) -> float:
        return self.last - self.first

    def rough_sum(self, numbers: Numbers) -> AxisCovariance:
        return self._sum(numbers, "exponential", 1.0)

    def smooth_sum(self, numbers: Numbers) -> AxisCovariance:
        return self._sum(numbers, "matern", 0.4)

    def _sum(self, numbers: Numbers, family: str, shorter: float) -> AxisCovariance:
        """Axis + place + place × axis + site + site × axis + nugget."""
        turn = self._anisotropy(numbers)
        lasting, changing = (self._place(numbers, family, shorter * 0.25, turn) for _ in range(2))
        along = Structure(family, numbers.lognormal(shorter * 0.5 * self.span, 1.2), 1.5)
        parts: list[tuple[float, AxisStructure]] = [
            (self._sill(numbers, 0.25), Separable(lasting, None)),
            (self._sill(numbers, 0.25), Separable(changing, along)),
        ]
        parts += [self._profile(numbers), *self._sites(numbers, 0.1)]
        return AxisCovariance.of(self._nugget(numbers), parts, self._layering(numbers))

    def stretched(self, numbers: Numbers) -> AxisCovariance:
        """Axis + one exponential in three dimensions + nugget."""
        parts = [(self._sill(numbers, 0.8), self._tilted(numbers, "exponential", 1.0)), self._profile(numbers)]
        return AxisCovariance.of(self._nugget(numbers), parts, self._layering(numbers))

    def plume(self, numbers: Numbers) -> AxisCovariance:
        """One smooth structure in three dimensions + site + site × axis + nugget."""
        parts = [(self._sill(numbers, 1.0), self._tilted(numbers, "matern", 0.5)), *self._sites(numbers, 0.03)]
        return AxisCovariance.of(self._nugget(numbers), parts, Layering(self.first, self.last))

    def held(self, shape: VariogramShape, axis_range: Optional[float], numbers: Numbers) -> AxisCovariance:
        """One structure + nugget, with what the user holds fixed: stretched by depth, and separable in time."""
        sill = numbers.lognormal(self.variance, 3.0) if shape.partial_sill is None else shape.partial_sill
        length = shape.range or numbers.lognormal(0.25 * self.size, 2.0)
        ratio = shape.ratio or 1.0
        angle = numbers.normal(90.0, 45.0) % 180 if shape.angle is None and ratio != 1 else shape.angle or 0.0
        place = Structure(shape.family, length, shape.smoothness or 1.5, angle, ratio)
        along = Structure(shape.family, axis_range or numbers.lognormal(0.5 * self.span, 2.0), place.smoothness)
        structure = Stretched(place, along.range) if self.by_depth else Separable(place, along)
        nugget = self._nugget(numbers) if shape.nugget is None else shape.nugget
        return AxisCovariance.of(nugget, [(sill, structure)], Layering(self.first, self.last))

    def _sill(self, numbers: Numbers, share: float) -> float:
        return numbers.lognormal(share * self.variance, 1.5)

    def _nugget(self, numbers: Numbers) -> float:
        return self._sill(numbers, 0.05) + _LEAST_NUGGET * self.variance

    def _anisotropy(self, numbers: Numbers) -> tuple[float, float]:
        return anisotropy(numbers.normal(0.4), numbers.normal(0.4))

    def _place(self, numbers: Numbers, family: str, share: float, turn: tuple[float, float]) -> Structure:
        return Structure(family, numbers.lognormal(share * self.size, 1.0) / math.sqrt(turn[1]), 1.5, *turn)

    def _tilted(self, numbers: Numbers, family: str, shorter: float) -> AxisStructure:
        place = self._place(numbers, family, shorter * 0.3, self._anisotropy(numbers))
        axis_range = numbers.lognormal(shorter * 0.5 * self.span, 1.2)
        spread = 0.4 * (self.span / self.size if self.by_depth else self.size / self.span)
        tilt = (numbers.normal(spread, self.tilt[0]), numbers.normal(spread, self.tilt[1]))
        return Stretched(place, axis_range, tilt) if self.by_depth else Stretched(place, axis_range, velocity=tilt)

    def _profile(self, numbers: Numbers) -> tuple[float, AxisStructure]:
        """What all sites share: smooth with depth, but rough in time, where a round may stand apart."""
        family = "matern" if self.by_depth else "exponential"
        along = Structure(family, numbers.lognormal(0.25 * self.span, 1.0), 1.5)
        return self._sill(numbers, 0.1), Separable(None, along)

    def _sites(self, numbers: Numbers, share: float) -> list[tuple[float, AxisStructure]]:
        """A site's own offset and its own course. They reach a little way, so the map meets the site's values."""
        near = Structure("exponential", numbers.lognormal(0.25 * self.spacing, 0.8))
        along = Structure("exponential", numbers.lognormal(0.25 * self.span, 1.2))
        return [(self._sill(numbers, share), Separable(near, each)) for each in (None, along)]

    def _layering(self, numbers: Numbers) -> Layering:
        bend = numbers.lognormal(1.0, 1.5) if self.by_depth else 0.0
        return Layering(self.first, self.last, bend, tuple(numbers.normal(each) for each in _SWELLS))
