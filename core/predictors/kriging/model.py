"""The fitted form of every kind of kriging and cokriging: they differ in covariance and drift only."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Optional, TypeVar

import numpy as np

from ...covariance.model import SAME_SITE, Covariance
from ...data.exhibits import Exhibit
from ...data.samples import Samples, Sites
from ...geometry.partition import clustered_share
from ...geometry.places import Places
from ...runtime.arrays import Array
from ...runtime.storage import stored
from ...solvers.neighbourhood import ALL_BY_DEFAULT, solver_for, uses_all
from ...solvers.system import Estimate, Observations, Solver
from ..base import Dependence, FittedModel
from ..distribution import Distribution, LocationScale, crps
from ..transforms import Transform
from ..trend import Trend
from .outliers import Spots, extreme_rows, resisting
from .variogram_exhibits import describe, variogram_figure

SCORED_SAMPLES = 3000
"""Choices between models rest on at most this many samples."""
K = TypeVar("K", bound="KrigingModel")


@stored("kriging")
@dataclass(frozen=True, eq=False)
class KrigingModel(FittedModel, Dependence):
    """The first observations are the `samples`, transformed, less `offset`.

    Their drift starts with the columns of `trend`; further columns belong to the secondaries. A detected
    sample with more noise than the measurement error is an outlier, and shows as a spot.
    """

    samples: Samples
    transform: Transform
    trend: Trend
    covariance: Covariance
    observations: Observations
    neighbours: Optional[int] = None
    offset: float = 0.0

    @cached_property
    def solver(self) -> Solver:
        return solver_for(self.covariance, self.observations, self.neighbours)

    def drift(self, sites: Sites) -> Array:
        own = self.trend.matrix(sites)
        return np.pad(own, ((0, 0), (0, self.observations.drift.shape[1] - own.shape[1])))

    @cached_property
    def _stretched_samples(self) -> Places:
        return self.samples.places.stretched(self.covariance.structures[0].metric)

    def latent(self, sites: Sites) -> Estimate:
        """The kriging mean and variance on the transformed scale."""
        mean, variance = self.solver.predict(sites.places, self.drift(sites))
        # Rounding must not make a sample that equals the threshold a coin toss.
        certain = np.flatnonzero(variance < 1e-4 * self.covariance.sill)
        if len(certain):
            stretched = sites.places.take(certain).stretched(self.covariance.structures[0].metric)
            distance, row = self._stretched_samples.nearest(stretched)
            error = np.abs(mean[certain] - self.observations.values[row])
            exact = (distance < SAME_SITE) & (self.observations.noise[row] == 0)
            exact &= error < 1e-3 * np.sqrt(self.covariance.sill)
            mean[certain[exact]], variance[certain[exact]] = self.observations.values[row[exact]], 0
        estimate = Estimate(mean + self.offset, variance)
        return estimate if self._spots is None else self._spots.added(estimate, sites.places)

    @cached_property
    def outliers(self) -> Array:
        noise = self.observations.noise[: len(self.samples)]
        return np.flatnonzero(self.samples.detected & (noise > self.measurement_error))

    @cached_property
    def _spots(self) -> Optional[Spots]:
        if not len(self.outliers):
            return None
        sites = self.samples.sites.take(self.outliers)
        excess = self.observations.values[self.outliers] - self.solver.predict(sites.places, self.drift(sites)).mean
        return Spots(self.samples.places, self.outliers, excess)

    def resistant(self: K, extremes_only: bool = False) -> Optional[K]:
        """The model with less weight on its outliers; None if it has none, or so many samples that none sways it."""
        if len(self.observations) > ALL_BY_DEFAULT:
            return None
        rows = np.flatnonzero(self.samples.detected)
        noisy = resisting(self.solver, extreme_rows(self.solver, rows) if extremes_only else rows, self.neighbours)
        return None if noisy is None else replace(self, observations=noisy)

    def latent_left_out(self, rows: Array, whole_site: bool) -> Estimate:
        mean, variance = self.solver.leave_one_out(rows, whole_site)
        return Estimate(mean + self.offset, variance)

    def _back(self, estimate: Estimate) -> LocationScale:
        return LocationScale(estimate.mean, np.sqrt(estimate.variance), self.transform)

    def predict(self, sites: Sites) -> LocationScale:
        return self._back(self.latent(sites))

    def leave_one_out(self, rows: Array, whole_site: bool) -> Distribution:
        return self._back(self.latent_left_out(rows, whole_site))

    def left_out_crps(self, whole_site: bool = True) -> Array:
        """The leave-one-out score of each of `scored_rows`."""
        rows = scored_rows(self.samples)
        return crps(self.leave_one_out(rows, whole_site), self.samples.take(rows))

    def dependence(self) -> Dependence:
        return self

    @property
    def covariate_names(self) -> tuple[str, ...]:
        return self.trend.covariate_names

    @property
    def measurement_error(self) -> float:
        return float(self.observations.noise[: len(self.samples)][self.samples.detected].min())

    def settings(self) -> dict[str, str]:
        nearest = (
            f"at least the {self.neighbours} nearest" if (self.neighbours or 0) > 0 else "the nearest, and some far off"
        )
        every = uses_all(len(self.observations), self.neighbours, self.samples.places.dimensions)
        return {
            "transform": str(self.transform),
            "trend": str(self.trend),
            "variogram": describe(self.covariance, self.measurement_error),
            "neighbours": "all" if every else nearest,
            **({"outliers": f"{len(self.outliers)} given less weight"} if len(self.outliers) else {}),
        }

    def target_residuals(self) -> Array:
        """The samples less their least-squares trend; censored ones stand at their expected values."""
        target = self.observations.take(np.arange(len(self.samples)))
        rows = np.flatnonzero(~self.samples.detected)
        if len(rows):
            cavity = self.solver.leave_one_out(rows)
            gain = cavity.variance / (cavity.variance + target.noise[rows])
            target.values[rows] = cavity.mean + gain * (target.values[rows] - cavity.mean)
        return target.residuals()

    def exhibits(self) -> Sequence[Exhibit]:
        residuals = self.target_residuals()
        return [
            variogram_figure(self.samples.places, residuals, self.covariance, self.transform, self.measurement_error)
        ]


def scored_rows(samples: Samples) -> Array:
    return clustered_share(samples.places, SCORED_SAMPLES)
