"""The fitted process Y(x) = μ(x) + σ(x)·ε(x), and its distribution at any site."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Optional

import numpy as np

from ...covariance.model import Covariance, Structure
from ...data.exhibits import Chart, Exhibit, Figure, Series, Surface
from ...data.samples import Samples, Sites
from ...geometry.places import Places
from ...runtime.arrays import Array
from ...runtime.storage import stored
from ...solvers.smoothers import Smoother
from ...solvers.system import System
from ..base import Dependence, FittedModel
from ..distribution import Distribution, ErrorShape, LocationScale
from ..kriging.model import KrigingModel, scored_rows
from ..kriging.variogram_exhibits import describe, model_curve
from ..transforms import Transform
from .bootstrap import Bootstrap, Replicates
from .surfaces import LocalDeviation, LocalTrend, surfaces_without

_UNINFORMATIVE_NOISE = 1e12
_LARGEST_ERROR = 6.0
_FITTED_PARAMETERS = 3.0


@stored("pilots")
@dataclass(frozen=True, eq=False)
class Pilots:
    """The pilot variograms of ε, before and after the bias correction."""

    distance: Array
    uncorrected: Array
    corrected: Array


@stored("nonparametric-risk")
@dataclass(frozen=True, eq=False)
class NonparametricModel(FittedModel):
    """All is on the scale of `transform`. `errors` is the simple kriging of ε from the standardised residuals."""

    samples: Samples
    transform: Transform
    trend: LocalTrend
    deviation: LocalDeviation
    errors: KrigingModel
    shape: ErrorShape
    pilots: Pilots
    unconditional: bool = False
    bootstrap: Optional[Bootstrap] = None
    widening: float = 1.0
    """What the kriging errors are multiplied by, because the trend, the variance and the variogram are estimates."""

    def predict(self, sites: Sites) -> Distribution:
        centre, deviation = self.trend.at(sites.places), self.deviation.at(sites.places)
        spread = deviation * np.sqrt(self.errors.covariance.sill)
        if not self.unconditional:
            kriged = self.errors.latent(sites)
            centre, spread = centre + deviation * kriged.mean, self.widening * deviation * np.sqrt(kriged.variance)
            self._pin_to_samples(centre, sites.places, np.flatnonzero(spread == 0))
        if self.bootstrap is None or not len(sites):
            return LocationScale(centre, spread, self.transform, self.shape)
        if self.unconditional:
            errors = self.bootstrap.unconditional(self.errors.covariance, sites.places)
        else:
            errors = self.widening * self.bootstrap.kriging_errors(self.errors.solver, sites.places)
        return Replicates(LocationScale(centre, spread, self.transform).back_transformed(centre + deviation * errors.T))

    def _pin_to_samples(self, centre: Array, places: Places, certain: Array) -> None:
        """Rounding must not make a sample that equals the threshold a coin toss."""
        if len(certain):
            rows = self.samples.places.nearest(places.take(certain)).rows
            centre[certain] = self.transform.forward(self.errors.samples.values[rows])

    def leave_one_out(self, rows: Array, whole_site: bool) -> LocationScale:
        """With the precision Q of ε, sample i gets μ_i − σ_i·Σ Q_ij·ε_j / Q_ii over all j ≠ i (Dubrule, 1983)."""
        if self.trend.smoother.counts is not None:
            return self._left_out_of_kriging(rows)
        own, (trend, deviation) = (rows, np.arange(len(rows))), surfaces_without(self.trend, self.deviation, rows)
        mean, variance = np.zeros(len(rows)), np.full(len(rows), self.errors.covariance.sill)
        if not self.unconditional:
            residuals = (self.transform.forward(self.errors.samples.values)[:, None] - trend) / deviation
            residuals[own] = 0
            root = System(self.errors.covariance, self.errors.observations).whitener
            precision = root.T @ root[:, rows]
            mean = -(precision * residuals).sum(axis=0) / precision[own]
            variance = np.maximum(1 / precision[own] - self.errors.observations.noise[rows], 0)
        centre = trend[own] + deviation[own] * mean
        return LocationScale(centre, self.widening * deviation[own] * np.sqrt(variance), self.transform, self.shape)

    def _left_out_of_kriging(self, rows: Array) -> LocationScale:
        """For binned samples, which are so many that the trend and the variance count as fitted parameters."""
        sites = self.samples.sites.take(rows)
        if self.unconditional:
            return self._process(sites)
        deviation, (mean, variance) = self.deviation.at(sites.places), self.errors.solver.leave_one_out(rows)
        centre = self.trend.at(sites.places) + deviation * mean
        return LocationScale(centre, self.widening * deviation * np.sqrt(variance), self.transform, self.shape)

    def calibrated(self) -> NonparametricModel:
        """With the `widening` at which the standardised leave-one-out errors have a root mean square of 1.

        Those errors reuse the fitted parameters, so the factor grows by 3/n. It is at least 1.
        """
        rows = np.setdiff1d(scored_rows(self.samples), self.errors.outliers)
        forecast = replace(self, widening=1.0).leave_one_out(rows, True)
        misses = self.transform.forward(self.errors.samples.values[rows]) - forecast.centre
        errors = np.minimum(np.abs(misses) / np.maximum(forecast.spread, 1e-300), _LARGEST_ERROR)
        widening = np.sqrt(np.mean(errors**2)) * (1 + _FITTED_PARAMETERS / len(self.samples))
        return replace(self, widening=max(float(widening), 1.0))

    @property
    def samples_behind_variance(self) -> float:
        """Kish's effective number, 1/Σw², of the weights w in the local variance."""
        smoother = self.deviation.smoother
        counts = np.ones(len(smoother.places)) if smoother.counts is None else smoother.counts
        squares = smoother.weights(self.samples.places.take(scored_rows(self.samples))).power(2) @ (1 / counts)
        return float(1 / np.mean(squares))

    def without_replicates(self) -> NonparametricModel:
        return self if self.bootstrap is None else replace(self, bootstrap=None)

    @property
    def conditional(self) -> bool:
        return not self.unconditional

    def dependence(self) -> Dependence:
        return self._unconditioned if self.unconditional else self._with_uncertain_trend

    @cached_property
    def _with_uncertain_trend(self) -> KrigingModel:
        """The trend is an estimate, and its error is common to a whole zone. So it counts as a field of its own.

        That field has the trend's variance, and a correlation that fades where the kernel ends.
        """
        places, covariance = self.samples.places.take(scored_rows(self.samples)), self.errors.covariance
        sill = self.trend.at(places).var() / np.mean(self.deviation.at(places) ** 2)
        trend = Structure("exponential", float(np.sqrt(np.linalg.det(self.trend.smoother.bandwidth))) / 2)
        parts = [*zip(covariance.sills[:, 0, 0], covariance.structures), (sill, trend)]
        return replace(self.errors, covariance=Covariance.single(covariance.nugget[0, 0], parts))

    @cached_property
    def _unconditioned(self) -> KrigingModel:
        """Observations that say nothing leave kriging errors with the covariance of ε itself."""
        observations = self.errors.observations
        noise = np.full(len(observations), _UNINFORMATIVE_NOISE)
        return replace(self.errors, observations=replace(observations, noise=noise))

    def _process(self, sites: Sites) -> LocationScale:
        spread = self.deviation.at(sites.places) * np.sqrt(self.errors.covariance.sill)
        return LocationScale(self.trend.at(sites.places), spread, self.transform, self.shape)

    def extras(self, sites: Sites) -> Mapping[str, Array]:
        """The mean and the standard deviation of the process, in original units."""
        process = self._process(sites)
        return {"trend_map": process.mean, "deviation_map": np.sqrt(process.variance)}

    def settings(self) -> dict[str, str]:
        form = f"{self.bootstrap.count:,} bootstrap replicates" if self.bootstrap else "each site's own distribution"
        return {
            "transform": str(self.transform),
            "trend bandwidth": _in_words(self.trend.smoother),
            "variance bandwidth": _in_words(self.deviation.smoother),
            "variogram": describe(self.errors.covariance),
            **({"spread": f"widened by {self.widening - 1:.0%} to match left-out errors"} if self.widening > 1 else {}),
            "risk": f"{'unconditional' if self.unconditional else 'conditional'}, from {form}",
        }

    def exhibits(self) -> Sequence[Exhibit]:
        """Figure 4 of the paper."""
        pilots = self.pilots
        series = (
            Series(pilots.distance, pilots.uncorrected, "points", "residuals"),
            Series(pilots.distance, pilots.corrected, "points", "corrected", 1),
            Series(*model_curve(self.errors.covariance, pilots.distance[-1], 0.0), "line", "Shapiro-Botha model", 1),
        )
        panels = (
            Surface("Trend", lambda sites: self._process(sites).mean),
            Surface("Variance about the trend", lambda sites: self._process(sites).variance),
            Chart("Variogram", "Distance", "Standardised semivariance", series, from_zero=True),
        )
        caption = (
            "The broad pattern, how widely values scatter about it in each place, and how far that scatter stays "
            "alike. A fitted trend absorbs some of the scatter, so residuals look less related than they are; the "
            "corrected variogram allows for that."
        )
        return [Figure("Trend, variance and variogram", panels, caption)]


def _in_words(smoother: Smoother) -> str:
    (short, long), axes = np.linalg.eigh(smoother.bandwidth)
    if long < 1.001 * short:
        return f"{long:.4g}"
    return f"{long:.4g} toward {round(np.degrees(np.arctan2(*axes[:, 1]))) % 180}°, {short:.4g} across"
