"""The plugin: the provider, and in the desktop the menu."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Optional

from qgis.core import Qgis, QgsApplication, QgsMessageLog
from qgis.PyQt.QtCore import QCoreApplication, QLocale, QTranslator

from ..algorithms.parts.qt import ROOT
from .provider import IsoplethProvider

if TYPE_CHECKING:
    from .menu import Menu


class IsoplethPlugin:
    """`iface` is None in qgis_process, which calls only `initProcessing`."""

    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self._provider: Optional[IsoplethProvider] = None
        self._menu: Optional[Menu] = None
        self._translator = QTranslator()
        if self._translator.load(QLocale(QgsApplication.locale()), "isopleth", "_", str(ROOT / "i18n")):
            QCoreApplication.installTranslator(self._translator)

    def initProcessing(self) -> None:  # noqa: N802
        if self._provider is not None:
            return
        self._provider = IsoplethProvider()
        QgsApplication.processingRegistry().addProvider(self._provider)
        if advice := self._provider.warningMessage():
            QgsMessageLog.logMessage(advice, "Isopleth", Qgis.MessageLevel.Warning)
            if self._iface is not None:
                self._iface.messageBar().pushWarning("Isopleth", advice)

    def initGui(self) -> None:  # noqa: N802
        from .menu import Menu

        self.initProcessing()
        self._menu = Menu(self._iface)

    def unload(self) -> None:
        if self._menu is not None:
            self._menu.remove()
        # By id, because QGIS may have deleted the provider already as it quits.
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider("isopleth")
        QCoreApplication.removeTranslator(self._translator)
        self._menu = self._provider = None
