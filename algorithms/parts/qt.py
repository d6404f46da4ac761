"""Translation, icons, and what differs between versions of Qt and QGIS. This needs nothing but QGIS."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import Qgis, QgsField, QgsProcessingParameters
from qgis.PyQt import QtCore
from qgis.PyQt.QtGui import QIcon

ROOT = Path(__file__).resolve().parents[2]
CONTEXT = "Isopleth"

_FIELD_TYPES = (
    {float: QtCore.QMetaType.Type.Double, int: QtCore.QMetaType.Type.LongLong, str: QtCore.QMetaType.Type.QString}
    if Qgis.versionInt() >= 33800
    else {float: QtCore.QVariant.Double, int: QtCore.QVariant.LongLong, str: QtCore.QVariant.String}
)

parameter_as_strings = getattr(QgsProcessingParameters, "parameterAsStrings", QgsProcessingParameters.parameterAsFields)


def tr(text: str) -> str:
    return QtCore.QCoreApplication.translate(CONTEXT, text)


def icon_path(name: str) -> str:
    return str(ROOT / "icons" / f"{name}.svg")


def icon(name: str) -> QIcon:
    return QIcon(icon_path(name))


def new_field(name: str, kind: type) -> QgsField:
    return QgsField(name, _FIELD_TYPES[kind])


def plain(value: Any) -> Any:
    """An attribute or a parameter's value without its Qt wrapping; None for NULL."""
    if isinstance(value, QtCore.QVariant):
        return None if value.isNull() else value.value()
    if isinstance(value, QtCore.QDateTime):
        return value.toPyDateTime() if value.isValid() else None
    if isinstance(value, QtCore.QDate):
        return value.toPyDate() if value.isValid() else None
    if isinstance(value, QtCore.QTime):
        return value.toString() or None
    return value
