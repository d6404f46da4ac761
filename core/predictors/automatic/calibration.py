"""A candidate whose uncertainty is taken from its own leave-one-out errors, and not from its theory alone."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, cast

import numpy as np

from ...data.samples import Sites
from ...geometry.partition import spatial_order
from ...geometry.places import Places
from ...runtime.arrays import Array
from ...runtime.storage import stored
from ...solvers.censoring import Censoring
from ...solvers.system import Estimate
from ..base import FittedModel
from ..distribution import ErrorShape, LocationScale
from .candidates import Candidate

_NEIGHBOURS = 16
_PRIOR_NEIGHBOURS = 6.0
"""The local variance is drawn toward the survey's as if by this many more neighbours."""
_PRIOR_ERRORS = 40.0
_LARGEST_ERROR = 6.0
_FITTED_PARAMETERS = 3.0
"""Fitted parameters are uncertain, and flatter leave-one-out errors: spreads grow by this over the count."""


class Nearby(NamedTuple):
    """(m, k): each site's nearest samples, and weights that fall smoothly to 0 at the next nearest."""

    rows: Array
    weights: Array
    gap: Array
    """(m): the distance to the nearest."""

    def take(self, sites: Array) -> Nearby:
        return Nearby(*(part[sites] for part in self))


@dataclass(frozen=True, eq=False)
class Surroundings:
    places: Places

    def of(self, sites: Places, skip: int = 0) -> Nearby:
        distance, rows = self.places.nearest(sites, min(_NEIGHBOURS + 1 + skip, len(self.places)))
        return Nearby(rows[:, skip:-1], 1 - (distance[:, skip:-1] / distance[:, -1:]) ** 2, distance[:, skip])

    @cached_property
    def of_samples(self) -> Nearby:
        """Each sample's neighbours, without the sample itself."""
        return self.of(self.places, skip=1)


@stored("member")
@dataclass(frozen=True, eq=False)
class Member:
    """Its model predicts `LocationScale` distributions. `squares` are the samples' squared errors, of mean 1."""

    name: str
    model: FittedModel
    shape: ErrorShape
    squares: Array
    crps: float = 0.0
    weight: float = 0.0

    @classmethod
    def calibrated(cls, candidate: Candidate, forecast: LocationScale, nearby: Nearby, seed: int) -> Member:
        """From the leave-one-out distributions of all samples."""
        errors = np.clip(_errors(candidate.model, forecast, seed), -_LARGEST_ERROR, _LARGEST_ERROR)
        squares = np.ones(len(errors)) if candidate.flat else errors**2 / max(np.mean(errors**2), 1e-12)
        shape = ErrorShape.of(errors / local_scale(squares, nearby), _PRIOR_ERRORS)
        return cls(candidate.name, candidate.model, shape, squares)

    def adjusted(self, plain: LocationScale, nearby: Nearby) -> LocationScale:
        scale = local_scale(self.squares, nearby)
        return replace(
            plain, spread=plain.spread * scale * (1 + _FITTED_PARAMETERS / len(self.squares)), shape=self.shape
        )

    def predict(self, sites: Sites, nearby: Nearby) -> LocationScale:
        plain = cast(LocationScale, self.model.predict(sites))
        return self.adjusted(plain, nearby)


def left_out(model: FittedModel, rows: Array, whole_site: bool) -> LocationScale:
    return cast(LocationScale, model.leave_one_out(rows, whole_site))


def local_scale(squares: Array, nearby: Nearby) -> Array:
    """The root of the mean square among each site's neighbours, drawn toward 1."""
    local = np.einsum("ij,ij->i", nearby.weights, squares[nearby.rows])
    return np.asarray(np.sqrt((local + _PRIOR_NEIGHBOURS) / (nearby.weights.sum(axis=1) + _PRIOR_NEIGHBOURS)))


def _errors(model: FittedModel, forecast: LocationScale, seed: int) -> Array:
    """Standardised. A censored sample's is drawn from beyond its limit."""
    samples, spread = model.samples, np.maximum(forecast.spread, 1e-6 * forecast.spread.max())
    errors = (forecast.transform.forward(samples.values) - forecast.centre) / spread
    rows = np.flatnonzero(~samples.detected)
    if len(rows):
        rows = rows[spatial_order(samples.places.take(rows))]
        evenly = (np.random.default_rng(seed).permutation(len(rows)) + 0.5) / len(rows)
        standard = Estimate(np.zeros(len(rows)), np.ones(len(rows)))
        errors[rows] = Censoring(rows, errors[rows], samples.censoring[rows]).drawn(standard, evenly)
    return np.asarray(errors)
