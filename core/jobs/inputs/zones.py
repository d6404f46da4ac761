"""The points that stand for polygons, a lot of neighbouring zones at a time."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Optional

import numpy as np

from ...data.layers import PolygonLayer
from ...geometry.axis import flat_of
from ...geometry.partition import spatial_order
from ...geometry.places import Places
from ...geometry.polygons import Coverage
from ...runtime.arrays import Array, Floats, Indices
from ...runtime.errors import InputError
from ...runtime.journal import counted, listed, warn
from ...runtime.progress import checkpoint, stage, steps
from ...simulation.realisations import Simulator
from ...simulation.zones import ZonePoints
from ..gis import Gis
from .barriers import why_unusable
from .cells import hectares_per_unit
from .model_source import ModelSource
from .region import Area, GridOptions, Region

MOST_POINTS = 20_000_000
_POINTS_PER_DETAIL = 16
_POINTS_TO_SPARE = 50_000
_FEWEST_POINTS, _AMPLE_POINTS, _MANY_POINTS, _MOST_IN_A_ZONE = 13, 610, 4181, 200_000
_LOT_POINTS, _LOT_VALUES = 200_000, 10_000_000


class ZoneLayout:
    """Zones on the map, in the model's plane."""

    def __init__(
        self, origin: ModelSource, zones: PolygonLayer, simulator: Simulator, cell_size: Optional[float], gis: Gis
    ) -> None:
        self._name, self._samples = zones.name, flat_of(origin.samples.places)
        self._lack = why_unusable(origin.samples)
        self._area = Area(Region(GridOptions(simulator.errors.survey.size), target_crs=origin.frame.plane), origin, gis)
        with stage(0, 0.05):
            self._features = self._area.rings_of(zones)
            self._sizes = np.array([Coverage(rings).area if rings else 0.0 for rings in steps(self._features)])
        if not self._sizes.any():
            raise InputError(f'"{zones.name}" holds no polygon with an area. Check its filter or selection.')
        self._counts = _point_counts(self._sizes, simulator, cell_size)
        self._hectares_per_unit = hectares_per_unit(self._area, self._samples.xy[:1])[0]
        self.hectares: Floats = np.full(len(self._sizes), np.nan)
        """The part of each zone that has statistics, once its lot has been yielded; NaN where there is none."""

    def __len__(self) -> int:
        return len(self._sizes)

    def lots(self, values_per_zone: int, copies: int = 1) -> Iterator[tuple[Indices, ZonePoints]]:
        """Yield the rows of some zones with their points, whose `zone` counts within those rows.

        A lot leaves room for so many values of each zone, and so many `copies` of each point. At the end, the zones
        without statistics are announced.
        """
        features, counts, sizes = self._features, self._counts, self._sizes
        covered = np.zeros(len(self))
        for lot in steps(list(_lots(features, counts * copies, max(1, _LOT_VALUES // values_per_zone)))):
            points, covered[lot] = _points(self._area, [features[each] for each in lot], counts[lot], sizes[lot])
            self.hectares[lot] = np.where(covered[lot] > 0, sizes[lot] * covered[lot], np.nan) * self._hectares_per_unit
            if len(points.sites):
                yield lot, points
        _announce(self._name, features, sizes, covered, self._samples, self._lack)


def _point_counts(sizes: Array, simulator: Simulator, cell_size: Optional[float]) -> Array:
    """Enough to follow the errors' detail, and more where the zones are few."""
    least = np.clip(_POINTS_TO_SPARE // np.count_nonzero(sizes), _FEWEST_POINTS, _AMPLE_POINTS)
    most = np.clip(
        _POINTS_PER_DETAIL * len(flat_of(simulator.model.samples.places).unique()), _MANY_POINTS, _MOST_IN_A_ZONE
    )
    counts = np.clip(_POINTS_PER_DETAIL * sizes / simulator.errors.detail**2, least, most)
    if cell_size is not None:
        with np.errstate(over="ignore"):
            counts = np.maximum(counts, sizes / cell_size / cell_size)
    counts = np.ceil(counts) * (sizes > 0)
    if counts.sum() > MOST_POINTS or counts.max() > MOST_POINTS / 10:
        raise InputError(
            f"The {counted(len(sizes), 'zone')} would take {counts.sum():,.0f} points; the limit is {MOST_POINTS:,}, "
            f"and {MOST_POINTS // 10:,} in one. {'Leave the cell size empty' if cell_size else 'Select fewer zones'}."
        )
    return np.asarray(counts.astype(int))


def _lots(features: Sequence[Sequence[Array]], counts: Array, most_zones: int) -> Iterator[Array]:
    """Zones that lie together, few enough to hold all their points and realisations."""
    rows = np.flatnonzero(counts)
    rows = rows[spatial_order(Places(np.array([features[row][0][0] for row in rows.tolist()])))]
    for lot in np.split(rows, 1 + np.flatnonzero(np.diff(np.cumsum(counts[rows]) // _LOT_POINTS))):
        yield from np.array_split(lot, math.ceil(len(lot) / most_zones))


def _points(area: Area, features: Sequence[Sequence[Array]], counts: Array, sizes: Array) -> tuple[ZonePoints, Array]:
    """Those where the covariates are known, and the share of each zone that they stand for."""
    parts = []
    for rings, count in zip(features, counts):
        checkpoint()
        parts.append(Coverage(rings).points(count))
    placed = np.array([len(part) for part in parts])
    sites, usable = area.sites_at(np.concatenate(parts))
    zone = np.repeat(np.arange(len(parts)), placed)[usable]
    kept = np.bincount(zone, minlength=len(parts))
    covered = kept / np.maximum(placed, 1)
    return ZonePoints(sites, zone, 1 / kept[zone], (sizes * covered)[zone]), covered


def _announce(
    name: str, features: Sequence[Sequence[Array]], sizes: Array, covered: Array, samples: Places, lack: str
) -> None:
    far = [bool(rings) and all(Places(ring).far_from(samples) for ring in rings) for rings in features]
    for which, finding in (
        (sizes == 0, "No statistics where the polygon is empty or has no area"),
        ((sizes > 0) & (covered == 0), f"No statistics where {lack}"),
        ((covered > 0) & (covered < 0.995), f"Statistics and hectares leave out the part where {lack}"),
        (np.array(far), "Far from every sample the model knows little but their mean, so check the CRS"),
    ):
        if which.any():
            warn(f'{finding}: {counted(which.sum(), "zone")} of "{name}" (number {listed(np.flatnonzero(which) + 1)}).')
