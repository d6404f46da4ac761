"""How a result is named, styled and placed when QGIS loads it."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import Optional
from uuid import uuid4

from qgis.core import QgsLayerTreeLayer, QgsMapLayer, QgsMapLayerLegendUtils
from qgis.PyQt.QtXml import QDomDocument

from ...core.cartography.aliases import aliases
from ...core.cartography.styles import Style
from ...core.data.slices import FLAT, Slices


@dataclass(frozen=True)
class LayerGroup:
    """The group of the layers panel into which one run's results go."""

    title: str
    samples: str = ""
    """The name of the layer under which it stands."""
    tier: int = 0
    """A group of a higher tier, such as that of planned sites, stays above one of a lower, such as a map's."""
    key: str = field(default_factory=lambda: uuid4().hex)


@dataclass(frozen=True)
class Appearance:
    names: tuple[str, ...]
    """The name of the layer, and of each further layer that shows another band or threshold of the same result."""
    styles: Sequence[Style] = ()
    """The style of each of those layers."""
    group: Optional[LayerGroup] = None
    """Without one, the layer goes to the top of the panel."""
    order: int = 0
    """Within the group, the least goes on top."""
    slices: Slices = FLAT
    """With an axis, the names and the styles run as the bands do, and each slice has a group within the run's."""

    @classmethod
    def of_columns(
        cls, name: str, columns: Collection[str], unit: str, group: Optional[LayerGroup], style: Optional[Style] = None
    ) -> Appearance:
        """Describe a layer of features whose new `columns` get aliases."""
        return cls((name,), [replace(style or Style(), aliases=aliases(columns, unit))], group)


def apply_style(layer: QgsMapLayer, style: Style) -> None:
    document = QDomDocument()
    document.setContent(style.qml)
    layer.importNamedStyle(document)


def hide_band_name(node: QgsLayerTreeLayer) -> None:
    """Leave out the line, such as "Band 1: median (Gray)", with which QGIS heads the classes of a raster."""
    layer = node.layer()
    classes = len(layer.renderer().legendSymbologyItems())
    QgsMapLayerLegendUtils.setLegendNodeOrder(node, list(range(1, classes + 1)))
    layer.legend().itemsChanged.emit()
