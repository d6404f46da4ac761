"""The Processing provider `isopleth`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from qgis.core import QgsProcessingLayerPostProcessorInterface, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from ..algorithms.parts import packages
from ..algorithms.parts.qt import icon, icon_path
from ..core.runtime.version import VERSION

if TYPE_CHECKING:
    from ..algorithms.layers.appearance import Appearance


class IsoplethProvider(QgsProcessingProvider):
    def id(self) -> str:
        return "isopleth"

    def name(self) -> str:
        return "Isopleth"

    def versionInfo(self) -> str:  # noqa: N802
        return VERSION

    def icon(self) -> QIcon:
        return icon("isopleth")

    def svgIconPath(self) -> str:  # noqa: N802
        return icon_path("isopleth")

    def warningMessage(self) -> str:  # noqa: N802
        """QGIS shows this above every dialog. What only a report lacks is said by the run that asks for one."""
        return packages.advice(packages.FOR_EVERYTHING) and packages.advice(
            (*packages.FOR_EVERYTHING, *packages.FOR_REPORTS)
        )

    def supportedOutputRasterLayerExtensions(self) -> list[str]:  # noqa: N802
        return ["tif", "tiff"]

    def loadAlgorithms(self) -> None:  # noqa: N802
        if packages.advice(packages.FOR_EVERYTHING):
            return
        from .catalogue import ALGORITHMS

        for algorithm in ALGORITHMS:
            self.addAlgorithm(algorithm())

    def stylist(self, look: Appearance) -> QgsProcessingLayerPostProcessorInterface:
        """Algorithms call this for each result that QGIS is going to load."""
        from .styles import Stylist

        return Stylist(look)
