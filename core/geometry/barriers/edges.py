"""The straight pieces that no path may cross, and what they hide from view."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import chain

import numpy as np
from scipy import sparse

from ...runtime.arrays import Array, Flags, Floats, Indices
from ...runtime.libraries import KDTree, scipy_part
from ...runtime.progress import checkpoint
from .outlines import GROWTH, LINE, WITHIN, Outlines, Resolution, nearest_on

_CHUNK = 1024
_FEWEST_PIECES = 4


@dataclass(frozen=True, eq=False)
class Edges:
    """Edge i runs between the two `vertices` in row i of `ends`, and stems from the outlines' string `string[i]`.

    Edges meet only at their ends, and none is longer than the spacing of nodes around it.
    """

    vertices: Floats
    ends: Indices
    string: Indices
    resolution: Resolution
    crossings: Floats
    """(k, 3): where the rings of one polygon cross, and the number of that feature."""

    @classmethod
    def of(cls, outlines: Outlines, resolution: Resolution) -> Edges:
        """Keep what parts passable ground from the rest, or one side of a barrier from the other."""
        segments, string, crossings = _noded(*_pieces(outlines, resolution), outlines, resolution)
        left, right = (outlines.passable(each) for each in _beside(segments, segments.mean(axis=1), resolution))
        kept = np.where(outlines.kinds[string] == WITHIN, left != right, left | right)
        points = segments[kept].reshape(-1, 2)
        close = KDTree(points).query_pairs(resolution.tolerance, output_type="ndarray")
        _, first, vertex = np.unique(components(close, len(points)), return_index=True, return_inverse=True)
        ends = np.sort(vertex.reshape(-1, 2), axis=1)
        rows = np.unique(ends @ (len(first), 1), return_index=True)[1]
        rows = rows[ends[rows, 0] != ends[rows, 1]]
        return cls(points[first], ends[rows], string[kept][rows], resolution, crossings)

    @cached_property
    def segments(self) -> Floats:
        """(e, 2, 2): the two ends of each edge."""
        return np.asarray(self.vertices[self.ends])

    @cached_property
    def _middles(self) -> KDTree:
        return KDTree(self.segments.mean(axis=1))

    def hidden(self, sources: Floats, targets: Floats, reach: float) -> Flags:
        """(m, k): whether an edge hides each of a source's (m, k, 2) targets, which lie within `reach` spacings."""
        result = np.zeros(targets.shape[:2], bool)
        radius = _search_radius(sources, reach, self.resolution)
        near = np.flatnonzero(self._middles.query(sources)[0] <= radius) if len(self.ends) else np.arange(0)
        for start in range(0, len(near), _CHUNK):
            checkpoint()
            rows = near[start : start + _CHUNK]
            source, edge = _pairs(self._middles, sources[rows], radius[rows])
            origin = sources[rows, None]
            result[rows] = _shadowed(targets[rows] - origin, source, self.segments[edge] - origin[source])
        return result

    def hidden_from(self, source: Floats, targets: Floats) -> Flags:
        """(k,): whether an edge hides each of (k, 2) targets from one point, at any distance."""
        return np.asarray(_shadowed((targets - source)[None], np.zeros(len(self.ends), int), self.segments - source)[0])

    def nearest_passable(self, xy: Floats, outlines: Outlines) -> Floats:
        """Find the point beside an edge that is nearest to each of some points on land; NaN if there is none."""
        if not len(self.ends):
            return np.full_like(xy, np.nan)
        around = self.segments[self._middles.query(xy, [*range(1, min(32, len(self.ends)) + 1)])[1]]
        feet = nearest_on(around[:, :, 0], around[:, :, 1], xy[:, None], margin=0.01)
        best = np.arange(len(xy)), ((feet - xy[:, None]) ** 2).sum(axis=2).argmin(axis=1)
        sides = _beside(around[best], feet[best], self.resolution)
        distance = np.array([np.where(outlines.passable(each), np.hypot(*(each - xy).T), np.inf) for each in sides])
        nearer = np.where((distance[0] <= distance[1])[:, None], *sides)
        return np.where(np.isfinite(distance.min(axis=0))[:, None], nearer, np.nan)

    def gaps(self, widest: float) -> Floats:
        """(k, 3): the loose ends of lines that stop short of another edge by less than `widest`, and by how much."""
        loose = np.flatnonzero(np.bincount(self.ends.ravel()) == 1)
        if not len(loose):
            return np.zeros((0, 3))
        tips, string = self.vertices[loose], np.empty(len(self.vertices), int)
        string[self.ends] = self.string[:, None]
        tip, edge = _pairs(self._middles, tips, _search_radius(tips, widest / self.resolution.step, self.resolution))
        gap = np.hypot(*(nearest_on(self.segments[edge, 0], self.segments[edge, 1], tips[tip]) - tips[tip]).T)
        # An end that overshoots is joined to the edge that it has crossed.
        own = self.ends[np.isin(self.ends, loose).any(axis=1)]
        inner = np.empty(len(self.vertices), int)
        inner[own] = own[:, ::-1]
        joined = (self.ends[edge] == inner[loose][tip, None]).any(axis=1)
        least = np.full(len(loose), np.inf)
        np.minimum.at(least, tip, np.where(joined | (self.string[edge] == string[loose][tip]), np.inf, gap))
        least[np.bincount(self.ends.ravel())[inner[loose]] > 2] = np.inf
        return np.column_stack([tips, least])[least < widest]


def components(links: Indices, count: int) -> Indices:
    """Label each of `count` points by the group that some (k, 2) links join it to."""
    graph = sparse.coo_matrix((np.ones(len(links)), tuple(links.T)), (count, count))
    return np.asarray(scipy_part("sparse.csgraph").connected_components(graph, directed=False)[1])


def _pieces(outlines: Outlines, resolution: Resolution) -> tuple[Floats, Indices]:
    """Halve the outlines' segments down to the spacing. Even a short line gets a few pieces, to tell its sides."""
    rows = np.flatnonzero((np.diff(outlines.string) == 0) & np.diff(outlines.vertices, axis=0).any(axis=1))
    segments, string = outlines.vertices[rows[:, None] + (0, 1)], outlines.string[rows]
    lengths = np.bincount(string, _lengths(segments), len(outlines.sizes))
    longest = np.where(outlines.kinds == LINE, np.maximum(lengths / _FEWEST_PIECES, resolution.step / 8), np.inf)
    while True:
        middles = segments.mean(axis=1)
        long = _lengths(segments) > np.minimum(resolution.at(middles), longest[string])
        if not long.any():
            return segments, string
        halves = np.stack([middles[long], segments[long, 1]], axis=1)
        segments[long, 1] = middles[long]
        segments, string = np.concatenate([segments, halves]), np.concatenate([string, string[long]])


def _noded(
    segments: Floats, string: Indices, outlines: Outlines, resolution: Resolution
) -> tuple[Floats, Indices, Floats]:
    """Cut segments where others cross or touch them. Also return where a polygon crosses itself."""
    starts, steps, lengths = segments[:, 0], segments[:, 1] - segments[:, 0], _lengths(segments)
    middles, slack = segments.mean(axis=1), resolution.tolerance / lengths
    # Of two segments that meet, the longer finds the other within its own length.
    found = np.array(_pairs(KDTree(middles), middles, lengths + 2 * resolution.tolerance))
    one, other = np.hstack([found, found[::-1]])
    turn, apart = _cross(steps[one], steps[other]), starts[other] - starts[one]
    turn[np.abs(turn) < 1e-6 * lengths[one] * lengths[other]] = np.nan
    here, there = _cross(apart, steps[other]) / turn, _cross(apart, steps[one]) / turn
    cut = (np.abs(here - 0.5) < 0.5 - slack[one]) & (np.abs(there - 0.5) <= 0.5 + slack[other])
    feature = outlines.features[string]
    own = (feature[one] == feature[other]) & (outlines.kinds[string[one]] != LINE)
    crossings = np.column_stack([starts[one] + here[:, None] * steps[one], feature[one]])
    crossings = crossings[cut & own & (np.abs(there - 0.5) < 0.5 - slack[other])]
    everyone = np.arange(len(segments))
    row = np.concatenate([everyone, everyone, one[cut]])
    share = np.concatenate([np.zeros(len(segments)), np.ones(len(segments)), here[cut]])
    order = np.lexsort((share, row))
    row, share = row[order], share[order]
    points = starts[row] + share[:, None] * steps[row]
    first = np.flatnonzero(np.diff(share) > 1e-9)
    return points[first[:, None] + (0, 1)], string[row[first]], crossings


def _shadowed(targets: Floats, source: Indices, segments: Floats) -> Flags:
    """(m, k): which of (m, k, 2) targets lie behind a segment, all as seen from their own source at the origin.

    The targets are sorted by bearing, so that a segment is tested only against those between its ends' bearings.
    """
    count, each = targets.shape[:2]
    bearings = np.arctan2(targets[..., 1], targets[..., 0])
    order = np.argsort(bearings, axis=1)
    keys = (np.take_along_axis(bearings, order, 1) + 8 * np.arange(count)[:, None]).ravel()
    one, other = np.arctan2(segments[..., 1], segments[..., 0]).T
    low, high = (np.searchsorted(keys, end(one, other) + 8 * source) for end in (np.minimum, np.maximum))
    wraps = np.abs(one - other) > np.pi
    first, spans = np.where(wraps, high, low), np.where(wraps, each - (high - low), high - low)
    pair = np.repeat(np.arange(len(spans)), spans)
    row = source[pair]
    column = order[row, (np.arange(len(pair)) + (first - np.cumsum(spans) + spans)[pair]) % each]
    steps = segments[:, 1] - segments[:, 0]
    side = _cross(steps, segments[:, 0])[pair]
    behind = (_cross(steps[pair], targets[row, column]) - side) * side > 0
    result = np.zeros((count, each), bool)
    result[row[behind], column[behind]] = True
    return result


def _search_radius(xy: Floats, reach: float, resolution: Resolution) -> Floats:
    """How far off the middle of an edge may lie, if the edge comes within `reach` spacings."""
    return np.asarray((reach + 0.5) / (1 - GROWTH / 2) * resolution.at(xy))


def _pairs(tree: KDTree, xy: Floats, radius: Floats) -> tuple[Indices, Indices]:
    """Return the rows of `xy` and of the tree's points that lie within the radius of each other."""
    found = tree.query_ball_point(xy, radius, return_sorted=False)
    sizes = [len(each) for each in found]
    return np.repeat(np.arange(len(xy)), sizes), np.fromiter(chain.from_iterable(found), int, sum(sizes))


def _beside(segments: Floats, xy: Floats, resolution: Resolution) -> tuple[Floats, Floats]:
    """Step from a point on each segment to its left and to its right."""
    normal = (segments[:, 1] - segments[:, 0])[:, ::-1] * (-1, 1)
    normal *= (resolution.tolerance / np.maximum(_lengths(segments), 1e-300))[:, None]
    return xy + normal, xy - normal


def _lengths(segments: Floats) -> Floats:
    return np.asarray(np.hypot(*(segments[:, 1] - segments[:, 0]).T))


def _cross(first: Floats, second: Floats) -> Array:
    return np.asarray(first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0])
