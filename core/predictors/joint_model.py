"""The target and its secondaries in one kriging system."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Callable, Optional

import numpy as np
from scipy.linalg import block_diag

from ..data.samples import Samples, Sites, Variable
from ..runtime.arrays import Array
from ..runtime.storage import stored
from ..spatial.censoring import Censoring
from ..spatial.covariance import Covariance
from ..spatial.system import Observations
from .kriging_model import KrigingModel
from .transforms import Transform
from .trend import LinearTrend, Trend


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
class Stack:
    """All that a joint model needs but its covariance. `samples.secondaries` go with the `scalings`."""

    samples: Samples
    transform: Transform
    trend: Trend
    scalings: tuple[Scaling, ...]
    measurement_error: float = 0.0

    @classmethod
    def of(
        cls, samples: Samples, transforms: Sequence[Transform], trend: Trend, measurement_error: float = 0.0
    ) -> Stack:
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
