"""The joint bootstrap of sections 3.1 and 3.2 of the paper, for sites and small grids."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from ...covariance.model import SAME_SITE, Covariance
from ...geometry.partition import spatial_order
from ...geometry.places import Places
from ...runtime.arrays import Array, Values
from ...runtime.errors import InputError
from ...runtime.progress import checkpoint
from ...runtime.storage import stored
from ...solvers.factors import cholesky
from ...solvers.system import Solver
from ..distribution import Distribution

MOST_SITES = 2500
"""The limit on the samples, and on the sites: one matrix over both is factorised."""
_AT_ONCE = 500


@stored("bootstrap")
@dataclass(frozen=True, eq=False)
class Bootstrap:
    """Draws `count` replicates of the standardised error ε by resampling the `innovations`."""

    innovations: Array
    count: int
    seed: int

    def unconditional(self, covariance: Covariance, places: Places) -> Array:
        """(m, count): ε* = L·e*, where LL′ is the covariance of the sites."""
        _check_size(places)
        return self._joint(covariance, places.take(slice(0)), places)

    def kriging_errors(self, solver: Solver, places: Places) -> Array:
        """(m, count): ε* less its simple kriging from the samples, the bracket of equation (7)."""
        _check_size(places)
        samples = solver.observations.places
        at_samples, at_sites = np.split(self._joint(solver.covariance, samples, places), [len(samples)])
        return np.asarray(at_sites - solver.interpolate(at_samples, places, np.zeros((len(places), 0))))

    def _joint(self, covariance: Covariance, samples: Places, sites: Places) -> Array:
        """Replicates at the samples, then the sites. Places that coincide share one, in any row order."""
        places = samples.joined(sites)
        stretched = places.stretched(covariance.structures[0].metric)
        first = np.array([min(rows) for rows in stretched.within(stretched, SAME_SITE)])
        distinct = np.unique(first)
        distinct = distinct[spatial_order(places.take(distinct))]
        distinct = distinct[np.argsort(distinct >= len(samples), kind="stable")]
        matrix = covariance.between(places.take(distinct), np.zeros(len(distinct), int), places.take(distinct))
        checkpoint()
        factor, generator = cholesky(matrix), np.random.default_rng(self.seed)
        result = np.empty((len(places), self.count))
        for part in np.array_split(result, -(-self.count // _AT_ONCE), axis=1):
            checkpoint()
            part[distinct] = factor @ generator.choice(self.innovations, (len(distinct), part.shape[1]))
        return np.asarray(result[first])


def _check_size(places: Places) -> None:
    if len(places) > MOST_SITES:
        raise InputError(
            f"The joint bootstrap takes at most {MOST_SITES:,} sites or cells, and at least {len(places):,} were asked "
            "for. Choose larger cells, or leave the bootstrap replicates at 0, which gives nearly the same risk."
        )


@dataclass(frozen=True, eq=False)
class Replicates(Distribution):
    """The (count, m) `values` as a distribution. The risk is the share that reach the threshold, equation (8)."""

    values: Array

    @cached_property
    def _sorted(self) -> Array:
        return np.sort(self.values, axis=0)

    def at_score(self, score: Values) -> Array:
        count, sites = self.values.shape
        rank = np.minimum((special.ndtr(score) * count).astype(int), count - 1)
        return np.asarray(self._sorted[rank, np.arange(sites)])

    def score_of(self, value: Values) -> Array:
        # The slack lets a sample that equals the threshold reach it after rounding.
        return np.asarray(special.ndtri((self.values < value - 1e-12 * np.abs(value)).mean(axis=0)))

    @cached_property
    def _moments(self) -> tuple[Array, Array]:
        return self.values.mean(axis=0), self.values.var(axis=0)
