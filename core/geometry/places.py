"""Places: which are the same, how far apart they are, and which are each other's neighbours."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Optional, TypeVar, Union

import numpy as np
from scipy.spatial.distance import cdist

from ..runtime.arrays import Array, Flags, Floats, Indices, Values
from ..runtime.libraries import KDTree
from ..runtime.storage import stored
from .metric import Metric

P = TypeVar("P", bound="Places")


class Neighbours(NamedTuple):
    """The result of a search. Where no place is in reach, the distance is infinite and the row is past the last."""

    distance: Floats
    rows: Indices


@stored("places", bare=True)
@dataclass(frozen=True, eq=False)
class Places:
    """n places in a plane where distances are true; `xy` is (n, 2), or (k, n, 2) for a stack of such sets.

    Another geometry is a subclass. It names its arrays in `per_place`, and gives the `coordinates` in which its
    distances are straight lines. Everything here follows from those.
    """

    xy: Floats
    per_place: ClassVar[tuple[str, ...]] = ("xy",)
    """The fields that have a row for each place."""

    @property
    def coordinates(self) -> Floats:
        """(n, d). A covariance turns and stretches the first two, and scales the others alike."""
        return self.xy

    @property
    def planar(self) -> bool:
        """Whether distances are straight lines on the map, which the fastest solver needs."""
        return type(self) is Places

    @property
    def dimensions(self) -> int:
        """The number of coordinates, which decides what covariances are valid."""
        return int(self.coordinates.shape[-1])

    @property
    def reachable(self) -> Flags:
        """Whether each place has coordinates. One that barriers shut off from all samples has none."""
        return np.asarray(np.isfinite(sum(np.moveaxis(self.coordinates, -1, 0))))

    def located(self, xy: Floats, ashore: bool = False) -> Places:
        """Other points of the map, as places of the same geometry; with `ashore`, also those just off its ground."""
        return Places(xy)

    def in_the_open(self) -> Places:
        """The same places with no barriers between them."""
        return self

    def probes(self) -> Optional[tuple[Places, Floats]]:
        """Where neighbours on the map may be far apart: places on every side of that, and the spacing at each."""
        return None

    def __len__(self) -> int:
        return len(self.xy)

    def take(self: P, rows: Any) -> P:
        """Some rows, by any NumPy index. Positions go through `take`, which is several times faster."""
        parts = {name: getattr(self, name) for name in self.per_place}
        by_position = isinstance(rows, np.ndarray) and rows.dtype.kind == "i"
        return replace(
            self, **{name: each.take(rows, 0) if by_position else each[rows] for name, each in parts.items()}
        )

    def joined(self: P, *others: Places) -> P:
        parts = {name: np.concatenate([getattr(each, name) for each in (self, *others)]) for name in self.per_place}
        return replace(self, **parts)

    # Identity

    @property
    def keys(self) -> Array:
        """One sortable value for each place, equal where the places are."""
        return np.asarray(self.xy[:, 0] + 1j * self.xy[:, 1])

    def unique(self: P) -> P:
        """Each place once, in the order of their keys."""
        return self.take(self.distinct()[0])

    def distinct(self) -> tuple[Indices, Indices]:
        """The first row of each distinct place, in the order of their keys; and each row's position among those."""
        _, first, position = np.unique(self.keys, return_index=True, return_inverse=True)
        return first, position

    def rows_of(self, others: Places) -> Indices:
        """For each of `others`, the row of the very same place here; −1 where there is none."""
        if not len(self):
            return np.full(len(others), -1)
        (keys, rows), wanted = self._sorted_keys, others.keys
        position = np.searchsorted(keys, wanted) % len(keys)
        return np.where(keys[position] == wanted, rows[position], -1)

    def among(self, others: Places) -> Flags:
        """Whether each place is one of `others`."""
        return others.rows_of(self) >= 0

    def shared_with(self, others: Places) -> tuple[Indices, Indices]:
        """The rows here and there of the places that both hold."""
        return np.intersect1d(self.keys, others.keys, return_indices=True)[1:]

    @cached_property
    def _sorted_keys(self) -> tuple[Array, Indices]:
        return np.unique(self.keys, return_index=True)

    # Distance

    def distances(self, others: Places) -> Floats:
        """The (n, m) distances from these places to `others`."""
        return np.asarray(cdist(self.coordinates, others.coordinates))

    def paired_distances(self, others: Places) -> Floats:
        """(n,): from each place to the one in the same row of `others`, or to the only one."""
        return np.asarray(np.hypot.reduce(self.coordinates - others.coordinates, axis=1))

    def distances_along(self, others: Places, direction: float) -> Floats:
        """(n, m): the part of each distance that lies along a direction, in degrees clockwise from north."""
        dx, dy = (np.subtract.outer(self.coordinates[:, axis], others.coordinates[:, axis]) for axis in (0, 1))
        return np.asarray(np.abs(dx * np.sin(np.radians(direction)) + dy * np.cos(np.radians(direction))))

    def distances_in(self, metric: Metric, others: Places, dtype: Any = float) -> Floats:
        """(…, n, m), in ranges. This is twice as fast as cdist, and four times in single precision."""
        # Rounding grows with the distance from the origin, so single precision puts it where the points are dense.
        here, there = self.coordinates, others.coordinates
        points, count = here if dtype is float else np.sort(here, axis=-2), here.shape[-2]
        middle = points[..., count // 2, None, :] if count else 0.0
        own, other = (metric.axes(each - middle).astype(dtype, copy=False) for each in (here, there))
        steps = (first[..., None] - second[..., None, :] for first, second in zip(own, other))
        squares = next(steps)
        squares *= squares
        for step in steps:
            squares += np.square(step, out=step)
        return np.asarray(np.sqrt(squares, out=squares))

    def lag_products(self) -> Floats:
        """(3, n²): dx², 2·dx·dy and dy² of each pair; below them, any further coordinates' sum of squares."""
        dx, dy, *further = (np.subtract.outer(axis, axis).ravel() for axis in self.coordinates.T)
        return np.array([dx * dx, 2 * dx * dy, dy * dy, *([sum(each * each for each in further)] if further else [])])

    def stretched(self, metric: Metric, unit: float = 1.0) -> Places:
        """Stand-ins whose plain distances are those of the metric, with a range as long as `unit`."""
        return Places(metric.axes(self.coordinates).T * unit)

    # Neighbours

    def nearest(self, others: Places, ranks: Union[int, Sequence[int]] = 1, within: float = np.inf) -> Neighbours:
        """The places here that are nearest to each of `others`: (m,) for 1, else (m, k) for k, or for k ranks."""
        return Neighbours(*self._tree.query(others.coordinates, ranks, distance_upper_bound=within))

    def within(self, others: Places, reach: Values) -> Sequence[list[int]]:
        """For each of `others`, the rows here that lie within reach of it."""
        return list(self._tree.query_ball_point(others.coordinates, reach))

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.coordinates)

    def spacing(self, probes: Any = slice(None)) -> float:
        """The median distance from a place to the next, over the rows `probes`."""
        return float(np.median(self.nearest(self.take(probes), 2).distance[:, 1]))

    # Size

    @property
    def diagonal(self) -> float:
        """The diagonal of the bounding box on the map."""
        return float(np.hypot(*np.ptp(self.xy, axis=0)))

    @property
    def longer_side(self) -> float:
        """The longer side of the bounding box on the map."""
        return float(np.ptp(self.xy, axis=0).max())

    @property
    def scatter(self) -> float:
        """The mean squared distance on the map from the centroid."""
        return float(self.xy.var(axis=0).sum())

    @property
    def centre(self) -> Floats:
        """(d,): the mean of the coordinates."""
        return np.asarray(self.coordinates.mean(axis=0))

    def far_from(self, others: Places) -> bool:
        """Whether the gap between the two bounding boxes is wider than the box of `others`."""
        gap = np.maximum(self.xy.min(axis=0) - others.xy.max(axis=0), others.xy.min(axis=0) - self.xy.max(axis=0))
        return bool(gap.max() > others.longer_side)
