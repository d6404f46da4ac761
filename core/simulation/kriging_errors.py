"""The errors of kriging at many sites together: draws of them, and their covariance.

A field u with the model's covariance, less the kriging of its own values at the observations, has the joint
distribution of the kriging errors (Journel and Huijbregts, 1978; Chilès and Delfiner, 2012, section 7.3).
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..covariance.model import SAME_SITE, Covariance
from ..fitting.sample_variogram import DIRECTIONS
from ..geometry.partition import spatial_order, thinned
from ..geometry.places import Places
from ..runtime.arrays import Array
from ..runtime.progress import checkpoint
from ..solvers.neighbourhood import solver_for
from ..solvers.system import Solver, System
from .waves import RandomField, Waves, matrix_root

BATCH = 32
"""Draws come in batches that share their waves, so none depends on how many are asked for."""
LEAST_NUGGET = 1e-6
_CHUNK = 256


@dataclass(frozen=True)
class SurveyLengths:
    """The lengths that describe a layout of samples."""

    size: float
    spacing: float
    """The side of the square that a typical sample has to itself."""
    closest: float
    """One sample in ten has a neighbour nearer than this."""

    @classmethod
    def of(cls, places: Places) -> SurveyLengths:
        rank = min(4, len(places) - 1)
        distances = places.nearest(places.take(thinned(places, 2000)), rank + 1)[0]
        spacing = float(np.median(distances[:, -1])) * math.sqrt(math.pi / rank)
        return cls(places.diagonal, spacing, float(np.quantile(distances[:, 1], 0.1)))


@dataclass(frozen=True, eq=False)
class Draws:
    """k fields; their (n, k) values at the observations, less their (q, k) trends; and the target's nugget there."""

    waves: tuple[Waves, ...]
    residuals: Array
    trends: Array
    nuggets: Array


class KrigingErrors:
    def __init__(self, solver: Solver) -> None:
        observations = solver.observations
        target = observations.places.take(observations.variable == 0)
        self.survey = SurveyLengths.of(target)
        self.solver = _steadied(solver, self.survey)
        self.field = RandomField(self.solver.covariance, target.centre, self.survey.size, self.survey.spacing)
        self._index_places()
        self._metric = self.solver.covariance.structures[0].metric
        self._stretched = self._places.stretched(self._metric)

    def _index_places(self) -> None:
        observations = self.solver.observations
        first, site = observations.places.distinct()
        self._site, self._places = site, observations.places.take(first)
        self._least_squares = np.linalg.pinv(observations.drift) if observations.drift.size else observations.drift.T

    @property
    def nugget(self) -> float:
        """The variance of the part of an error that no other site shares."""
        return float(self.field.nugget[0, 0])

    @cached_property
    def detail(self) -> float:
        """The distance over which errors change: the samples' spacing, or a range that is shorter."""
        covariance = self.solver.covariance
        lengths = np.geomspace(1e-3, 1, 40) * self.survey.spacing
        rise = np.max([covariance.semivariance(lengths, each) for each in DIRECTIONS], axis=0)
        far = rise - covariance.nugget[0, 0] > 0.6 * covariance.sills[:, 0, 0].sum() + 1e-3 * covariance.sill
        return float(lengths[far].min(initial=self.survey.spacing))

    def draw(self, seed: int, batches: Sequence[int]) -> Draws:
        observations = self.solver.observations
        waves, values, nuggets = [], [], []
        for batch in batches:
            random = np.random.default_rng([seed, batch])
            waves.append(self.field.draw(random, BATCH))
            normal = random.standard_normal((len(self.field.nugget), len(self._places), BATCH))
            nugget = np.tensordot(matrix_root(self.field.nugget), normal, 1)
            noise = np.sqrt(observations.noise)[:, None] * random.standard_normal((len(observations), BATCH))
            smooth = waves[-1].at(observations.places, observations.variable)
            values.append(smooth + nugget[observations.variable, self._site] + noise)
            nuggets.append(nugget[0])
        observed = np.hstack(values)
        # A neighbourhood takes the trend as given, so its error is drawn here. One system would remove it anyway.
        trends = self._least_squares @ observed
        return Draws(tuple(waves), observed - observations.drift @ trends, trends, np.hstack(nuggets))

    def shared(self, draws: Draws, places: Places, drift: Array) -> Array:
        """(m, k) errors, without each site's own nugget."""
        errors = np.hstack([waves.at(places) for waves in draws.waves])
        errors -= self.solver.interpolate(draws.residuals, places, drift)
        errors -= drift @ draws.trends
        return errors

    def observed_at(self, places: Places) -> Array:
        """For each site, its row in `Draws.nuggets`; −1 where nothing was observed."""
        distance, row = self._stretched.nearest(places.stretched(self._metric), within=SAME_SITE)
        return np.where(np.isfinite(distance), row, -1)

    def around(self, places: Places, most: int) -> System:
        """One system of at most about `most` observations: those nearest to the sites."""
        solver, observations = self.solver, self.solver.observations
        if isinstance(solver, System):
            return solver
        order = spatial_order(observations.places)
        nearest = order[np.argsort(places.nearest(observations.places.take(order))[0], kind="stable")[:most]]
        extremes = [observations.drift.argmin(axis=0), observations.drift.argmax(axis=0)]
        return System(solver.covariance, observations.take(np.unique(np.concatenate([nearest, *extremes]))))


@dataclass(frozen=True, eq=False)
class ErrorCovariance:
    """The covariance of the errors at some sites, without their nuggets. In the terms of `system`:

    Cov(e_a, e_b) = C(a, b) − c_a′K⁻¹c_b + u_a′(F′K⁻¹F)⁻¹u_b
    """

    smooth: Covariance
    places: Places
    white: Array
    unmet: Array

    @classmethod
    def at(cls, system: System, places: Places, drift: Array) -> ErrorCovariance:
        smooth, observations = replace(system.covariance, nugget=0 * system.covariance.nugget), system.observations
        white = np.empty((len(observations), len(places)))
        for chunk in np.array_split(np.arange(len(places)), math.ceil(len(places) / _CHUNK)):
            checkpoint()
            white[:, chunk] = system.whitener @ smooth.between(
                observations.places, observations.variable, places.take(chunk)
            )
        return cls(smooth, places, white, system.trend.root @ (drift.T - system.white_drift.T @ white))

    @property
    def variance(self) -> Array:
        explained = np.einsum("ij,ij->j", self.white, self.white)
        return np.asarray(np.maximum(self.smooth.sill - explained + (self.unmet**2).sum(axis=0), 0))

    def with_all(self, rows: Array) -> Array:
        """The (rows, m) covariances of some sites' errors with all sites' errors."""
        result = np.empty((len(rows), len(self.places)))
        for start in range(0, len(rows), _CHUNK):
            checkpoint()
            chunk = rows[start : start + _CHUNK]
            prior = self.smooth.between(self.places.take(chunk), np.zeros(len(chunk), int), self.places)
            change = self.unmet[:, chunk].T @ self.unmet - self.white[:, chunk].T @ self.white
            result[start : start + _CHUNK] = prior + change
        return result


def _steadied(solver: Solver, survey: SurveyLengths) -> Solver:
    """With a trace of nugget where there is none: the huge weights of a smooth model would magnify rounding."""
    covariance, observations = solver.covariance, solver.observations
    lags, directions = np.full(2, survey.size), np.array([0, 90])
    rises = np.array(
        [covariance.semivariance(lags, directions, each, each).max() for each in range(len(covariance.nugget))]
    )
    least = LEAST_NUGGET * (rises + 1e-4 * np.diag(covariance.total))
    if np.linalg.eigvalsh(covariance.nugget / np.sqrt(np.outer(least, least)))[0] >= 1:
        return solver
    steady = replace(covariance, nugget=covariance.nugget + np.diag(least))
    return solver_for(steady, observations, 0 if isinstance(solver, System) else None)
