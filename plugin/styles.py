"""The styles of the results, applied as QGIS loads them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from qgis.core import (
    QgsColorRampLegendNodeSettings,
    QgsColorRampShader,
    QgsFillSymbol,
    QgsGraduatedSymbolRenderer,
    QgsMapLayer,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsProcessingContext,
    QgsProcessingLayerPostProcessorInterface,
    QgsRasterLayer,
    QgsRasterShader,
    QgsRendererRange,
    QgsSingleBandPseudoColorRenderer,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)
from qgis.PyQt.QtGui import QColor

from ..algorithms.parts.looks import Look
from ..core.runtime.arrays import Array

# Viridis and magma (Smith and van der Walt, CC0). They stand here because a user may delete QGIS's own.
_RAMPS = {
    "values": ("#440154", "#46327e", "#365c8d", "#277f8e", "#1fa187", "#4ac16d", "#a0da39", "#fde725"),
    "spread": ("#fcfdbf", "#feb078", "#f1605d", "#b73779", "#721f81", "#2c115f"),
}
_RISK_EDGES = (0, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 1)
_RISK_COLOURS = ("#4575b4", "#91bfdb", "#e0f3f8", "#fee090", "#fc8d59", "#d73027", "#7f0000")
_CELLS_ACROSS = 400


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
            _style_band(layer, 1, look)
            for band, name in enumerate(look.names[1:], 2):
                further = QgsRasterLayer(layer.source(), name)
                _style_band(further, band, look)
                context.project().addMapLayer(further)
        elif look.style == "risk":
            _colour_by_risk(layer, look.field)
        elif look.style == "ranks":
            _label_ranks(layer, look.field)
        layer.triggerRepaint()
        if self in self._waiting:
            self._waiting.remove(self)


def _risk_classes() -> list[tuple[float, float, str, str]]:
    """The lower edge, upper edge, colour and label of each."""
    classes = zip(_RISK_EDGES, _RISK_EDGES[1:], _RISK_COLOURS)
    return [(low, high, colour, f"{100 * low:g}–{100 * high:g}%") for low, high, colour in classes]


def _style_band(layer: QgsRasterLayer, band: int, look: Look) -> None:
    item, kinds = QgsColorRampShader.ColorRampItem, QgsColorRampShader.Type
    if look.style == "risk":
        items = [item(high, QColor(colour), text) for _, high, colour, text in _risk_classes()]
        ramp = QgsColorRampShader(0, 1, None, kinds.Discrete)
    else:
        colours = _RAMPS[look.style or "values"]
        stops = _stops(_some_cells(layer, band), len(colours))
        picks = np.linspace(0, len(colours) - 1, len(stops)).round().astype(int)
        items = [item(stop, QColor(colours[pick]), f"{stop:.10g}") for stop, pick in zip(stops, picks)]
        ramp = QgsColorRampShader(stops[0], stops[-1], None, kinds.Interpolated)
    ramp.setColorRampItemList(items)
    ramp.setSourceColorRamp(ramp.createColorRamp())
    # A bar would squeeze most colours of a skewed map into its foot.
    legend = QgsColorRampLegendNodeSettings()
    legend.setUseContinuousLegend(False)
    ramp.setLegendSettings(legend)
    renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), band)
    renderer.setClassificationMin(ramp.minimumValue())
    renderer.setClassificationMax(ramp.maximumValue())
    shader = QgsRasterShader(ramp.minimumValue(), ramp.maximumValue())
    shader.setRasterShaderFunction(ramp)
    renderer.setShader(shader)
    layer.setRenderer(renderer)


def _some_cells(layer: QgsRasterLayer, band: int) -> Array:
    size = (min(layer.width(), _CELLS_ACROSS), min(layer.height(), _CELLS_ACROSS))
    cells = np.frombuffer(bytes(layer.dataProvider().block(band, layer.extent(), *size).data()), np.float32)
    return cells[np.isfinite(cells)] if np.isfinite(cells).any() else np.zeros(1)


def _stops(cells: Array, count: int) -> Sequence[float]:
    """Quantiles, so that skewed values use the whole ramp, in the fewest digits that tell them apart.

    They close up towards the top, where a hot spot takes little area.
    """
    exact = np.unique(np.quantile(cells, 1 - np.linspace(1, 0, count) ** 1.6))
    for digits in range(2, 8):
        rounded = np.array([float(f"{each:.{digits}g}") for each in exact])
        if len(exact) > 1 and (np.abs(rounded - exact) <= 0.2 * np.gradient(exact)).all():
            break
    return sorted(set(rounded.tolist()))


def _colour_by_risk(layer: QgsVectorLayer, field: str) -> None:
    ranges = [
        QgsRendererRange(low, high, QgsFillSymbol.createSimple({"color": colour, "outline_color": "#555555"}), text)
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
