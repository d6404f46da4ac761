"""The zones job: for each polygon, its mean and how much of it is over each threshold, with 90% intervals."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from typing import Optional

import numpy as np

from ..data.layers import PolygonLayer
from ..geometry.axis import TIME
from ..runtime.arrays import Array
from ..runtime.progress import stage
from .gis import Gis
from .inputs.axes import USUAL_SLICES, SliceOptions, axis_of, chosen_slices
from .inputs.model_source import ModelSource
from .inputs.zones import ZoneLayout
from .outputs.history import NO_AQUIFER, AquiferOptions, history_columns
from .outputs.volumes import SAMPLED_VOLUME, VolumeOptions, volume_columns
from .outputs.zone_totals import TotalsSimulator, ZoneOptions, zone_columns
from .predicting import beside
from .workers import Workers, threads

__all__ = ["ZoneOptions", "run_zones"]


def run_zones(
    origin: ModelSource,
    zones: PolygonLayer,
    zoning: ZoneOptions,
    gis: Gis,
    existing: Iterable[str] = (),
    workers: Optional[Workers] = None,
    volumes: VolumeOptions = SAMPLED_VOLUME,
    slicing: SliceOptions = USUAL_SLICES,
    aquifer: AquiferOptions = NO_AQUIFER,
) -> dict[str, Array]:
    """New columns for the features of `zones`, whose fields are `existing`; NaN where a zone has no statistics.

    With time, they have a row for each zone and date.
    """
    thresholds = origin.thresholds(zoning.thresholds)
    layer = volumes.layer(origin.samples)
    dissolved, axis = aquifer.dissolved(origin.samples), axis_of(origin.samples)
    dates = chosen_slices(slicing, origin.samples) if slicing.dates or (axis and axis.kind == TIME) else None
    summing = TotalsSimulator(origin.fitted(thresholds), thresholds, zoning)
    layout = ZoneLayout(origin, zones, summing.simulator, zoning.cell_size, gis)
    with stage(0.05, 1), threads(zoning.workers, workers) as team:
        if layer is not None:
            columns = volume_columns(layout, summing, layer, volumes.density, team)
        elif dates is not None:
            from_plane = partial(origin.frame.from_plane, crs=zones.crs, gis=gis)
            columns = history_columns(layout, summing, dates, dissolved, from_plane, team)
        else:
            columns = _flat_columns(layout, summing, team)
    unit = {"unit": np.full(len(columns["mean"]), origin.samples.unit, object)} if origin.samples.unit else {}
    return beside(existing, {**columns, **unit})


def _flat_columns(layout: ZoneLayout, summing: TotalsSimulator, team: Workers) -> dict[str, Array]:
    statistics = np.full((4, 1 + len(summing.thresholds), len(layout)), np.nan)
    for lot, points in layout.lots(summing.values_per_zone):
        statistics[:, :, lot] = summing.totals(points, len(lot), team).statistics(summing.thresholds)
    return zone_columns(statistics, summing.thresholds, layout.hectares)
