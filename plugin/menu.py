"""Plugins ▸ Isopleth: the steps from a table to a figure, the example and the example models."""

from __future__ import annotations

import functools
from pathlib import Path
from typing import Any, Callable, Optional

from qgis.core import QgsApplication, QgsProcessingModelAlgorithm
from qgis.PyQt.QtWidgets import QAction, QApplication, QMenu

from ..algorithms.parts import packages
from ..algorithms.parts.qt import ROOT, icon, tr
from .example import load_example

_AUTOMATIC = "isopleth:automatic"


class Menu:
    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self._menu = QMenu("Isopleth", iface.pluginMenu())
        self._menu.setIcon(icon("isopleth"))
        self._add(tr("Import laboratory table…"), "samples", functools.partial(self._open, "isopleth:importsamples"))
        self._add(tr("Automatic map…"), "maps", functools.partial(self._open, _AUTOMATIC))
        self._add(tr("Map by depth…"), "maps", functools.partial(self._open, "isopleth:depthmap"))
        self._add(tr("Map through time…"), "maps", functools.partial(self._open, "isopleth:timemap"))
        self._add(tr("Figure for a report…"), "decisions", functools.partial(self._open, "isopleth:figure"))
        self._menu.addSeparator()
        self._add(tr("Try the example…"), "samples", self._open_example)
        for title, name in (
            (tr("Example model: laboratory table to zones…"), "table_to_zones"),
            (tr("Example model: risk to polygons…"), "risk_to_polygons"),
        ):
            self._add(title, "decisions", functools.partial(self._open_model, ROOT / "models" / f"{name}.model3"))
        iface.pluginMenu().addMenu(self._menu)

    def remove(self) -> None:
        # Their algorithms are about to lose their provider.
        # Their class has no stable name, and from QGIS 4.2 on they may be docked.
        for window in QApplication.allWidgets():
            algorithm = window.algorithm() if hasattr(window, "algorithm") and hasattr(window, "cancelButton") else None
            # Not by its id, which asks a provider that may have gone.
            if type(algorithm).__module__.startswith("isopleth."):
                window.cancelButton().click()
                window.close()
        self._iface.pluginMenu().removeAction(self._menu.menuAction())
        self._menu.deleteLater()

    def _add(self, title: str, picture: str, act: Callable[[], None]) -> None:
        action = QAction(icon(picture), title, self._menu)
        action.triggered.connect(lambda: act() if self._ready() else None)
        self._menu.addAction(action)

    def _ready(self) -> bool:
        registry, problem = QgsApplication.processingRegistry(), packages.advice(packages.FOR_EVERYTHING)
        if not problem and registry.providerById("model") is None:
            problem = tr("Switch on Processing under Plugins ▸ Manage and Install Plugins.")
        if problem:
            self._iface.messageBar().pushWarning("Isopleth", problem)
        return not problem

    def _open(self, algorithm: str, values: Optional[dict[str, Any]] = None) -> None:
        from qgis import processing

        processing.execAlgorithmDialog(algorithm, values or {})

    def _open_example(self) -> None:
        self._open(_AUTOMATIC, load_example(self._iface.mapCanvas()))

    def _open_model(self, path: Path) -> None:
        model = QgsProcessingModelAlgorithm()
        model.fromFile(str(path))
        model.setProvider(QgsApplication.processingRegistry().providerById("model"))
        # Saving then asks for a place; an update of the plugin would wipe a change to its own file.
        model.setSourceFilePath("")
        try:
            from processing.modeler.ModelerDialog import ModelerDialog

            ModelerDialog.create(model).show()
        except (ImportError, AttributeError, TypeError):  # The designer is no stable part of QGIS's interface.
            words = tr("Open {path} under Processing ▸ Model Designer ▸ Open Model.").format(path=path)
            self._iface.messageBar().pushInfo("Isopleth", words)
