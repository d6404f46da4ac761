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
from ..geometry.partition import thinned
from ..runtime.arrays import Array, Floats
from ..runtime.libraries import ndtri_exp
from ..runtime.progress import checkpoint
from .neighbourhood import solver_for
from .system import Estimate, Observations, PrecisionBlock, Solver

_DAMPING = 0.7
_SAME_FIT, _COMPARED = 0.1, 100
_LEAST_INFORMATION = 1e-4
_SETTLED, _MOST_SWEEPS = 0.01, 20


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
        self, covariance: Covariance, observations: Observations, neighbours: Optional[int], passes: int = 4
    ) -> Observations:
        """`propagated_by` the plane's own solvers."""
        return self.propagated_by(lambda each: solver_for(covariance, each, neighbours), observations, passes)

    def propagated_by(
        self, solver_of: Callable[[Observations], Solver], observations: Observations, passes: int
    ) -> Observations:
        """Update the pseudo-observations until they settle.

        Those that share a system settle together, with all else held. Where there are several systems, further
        `passes` carry the changes from one to the next.
        """
        for _ in range(passes if len(self.rows) else 0):
            solver = solver_of(observations)
            total = np.diag(solver.covariance.total)[observations.variable[self.rows]]
            values, noise, done = observations.values[self.rows], observations.noise[self.rows], True
            for block in solver.precision_blocks(self.rows):
                own = block.positions
                some = Censoring(self.rows[own], self.limits[own], self.sides[own])
                (values[own], noise[own]), sweeps = some.settled(block, Estimate(values[own], noise[own]), total[own])
                done &= sweeps == 1 or len(own) == len(self.rows)
            observations = self.replaced(observations, values, noise)
            if done:
                break
        return observations

    def settled(self, block: PrecisionBlock, start: Estimate, total: Floats) -> tuple[Estimate, int]:
        """The pseudo-observations of one block, and how many sweeps they took. Each sweep updates all at once.

        Moving the values by δ and the noise by the diagonal Δ turns Q into (I + QΔ)⁻¹Q, and Qy into
        (I + QΔ)⁻¹(Qy + Qδ). So a sweep costs the cube of the block's size, and not of the system's.
        """
        pseudo, precision, dual, sweeps = start, np.diag(block.precision), block.dual, 0
        while True:
            checkpoint()
            # A sample that alone fixes a coefficient of the trend cannot be predicted from the others.
            alone = precision * (1e6 * total + pseudo.variance) < 1
            errors = 1 / np.where(alone, 1, precision)
            cavity = Estimate(
                np.where(alone, self.limits, pseudo.mean - errors * dual),
                np.where(alone, total, np.maximum(errors - pseudo.variance, 1e-8 * total)),
            )
            before = cavity.mean + cavity.variance / (cavity.variance + pseudo.variance) * (pseudo.mean - cavity.mean)
            pseudo, sweeps = self.updated(pseudo, cavity, total), sweeps + 1
            moves = np.abs(before - self.truncated(cavity).mean) / np.sqrt(cavity.variance)
            if sweeps == _MOST_SWEEPS or moves.max() < _SETTLED:
                return pseudo, sweeps
            change = np.linalg.inv(np.eye(len(dual)) + block.precision * (pseudo.variance - start.variance))
            precision = np.einsum("ij,ij->i", change, block.precision)
            dual = change @ (block.dual + block.precision @ (pseudo.mean - start.mean))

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
            observations = self.propagated(covariance, observations, neighbours, passes=1)
            previous, covariance = covariance, refit(observations, covariance)
            if _alike(previous, covariance, observations):
                break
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
        return np.asarray(normal.mean - self.sides * spread * ndtri_exp(special.log_ndtr(z) + np.log(uniforms)))

    def replaced(self, observations: Observations, values: Array, noise: Array) -> Observations:
        """With these pseudo-observations in the censored rows."""
        all_values, all_noise = observations.values.copy(), observations.noise.copy()
        all_values[self.rows], all_noise[self.rows] = values, noise
        return replace(observations, values=all_values, noise=all_noise)


def _alike(first: Covariance, second: Covariance, observations: Observations) -> bool:
    """Whether two fits give nearly the same variance to the differences between some of the observations."""
    some = observations.take(thinned(observations.places, _COMPARED))
    matrices = (each.between(some.places, some.variable, some.places, some.variable) for each in (first, second))
    one, other = (np.add.outer(np.diag(each), np.diag(each)) - 2 * each for each in matrices)
    return bool(np.allclose(one, other, rtol=_SAME_FIT, atol=0))
