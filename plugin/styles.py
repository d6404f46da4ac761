"""Styles, names and places the results as QGIS loads them."""

from __future__ import annotations

from typing import Any, ClassVar

from qgis.core import (
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingLayerPostProcessorInterface,
    QgsProject,
    QgsRasterLayer,
)

from ..algorithms.layers.appearance import Appearance, apply_style, hide_band_name
from ..core.geometry.axis import TIME
from .animation import set_period, start_controller
from .stacking import drop_empty_groups, place

_NAME = "isopleth/name"
"""A property of a layer: the name that it was given. One that the user has renamed or copied is theirs."""


class Stylist(QgsProcessingLayerPostProcessorInterface):
    _waiting: ClassVar[list[Stylist]] = []
    """QGIS holds only the C++ half of each, so Python's must be kept until it has done its work."""

    def __init__(self, look: Appearance) -> None:
        super().__init__()
        self._look = look
        self._waiting.append(self)

    def postProcessLayer(self, first: QgsMapLayer, context: QgsProcessingContext, feedback: Any) -> None:  # noqa: N802
        look, project = self._look, context.project()
        if look.group is not None:
            _remove_earlier(first, project)
        if isinstance(first, QgsRasterLayer):
            first.reload()
        for number, name in enumerate(look.names):
            layer = project.addMapLayer(first.clone()) if number else first
            layer.setName(name)
            layer.setCustomProperty(_NAME, name)
            if look.styles:
                apply_style(layer, look.styles[number])
            if look.slices.kind == TIME:
                set_period(layer, look.slices, number % len(look.slices))
            node = place(layer, look, number, project, list(context.layersToLoadOnCompletion()))
            if node is not None and isinstance(layer, QgsRasterLayer):
                hide_band_name(node)
            elif node is not None and number >= len(look.slices):
                # Unlike rasters, outlines do not hide those under them.
                node.setItemVisibilityChecked(False)
            layer.triggerRepaint()
        drop_empty_groups(project)
        if look.slices.kind == TIME:
            start_controller(look.slices, project)
        if self in self._waiting:
            self._waiting.remove(self)


def _remove_earlier(layer: QgsMapLayer, project: QgsProject) -> None:
    """The layers that an earlier run left on the same file would now bear the wrong names and classes."""
    others = [each for each in project.mapLayers().values() if each.source() == layer.source() and each is not layer]
    project.removeMapLayers([each.id() for each in others if each.customProperty(_NAME) == each.name()])
