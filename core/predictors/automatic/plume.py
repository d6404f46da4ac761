"""A plume: logs that fall away from a source, far below any detection limit, and vary smoothly about that.

    log value = β₀ + β₁·exp(−d²) + a Matérn 5/2 field + nugget,

where d is the distance from the source. Trend and field share one anisotropy. A few dozen wells say little about
the source, the direction or the range, so those are drawn from their posterior, and the map averages the draws.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...covariance.model import Covariance, Structure
from ...data.exhibits import Exhibit
from ...data.samples import Samples, Sites
from ...fitting.parameters import anisotropy
from ...fitting.posterior import CensoredFit, censored_fits, sample_posterior
from ...geometry.places import Places
from ...runtime.arrays import Array
from ...runtime.storage import stored
from ...solvers.censoring import Censoring
from ...solvers.system import Estimate, Observations
from ..base import Dependence, FittedModel
from ..distribution import LocationScale
from ..kriging.model import KrigingModel
from ..transforms import Transform
from ..trend import Trend

_DRAWS = 12
_TILT = 2.0
_ELONGATION, _SOURCE_SHIFT, _FALL = 0.6, 0.15, 0.9
"""The prior spreads of the log of the anisotropy and of the source; and the trend's range. In sizes of the site."""
_RANGE, _DEVIATION, _NUGGET = (-1.5, 0.7), (-0.6, 0.8), (-3.4, 1.0)
"""Prior mean and spread of logs: the range in sizes of the site, standard deviations in spans of the values."""
_VAGUE = (2.0, 30.0)
"""The prior spreads of β₀ and β₁, in spans of the values: wide enough to stand for kriging's flat prior."""


@stored("source-trend")
@dataclass(frozen=True, eq=False)
class SourceTrend(Trend):
    """A constant, and the correlation under `fall` with the one place `source`."""

    source: Places
    fall: Covariance

    def matrix(self, sites: Sites) -> Array:
        return np.column_stack([np.ones(len(sites)), self.fall.between(self.source, np.zeros(1, int), sites.places)[0]])

    @property
    def covariate_names(self) -> tuple[str, ...]:
        return ()

    def __str__(self) -> str:
        return "a fall from the source"


@stored("plume")
@dataclass(frozen=True, eq=False)
class PlumeModel(FittedModel):
    """Kriging under each draw of the parameters, the likeliest first."""

    samples: Samples
    draws: tuple[KrigingModel, ...]
    weights: Array

    def _mixed(self, estimates: Sequence[Estimate]) -> LocationScale:
        """The normal with the mixture's mean, and its E exp(t·log value) at t = `_TILT` over its spread.

        That matches the upper tail. The mixture's variance would not: on clean ground it comes from draws that
        differ in how far below the detection limit they lie.
        """
        means, variances = np.array(estimates).swapaxes(0, 1)
        # Offsets from the first draw keep a sample's own value exact.
        mean = means[0] + self.weights @ (means - means[0])
        spread = np.sqrt(self.weights @ (variances + (means - mean) ** 2))
        t = _TILT / np.maximum(spread, 1e-12)
        cumulant = np.log(self.weights @ np.exp(t * (means - mean + t * variances / 2)))
        return LocationScale(mean, spread * np.sqrt(2 * np.maximum(cumulant, 0)) / _TILT, self.draws[0].transform)

    def predict(self, sites: Sites) -> LocationScale:
        return self._mixed([each.latent(sites) for each in self.draws])

    def leave_one_out(self, rows: Array, whole_site: bool) -> LocationScale:
        return self._mixed([each.latent_left_out(rows, whole_site) for each in self.draws])

    def dependence(self) -> Dependence:
        return self.draws[0]

    @property
    def covariate_names(self) -> tuple[str, ...]:
        return ()

    def settings(self) -> dict[str, str]:
        likeliest = self.draws[0].settings()
        return likeliest | {"variogram": f"{len(self.draws)} draws; the likeliest has {likeliest['variogram']}"}

    def exhibits(self) -> Sequence[Exhibit]:
        return self.draws[0].exhibits()


def plume_model(samples: Samples, transform: Transform, seed: int) -> PlumeModel:
    """Fitted on the scale of `transform`, a log."""
    fitter = _PlumeFitter(samples, transform)
    parameters, weights = sample_posterior(fitter.log_likelihood, 7, seed).thinned(_DRAWS)
    return PlumeModel(samples, fitter.models(parameters), weights)


class _PlumeFitter:
    """Seven standard normal numbers give a model: two for the anisotropy, two for the source, range, sill, nugget."""

    def __init__(self, samples: Samples, transform: Transform) -> None:
        self._samples, self._transform = samples, transform
        self._logs = transform.forward(samples.values)
        self._level, self._span = float(np.median(self._logs)), float(np.ptp(self._logs))
        self._size = float(np.sqrt(12 * samples.places.scatter))
        self._censoring = Censoring.of(Observations.of(samples.places, self._logs - self._level), samples.censoring)
        guess = np.full(len(self._censoring.rows), 0.4 * self._span)
        self._start, self._sweeps = Estimate(self._censoring.limits + self._censoring.sides * guess, guess**2), 5

    @cached_property
    def _centre(self) -> Array:
        """The centre of the high values."""
        weights = np.exp((self._logs - self._logs.max()) / 2) * (self._samples.censoring >= 0)
        return np.asarray(weights @ self._samples.places.xy / weights.sum())

    def _parts(self, numbers: Array) -> tuple[Covariance, SourceTrend]:
        north, diagonal, *scales = numbers[:5].tolist()
        angle, ratio = anisotropy(north, diagonal, _ELONGATION)
        length, deviation, noise = (
            math.exp(mean + spread * number) for (mean, spread), number in zip((_RANGE, _DEVIATION, _NUGGET), scales)
        )
        along = self._size / math.sqrt(ratio)
        field = Structure("matern", length * along, 2.5, angle, ratio)
        fall = Covariance.single(0.0, [(1.0, Structure("gaussian", _FALL * along, angle=angle, ratio=ratio))])
        # The source is put at a sample, which is a place wherever distances are measured.
        places, wanted = self._samples.places, self._centre + _SOURCE_SHIFT * self._size * numbers[5:]
        source = places.take([Places(places.xy).paired_distances(Places(wanted[None])).argmin()])
        covariance = Covariance.single((noise * self._span) ** 2, [((deviation * self._span) ** 2, field)])
        return covariance, SourceTrend(source, fall)

    def _fits(self, parameters: Array, sweeps: int) -> CensoredFit:
        sites, variable = self._samples.sites, np.zeros(len(self._samples), int)
        matrices = np.empty((len(parameters), len(sites), len(sites)))
        for matrix, (covariance, trend) in zip(matrices, map(self._parts, parameters)):
            drift = trend.matrix(sites)
            drift[:, 1] -= drift[:, 1].mean()
            drift *= np.multiply(_VAGUE, self._span)
            matrix[:] = covariance.between(sites.places, variable, sites.places) + drift @ drift.T
        return censored_fits(matrices, self._logs - self._level, self._censoring, self._start, sweeps)

    def log_likelihood(self, parameters: Array) -> Array:
        """Each call starts from the best pseudo-observations of the last, and then needs fewer sweeps."""
        found = self._fits(parameters, self._sweeps)
        self._start, self._sweeps = Estimate(*(each[found.log_likelihood.argmax()] for each in found.pseudo)), 3
        return found.log_likelihood

    def models(self, parameters: Array) -> tuple[KrigingModel, ...]:
        samples, models = self._samples, []
        for numbers, values, noise in zip(parameters, *self._fits(parameters, 10).pseudo):
            covariance, trend = self._parts(numbers)
            observations = Observations.of(samples.places, self._logs, trend.matrix(samples.sites))
            observations = self._censoring.replaced(observations, values + self._level, noise)
            models.append(KrigingModel(samples, self._transform, trend, covariance, observations))
        return tuple(models)
