"""The report of a map by depth: the volume, the view from above, the profile, two sections and the slices."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...cartography.classes import Classes
from ...data.exhibits import Listing
from ...runtime.journal import counted
from ..inventory import inputs_in_words, samples_in_words
from ..map_report import map_report, map_sheet
from ..map_summary import MOST_THRESHOLDS, share_of_area
from ..maps import MapSheet
from ..numerals import area, exact, number, percent, volume
from ..page import Block, Gallery, Section, Verdict
from ..slice_maps import slice_galleries
from .findings import DepthFindings
from .pictures import draw_areas, draw_profile, draw_section

_MOST_ROWS = 40


def depth_report(findings: DepthFindings) -> str:
    sheet = map_sheet(findings.map)
    profile = (
        "Every sample stands at the middle of its interval. The areas are the mean risk of each slice, over all its "
        "cells."
    )
    pictures = [draw_profile(findings), draw_areas(findings, MOST_THRESHOLDS)]
    results = [
        Section("Volume", [_volumes(findings)]),
        Section("From above", _plan_views(findings, sheet)),
        Section("Sections", _sections(findings)),
        Section("Profile with depth", [Gallery("", pictures, profile)]),
        Section("Slices", [*slice_galleries(findings.map, sheet), _areas(findings)]),
    ]
    thresholds = range(min(len(findings.volumes), MOST_THRESHOLDS))
    answers = [
        Verdict("What was mapped", [_subject(findings)]),
        Verdict("How much reaches the threshold", [_answer(findings, each) for each in thresholds]),
    ]
    return map_report(findings.map, answers, results)


def _layer(findings: DepthFindings) -> str:
    top, bottom = findings.layer
    return f"{exact(top)} to {exact(bottom)} {findings.places.axis.unit}"


def _rounded(amount: float) -> str:
    return f"{float(f'{amount:.3g}'):,.0f}"


def _limit(findings: DepthFindings, position: int) -> str:
    return findings.map.model.samples.with_unit(exact(findings.map.overview.reaches[position].threshold))


def _subject(findings: DepthFindings) -> str:
    flat, samples = findings.map, findings.map.model.samples
    over = f" under {area(flat.hectares)}" if flat.hectares else ""
    helped = "".join(f" {kind.capitalize()}: {names}." for kind, names in inputs_in_words(samples).items())
    boreholes = counted(len(findings.places.flat_sites), "borehole")
    return (
        f'"{samples.name}" was mapped{over}, from {_layer(findings)} deep. The map rests on '
        f"{boreholes}, with {samples_in_words(samples, flat.source)}.{helped}"
    )


def _answer(findings: DepthFindings, position: int) -> str:
    (expected, low, high), limit = findings.volumes[position], _limit(findings, position)
    depths, hectares = findings.depths_over[position], findings.map.hectares
    likely = float((findings.highest_risks[position] >= 0.5).sum() / np.isfinite(depths).sum().clip(1))
    amount = (
        f"About {volume(expected)} is expected to reach {limit}, with a 90% interval of {volume(low)} to "
        f"{volume(high)}. That is {percent(expected / findings.cubic_metres)} of the mapped volume."
    )
    if findings.density:
        tonnes, least, most = (_rounded(each * findings.density) for each in (expected, low, high))
        amount += f" At {exact(findings.density)} t/m³ it weighs about {tonnes} tonnes ({least} to {most})."
    reaching = "Reaching it"
    if findings.layer != (findings.top, findings.bottom):
        amount = f"Only the layer from {_layer(findings)} deep is counted. {amount}"
        reaching = "Over all the sampled depths, reaching it"
    if not likely:
        return f"{amount} {reaching} is nowhere more likely than not."
    return (
        f"{amount} {reaching} is more likely than not on {share_of_area(likely, hectares)} of the area, down to "
        f"{number(float(np.nanmax(depths)), 2)} {findings.places.axis.unit} at the deepest."
    )


def _volumes(findings: DepthFindings) -> Listing:
    factors = {"m³": 1.0, **({"tonnes": findings.density} if findings.density else {})}
    rows = tuple(
        (
            _limit(findings, position),
            *(_rounded(amount * factor) for factor in factors.values() for amount in each),
            percent(each.expected / findings.cubic_metres),
        )
        for position, each in enumerate(findings.volumes)
    )
    caption = (
        f"Under the mapped area, from {_layer(findings)} deep, lie {volume(findings.cubic_metres)} in all. The bounds "
        "come from joint simulations of that whole volume, and the true figure should lie between them nine times in "
        "ten. This is the volume in place: an excavation also takes the clean ground above and between. For parcels, "
        "use Statistics by zone (isopleth zones). "
    )
    caption += "The density is taken as exact." if findings.density else "A density (--density) adds the tonnes."
    amounts = (f"{name}, {unit}" for unit in factors for name in ("Expected to reach it", "5% bound", "95% bound"))
    return Listing("", ("Threshold", *amounts, "Share"), rows, caption)


def _plan_views(findings: DepthFindings, sheet: MapSheet) -> list[Block]:
    pictures, unit = [], findings.places.axis.unit
    for position in range(min(len(findings.volumes), MOST_THRESHOLDS)):
        limit, risk, depth = (
            _limit(findings, position),
            findings.highest_risks[position],
            findings.depths_over[position],
        )
        traced = replace(sheet, traces={} if position else {each.name: each.ends for each in findings.sections})
        pictures += [
            traced.draw(f"Highest risk of reaching {limit} at any depth", "Probability", Classes.of_risk(), risk),
            sheet.draw(
                f"Depth to which ground likely reaches {limit}", f"Depth, {unit}", findings.depth_classes, depth
            ),
        ]
    caption = (
        "Both look through all the sampled depths. The chance that ground is over the threshold somewhere in a "
        "borehole is at least the highest risk. Likely means a risk of a half or more, and the palest ground has that "
        "at no depth. Dots are boreholes, and the lettered lines are the sections."
    )
    return [Gallery("", pictures, caption)]


def _sections(findings: DepthFindings) -> list[Block]:
    if not findings.sections:
        return []
    unit = "m" if findings.map.metres_per_grid_unit else "map units"
    reach = f"{number(float(f'{findings.sections[0].reach:.2g}'))} {unit}"
    caption = (
        "The sections cross in the worst ground: one runs along the contamination, and one across it. The heavy line "
        f"is where the median is {_limit(findings, 0)}; outside the dashed line the risk of that is under "
        f"{exact(1 - findings.map.drawing.confidence)}. Boreholes within {reach} "
        "are drawn as if they stood on the section, so their colours may differ from it. Triangles are non-detects. "
        "The vertical scale is not the horizontal one."
    )
    return [Gallery("", [draw_section(findings, each) for each in findings.sections], caption)]


def _areas(findings: DepthFindings) -> Listing:
    flat, titles = findings.map, findings.map.drawing.slices.titles
    numbers = np.unique(np.linspace(0, len(titles) - 1, _MOST_ROWS).round().astype(int)).tolist()
    rows = []
    for each in numbers:
        reach = flat.overviews[each].reaches[0]
        uncertain = max(0.0, round(1 - reach.nearly_certain - reach.nearly_ruled_out, 12))
        shares = (reach.expected, reach.probable, reach.nearly_certain, uncertain)
        rows.append((titles[each], *(share_of_area(share, flat.hectares) for share in shares)))
    sure = flat.drawing.confidence
    caption = (
        f"Ground is surely over where the risk is {exact(sure)} or more, and uncertain from {exact(1 - sure)} to that."
    )
    header = ("Depth", "Expected to reach it", "Risk 0.5 or more", "Surely over", "Uncertain")
    return Listing(f"Area by risk of reaching {_limit(findings, 0)}", header, tuple(rows), caption)
