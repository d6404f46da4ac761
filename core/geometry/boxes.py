"""Boxes that divide many samples over the map and a third axis, and the samples that each box should see."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Optional

import numpy as np

from ..runtime.arrays import Floats, Indices
from .axis import AxisPlaces

_LEVELS_IN_A_BOX = 6
_RAMP = 0.75
"""In spacings of the sites: how far a box reaches past a cut on the map."""
_RAMP_IN_GAPS = 0.4
"""And further by this share of a place's distance from the nearest site, since boxes differ most in the gaps."""


@dataclass(frozen=True, eq=False)
class Box:
    """Holds the samples `rows`. It serves x, y and levels from `low` to `high`, through its `halves` if it has any."""

    rows: Indices
    low: Floats
    high: Floats
    halves: Optional[tuple[Box, Box]] = None
    dimension: int = 0

    def leaves(self) -> list[Box]:
        return [leaf for half in self.halves for leaf in half.leaves()] if self.halves else [self]

    def shares(self, points: Floats, rows: Indices, weights: Floats) -> Iterator[tuple[Box, Indices, Floats]]:
        """For each leaf, those `rows` of the points that it serves, and its weights. They add up to 1.

        `points` is (m, 4): x, y, the level, and how much further the ramps on the map reach there.
        """
        if not len(rows):
            return
        if self.halves is None:
            yield self, rows, weights
            return
        lower, upper = self.halves
        start, end = upper.low[self.dimension], lower.high[self.dimension]
        position, further = points[rows, self.dimension] - start, points[rows, 3]
        share = (
            np.clip((position + further) / (end - start + 2 * further), 0, 1) if end > start else 1.0 * (position > 0)
        )
        share = share * share * (3 - 2 * share)
        for half, own in ((lower, 1 - share), (upper, share)):
            yield from half.shares(points, rows[own > 0], (weights * own)[own > 0])


class Boxes:
    """Halves the samples until no box has more than `most`: along the axis while sites have many, then on the map."""

    def __init__(self, places: AxisPlaces, most: int) -> None:
        self._places, self._most = places, most
        self._points = np.column_stack([places.xy, places.level])
        self._order = places.distinct()[0]
        self.root = self._box(self._order, np.full(3, -np.inf), np.full(3, np.inf))

    def _box(self, rows: Indices, low: Floats, high: Floats) -> Box:
        if len(rows) <= self._most:
            return Box(rows, low, high)
        sites = self._places.take(rows).flat_sites
        by_level = len(sites) == 1 or len(rows) > _LEVELS_IN_A_BOX * len(sites)
        dimension = 2 if by_level else int(np.ptp(sites.xy, axis=0).argmax())
        positions = self._points[rows, dimension]
        distinct, counts = np.unique(positions, return_counts=True)
        last = int(np.abs(np.cumsum(counts)[:-1] - len(rows) / 2).argmin())
        cut, ramp = (distinct[last] + distinct[last + 1]) / 2, 0.0 if by_level else _RAMP * sites.spacing()
        here, below = np.arange(3) == dimension, positions <= distinct[last]
        lower = self._box(rows[below], low, np.where(here, cut + ramp, high))
        upper = self._box(rows[~below], np.where(here, cut - ramp, low), high)
        return Box(rows, low, high, (lower, upper), dimension)

    def shares(self, places: AxisPlaces) -> Iterator[tuple[Box, Indices, Floats]]:
        """For each box that serves some of the places: their rows, and its weight at each."""
        gaps = self._places.flat_sites.nearest(places.flat_sites).distance[places.site_index]
        points = np.column_stack([places.xy, places.level, _RAMP_IN_GAPS * gaps])
        return self.root.shares(points, np.arange(len(places)), np.ones(len(places)))

    @cached_property
    def _reach(self) -> Floats:
        """How wide an area each site stands for: a few stand for much, so that a box also sees what is far off."""
        sites = self._places.flat_sites
        reach = sites.nearest(sites, [min(5, len(sites))]).distance[:, 0]
        order, count = np.random.default_rng(0).permutation(len(sites)), 2
        while 8 * count < len(sites):
            coarse = sites.take(order[:count])
            reach[order[:count]] = np.maximum(reach[order[:count]], coarse.nearest(coarse, [2]).distance[:, 0] / 2)
            count *= 2
        return np.maximum(reach, 1e-100)

    def seen_from(self, box: Box, count: int) -> Indices:
        """The box's own rows, then others up to `count`: all that are near, and ever fewer further off."""
        xy, site, level = self._places.flat_sites.xy, self._places.site_index[self._order], self._points[self._order, 2]
        gap = np.hypot(*np.maximum(np.maximum(box.low[:2] - xy, xy - box.high[:2]), 0).T) / self._reach
        # A site's samples outside the box's levels count 1, 2, 3… outward, and those at 1, 2, 4, 8… come first.
        before, after = level < box.low[2], level > box.high[2]
        rank = np.arange(len(site)) - np.searchsorted(site, site)
        steps = before * (np.bincount(site, before)[site] - rank) + after * (rank + 1 - np.bincount(site, ~after)[site])
        sparse = (steps.astype(int) & (steps.astype(int) - 1)) == 0
        cost = (1 + gap[site]) * (1 + np.where(sparse, np.log2(np.maximum(2 * steps, 1)), 1 + steps) / 2)
        cost[np.isin(self._order, box.rows)] = 0
        return np.concatenate([box.rows, self._order[np.argsort(cost, kind="stable")[len(box.rows) : count]]])
