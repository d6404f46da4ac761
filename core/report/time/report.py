"""The sections that the report of a map through time has in place of a flat map's."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...data.exhibits import Listing
from ...data.samples import BELOW
from ...fitting.mann_kendall import SIGNIFICANCE
from ...runtime.arrays import Array
from ...simulation.history import ROUND_BIAS, Course
from ...validation.scores import score
from ..charts import log_decades
from ..findings import MapFindings
from ..map_report import map_report, map_sheet
from ..map_summary import MOST_THRESHOLDS
from ..numerals import area, coordinate, exact, number, percent
from ..page import Block, Gallery, Section
from ..slice_maps import slice_galleries
from ..trust import SCORE_MEANINGS, Trust, score_cells
from .answers import amount, probability, time_answers
from .findings import TimeFindings
from .plots import draw_course, draw_series

_MOST_SERIES, _SERIES_IN_A_PICTURE, _MOST_LISTED = 40, 20, 300


def time_report(findings: MapFindings, through: TimeFindings) -> str:
    results = [
        Section("Maps by date", slice_galleries(findings, map_sheet(findings))),
        Section("Area and mass through time", _totals(findings, through)),
        Section("Each site through time", [_series(findings, through), _trends(findings, through)]),
        Section("Sites that the map would miss least", _spare(findings, through)),
        Section("Hidden results and hidden sites", [_validations(findings, through)]),
    ]
    return map_report(findings, time_answers(findings, through), results)


def _totals(findings: MapFindings, through: TimeFindings) -> list[Block]:
    samples, dates = findings.model.samples, findings.drawing.slices
    name, unit, total = through.total
    courses: dict[tuple[str, str], Course] = {}
    for reach, course in zip(findings.overview.reaches[:MOST_THRESHOLDS], through.areas):
        title, small = f"Area that reaches {samples.with_unit(exact(reach.threshold))}", course.bounds.max() < 1
        courses[title, "m²" if small else "ha"] = course.scaled(1e4 if small else 1)
    courses[name.capitalize(), unit] = total
    blocks: list[Block] = []
    if len(dates) > 1:
        days = np.array(dates.levels)
        pictures = [draw_course(title, own or title, days, course) for (title, own), course in courses.items()]
        caption = (
            "The line is the expected value, and the band its 90% interval. The area counts each cell by its risk, so "
            "it differs from that inside the median's isopleth. The errors of two dates move together, so a change "
            "can be clear even where their intervals overlap. A mean or a mass rests on the few highest sites, and is "
            "less certain than its band suggests."
        )
        blocks.append(Gallery("", pictures, caption))
    header, columns = ["Date"], [list(dates.titles)]
    for (title, own), course in [*courses.items()][:: max(1, len(courses) - 1)]:
        header += [f"{title}, {own}" if own else title, "90% interval", "Fell"]
        columns.append([amount(each) for each in course.expected])
        columns.append([f"{amount(low)} to {amount(high)}" for low, high in course.bounds.T])
        columns.append(["–", *(_short(probability(each)) for each in course.fell()[1:])])
    centres = np.column_stack([each.expected for each in through.history.centre])
    if np.isfinite(centres).all():
        header += ["Centre, x", "Centre, y"]
        columns += [
            [coordinate(each, findings.grid.extent.longer_side * 10) for each in axis]
            for axis in findings.to_grid(centres).T
        ]
    caption = (
        "Fell is the probability that the figure is lower than on the first date. It allows for a bias of about "
        f"{ROUND_BIAS:.0%} in all results of a round, as a laboratory may have. The centre is the centre of mass. "
        "Statistics by zone gives all of these for any polygon."
    )
    return [*blocks, Listing("", tuple(header), tuple(zip(*columns)), caption)]


def _short(share: str) -> str:
    return share.replace("under ", "< ").replace("over ", "> ")


def _series(findings: MapFindings, through: TimeFindings) -> Gallery:
    samples, sites = findings.model.samples, through.sites[:_MOST_SERIES]
    threshold = findings.overview.reaches[0].threshold
    scale: Array = np.empty(0)
    positive = samples.values[samples.values > 0]
    clipped = len(positive) < len(samples)
    # Counting noise gives some negative results, which must not cost the others their logarithmic axis.
    if threshold > 0 and len(positive) > len(samples) / 2 and log_decades(positive) > 1 + 2 * clipped:
        least = np.quantile(positive, 0.05 * clipped)
        scale = np.array([min(least, threshold) / 2.5, max(positive.max(), threshold) * 2.5])
    label = samples.unit or samples.name
    parts = (sites[start : start + _SERIES_IN_A_PICTURE] for start in range(0, len(sites), _SERIES_IN_A_PICTURE))
    caption = (
        "Dots are results, and open triangles the limits of those that are censored. The line is the model's median, "
        "the band the 90% interval for a new sample, and the dashed line the threshold. The highest sites come first."
    )
    caption += (
        " Results under the scale stand at its foot." * clipped if len(scale) else " Each has a scale of its own."
    )
    caption += f" These are {len(sites)} of {len(through.sites):,}." if len(sites) < len(through.sites) else ""
    return Gallery("", [draw_series(part, through.band_days, threshold, label, scale) for part in parts], caption)


def _trends(findings: MapFindings, through: TimeFindings) -> Listing:
    rows, unit = [], findings.model.samples.unit
    for site in through.sites[:_MOST_LISTED]:
        trend, hidden = site.trend, int((site.samples.censoring == BELOW).sum())
        p_value = "< 0.001" if trend.p_value < 0.001 else number(trend.p_value, 2)
        interval = f"{number(trend.slope_q05)} to {number(trend.slope_q95)}" if np.isfinite(trend.slope) else "–"
        figures = (trend.n, hidden, number(trend.s, 9), p_value, number(trend.slope), interval)
        rows.append((site.name, *figures, trend.verdict().removesuffix(" results")))
    slope = f"Slope, {unit} a year" if unit else "Slope a year"
    header = ("Site", "Results", "Non-detects", "S", "p", slope, "90% interval", "Trend")
    caption = (
        f"Mann-Kendall's S with its two-sided p-value, and the Theil-Sen slope. A trend is named where p is at most "
        f"{SIGNIFICANCE}, so chance alone names up to one steady site in twenty. Wells that share coordinates are one "
        "site here; Trends at each site keeps them apart."
    )
    caption += f" These are the first {len(rows)} sites." if len(rows) < len(through.sites) else ""
    return Listing("Trends", header, tuple(rows), caption)


def _spare(findings: MapFindings, through: TimeFindings) -> Sequence[Block]:
    spare = through.spare
    changes = (map(area, spare[name]) for name in ("change", "total_change"))
    rows = tuple(
        zip(
            map(str, spare["rank"]),
            spare["site"],
            map(int, spare["n"]),
            spare["last_date"],
            spare["last_result"],
            *changes,
        )
    )
    header = (
        "Rank",
        "Site",
        "Results",
        "Last sampled",
        "Last result",
        "Change without it",
        "Without it and those above",
    )
    caption = (
        "Each site that is still sampled was left out in turn, with its whole record. The change is that of the latest "
        "risk map, summed over the area: a risk that moves by 0.1 on 10 m² counts as 1 m². Compare it with the area "
        "over the threshold. The ranking knows nothing of flow or of permits, so keep any well that guards a boundary "
        "or a receptor. Plan the next samples, with the aim redundancy, gives it as a layer."
    )
    if rows and spare["total_change"].max() < 1e-4:
        caption += " Here no risk moves, so the order is that of the least loss of precision."
    return [Listing("", header, rows, caption)] if rows else []


def _validations(findings: MapFindings, through: TimeFindings) -> Listing:
    thresholds = [each.threshold for each in findings.overview.reaches[:MOST_THRESHOLDS]]
    names = [*SCORE_MEANINGS, *(f"Brier, {exact(each)}" for each in thresholds), "Skill"]
    columns = []
    for each in (through.hidden_results, through.hidden_sites):
        scores = score(each.forecast, each.observed, thresholds)
        columns.append([*score_cells(scores), percent(max(Trust.of(each, scores).gain, 0))])
        columns.append([*score_cells(score(each.baseline, each.observed, thresholds)), "–"])
    rows = tuple(row for row in zip(names, *columns) if row[0] not in ("PRESS", "R²"))
    caption = (
        f"Hidden results test the map at a monitored site on a date when it was missed: {through.hidden_results.design}"
        f". Hidden sites test it between the sites: {through.hidden_sites.design}. Skill is the share of the CRPS with "
        "no map that the map removes. The other scores are explained under Validation."
    )
    return Listing("", ("Score", "Hidden results", "No map", "Hidden sites", "No map"), rows, caption)
