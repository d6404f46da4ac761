"""Censored values in the kriging system, by expectation propagation (Minka, 2001).

Knowing that a value lies beyond a limit is replaced by a noisy pseudo-observation, chosen so that the
value's posterior has the mean and variance of its truncated leave-one-out distribution. All that follows,
from the likelihood to the map, is then plain kriging, and carries the extra uncertainty.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Callable, Optional, Union

import numpy as np
from scipy import special

from ..covariance.model import Covariance
from ..runtime.arrays import Array
from .neighbourhood import solver_for
from .system import Estimate, Observations

_DAMPING = 0.7
_LEAST_INFORMATION = 1e-4
_SETTLED = 0.01


@dataclass(frozen=True, eq=False)
class Censoring:
    """The censored `rows` of some observations, their transformed limits, and the side: −1 below, +1 above."""

    rows: Array
    limits: Array
    sides: Array

    @classmethod
    def of(cls, observations: Observations, censoring: Array) -> Censoring:
        """The censoring of observations that still hold the limits as their values."""
        rows = np.flatnonzero(censoring)
        return cls(rows, observations.values[rows], censoring[rows])

    def first_guess(self, observations: Observations) -> Observations:
        """Half a standard deviation beyond each limit, give or take as much."""
        if not len(self.rows):
            return observations
        variable = observations.variable
        spreads = np.array([observations.values[variable == each].std() for each in range(variable.max() + 1)])
        half = spreads[variable[self.rows]] / 2
        return self.replaced(observations, self.limits + self.sides * half, half**2)

    def propagated(
        self, covariance: Covariance, observations: Observations, neighbours: Optional[int], sweeps: int = 20
    ) -> Observations:
        """Update all pseudo-observations at once, with damping, until they settle."""
        for _ in range(sweeps if len(self.rows) else 0):
            cavity = solver_for(covariance, observations, neighbours).leave_one_out(self.rows)
            total = np.diag(covariance.total)[observations.variable[self.rows]]
            cavity = Estimate(cavity.mean, np.maximum(cavity.variance, 1e-8 * total))
            held = Estimate(observations.values[self.rows], observations.noise[self.rows])
            before = cavity.mean + cavity.variance / (cavity.variance + held.variance) * (held.mean - cavity.mean)
            observations = self.replaced(observations, *self.updated(held, cavity, total))
            if (np.abs(before - self.truncated(cavity).mean) < _SETTLED * np.sqrt(cavity.variance)).all():
                break
        return observations

    def updated(self, pseudo: Estimate, cavity: Estimate, total: Union[float, Array]) -> Estimate:
        """One damped step for the pseudo-observations, given their leave-one-out distributions and the sill."""
        tilted = self.truncated(cavity)
        wanted = np.maximum(1 / tilted.variance - 1 / cavity.variance, _LEAST_INFORMATION / total)
        pull = (tilted.mean - cavity.mean) / cavity.variance + wanted * tilted.mean
        precision = (1 - _DAMPING) / pseudo.variance + _DAMPING * wanted
        return Estimate(((1 - _DAMPING) * pseudo.mean / pseudo.variance + _DAMPING * pull) / precision, 1 / precision)

    def fitted(
        self,
        observations: Observations,
        neighbours: Optional[int],
        refit: Callable[[Observations, Optional[Covariance]], Covariance],
        rounds: int = 4,
    ) -> tuple[Covariance, Observations]:
        """Alternate `refit(observations, previous covariance)` and propagation, from the first guess.

        At a fixed point, the pseudo-observations' likelihood has the gradient of the censored one.
        """
        observations = self.first_guess(observations)
        covariance = refit(observations, None)
        for _ in range(rounds if len(self.rows) else 0):
            observations = self.propagated(covariance, observations, neighbours, sweeps=3)
            covariance = refit(observations, covariance)
        return covariance, self.propagated(covariance, observations, neighbours)

    def truncated(self, normal: Estimate) -> Estimate:
        """The moments of each normal distribution, given that the value lies beyond its limit."""
        spread = np.sqrt(normal.variance)
        z = np.maximum(self.sides * (normal.mean - self.limits) / spread, -100)
        hazard = np.sqrt(2 / np.pi) / special.erfcx(-np.minimum(z, 30) / np.sqrt(2))
        shrinkage = np.clip(1 - hazard * (z + hazard), 1e-4, 1)
        return Estimate(normal.mean + self.sides * spread * hazard, normal.variance * shrinkage)

    def drawn(self, normal: Estimate, uniforms: Array) -> Array:
        """A draw from each truncated distribution."""
        spread = np.sqrt(np.maximum(normal.variance, 1e-300))
        z = self.sides * (normal.mean - self.limits) / spread
        return np.asarray(normal.mean - self.sides * spread * special.ndtri_exp(special.log_ndtr(z) + np.log(uniforms)))

    def replaced(self, observations: Observations, values: Array, noise: Array) -> Observations:
        """With these pseudo-observations in the censored rows."""
        all_values, all_noise = observations.values.copy(), observations.noise.copy()
        all_values[self.rows], all_noise[self.rows] = values, noise
        return replace(observations, values=all_values, noise=all_noise)
