"""The kriging system over place and a third axis.

Under a separable covariance, the covariances of a cell at one level are c = B·p. Here p holds the cell's
correlations with the s sites, once for each structure on the map, and B depends on the level alone. So a slice costs
(structures·s)² for each cell, however many samples each site has.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, Optional, cast

import numpy as np

from ..covariance.axis import AxisCovariance
from ..geometry.axis import AxisPlaces
from ..geometry.coincidence import site_leaders
from ..geometry.places import Places
from ..runtime.arrays import Array, Indices
from ..runtime.blas import product
from ..runtime.progress import checkpoint
from .system import Estimate, Observations, System, TrendFit

_CHUNK = 80_000
"""Larger arrays come fresh from the operating system each time, which doubles the cost."""
_BANDS = 3


class AxisSystem(System):
    """A `quick` one works in single precision where the covariance is not separable.

    `leaders` says which observations are hidden together as one site.
    """

    covariance: AxisCovariance

    def __init__(
        self,
        covariance: AxisCovariance,
        observations: Observations,
        trend: Optional[TrendFit] = None,
        quick: bool = False,
        leaders: Optional[Indices] = None,
    ) -> None:
        super().__init__(covariance, observations, trend)
        self._places, self._leaders = cast(AxisPlaces, observations.places), leaders
        self._dtype: Any = np.float32 if quick and not covariance.separable else float

    @cached_property
    def _duals(self) -> Array:
        """(n, 1 + q): K⁻¹(y − Fβ) and K⁻¹F."""
        return product(self.whitener.T, np.column_stack([self.white_residuals, self.white_drift]))

    @cached_property
    def _whitener(self) -> Array:
        return np.ascontiguousarray(self.whitener, self._dtype)

    def _divided(self, places: AxisPlaces) -> tuple[Sequence[Indices], Indices]:
        """The rows of each level that has enough cells to repay its B; and the other rows, by level."""
        order = np.argsort(places.level, kind="stable")
        width = len(self._places.flat_sites) * sum(each is not None for each in self.covariance.place_structures)
        if not self.covariance.separable or width > 0.8 * len(self._places) or len(places) < 2 * width:
            return [], order
        free = order[self._places.rows_of(places)[order] < 0]
        groups = np.split(free, np.flatnonzero(np.diff(places.level[free])) + 1)
        slices, rest = [rows for rows in groups if len(rows) >= 2 * width], np.ones(len(places), bool)
        for rows in slices:
            rest[rows] = False
        return slices, order[rest[order]]

    def _basis(self, place: AxisPlaces) -> Array:
        """B, for the level of one place."""
        membership = np.equal.outer(self._places.site_index, np.arange(len(self._places.flat_sites)))
        columns = (
            self.covariance.along(each, self._places, place) * (membership if each else np.ones((len(membership), 1)))
            for each in self.covariance.place_structures
        )
        return np.hstack(list(columns))

    def _correlations(self, places: AxisPlaces, rows: Indices) -> Iterator[tuple[Indices, Array]]:
        """Some of the rows at a time, with their p."""
        sites, structures = self._places.flat_sites, self.covariance.place_structures
        for chunk in _chunks(rows, len(sites) * len(structures)):
            cells = places.flat.take(chunk)
            yield chunk, np.vstack([self.covariance.on_map(each, sites, cells) for each in structures])

    def _covariances(self, places: AxisPlaces, rows: Indices) -> Iterator[tuple[Indices, Array]]:
        """Some of the rows at a time, with their c."""
        variable = self.observations.variable
        for chunk in _chunks(rows, len(variable)):
            yield chunk, self.covariance.between(self._places, variable, places.take(chunk), dtype=self._dtype)

    def predict(self, places: Places, drift: Array) -> Estimate:
        places = cast(AxisPlaces, places)
        explained, products = np.zeros(len(places)), np.empty((1 + drift.shape[1], len(places)))
        slices, rest = self._divided(places)
        for rows in slices:
            basis = self._basis(places.take(rows[:1]))
            white = product(self.whitener, basis)
            gram, duals = product(white.T, white), self._duals.T @ basis
            for chunk, correlations in self._correlations(places, rows):
                explained[chunk] = np.einsum("ij,ij->j", correlations, product(gram, correlations))
                products[:, chunk] = product(duals, correlations)
        edges = np.linspace(0, len(self._places), _BANDS + 1).astype(int)
        for chunk, covariances in self._covariances(places, rest):
            products[:, chunk] = product(self._duals.T.astype(self._dtype), covariances)
            # L⁻¹ is zero above its diagonal.
            for start, end in zip(edges, edges[1:]):
                white = product(self._whitener[start:end, :end], covariances[:end])
                explained[chunk] += np.einsum("ij,ij->j", white, white)
        return self.trend.estimate(self.covariance.sill - explained, products, drift)

    def mean(self, places: AxisPlaces, drift: Array) -> Array:
        """The mean of `predict` alone, which costs far less."""
        return self._weighed(self.dual_weights[:, None], places, drift @ self.trend.coefficients[:, None])[:, 0]

    def interpolate(self, values: Array, places: Places, drift: Array) -> Array:
        coefficients = self.trend.root.T @ (self.trend_weights.T @ values) * self._own_trend
        dual = product(self.whitener.T, product(self.whitener, values) - self.white_drift @ coefficients)
        return self._weighed(dual, cast(AxisPlaces, places), drift @ coefficients)

    def _weighed(self, dual: Array, places: AxisPlaces, result: Array) -> Array:
        """Add c′·dual, for (n, k) duals, to the (m, k) result."""
        slices, rest = self._divided(places)
        for rows in slices:
            reduced = product(self._basis(places.take(rows[:1])).T, dual)
            for chunk, correlations in self._correlations(places, rows):
                result[chunk] += product(correlations.T, reduced)
        dual = dual.astype(self._dtype)
        for chunk, covariances in self._covariances(places, rest):
            result[chunk] += product(covariances.T, dual)
        return result

    def leave_one_out(self, rows: Array, whole_site: bool = False) -> Estimate:
        """With `whole_site`, every level of the site is hidden, and of any site that nearly coincides with it."""
        if not whole_site:
            return super().leave_one_out(rows)
        leaders = site_leaders(self._places) if self._leaders is None else self._leaders
        values, (mean, variance) = self.observations.values, np.empty((2, len(leaders)))
        for leader in np.unique(leaders[rows]):
            group = np.flatnonzero(leaders == leader)
            columns, lost = self.whitener[:, group], self.trend_weights[group] * self._own_trend
            errors = np.linalg.inv((1 + 1e-11) * columns.T @ columns - lost @ lost.T)
            mean[group] = values[group] - errors @ self.dual_weights[group]
            variance[group] = np.diag(errors) - self.observations.noise[group]
        mean, variance = mean[rows], variance[rows]
        # A site that alone fixes a coefficient, such as the only one of its category, cannot be predicted.
        alone = np.abs(variance) > 1e5 * self.covariance.sill
        mean[alone], variance[alone] = np.median(values), 2 * self.covariance.sill
        return Estimate(mean, np.maximum(variance, 0))


def _chunks(rows: Indices, height: int) -> Iterator[Indices]:
    size = max(256, _CHUNK // height)
    for start in range(0, len(rows), size):
        checkpoint()
        yield rows[start : start + size]
