"""Hands a map through time to QGIS's Temporal Controller.

Each date is a layer with a fixed period, because before QGIS 3.38 a raster cannot change its band with the time.
"""

from __future__ import annotations

from qgis import utils
from qgis.core import (
    Qgis,
    QgsDateTimeRange,
    QgsInterval,
    QgsMapLayer,
    QgsProject,
    QgsRasterLayer,
    QgsRuleBasedLabeling,
    QgsTemporalNavigationObject,
    QgsTemporalUtils,
    QgsUnitTypes,
)
from qgis.PyQt.QtCore import QDateTime, Qt
from qgis.PyQt.QtWidgets import QDockWidget

from ..core.data.slices import Slices


def _period(slices: Slices, number: int) -> QgsDateTimeRange:
    return QgsDateTimeRange(*(QDateTime.fromString(each, Qt.DateFormat.ISODate) for each in slices.period(number)))


def set_period(layer: QgsMapLayer, slices: Slices, number: int) -> None:
    """Show a layer only from the date of slice `number` until the next."""
    properties, is_raster = layer.temporalProperties(), isinstance(layer, QgsRasterLayer)
    properties.setMode((Qgis.RasterTemporalMode if is_raster else Qgis.VectorTemporalMode).FixedTemporalRange)
    properties.setFixedTemporalRange(_period(slices, number))
    properties.setIsActive(True)
    if not is_raster and number < len(slices) - 1 and isinstance(layer.labeling(), QgsRuleBasedLabeling):
        # Where several dates show at once, the latest raster hides the earlier lines, but not their labels.
        current = f"@map_end_time <= to_datetime('{slices.period(number + 1)[0]}')"
        for rule in layer.labeling().rootRule().children():
            rule.setFilterExpression(f"{current} AND {rule.filterExpression()}")


def start_controller(slices: Slices, project: QgsProject) -> None:
    """In the desktop, open the controller with a frame for each date, at the last."""
    if utils.iface is None or project is not QgsProject.instance():
        return
    controller = utils.iface.mapCanvas().temporalController()
    if not isinstance(controller, QgsTemporalNavigationObject):
        return
    extent = QgsDateTimeRange(_period(slices, 0).begin(), _period(slices, len(slices) - 1).end())
    controller.setNavigationMode(QgsTemporalNavigationObject.NavigationMode.Animated)
    controller.setAvailableTemporalRanges(QgsTemporalUtils.usedTemporalRangesForProject(project))
    controller.setTemporalExtents(extent)
    controller.setFrameDuration(QgsInterval(1, QgsUnitTypes.TemporalUnit.TemporalIrregularStep))
    controller.skipToEnd()
    for panel in utils.iface.mainWindow().findChildren(QDockWidget, "Temporal Controller"):
        panel.show()
