"""What is asked of a monitoring network beyond its maps: the whole area's history, each site's, and the spare sites."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Optional, cast

import numpy as np

from ..data.rounds import monitored_since
from ..data.samples import Samples, Sites
from ..fitting.mann_kendall import DAYS_IN_A_YEAR, series_trend
from ..geometry.axis import TIME, AxisPlaces
from ..geometry.partition import spatial_order
from ..predictors.base import FEWEST_SITES_WITH_AXIS, FittedModel
from ..report.findings import MapFindings
from ..report.time.findings import Dissolved, SiteSeries, TimeFindings, result_text
from ..runtime.arrays import Array, Floats, Indices
from ..runtime.errors import InputError
from ..runtime.journal import counted, note, recording
from ..runtime.progress import stage
from ..simulation.realisations import Simulator
from ..simulation.redundancy import spare_sites
from ..simulation.zones import ZonePoints
from ..validation.holdout import FoldOptions, cross_validate
from .inputs.axes import axis_of
from .inputs.cells import Cells
from .inputs.dates import cells as date_cells
from .inputs.model_file import ModelFile
from .inputs.model_source import ModelSource
from .inputs.region import Area
from .outputs.history import simulated_history
from .outputs.zone_totals import TotalsSimulator, ZoneOptions
from .workers import Workers

_POINTS, _SCREENED_CELLS, _SCREENED_DATES = 1000, 12_000, 4
_REALISATIONS = 500
_BAND_DATES = 90
_SPARE_IN_A_REPORT = 10


@dataclass(frozen=True, eq=False)
class _AreaPoints:
    """Cells that stand for a whole map, each for so many `hectares`."""

    sites: Sites
    hectares: Floats
    plane_area: float

    @classmethod
    def of(cls, cells: Cells, model: FittedModel, thresholds: Sequence[float], days: Sequence[float]) -> _AreaPoints:
        """A plume may fill little of its map, so a third of the points follow the risk, and a third the mean."""
        order = spatial_order(cells.sites.places)
        rows = order[:: 1 + len(order) // _SCREENED_CELLS]
        sites, sizes = cells.sites.take(rows), cells.hectares[rows] * cells.hectares.sum() / cells.hectares[rows].sum()
        interest = np.zeros((2, len(rows)))
        for day in np.unique(np.quantile(days, np.linspace(0, 1, _SCREENED_DATES))):
            forecast = model.predict(_on(sites, model.samples, day))
            for total, each in zip(interest, (sum(map(forecast.exceedance, thresholds)), np.abs(forecast.mean))):
                total += each / (np.sum(each) or 1)
        chances = sum(each / (each.sum() or 1) for each in (sizes, *interest))
        reached = np.cumsum(chances) * _POINTS / np.sum(chances)
        picked, times = np.unique(np.searchsorted(reached, np.arange(_POINTS) + 0.5), return_counts=True)
        hectares = times * (sizes / chances)[picked]
        return cls(sites.take(picked), hectares * sizes.sum() / hectares.sum(), len(order) * cells.side**2)


def _on(sites: Sites, samples: Samples, days: Array) -> Sites:
    return replace(sites, places=cast(AxisPlaces, samples.places).at(sites.places, days))


def time_findings(
    findings: MapFindings,
    fitted: ModelFile,
    area: Area,
    dissolved: Optional[Dissolved],
    validating: FoldOptions,
    team: Workers,
) -> TimeFindings:
    """`findings` hold one of the two validations, and the other is run here."""
    model, dates = findings.model, findings.drawing.slices
    thresholds = [each.threshold for each in findings.overview.reaches]
    by_site = validating.leave_out == "site"
    with stage(0, 0.6, "Cross-validating through time"):
        second = replace(validating, leave_out="target" if by_site else "site")
        other = cross_validate(fitted.predictor, model.samples, second, model, team.count)
    with stage(0.6, 0.9, "Summing the area through time"):
        summing = TotalsSimulator(fitted, thresholds, ZoneOptions(count=_REALISATIONS, seed=validating.seed))
        points = _AreaPoints.of(Cells.of(area), model, thresholds, dates.levels)
        count, hectares = len(points.sites), float(points.hectares.sum())
        whole = ZonePoints(
            points.sites, np.zeros(count, int), points.hectares / hectares, np.full(count, points.plane_area)
        )
        history = simulated_history(summing, whole, 1, dates, team)[1].of_zone(0)
    with stage(0.9, 1), recording(muted=True):
        spare = _spare_columns(summing.simulator, points, area, thresholds, _SPARE_IN_A_REPORT)
    levels = cast(AxisPlaces, model.samples.places).level
    days = np.linspace(levels.min(), levels.max(), _BAND_DATES + 1)
    days = (days[1:] + days[:-1]) / 2
    validations = (other, findings.held_out) if by_site else (findings.held_out, other)
    return TimeFindings(history, hectares, dissolved, _series(model, days), days, spare, *validations)


def _visits(samples: Samples) -> list[Indices]:
    """Return the rows of each of the `flat_sites`, by date."""
    places = cast(AxisPlaces, samples.places)
    return np.split(np.lexsort((places.level, places.site_index)), np.cumsum(np.bincount(places.site_index))[:-1])


def _site_name(samples: Samples, rows: Indices) -> str:
    """Wells in a nest share a site, which goes by the first of their names."""
    names = sorted(set(map(samples.site_name, samples.rows[rows])) - {""})
    return names[0] + " (nest)" * (len(names) > 1) if names else f"row {samples.rows[rows].min()}"


def _series(model: FittedModel, days: Floats) -> list[SiteSeries]:
    samples, visits = model.samples, _visits(model.samples)
    sites = samples.sites.take(np.repeat([rows[-1] for rows in visits], len(days)))
    forecast = model.predict(_on(sites, samples, np.tile(days, len(visits))))
    bands = np.array([forecast.quantile(each) for each in (0.05, 0.5, 0.95)]).reshape(3, len(visits), -1)
    found = []
    for rows, band in zip(visits, bands.swapaxes(0, 1)):
        own, dates = samples.take(rows), cast(AxisPlaces, samples.places).level[rows]
        trend = series_trend(dates / DAYS_IN_A_YEAR, own.values, own.censoring)
        found.append(SiteSeries(_site_name(samples, rows), own, dates, trend, band))
    return sorted(found, key=lambda each: -each.samples.values[each.samples.censoring >= 0].max(initial=-np.inf))


def rank_spare_sites(origin: ModelSource, area: Area, thresholds: Sequence[float], count: int) -> dict[str, Array]:
    """Return the columns of the `count` monitored sites whose loss would change the latest risk map least."""
    samples = origin.samples
    axis = axis_of(samples)
    if axis is None or axis.kind != TIME:
        raise InputError(
            f'The aim redundancy is for sites that are sampled again and again, and "{samples.name}" is not mapped by '
            "date. Choose another aim, or give the model of a map through time."
        )
    thresholds = origin.thresholds(thresholds)
    simulator = Simulator(origin.fitted(thresholds).fit.model)
    with stage(0, 0.3):
        latest = [float(cast(AxisPlaces, samples.places).level.max())]
        points = _AreaPoints.of(Cells.of(area), simulator.model, thresholds, latest)
    with stage(0.3, 1):
        columns = _spare_columns(simulator, points, area, thresholds, count)
    if not len(columns["rank"]):
        raise InputError(f"A map through time needs {FEWEST_SITES_WITH_AXIS} sites, and this one has none to spare.")
    return columns


def _spare_columns(
    simulator: Simulator, points: _AreaPoints, area: Area, thresholds: Sequence[float], count: int
) -> dict[str, Array]:
    samples = simulator.model.samples
    places, visits = cast(AxisPlaces, samples.places), _visits(samples)
    last = places.level[[rows[-1] for rows in visits]]
    monitored = np.flatnonzero(last >= monitored_since(places))
    if len(monitored) <= FEWEST_SITES_WITH_AXIS:
        monitored = np.arange(len(last))
    if len(monitored) < len(last):
        note(f"Not ranked, since they are no longer sampled: {counted(len(last) - len(monitored), 'site')}.")
    most = len(monitored) - FEWEST_SITES_WITH_AXIS
    if count > most:
        note(f"Only {counted(most, 'site')} can be ranked, since a map needs {FEWEST_SITES_WITH_AXIS}.")
    where, candidates = _on(points.sites, samples, last.max()), places.flat_sites.take(monitored)
    spare = spare_sites(simulator, where, points.hectares, thresholds, candidates, min(count, most))
    rows = monitored[spare.rows]
    return {
        "rank": np.arange(1, len(rows) + 1),
        **dict(zip("xy", area.to_grid(places.flat_sites.xy[rows]).T)),
        "site": np.array([_site_name(samples, visits[row]) for row in rows], object),
        "n": np.array([len(visits[row]) for row in rows], int),
        "last_date": date_cells(last[rows]),
        "last_result": np.array([result_text(samples, visits[row][-1]) for row in rows], object),
        "change": spare.change,
        "total_change": spare.total_change,
    }
