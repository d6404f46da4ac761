"""Fit one variable's variogram model, by likelihood or by least squares, from several starts."""

from __future__ import annotations

import itertools
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Optional

import numpy as np

from ..covariance.model import Covariance, Structure
from ..geometry.partition import thinned
from ..runtime.arrays import Array
from ..runtime.libraries import scipy_part
from ..runtime.progress import checkpoint, steps
from ..solvers.system import Observations
from .likelihood import EXACT_UP_TO, Likelihood
from .parameters import Parameters, VariogramShape
from .sample_variogram import DIRECTIONS, SampleVariogram, sample_variogram

_QUICKLY_EXACT = 300
"""Up to this many observations, a restrained fit uses the exact likelihood."""
_NUGGET_SHARES = (0.02, 0.35)


@dataclass(frozen=True, eq=False)
class VariogramFit:
    shape: VariogramShape
    covariance: Covariance
    deviance: float
    """−2 log L of the result, however it was fitted."""
    free: int

    @property
    def aic(self) -> float:
        return self.deviance + 2 * self.free


class Fitter:
    """Fits many models to the same observations. `method` is reml, ml, wls or ols.

    A `restrained` fit adds a weak prior to the likelihood, and stops sooner.
    """

    def __init__(
        self, observations: Observations, method: str = "reml", robust: bool = False, restrained: bool = False
    ) -> None:
        self.observations, self.method, self.robust, self.restrained = (observations, method, robust, restrained)
        self._residuals = observations.residuals()
        self._variance = max(float(np.mean(self._residuals**2)), 1e-12 * float(np.var(observations.values)))
        places = observations.places
        self._size = float(np.sqrt(12 * places.scatter))
        self._spacing = places.spacing(thinned(places, 2000))

    @cached_property
    def likelihood(self) -> Likelihood:
        return Likelihood(self.observations, self.method != "ml", _QUICKLY_EXACT if self.restrained else EXACT_UP_TO)

    def fit(self, shape: VariogramShape, start: Optional[Covariance] = None) -> VariogramFit:
        """From the best of a scan over ranges and nuggets, or from a like model."""
        parameters = Parameters(shape, self._variance, self._size, self._spacing)
        best = np.zeros(0)
        if len(parameters):
            starts = self._scanned(parameters) if start is None else self._around(parameters, start)
            best = min((self._descend(parameters, theta) for theta in steps(starts)), key=lambda end: end[1])[0]
        covariance = parameters.covariance(best)
        return VariogramFit(shape, covariance, self.likelihood.evaluate(covariance).deviance, len(parameters))

    def pure_nugget(self) -> VariogramFit:
        """The model in which nearby samples are no more alike than distant ones."""
        return self.fit(VariogramShape(partial_sill=0.0, range=self._size), self._guess(1, self._size, 0.99))

    def _guess(self, structures: int, length: float, nugget_share: float) -> Covariance:
        sill = (1 - nugget_share) * self._variance / structures
        parts = [(sill, Structure("exponential", length * 6.0**-index)) for index in range(structures)]
        return Covariance.single(nugget_share * self._variance, parts)

    def _scanned(self, parameters: Parameters) -> list[Array]:
        shape = parameters.shape
        # The spherical model's likelihood has many local maxima along the range; the others seldom have two.
        lengths, kept = (24, 4) if shape.family == "spherical" and not self.restrained else (5, 1)
        scored = {}
        for length, share in itertools.product(np.geomspace(self._spacing / 2, self._size, lengths), _NUGGET_SHARES):
            theta = parameters.nearest(self._guess(shape.structures, length, share))
            guess = parameters.covariance(theta)
            evaluation = self.likelihood.evaluate(guess)
            scale = float(np.clip(evaluation.best_scale, 0.01, 100))
            rescaled = replace(guess, nugget=guess.nugget * scale, sills=guess.sills * scale)
            scored[evaluation.scaled_deviance] = rescaled
        kept += not self.restrained
        return [theta for key in sorted(scored)[:kept] for theta in self._around(parameters, scored[key])]

    def _around(self, parameters: Parameters, model: Covariance) -> list[Array]:
        """The model itself; turned four ways where an angle cannot be found by going downhill from isotropy."""
        shape = parameters.shape
        if shape.angle is not None or shape.ratio == 1 or (shape.ratio is None and shape.range is None):
            return [parameters.nearest(model)]
        parts = [part for part in model.structures if isinstance(part, Structure)]
        turned = (tuple(replace(part, angle=angle, ratio=0.7) for part in parts) for angle in DIRECTIONS)
        return [parameters.nearest(replace(model, structures=structures)) for structures in turned]

    def _descend(self, parameters: Parameters, start: Array) -> tuple[Array, float]:
        if self.method in ("ols", "wls"):
            return self._least_squares(parameters, start)
        # A restrained fit stops once a step lowers the deviance by under 0.1, and later on few samples.
        loose = min(1e-4, 0.1 / self.likelihood.count)
        penalty, tolerance = (parameters.restraint, loose) if self.restrained else (None, 1e-9)
        return self.likelihood.maximise(parameters.covariance, start, parameters.bounds, penalty, tolerance)

    @cached_property
    def _all_directions(self) -> list[SampleVariogram]:
        return [sample_variogram(self.observations.places, self._residuals, robust=self.robust)]

    @cached_property
    def _by_direction(self) -> list[SampleVariogram]:
        places = self.observations.places
        return [sample_variogram(places, self._residuals, robust=self.robust, direction=each) for each in DIRECTIONS]

    def _least_squares(self, parameters: Parameters, start: Array) -> tuple[Array, float]:
        """WLS weighs a bin by pairs / distance², as gstat does."""
        variograms = self._all_directions if parameters.shape.ratio == 1 else self._by_direction
        lags = np.concatenate([each.distance for each in variograms])
        directions = np.concatenate([np.full(len(each.distance), each.direction or 0.0) for each in variograms])
        observed = np.concatenate([each.semivariance for each in variograms]) - np.median(self.observations.noise)
        weights = np.concatenate([each.pairs / each.distance**2 for each in variograms])
        weights = np.sqrt(weights / weights.mean()) if self.method == "wls" else np.ones(len(lags))

        def misfit(theta: Array) -> Array:
            checkpoint()
            return np.asarray(
                weights * (parameters.covariance(theta).semivariance(lags, directions) - observed) / self._variance
            )

        lows, highs = np.array(parameters.bounds, float).T
        bounds = (np.nan_to_num(lows, nan=-np.inf), np.nan_to_num(highs, nan=np.inf))
        result = scipy_part("optimize").least_squares(misfit, start, bounds=bounds)
        return result.x, float(result.cost)
