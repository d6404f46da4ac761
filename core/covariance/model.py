"""The covariance of one variable or several: a linear model of coregionalisation.

C_ij(h) = N_ij·1[h = 0] + Σ_s B_s,ij·ρ_s(h), with positive semi-definite p × p matrices N and B_s
(Wackernagel, 2003). Kriging is the case p = 1. Variable 0 is the target.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Optional, cast

import numpy as np

from ..geometry.metric import Metric
from ..geometry.places import Places
from ..runtime.arrays import Array, Floats, Values
from ..runtime.storage import stored
from .families import FAMILIES, SMOOTHNESS_LIMITS

_STEP = 1e-6
_BAND = 96
SAME_SITE = 1e-10
"""Sites nearer than this, in ranges, share their nugget."""


class Correlogram(ABC):
    """The correlation of one structure, as a function of the distance in ranges."""

    @property
    @abstractmethod
    def metric(self) -> Metric: ...

    @abstractmethod
    def at(self, h: Array) -> Array:
        """A new array of correlations, of the same float type as the distances in ranges."""

    def slope(self, h: Array, correlation: Array) -> Array:
        """A new array of ρ′(h)/h, finite at h = 0, given ρ(h). By a difference, it needs nothing but the formula."""
        change = self.at(h * (1 + _STEP))
        change -= correlation
        change /= _STEP * h * h + 1e-300
        return change


@stored("structure")
@dataclass(frozen=True)
class Structure(Correlogram):
    """`range` lies along `angle`, in degrees clockwise from north; across it, the range is `ratio` times that."""

    family: str
    range: float
    smoothness: float = 0.5
    angle: float = 0.0
    ratio: float = 1.0

    @cached_property
    def metric(self) -> Metric:
        return Metric.of(self.range, self.angle, self.ratio)

    def at(self, h: Array) -> Array:
        return FAMILIES[self.family](h, self.smoothness)

    def slope(self, h: Array, correlation: Array) -> Array:
        """The automatic map's two families have closed forms, which spare a second exponential."""
        if self.family == "exponential":
            return np.asarray(correlation / (-SAME_SITE - h))
        if (self.family, self.smoothness) == ("matern", 1.5):
            return np.asarray(correlation / (-1 - h))
        return super().slope(h, correlation)

    def __str__(self) -> str:
        words = f"{self.family}, range {self.range:.5g}"
        if self.family in SMOOTHNESS_LIMITS:
            words += f", smoothness {self.smoothness:.3g}"
        if self.ratio != 1:
            words += f", angle {self.angle:.0f}°, ratio {self.ratio:.2f}"
        return words


@stored("covariance")
@dataclass(frozen=True, eq=False)
class Covariance:
    """`nugget` is (p, p), and `sills` is (structures, p, p). There is at least one structure."""

    nugget: Array
    structures: tuple[Correlogram, ...]
    sills: Array

    @classmethod
    def single(cls, nugget: float, parts: Sequence[tuple[float, Correlogram]]) -> Covariance:
        """For one variable, from (partial sill, structure) pairs."""
        sills = np.array([sill for sill, _ in parts], float).reshape(-1, 1, 1)
        return cls(np.array([[nugget]], float), tuple(structure for _, structure in parts), sills)

    @property
    def total(self) -> Array:
        """(p, p): the covariance at lag 0."""
        return np.asarray(self.nugget + self.sills.sum(axis=0))

    @cached_property
    def sill(self) -> float:
        """The target's variance."""
        return float(self.total[0, 0])

    def between(
        self, places: Places, variable: Array, sites: Places, at_sites: Optional[Array] = None, dtype: Any = float
    ) -> Array:
        """(n, m) covariances of variables at `places` with variables `at_sites`, by default the target.

        Further leading axes give a stack of such matrices.
        """
        rows, columns = variable[..., None], np.zeros(1, int) if at_sites is None else at_sites[..., None, :]

        def spread(matrix: Array) -> Array:
            return (matrix if len(matrix) == 1 else matrix[rows, columns]).astype(dtype)

        result, h = None, places.distances_in(self.structures[0].metric, sites, dtype)
        for structure, sill, scale in zip(self.structures, self.sills, self._scales):
            if scale is None:
                part = structure.at(places.distances_in(structure.metric, sites, dtype))
            else:
                part = structure.at(h if scale == 1 else h * scale)
            part *= spread(sill)
            if result is not None:
                result += part
                continue
            result = part
            if h.size and h.min() < SAME_SITE:
                same = np.unravel_index(np.flatnonzero(h < SAME_SITE), h.shape)
                result[same] += self.nugget[
                    np.broadcast_to(rows, h.shape)[same], np.broadcast_to(columns, h.shape)[same]
                ]
        return cast(Array, result)

    @cached_property
    def _scales(self) -> list[Optional[float]]:
        """What turns the first structure's distances into each one's; None where their anisotropies differ."""
        first = self.structures[0]
        return [
            first.range / each.range
            if isinstance(first, Structure)
            and isinstance(each, Structure)
            and (each.angle, each.ratio) == (first.angle, first.ratio)
            else (1.0 if each is first else None)
            for each in self.structures
        ]

    def among(self, places: Places, variable: Array, dtype: Any = float) -> Floats:
        """The (n, n) covariances in and above the diagonal, which are all that a Cholesky factor needs."""
        matrix = np.zeros((len(places),) * 2)
        for start in range(0, len(places), _BAND):
            rows, later = slice(start, start + _BAND), slice(start, None)
            matrix[rows, later] = self.between(
                places.take(rows), variable[rows], places.take(later), variable[later], dtype
            )
        return matrix

    def semivariance(self, distance: Floats, direction: Values = 0.0, first: int = 0, second: int = 0) -> Floats:
        """γ at (k,) distances toward a direction; at distance 0 it is the limit from above, which is the nugget."""
        result = np.full(len(distance), self.total[first, second])
        for structure, sill in zip(self.structures, self.sills):
            result -= sill[first, second] * structure.at(distance * structure.metric.along(direction))
        return result
