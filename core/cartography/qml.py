"""The elements of which QGIS's style files (QML) are made, as text."""

from __future__ import annotations

import html
import re
from collections.abc import Mapping, Sequence

from .palettes import INK

CURVED, BESIDE = 3, 6
"""QGIS's codes for labels that follow a line, and for those at the best free place round a point."""
_SHORTEST_LABELLED = 28
"""The length of a line, in millimetres on the page, below which it gets no label."""
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def inert(text: str) -> str:
    """Break, with an invisible character, the marks at which a label or a legend would start to evaluate its text."""
    return re.sub(r"\[(?=%)|\$(?=CURRENT_DATE)", "\\g<0>\u2060", text)


def rule_renderer(kind: str, rules: Sequence[tuple[str, str, Sequence[str]]]) -> str:
    """Return a renderer from the filter, the legend's text and the symbol's layers of each rule."""
    filters = [
        element("rule", {"filter": where, "label": inert(label), "symbol": number, "key": f"rule{number}"})
        for number, (where, label, _) in enumerate(rules)
    ]
    symbols = [element("symbol", {"type": kind, "name": number}, *rule[2]) for number, rule in enumerate(rules)]
    parts = element("rules", {"key": "rules"}, *filters), element("symbols", {}, *symbols)
    return element("renderer-v2", {"type": "RuleRenderer"}, *parts)


def simple_line(colour: str, width: float) -> str:
    return symbol_layer(
        "SimpleLine", {"line_color": colour, "line_width": width, "joinstyle": "round", "capstyle": "round"}
    )


def simple_marker(shape: str, fill: str, outline: str, size: float, angle: float = 0) -> str:
    settings = {
        "angle": angle,
        "name": shape,
        "color": fill,
        "outline_color": outline,
        "outline_width": 0.2,
        "size": size,
    }
    return symbol_layer("SimpleMarker", settings)


def symbol_layer(kind: str, settings: Mapping[str, object], *symbols: str) -> str:
    return element("layer", {"class": kind, "enabled": 1}, option_map(settings), *symbols)


def label_settings(expression: str, size: float, placement: Mapping[str, object], every: bool, **font: object) -> str:
    halo = {
        "bufferDraw": 1,
        "bufferSize": 0.7,
        "bufferSizeUnits": "MM",
        "bufferColor": "#ffffff",
        "bufferOpacity": 1,
    }
    text = {"fieldName": expression, "isExpression": 1, "fontSize": size, "fontSizeUnit": "Point", "textColor": INK}
    text |= {"fontWeight": 50, "textOpacity": 1, "multilineHeight": 1, "allowHtml": 0, **font}
    parts = (
        element("text-style", text, element("text-buffer", halo)),
        element("text-format", {}),
        element("placement", {"distUnits": "MM", "priority": 5, **placement}),
        element(
            "rendering",
            {
                "drawLabels": 1,
                "displayAll": int(every),
                "minFeatureSize": _SHORTEST_LABELLED,
                "obstacle": int(placement.get("placement") != CURVED),
            },
        ),
    )
    return element("settings", {}, *parts)


def option_map(settings: Mapping[str, object]) -> str:
    options = (element("Option", {"type": "QString", "name": key, "value": each}) for key, each in settings.items())
    return element("Option", {"type": "Map"}, *options)


def element(tag: str, attributes: Mapping[str, object], *children: str) -> str:
    head = "".join(f' {key}="{html.escape(_NOT_XML.sub(" ", str(each)))}"' for key, each in attributes.items())
    return f"<{tag}{head}>\n{''.join(children)}</{tag}>\n" if children else f"<{tag}{head}/>\n"
