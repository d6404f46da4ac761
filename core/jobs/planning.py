"""The plan job: the next sites to sample, ranked."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Optional

import numpy as np

from ..data.layers import PointLayer
from ..data.samples import Sites
from ..geometry.axis import flat_of
from ..geometry.grid import TILE
from ..geometry.partition import spatial_order
from ..geometry.places import Places
from ..geometry.polygons import Mask, points_inside
from ..predictors.base import FittedModel
from ..report.numerals import number
from ..runtime.arrays import Array
from ..runtime.errors import InputError
from ..runtime.journal import counted, note, warn
from ..runtime.options import Options, option
from ..runtime.progress import stage, steps
from ..simulation.realisations import Simulator
from ..simulation.sampling_design import AreaLosses, misclassification, remaining_variance
from .gis import Gis
from .inputs.axes import USUAL_SLICES, SliceOptions
from .inputs.barriers import why_unusable
from .inputs.cells import MOST_BLOCKS, Cells
from .inputs.covariates import SiteCovariates
from .inputs.depth_range import SAMPLED_DEPTHS, DepthRangeOptions
from .inputs.model_source import ModelSource, label, thresholds_option
from .inputs.region import Area, Region
from .inputs.samples import note_unplaced
from .monitoring import rank_spare_sites
from .plan_levels import PlanLevels

_SPREAD_CANDIDATES = 1200
_SAME_PLACE = 1e-6
"""A share of the survey's size: a sample that comes back through another CRS has moved a little."""


@dataclass(frozen=True)
class PlanOptions(Options):
    count: int = option(
        "integer", "Number of new sites", "How many sites to choose.", 10, least=1, most=1000, advanced=False
    )
    aim: str = option(
        "choice",
        "Aim",
        "misclassification: the least expected area on the wrong side of the threshold. "
        "variance: the least variance, averaged over the area. redundancy: for a map through time, no new sites, but "
        "the sampled ones whose loss would change the risk map least.",
        "misclassification",
        choices=("misclassification", "variance", "redundancy"),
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
    """The CRS of x and y."""
    carried: dict[str, Array]
    """The candidates' own fields, at the chosen sites."""


def run_plan(
    origin: ModelSource,
    region: Region,
    candidates: Optional[PointLayer],
    planning: PlanOptions,
    gis: Gis,
    slicing: SliceOptions = USUAL_SLICES,
    ranging: DepthRangeOptions = SAMPLED_DEPTHS,
) -> Plan:
    """The gain counts over `region`. The sites are chosen among `candidates`, or else among its cells.

    With depth, each is a borehole that is sampled at the depths of `slicing`, and the gain counts through `ranging`.
    """
    if planning.aim == "redundancy":
        if candidates is not None or planning.spacing or slicing.given() or ranging.given():
            raise InputError("The aim redundancy ranks the sampled sites. Leave out candidates, spacing and dates.")
        area = Area(region, origin, gis)
        return Plan(rank_spare_sites(origin, area, planning.thresholds, planning.count), area.grid.crs, {})
    area, levels = Area(region, origin, gis), PlanLevels.of(origin.samples, slicing, ranging)
    if planning.aim == "variance" and planning.thresholds:
        raise InputError("The aim variance has no use for a threshold. Leave it out, or aim at misclassification.")
    thresholds = origin.thresholds(planning.thresholds) if planning.aim == "misclassification" else ()
    fitted = origin.fitted(thresholds)
    simulator = Simulator(fitted.fit.model, fitted.predictor.method)
    if not simulator.model.conditional:
        raise InputError(
            "This model gives the unconditional risk, which does not follow single samples, so no site is better "
            "than another. Map the samples again without the option unconditional, and give that model."
        )
    with stage(0, 0.1):
        cells = Cells.of(area, levels.strata**2)
    sampled = flat_of(origin.samples.places)
    pool = _Pool.of_cells(cells) if candidates is None else _Pool.of_layer(candidates, area, region, origin, gis)
    pool = pool.clear_of(sampled, planning, simulator.errors.survey.size)
    with stage(0.1, 0.25):
        losses = _present_losses(simulator.model, levels.filled(cells.sites), thresholds)
    losses, sizes = losses.reshape(levels.strata, -1).mean(axis=0), cells.hectares * levels.per_hectare
    weights = sizes if thresholds else sizes / sizes.sum()
    # The covariance of all candidates' samples with all blocks' strata must fit in memory.
    fewer = max(levels.strata, len(levels.sampled))
    blocks = cells.blocks(losses * weights, sampled, planning.count, planning.spacing, MOST_BLOCKS // fewer)
    sites = levels.filled(cells.sites.take(blocks.rows))
    distribution = simulator.model.predict(sites)
    table = misclassification(distribution, thresholds) if thresholds else remaining_variance(distribution)
    stakes = AreaLosses(sites, table * np.tile(blocks.sums(weights) / levels.strata, levels.strata)[:, None])
    pool = pool.thinned(
        cells.sites.places.take(blocks.centres), max(_SPREAD_CANDIDATES // fewer, planning.count * (fewer > 1))
    )
    with stage(0.25, 1):
        rows, gains = levels.design(simulator, stakes, pool.sites).choose(planning.count, planning.spacing)
    _announce(planning, gains, float(losses @ weights), float(sizes.sum()), levels.measure)
    chosen = pool.take(rows)
    there = simulator.model.predict(levels.sampled.placed(chosen.sites))
    columns = {
        "rank": np.arange(1, len(rows) + 1),
        "x": chosen.xy[:, 0],
        "y": chosen.xy[:, 1],
        "gain": gains,
        "prediction": levels.highest(there.mean),
        **{f"risk_{label(each)}": levels.highest(there.exceedance(each)) for each in thresholds},
        **levels.columns(len(rows)),
    }
    own = {} if candidates is None else candidates.table.take(chosen.feature).columns
    return Plan(columns, area.grid.crs, {name: each for name, each in own.items() if name.casefold() not in columns})


@dataclass(frozen=True, eq=False)
class _Pool:
    """The places that may be chosen; `xy` is in the grid's CRS."""

    name: str
    sites: Sites
    xy: Array
    feature: Array

    @classmethod
    def of_cells(cls, cells: Cells) -> _Pool:
        return cls("cells of the grid", cells.sites, cells.xy, np.arange(len(cells.xy)))

    @classmethod
    def of_layer(cls, layer: PointLayer, area: Area, region: Region, origin: ModelSource, gis: Gis) -> _Pool:
        note_unplaced(layer, "not among the candidates")
        plane = origin.frame.place(layer, gis)
        same = layer.crs is not None and area.grid.crs is not None and gis.same_crs(layer.crs, area.grid.crs)
        xy = layer.xy if same else area.to_grid(plane)
        inside = np.arange(len(xy))
        if region.mask is not None:
            inside = np.flatnonzero(points_inside(Mask(area.rings_of(region.mask)), area.to_grid(plane)))
        covariates = SiteCovariates(origin.samples, origin.covariate_names, origin.rasters, origin.frame, gis)
        sites, usable = covariates.sites(plane[inside])
        unusable = f"where {why_unusable(origin.samples)}"
        for count, reason in ((len(xy) - len(inside), "outside the mask"), ((~usable).sum(), unusable)):
            if count:
                note(f"Left out {counted(count, 'candidate')} {reason}.")
        return cls(f'points of "{layer.table.name}"', sites, xy[inside[usable]], layer.feature[inside[usable]])

    def take(self, rows: Array) -> _Pool:
        return _Pool(self.name, self.sites.take(rows), self.xy[rows], self.feature[rows])

    def clear_of(self, samples: Places, planning: PlanOptions, size: float) -> _Pool:
        """Each place once, and none at a sample or nearer to one than the least spacing."""
        rows = self.sites.places.distinct()[0]
        rows = rows[samples.nearest(self.sites.places.take(rows)).distance >= max(planning.spacing, _SAME_PLACE * size)]
        if len(rows) < planning.count:
            apart = f"at least {planning.spacing:g} from every sample" if planning.spacing else "not yet sampled"
            raise InputError(
                f"The plan needs {counted(planning.count, 'site')}, but only {len(rows):,} of the {self.name} are in "
                f"the area and {apart}. Ask for fewer sites or a smaller spacing, or give more places to choose from."
            )
        return self.take(rows)

    def thinned(self, promising: Places, others: int) -> _Pool:
        """Where there are too many to try: the nearest to each promising point, and so many `others` all over."""
        if len(self.xy) <= len(promising) + others:
            return self
        nearest = self.sites.places.nearest(promising).rows
        spread = spatial_order(self.sites.places)[np.linspace(0, len(self.xy) - 1, others).astype(int)]
        rows = np.union1d(nearest, spread)
        note(f"Of {len(self.xy):,} {self.name}, the {len(rows):,} that best cover the area were tried.")
        return self.take(rows)


def _present_losses(model: FittedModel, sites: Sites, thresholds: Sequence[float]) -> Array:
    losses = []
    for rows in steps(np.array_split(np.arange(len(sites)), math.ceil(len(sites) / TILE**2))):
        distribution = model.predict(sites.take(rows))
        risks = [distribution.exceedance(each) for each in thresholds]
        losses.append(np.mean([np.minimum(each, 1 - each) for each in risks], 0) if risks else distribution.variance)
    return np.concatenate(losses)


def _announce(planning: PlanOptions, gains: Array, before: float, size: float, measure: str) -> None:
    if len(gains) < planning.count:
        warn(
            f"Only {len(gains):,} of the {planning.count:,} sites were placed at a spacing of {planning.spacing:g}. "
            "Give a smaller spacing, or a larger area."
        )
    change = f"from {number(before, 4)} to {number(max(before - gains.sum(), 0), 4)}"
    if planning.aim == "variance":
        note(f"The mean variance is expected to fall {change}; a site's gain is its part of that.")
        return
    note(
        f"Of {number(size, 4)} {measure}, those on the wrong side of the threshold are expected to fall "
        f"{change}; a site's gain is its part of that."
    )
    if gains.sum() < 1e-6 * size:
        warn("More samples would hardly move any place across the threshold. Check it, or aim at the variance.")
