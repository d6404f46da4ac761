"""Translation, icons, and what differs between versions of Qt and QGIS. This needs nothing but QGIS."""

from __future__ import annotations

from pathlib import Path
from typing import Any, Callable, ClassVar

from qgis.core import Qgis, QgsField, QgsProcessingParameters
from qgis.PyQt import QtCore
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QApplication

ROOT = Path(__file__).resolve().parents[2]
CONTEXT = "Isopleth"

_FIELD_TYPES = (
    {float: QtCore.QMetaType.Type.Double, int: QtCore.QMetaType.Type.LongLong, str: QtCore.QMetaType.Type.QString}
    if Qgis.versionInt() >= 33800
    else {float: QtCore.QVariant.Double, int: QtCore.QVariant.LongLong, str: QtCore.QVariant.String}
)

PLAYS_BANDS = Qgis.versionInt() >= 33800
"""Whether a raster can change its band with the time."""

parameter_as_strings = getattr(QgsProcessingParameters, "parameterAsStrings", QgsProcessingParameters.parameterAsFields)


def tr(text: str) -> str:
    return QtCore.QCoreApplication.translate(CONTEXT, text)


def icon_path(name: str) -> str:
    return str(ROOT / "icons" / f"{name}.svg")


def icon(name: str) -> QIcon:
    return QIcon(icon_path(name))


class _Errand(QtCore.QObject):
    waiting: ClassVar[set[_Errand]] = set()
    """Qt does not keep the Python half of an object alive."""

    def __init__(self, act: Callable[[], None]) -> None:
        super().__init__()
        self._act = act
        self.waiting.add(self)

    def customEvent(self, event: QtCore.QEvent) -> None:  # noqa: N802
        self._act()
        QtCore.QTimer.singleShot(0, lambda: self.waiting.discard(self))


def on_main_thread(act: Callable[[], None]) -> None:
    """At once if this is the main thread, and otherwise as soon as that is free."""
    main = QtCore.QCoreApplication.instance().thread()
    if QtCore.QThread.currentThread() == main:
        act()
        return
    errand = _Errand(act)
    errand.moveToThread(main)
    QtCore.QCoreApplication.postEvent(errand, QtCore.QEvent(QtCore.QEvent.Type.User))


def in_desktop() -> bool:
    """Whether this is the main thread of a QGIS with windows."""
    application = QtCore.QCoreApplication.instance()
    on_main = isinstance(application, QApplication) and QtCore.QThread.currentThread() == application.thread()
    return bool(on_main and application.topLevelWidgets())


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
