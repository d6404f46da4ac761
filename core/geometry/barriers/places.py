"""Places between which distances go round barriers."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, NamedTuple, Optional

import numpy as np

from ...runtime.arrays import Floats
from ...runtime.progress import checkpoint, stage
from ...runtime.storage import stored
from ..places import Places
from .edges import Edges
from .network import Network, Nodes
from .outlines import Outlines, Resolution
from .scaling import Scaled, scaled

_SEARCHES = (((12, 12), 1.8), ((24, 128), 2.5))
"""How many nodes of either kind a point looks at, and within how many spacings; the second if it sees none."""
_APART = 5.0
"""Basins that no path joins lie this many sizes of the survey apart."""
_CHUNK = 16_384


@stored("barriers")
@dataclass(frozen=True, eq=False)
class Barriers:
    """A function from the passable ground to coordinates, held as its (n, d) `shifts` from x and y at some `nodes`.

    A shift is NaN where no path leads to a sample. Between the nodes, a plane is fitted to those in sight, so the
    coordinates change smoothly on open ground, and jump exactly at an edge.
    """

    within: str
    around: str
    """The names of the layers that paths run through and go round; empty for one that was not given."""
    outlines: Outlines
    resolution: Resolution
    nodes: Floats
    on_lattice: int
    shifts: Floats
    reach: float
    """How far ashore a measured or a named site may lie."""

    @cached_property
    def _nodes(self) -> Nodes:
        return Nodes(self.nodes, self.on_lattice, Edges.of(self.outlines, self.resolution))

    @cached_property
    def straight(self) -> bool:
        """Whether no path meets a barrier, so that the coordinates are x and y."""
        return self.shifts.shape[1] == 2

    def places(self, xy: Floats, ashore: bool = False) -> BarrierPlaces:
        """Locate points of the plane. With `ashore`, those within reach of passable ground count as lying on it."""
        seen_from = self.moved(xy, self.reach if ashore else 0.0)
        coordinates = np.full((len(xy), self.shifts.shape[1]), np.nan)
        passable = np.flatnonzero(np.isfinite(seen_from[:, 0]))
        for start in range(0, len(passable), _CHUNK):
            checkpoint()
            rows = passable[start : start + _CHUNK]
            coordinates[rows] = self._interpolated(xy[rows], seen_from[rows])
        coordinates[:, :2] += xy
        rounded = coordinates if self.straight else np.round(coordinates, _decimals(self.resolution))
        return BarrierPlaces(xy, rounded, self)

    def moved(self, xy: Floats, reach: float) -> Floats:
        """Bring points onto passable ground, if it lies within reach; the others become NaN."""
        # A point on a wall must belong to one side.
        result = xy + self.resolution.tolerance * np.array([0.0083, 0.0056])
        dry = np.flatnonzero(~self.outlines.passable(result))
        result[dry] = self._nodes.edges.nearest_passable(xy[dry], self.outlines) if reach and len(dry) else np.nan
        result[dry[np.hypot(*(result[dry] - xy[dry]).T) > reach]] = np.nan
        return np.asarray(result)

    def _interpolated(self, xy: Floats, seen_from: Floats) -> Floats:
        """Evaluate at `xy` the weighted least-squares plane through the shifts of the nodes in sight."""
        result, pending = np.full((len(xy), self.shifts.shape[1]), np.nan), np.arange(len(xy))
        clamped = np.clip(seen_from, *self.resolution.bounds)
        xy = xy + (clamped - seen_from)
        for counts, reach in _SEARCHES:
            rows, closeness, hidden = self._nodes.around(clamped[pending], counts, reach)
            weights = closeness**2 * ~hidden
            seen = weights.any(axis=1)
            done, pending, rows, weights = pending[seen], pending[~seen], rows[seen], weights[seen]
            weights /= weights.sum(axis=1, keepdims=True)
            lags = (self.nodes[rows] - xy[done, None]) / self.resolution.at(xy[done])[:, None, None]
            middle = np.einsum("ij,ijk->ik", weights, lags)
            lags -= middle[:, None]
            # The ridge keeps the plane level across nodes that lie on a line.
            spread = (weights[:, :, None] * lags).swapaxes(1, 2) @ lags + 1e-3 * np.eye(2)
            weights *= 1 - (lags @ np.linalg.solve(spread, middle[:, :, None]))[:, :, 0]
            shifts = self.shifts[rows]
            shifts[weights == 0] = 0
            result[done] = np.einsum("ij,ijk->ik", weights, shifts)
            if not len(pending):
                break
        return result


@stored("barrier-places")
@dataclass(frozen=True, eq=False)
class BarrierPlaces(Places):
    """n places with their (n, d) `embedded` coordinates, which are NaN where no path leads to a sample."""

    embedded: Floats
    barriers: Barriers
    per_place: ClassVar[tuple[str, ...]] = ("xy", "embedded")

    @property
    def coordinates(self) -> Floats:
        return self.embedded

    @property
    def planar(self) -> bool:
        return self.barriers.straight

    def located(self, xy: Floats, ashore: bool = False) -> Places:
        return self.barriers.places(xy, ashore)

    def probes(self) -> Optional[tuple[Places, Floats]]:
        barriers = self.barriers
        if barriers.straight:
            return None
        known = np.isfinite(barriers.shifts[:, 0])
        xy, coordinates = barriers.nodes[known], barriers.shifts[known]
        coordinates[:, :2] += xy
        return BarrierPlaces(xy, coordinates, barriers), barriers.resolution.at(xy)


class Survey(NamedTuple):
    """Barriers, with what was found while they were laid out. Each array has x and y first."""

    barriers: Barriers
    crossings: Floats
    """(k, 3): where a polygon crosses itself, and its feature."""
    gaps: Floats
    """(k, 3): where a line stops just short of another edge, and by how much."""
    unreached: Floats
    """(k, 3): a point in each basin that holds no sample, and its size; the largest first."""
    leaks: Floats
    """(k, 2): where the coordinates keep two sides of a barrier much too close; the worst first."""


def laid_out(names: tuple[str, str], outlines: Outlines, resolution: Resolution, xy: Floats, reach: float) -> Survey:
    """Find the coordinates of all ground that a path joins to one of the samples at `xy`."""
    with stage(0, 0.3):
        edges = Edges.of(outlines, resolution)
        network = Network.of(outlines, edges, _decimals(resolution))
    nodes, basins = network.nodes, network.basins
    # Interpolating the basins' labels in place of shifts tells the basin of each sample.
    labels = Barriers(*names, outlines, resolution, nodes.xy, nodes.on_lattice, np.outer(basins, np.ones(3)), reach)
    vars(labels)["_nodes"] = nodes
    found = labels.places(xy, ashore=True).embedded[:, 2]
    sampled = np.intersect1d(np.rint(found[np.isfinite(found)]).astype(int), basins)
    wanted = np.isin(basins, sampled)
    if not wanted.any():
        nowhere = replace(labels, shifts=np.full((len(basins), 2), np.nan))
        return Survey(nowhere, edges.crossings, *np.zeros((3, 0, 3)))
    with stage(0.3, 1):
        fit = scaled(network, wanted)
    shifts = fit.shifts
    if len(sampled) > 1:
        size = np.hypot(*np.ptp(resolution.core, axis=0))
        shifts = np.column_stack([shifts, np.where(wanted, _APART * size * np.searchsorted(sampled, basins), np.nan)])
    barriers = replace(labels, shifts=np.round(shifts, _decimals(resolution) - 2))
    vars(barriers)["_nodes"] = nodes
    gaps = edges.gaps(resolution.step / 4)
    return Survey(barriers, edges.crossings, gaps, _unreached(network, wanted), _leaks(network, fit, xy))


def _decimals(resolution: Resolution) -> int:
    """Rounding to so many decimals keeps a saved model short, and moves nothing that matters."""
    return math.ceil(-math.log10(resolution.tolerance / 100))


def _unreached(network: Network, wanted: Floats) -> Floats:
    found, basins = [], network.basins
    for basin in np.unique(basins[~wanted]):
        xy = network.nodes.xy[basins == basin]
        middle = xy[np.hypot(*(xy - xy.mean(axis=0)).T).argmin()]
        found.append((*middle, np.ptp(xy, axis=0).max()))
    result = np.array(sorted(found, key=lambda each: -each[2])).reshape(-1, 3)
    return np.asarray(result[result[:, 2] > 10 * network.nodes.edges.resolution.tolerance])


def _leaks(network: Network, fit: Scaled, samples: Floats) -> Floats:
    """A leak matters where the way round is longer than the samples' spacing, yet the coordinates are far closer."""
    xy, spacing = network.nodes.xy, Places(samples).unique().spacing()
    lags = fit.shifts[fit.parted[:, 0]] - fit.shifts[fit.parted[:, 1]]
    lags[:, :2] += xy[fit.parted[:, 0]] - xy[fit.parted[:, 1]]
    share = np.linalg.norm(lags, axis=1) / np.minimum(fit.paths, 4 * spacing)
    rows = np.flatnonzero((fit.paths > max(2 * spacing, network.nodes.edges.resolution.step)) & (share < 1 / 3))
    spots, found = xy[fit.parted[rows[np.argsort(share[rows])]]].mean(axis=1), []
    while len(spots):
        found.append(spots[0])
        spots = spots[np.hypot(*(spots - spots[0]).T) > 5 * network.nodes.edges.resolution.step]
    return np.array(found).reshape(-1, 2)
