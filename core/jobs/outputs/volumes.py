"""The cubic metres and the tonnes of ground that reach each threshold, zone by zone, with 90% intervals."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Optional, cast

import numpy as np

from ...data.samples import Samples
from ...geometry.axis import AxisPlaces
from ...runtime.arrays import Array
from ...runtime.errors import InputError
from ...runtime.options import option
from ...simulation.zones import ZonePoints
from ..inputs.depth_range import DepthRange, DepthRangeOptions, chosen_range, warn_if_thinly_sampled
from ..inputs.model_source import label
from ..inputs.zones import ZoneLayout
from ..workers import Workers
from .zone_totals import ENDINGS, TotalsSimulator, zone_columns

MOST_STRATA = 12
_FEWEST_STRATA, _STRATA_TO_SPARE = 4, 100


@dataclass(frozen=True)
class VolumeOptions(DepthRangeOptions):
    density: Optional[float] = option(
        "number",
        "Density",
        "For a model with depth: the tonnes in a cubic metre of ground, such as 1.8. With it, tonnes are given too.",
        above=0,
        most=25,
    )

    def layer(self, samples: Samples) -> Optional[DepthRange]:
        """Return the layer to sum; None unless the samples have depths."""
        layer = chosen_range(self, samples)
        if layer is None and self.density:
            raise InputError(
                f'A density is given, but "{samples.name}" is not mapped by depth. Leave it out, or map the samples '
                "with a depth field (--depth-field)."
            )
        return layer


SAMPLED_VOLUME = VolumeOptions()


def through(layer: DepthRange, points: ZonePoints, strata: int) -> ZonePoints:
    """Spread the points of some zones through a layer, so that each zone's weights still add up to 1."""
    zone, weight, area = (np.tile(each, strata) for each in (points.zone, points.weight, points.area))
    return ZonePoints(layer.filled(points.sites, strata), zone, weight / strata, area)


def volume_columns(
    layout: ZoneLayout, summing: TotalsSimulator, layer: DepthRange, density: Optional[float], team: Workers
) -> dict[str, Array]:
    """Return the columns of flat zones, which here are means through the layer, and the volumes."""
    warn_if_thinly_sampled(layer, cast(AxisPlaces, summing.simulator.model.samples.places))
    strata = int(np.clip(_STRATA_TO_SPARE // len(layout), _FEWEST_STRATA, MOST_STRATA))
    statistics = np.full((4, 1 + len(summing.thresholds), len(layout)), np.nan)
    for lot, points in layout.lots(summing.values_per_zone, strata):
        totals = summing.totals(through(layer, points, strata), len(lot), team)
        statistics[:, :, lot] = totals.statistics(summing.thresholds)
    columns = zone_columns(statistics, summing.thresholds, layout.hectares)
    columns |= {"depth_top": np.full(len(layout), layer.top), "depth_bottom": np.full(len(layout), layer.bottom)}
    cubic_metres = layout.hectares * 1e4 * layer.metres
    wholes = {"cubic_metres": cubic_metres, **({"tonnes": cubic_metres * density} if density else {})}
    endings = [f"{label(each)}{ending}" for each in summing.thresholds for ending in ENDINGS]
    for name, whole in wholes.items():
        columns |= {name: whole, **{f"{name}_{each}": whole * columns[f"share_{each}"] for each in endings}}
    return columns
