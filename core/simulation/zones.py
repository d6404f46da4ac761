"""Realisations of zones' means, and of their shares at or above thresholds.

A site's normal score is a·s + b·ε: s is shared with its neighbours, and ε is its own nugget. Across a zone ε
averages out, so it is integrated and not drawn. Given s, the site adds E g(a·s + b·ε) to the mean, where g is its
distribution's `at_score`, and Φ((a·s − g⁻¹(threshold)) / b) to the share.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse, special

from ..data.samples import Sites
from ..predictors.distribution import SCORES, Tabulated
from ..runtime.arrays import Array
from ..runtime.progress import checkpoint
from .kriging_errors import Draws
from .realisations import Simulator

MOMENTS = 3
"""The sums that give a centre of mass: of the values, and of their products with x and with y. None counts below 0."""
_NODES, _WEIGHTS = special.roots_hermitenorm(7)
_ROWS = 8
_SAMPLES_PER_DEGREE, _FEWEST_DEGREES = 10, 4


def variogram_doubt(samples: float, draws: int) -> Array:
    """(draws,) factors that turn normal errors into Student's t, with a degree of freedom for every ten samples.

    The variance of a zone's error rests on the variogram at a few lags, which is known far less well than the sill.
    Fitted to 100 samples, it scatters about as a χ² of 10 degrees.
    """
    degrees = max(samples / _SAMPLES_PER_DEGREE, _FEWEST_DEGREES)
    return np.asarray(np.sqrt(degrees / special.chdtri(degrees, (np.arange(draws) + 0.5) / draws)))


@dataclass(frozen=True, eq=False)
class ZonePoints:
    """Points of some zones: the zone of each, its share of that zone, and that zone's area in the plane."""

    sites: Sites
    zone: Array
    weight: Array
    area: Array

    def take(self, rows: Array) -> ZonePoints:
        return ZonePoints(self.sites.take(rows), self.zone[rows], self.weight[rows], self.area[rows])


@dataclass(frozen=True, eq=False)
class ZoneSums:
    """What some points add to their `zones`. The first axis holds the mean, then the share for each threshold."""

    zones: Array
    expected: Array
    """(1 + thresholds, zones): the expectations."""
    realised: Array
    """(1 + thresholds, zones, 2k): each draw of the errors, and its negative."""


@dataclass(frozen=True, eq=False)
class ZoneSimulator:
    simulator: Simulator
    thresholds: Sequence[float]
    draws: Draws
    zone_nuggets: Array
    """(k,) standard normal: what is left of the nugget in a zone."""
    doubt: Array
    """(k,) factors on the shared errors, and on the nugget's part in a share."""
    moments: bool = False
    """Whether the `MOMENTS` follow the shares."""

    def sums(self, points: ZonePoints) -> ZoneSums:
        errors, margins = self.simulator.errors, self.simulator.margins(points.sites)
        distribution = margins.distribution
        spread = np.sqrt(np.maximum(margins.variance, errors.nugget))
        # Samples cannot tell a nugget from a pattern finer than their spacing, which a tiny zone does not average out.
        kept = errors.nugget / (1 + points.area / (errors.survey.closest / 2) ** 2)
        own = np.maximum(np.sqrt(errors.nugget - kept) / spread, 1e-9)
        shared = (errors.shared(self.draws, margins.places, margins.drift) * self.doubt).T
        shared += np.outer(self.zone_nuggets, np.sqrt(kept))
        shared /= spread
        table = [_WEIGHTS @ distribution.at_score(score + np.outer(_NODES, own)) for score in SCORES]
        averaged = Tabulated(np.array(table) / _WEIGHTS.sum())
        limits = [distribution.score_of(each) for each in self.thresholds]
        zones, position = np.unique(points.zone, return_inverse=True)
        summing = sparse.csr_matrix((points.weight, (position, np.arange(len(position)))))
        levers = [summing, *(summing.multiply(each).tocsr() for each in margins.places.xy.T)] if self.moments else []

        def summed(values: Sequence[Array]) -> list[Array]:
            masses = np.maximum(values[0].T, 0) if levers else None
            return [*(summing @ each.T for each in values), *(lever @ masses for lever in levers)]

        realised = np.empty((1 + len(limits) + len(levers), len(zones), 2 * len(shared)))
        for start in range(0, len(shared), _ROWS):
            checkpoint()
            scores = np.concatenate([shared[start : start + _ROWS], -shared[start : start + _ROWS]])
            # A share also rests on how widely values scatter within the zone, which is no better known.
            doubt = self.doubt[start : start + _ROWS]
            scatter = np.outer(np.concatenate([doubt, 1 / doubt]), own)
            values = [averaged.at_score(scores), *(special.ndtr((scores - limit) / scatter) for limit in limits)]
            realised[:, :, 2 * start : 2 * (start + _ROWS)] = summed(values)
        expected = [distribution.mean, *(special.ndtr(-limit) for limit in limits)]
        return ZoneSums(zones, np.array(summed(expected)), realised)
