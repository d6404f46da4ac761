"""What the report of a map by depth asks of the model beyond the slices: the volumes, and two sections."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Optional, cast

import numpy as np

from ...geometry.axis import AxisPlaces
from ...geometry.grid import Grid
from ...geometry.places import Places
from ...report.depth.findings import CrossSection, DepthFindings, Volume
from ...report.findings import MapFindings
from ...runtime.arrays import Flags, Floats
from ...runtime.progress import stage
from ...runtime.session import history
from ...simulation.kriging_errors import SurveyLengths
from ...simulation.zones import ZonePoints
from ..inputs.depth_range import DepthRange, warn_if_thinly_sampled
from ..inputs.depths import sampled_span
from ..inputs.model_file import ModelFile
from ..inputs.region import Area
from ..workers import Workers
from .plan_views import PlanViews
from .volumes import MOST_STRATA, through
from .zone_totals import TotalsSimulator, ZoneOptions

_POINTS, _REALISATIONS = 1200, 500
_STEPS, _DEPTHS = 260, 70
"""The cells of a section, along it and down it."""
_REACH = 0.5
"""A section shows the boreholes within this share of their spacing."""


def depth_findings(
    findings: MapFindings,
    fitted: ModelFile,
    area: Area,
    views: PlanViews,
    team: Workers,
    asked: Optional[DepthRange],
    density: Optional[float],
) -> DepthFindings:
    """Sum the layer that was `asked` for, or else the sampled depths. The sections show both."""
    places = cast(AxisPlaces, findings.model.samples.places)
    sampled, grid = DepthRange(places.axis, *sampled_span(places)), views.overview_grid
    layer = asked or sampled
    drawn = DepthRange(places.axis, min(layer.top, sampled.top), max(layer.bottom, sampled.bottom))
    mapped = np.isfinite(views.overview("highest_risk")[0])
    # Without a CRS, the coordinates count as metres.
    hectares = findings.hectares or float(mapped.sum() * grid.cell_width * grid.cell_height / 1e4)
    cubic_metres = hectares * 1e4 * layer.metres
    with stage(0, 0.8):
        shares = _shares(findings, fitted, area, layer, grid.centres(grid.whole), mapped, hectares, team)
    warn_if_thinly_sampled(layer, places)
    return DepthFindings(
        replace(findings, log=history()),
        drawn.top,
        drawn.bottom,
        (layer.top, layer.bottom),
        density,
        cubic_metres,
        [Volume(*map(float, cubic_metres * each)) for each in shares],
        views.overview("highest_risk"),
        views.overview("depth_over"),
        views.depth_classes,
        _sections(findings, area, drawn, grid, mapped),
    )


def _shares(
    findings: MapFindings,
    fitted: ModelFile,
    area: Area,
    layer: DepthRange,
    centres: Floats,
    mapped: Flags,
    hectares: float,
    team: Workers,
) -> Floats:
    """(thresholds, 3): the share of the mapped volume that reaches each, and its two bounds."""
    xy = centres[mapped.ravel()] if mapped.any() else findings.to_grid(findings.model.samples.places.xy)
    if len(xy) > _POINTS:
        # Steps by the plastic number's powers pick cells that are spread evenly, whatever the map's shape.
        column, row = np.nonzero(mapped)[::-1]
        xy = xy[np.sort(np.argsort((column * 0.7548776662 + row * 0.5698402910) % 1)[:_POINTS])]
    sites, usable = area.sites_at(xy)
    steps = area.ground_steps(xy[usable])
    weights = np.ones(len(sites)) if steps is None else np.abs(np.linalg.det(steps))
    size = np.full(len(sites), hectares * 1e4 / (fitted.fit.frame.metres_per_unit or 1) ** 2)
    points = ZonePoints(sites, np.zeros(len(sites), int), weights / weights.sum(), size)
    thresholds = [each.threshold for each in findings.overview.reaches]
    summing = TotalsSimulator(fitted, thresholds, ZoneOptions(count=_REALISATIONS))
    statistics = summing.totals(through(layer, points, MOST_STRATA), 1, team).statistics(thresholds)
    return np.asarray(np.clip(statistics[:3, 1:, 0].T, 0, 1))


def _sections(findings: MapFindings, area: Area, layer: DepthRange, grid: Grid, mapped: Flags) -> list[CrossSection]:
    """Cut through the cell with the highest median: along the main axis of the risk, and across it."""
    coarse, stretch = findings.overview.grid, np.array([1, findings.grid_aspect])
    medians = np.array([each.median.ravel() for each in findings.overviews])
    known = np.isfinite(medians[0])
    if not known.any():
        return []
    cells = coarse.centres(coarse.whole)[known]
    worst = cells[medians[:, known].max(axis=0).argmax()]
    weights = np.sum([each.risks[0].ravel()[known] for each in findings.overviews], axis=0, dtype=float) ** 2
    lags = (cells - worst) * stretch
    headings = np.linalg.eigh((lags * weights[:, None]).T @ lags)[1].T[::-1]
    # Each runs eastward, or else northward.
    headings *= np.sign(headings @ (1, 0.1))[:, None]
    return [
        _section(name, _ends(grid, mapped, worst, heading / stretch), findings, area, layer, grid, mapped)
        for name, heading in zip("AB", headings)
    ]


def _on_map(xy: Floats, grid: Grid, mapped: Flags) -> Flags:
    column, row = np.floor((xy - (grid.left, grid.top)) / (grid.cell_width, -grid.cell_height)).astype(int).T
    inside = (column >= 0) & (column < grid.columns) & (row >= 0) & (row < grid.rows)
    return np.asarray(inside & mapped[row.clip(0, grid.rows - 1), column.clip(0, grid.columns - 1)])


def _ends(grid: Grid, mapped: Flags, through_point: Floats, heading: Floats) -> Floats:
    """Return the first and the last mapped point of a line."""
    reach = 1.5 * grid.extent.longer_side / np.abs(heading).max()
    line = through_point + np.outer(np.linspace(-reach, reach, 3001), heading)
    rows = np.flatnonzero(_on_map(line, grid, mapped))
    return np.asarray(line[[min(rows.min(initial=1499), 1499), max(rows.max(initial=1501), 1501)]])


def _section(
    name: str, ends: Floats, findings: MapFindings, area: Area, layer: DepthRange, grid: Grid, mapped: Flags
) -> CrossSection:
    xy = ends[0] + np.outer((np.arange(_STEPS) + 0.5) / _STEPS, ends[1] - ends[0])
    inside = _on_map(xy, grid, mapped)
    sites, usable = area.sites_at(xy[inside])
    inside[inside] = usable
    depths = layer.top + (np.arange(_DEPTHS) + 0.5) / _DEPTHS * (layer.bottom - layer.top)
    slices = replace(findings.drawing.slices, levels=tuple(depths), titles=("",) * _DEPTHS)
    median, risk = np.full((2, _DEPTHS, _STEPS), np.nan)
    if len(sites):
        forecast = findings.model.forecast(slices.placed(sites))
        median[:, inside] = forecast.quantile(0.5).reshape(_DEPTHS, -1)
        risk[:, inside] = forecast.exceedance(findings.overview.reaches[0].threshold).reshape(_DEPTHS, -1)
    places, metres = (
        findings.model.samples.places,
        np.array([1, findings.grid_aspect]) * (findings.metres_per_grid_unit or 1),
    )
    run, lags = (ends[1] - ends[0]) * metres, (findings.to_grid(places.xy) - ends[0]) * metres
    length = math.hypot(*run)
    along, aside = lags @ run / length, lags @ (-run[1], run[0]) / length
    reach = _REACH * SurveyLengths.of(Places(lags).unique()).spacing
    rows = np.flatnonzero((np.abs(aside) <= reach) & (along >= -0.01 * length) & (along <= 1.01 * length))
    return CrossSection(name, ends, length, median, risk, rows, along[rows].clip(0, length), reach)
