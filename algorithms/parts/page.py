"""The print layout of a figure: title, map, legend, scale bar, north arrow and caption on an A4 page."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple, TypeVar

from qgis.core import (
    QgsLayoutExporter,
    QgsLayoutItem,
    QgsLayoutItemLabel,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsLayoutItemPicture,
    QgsLayoutItemScaleBar,
    QgsLayoutMeasurement,
    QgsLayoutPoint,
    QgsLayoutSize,
    QgsLegendStyle,
    QgsMapLayer,
    QgsPrintLayout,
    QgsProject,
    QgsRasterLayer,
    QgsRectangle,
    QgsTextFormat,
    QgsUnitTypes,
)
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QColor, QFont

from ...core.cartography.palettes import INK
from ...core.cartography.qml import inert
from ...core.jobs.figure import PrintFigure
from ...core.runtime.errors import InputError
from ..layers.appearance import hide_band_name
from ..layers.gis import qgis_crs
from .qt import icon_path, tr

Item = TypeVar("Item", bound=QgsLayoutItem)
_DOTS_PER_INCH = 200


class _Box(NamedTuple):
    """A place on the page, in millimetres from its top left corner."""

    x: float
    y: float
    width: float
    height: float


class _Page(NamedTuple):
    size: tuple[float, float]
    map: _Box
    legend: _Box
    legend_columns: int
    scale_bar: _Box
    north_arrow: _Box


_LANDSCAPE = _Page(
    (297, 210), _Box(12, 23, 206, 162), _Box(221, 21, 64, 130), 1, _Box(222, 172, 48, 12), _Box(222, 153, 10, 15)
)
_PORTRAIT = _Page(
    (210, 297), _Box(12, 23, 186, 196), _Box(10, 220, 188, 50), 3, _Box(135, 258, 48, 12), _Box(188, 254, 10, 15)
)


def lay_out(figure: PrintFigure, title: str, layers: Sequence[QgsMapLayer], project: QgsProject) -> QgsPrintLayout:
    """Build the layout of some of a project's layers, which are given from the top down."""
    left, bottom, right, top = figure.grid.extent
    page = _PORTRAIT if top - bottom > 1.05 * (right - left) else _LANDSCAPE
    layout, (width, height) = QgsPrintLayout(project), page.size
    layout.initializeDefaults()
    layout.pageCollection().page(0).setPageSize(QgsLayoutSize(width, height))
    layout.renderContext().setDpi(_DOTS_PER_INCH)
    view = QgsLayoutItemMap(layout)
    # Resizing a map scales its extent by the old size, so it needs one of each first.
    view.setRect(0, 0, page.map.width, page.map.height)
    view.setCrs(qgis_crs(figure.grid.crs))
    # Samples on the edge of the map need room for their labels, and more where those name the sites.
    room = 1.16 if any("\n" in each for each in figure.samples["label"]) else 1.05
    view.zoomToExtent(QgsRectangle(left, bottom, right, top).scaled(room))
    _add(layout, view, "map", page.map)
    view.setKeepLayerSet(True)
    view.setLayers(list(layers))
    view.setFrameEnabled(True)
    view.setFrameStrokeWidth(QgsLayoutMeasurement(0.2))
    layout.setReferenceMap(view)
    _label(layout, "title", title, _font(16 if len(title) < width / 4 else 10, bold=True), _Box(12, 11, width - 24, 11))
    _label(layout, "caption", figure.caption, _font(8), _Box(12, height - 22, width - 24, 16))
    _legend(layout, view, layers, figure.quantity, page)
    _scale_bar(layout, view, page.scale_bar)
    arrow = _add(layout, QgsLayoutItemPicture(layout), "north arrow", page.north_arrow)
    arrow.setPicturePath(icon_path("north"))
    arrow.setLinkedMap(view)
    if view.crs().isValid():
        arrow.setNorthMode(QgsLayoutItemPicture.NorthMode.TrueNorth)
    layout.undoStack().stack().clear()
    return layout


def export(layout: QgsPrintLayout, path: Path) -> None:
    """Write a PDF, whose lines and text stay vectors, or a PNG."""
    exporter = QgsLayoutExporter(layout)
    if path.suffix.lower() == ".pdf":
        settings = QgsLayoutExporter.PdfExportSettings()
        settings.forceVectorOutput, settings.appendGeoreference = True, False
        settings.textRenderFormat = type(settings.textRenderFormat)(1)  # As text. The enum's home differs by version.
        outcome = exporter.exportToPdf(str(path), settings)
    else:
        # The exporter's own method would georeference the file, and leave a sidecar beside it.
        saved = exporter.renderPageToImage(0, dpi=_DOTS_PER_INCH).save(str(path), "PNG")
        outcome = QgsLayoutExporter.ExportResult.Success if saved else QgsLayoutExporter.ExportResult.FileError
    if outcome != QgsLayoutExporter.ExportResult.Success:
        raise InputError("QGIS could not write the figure. Check that the disk has room, or choose another folder.")


def _add(layout: QgsPrintLayout, item: Item, name: str, box: _Box) -> Item:
    layout.addLayoutItem(item)
    item.setId(name)
    item.attemptMove(QgsLayoutPoint(box.x, box.y))
    item.attemptResize(QgsLayoutSize(box.width, box.height))
    return item


def _font(points: float, *, bold: bool = False) -> QFont:
    font = QFont()
    font.setPointSizeF(points)
    font.setBold(bold)
    return font


def _text_format(font: QFont) -> QgsTextFormat:
    text = QgsTextFormat.fromQFont(font)
    text.setColor(QColor(INK))
    return text


def _label(layout: QgsPrintLayout, name: str, text: str, font: QFont, box: _Box) -> None:
    label = _add(layout, QgsLayoutItemLabel(layout), name, box)
    label.setText(inert(text))
    label.setHAlign(Qt.AlignmentFlag.AlignLeft)
    if hasattr(label, "setTextFormat"):
        label.setTextFormat(_text_format(font))
    else:
        label.setFont(font)


def _legend(
    layout: QgsPrintLayout, view: QgsLayoutItemMap, layers: Sequence[QgsMapLayer], quantity: str, page: _Page
) -> None:
    legend = _add(layout, QgsLayoutItemLegend(layout), "legend", page.legend)
    legend.setLinkedMap(view)
    legend.setAutoUpdateModel(False)
    legend.setBackgroundEnabled(False)
    legend.setColumnCount(page.legend_columns)
    legend.setColumnSpace(8)
    legend.setSymbolWidth(7)
    legend.setSymbolHeight(3.2)
    kinds = QgsLegendStyle.Style
    for kind, font, gap in ((kinds.Subgroup, _font(9, bold=True), 2.5), (kinds.SymbolLabel, _font(8), 0)):
        style = legend.rstyle(kind)
        style.setTextFormat(_text_format(font)) if hasattr(style, "setTextFormat") else style.setFont(font)
        style.setMargin(QgsLegendStyle.Side.Top, gap)
    legend.rstyle(kinds.Symbol).setMargin(QgsLegendStyle.Side.Top, 1)
    root = legend.model().rootGroup()
    root.removeAllChildren()
    for layer in sorted(layers, key=lambda each: not isinstance(each, QgsRasterLayer)):
        if isinstance(layer, QgsRasterLayer):
            node = root.addLayer(layer)
            node.setCustomProperty("legend/title-label", inert(quantity))
            hide_band_name(node)
        elif layer.featureCount():
            root.addLayer(layer)


def _scale_bar(layout: QgsPrintLayout, view: QgsLayoutItemMap, box: _Box) -> None:
    bar = _add(layout, QgsLayoutItemScaleBar(layout), "scale bar", box)
    bar.setLinkedMap(view)
    bar.setTextFormat(_text_format(_font(8)))
    unit = bar.guessUnits() if view.crs().isValid() else view.crs().mapUnits()
    bar.setUnits(unit)
    bar.setUnitLabel(QgsUnitTypes.toAbbreviatedString(unit) if view.crs().isValid() else tr("map units"))
    per_millimetre = view.extent().width() / view.rect().width()
    if view.crs().isValid():
        per_millimetre = (
            view.scale() / 1000 * QgsUnitTypes.fromUnitToUnitFactor(QgsUnitTypes.DistanceUnit.DistanceMeters, unit)
        )
    longest = 0.42 * box.width * per_millimetre
    power = 10.0 ** math.floor(math.log10(longest))
    bar.setUnitsPerSegment(max(step * power for step in (1, 2, 2.5, 5) if step * power <= longest * (1 + 1e-9)))
    bar.setNumberOfSegmentsLeft(0)
    bar.setNumberOfSegments(2)
    bar.setHeight(1.6)
    bar.setLabelBarSpace(1.2)
    bar.update()
    bar.resizeToMinimumWidth()
