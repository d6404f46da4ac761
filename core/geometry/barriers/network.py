"""Nodes on the passable ground, linked where they see each other, and the shortest paths along those links."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ...runtime.arrays import Flags, Floats, Indices
from ...runtime.libraries import KDTree, scipy_part
from ...runtime.progress import steps
from .edges import Edges, components
from .outlines import Outlines

_LINKED = (20, 12)
"""How many of the nearest nodes on the lattice, and of those beside edges, each node looks at."""
_LINK_REACH = 2.4
_SOURCES = 256


class Sight(NamedTuple):
    """(m, k): the nodes around each of m points, and what the point sees of them."""

    rows: Indices
    closeness: Floats
    """1 at the point, falling to 0 where a node drops out of the search."""
    hidden: Flags


@dataclass(frozen=True, eq=False)
class Nodes:
    """The first `on_lattice` of `xy` lie on a lattice, and the others just beside the edges' vertices."""

    xy: Floats
    on_lattice: int
    edges: Edges

    @cached_property
    def _trees(self) -> list[tuple[int, KDTree]]:
        # A finely drawn shore would crowd the lattice out of a single search.
        return [(0, KDTree(self.xy[: self.on_lattice])), (self.on_lattice, KDTree(self.xy[self.on_lattice :]))]

    def around(self, xy: Floats, counts: tuple[int, int], reach: float) -> Sight:
        """Find so many nodes of either kind within `reach` spacings of each point."""
        rows, closeness, radius = [], [], reach * self.edges.resolution.at(xy)[:, None]
        for (first, tree), count in zip(self._trees, counts):
            if tree.n:
                distance, found = tree.query(xy, count + 1, distance_upper_bound=radius.max(initial=0))
                rows.append(first + found[:, :-1] % tree.n)
                closeness.append(np.maximum(1 - distance[:, :-1] / np.minimum(distance[:, -1:], radius), 0))
        if not rows:
            return Sight(np.zeros((len(xy), 0), int), np.zeros((len(xy), 0)), np.zeros((len(xy), 0), bool))
        every = np.hstack(rows)
        return Sight(every, np.hstack(closeness), self.edges.hidden(xy, self.xy[every], reach))


@dataclass(frozen=True, eq=False)
class Network:
    """`links` are the (k, 2) pairs of near nodes that see each other, and `parted` those that do not."""

    nodes: Nodes
    links: Indices
    parted: Indices

    @classmethod
    def of(cls, outlines: Outlines, edges: Edges) -> Network:
        lattice, (corners, chains) = edges.resolution.lattice(), _corners(edges)
        xy = np.round(np.concatenate([lattice, corners]), edges.resolution.decimals)
        kept = outlines.passable(xy)
        nodes = Nodes(xy[kept], int(kept[: len(lattice)].sum()), edges)
        chains = chains + len(lattice)
        chains = (np.cumsum(kept) - 1)[chains[kept[chains].all(axis=1)]]
        rows, closeness, hidden = nodes.around(nodes.xy, _LINKED, _LINK_REACH)
        pairs = np.stack([np.broadcast_to(np.arange(len(rows))[:, None], rows.shape), rows], axis=2)
        links = np.concatenate([chains, pairs[(closeness > 0) & ~hidden]])
        return cls(nodes, _distinct(links, len(rows)), _distinct(pairs[(closeness > 0) & hidden], len(rows)))

    @cached_property
    def basins(self) -> Indices:
        """A label for each node, which it shares with those that a path joins it to."""
        return components(self.links, len(self.nodes.xy))

    def straight(self, pairs: Indices) -> Floats:
        """Return the straight distance between each of some (k, 2) pairs of nodes."""
        return np.asarray(np.hypot(*(self.nodes.xy[pairs[:, 0]] - self.nodes.xy[pairs[:, 1]]).T))

    def _graph(self, links: Indices) -> Any:
        both, count = np.concatenate([links, links[:, ::-1]]), len(self.nodes.xy)
        return sparse.csr_matrix((np.maximum(self.straight(both), 1e-300), tuple(both.T)), (count, count))

    def paths_from(self, landmarks: Indices) -> Floats:
        """(nodes, landmarks) lengths of the shortest paths; infinite where there is none.

        A landmark is linked to every node in its sight, so a path that meets no barrier is exactly straight.
        """
        xy, links = self.nodes.xy, [self.links]
        for each in steps(landmarks.tolist()):
            seen = np.flatnonzero(~self.nodes.edges.hidden_from(xy[each], xy) & (self.basins == self.basins[each]))
            links.append(np.column_stack([np.full(len(seen), each), seen]))
        graph = self._graph(_distinct(np.concatenate(links), len(xy)))
        return np.asarray(scipy_part("sparse.csgraph").dijkstra(graph, indices=landmarks).T)

    def short_paths(self, pairs: Indices, limit: float) -> Floats:
        """Return the length of the path between each of some (k, 2) pairs of nodes, or `limit` if that is less."""
        graph, result = self._graph(self.links), np.empty(len(pairs))
        sources, source = np.unique(pairs[:, 1], return_inverse=True)
        for start in steps(range(0, len(sources), _SOURCES)):
            some = sources[start : start + _SOURCES]
            lengths = scipy_part("sparse.csgraph").dijkstra(graph, indices=some, limit=limit)
            rows = np.flatnonzero((source >= start) & (source < start + _SOURCES))
            result[rows] = lengths[source[rows] - start, pairs[rows, 0]]
        return np.minimum(result, limit)


def _corners(edges: Edges) -> tuple[Floats, Indices]:
    """Put a node in each angle between the edges that meet at a vertex, and link the nodes along each edge's sides.

    These links follow a channel however narrow it is.
    """
    count = len(edges.ends)
    start, end = np.concatenate([edges.ends, edges.ends[:, ::-1]]).T
    bearing = np.arctan2(*(edges.vertices[end] - edges.vertices[start]).T[::-1])
    order = np.lexsort((bearing, start))
    first, size = np.searchsorted(start[order], start[order]), np.bincount(start)[start[order]]
    following, preceding = np.empty((2, 2 * count), int)
    following[order] = order[first + (np.arange(2 * count) - first + 1) % size]
    preceding[following] = np.arange(2 * count)
    # Node i stands in the angle that opens anticlockwise from the directed edge i.
    middle = bearing + (2 * np.pi - (bearing - bearing[following]) % (2 * np.pi)) / 2
    xy = edges.vertices[start] + edges.resolution.tolerance * np.column_stack([np.cos(middle), np.sin(middle)])
    return xy, np.column_stack([np.arange(2 * count), np.roll(preceding, count)])


def _distinct(pairs: Indices, count: int) -> Indices:
    """Keep each pair of two different nodes once, with the lower row first."""
    low, high = np.sort(pairs.astype(np.int64), axis=1).T
    return np.column_stack(np.divmod(np.unique((low * count + high)[low != high]), count))
