"""A variogram model with some parameters held, and the numbers that an optimiser moves for the others.

Those numbers are relative to the values' variance and the survey's size, so a fit is the same in any units.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Optional, cast

import numpy as np

from ..covariance.families import SMOOTHNESS_LIMITS
from ..covariance.model import Covariance, Structure
from ..runtime.arrays import Array

_NUGGET_UNIT = 0.03
_LEAST_NUGGET = 1e-8
_MOST_ELONGATION = math.log(10)


@dataclass(frozen=True)
class VariogramShape:
    """None stands for a parameter to fit. Partial sill and range are the first structure's.

    `nugget` leaves out the observations' own noise. All structures share one anisotropy.
    """

    family: str = "exponential"
    structures: int = 1
    nugget: Optional[float] = None
    partial_sill: Optional[float] = None
    range: Optional[float] = None
    smoothness: Optional[float] = None
    angle: Optional[float] = None
    ratio: Optional[float] = 1.0


class Parameters:
    def __init__(self, shape: VariogramShape, variance: float, size: float, spacing: float) -> None:
        self.shape, self.variance, self.size = shape, variance, size
        self._limits: dict[str, tuple[Optional[float], Optional[float]]] = {}
        if shape.nugget is None:
            self._limits["nugget"] = (-6, 6)
        for index in range(shape.structures):
            if index or shape.partial_sill is None:
                self._limits[f"sill{index}"] = (-12, 12)
            if index or shape.range is None:
                self._limits[f"range{index}"] = (math.log(spacing / 10 / size), math.log(10))
        if shape.family in SMOOTHNESS_LIMITS and shape.smoothness is None:
            least, most = SMOOTHNESS_LIMITS[shape.family]
            self._limits["smoothness"] = (math.log(least), math.log(min(most, 5)) - 1e-5)
        if shape.ratio is None and shape.angle is None:
            # log(1/ratio)·(cos 2·angle, sin 2·angle), which passes smoothly through isotropy.
            self._limits["north"] = self._limits["diagonal"] = (-_MOST_ELONGATION, _MOST_ELONGATION)
        elif shape.ratio is None:
            self._limits["elongation"] = (0, _MOST_ELONGATION)
        elif shape.angle is None and shape.ratio != 1:
            self._limits["angle"] = (None, None)

    def __len__(self) -> int:
        return len(self._limits)

    @property
    def bounds(self) -> list[tuple[Optional[float], Optional[float]]]:
        return list(self._limits.values())

    def covariance(self, theta: Array) -> Covariance:
        shape, free = self.shape, dict(zip(self._limits, theta.tolist()))
        angle, ratio = self._anisotropy(free)
        smoothness = math.exp(free["smoothness"]) if "smoothness" in free else shape.smoothness or 0.5
        # The optimiser moves the distance at which correlation falls, whatever the smoothness and the ratio.
        unit = self.size / math.sqrt(ratio) / _reach(shape.family, smoothness)
        parts = []
        for index in range(shape.structures):
            sill, range_ = free.get(f"sill{index}"), free.get(f"range{index}")
            length = (shape.range or 0.0) if range_ is None else unit * math.exp(range_)
            height = (shape.partial_sill or 0.0) if sill is None else self.variance * math.exp(sill)
            parts.append((height, Structure(shape.family, length, smoothness, angle, ratio)))
        if shape.nugget is not None:
            return Covariance.single(shape.nugget, parts)
        share = _LEAST_NUGGET + (_NUGGET_UNIT * math.sinh(free["nugget"])) ** 2
        return Covariance.single(self.variance * share, parts)

    def _anisotropy(self, free: dict[str, float]) -> tuple[float, float]:
        if "north" in free:
            return anisotropy(free["north"], free["diagonal"])
        angle = math.degrees(free["angle"]) % 180 if "angle" in free else self.shape.angle or 0.0
        return angle, math.exp(-free["elongation"]) if "elongation" in free else self.shape.ratio or 1.0

    def nearest(self, covariance: Covariance) -> Array:
        """The numbers for a like model, which may be of another family. It has as many structures."""
        values = {"nugget": math.asinh(math.sqrt(covariance.nugget[0, 0] / self.variance + 1e-4) / _NUGGET_UNIT)}
        for index, (structure, sill) in enumerate(zip(covariance.structures, covariance.sills)):
            structure = cast(Structure, structure)
            reach = structure.range * math.sqrt(structure.ratio) * _reach(structure.family, structure.smoothness)
            elongation, angle = -math.log(structure.ratio), math.radians(structure.angle)
            values[f"sill{index}"] = math.log(sill[0, 0] / self.variance + 1e-9)
            values[f"range{index}"] = math.log(reach / self.size)
            values["smoothness"] = math.log(structure.smoothness) if structure.family == self.shape.family else 0
            values["north"], values["diagonal"] = (elongation * math.cos(2 * angle), elongation * math.sin(2 * angle))
            values["elongation"], values["angle"] = elongation, angle
        lows, highs = np.array(self.bounds, float).reshape(-1, 2).T
        return np.asarray(np.fmin(np.fmax([values[name] for name in self._limits], lows), highs))

    def restraint(self, theta: Array, anisotropy_weight: float = 1.0) -> float:
        """−2 log of a weak prior, which keeps a few samples from giving an extreme model."""
        free = dict(zip(self._limits, theta.tolist()))
        penalty = anisotropy_weight * (free.get("north", 0.0) ** 2 + free.get("diagonal", 0.0) ** 2) / 0.35**2
        for index in range(self.shape.structures):
            penalty += ((free.get(f"range{index}", -2.0) + 2.0) / 1.5) ** 2
            penalty += ((free.get(f"sill{index}", -0.5) + 0.5) / 1.5) ** 2
        return penalty


def _reach(family: str, smoothness: float) -> float:
    """Roughly the distance, in ranges, at which the correlation has fallen to 1/e."""
    return {"spherical": 0.45, "matern": (2 * smoothness) ** 0.68}.get(family, 1.0)


def anisotropy(north: float, diagonal: float, elongation: float = 1.0) -> tuple[float, float]:
    """The angle and the ratio, from two numbers in which the covariance is smooth at isotropy."""
    return math.degrees(math.atan2(diagonal, north)) / 2 % 180, math.exp(-elongation * math.hypot(north, diagonal))
