"""The plan job: the next sites to sample, ranked."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Optional

import numpy as np

from ..data.layers import PointLayer
from ..predictors.design import Design, Stakes, misclassification, remaining_variance
from ..predictors.simulation import Simulator
from ..runtime.arrays import Array
from ..runtime.options import Options, option
from ..spatial.partition import spatial_order
from .gis import Gis
from .origin import Origin, thresholds_option
from .region import Area, Region


@dataclass(frozen=True)
class Planning(Options):
    count: int = option(
        "integer", "Number of new sites", "How many sites to choose.", 10, least=1, most=1000, advanced=False
    )
    aim: str = option(
        "choice",
        "Aim",
        "misclassification: the least expected area on the wrong side of the threshold. "
        "variance: the least variance, averaged over the area.",
        "misclassification",
        choices=("misclassification", "variance"),
        advanced=False,
    )
    thresholds: tuple[float, ...] = thresholds_option()
    spacing: float = option(
        "number",
        "Least spacing",
        "The least distance from a new site to any other, new or sampled, in the units of the model's range: "
        "metres, unless the samples' CRS is projected in another unit.",
        0.0,
        least=0,
        advanced=False,
    )


@dataclass(frozen=True, eq=False)
class Plan:
    columns: dict[str, Array]
    """`rank`, `x`, `y`, `gain` and what more is known of each site, best first."""
    crs: Optional[str]
    """Of x and y."""
    feature: Optional[Array]
    """Each site's row in the candidates' table, if there is one."""


def run_plan(origin: Origin, region: Region, candidates: Optional[PointLayer], planning: Planning, gis: Gis) -> Plan:
    """The gain counts over `region`. The sites are chosen among `candidates`, or else anywhere in it."""
    area = Area(region, origin, gis)
    thresholds = origin.thresholds(planning.thresholds) if planning.aim == "misclassification" else ()
    fitted = origin.fitted(thresholds)
    simulator = Simulator(fitted.fit.model, fitted.predictor.method)
    sites, _ = area.sites(area.grid.whole)
    sites = sites.take(spatial_order(sites.xy)[:: 1 + len(sites) // 2500])
    distribution = simulator.model.predict(sites)
    losses = misclassification(distribution, thresholds) if thresholds else remaining_variance(distribution)
    pool = sites if candidates is None else area.sites_at(area.to_grid(origin.frame.place(candidates, gis)))[0]
    rows, gains = Design(simulator, Stakes(sites, losses), pool).choose(planning.count, planning.spacing)
    x, y = area.to_grid(pool.xy[rows]).T
    columns = {"rank": np.arange(1, len(rows) + 1), "x": x, "y": y, "gain": gains}
    return Plan(columns, area.grid.crs, None if candidates is None else candidates.feature[rows])
