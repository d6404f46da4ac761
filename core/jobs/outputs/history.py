"""Zones through time: a row for each zone and date, with the area over each threshold, the centre and the mass."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Callable, Optional

import numpy as np

from ...data.samples import Samples
from ...data.slices import Slices
from ...geometry.axis import TIME
from ...report.time.findings import Dissolved
from ...runtime.arrays import Array, Floats
from ...runtime.errors import InputError
from ...runtime.journal import note
from ...runtime.options import Options, option
from ...simulation.history import ROUND_BIAS, Course, History
from ...simulation.zones import MOMENTS, ZonePoints
from ...tables.cells.units import unit_of
from ..inputs.axes import axis_of
from ..inputs.model_source import label
from ..inputs.zones import ZoneLayout
from ..workers import Workers
from .zone_totals import ENDINGS, TotalsSimulator, ZoneTotals, zone_columns

_SQUARE_METRES_IN_A_HECTARE = 1e4
_BATCH = 50_000
_TOTALS = {
    "mass per volume": ("mass", "kg", 1.0),
    "activity per volume": ("activity", "Bq", 1e3),
    "amount per volume": ("amount", "mol", 1e3),
}
"""For each kind of concentration: its total, the unit of that, and how many a cubic metre holds at 1 g, Bq or mol/L."""
_PARTS = ("ppm", "ppb")


@dataclass(frozen=True)
class AquiferOptions(Options):
    thickness: Optional[float] = option(
        "number",
        "Aquifer thickness",
        "For a map through time: the saturated thickness, in metres. With the porosity it gives the dissolved mass.",
        above=0,
    )
    porosity: Optional[float] = option(
        "number", "Porosity", "The share of the aquifer's volume that is water, such as 0.25.", above=0, most=1
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.thickness is None) != (self.porosity is None):
            raise InputError("The dissolved mass needs both the aquifer's thickness and its porosity. Give both.")

    def dissolved(self, samples: Samples) -> Optional[Dissolved]:
        """Return what turns the samples' concentrations into a total; None if that is not asked for."""
        if self.thickness is None or self.porosity is None:
            return None
        axis, unit = axis_of(samples), unit_of(samples.unit)
        if axis is None or axis.kind != TIME:
            raise InputError(
                f'A thickness and a porosity are given, but "{samples.name}" is not mapped by date. Leave them out.'
            )
        if samples.unit.lower() in _PARTS:
            note(f"For the dissolved mass, {samples.unit} are taken by weight, with a litre of water as a kilogram.")
            unit = unit_of("mg/L" if samples.unit.lower() == "ppm" else "ug/L")
        kind = next((each for each in _TOTALS if unit.kind.startswith(each)), None)
        if kind is None:
            stated = f"is in {samples.unit}" if samples.unit else "has no unit"
            raise InputError(
                f'The dissolved mass needs a concentration in water, such as mg/L, and "{samples.name}" {stated}. Map '
                "the samples with their unit (--unit), or leave out the thickness and the porosity."
            )
        quantity, total_unit, in_a_cubic_metre = _TOTALS[kind]
        water = _SQUARE_METRES_IN_A_HECTARE * self.thickness * self.porosity
        return Dissolved(quantity, total_unit, water * in_a_cubic_metre * float(unit.factor.scaleb(unit.power)))


NO_AQUIFER = AquiferOptions()


def simulated_history(
    summing: TotalsSimulator, points: ZonePoints, zones: int, dates: Slices, team: Workers
) -> tuple[ZoneTotals, History]:
    """Simulate points of the map at all dates together.

    The totals run by zone and then by date, and the history is (zones, dates).
    """
    count = len(dates)
    groups = (points.zone * count + np.arange(count)[:, None]).ravel()
    dated = ZonePoints(dates.placed(points.sites), groups, np.tile(points.weight, count), np.tile(points.area, count))
    totals = summing.totals(dated, zones * count, team, moments=True)
    swings = np.zeros((len(summing.thresholds), zones * count))
    for part in map(dated.take, np.array_split(np.arange(len(groups)), 1 + len(groups) // _BATCH)):
        forecast = summing.simulator.model.predict(part.sites)
        for swing, threshold in zip(swings, summing.thresholds):
            lower, higher = (forecast.exceedance(threshold + side * ROUND_BIAS * abs(threshold)) for side in (-1, 1))
            swing += np.bincount(part.zone, part.weight * (lower - higher) / 2, len(swing))
    shape = (len(totals.expected), zones, count)
    expected, realised = totals.expected.reshape(shape), totals.realised.reshape((*shape, -1))
    return totals, History.of(expected, realised, swings.reshape(-1, zones, count))


def history_columns(
    layout: ZoneLayout,
    summing: TotalsSimulator,
    dates: Slices,
    dissolved: Optional[Dissolved],
    from_plane: Callable[[Array], Array],
    team: Workers,
) -> dict[str, Array]:
    """Return the columns of a row for each zone and date. `from_plane` leads to the CRS of the centres."""
    count, thresholds = len(dates), summing.thresholds
    rows = np.arange(len(layout) * count).reshape(len(layout), count)
    columns: dict[str, Array] = {"date": np.tile(dates.cells, len(layout))}
    for lot, points in layout.lots(count * (summing.values_per_zone + MOMENTS * summing.zoning.count), count):
        (totals, history), hectares = simulated_history(summing, points, len(lot), dates, team), layout.hectares[lot]
        found = zone_columns(totals.statistics(thresholds), thresholds, np.repeat(hectares, count))
        for name, values in _further(history, thresholds, hectares, dissolved, from_plane).items():
            found[name] = np.where(np.isnan(hectares)[:, None], np.nan, values).ravel()
        for name, values in found.items():
            columns.setdefault(name, np.full(rows.size, np.nan))[rows[lot].ravel()] = values
    if len(columns) == 1:
        raise InputError("No zone lies where the covariates have values. Check the CRS of the zones and the rasters.")
    return columns


def _further(
    history: History,
    thresholds: Sequence[float],
    hectares: Floats,
    dissolved: Optional[Dissolved],
    from_plane: Callable[[Array], Array],
) -> Mapping[str, Array]:
    """Return the (zones, dates) columns that a flat map does not have."""

    def moved(x: Array, y: Array) -> Array:
        xy = np.column_stack([x.ravel(), y.ravel()])
        known = np.isfinite(xy).all(axis=1)
        xy[known] = from_plane(xy[known])
        return xy.T.reshape(2, *x.shape)

    east, north = history.centre
    centre = map(Course, moved(east.expected, north.expected), moved(east.realised, north.realised))
    bounded = dict(zip(("centre_x", "centre_y"), centre))
    compared = {f"hectares_{label(each)}": share for each, share in zip(thresholds, history.shares)}
    compared["mean"] = history.mean
    if dissolved:
        bounded[dissolved.column] = history.mean.scaled(hectares * dissolved.per_hectare)
        compared[dissolved.column] = history.mean
    later = np.arange(history.mean.expected.shape[1]) > 0
    return {
        **{
            name + ending: values
            for name, course in bounded.items()
            for ending, values in zip(ENDINGS, (course.expected, *course.bounds))
        },
        **{f"{name}_fell": np.where(later, course.fell(), np.nan) for name, course in compared.items()},
    }
