"""The fitted form of kriging over place and a third axis."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Union, cast

import numpy as np

from ...covariance.axis import ALONG_THE_AXIS, AxisCovariance
from ...data.exhibits import Exhibit
from ...data.samples import Samples, Sites
from ...geometry.axis import DEPTH, AxisPlaces
from ...runtime.arrays import Array, Floats
from ...runtime.errors import InputError
from ...runtime.storage import stored
from ...solvers.axis_boxes import BoxSolver, axis_solver
from ...solvers.axis_system import AxisSystem
from ...solvers.censoring import Censoring
from ...solvers.system import Estimate, Observations
from ..base import Dependence, FittedModel
from ..distribution import LocationScale
from ..kriging.variogram_exhibits import describe
from ..transforms import Transform
from ..trend import Trend
from .exhibits import variograms_figure

_SAMPLES_FOR_A_SITE = 3


@stored("axis-kriging")
@dataclass(frozen=True, eq=False)
class AxisKriging(FittedModel, Dependence):
    """`observations` are the `samples`, transformed, less `offset`, and divided by the covariance's amplitude.

    Up to `largest_system` of them are solved as one system, which a `quick` model may do in single precision.
    """

    samples: Samples
    transform: Transform
    trend: Trend
    covariance: AxisCovariance
    observations: Observations
    largest_system: int
    quick: bool = False
    offset: float = 0.0

    @cached_property
    def solver(self) -> Union[AxisSystem, BoxSolver]:
        return axis_solver(self.covariance, self.observations, self.largest_system, self.quick)

    def _amplitude(self, sites: Sites) -> Floats:
        if not isinstance(sites.places, AxisPlaces):
            word = cast(AxisPlaces, self.samples.places).axis.level_word
            raise InputError(f"The model varies with the {word}, which the sites lack. Give a {word} for each.")
        return self.covariance.layering.amplitude(sites.places.level)

    def drift(self, sites: Sites) -> Array:
        amplitude = self._amplitude(sites)
        return self.trend.matrix(sites) / amplitude[:, None]

    def propagated(self, passes: int = 3) -> AxisKriging:
        """With the pseudo-observations of the censored samples brought into line with all the others."""
        limits = (self.transform.forward(self.samples.values) - self.offset) / self._amplitude(self.samples.sites)
        censoring = Censoring.of(self.observations.with_values(limits), self.samples.censoring)
        settled = censoring.propagated_by(
            lambda each: replace(self, observations=each).solver, self.observations, passes
        )
        return self if settled is self.observations else replace(self, observations=settled)

    def take(self, rows: Array) -> AxisKriging:
        """The same parameters on some of the samples."""
        return replace(self, samples=self.samples.take(rows), observations=self.observations.take(rows))

    def _rescaled(self, estimate: Estimate, sites: Sites) -> Estimate:
        amplitude = self._amplitude(sites)
        return Estimate(estimate.mean * amplitude + self.offset, estimate.variance * amplitude**2)

    def latent(self, sites: Sites) -> Estimate:
        """The kriging mean and variance on the transformed scale."""
        mean, variance = self._rescaled(self.solver.predict(sites.places, self.drift(sites)), sites)
        # Rounding must not make a sample that equals the threshold a coin toss.
        row = self.samples.places.rows_of(sites.places)
        exact = np.flatnonzero((row >= 0) & (self.observations.noise[row] == 0))
        mean[exact], variance[exact] = self.transform.forward(self.samples.values[row[exact]]), 0
        return Estimate(mean, variance)

    def latent_mean(self, sites: Sites) -> Floats:
        """The mean of `latent` alone, which costs far less."""
        drift = self.drift(sites)
        return self.solver.mean(cast(AxisPlaces, sites.places), drift) * self._amplitude(sites) + self.offset

    def latent_left_out(self, rows: Array, whole_site: tuple[bool, ...]) -> list[Estimate]:
        """For each way of hiding: the whole site, or the one result."""
        solver, sites = self.solver, self.samples.sites.take(rows)
        if isinstance(solver, BoxSolver):
            return [self._rescaled(each, sites) for each in solver.left_out(rows, whole_site)]
        return [self._rescaled(solver.leave_one_out(rows, each), sites) for each in whole_site]

    def distribution(self, latent: Estimate) -> LocationScale:
        return LocationScale(latent.mean, np.sqrt(latent.variance), self.transform)

    def predict(self, sites: Sites) -> LocationScale:
        return self.distribution(self.latent(sites))

    def leave_one_out(self, rows: Array, whole_site: bool) -> LocationScale:
        return self.distribution(*self.latent_left_out(rows, (whole_site,)))

    def dependence(self) -> Dependence:
        return self

    @property
    def samples_behind_variance(self) -> float:
        """The samples of one site repeat each other, so only a few of them count."""
        return min(len(self.samples), _SAMPLES_FOR_A_SITE * len(cast(AxisPlaces, self.samples.places).flat_sites))

    @property
    def covariate_names(self) -> tuple[str, ...]:
        return self.trend.covariate_names

    def settings(self) -> dict[str, str]:
        error = float(self.observations.noise[self.samples.detected].min())
        axis = cast(AxisPlaces, self.samples.places).axis
        along, unit = ("with depth", axis.unit) if axis.kind == DEPTH else ("in time", "days")
        return {
            "transform": str(self.transform),
            "trend": str(self.trend).replace(ALONG_THE_AXIS, along),
            "variogram": describe(self.covariance, error).replace(ALONG_THE_AXIS, f"{along} ({unit})"),
            "neighbours": "all" if len(self.samples) <= self.largest_system else "the nearest, and some far off",
        }

    def exhibits(self) -> Sequence[Exhibit]:
        values, rows = self.observations.values.copy(), np.flatnonzero(~self.samples.detected)
        doubt = self.observations.noise.copy()
        if len(rows):
            cavity = self.solver.leave_one_out(rows)
            gain = cavity.variance / (cavity.variance + doubt[rows])
            values[rows] = cavity.mean + gain * (values[rows] - cavity.mean)
        expected = self.observations.with_values(values)
        return [variograms_figure(expected, self.samples.detected, self.covariance, self.transform)]
