"""The local linear variogram (García-Soidán, González-Manteiga and Febrero-Bande, 2003), from binned pairs."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..geometry.places import Places
from ..runtime.arrays import Array
from ..solvers.smoothers import WIDENING, kernel_at
from .sample_variogram import SampleVariogram

_BINS = 48
_REACH = 0.5513
"""The longest lag, as a share of the greatest distance. Not a round number, on which a grid's lags would fall."""
_FEW_PAIRS = 200
_BANDWIDTHS = np.geomspace(0.06, 0.5, 8)
"""On the scale of √(lag / longest lag), which resolves the short lags that kriging depends on."""


@dataclass(frozen=True, eq=False)
class Pairs:
    """Rows `first` and `second` of some sites, at their `distance`."""

    first: Array
    second: Array
    distance: Array

    @classmethod
    def among(cls, places: Places) -> Pairs:
        first, second = np.triu_indices(len(places), 1)
        distance = places.distances(places)[first, second]
        kept = distance <= (_REACH * distance.max() if len(distance) > _FEW_PAIRS else np.inf)
        return cls(first[kept], second[kept], distance[kept])

    def semivariances(self, values: Array) -> Array:
        return np.asarray((values[self.first] - values[self.second]) ** 2 / 2)

    def expected(self, covariances: Array) -> Array:
        """The semivariances that an (n, n) covariance matrix implies."""
        own = np.diag(covariances)
        return np.asarray((own[self.first] + own[self.second]) / 2 - covariances[self.first, self.second])


@dataclass(frozen=True, eq=False)
class PilotVariogram:
    """Smooths any semivariances of pairs at these distances. The result need not be a valid variogram."""

    distance: Array

    @cached_property
    def _bin(self) -> Array:
        position = (np.sqrt(self.distance / self.distance.max()) * (_BINS - 0.013)).astype(int)
        return np.asarray((np.cumsum(np.bincount(position) > 0) - 1)[position])

    @cached_property
    def _counts(self) -> Array:
        return np.bincount(self._bin)

    @cached_property
    def _lags(self) -> Array:
        return self._means(self.distance)

    def _means(self, values: Array) -> Array:
        return np.asarray(np.bincount(self._bin, values) / self._counts)

    def estimate(self, semivariances: Array) -> SampleVariogram:
        """With the bandwidth of least relative squared error, leaving out one bin at a time."""
        means = self._means(semivariances)
        least = 1e-3 * np.abs(means).max() or 1.0

        def error(bandwidth: float) -> float:
            others = np.maximum(self._weights(bandwidth, leave_out=True) @ means, least)
            return float(self._counts @ (means / others - 1) ** 2)

        if len(means) > 3:
            errors = np.array([error(bandwidth) for bandwidth in _BANDWIDTHS])
            bandwidth = _BANDWIDTHS[errors <= (1 + 1e-6) * errors.min()][-1]
            means = self._weights(bandwidth, leave_out=False) @ means
        return SampleVariogram(self._lags, np.maximum(means, least), self._counts)

    def _weights(self, bandwidth: float, leave_out: bool) -> Array:
        position = np.sqrt(self._lags / self._lags[-1])
        gaps = position - position[:, None]
        radius = np.maximum(bandwidth, WIDENING * np.sort(np.abs(gaps), axis=1)[:, 1 + leave_out, None])
        kernel = kernel_at((gaps / radius) ** 2) * self._counts
        if leave_out:
            np.fill_diagonal(kernel, 0)
        kernel /= kernel.sum(axis=1, keepdims=True)
        centre = (kernel * gaps).sum(axis=1, keepdims=True)
        spread = (kernel * (gaps - centre) ** 2).sum(axis=1, keepdims=True)
        return np.asarray(kernel * (1 - centre * (gaps - centre) / spread))
