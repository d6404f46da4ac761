"""The target and its secondaries, put on the target's scale as (6) requires."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Optional, TypeVar

import numpy as np

from ...data.samples import BELOW, Variable
from ...runtime.arrays import Array
from ...runtime.journal import warn
from ...runtime.progress import checkpoint
from ..base import FEWEST_SAMPLES
from ..imputation import imputed
from ..transforms import Power, Transform, usual_transforms
from .covariogram import CrossPairs, LatticeTrend, variance_of
from .pool import Source

V = TypeVar("V", bound=Variable)
_LEAST_SHARE_OF_LIMIT = 0.05


def completed(variable: V, seed: int) -> V:
    """With non-detects imputed, and kept above 0 under a positive limit so that they have a logarithm."""
    values = imputed(variable, seed).values
    positive = (variable.censoring == BELOW) & (variable.values.min() > 0)
    values = np.where(positive, np.maximum(values, _LEAST_SHARE_OF_LIMIT * variable.values), values)
    return replace(variable, values=values, censoring=np.zeros(len(values), int))


def usable(secondaries: Sequence[Variable], seed: int) -> list[Variable]:
    found = []
    for each in secondaries:
        if len(each) < FEWEST_SAMPLES or each.detected.sum() < 2 or np.ptp(each.values) <= 1e-12 * abs(each.values[0]):
            warn(
                f'The secondary "{each.name}" gets no weight: it needs at least {FEWEST_SAMPLES} values, of which '
                "2 are detected and differ."
            )
        else:
            found.append(completed(each, seed))
    return found


@dataclass(frozen=True)
class Estimators:
    """`trend_bandwidth` is g; by default half the diagonal of the variable's own survey."""

    trend: str
    trend_bandwidth: Optional[float]
    variance: str
    covariance: str
    transform_secondaries: bool


class _Detrended(NamedTuple):
    transform: Transform
    trend: LatticeTrend
    residuals: Array
    variance: float


class ScaledVariables(NamedTuple):
    target: Source
    secondaries: tuple[Source, ...]
    variance: float
    trend: LatticeTrend


class KernelVariables:
    """Keeps what does not depend on the target's transform."""

    def __init__(self, target: Variable, secondaries: Sequence[Variable], estimators: Estimators) -> None:
        self._target, self._secondaries, self._estimators = target, secondaries, estimators
        self._area = target.places.joined(*(each.places for each in secondaries))
        self._pairs = [CrossPairs(target.places, each.places) for each in (target, *secondaries)]
        self._forms = [
            [
                self._detrended(each, transform)
                for transform in (usual_transforms(each) if estimators.transform_secondaries else [Power()])
            ]
            for each in secondaries
        ]

    def _detrended(self, variable: Variable, transform: Transform) -> _Detrended:
        checkpoint()
        places, latent, estimators = variable.places, transform.forward(variable.values), self._estimators
        bandwidth = estimators.trend_bandwidth or math.sqrt(3 * places.scatter)
        trend = LatticeTrend.of(places, latent, estimators.trend, bandwidth, self._area)
        residuals = latent - trend.at(places)
        variance = max(variance_of(places, residuals, estimators.variance), 1e-12 * float(latent.var()))
        return _Detrended(transform, trend, residuals, variance)

    def under(self, transform: Transform) -> ScaledVariables:
        """Each secondary takes the transform under which it is most correlated with the target."""
        target, estimator = self._detrended(self._target, transform), self._estimators.covariance
        own = self._pairs[0].covariogram(target.residuals, target.residuals, estimator)
        latent = transform.forward(self._target.values)
        secondaries = []
        for variable, pairs, forms in zip(self._secondaries, self._pairs[1:], self._forms):
            form = max(forms, key=lambda each: round(abs(pairs.correlation(target.residuals, each.residuals)), 9))
            covariogram = pairs.covariogram(target.residuals, form.residuals, estimator)
            slope = covariogram.sign * math.sqrt(target.variance / form.variance)
            values = target.trend.at(variable.places) + slope * form.residuals
            secondaries.append(Source(variable.name, form.transform, variable.places, values, covariogram))
        source = Source(self._target.name, transform, self._target.places, latent, replace(own, at_zero=1.0))
        return ScaledVariables(source, tuple(secondaries), target.variance, target.trend)
