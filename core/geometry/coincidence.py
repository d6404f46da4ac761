"""Which points are practically the same site."""

from __future__ import annotations

import numpy as np

from ..runtime.arrays import Array, Indices
from ..runtime.libraries import KDTree
from .axis import AxisPlaces
from .places import Places

ROUNDING = 1e-3
"""Points nearer than this share of the spacing differ by rounding alone. They are merged."""
PRACTICALLY_SAME = 0.1
"""Points nearer than this share of the spacing say next to nothing about the map between the samples."""
_NEIGHBOURS = 12


def coincident_pairs(places: Places, share: float = PRACTICALLY_SAME) -> Indices:
    """(k, 2): the rows i < j of the places that lie within `share` of the spacing, the nearest pair first.

    The spacing at a point is the distance to its 12th neighbour over √12, which a site that was sampled several
    times does not shrink to nothing. The survey's median applies, or the pair's own where that is less, so that a
    densely sampled hot spot is not one site. Nor are two points with a wall between them.
    """
    xy = places.xy
    if len(xy) < 2:
        return np.zeros((0, 2), int)
    tree, rank = KDTree(xy, balanced_tree=False, compact_nodes=False), min(_NEIGHBOURS, len(xy) - 1)

    def spacing(points: Array) -> Array:
        return np.asarray(tree.query(points, [rank + 1])[0][:, 0] / np.sqrt(rank))

    usual = np.median(spacing(xy[np.lexsort(xy.T)[:: max(1, len(xy) // 1000)]]))
    if share <= ROUNDING:  # Faster, but at a wider reach a dense patch would give millions of pairs.
        near = np.unique(tree.query_pairs(share * usual, output_type="ndarray"))
    else:
        near = np.flatnonzero(np.isfinite(tree.query(xy, [2], distance_upper_bound=share * usual)[0][:, 0]))
    if not len(near):
        return np.zeros((0, 2), int)
    reach = np.zeros(len(xy))
    reach[near] = np.clip(share * spacing(xy[near]), ROUNDING * usual, share * usual)
    found = tree.query_ball_point(xy[near], reach[near])
    first, second = np.repeat(near, [len(each) for each in found]), np.concatenate(list(found))
    distance = np.hypot(*(xy[first] - xy[second]).T)
    if places.dimensions > 2:
        # Such coordinates are true only to some tenths, and must not part what coincides on the map.
        distance = np.maximum(distance, places.take(first).paired_distances(places.take(second)) / 2)
    kept = np.flatnonzero((first < second) & (distance <= reach[second]))
    return np.column_stack([first, second])[kept[np.argsort(distance[kept], kind="stable")]]


def pairs_between(first: Places, second: Places, share: float = PRACTICALLY_SAME) -> Indices:
    """(k, 2): a row of `first` and a row of `second` that coincide, the nearest pair first."""
    pairs = coincident_pairs(first.joined(second), share)
    return np.asarray(pairs[(pairs[:, 0] < len(first)) & (pairs[:, 1] >= len(first))] - [0, len(first)])


def site_leaders(places: Places, share: float = PRACTICALLY_SAME) -> Indices:
    """(n,): for each point, the row of the westernmost point that a chain of coincident ones joins it to.

    With a third axis, all levels of a site have the same leader.
    """
    if isinstance(places, AxisPlaces):
        first, site = places.flat.distinct()
        return np.asarray(first[site_leaders(places.flat_sites, share)][site])
    order = np.lexsort(places.xy.T[::-1])
    (first, second), leader = coincident_pairs(places, share).T, np.argsort(order)
    while (leader[first] != leader[second]).any():
        np.minimum.at(leader, second, leader[first])
        np.minimum.at(leader, first, leader[second])
    return np.asarray(order[leader])
