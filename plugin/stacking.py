"""The order of a run's results in the layers panel. QGIS would pile them on the samples, in no useful order."""

from __future__ import annotations

from collections.abc import Collection

from qgis.core import QgsLayerTreeLayer, QgsLayerTreeNode, QgsProject, QgsVectorLayer, QgsWkbTypes

DEPTH = "isopleth/depth"
"""A property of a layer that hides what lies under it: the least goes on top."""


def restack(project: QgsProject, results: Collection[str]) -> None:
    """Sort those of a run's layers that have a depth, and sink them below the points and features that they cover.

    `results` are the paths or the ids of all the run's layers.
    """
    own = [node for node in project.layerTreeRoot().findLayers() if _is_among(node, results)]
    opaque = [node for node in own if node.layer().customProperty(DEPTH) is not None]
    if not opaque:
        return
    group = opaque[0].parent()
    nodes = group.children()
    place = nodes.index(opaque[0])
    while place < len(nodes) and (nodes[place] in own or _holds_points(nodes[place])):
        place += 1
    opaque.sort(key=lambda node: node.layer().customProperty(DEPTH))
    for offset, node in enumerate(opaque):
        # A node cannot move; and the layer would leave the project with its last node, so the copy comes first.
        copy = node.clone()
        group.insertChildNode(place + offset, copy)
        copy.setExpanded(offset == 0)
    for node in opaque:
        node.parent().removeChildNode(node)


def _is_among(node: QgsLayerTreeLayer, results: Collection[str]) -> bool:
    layer = node.layer()
    return layer is not None and (layer.id() in results or layer.source() in results)


def _holds_points(node: QgsLayerTreeNode) -> bool:
    layer = node.layer() if isinstance(node, QgsLayerTreeLayer) else None
    return isinstance(layer, QgsVectorLayer) and layer.geometryType() == QgsWkbTypes.GeometryType.PointGeometry
