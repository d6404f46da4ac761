"""The plugin: the provider, and in the desktop the menu."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Optional

from qgis.core import Qgis, QgsApplication, QgsMessageLog
from qgis.PyQt.QtCore import QCoreApplication, QLocale, QTranslator

from ..algorithms.parts.qt import ROOT, tr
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
        advice = self._provider.warningMessage()
        if advice:
            QgsMessageLog.logMessage(advice, "Isopleth", Qgis.MessageLevel.Warning)
            if self._iface is not None:
                self._iface.messageBar().pushWarning("Isopleth", advice)

    def initGui(self) -> None:  # noqa: N802
        self.initProcessing()
        try:
            from .menu import Menu

            self._menu = Menu(self._iface)
        except Exception as error:  # The algorithms must outlive whatever a later QGIS changes in its windows.
            words = tr("The menu is missing ({error}). The algorithms are in the Processing Toolbox.")
            QgsMessageLog.logMessage(words.format(error=error), "Isopleth", Qgis.MessageLevel.Warning)

    def unload(self) -> None:
        if self._menu is not None:
            self._menu.remove()
        # By id, because QGIS may have deleted the provider already as it quits.
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider("isopleth")
        QCoreApplication.removeTranslator(self._translator)
        self._menu = self._provider = None
