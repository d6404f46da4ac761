"""The core's styles on QGIS's layers and in their legends."""

from __future__ import annotations

from qgis.core import QgsLayerTreeLayer, QgsMapLayer, QgsMapLayerLegendUtils
from qgis.PyQt.QtXml import QDomDocument

from ...core.cartography.styles import Style


def apply_style(layer: QgsMapLayer, style: Style) -> None:
    document = QDomDocument()
    document.setContent(style.qml)
    layer.importNamedStyle(document)


def hide_band_name(node: QgsLayerTreeLayer) -> None:
    """Leave out the line, such as "Band 1: median (Gray)", with which QGIS heads the classes of a raster."""
    layer = node.layer()
    classes = len(layer.renderer().legendSymbologyItems())
    QgsMapLayerLegendUtils.setLegendNodeOrder(node, list(range(1, classes + 1)))
    layer.legend().itemsChanged.emit()
