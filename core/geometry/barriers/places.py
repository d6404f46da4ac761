"""Places between which distances go round barriers."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Optional

import numpy as np

from ...runtime.arrays import Array, Flags, Floats
from ...runtime.progress import checkpoint
from ...runtime.storage import stored
from ..places import Places
from .edges import Edges
from .network import Nodes
from .outlines import LINE, SOLID, Outlines, Resolution

_SEARCHES = (((12, 12), 1.8), ((24, 128), 2.5))
"""How many nodes of either kind a point looks at, and within how many spacings; the second if it sees none."""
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

    def searching(self, nodes: Nodes) -> Barriers:
        """Take over the search among the same nodes, which would otherwise be set up again."""
        vars(self)["_nodes"] = nodes
        return self

    def __getstate__(self) -> dict[str, object]:
        """Leave the search behind: other machines get places that are located already."""
        return {name: value for name, value in vars(self).items() if name != "_nodes"}

    def __str__(self) -> str:
        parts = (("through", self.within), ("round", self.around))
        return " and ".join(f'{word} "{name}"' for word, name in parts if name)

    @property
    def walls(self) -> list[Array]:
        """The lines and rings that paths go round."""
        return [each for kind in (SOLID, LINE) for feature in self.outlines.shapes(kind) for each in feature]

    @cached_property
    def straight(self) -> bool:
        """Whether no path meets a barrier, so that the coordinates are x and y."""
        return self.shifts.shape[1] == 2

    def places(self, xy: Floats, ashore: bool = False) -> BarrierPlaces:
        """Locate points of the plane. With `ashore`, those within reach of passable ground count as lying on it."""
        seen_from = self._moved(xy, self.reach if ashore else 0.0)
        coordinates = np.full((len(xy), self.shifts.shape[1]), np.nan)
        passable = np.flatnonzero(np.isfinite(seen_from[:, 0]))
        for start in range(0, len(passable), _CHUNK):
            checkpoint()
            rows = passable[start : start + _CHUNK]
            coordinates[rows] = self._interpolated(xy[rows], seen_from[rows])
        coordinates[:, :2] += xy
        rounded = coordinates if self.straight else np.round(coordinates, self.resolution.decimals)
        return BarrierPlaces(xy, rounded, self)

    def ashore(self, xy: Floats) -> Flags:
        """Say whether each point lies off the passable ground."""
        return np.asarray(np.isnan(self._moved(xy, 0.0)[:, 0]))

    def _moved(self, xy: Floats, reach: float) -> Floats:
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

    def in_the_open(self) -> Places:
        return Places(self.xy)

    def probes(self) -> Optional[tuple[Places, Floats]]:
        barriers = self.barriers
        if barriers.straight:
            return None
        known = np.isfinite(barriers.shifts[:, 0])
        xy, coordinates = barriers.nodes[known], barriers.shifts[known]
        coordinates[:, :2] += xy
        return BarrierPlaces(xy, coordinates, barriers), barriers.resolution.at(xy)


def barriers_of(places: Places) -> Optional[Barriers]:
    """Return the barriers that distances between some places go round, if any."""
    return places.barriers if isinstance(places, BarrierPlaces) else None
