"""The report of a map."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..cartography.classes import Classes
from ..data.exhibits import Chart, Exhibit, Figure, Listing, Series
from ..data.samples import Samples
from ..fitting.sample_variogram import sample_variogram
from ..geometry.axis import DEPTH, AxisPlaces
from ..geometry.barriers.places import barriers_of
from ..runtime.arrays import Array
from ..tables.cells.dates import date_text
from ..validation.holdout import HeldOut
from ..validation.scores import Scores, outcomes, score
from .barriers import barrier_scores
from .calibration import draw_agreement, draw_intervals, draw_reliability
from .charts import draw_chart, draw_histogram, log_decades
from .findings import MapFindings
from .inventory import SIGNS, inputs_in_words, options_in_words, statistics
from .map_summary import MOST_THRESHOLDS, map_summary, share_of_area
from .maps import MOST_DRAWN, MapSheet, drawn_rows
from .numerals import coordinate, exact, number, unit_label
from .page import Block, Bullets, Facts, Gallery, Section, Verdict, decisions, render
from .suspects import Suspect, suspects
from .trust import BRIER_MEANING, CENSORED_SCORES, SCORE_MEANINGS, SCORE_REFERENCES, Trust, score_cells

_MOST_SUSPECTS = 12
_BORDERS = {"over": "solid", "uncertain": "dashed"}


def map_sheet(findings: MapFindings) -> MapSheet:
    """Return what all maps of a report share."""
    places = findings.model.samples.places
    places = places.flat_sites if isinstance(places, AxisPlaces) else places
    drawn = findings.to_grid(places.xy[drawn_rows(len(places))])
    walls = [findings.to_grid(each) for each in barriers.walls] if (barriers := barriers_of(places)) else []
    extent = findings.overview.grid.extent
    return MapSheet(extent, drawn, findings.grid_aspect, findings.metres_per_grid_unit, walls=walls)


def map_report(findings: MapFindings, answers: Sequence[Verdict] = (), results: Sequence[Section] = ()) -> str:
    """A map by depth or by date gives its own `answers` and `results`, which take the place of the flat map's."""
    samples, held_out = findings.model.samples, findings.held_out
    thresholds = tuple(each.threshold for each in findings.overview.reaches)
    scores = score(held_out.forecast, held_out.observed, thresholds)
    doubted = suspects(samples, held_out)
    places = findings.to_grid(np.array([each.xy for each in doubted[:_MOST_SUSPECTS]]).reshape(-1, 2))
    flagged = {samples.site_name(each.row) or str(each.row): place for each, place in zip(doubted, places)}
    sheet, at_samples = replace(map_sheet(findings), flagged=flagged), samples.values[drawn_rows(len(samples))]
    exhibits = findings.model.exhibits()
    fitted = Facts("", findings.model.settings())
    compared = [barrier_scores(held_out, findings.straight)] if findings.straight else []
    sections = [
        *(results or [Section("Maps", [*_maps(findings, sheet, at_samples), _reaches(findings)])]),
        Section("Samples", _samples(findings, thresholds, exhibits)),
        Section("Model", [fitted, *(_exhibit(each, findings, sheet) for each in exhibits)]),
        Section("Validation", [*_validation(held_out, scores, thresholds), *compared]),
        Section("Suspect samples", [_suspects(findings, doubted, places)]),
        decisions(findings.log),
        Section("To repeat this map", _settings(findings)),
    ]
    summary = map_summary(findings, Trust.of(held_out, scores), doubted, sheet.samples, answers)
    return render(f"Map of {samples.name}", f"{findings.predictor.title} · {findings.source}", summary, sections)


def _maps(findings: MapFindings, sheet: MapSheet, at_samples: Array) -> list[Block]:
    overview, drawing, samples = findings.overview, findings.drawing, findings.model.samples
    name, unit, areas = samples.name, samples.unit, drawing.shapes["delineation"]
    legend, lines = unit_label(name, unit), drawing.shapes["isopleths"]
    pictures = [sheet.draw(f"Median {name}", legend, drawing.values, overview.median, at_samples, lines)]
    for reach, risk in zip(overview.reaches[:MOST_THRESHOLDS], overview.risks):
        borders = [
            (ring, _BORDERS[kind])
            for threshold, kind, polygons in zip(areas.columns["threshold"], areas.columns["class"], areas.features)
            for rings in (polygons if threshold == reach.threshold and kind in _BORDERS else ())
            for ring in rings
        ]
        title = f"Risk that {name} reaches {exact(reach.threshold)} {unit}".strip()
        pictures.append(sheet.draw(title, "Probability", Classes.of_risk(), risk, borders=borders))
    caption = (
        "A sample is as likely to lie above the median as below it. Discs show the samples in the map's colours, and "
        "the heavy isopleth is the threshold."
    )
    caption += " Broad grey lines are the barriers." if sheet.walls else ""
    caption += " Rings mark suspect samples." if sheet.flagged else ""
    caption += f" A random {MOST_DRAWN:,} of the samples are drawn." if len(samples) > MOST_DRAWN else ""
    caption += (
        " Of the places with a risk of 0.1, one in ten is expected to reach the threshold. A solid line encloses the "
        f"ground that is surely over it (a risk of {exact(drawing.confidence)} or more), "
        "and a dashed line the uncertain."
    )
    caption += f" The first {MOST_THRESHOLDS} thresholds are drawn." if len(overview.risks) > MOST_THRESHOLDS else ""
    deviation = f"Standard deviation, {unit}" if unit else "Standard deviation"
    pair = [
        sheet.draw(f"Mean {name} (the prediction)", legend, drawing.values, overview.prediction, at_samples),
        sheet.draw("Uncertainty", deviation, drawing.spread, np.sqrt(overview.variance)),
    ]
    moments = "Use the mean for totals and averages. The standard deviation is the square root of the variance raster."
    return [Gallery("", pictures, caption), Gallery("", pair, moments)]


def _reaches(findings: MapFindings) -> Listing:
    rows, sure = [], findings.drawing.confidence
    for each in findings.overview.reaches:
        uncertain = max(0.0, round(1 - each.nearly_certain - each.nearly_ruled_out, 12))
        shares = (each.expected, each.probable, each.nearly_certain, uncertain, each.nearly_ruled_out)
        threshold = f"{exact(each.threshold)} {findings.model.samples.unit}".strip()
        rows.append((threshold, *(share_of_area(share, findings.hectares) for share in shares)))
    header = ("Threshold", "Expected to reach it", "Risk 0.5 or more", "Surely over", "Uncertain", "Surely under")
    caption = (
        "The expected share is the mean risk over all cells. It says how much, and the other columns say where. "
        f"Ground is surely over where the risk is {exact(sure)} or more, and surely under below {exact(1 - sure)}."
    )
    return Listing("Area by risk", header, tuple(rows), caption)


def _samples(findings: MapFindings, thresholds: tuple[float, ...], exhibits: Sequence[Exhibit]) -> list[Block]:
    samples = findings.model.samples
    figures = statistics(samples)
    for threshold in thresholds[:MOST_THRESHOLDS]:
        figures[f"Known to reach {exact(threshold)}"] = f"{int(np.nansum(outcomes(samples, threshold))):,}"
    blocks: list[Block] = [Gallery("", [draw_histogram(samples, thresholds, samples.unit)], figures=figures)]
    if not any(_is_variogram(each) for each in exhibits):
        caption = "How much samples differ as the distance between them grows. A rise shows that near ones are alike."
        caption += "" if samples.detected.all() else " Censored values stand at their limits here."
        blocks.append(Gallery("", [draw_chart(_sample_variogram(samples, findings.distance_unit))], caption))
    return blocks


def _is_variogram(exhibit: Exhibit) -> bool:
    panels = exhibit.panels if isinstance(exhibit, Figure) else ()
    return any(isinstance(each, Chart) and "semivariance" in each.y_label.lower() for each in panels)


def _sample_variogram(samples: Samples, unit: str) -> Chart:
    skewed = log_decades(samples.values) > 0
    sample = sample_variogram(samples.places, np.log(samples.values) if skewed else samples.values)
    points = Series(sample.distance, sample.semivariance, "points")
    y_label = "Semivariance" + (" of the logarithms" if skewed else "")
    return Chart("Sample variogram", "Distance", y_label, (points,), from_zero=True).measured_in(unit)


def _exhibit(exhibit: Exhibit, findings: MapFindings, sheet: MapSheet) -> Block:
    if isinstance(exhibit, Listing):
        return exhibit
    pictures = []
    for panel in exhibit.panels:
        if isinstance(panel, Chart):
            pictures.append(draw_chart(panel.measured_in(findings.distance_unit)))
        else:
            cells = findings.evaluate(panel)
            pictures.append(sheet.draw(panel.title, "", Classes.of_values(cells), cells))
    return Gallery(exhibit.title, pictures, exhibit.caption)


def _validation(held_out: HeldOut, scores: Scores, thresholds: tuple[float, ...]) -> list[Block]:
    meanings = SCORE_MEANINGS | {"PRESS": f"{SCORE_MEANINGS['PRESS'][:-1]} ({held_out.design.split(', with')[0]})."}
    names = [*meanings.items(), *((f"Brier, {exact(each)}", BRIER_MEANING) for each in thresholds)]
    columns = score_cells(scores), score_cells(score(held_out.baseline, held_out.observed, thresholds))
    rows = tuple((name, own, plain, meaning) for (name, meaning), own, plain in zip(names, *columns))
    caption = (
        "No map is the forecast that gives every site the histogram of the other samples. Lower errors are better."
    )
    caption += "" if held_out.observed.detected.all() else CENSORED_SCORES
    pictures = [
        draw_agreement(held_out, "Observed against predicted"),
        draw_intervals({"this map": held_out}),
        draw_reliability(held_out, thresholds[:MOST_THRESHOLDS]),
    ]
    reading = (
        "A sound map keeps near the dashed lines. Any map predicts the highest values too low and the lowest too "
        "high. Intervals below the grey band are too narrow. A stated risk is in doubt where its bar, the range "
        "that chance allows, misses the line."
    )
    return [
        f"Samples were hidden and then predicted from the others: {held_out.design}.",
        Listing("", ("Score", "This map", "No map", "What it says"), rows, caption),
        Gallery("", pictures, reading),
    ]


def _suspects(findings: MapFindings, doubted: Sequence[Suspect], places: Array) -> Block:
    if not doubted:
        return "No sample is an extreme hot spot, and none of those held out is further off than chance allows."
    span, samples, rows = findings.grid.extent.longer_side, findings.model.samples, []
    named, (heading, levels) = samples.names is not None, _levels(samples)
    for each, place in zip(doubted, places):
        expected = " to ".join(map(number, each.expected)) if each.expected else "–"
        higher = each.expected is None or each.value > each.expected[1]
        reason = "Hot spot" if each.hot_spot else f"Much {'higher' if higher else 'lower'} than expected"
        value = SIGNS.get(each.censoring, "") + exact(each.value)
        site = (samples.site_name(each.row),) * named
        where = (*(coordinate(axis, span) for axis in place), *levels.get(each.row, ()))
        rows.append((*site, str(each.row), *where, value, expected, reason))
    caption = (
        f"Coordinates are the map's{f' ({findings.crs_name})' if findings.crs_name else ''}. Expected is the 90% "
        "interval from the other samples, where the sample was held out. All of these stay in the map: a suspect "
        "may be a slip of the pen, or the very contamination that the survey was to find."
    )
    caption += f" These are the first {len(rows)} of {len(doubted):,}." if len(doubted) > len(rows) else ""
    value = f"Value, {samples.unit}" if samples.unit else "Value"
    return Listing("", (*["Site"] * named, "Row", "x", "y", *heading, value, "Expected", "Why"), tuple(rows), caption)


def _levels(samples: Samples) -> tuple[list[str], dict[int, list[str]]]:
    """Return the heading of a column of depths or dates, and its cell for each row; nothing without an axis."""
    places = samples.places
    if not isinstance(places, AxisPlaces):
        return [], {}
    heading, text = (f"Depth, {places.axis.unit}", exact) if places.axis.kind == DEPTH else ("Date", date_text)
    return [heading], {row: [text(level)] for row, level in zip(samples.rows.tolist(), places.level)}


def _settings(findings: MapFindings) -> list[Block]:
    predictor, samples, grid = findings.predictor, findings.model.samples, findings.grid
    settings = {
        "samples": findings.source,
        "field": samples.name,
        **({"unit": samples.unit} if samples.unit else {}),
        **inputs_in_words(samples),
        "method": predictor.method,
        "options": options_in_words(predictor.given()),
        "target CRS": findings.crs_name or "none: a local plane",
        "grid": f"{grid.columns:,} columns × {grid.rows:,} rows",
        **findings.settings,
    }
    return [Facts("", settings), Bullets("References", sorted({*predictor.references, *SCORE_REFERENCES}))]
