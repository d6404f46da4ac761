"""Kriging that resists outliers, yet keeps them on the map.

A sample far from what its neighbours predict gets noise of its own, as in Huber's (1964) estimator, so that
it does not sway the map at large. What is filtered out comes back as a spot around it, which reaches no
other sample.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Optional

import numpy as np
from scipy import special

from ...covariance.families import spherical
from ...data.samples import BELOW, Samples
from ...geometry.places import Places
from ...runtime.arrays import Array
from ...solvers.neighbourhood import solver_for
from ...solvers.system import Estimate, Observations, Solver

_OUTLYING = 2.0
"""Standard deviations from the leave-one-out prediction."""
_EXTREME = 6.0
_FEWEST_TO_JUDGE = 20
_SPOTS_AT_A_SITE = 3
_MOST_IN_A_GAP = 5


def hot_spots(samples: Samples) -> Array:
    """The positions of values far above all the rest, highest first. Mere skew does not make one.

    Either a few stand beyond a gap, three times as far from the median as the next; or a value lies further
    out than a lognormal through the median and the 90% quantile would reach in a survey of this size.
    """
    values = samples.values
    measured = samples.censoring != BELOW
    low, median, high = np.quantile(values, [0.25, 0.5, 0.75])
    top = np.sort(values)[::-1][: min(_MOST_IN_A_GAP, max(1, len(values) // 20)) + 1] - median
    gaps = np.flatnonzero((top[:-1] > 3 * top[1:]) & (top[:-1] > 6 * (high - low or abs(median))))
    hot = values - median >= top[gaps[-1]] if len(gaps) else np.zeros(len(values), bool)
    shifted = values - min(values.min(), 0)
    positive = shifted[measured & (shifted > 0)]
    if len(positive) >= 20:
        middle, upper = np.log(np.quantile(positive, [0.5, 0.9]))
        reach = (2.5 - special.ndtri(1 / len(positive))) / special.ndtri(0.9)
        if upper > middle:
            hot |= np.log(np.maximum(shifted, positive.min())) > middle + reach * (upper - middle)
    rows = np.flatnonzero(hot & measured)
    return np.asarray(rows[np.argsort(-values[rows], kind="stable")])


def extreme_rows(solver: Solver, rows: Array) -> Array:
    """Those of these observations whose error no tail of the others' errors explains."""
    if len(rows) < _FEWEST_TO_JUDGE:
        return rows[:0]
    left_out = solver.leave_one_out(rows, whole_site=True)
    errors = np.abs(solver.observations.values[rows] - left_out.mean) / np.sqrt(np.maximum(left_out.variance, 1e-300))
    # Nine in ten normal errors lie within 1.645 standard deviations.
    return np.asarray(rows[errors > _EXTREME * np.quantile(errors, 0.9) / 1.645])


def resisting(solver: Solver, rows: Array, neighbours: Optional[int]) -> Optional[Observations]:
    """With noise on those of these rows that are outlying; None where none is.

    The second pass clears the neighbours that an outlier made look odd.
    """
    plain = solver.observations
    noisy = _with_noise(plain, rows, solver) if len(rows) else None
    return noisy and _with_noise(plain, rows, solver_for(solver.covariance, noisy, neighbours))


def _with_noise(plain: Observations, rows: Array, solver: Solver) -> Optional[Observations]:
    left_out, noise = solver.leave_one_out(rows, whole_site=True), plain.noise.copy()
    noise[rows] = np.maximum(((plain.values[rows] - left_out.mean) / _OUTLYING) ** 2 - left_out.variance, 0)
    return replace(plain, noise=noise) if noise[rows].any() else None


class Spots:
    """Local peaks: the samples `rows` of `places` lie `excess` above the kriged surface."""

    def __init__(self, places: Places, rows: Array, excess: Array) -> None:
        gaps = places.nearest(places, 2)[0][:, 1]
        self._places, self._excess, self._radius = places.take(rows), excess, np.minimum(gaps[rows], np.median(gaps))

    def added(self, kriged: Estimate, places: Places) -> Estimate:
        (mean, variance), count = kriged, len(self._places)
        ranks = list(range(1, min(_SPOTS_AT_A_SITE, count) + 1))
        distances, spots = self._places.nearest(places, ranks, within=self._radius.max())
        for distance, spot in zip(distances.T, spots.T):
            near = np.flatnonzero(spot < count)
            share, excess = spherical(distance[near] / self._radius[spot[near]], 0), self._excess[spot[near]]
            mean[near] += share * excess
            variance[near] = (share < 1) * (variance[near] + share * (1 - share) * excess**2 / 2)
        return Estimate(mean, variance)
