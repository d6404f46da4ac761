"""The blocks of a composite likelihood over place and a third axis: few and small, yet they see every kind of lag."""

from __future__ import annotations

import numpy as np

from ..geometry.axis import AxisPlaces
from ..runtime.arrays import Indices

EXACT_UP_TO = 600
_BLOCK, _FEWEST_BLOCKS, _MOST_BLOCKS = 220, 4, 8
_KINDS = ((80, False), (12, False), (80, True), (35, False))
"""The fewest sites in a block, and whether they are spread over the survey."""


def likelihood_blocks(places: AxisPlaces, wide: bool = False) -> list[Indices]:
    """The rows of each block, whatever their order in the table. Few samples are one block.

    A block lies about a sample that no block has yet. Of each of its sites it takes the samples nearest to that
    level, and some at random. `wide` blocks all have many sites. They suit a covariance with too few parts to
    describe both a site's own samples and the map, since the close lags within a site would rule its fit.
    """
    order = places.distinct()[0]
    if len(places) <= EXACT_UP_TO:
        return [order]
    generator, sites = np.random.default_rng(0), places.flat_sites
    site, level = places.site_index[order], places.level[order]
    starts, sizes = np.searchsorted(site, np.arange(len(sites))), np.bincount(site)
    uses, blocks = generator.random(len(order)), []
    for index in range(int(np.clip(1.5 * len(places) / _BLOCK, _FEWEST_BLOCKS, _MOST_BLOCKS))):
        centre, (fewest, spread) = int(uses.argmin()), _KINDS[index * (1 + wide) % len(_KINDS)]
        near = np.argsort(sites.paired_distances(sites.take([site[centre]])), kind="stable")
        near = near[:: max(1, len(sites) // (fewest * int(generator.choice([1, 4])))) if spread else 1]
        each = -(-_BLOCK // min(fewest, len(near)))
        chosen = []
        for own in near[: np.searchsorted(np.cumsum(np.minimum(sizes[near], each)), _BLOCK) + 1]:
            rows = starts[own] + np.arange(sizes[own])
            rows = rows[np.argsort(np.abs(level[rows] - level[centre]), kind="stable")]
            generator.shuffle(rows[each - each // 3 :])
            chosen.append(rows[:each])
        blocks.append(np.sort(np.concatenate(chosen)))
        uses[blocks[-1]] += 1
    return [order[rows] for rows in blocks]
