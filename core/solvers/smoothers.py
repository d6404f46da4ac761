"""Kernel smoothers in the plane: Nadaraya-Watson, and local linear (Fan and Gijbels, 1996).

With kernel weights w_i ∝ K(‖H⁻¹(x_i − x)‖) that sum to 1, and the weighted mean x̄ and covariance C of the x_i,
a sample's weight at the site x is w_i for Nadaraya-Watson, and for local linear

    w_i·[1 + (x_i − x̄)′C⁻¹(x − x̄)]

Two guards keep the surface continuous and sound everywhere. A kernel that would hold too few samples is widened.
A site far to one side of its samples adds a ridge to C, which turns the local plane gradually into a level.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Optional, Union

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

from ..geometry.places import Places
from ..runtime.arrays import Array
from ..runtime.libraries import KDTree
from ..runtime.progress import checkpoint
from ..runtime.storage import stored

KERNELS = {"epanechnikov": 1, "biweight": 2, "triweight": 3}
"""The power p of each kernel (1 − u²)^p."""
WIDENING = 1.25
"""A widened kernel ends this many times as far off as the last sample that it must hold, so that one counts too."""
_FARTHEST = 2.5
"""How far a local plane reaches, in standard deviations of its samples' positions. A grid's corner lies at 2."""
_BINS_PER_BANDWIDTH = 10
_BLOCK = 60_000


def kernel_at(squares: Array, kernel: str = "triweight") -> Array:
    """A new array of (1 − u²)^p, and 0 beyond |u| = 1, from u²."""
    base = np.subtract(1, squares)
    np.maximum(base, 0, out=base)
    result = base
    for _ in range(KERNELS[kernel] - 1):
        result = result * base
    return np.asarray(result)


class WeightBlock(NamedTuple):
    """The (sites, samples) `weights` of some sites. Samples that are not listed have none."""

    sites: Array
    samples: Array
    weights: Array
    mass: Array
    """Each site's sum of kernel values, before they were scaled to sum to 1."""


@stored("smoother", places="xy")
@dataclass(frozen=True, eq=False)
class Smoother:
    """A linear smoother of any values at n distinct places of the plane.

    `bandwidth` is the symmetric (2, 2) matrix H. `degree` is 0 for Nadaraya-Watson and 1 for local linear. The kernel
    holds at least the `fewest` nearest samples, so a tiny bandwidth gives the balloon estimator. Where each row
    stands for several samples, `counts` says for how many.
    """

    places: Places
    bandwidth: Array
    degree: int = 1
    kernel: str = "triweight"
    fewest: int = 6
    counts: Optional[Array] = None

    @classmethod
    def of(
        cls, places: Places, bandwidth: Union[float, Array], degree: int = 1, kernel: str = "triweight", fewest: int = 6
    ) -> Smoother:
        """From the kernel's radius, or from a matrix."""
        matrix = np.asarray(bandwidth, float)
        return cls(places, matrix if matrix.ndim else matrix * np.eye(2), degree, kernel, fewest)

    def at(self, values: Array, sites: Places, left_out: Optional[Array] = None) -> Array:
        """(n,) or (n, k) values, smoothed at m sites. Site j does without the sample `left_out[j]`."""
        result = np.empty((len(sites), *values.shape[1:]))
        for block in self.blocks(sites, left_out):
            result[block.sites] = block.weights @ values[block.samples]
        return result

    def leave_one_out(self, values: Array, rows: Optional[Array] = None) -> Array:
        """These samples, by default all, each from the others."""
        rows = np.arange(len(self.places)) if rows is None else rows
        return self.at(values, self.places.take(rows), rows)

    def matrix(self) -> Array:
        """The dense (n, n) smoother matrix S: the values smoothed at the samples are S·values."""
        result = np.zeros((len(self.places),) * 2)
        for block in self.blocks(self.places):
            result[np.ix_(block.sites, block.samples)] = block.weights
        return result

    def weights(self, sites: Places, left_out: Optional[Array] = None) -> sparse.csr_matrix:
        """The sparse (m, n) weights of the samples at the sites."""
        parts = [(np.zeros(0), np.zeros(0, int), np.zeros(0, int))]
        for block in self.blocks(sites, left_out):
            rows, columns = np.nonzero(block.weights)
            parts.append((block.weights[rows, columns], block.sites[rows], block.samples[columns]))
        weights, rows, columns = (np.concatenate(each) for each in zip(*parts))
        return sparse.csr_matrix((weights, (rows, columns)), shape=(len(sites), len(self.places)))

    def binned(self, values: Array) -> tuple[Smoother, Array]:
        """A like smoother and its values, in which a kernel holds about 300 rows however dense the samples are.

        Samples in a cell a tenth of the bandwidth across merge at their centroid, which keeps a plane exact.
        """
        cells = np.floor((self._points - self._points.min(axis=0)) * _BINS_PER_BANDWIDTH + 0.382)
        cell = Places(cells).distinct()[1]
        own = np.ones(len(cell)) if self.counts is None else self.counts
        counts = np.bincount(cell, own)
        means = sparse.csr_matrix((own / counts[cell], (cell, np.arange(len(cell)))))
        return replace(self, places=Places(means @ self.places.xy), counts=counts), means @ values

    def blocks(self, sites: Places, left_out: Optional[Array] = None) -> Iterator[WeightBlock]:
        """Every site once, in compact groups, each with only the samples that are near it."""
        if not len(sites):
            return
        points = self._in_bandwidths(sites)
        held = min(self.fewest + (left_out is not None), len(self.places))
        radius = np.maximum(WIDENING * self._index.query(points, [held])[0][:, 0], 1)
        for rows, samples in _neighbourhoods(points, radius, self._points):
            checkpoint()
            centre = points[rows[0]]
            here, there = points[rows] - centre, self._points[samples] - centre
            squares = cdist(here, there, "sqeuclidean")
            squares /= radius[rows, None] ** 2
            weights = kernel_at(squares, self.kernel)
            if left_out is not None:
                weights[left_out[rows, None] == samples] = 0
            if self.counts is not None:
                weights *= self.counts[samples]
            mass = weights.sum(axis=1)
            weights *= _tilts(weights, mass, here, there, radius[rows]) if self.degree else 1 / mass[:, None]
            yield WeightBlock(rows, samples, weights, mass)

    def _in_bandwidths(self, places: Places) -> Array:
        return np.asarray((places.xy - self.places.xy[0]) @ np.linalg.inv(self.bandwidth))

    @cached_property
    def _points(self) -> Array:
        return self._in_bandwidths(self.places)

    @cached_property
    def _index(self) -> KDTree:
        return KDTree(self._points)


def _neighbourhoods(points: Array, radius: Array, samples: Array) -> Iterator[tuple[Array, Array]]:
    """Halves the sites until each group, with the samples in reach of it, makes a small block."""
    (x, y), (sample_x, sample_y) = np.ascontiguousarray(points.T), np.ascontiguousarray(samples.T)
    pending = [(np.arange(len(points)), np.arange(len(samples)))]
    while pending:
        rows, near = pending.pop()
        across, up, reach = x[rows], y[rows], radius[rows]
        for own, theirs in ((across, sample_x), (up, sample_y)):
            along = theirs[near]
            near = near[(along >= (own - reach).min()) & (along <= (own + reach).max())]
        if len(rows) * len(near) <= _BLOCK or len(rows) == 1:
            yield rows, near
            continue
        half = len(rows) // 2
        rows = rows[np.argpartition(across if np.ptp(across) > np.ptp(up) else up, half)]
        pending += [(rows[:half], near), (rows[half:], near)]


def _tilts(kernel: Array, mass: Array, sites: Array, samples: Array, radius: Array) -> Array:
    """(m, k): what turns kernel values into local linear weights."""
    x, y = samples.T
    mean_x, mean_y, xx, xy, yy = np.array([x, y, x * x, x * y, y * y]) @ kernel.T / mass
    xx, xy, yy = xx - mean_x**2, xy - mean_x * mean_y, yy - mean_y**2
    off_x, off_y = sites[:, 0] - mean_x, sites[:, 1] - mean_y
    # The ridge lifts C's lesser eigenvalue to where the site lies within reach in every direction.
    lesser = (xx + yy) / 2 - np.hypot((xx - yy) / 2, xy)
    needed = np.maximum((off_x**2 + off_y**2) / _FARTHEST**2, 1e-6 * (xx + yy) + 1e-12 * radius**2)
    ridge = np.maximum(needed - lesser, 0)
    xx, yy = xx + ridge, yy + ridge
    slope_x, slope_y = np.array([yy * off_x - xy * off_y, xx * off_y - xy * off_x]) / (xx * yy - xy**2)
    plane = np.array([1 - slope_x * mean_x - slope_y * mean_y, slope_x, slope_y]) / mass
    return np.asarray(plane.T @ np.array([np.ones(len(x)), x, y]))
