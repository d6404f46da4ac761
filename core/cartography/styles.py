"""Layer styles as the text of QGIS's style files (QML). QGIS applies the one that lies beside a layer's file.

Text from the user stands only in escaped attributes and fields, and never in an expression.
"""

from __future__ import annotations

import html
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Optional

from ..fitting.mann_kendall import FALLING, NO_TREND, RISING, TOO_FEW
from .classes import Classes, level_text
from .palettes import INK, LIMIT, WALL, hex_code
from .qml import (
    BESIDE,
    CURVED,
    element,
    inert,
    label_settings,
    option_map,
    rule_renderer,
    simple_line,
    simple_marker,
    symbol_layer,
)

SIGNATURE = "<!-- Written by Isopleth, which replaces it with the layer. A style saved from QGIS is left alone. -->"
PLANNED = "#d6007f"
_LEVEL_WITH_UNIT = """concat("level", ' ', "unit")"""
_ON_LINE, _BESIDE_LINE = 9, 14
"""QGIS's flags for the side of a line on which its label may stand."""
_RANGE_PER_BAND = 3
"""QGIS's code for a raster with a period for each band. Older versions ignore it."""


@dataclass(frozen=True)
class Style:
    """The elements of a style file, a caution that QGIS shows as a note on the layer, and titles for its fields."""

    elements: str = ""
    caution: str = ""
    aliases: Mapping[str, str] = field(default_factory=dict)

    @property
    def qml(self) -> str:
        note = element("userNotes", {"value": html.escape(self.caution)}) if self.caution else ""
        labelled = int("<labeling " in self.elements)
        categories = "Symbology|Labeling|Fields|Notes" + "|Temporal" * ("<temporal " in self.elements)
        root = {"version": "3.22.0", "styleCategories": categories, "labelsEnabled": labelled}
        titles = [element("alias", {"field": name, "name": title}) for name, title in self.aliases.items()]
        body = element("qgis", root, self.elements, element("aliases", {}, *titles), note)
        return f"<!DOCTYPE qgis>\n{SIGNATURE}\n{body}"


def band_style(classes: Classes, unit: str = "", band: int = 1) -> Style:
    """Colour one band of a raster, counted from 1."""
    return _raster(classes, classes.ranges(unit), band)


def risk_style(band: int = 1) -> Style:
    """Colour one band of risks, with the classes in percent."""
    return _raster(Classes.of_risk(), _percentages(), band)


def depth_style(classes: Classes, unit: str, band: int = 1) -> Style:
    """Colour one band of depths, whose first class is the ground that is nowhere over the limit."""
    tops = [*classes.labels[2:]]
    spans = [f"{low} – {high} {unit}" for low, high in zip(["0", *tops], tops)]
    return _raster(classes, ["Not likely over", *spans], band)


def isopleth_style(thresholds: Sequence[float], unit: str, *, others: bool = True, only: str = "") -> Style:
    """Draw labelled thin lines, and a heavy one for each threshold. `others` says whether there are thin ones.

    `only` is a further condition on the features, such as their depth.
    """
    limit = "Limit, " + "; ".join(map(level_text, thresholds)) + f" {unit}"
    heavy, thin = [simple_line("#ffffff", 1.1), simple_line(LIMIT, 0.6)], [simple_line("#5b6670", 0.15)]
    # Not by `is_threshold`, whose name a Shapefile would cut short.
    is_limit = " OR ".join(f'"level" = {float(each)!r}' for each in thresholds) or "FALSE"
    is_limit, is_other = (f"{only} AND ({each})" if only else each for each in (is_limit, f"NOT ({is_limit})"))
    rules = [(is_limit, limit.strip(), heavy)] if thresholds else []
    rules += [(is_other, f"Isopleth, {unit}" if unit else "Isopleth", thin)] if others else []
    along = {"placement": CURVED, "repeatDistance": 130, "repeatDistanceUnits": "MM"}
    along |= {"maxCurvedCharAngleIn": 18, "maxCurvedCharAngleOut": -18}
    # A heavy line would show through its label, so that stands beside it.
    beside, upon = {**along, "placementFlags": _BESIDE_LINE, "priority": 7}, {**along, "placementFlags": _ON_LINE}
    bold = label_settings(_LEVEL_WITH_UNIT, 8, {**beside, "dist": 0.3}, False, fontWeight=75, textColor=LIMIT)
    slanted = label_settings('"level"', 6.5, {**upon, "priority": 2}, False, fontItalic=1, textColor="#46505a")
    labels = element("rule", {"filter": is_limit}, bold), element("rule", {"filter": is_other}, slanted)
    return Style(
        rule_renderer("line", rules) + element("labeling", {"type": "rule-based"}, element("rules", {}, *labels))
    )


def delineation_style(
    threshold: float, unit: str, confidence: float, areas: Optional[Mapping[str, str]] = None, only: str = ""
) -> Style:
    """Hatch the ground that is over a threshold, stipple the uncertain, and leave the map visible under both.

    `areas` gives, for the legend, the size of each class that occurs. `only` is a further condition on the features.
    """
    limit, chosen = level_text(threshold, unit), f'"threshold" = {float(threshold)!r} AND "class" = '
    chosen = f"{only} AND {chosen}" if only else chosen
    low, high = f"{100 * (1 - confidence):.4g}", f"{100 * confidence:.4g}"
    hatch = element("symbol", {"type": "line", "name": "@0@0"}, simple_line("#3d0018", 0.15))
    over = [symbol_layer("LinePatternFill", {"angle": 45, "distance": 1.4}, hatch), simple_line("#3d0018", 0.3)]
    dot = symbol_layer("SimpleMarker", {"name": "circle", "color": "#46505a", "outline_style": "no", "size": 0.28})
    spacing = {"distance_x": 2.4, "distance_y": 1.8, "displacement_x": 1.2}
    stipple = symbol_layer("PointPatternFill", spacing, element("symbol", {"type": "marker", "name": "@1@0"}, dot))
    uncertain = [stipple, symbol_layer("SimpleLine", {"line_color": INK, "line_width": 0.22, "line_style": "dash"})]
    kinds = {
        "over": (f"Over {limit} (risk ≥ {high}%)", over),
        "uncertain": (f"Uncertain (risk {low}–{high}%)", uncertain),
        "under": (f"Under (risk < {low}%)", [simple_line("#9aa5b1", 0.12)]),
    }
    rules = [
        (f"{chosen}'{kind}'", text if areas is None else f"{text}: {areas.get(kind, 'none')}", symbol)
        for kind, (text, symbol) in kinds.items()
    ]
    return Style(rule_renderer("fill", rules))


def barrier_style() -> Style:
    """Draw barriers as broad grey lines, cased in white so that they show on every class of a map."""
    return Style(
        rule_renderer("line", [("TRUE", "Wall or edge", [simple_line("#ffffff", 1.7), simple_line(WALL, 1.2)])])
    )


def zone_style(column: str) -> Style:
    """Colour polygons by a column of risks."""
    classes = Classes.of_risk()
    edges, ranges, symbols = [0, *classes.breaks, 1], [], []
    for number, (label, colour) in enumerate(zip(_percentages(), classes.colours)):
        limits = {"lower": edges[number], "upper": edges[number + 1]}
        ranges.append(element("range", {**limits, "label": label, "symbol": number, "render": "true"}))
        fill = symbol_layer("SimpleFill", {"color": hex_code(colour), "outline_color": "#555555"})
        symbols.append(element("symbol", {"type": "fill", "name": number}, fill))
    parts = element("ranges", {}, *ranges), element("symbols", {}, *symbols)
    return Style(element("renderer-v2", {"type": "graduatedSymbol", "attr": column}, *parts))


def dot_style() -> Style:
    """Draw samples as white dots, which show on every class of a map."""
    dot = element("symbol", {"type": "marker", "name": 0}, simple_marker("circle", "#ffffff", INK, 1.6))
    return Style(element("renderer-v2", {"type": "singleSymbol"}, element("symbols", {}, dot)))


def plan_style() -> Style:
    """Draw planned sites as stars with their ranks."""
    star = element("symbol", {"type": "marker", "name": 0}, simple_marker("star", PLANNED, "#ffffff", 4.5))
    renderer = element("renderer-v2", {"type": "singleSymbol"}, element("symbols", {}, star))
    return Style(renderer + element("labeling", {"type": "simple"}, label_settings('"rank"', 10, {"dist": 1.5}, False)))


def trend_style(*, named: bool) -> Style:
    """Draw sites by their field `trend`, in shapes that also tell them apart in grey. `named` labels them."""
    clean = '"non_detects" = "n"'
    kinds = (
        (RISING, "", "Rising", simple_marker("triangle", "#c8371c", "#ffffff", 5)),
        (FALLING, "", "Falling", simple_marker("triangle", "#1f6fa8", "#ffffff", 5, angle=180)),
        (NO_TREND, f" AND NOT {clean}", "No trend", simple_marker("circle", "#f2d16b", INK, 2.8)),
        (NO_TREND, f" AND {clean}", "No trend: never detected", simple_marker("circle", "#ffffff", INK, 2.8)),
        (TOO_FEW, "", "Too few results", simple_marker("square", "#9aa5b1", "#ffffff", 1.9)),
    )
    rules = [(f""""trend" = '{word}'{more}""", text, [marker]) for word, more, text, marker in kinds]
    labels = label_settings('"site"', 7, {"placement": BESIDE, "dist": 0.3, "offsetType": 1}, False)
    return Style(rule_renderer("marker", rules) + (element("labeling", {"type": "simple"}, labels) if named else ""))


def dated(style: Style, periods: Mapping[int, tuple[str, str]]) -> Style:
    """Give bands their first and last moments, so that QGIS 3.38 and later show the band of the current time."""
    ranges = [
        element("range", {"band": band, "begin": begin, "end": end, "includeBeginning": 1, "includeEnd": 1})
        for band, (begin, end) in periods.items()
    ]
    temporal = element("temporal", {"enabled": 1, "mode": _RANGE_PER_BAND}, element("ranges", {}, *ranges))
    return replace(style, elements=style.elements + temporal)


def sample_style(kinds: Mapping[str, str], size: float, *, crowded: bool) -> Style:
    """Draw samples with their field `label`. `kinds` has the legend's text for each value of `kind` that occurs.

    Where they are `crowded`, labels that would overlap are left out, those of the lowest values first.
    """
    markers = {
        "over": simple_marker("circle", LIMIT, "#ffffff", 1.15 * size),
        "under": simple_marker("circle", "#ffffff", LIMIT, size),
        "non-detect": simple_marker("triangle", "#ffffff", "#46505a", 1.2 * size),
    }
    rules = [(f""""kind" = '{kind}'""", kinds[kind], [marker]) for kind, marker in markers.items() if kind in kinds]
    beside = {"placement": BESIDE, "dist": 0.3, "offsetType": 1}
    labels = [
        element(
            "rule",
            {"filter": f""""kind" = '{kind}'"""},
            label_settings('"label"', 6 if crowded else 7, {**place, **beside}, not crowded, **look),
        )
        for kind, place, look in (
            ("over", {"priority": 8}, {"fontWeight": 75}),
            ("under", {"priority": 6}, {}),
            ("non-detect", {"priority": 4}, {"textColor": "#46505a"}),
        )
    ]
    return Style(
        rule_renderer("marker", rules) + element("labeling", {"type": "rule-based"}, element("rules", {}, *labels))
    )


def _percentages() -> list[str]:
    edges = [0, *Classes.of_risk().breaks, 1]
    return [f"{100 * low:g}–{100 * high:g}%" for low, high in zip(edges, edges[1:])]


def _raster(classes: Classes, labels: Sequence[str], band: int) -> Style:
    tops, colours = [*classes.breaks.tolist(), "inf"], [hex_code(each) for each in classes.colours]
    items = [
        element("item", {"value": top, "color": colour, "alpha": 255, "label": inert(label)})
        for top, colour, label in zip(tops, colours, labels)
    ]
    low, high = (tops[0], tops[-2]) if len(tops) > 1 else (0, 0)
    # QGIS's style dialog classifies afresh from this ramp.
    stops = ":".join(f"{number / len(colours)};{colour}" for number, colour in enumerate(colours) if number)
    ramp = option_map({"color1": colours[0], "color2": colours[-1], "discrete": 1, "stops": stops})
    shader = element(
        "colorrampshader",
        {"colorRampType": "DISCRETE", "classificationMode": 2, "clip": 0, "minimumValue": low, "maximumValue": high},
        element("colorramp", {"type": "gradient", "name": "[source]"}, ramp),
        *items,
    )
    settings = {"type": "singlebandpseudocolor", "band": band, "opacity": 1, "alphaBand": -1}
    settings |= {"classificationMin": low, "classificationMax": high}
    return Style(element("pipe", {}, element("rasterrenderer", settings, element("rastershader", {}, shader))))
