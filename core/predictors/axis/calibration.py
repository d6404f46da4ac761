"""Uncertainty taken from a model's own errors: on hidden sites for the map, and on hidden results at the sites."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np
from scipy import special

from ...covariance.families import spherical
from ...data.samples import Samples
from ...geometry.axis import AxisPlaces
from ...runtime.arrays import Array, Floats, Indices
from ...runtime.storage import stored
from ...solvers.censoring import Censoring
from ...solvers.system import Estimate
from ..automatic.calibration import Surroundings, local_scale
from ..distribution import ErrorShape
from ..transforms import Transform

_LARGEST_ERROR = 6.0
_PRIOR_SITES, _PRIOR_RESULTS = 15.0, 8.0
"""Errors are drawn toward the model's as if by so many more sites; and a site's toward all, by so many results."""
_REACH = 0.3
"""In spacings of the sites: how far from a site its own errors count."""
_NINETY = float(special.ndtri(0.95))


@stored("axis-calibration")
@dataclass(frozen=True, eq=False)
class AxisCalibration:
    """For each sample, its squared standardised error with its site hidden, and with only itself hidden.

    Each set has a mean of 1. The `shape` is that of the first set; the second is `at_sites` times as wide.
    """

    places: AxisPlaces
    site_squares: Array
    result_squares: Array
    shape: ErrorShape
    at_sites: float

    @classmethod
    def of(
        cls, samples: Samples, transform: Transform, sites: Estimate, results: Estimate, parameters: float, seed: int
    ) -> AxisCalibration:
        """From the forecasts of all samples on the transformed scale, with `sites` hidden and with `results` hidden.

        Fitted `parameters` flatter those forecasts, so spreads grow by their count over that of the sites or results.
        """
        places, rows = cast(AxisPlaces, samples.places), np.arange(len(samples))
        far, near = (_errors(samples, transform, each, seed) for each in (sites, results))
        squares = (each**2 / max(float(np.mean(each**2)), 1e-12) for each in (far, near))
        plain = cls(places, next(squares), next(squares), ErrorShape(np.zeros(0)), 1.0)
        far, near = far / plain.left_out_scale(rows, True), near / plain.left_out_scale(rows, False)
        site_count = len(places.flat_sites)
        shape = ErrorShape.of(far, _PRIOR_SITES * len(far) / site_count)
        share = len(near) / (len(near) + 3 * _PRIOR_RESULTS)
        width = share * np.ptp(np.quantile(near, [0.05, 0.95])) + (1 - share) * 2 * _NINETY
        at_sites = width / np.ptp(shape.at(np.array([-_NINETY, _NINETY]))) * (1 + parameters / len(near))
        inflation = 1 + parameters / site_count
        return cls(
            places, plain.site_squares, plain.result_squares, ErrorShape(shape.errors * inflation), at_sites / inflation
        )

    @cached_property
    def _surroundings(self) -> Surroundings:
        return Surroundings(self.places.flat_sites)

    @cached_property
    def _counts(self) -> Indices:
        return np.bincount(self.places.site_index)

    @cached_property
    def _by_site(self) -> Floats:
        """(2, sites): the mean of each site's `site_squares`, and the sum of its `result_squares`."""
        site = self.places.site_index
        return np.array([np.bincount(site, self.site_squares) / self._counts, np.bincount(site, self.result_squares)])

    def scale(self, places: AxisPlaces) -> Floats:
        """The factor on the kriging standard deviation at each place."""
        nearby = self._surroundings.of(places.flat_sites)
        on_map, nearest = local_scale(self._by_site[0], nearby), nearby.rows[:, 0]
        own = np.sqrt((self._by_site[1, nearest] + _PRIOR_RESULTS) / (self._counts[nearest] + _PRIOR_RESULTS))
        share = spherical(nearby.gap / (_REACH * self._spacing), 0)
        return np.asarray(on_map + share * (self.at_sites * own - on_map))[places.site_index]

    @cached_property
    def _spacing(self) -> float:
        return self.places.spacing()

    def left_out_scale(self, rows: Indices, whole_site: bool) -> Floats:
        """`scale` at some samples, without the errors of what is hidden."""
        site = self.places.site_index[rows]
        if whole_site:
            return local_scale(self._by_site[0], self._surroundings.of_samples)[site]
        others = self._by_site[1, site] - self.result_squares[rows]
        return np.asarray(
            self.at_sites * np.sqrt((others + _PRIOR_RESULTS) / (self._counts[site] - 1 + _PRIOR_RESULTS))
        )


def _errors(samples: Samples, transform: Transform, forecast: Estimate, seed: int) -> Floats:
    """Standardised. A censored sample's is drawn from beyond its limit."""
    spread = np.sqrt(np.maximum(forecast.variance, 1e-12 * forecast.variance.max()))
    errors, order = (transform.forward(samples.values) - forecast.mean) / spread, samples.places.distinct()[0]
    rows = order[~samples.detected[order]]
    evenly = (np.random.default_rng(seed).permutation(len(rows)) + 0.5) / max(len(rows), 1)
    standard = Estimate(np.zeros(len(rows)), np.ones(len(rows)))
    errors[rows] = Censoring(rows, errors[rows], samples.censoring[rows]).drawn(standard, evenly)
    return np.asarray(np.clip(errors, -_LARGEST_ERROR, _LARGEST_ERROR))
