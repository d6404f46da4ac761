"""The Meuse example in the open project."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsFillSymbol, QgsMarkerSymbol, QgsProject, QgsSymbol, QgsVectorLayer
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import QUrl

from ..algorithms.parts.qt import ROOT, tr

_FOLDER = ROOT / "example"


def load_example(canvas: QgsMapCanvas) -> dict[str, Any]:
    """Add the layers unless they are there, and return the parameters of their automatic map."""
    outline = QgsFillSymbol.createSimple({"style": "no", "outline_color": "#555555", "outline_width": "0.3"})
    dot = QgsMarkerSymbol.createSimple({"color": "white", "outline_color": "#222222", "size": "1.6"})
    table = QUrl.fromLocalFile(str(_FOLDER / "samples.csv")).toEncoded().data().decode()
    area = _layer(str(_FOLDER / "area.geojson"), tr("Meuse flood plain"), "ogr", outline)
    samples = _layer(f"{table}?type=csv&xField=x&yField=y&crs=EPSG:28992", tr("Meuse samples"), "delimitedtext", dot)
    if not QgsProject.instance().crs().isValid():
        QgsProject.instance().setCrs(samples.crs())
    canvas.setExtent(canvas.mapSettings().layerExtentToOutputExtent(area, area.extent()).scaled(1.05))
    canvas.refresh()
    return {"INPUT": samples, "FIELD": "cadmium", "THRESHOLDS": "3", "MASK": area, "UNIT": "mg/kg"}


def _layer(source: str, name: str, provider: str, symbol: QgsSymbol) -> QgsVectorLayer:
    project = QgsProject.instance()
    for layer in project.mapLayers().values():
        if layer.source() == source:
            return layer
    layer = QgsVectorLayer(source, name, provider)
    layer.setReadOnly(True)
    layer.renderer().setSymbol(symbol)
    return project.addMapLayer(layer)
