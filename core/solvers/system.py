"""The kriging system on all observations: the one that every kind of kriging and cokriging solves.

With observations y (n), their covariance K = LL′, drift F (n, q), and a site's covariances c and drift f:

    β = (F′K⁻¹F)⁻¹F′K⁻¹y      mean = f′β + c′K⁻¹(y − Fβ)
    variance = C(0) − c′K⁻¹c + u′(F′K⁻¹F)⁻¹u,  u = f − F′K⁻¹c        (Cressie, 1993, section 3.4)

With q = 0 it is simple kriging about a mean of zero.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Optional

import numpy as np
from scipy.linalg import lapack

from ..covariance.model import Covariance
from ..geometry.places import Places
from ..runtime.arrays import Array, Floats, Indices
from ..runtime.blas import product
from ..runtime.progress import checkpoint
from ..runtime.storage import stored
from .factors import cholesky, inverted

_CHUNK = 80_000


@stored("observations", places="xy")
@dataclass(frozen=True, eq=False)
class Observations:
    """All variables' transformed values in one stack, the target's first.

    `noise` is each value's own error variance, which kriging filters out. `drift` is (n, q), of full rank.
    """

    places: Places
    variable: Array
    values: Array
    noise: Array
    drift: Array

    @classmethod
    def of(cls, places: Places, values: Array, drift: Optional[Array] = None, noise: float = 0.0) -> Observations:
        """One variable; by default with a constant, unknown mean."""
        count = len(values)
        drift = np.ones((count, 1)) if drift is None else drift
        return cls(places, np.zeros(count, int), values, np.full(count, noise), drift)

    def __len__(self) -> int:
        return len(self.values)

    def take(self, rows: Array) -> Observations:
        return Observations(
            self.places.take(rows), *(part[rows] for part in (self.variable, self.values, self.noise, self.drift))
        )

    def with_values(self, values: Array) -> Observations:
        return replace(self, values=values)

    def residuals(self) -> Array:
        """The values less their least-squares trend."""
        if not self.drift.shape[1]:
            return self.values
        return np.asarray(self.values - self.drift @ np.linalg.lstsq(self.drift, self.values, rcond=None)[0])


class Estimate(NamedTuple):
    mean: Array
    variance: Array


class TrendFit(NamedTuple):
    coefficients: Array
    root: Array
    """(q, q): the coefficients' covariance is root′·root."""

    def estimate(self, unexplained: Array, products: Array, drift: Array) -> Estimate:
        """Kriging from C(0) − c′K⁻¹c, (…, m); c′K⁻¹(y − Fβ) above F′K⁻¹c, (…, 1 + q, m); and f, (…, m, q)."""
        unmet = self.root @ (drift.swapaxes(-1, -2) - products[..., 1:, :])
        variance = unexplained + (unmet * unmet).sum(axis=-2)
        return Estimate(drift @ self.coefficients + products[..., 0, :], np.maximum(variance, 0))


class PrecisionBlock(NamedTuple):
    """Of the observations at `positions` among some rows: their block of the precision Q, and their part of Qy."""

    positions: Indices
    precision: Floats
    dual: Floats


class Solver(ABC):
    covariance: Covariance
    observations: Observations

    @abstractmethod
    def predict(self, places: Places, drift: Array) -> Estimate:
        """The target at m places with (m, q) drift."""

    @abstractmethod
    def leave_one_out(self, rows: Array, whole_site: bool = False) -> Estimate:
        """These observations, less their noise, each from the others; or from those at other sites."""

    @abstractmethod
    def precision_blocks(self, rows: Indices) -> Iterator[PrecisionBlock]:
        """These observations, in groups that share a system."""

    @abstractmethod
    def interpolate(self, values: Array, places: Places, drift: Array) -> Array:
        """(m, k): the kriging weights of the sites, applied to (n, k) other values of the observations."""


def trend_root(information: Array) -> Array:
    """R with R′R = information⁻¹. A direction that the data do not inform gets a huge variance."""
    scale = np.sqrt(np.where(np.diag(information) > 0, np.diag(information), 1))
    eigenvalues, vectors = np.linalg.eigh(information / np.outer(scale, scale))
    return np.asarray((vectors / np.sqrt(np.maximum(eigenvalues, 1e-14))).T / scale)


class System(Solver):
    """With `trend`, the coefficients are taken as given, as a neighbourhood takes them from the whole survey.

    `dtype` is the precision in which the observations' covariances are computed. They are factorised in double.
    """

    def __init__(
        self, covariance: Covariance, observations: Observations, trend: Optional[TrendFit] = None, dtype: Any = float
    ):
        self.covariance = covariance
        self.observations = observations
        matrix = covariance.among(observations.places, observations.variable, dtype)
        matrix.flat[:: len(matrix) + 1] += observations.noise
        self._factor = cholesky(matrix)
        white = self._whiten(np.column_stack([observations.drift, observations.values]))
        self.white_drift, white_values = white[:, :-1], white[:, -1]
        self._own_trend = trend is None
        if trend is None:
            root = trend_root(self.white_drift.T @ self.white_drift)
            trend = TrendFit(root.T @ (root @ (self.white_drift.T @ white_values)), root)
        self.trend = trend
        self.white_residuals = white_values - self.white_drift @ trend.coefficients

    def _whiten(self, columns: Array, transposed: bool = False) -> Array:
        """L⁻¹·columns, or L′⁻¹·columns."""
        return (
            np.asarray(lapack.dtrtrs(self._factor, columns, lower=1, trans=int(transposed))[0])
            if columns.size
            else columns
        )

    @cached_property
    def whitener(self) -> Array:
        """L⁻¹"""
        return inverted(self._factor)

    @cached_property
    def dual_weights(self) -> Array:
        """K⁻¹(y − Fβ)"""
        return self._whiten(self.white_residuals, transposed=True)

    @cached_property
    def trend_weights(self) -> Array:
        """(n, q): K⁻¹F·R′, so that the precision with an unknown trend is K⁻¹ less its outer square."""
        return self._whiten(self.white_drift @ self.trend.root.T, transposed=True)

    def _chunks(self, count: int) -> list[slice]:
        size = max(256, _CHUNK // len(self.observations))
        return [slice(start, start + size) for start in range(0, count, size)]

    def _to_sites(self, places: Places) -> Array:
        checkpoint()
        return self.covariance.between(self.observations.places, self.observations.variable, places)

    @cached_property
    def _readout(self) -> Array:
        """What a site's covariances are multiplied by: L⁻¹, then rows for the mean and for the drift."""
        last = self._whiten(np.column_stack([self.white_residuals, self.white_drift]), transposed=True)
        return np.concatenate([self.whitener, last.T])

    def predict(self, places: Places, drift: Array) -> Estimate:
        count = len(self.observations)
        half = count // 2
        explained, products = np.empty(len(places)), np.empty((1 + drift.shape[1], len(places)))
        for chunk in self._chunks(len(places)):
            covariances = self._to_sites(places.take(chunk))
            # The upper right quarter of L⁻¹ is zero.
            upper = product(self._readout[:half, :half], covariances[:half])
            lower = product(self._readout[half:], covariances)
            lower, products[:, chunk] = lower[: count - half], lower[count - half :]
            explained[chunk] = np.einsum("ij,ij->j", upper, upper) + np.einsum("ij,ij->j", lower, lower)
        return self.trend.estimate(self.covariance.sill - explained, products, drift)

    def interpolate(self, values: Array, places: Places, drift: Array) -> Array:
        white = self._whiten(values)
        coefficients = self.trend.root.T @ (self.trend_weights.T @ values) * self._own_trend
        dual = self._whiten(white - self.white_drift @ coefficients, transposed=True)
        result = np.asarray(drift @ coefficients)
        for chunk in self._chunks(len(places)):
            result[chunk] += self._to_sites(places.take(chunk)).T @ dual
        return result

    def precision_blocks(self, rows: Indices) -> Iterator[PrecisionBlock]:
        columns, lost = self.whitener.T[rows], self.trend_weights[rows] * self._own_trend
        precision = (1 + 1e-12) * product(columns, columns.T) - lost @ lost.T
        yield PrecisionBlock(np.arange(len(rows)), precision, self.dual_weights[rows])

    def leave_one_out(self, rows: Array, whole_site: bool = False) -> Estimate:
        """With precision Q, the errors of a hidden group g are Q_gg⁻¹(Qy)_g, of covariance Q_gg⁻¹ (Dubrule, 1983)."""
        observations = self.observations
        mean, variance = np.empty((2, len(rows)))
        for positions, groups in _hidden_groups(observations, rows, whole_site):
            columns = self.whitener.T[groups]
            precision = columns @ columns.transpose(0, 2, 1)
            if self._own_trend:
                lost = self.trend_weights[groups]
                precision = (1 + 1e-12) * precision - lost @ lost.transpose(0, 2, 1)
            errors = np.linalg.inv(precision)[:, 0]
            mean[positions] = observations.values[groups[:, 0]] - (errors * self.dual_weights[groups]).sum(axis=1)
            variance[positions] = errors[:, 0] - observations.noise[groups[:, 0]]
        # A sample that alone fixes a coefficient, such as the only one of its category, cannot be predicted.
        total = np.diag(self.covariance.total)[observations.variable[rows]]
        for position in np.flatnonzero(np.abs(variance) > 1e6 * total):
            others = observations.values[observations.variable == observations.variable[rows[position]]]
            mean[position], variance[position] = others.mean(), others.var() + total[position]
        return Estimate(mean, np.maximum(variance, 0))


def _hidden_groups(observations: Observations, rows: Array, whole_site: bool) -> list[tuple[Array, Array]]:
    """For each size of group: the positions in `rows`, and the rows hidden with each, itself first."""
    if not whole_site or not observations.variable.any():
        return [(np.arange(len(rows)), rows[:, None])]
    site = observations.places.distinct()[1]
    members = np.split(np.argsort(site, kind="stable"), np.cumsum(np.bincount(site))[:-1])
    groups = [[row, *(other for other in members[site[row]] if other != row)] for row in rows]
    sizes = np.array([len(group) for group in groups])
    by_size = (np.flatnonzero(sizes == size) for size in np.unique(sizes))
    return [(positions, np.array([groups[position] for position in positions])) for positions in by_size]
