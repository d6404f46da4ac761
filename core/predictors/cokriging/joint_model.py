"""The target and its secondaries in one kriging system, fitted and judged by leave-one-out errors."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Callable, Optional

import numpy as np
from scipy.linalg import block_diag

from ...covariance.model import Covariance
from ...data.samples import Samples, Sites, Variable
from ...fitting.coregionalisation import JointFitter, cross_evidence, evidence_for
from ...fitting.cross_variograms import goulard_voltz, with_target_of
from ...fitting.parameters import VariogramShape
from ...fitting.variogram import Fitter
from ...geometry.partition import clustered_share
from ...runtime.arrays import Array
from ...runtime.storage import stored
from ...solvers.censoring import Censoring
from ...solvers.system import Observations
from ..distribution import crps
from ..kriging.model import KrigingModel
from ..transforms import Transform
from ..trend import LinearTrend, Trend
from .secondaries import normalising_transform


@stored("scaling")
@dataclass(frozen=True)
class Scaling:
    """A secondary enters the system as (transformed value − centre) · factor, which has the target's spread."""

    name: str
    transform: Transform
    centre: float
    factor: float

    def scaled(self, values: Array) -> Array:
        return (self.transform.forward(values) - self.centre) * self.factor


@stored("joint-kriging")
@dataclass(frozen=True, eq=False)
class JointModel(KrigingModel):
    """Variable i of the covariance and the observations is `scalings[i − 1]`."""

    scalings: tuple[Scaling, ...] = ()

    def settings(self) -> dict[str, str]:
        secondaries = ", ".join(f"{each.name} (transform: {each.transform})" for each in self.scalings)
        return {**super().settings(), "secondaries": secondaries or "none"}


@dataclass(frozen=True, eq=False)
class JointData:
    """All that a joint model needs but its covariance. `samples.secondaries` go with the `scalings`."""

    samples: Samples
    transform: Transform
    trend: Trend
    scalings: tuple[Scaling, ...]
    measurement_error: float = 0.0

    @classmethod
    def of(
        cls, samples: Samples, transforms: Sequence[Transform], trend: Trend, measurement_error: float = 0.0
    ) -> JointData:
        """`transforms` are the target's, then each secondary's."""
        spread, scalings = transforms[0].forward(samples.values).std(), []
        for secondary, transform in zip(samples.secondaries, transforms[1:]):
            values = transform.forward(secondary.values)
            scalings.append(Scaling(secondary.name, transform, float(values.mean()), float(spread / values.std())))
        return cls(samples, transforms[0], trend, tuple(scalings), measurement_error)

    def observations(self) -> Observations:
        """Censored values stand at their limits."""
        samples, secondaries = self.samples, self.samples.secondaries
        variable = np.repeat(np.arange(len(secondaries) + 1), [len(each) for each in (samples, *secondaries)])
        scaled = [scaling.scaled(each.values) for scaling, each in zip(self.scalings, secondaries)]
        drifts = [self.trend.matrix(samples.sites), *map(self._drift, secondaries)]
        return Observations(
            samples.places.joined(*(each.places for each in secondaries)),
            variable,
            np.concatenate([self.transform.forward(samples.values), *scaled]),
            np.where(variable == 0, self.measurement_error, 0.0),
            block_diag(*drifts),
        )

    def _drift(self, secondary: Variable) -> Array:
        """The target's terms, with coefficients of its own; without the covariates unless they are known there."""
        rows = self.samples.places.rows_of(secondary.places)
        if (rows >= 0).all():
            drift = self.trend.matrix(self.samples.sites.take(rows))
        elif isinstance(self.trend, LinearTrend):
            drift = replace(self.trend, terms=()).matrix(Sites(secondary.places))
        else:
            drift = np.ones((len(secondary), 1))
        supported = np.linalg.matrix_rank(drift) == drift.shape[1] <= len(secondary) - 3
        return drift if supported else np.ones((len(secondary), 1))

    def fitted(
        self, refit: Callable[[Observations], Covariance], neighbours: Optional[int] = None, rounds: int = 2
    ) -> JointModel:
        """With censored values of any variable, `refit` alternates with their propagation for some `rounds`."""
        observations = self.observations()
        sides = np.concatenate([each.censoring for each in (self.samples, *self.samples.secondaries)])
        covariance, observations = Censoring.of(observations, sides).fitted(
            observations, neighbours, lambda current, _: refit(current), rounds
        )
        return JointModel(
            self.samples, self.transform, self.trend, covariance, observations, neighbours, 0.0, self.scalings
        )

    def completed(self, pilot: JointModel, neighbours: Optional[int]) -> JointModel:
        """With the covariance of a model that was fitted to some or all of these samples."""
        if len(pilot.observations) == len(self.samples) + sum(map(len, self.samples.secondaries)):
            return replace(pilot, neighbours=neighbours)
        return self.fitted(lambda _: pilot.covariance, neighbours, rounds=0)


_DENSE_UP_TO = 1600
_TRIAL_NEIGHBOURS = 16
_ANISOTROPY_EVIDENCE = 4.0
"""The fall in −2 log L that pays for two more parameters, by AIC."""
_NEAR_TIE = 0.002
_TOLERATED_ERROR = 0.02
_LEAST_GAIN = 0.01
_CROSS_EVIDENCE = 5.0
"""The rise in −2 log L that each secondary must cause when its cross terms are taken out."""
_SMOOTH_EVIDENCE = 2.0
_FAMILY_SITES = 250


@dataclass(eq=False)
class JointFitting:
    """Fits one shape to stacks of the same variables, each from where the last one ended."""

    shape: VariogramShape
    method: str = "reml"
    robust: bool = False
    intrinsic: bool = False
    theta: Optional[Array] = None
    most_steps: int = 80

    def covariance(self, observations: Observations) -> Covariance:
        if self.method in ("reml", "ml"):
            fitter = JointFitter(observations, self.shape, self.method == "reml", self.intrinsic)
            fit = fitter.fit(self.theta, self.most_steps)
            self.theta = fit.theta
            return fit.covariance
        target = observations.take(np.flatnonzero(observations.variable == 0))
        target = replace(target, drift=target.drift[:, target.drift.any(axis=0)])
        own = Fitter(target, self.method, self.robust).fit(self.shape).covariance
        joint = goulard_voltz(observations, own, self.method == "wls", self.robust, self.intrinsic)
        return joint if self.shape.nugget is None and self.shape.partial_sill is None else with_target_of(joint, own)

    def model(self, pilot: JointData) -> JointModel:
        count = len(pilot.samples) + sum(map(len, pilot.samples.secondaries))
        rounds = 2 if self.theta is None else 1
        return pilot.fitted(self.covariance, None if count <= _DENSE_UP_TO else _TRIAL_NEIGHBOURS, rounds)

    def first_model(self, pilot: JointData) -> JointModel:
        """If the direction is free, it must be likelier than isotropy, or all later fits are isotropic."""
        turned = self.model(pilot)
        if self.shape.ratio is not None or self.shape.angle is not None:
            return turned
        level = replace(self, shape=replace(self.shape, ratio=1.0), theta=None)
        isotropic = level.model(pilot)
        if evidence_for(turned.observations, turned.covariance, isotropic.covariance) >= _ANISOTROPY_EVIDENCE:
            return turned
        self.shape, self.theta = level.shape, level.theta
        return isotropic


def is_smooth(samples: Samples) -> bool:
    """Whether Matérn 3/2 suits the better sampled of the target and the first secondary more than the exponential."""
    variable: Variable = max((samples, *samples.secondaries[:1]), key=len)
    variable = variable.take(clustered_share(variable.places, _FAMILY_SITES))
    if not np.ptp(variable.values):
        return False
    values = normalising_transform(variable).forward(variable.values)
    fitter = Fitter(Observations.of(variable.places, values), restrained=True)
    rough = fitter.fit(VariogramShape())
    smooth = fitter.fit(VariogramShape("matern", smoothness=1.5), rough.covariance)
    return smooth.deviance < rough.deviance - _SMOOTH_EVIDENCE


@dataclass(frozen=True, eq=False)
class LeftOutErrors:
    """The CRPS and the squared error of each sample, predicted from the others."""

    crps: Array
    squares: Array

    @classmethod
    def of(cls, model: JointModel, whole_site: bool) -> LeftOutErrors:
        samples = model.samples
        forecast = model.leave_one_out(np.arange(len(samples)), whole_site)
        errors = forecast.mean - samples.values
        return cls(crps(forecast, samples), np.where(samples.censoring * errors > 0, 0, errors**2))

    @property
    def press(self) -> float:
        return float(self.squares.sum())

    def relative_to(self, other: LeftOutErrors) -> Array:
        """(2, n): each sample's part in the relative rise of CRPS, which judges the risk, and of the mean's RMSE."""
        tiny = np.finfo(float).tiny
        by_crps = (self.crps - other.crps) / ((self.crps + other.crps).mean() / 2 + tiny)
        by_error = (self.squares - other.squares) / ((self.squares + other.squares).mean() + tiny)
        return np.array([by_crps, by_error])


@dataclass(frozen=True, eq=False)
class CandidateFit:
    """With `own_sites`, the map has places where the secondaries are known and the target is not."""

    model: JointModel
    own_sites: bool

    @cached_property
    def site_hidden(self) -> LeftOutErrors:
        return LeftOutErrors.of(self.model, whole_site=True)

    @cached_property
    def target_hidden(self) -> LeftOutErrors:
        return LeftOutErrors.of(self.model, whole_site=False) if self.model.scalings else self.site_hidden

    def relative_to(self, other: CandidateFit) -> Array:
        """Hiding the target alone counts only where the map has such places; it then counts for half."""
        rise = self.site_hidden.relative_to(other.site_hidden)
        return (rise + self.target_hidden.relative_to(other.target_hidden)) / 2 if self.own_sites else rise

    def beats(self, other: CandidateFit, candidates: int) -> bool:
        """By more than its further parameters, which were fitted to these very samples, could explain.

        Its secondaries were picked from some `candidates`; the more there were, the likelier a chance resemblance.
        """
        rise, model = self.relative_to(other).mean(axis=0), self.model
        if -rise.mean() <= max(_LEAST_GAIN, rise.std() / np.sqrt(len(rise))):
            return False
        needed = len(model.scalings) * (_CROSS_EVIDENCE + 2 * math.log(candidates))
        return cross_evidence(model.observations, model.covariance) > needed


def best_of(trials: Sequence[CandidateFit]) -> CandidateFit:
    """They are in order of ever stronger transforms. Among near ties, the milder one extrapolates more safely.

    The CRPS decides, as in kriging. The RMSE rests on a few high values, so it may rise by 2%, or by 2% less
    than the CRPS falls.
    """
    best = trials[0]
    for trial in trials[1:]:
        by_crps, by_error = trial.relative_to(best).mean(axis=1)
        if by_crps < -_NEAR_TIE and by_error < max(_TOLERATED_ERROR, -by_crps - _TOLERATED_ERROR):
            best = trial
    return best
