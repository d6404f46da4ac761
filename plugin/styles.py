"""The styles of the results, applied as QGIS loads them. The classes are those of the report."""

from __future__ import annotations

from typing import Any, ClassVar, NamedTuple

import numpy as np
from qgis.core import (
    QgsColorRampShader,
    QgsFillSymbol,
    QgsGradientColorRamp,
    QgsGradientStop,
    QgsGraduatedSymbolRenderer,
    QgsMapLayer,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsProcessingContext,
    QgsProcessingLayerPostProcessorInterface,
    QgsProject,
    QgsRasterLayer,
    QgsRasterShader,
    QgsRendererRange,
    QgsSingleBandPseudoColorRenderer,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)
from qgis.PyQt.QtGui import QColor

from ..algorithms.parts.looks import Look
from ..core.report.classes import Classes
from ..core.runtime.arrays import Array
from .stacking import DEPTH, restack

_RAMPS = {"values": "viridis", "spread": "magma_r"}
_CELLS_ACROSS = 400
_NAME = "isopleth/name"
"""A property of a layer: the name that it was given. One that the user has renamed or copied is theirs."""


class Stylist(QgsProcessingLayerPostProcessorInterface):
    _waiting: ClassVar[list[Stylist]] = []
    """QGIS holds only the C++ half of each, so Python's must be kept until it has done its work."""

    def __init__(self, look: Look) -> None:
        super().__init__()
        self._look = look
        self._waiting.append(self)

    def postProcessLayer(self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: Any) -> None:  # noqa: N802
        look = self._look
        if isinstance(layer, QgsRasterLayer):
            _show_bands(layer, look, context.project())
        elif look.style == "risk":
            _colour_by_risk(layer, look.field)
            layer.setCustomProperty(DEPTH, look.depth)
        elif look.style == "ranks":
            _label_ranks(layer, look.field)
        restack(context.project(), list(context.layersToLoadOnCompletion()))
        layer.triggerRepaint()
        if self in self._waiting:
            self._waiting.remove(self)


class _Class(NamedTuple):
    low: float
    high: float
    colour: QColor
    label: str


def _risk_classes() -> list[_Class]:
    classes = Classes.of_risk()
    edges = [0, *classes.breaks, 1]
    return [
        _Class(low, high, QColor.fromRgbF(*colour), f"{100 * low:g}–{100 * high:g}%")
        for low, high, colour in zip(edges, edges[1:], classes.colours)
    ]


def _value_classes(cells: Array, look: Look) -> list[_Class]:
    classes = Classes.fitting(_RAMPS[look.style or "values"], cells, thresholds=look.thresholds)
    edges, words = [cells.min(), *classes.breaks, np.inf], classes.labels
    labels = [
        f"{low} – {high}" if low and high else f"≥ {low}" if low else f"< {high}" for low, high in zip(words, words[1:])
    ]
    return [
        _Class(low, high, QColor.fromRgbF(*colour), label)
        for low, high, colour, label in zip(edges, edges[1:], classes.colours, labels)
    ]


def _show_bands(first: QgsRasterLayer, look: Look, project: QgsProject) -> None:
    """A layer for each. Those that an earlier run left on the same file would now bear the wrong names."""
    others = [each for each in project.mapLayers().values() if each.source() == first.source() and each is not first]
    project.removeMapLayers([each.id() for each in others if each.customProperty(_NAME) == each.name()])
    first.reload()
    for band, name in enumerate(look.names, 1):
        layer = first if band == 1 else project.addMapLayer(QgsRasterLayer(first.source(), name))
        layer.setCustomProperty(_NAME, name)
        layer.setCustomProperty(DEPTH, look.depth + band / (len(look.names) + 1))
        _style_band(layer, band, look)


def _style_band(layer: QgsRasterLayer, band: int, look: Look) -> None:
    cells = np.array([0, 1]) if look.style == "risk" else _some_cells(layer, band)
    classes = _risk_classes() if look.style == "risk" else _value_classes(cells, look)
    items = [QgsColorRampShader.ColorRampItem(each.high, each.colour, each.label) for each in classes]
    ramp = QgsColorRampShader(float(cells.min()), float(cells.max()), None, QgsColorRampShader.Type.Discrete)
    ramp.setColorRampItemList(items)
    stops = [QgsGradientStop(index / len(classes), each.colour) for index, each in enumerate(classes) if index]
    ramp.setSourceColorRamp(QgsGradientColorRamp(classes[0].colour, classes[-1].colour, True, stops))
    renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), band)
    renderer.setClassificationMin(ramp.minimumValue())
    renderer.setClassificationMax(ramp.maximumValue())
    shader = QgsRasterShader(ramp.minimumValue(), ramp.maximumValue())
    shader.setRasterShaderFunction(ramp)
    renderer.setShader(shader)
    layer.setRenderer(renderer)


def _some_cells(layer: QgsRasterLayer, band: int) -> Array:
    size = (min(layer.width(), _CELLS_ACROSS), min(layer.height(), _CELLS_ACROSS))
    # Its data are only lent, so the block must outlive their copying.
    block = layer.dataProvider().block(band, layer.extent(), *size)
    cells = np.frombuffer(bytes(block.data()), np.float32)
    return cells[np.isfinite(cells)].astype(float) if np.isfinite(cells).any() else np.zeros(1)


def _colour_by_risk(layer: QgsVectorLayer, field: str) -> None:
    ranges = [
        QgsRendererRange(
            low, high, QgsFillSymbol.createSimple({"color": colour.name(), "outline_color": "#555555"}), text
        )
        for low, high, colour, text in _risk_classes()
    ]
    layer.setRenderer(QgsGraduatedSymbolRenderer(field, ranges))


def _label_ranks(layer: QgsVectorLayer, field: str) -> None:
    star = {"name": "star", "color": "#ff2e93", "outline_color": "white", "size": "4.5"}
    layer.renderer().setSymbol(QgsMarkerSymbol.createSimple(star))
    labels = QgsPalLayerSettings()
    labels.fieldName, labels.dist = field, 1.5
    text = labels.format()
    text.buffer().setEnabled(True)
    labels.setFormat(text)
    layer.setLabeling(QgsVectorLayerSimpleLabeling(labels))
    layer.setLabelsEnabled(True)
