"""Fourier and B-spline bases, and curves as sums of their functions (Ramsay and Silverman, 2005)."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...data.samples import Curves
from ...runtime.arrays import Array
from ...runtime.libraries import scipy_part
from ...runtime.progress import checkpoint
from ...runtime.storage import stored

_NODES_FOR_EACH = 3


@stored("basis")
@dataclass(frozen=True)
class Basis:
    """`size` functions on the times from `start` to `end`.

    A `fourier` basis is 1, sin, cos, sin 2, …, orthonormal over its `period`. A `bspline` basis is cubic, with
    evenly spaced knots; below 4 functions it is a polynomial.
    """

    kind: str
    size: int
    start: float
    end: float
    period: float

    def at(self, times: Array) -> Array:
        """The (times, size) values of the functions."""
        if self.kind == "fourier":
            order = np.arange(self.size)
            angles = np.outer(2 * np.pi * (times - self.start) / self.period, (order + 1) // 2)
            waves = np.where(order % 2, np.sin(angles), np.cos(angles))
            return np.asarray(waves * np.sqrt(np.where(order, 2, 1) / self.period))
        degree = min(3, self.size - 1)
        knots = np.pad(np.linspace(0, 1, self.size - degree + 1), degree, "edge")
        return np.asarray(
            scipy_part("interpolate").BSpline(knots, np.eye(self.size), degree)(
                (times - self.start) / (self.end - self.start)
            )
        )

    @cached_property
    def gram(self) -> Array:
        """W = ∫φφ′ dt (Giraldo, Herrera and Leiva, 2020, equation 5). Four Gauss nodes are exact for cubics."""
        if self.kind == "fourier":
            return np.eye(self.size)
        edges = np.linspace(self.start, self.end, max(self.size - 2, 2))
        nodes, weights = np.polynomial.legendre.leggauss(4)
        half = (edges[1] - edges[0]) / 2
        values = self.at(np.add.outer(edges[:-1], half * (nodes + 1)).ravel())
        return np.asarray(values.T * np.tile(half * weights, len(edges) - 1) @ values)

    @property
    def length(self) -> float:
        return self.period if self.kind == "fourier" else self.end - self.start

    def elapsed(self, times: Array) -> Array:
        """The time since the start; for a Fourier basis, since that of the latest cycle."""
        return (times - self.start) % self.period if self.kind == "fourier" else times - self.start

    @cached_property
    def _grid(self) -> tuple[Array, Array]:
        """Evenly spaced times from the start, and the functions' rise around each."""
        edges = np.linspace(0, self.length, _NODES_FOR_EACH * self.size + 1)
        return (edges[1:] + edges[:-1]) / 2, _NODES_FOR_EACH * np.diff(self.at(self.start + edges), axis=0)

    def slopes_in_gaps(self, times: Array) -> Array:
        """(nodes, size): the functions' slopes wherever no reading is near enough to pin them down."""
        nodes, slopes = self._grid
        known = np.sort(self.elapsed(times))
        ends = (known[-1] - self.period, known[0] + self.period) if self.kind == "fourier" else (-np.inf, np.inf)
        known = np.concatenate([ends[:1], known, ends[1:]])
        after = np.searchsorted(known, nodes)
        distance = np.minimum(known[after] - nodes, nodes - known[after - 1])
        return np.asarray(slopes[distance > 0.6 * self.length / self.size])

    def __str__(self) -> str:
        return f"{self.size} " + (
            f"Fourier functions of period {self.period:.6g}" if self.kind == "fourier" else "B-splines"
        )


@dataclass(frozen=True, eq=False)
class _Pattern:
    """The sites that were read at the same times; `values` is (times, sites)."""

    times: Array
    sites: Array
    values: Array


class CurveSmoother:
    """Least squares for each site's curve. Across a gap, a curve keeps its distance from the mean curve."""

    def __init__(self, curves: Curves) -> None:
        order = np.lexsort((curves.values, curves.times, curves.site))
        alike: dict[bytes, list[Array]] = {}
        for rows in np.split(order, np.cumsum(np.bincount(curves.site))[:-1]):
            checkpoint()
            alike.setdefault(curves.times[rows].tobytes(), []).append(rows)
        tables = [np.array(group).T for group in alike.values()]
        self._patterns = [_Pattern(curves.times[t[:, 0]], curves.site[t[0]], curves.values[t]) for t in tables]
        self._curves = curves

    def _mean(self, basis: Basis) -> Array:
        """The coefficients of the mean curve. Each site's own level is set aside, or its gaps would dent it."""
        curves = self._curves
        levels = np.bincount(curves.site, curves.values) / np.bincount(curves.site)
        times, position, counts = np.unique(curves.times, return_inverse=True, return_counts=True)
        sums = np.bincount(position, curves.values - levels[curves.site] + levels.mean())
        normal, moments = np.zeros((basis.size, basis.size)), np.zeros(basis.size)
        for start in range(0, len(times), 50_000):
            checkpoint()
            part = slice(start, start + 50_000)
            design = basis.at(times[part])
            normal += design.T * counts[part] @ design
            moments += design.T @ sums[part]
        return np.asarray(_inverse(normal, basis.slopes_in_gaps(times)) @ moments)

    def _fits(self, basis: Basis) -> Iterator[tuple[_Pattern, Array, Array, Array]]:
        """For each pattern: its design, the inverse of its normal matrix, and the (size, sites) coefficients."""
        mean = self._mean(basis)[:, None]
        for pattern in self._patterns:
            checkpoint()
            design = basis.at(pattern.times)
            inverse = _inverse(design.T @ design, basis.slopes_in_gaps(pattern.times))
            yield pattern, design, inverse, mean + inverse @ (design.T @ (pattern.values - design @ mean))

    def coefficients(self, basis: Basis) -> Array:
        """The (sites, size) least-squares coefficients of the curves."""
        result = np.empty((len(self._curves), basis.size))
        for pattern, _, _, coefficients in self._fits(basis):
            result[pattern.sites] = coefficients.T
        return result

    def left_out_error(self, basis: Basis) -> float:
        """The root mean square error of each reading, predicted from the rest of its curve."""
        total = 0.0
        for pattern, design, inverse, coefficients in self._fits(basis):
            leverage = ((design @ inverse) * design).sum(axis=1, keepdims=True)
            total += float((((pattern.values - design @ coefficients) / np.maximum(1 - leverage, 1e-9)) ** 2).sum())
        return float(np.sqrt(total / len(self._curves.values)))


def _inverse(normal: Array, slopes: Array) -> Array:
    matrix = normal + slopes.T @ slopes
    return np.asarray(np.linalg.inv(matrix + 1e-10 * np.trace(matrix) / len(matrix) * np.eye(len(matrix))))
