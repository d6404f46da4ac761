"""The trends job: whether each site's results rise or fall, by Mann-Kendall's test and the Theil-Sen slope."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from typing import Optional

import numpy as np

from ..data.layers import PointLayer
from ..data.samples import BELOW, Samples
from ..fitting.mann_kendall import DAYS_IN_A_YEAR, MOST_RESULTS, SIGNIFICANCE, TOO_FEW, SeriesTrend, series_trend
from ..geometry.coincidence import ROUNDING, site_leaders
from ..geometry.places import Places
from ..runtime.arrays import Array, Floats, Indices
from ..runtime.errors import InputError
from ..runtime.journal import counted, listed, note, warn
from ..runtime.options import Options, option
from ..runtime.progress import steps
from ..tables.fields import account_for, site_names
from ..tables.laboratory.summaries import summarise
from ..tables.roles.finding import find_roles, parse_roles
from ..tables.roles.grouping import groups_of
from ..tables.times import read_dates
from ..tables.values import Measurements, ValueOptions, read_measurements
from .inputs.dates import cells, date_field_of
from .inputs.labelling import LabelOptions, to_unit
from .inputs.samples import note_unplaced

_INDEPENDENT_AFTER = 14
"""A number of days. Results that follow each other sooner are seldom independent."""


@dataclass(frozen=True)
class TrendOptions(Options):
    date_field: Optional[str] = option(
        "text", "Date field", "The date or time of each sample. By default it is guessed.", advanced=False
    )
    significance: float = option(
        "number",
        "Significance",
        "A site is called rising or falling where the two-sided p-value is at most this.",
        SIGNIFICANCE,
        above=0,
        below=1,
    )


TREND_OPTIONS = (TrendOptions, LabelOptions, ValueOptions)


@dataclass(frozen=True, eq=False)
class SiteTrends:
    field: str
    unit: str
    columns: dict[str, Array]
    """A row for each site, with `x` and `y` in the layer's CRS."""


def run_trends(
    layer: PointLayer, field: str, testing: TrendOptions, labelling: LabelOptions, reading: ValueOptions
) -> SiteTrends:
    table = layer.table
    field = table.require(field)
    dated_by = date_field_of(table, field, testing.date_field, reading.roles)
    named_by = table.require(labelling.site_field) if labelling.site_field else None
    named_by = named_by or find_roles(table, parse_roles(reading.roles)).site
    account_for(layer, field, reading, [dated_by, *filter(None, [named_by])])
    samples, days = _dated_samples(layer, field, dated_by, reading)
    samples = to_unit(samples, " ".join((labelling.unit or "").split()))
    names = site_names(table, named_by) if named_by else None
    names = None if names is None else names[samples.rows]
    site = _sites(samples.places, names, trusted=bool(labelling.site_field))
    results, first = _one_a_date(samples, site, days)
    site, days = site[first], days[first]
    series = np.split(np.arange(len(site)), 1 + np.flatnonzero(np.diff(site)))
    trends = [
        series_trend(days[rows] / DAYS_IN_A_YEAR, results.values[rows], results.censoring[rows])
        for rows in steps(series)
    ]
    verdicts = [each.verdict(testing.significance) for each in trends]
    _announce(verdicts, [days[rows] for rows in series])
    starts, ends = (np.array([rows[end] for rows in series]) for end in (0, -1))
    columns = {
        **dict(zip("xy", samples.places.xy[first[starts]].T)),
        **({} if names is None else {"site": names[first[starts]]}),
        "n": np.array([each.n for each in trends]),
        "non_detects": np.add.reduceat((results.censoring == BELOW).astype(int), starts),
        "first_date": cells(days[starts]),
        "last_date": cells(days[ends]),
        **_statistics(trends),
        "trend": np.array(verdicts, object),
        **({"unit": np.full(len(series), samples.unit, object)} if samples.unit else {}),
    }
    return SiteTrends(field, samples.unit, columns)


def _dated_samples(layer: PointLayer, field: str, dated_by: str, reading: ValueOptions) -> tuple[Samples, Floats]:
    """Return the points that have a result and a date, whose `rows` count the table's from 0; and their dates."""
    table, row = layer.table, layer.feature
    measured, days = read_measurements(table, field, reading), read_dates(table, dated_by)[row]
    note_unplaced(layer, "left out")
    samples = Samples(field, Places(layer.xy), measured.values[row], measured.censoring[row], row, unit=measured.unit)
    known = np.isfinite(samples.values)
    undated, usable = known & np.isnan(days), known & np.isfinite(days)
    if not usable.any():
        raise InputError(
            f'No row of "{table.name}" has coordinates, a value in "{field}" and a date in "{dated_by}". Choose other '
            "fields, or clear the layer's filter or selection."
        )
    if undated.any():
        rows = listed(table.rows[row[undated]])
        warn(f'No date in {counted(undated.sum(), "row")} of "{table.name}" ({rows}): left out.')
    return samples.take(usable), days[usable]


def _sites(places: Places, names: Optional[Array], *, trusted: bool) -> Indices:
    """Number each sample's site. Wells that share coordinates, as in a nest, are told apart by their names."""
    first, position = places.distinct()
    place = groups_of(site_leaders(places.take(first), ROUNDING)[position])
    if names is None:
        return place
    site = groups_of(names, place)
    # A guessed column that hardly ever repeats names samples, and not sites.
    if not trusted and site.max() + 1 > 0.9 * len(site):
        return place
    moved = np.bincount(groups_of(names)[np.unique(site, return_index=True)[1]])[groups_of(names)] > 1
    if doubled := sorted(set(names[moved]) - {""}):
        warn(f"Some names stand at several places, and each place has a trend of its own: {listed(doubled)}.")
    return site


def _one_a_date(samples: Samples, site: Indices, days: Floats) -> tuple[Measurements, Indices]:
    """Return a result for each site and date, in that order, and the first sample behind each."""
    visit = groups_of(site, days)
    first = np.unique(visit, return_index=True)[1]
    if len(first) < len(visit):
        repeated = counted((np.bincount(visit) > 1).sum(), "case")
        note(f"A site has several results of one date in {repeated}. Each counts once, with their mean.")
    return summarise(Measurements(samples.values, samples.censoring), visit, days, len(first), "mean"), first


def _statistics(trends: list[SeriesTrend]) -> dict[str, Array]:
    names = ("s", "p_value", "slope", "slope_q05", "slope_q95")
    return {name: np.array([getattr(each, name) for each in trends]) for name in names}


def _announce(verdicts: list[str], dates: list[Floats]) -> None:
    counts = Counter(verdicts)
    note(f"Of {counted(len(verdicts), 'site')}: {', '.join(f'{n:,} {word}' for word, n in counts.most_common())}.")
    if counts[TOO_FEW] == len(verdicts):
        warn(
            "No site has results of enough dates for a trend. If this layer was imported from a laboratory table, "
            "import it again with the summary all (--summary all)."
        )
    if long := sum(len(each) > MOST_RESULTS for each in dates):
        warn(f"The series of {counted(long, 'site')} are thinned evenly to {MOST_RESULTS:,} results.")
    gaps = np.concatenate([np.diff(each) for each in dates])
    if len(gaps) and np.median(gaps) < _INDEPENDENT_AFTER:
        warn(
            f"A site's results are typically {np.median(gaps):.2g} days apart. The test takes them as independent, "
            "so it may mistake weather or a season for a trend. Monthly or yearly means are safer."
        )
