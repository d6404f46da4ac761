"""The zones job: for each polygon, its mean and how much of it is over each threshold, with 90% intervals."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Optional

import numpy as np

from ..data.layers import PolygonLayer
from ..geometry.partition import spatial_order
from ..geometry.places import Places
from ..geometry.polygons import Coverage
from ..runtime.arrays import Array
from ..runtime.errors import InputError
from ..runtime.journal import counted, listed, warn
from ..runtime.options import Options, option, seed_option
from ..runtime.progress import checkpoint, stage, steps
from ..simulation.kriging_errors import BATCH
from ..simulation.realisations import Simulator
from ..simulation.zones import ZonePoints, ZoneSimulator, variogram_doubt
from .gis import Gis
from .inputs.cells import hectares_per_unit
from .inputs.model_source import ModelSource, label, thresholds_option
from .inputs.region import Area, GridOptions, Region
from .predicting import beside
from .workers import Workers, threads, workers_option

MOST_POINTS = 20_000_000
_POINTS_PER_DETAIL = 16
_POINTS_TO_SPARE = 50_000
_FEWEST_POINTS, _AMPLE_POINTS, _MANY_POINTS, _MOST_IN_A_ZONE = 13, 610, 4181, 200_000
_LOT_POINTS, _LOT_VALUES = 200_000, 10_000_000
_CHUNK = 8192
_BATCHES = 4
_DRAWS = _BATCHES * BATCH
_WHOLE_VARIOGRAM = {"nugget", "partial_sill", "range"}


@dataclass(frozen=True)
class ZoneOptions(Options):
    thresholds: tuple[float, ...] = thresholds_option()
    count: int = option(
        "integer",
        "Number of realisations",
        "The intervals rest on at least this many realisations. More make them steadier, not narrower.",
        1000,
        least=20,
        most=100_000,
    )
    cell_size: Optional[float] = option(
        "number",
        "Cell size",
        "The greatest spacing of the points that stand for a zone, in the units of the model's range. "
        "By default each zone gets as many as its size and the samples' spacing call for.",
        above=0,
    )
    seed: int = seed_option()
    workers: Optional[int] = workers_option()


def run_zones(
    origin: ModelSource,
    zones: PolygonLayer,
    zoning: ZoneOptions,
    gis: Gis,
    existing: Iterable[str] = (),
    workers: Optional[Workers] = None,
) -> dict[str, Array]:
    """New columns for the features of `zones`, whose fields are `existing`; NaN where a zone has no statistics."""
    thresholds = origin.thresholds(zoning.thresholds)
    fitted = origin.fitted(thresholds)
    simulator = Simulator(fitted.fit.model, fitted.predictor.method)
    area = Area(Region(GridOptions(simulator.errors.survey.size), target_crs=origin.frame.plane), origin, gis)
    with stage(0, 0.05):
        features = area.rings_of(zones)
        sizes = np.array([Coverage(rings).area if rings else 0.0 for rings in steps(features)])
    if not sizes.any():
        raise InputError(f'"{zones.name}" holds no polygon with an area. Check its filter or selection.')
    counts = _point_counts(sizes, simulator, zoning.cell_size)
    given = fitted.predictor.given().keys() >= _WHOLE_VARIOGRAM
    doubt = np.ones(_DRAWS) if given else variogram_doubt(simulator.model.samples_behind_variance, _DRAWS)
    covered = np.zeros(len(sizes))
    statistics = np.full((4, 1 + len(thresholds), len(sizes)), np.nan)
    most_zones = max(1, _LOT_VALUES // (zoning.count * (1 + len(thresholds))))
    with stage(0.05, 1), threads(zoning.workers, workers) as team:
        for lot in steps(list(_lots(features, counts, most_zones))):
            points, covered[lot] = _points(area, [features[each] for each in lot], counts[lot], sizes[lot])
            if len(points.sites):
                statistics[:, :, lot] = _statistics(simulator, doubt, points, len(lot), thresholds, zoning, team)
    statistics[:, :, covered == 0] = np.nan
    _announce(zones.name, features, sizes, covered, origin.samples.places)
    hectares = np.where(covered > 0, sizes * covered, np.nan) * hectares_per_unit(area, origin.samples.places.xy[:1])[0]
    unit = {"unit": np.full(len(sizes), origin.samples.unit, object)} if origin.samples.unit else {}
    return beside(existing, {**_columns(statistics, thresholds, hectares), **unit})


def _point_counts(sizes: Array, simulator: Simulator, cell_size: Optional[float]) -> Array:
    """Enough to follow the errors' detail, and more where the zones are few."""
    least = np.clip(_POINTS_TO_SPARE // np.count_nonzero(sizes), _FEWEST_POINTS, _AMPLE_POINTS)
    most = np.clip(_POINTS_PER_DETAIL * len(simulator.model.samples), _MANY_POINTS, _MOST_IN_A_ZONE)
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


def _statistics(
    simulator: Simulator,
    doubt: Array,
    points: ZonePoints,
    zones: int,
    thresholds: Sequence[float],
    zoning: ZoneOptions,
    team: Workers,
) -> Array:
    """(4, 1 + thresholds, zones): expectations, lower and upper bounds, and last the chances that the mean is over."""
    chunks = np.array_split(spatial_order(points.sites.places), math.ceil(len(points.sites) / _CHUNK))
    width = 2 * _DRAWS
    rounds = range(math.ceil(zoning.count / width))
    expected = np.zeros((1 + len(thresholds), zones))
    realised = np.zeros((*expected.shape, width * len(rounds)))
    for turn in steps(rounds):
        draws = simulator.errors.draw(zoning.seed, range(turn * _BATCHES, (turn + 1) * _BATCHES))
        nuggets = np.random.default_rng([zoning.seed, turn, 1]).standard_normal(_DRAWS)
        shared = ZoneSimulator(simulator, thresholds, draws, nuggets, doubt)
        for done, sums in team.map(ZoneSimulator.sums, shared, enumerate(map(points.take, chunks), 1)):
            expected[:, sums.zones] += sums.expected / len(rounds)
            realised[:, sums.zones, turn * width : (turn + 1) * width] += sums.realised
            checkpoint(done / len(chunks))
    risks = [(realised[0] >= each).mean(axis=1) for each in (math.inf, *thresholds)]
    return np.array([expected, *np.quantile(realised, [0.05, 0.95], axis=2), risks])


def _columns(statistics: Array, thresholds: Sequence[float], hectares: Array) -> dict[str, Array]:
    endings, names = ("", "_q05", "_q95"), [label(each) for each in thresholds]
    shares = {
        f"{name}{ending}": np.clip(statistics[row, column], 0, 1)
        for column, name in enumerate(names, 1)
        for row, ending in enumerate(endings)
    }
    return {
        **{f"mean{ending}": statistics[row, 0] for row, ending in enumerate(endings)},
        **{f"mean_risk_{name}": risk for name, risk in zip(names, statistics[3, 1:])},
        **{f"share_{name}": share for name, share in shares.items()},
        "hectares": hectares,
        **{f"hectares_{name}": share * hectares for name, share in shares.items()},
    }


def _announce(name: str, features: Sequence[Sequence[Array]], sizes: Array, covered: Array, samples: Places) -> None:
    far = [bool(rings) and all(Places(ring).far_from(samples) for ring in rings) for rings in features]
    for which, finding in (
        (sizes == 0, "No statistics where the polygon is empty or has no area"),
        ((sizes > 0) & (covered == 0), "No statistics where the covariates have no values"),
        ((covered > 0) & (covered < 0.995), "Statistics and hectares are those of the part that has covariates"),
        (np.array(far), "Far from every sample the model knows little but their mean, so check the CRS"),
    ):
        if which.any():
            warn(f'{finding}: {counted(which.sum(), "zone")} of "{name}" (number {listed(np.flatnonzero(which) + 1)}).')
