"""Sample variograms: Matheron's estimator and the robust one of Cressie and Hawkins (1980)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Optional

import numpy as np

from ..geometry.partition import thinned
from ..geometry.places import Places
from ..runtime.arrays import Array
from ..runtime.progress import checkpoint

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


def usual_cutoff(places: Places) -> float:
    """A third of the bounding box's diagonal, as in gstat; all of it where that would leave too few pairs."""
    return places.diagonal / (3 if len(places) >= 30 else 1)


def sample_variogram(
    places: Places,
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
    cutoff = cutoff or usual_cutoff(places)
    bins = bins or int(np.clip(len(places) // 3, 5, 15))
    kept = thinned(places, MOST_SAMPLES)
    places, values, others = places.take(kept), values[kept], (values if others is None else others)[kept]
    sums = np.zeros((3, bins))
    for start in range(0, len(places), _ROWS_AT_ONCE):
        checkpoint()
        here, later = places.take(slice(start, start + _ROWS_AT_ONCE)), places.take(slice(start, None))
        distance = here.distances(later)
        wanted = np.triu(distance <= cutoff, 1)
        if direction is not None:
            wanted &= here.distances_along(later, direction) >= distance * np.cos(np.radians(22.5))
        first, second = (start + index for index in np.nonzero(wanted))
        product = (values[first] - values[second]) * (others[first] - others[second])
        distance = distance[wanted]
        bin_of = np.clip(np.ceil(distance / cutoff * bins).astype(int) - 1, 0, bins - 1)
        for total, weights in zip(sums, (None, distance, np.abs(product) ** 0.25 if robust else product)):
            total += np.bincount(bin_of, weights, bins)
    pairs, distances, products = sums[:, sums[0] > 0]
    squares = (products / pairs) ** 4 / (0.457 + 0.494 / pairs) if robust else products / pairs
    return SampleVariogram(distances / pairs, squares / 2, pairs.astype(int), direction)
