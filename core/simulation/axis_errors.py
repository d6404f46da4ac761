"""The errors of kriging over place and a third axis.

The spectrum of a product of correlations is the convolution of theirs. So each wave takes one frequency from every
factor of its structure, and travels with their sum.
"""

from __future__ import annotations

import functools
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from ..covariance.axis import AxisCovariance, Layering
from ..covariance.model import Structure
from ..geometry.axis import AxisPlaces
from ..geometry.places import Places
from ..runtime.arrays import Array, Floats
from ..solvers.axis_boxes import axis_solver
from ..solvers.axis_system import AxisSystem
from ..solvers.system import Solver, System
from .kriging_errors import LEAST_NUGGET, KrigingErrors, SurveyLengths
from .waves import RandomField, Waves, variance_above

_WAVES, _FEWEST_WAVES = 1536, 128
_LOG_EDGES = np.arange(-7, 9, 1 / 8)


@functools.lru_cache(maxsize=32)
def _bands(family: str, smoothness: float, dimensions: int) -> tuple[Floats, Floats]:
    """The variance in each band of frequency, and the chance of drawing from it, which favours the thin tail."""
    above = variance_above(Structure(family, 1.0, smoothness), np.exp(_LOG_EDGES[1:-1]), dimensions)
    variances = -np.diff(np.concatenate([[1], above, [0]]))
    return variances, (variances + np.sqrt(variances) / np.sqrt(variances).sum()) / 2


@dataclass(frozen=True, eq=False)
class AxisWaves(Waves):
    layering: Layering

    def _one(self, places: Places, variable: int) -> Array:
        return super()._one(Places(self.layering.coordinates(cast(AxisPlaces, places))), variable)


class AxisField(RandomField):
    def __init__(self, covariance: AxisCovariance, places: AxisPlaces) -> None:
        self._covariance, self.nugget = covariance, covariance.nugget
        self._centre = np.append(covariance.layering.coordinates(places).mean(axis=0), places.diagonal)
        self._scales = np.sqrt(np.diag(covariance.total))

    def draw(self, generator: np.random.Generator, count: int) -> Waves:
        turns, heights = [], []
        roots = np.sqrt(self._covariance.sills[:, 0, 0]) + 1e-150
        for (sill, structure), share in zip(self._covariance.parts, roots / roots.sum()):
            waves = max(int(share * _WAVES), _FEWEST_WAVES)
            frequencies, variance = np.zeros((len(self._centre) - 1, waves)), np.full(waves, sill / waves)
            for factor in structure.factors:
                shape, stretch = factor.shape, factor.widened(len(frequencies))
                variances, chances = _bands(shape.family, shape.smoothness, stretch.shape[1])
                levels, reached = (generator.permutation(waves) + generator.random(waves)) / waves, np.cumsum(chances)
                band = np.minimum(np.searchsorted(reached, levels), len(chances) - 1)
                directions = generator.standard_normal((stretch.shape[1], waves))
                directions *= np.exp(np.interp(levels, np.append(0, reached), _LOG_EDGES)) / np.linalg.norm(
                    directions, axis=0
                )
                frequencies += stretch @ directions
                variance *= variances[band] / np.maximum(chances[band], 1e-300)
            turns.append(np.vstack([frequencies * self._centre[-1] / (2 * np.pi), generator.random(waves)]))
            heights.append(np.sqrt(2 * variance)[:, None] / self._scales * generator.standard_normal((waves, count)))
        stacked = np.hstack(turns).astype(np.float32), np.vstack(heights)[None].astype(np.float32)
        return AxisWaves(self._centre, *stacked, self._scales, self._covariance.layering)


class AxisErrors(KrigingErrors):
    """`survey` and `detail` describe the sites on the map."""

    def __init__(self, solver: Solver) -> None:
        covariance, observations = cast(AxisCovariance, solver.covariance), solver.observations
        places = cast(AxisPlaces, observations.places)
        if covariance.nugget[0, 0] < LEAST_NUGGET * covariance.sill:
            covariance = replace(covariance, nugget=LEAST_NUGGET * covariance.total)
            solver = axis_solver(covariance, observations, len(places) if isinstance(solver, System) else 0)
        self.survey, self.solver, self.field = (
            SurveyLengths.of(places.flat_sites),
            solver,
            AxisField(covariance, places),
        )
        self._index_places()

    def observed_at(self, places: Places) -> Array:
        return self._places.rows_of(places)

    def around(self, places: Places, most: int) -> System:
        """One system of at most about `most` observations: those nearest to the places, on the map and in level."""
        solver, observations = self.solver, self.solver.observations
        if isinstance(solver, System):
            return solver
        own, wanted = cast(AxisPlaces, observations.places), cast(AxisPlaces, places)
        order = own.distinct()[0]
        gaps = wanted.flat_sites.nearest(own.flat_sites).distance[own.site_index[order]] / self.survey.spacing
        lags = np.abs(own.level[order] - np.clip(own.level[order], wanted.level.min(), wanted.level.max()))
        # Each site's samples take turns, from the nearest level outward, so that no site crowds out the others.
        site, shuffled = own.site_index[order], np.random.default_rng(0).random(len(order))
        turn = np.empty(len(order))
        turn[np.lexsort((shuffled, lags, site))] = np.arange(len(order)) - np.searchsorted(site, site)
        nearest = order[np.argsort((1 + gaps) * (3 + turn), kind="stable")[:most]]
        extremes = [observations.drift.argmin(axis=0), observations.drift.argmax(axis=0)]
        rows = np.unique(np.concatenate([nearest, *extremes]))
        return AxisSystem(cast(AxisCovariance, solver.covariance), observations.take(rows))
