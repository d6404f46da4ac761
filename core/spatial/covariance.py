"""The covariance of one variable or several: a linear model of coregionalisation.

C_ij(h) = N_ij·1[h = 0] + Σ_s B_s,ij·ρ_s(h), with positive semi-definite p × p matrices N and B_s
(Wackernagel, 2003). Kriging is the case p = 1. Variable 0 is the target.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Optional, cast

import numpy as np

from ..runtime.arrays import Array
from ..runtime.storage import stored
from .families import FAMILIES, SMOOTHNESS_LIMITS

SAME_SITE = 1e-10
"""Sites nearer than this, in ranges, share their nugget."""


class Correlogram(ABC):
    @property
    @abstractmethod
    def stretch(self) -> Array:
        """(2, 2): the length of `lag @ stretch` is the distance in ranges."""

    @abstractmethod
    def at(self, h: Array) -> Array:
        """A new array of correlations, of the same float type as the distances in ranges."""

    def stretched(self, xy: Array) -> Array:
        return self._stretched_axes(xy[:, 0], xy[:, 1]).T

    def _stretched_axes(self, x: Array, y: Array) -> Array:
        # Not a matrix product, whose rounding may depend on the row: equal sites must stay equal.
        return np.asarray(np.multiply.outer(self.stretch[0], x) + np.multiply.outer(self.stretch[1], y))

    def distances(self, first: Array, second: Array, dtype: Any = float) -> Array:
        """(…, n, m), in ranges. This is twice as fast as cdist, and four times in single precision."""
        # Rounding grows with the distance from the origin, so single precision puts it where the points are dense.
        points, count = first if dtype is float else np.sort(first, axis=-2), first.shape[-2]
        middle = points[..., count // 2, None, :] if count else np.zeros(2)
        (x, y), (u, v) = (
            self._stretched_axes(xy[..., 0] - middle[..., 0], xy[..., 1] - middle[..., 1]).astype(dtype, copy=False)
            for xy in (first, second)
        )
        squares, up = x[..., None] - u[..., None, :], y[..., None] - v[..., None, :]
        squares *= squares
        up *= up
        squares += up
        return np.asarray(np.sqrt(squares, out=squares))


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
    def stretch(self) -> Array:
        sine, cosine = math.sin(math.radians(self.angle)), math.cos(math.radians(self.angle))
        return np.array([[sine, cosine / self.ratio], [cosine, -sine / self.ratio]]) / self.range

    def at(self, h: Array) -> Array:
        return FAMILIES[self.family](h, self.smoothness)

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
        self, xy: Array, variable: Array, sites: Array, at_sites: Optional[Array] = None, dtype: Any = float
    ) -> Array:
        """(n, m) covariances of variables at `xy` with variables `at_sites`, by default the target.

        Further leading axes give a stack of such matrices.
        """
        rows, columns = variable[..., None], np.zeros(1, int) if at_sites is None else at_sites[..., None, :]

        def spread(matrix: Array) -> Array:
            return (matrix if len(matrix) == 1 else matrix[rows, columns]).astype(dtype)

        result = None
        for structure, sill in zip(self.structures, self.sills):
            h = structure.distances(xy, sites, dtype)
            part = structure.at(h)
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

    def semivariance(self, lags: Array, first: int = 0, second: int = 0) -> Array:
        """γ at (k, 2) lags; at lag 0 it is the limit from above, which is the nugget."""
        result = np.full(len(lags), self.total[first, second])
        for structure, sill in zip(self.structures, self.sills):
            result -= sill[first, second] * structure.at(np.hypot(*structure.stretched(lags).T))
        return result
