"""Sample variograms: Matheron's estimator and the robust one of Cressie and Hawkins (1980)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Optional

import numpy as np

from ..runtime.arrays import Array
from ..runtime.progress import checkpoint
from .partition import thinned

DIRECTIONS = (0.0, 45.0, 90.0, 135.0)
MOST_SAMPLES = 3000
"""Pairs grow as n², so larger surveys are thinned at random to this many samples."""
_ROWS_AT_ONCE = 250


@dataclass(frozen=True, eq=False)
class SampleVariogram:
    """The bins that hold a pair. `direction` is in degrees clockwise from north; None for all."""

    distance: Array
    semivariance: Array
    pairs: Array
    direction: Optional[float] = None


def lags_along(distance: Array, direction: float) -> Array:
    return np.outer(distance, [np.sin(np.radians(direction)), np.cos(np.radians(direction))])


def usual_cutoff(xy: Array) -> float:
    """A third of the bounding box's diagonal, as in gstat; all of it where that would leave too few pairs."""
    return float(np.hypot(*np.ptp(xy, axis=0))) / (3 if len(xy) >= 30 else 1)


def sample_variogram(
    xy: Array,
    values: Array,
    *,
    others: Optional[Array] = None,
    robust: bool = False,
    direction: Optional[float] = None,
    cutoff: Optional[float] = None,
    bins: Optional[int] = None,
) -> SampleVariogram:
    """γ(h) = mean(Δz²)/2, or robustly mean(|Δz|^½)⁴ / (0.457 + 0.494/N) / 2.

    With `others`, a second variable at the same sites, it is the cross variogram mean(Δz·Δw)/2.
    A direction takes the pairs within 22.5° of it.
    """
    cutoff = cutoff or usual_cutoff(xy)
    bins = bins or int(np.clip(len(xy) // 3, 5, 15))
    kept = thinned(xy, MOST_SAMPLES)
    xy, values, others = xy[kept], values[kept], (values if others is None else others)[kept]
    sums = np.zeros((3, bins))
    for start in range(0, len(xy), _ROWS_AT_ONCE):
        checkpoint()
        rows = slice(start, start + _ROWS_AT_ONCE)
        dx, dy = (xy[rows, axis, None] - xy[start:, axis] for axis in (0, 1))
        distance = np.sqrt(dx * dx + dy * dy)
        wanted = np.triu(distance <= cutoff, 1)
        if direction is not None:
            east, north = lags_along(np.ones(1), direction)[0]
            wanted &= np.abs(dx * east + dy * north) >= distance * np.cos(np.radians(22.5))
        first, second = (start + index for index in np.nonzero(wanted))
        product = (values[first] - values[second]) * (others[first] - others[second])
        distance = distance[wanted]
        bin_of = np.clip(np.ceil(distance / cutoff * bins).astype(int) - 1, 0, bins - 1)
        for total, weights in zip(sums, (None, distance, np.abs(product) ** 0.25 if robust else product)):
            total += np.bincount(bin_of, weights, bins)
    pairs, distances, products = sums[:, sums[0] > 0]
    squares = (products / pairs) ** 4 / (0.457 + 0.494 / pairs) if robust else products / pairs
    return SampleVariogram(distances / pairs, squares / 2, pairs.astype(int), direction)
