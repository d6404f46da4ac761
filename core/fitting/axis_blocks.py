"""The blocks of a composite likelihood over place and a third axis: few and small, yet they see every kind of lag."""

from __future__ import annotations

import numpy as np

from ..geometry.axis import AxisPlaces
from ..runtime.arrays import Indices

EXACT_UP_TO = 600
_BLOCK, _FEWEST_BLOCKS, _MOST_BLOCKS = 250, 4, 12
_KINDS = ((10, 1), (60, 1), (25, 1), (60, 8))
"""The fewest sites in a block, and one in how many of the nearest sites it takes."""


def likelihood_blocks(places: AxisPlaces) -> list[Indices]:
    """The rows of each block, whatever their order in the table. Few samples are one block.

    A block lies about a sample that no block has yet. Of each of its sites it takes the samples nearest to that
    level, and some at random.
    """
    order = places.distinct()[0]
    if len(places) <= EXACT_UP_TO:
        return [order]
    generator, sites = np.random.default_rng(0), places.flat_sites
    site, level = places.site_index[order], places.level[order]
    starts, sizes = np.searchsorted(site, np.arange(len(sites))), np.bincount(site)
    uses, blocks = generator.random(len(order)), []
    for index in range(int(np.clip(1.5 * len(places) / _BLOCK, _FEWEST_BLOCKS, _MOST_BLOCKS))):
        centre, (fewest, step) = int(uses.argmin()), _KINDS[index % len(_KINDS)]
        near = np.argsort(sites.paired_distances(sites.take([site[centre]])), kind="stable")
        near = near[:: max(1, min(step * max(1, len(sites) // 1000) if step > 1 else 1, len(sites) // fewest))]
        each = max(_BLOCK // min(fewest, len(near)), 1)
        chosen = []
        for own in near[: np.searchsorted(np.cumsum(np.minimum(sizes[near], each)), _BLOCK) + 1]:
            rows = starts[own] + np.arange(sizes[own])
            rows = rows[np.argsort(np.abs(level[rows] - level[centre]), kind="stable")]
            generator.shuffle(rows[each - each // 3 :])
            chosen.append(rows[:each])
        blocks.append(np.sort(np.concatenate(chosen)))
        uses[blocks[-1]] += 1
    return [order[rows] for rows in blocks]
