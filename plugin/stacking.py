"""The place of results in the layers panel. QGIS would pile them on whichever layer is active, in no useful order."""

from __future__ import annotations

from collections.abc import Collection
from typing import Optional

from qgis.core import (
    QgsLayerTreeGroup,
    QgsLayerTreeLayer,
    QgsLayerTreeNode,
    QgsMapLayer,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ..algorithms.layers.appearance import Appearance, LayerGroup
from ..algorithms.parts.qt import tr
from ..core.data.slices import Slices
from ..core.geometry.axis import DEPTH

_KEY, _TIER, _ORDER = "isopleth/key", "isopleth/tier", "isopleth/order"
"""Properties of the panel's nodes: the first two of a run's group, the last of a layer in it."""
_SLICE = "slice"
"""The key of the groups of slices, which no run has."""


def place(
    layer: QgsMapLayer, look: Appearance, number: int, project: QgsProject, results: Collection[str]
) -> Optional[QgsLayerTreeLayer]:
    """Move a layer into its run's group, and return its new node.

    It is layer `number` of its look. `results` are the paths or the ids of all that is being loaded.
    """
    root = project.layerTreeRoot()
    old = root.findLayer(layer.id())
    if old is None:
        return None
    parent = root if look.group is None else _group(root, look.group, old, results)
    if look.group is not None and look.slices.axis is not None:
        parent = _slice_group(parent, look.slices, number % len(look.slices))
    order = look.order + number / len(look.names)
    nodes = parent.children() if parent is not root else []
    # QGIS puts a new layer beside the active one, so the old node may stand anywhere in this very group.
    above = [
        at for at, each in enumerate(nodes, 1) if each is not old and float(each.customProperty(_ORDER, 0)) < order
    ]
    # A node cannot move; and the layer would leave the project with its last node, so the new one comes first.
    node = parent.insertLayer(max(above, default=0), layer)
    node.setCustomProperty(_ORDER, order)
    old.parent().removeChildNode(old)
    # The panel hears only of a change, and may have folded a node that counts as open.
    node.setExpanded(False)
    node.setExpanded(True)
    rasters = [each for each in parent.findLayers() if isinstance(each.layer(), QgsRasterLayer)]
    for number, each in enumerate(rasters if parent is not root else ()):
        each.setExpanded(number == 0)
    return node


def _slice_group(run: QgsLayerTreeGroup, slices: Slices, number: int) -> QgsLayerTreeGroup:
    """Return the group of one slice. They head the run's group.

    To tick a depth is to untick the others, and they stay folded so that all are in sight. Dates all stay ticked,
    because the Temporal Controller picks among them; the latest lies on top, and so shows while that is off.
    """
    order = [*range(len(slices))][:: 1 if slices.kind == DEPTH else -1]
    if not run.findGroups():
        holder = run.insertGroup(0, tr("Depths") if slices.kind == DEPTH else tr("Dates"))
        holder.setCustomProperty(_ORDER, -1)
        for group in (holder, *(holder.addGroup(slices.titles[each]) for each in order)):
            group.setCustomProperty(_KEY, _SLICE)
            group.setExpanded(group is holder)
        if slices.kind == DEPTH:
            holder.setIsMutuallyExclusive(True, slices.shown)
        else:
            holder.findGroups()[order.index(slices.shown)].setExpanded(True)
    return run.findGroups()[0].findGroups()[order.index(number)]


def drop_empty_groups(project: QgsProject) -> None:
    """Remove the groups of earlier runs whose layers have all been replaced."""
    for group in _groups(project.layerTreeRoot()):
        if group.customProperty(_KEY) and not group.children():
            group.parent().removeChildNode(group)


def _groups(parent: QgsLayerTreeGroup) -> list[QgsLayerTreeGroup]:
    return [each for child in parent.findGroups() for each in (*_groups(child), child)]


def _group(
    root: QgsLayerTreeGroup, wanted: LayerGroup, loading: QgsLayerTreeLayer, results: Collection[str]
) -> QgsLayerTreeGroup:
    """Find the run's group, or make it: under the samples, or else under the points that head the panel."""
    for group in _groups(root):
        if group.customProperty(_KEY) == wanted.key:
            return group
    samples = next((each for each in root.findLayers() if each.name() == wanted.samples and _holds_points(each)), None)
    parent = root if samples is None else samples.parent()
    nodes = parent.children()
    index = 0 if samples is None else nodes.index(samples) + 1

    def stays_above(node: QgsLayerTreeNode) -> bool:
        if isinstance(node, QgsLayerTreeGroup):
            return int(node.customProperty(_TIER, 0)) > wanted.tier
        layer = node.layer()
        return (
            node is loading
            or _holds_points(node)
            or (layer is not None and bool({layer.id(), layer.source()} & {*results}))
        )

    while index < len(nodes) and stays_above(nodes[index]):
        index += 1
    group = parent.insertGroup(index, wanted.title)
    group.setCustomProperty(_KEY, wanted.key)
    group.setCustomProperty(_TIER, wanted.tier)
    return group


def _holds_points(node: QgsLayerTreeLayer) -> bool:
    layer = node.layer()
    return isinstance(layer, QgsVectorLayer) and layer.geometryType() == QgsWkbTypes.GeometryType.PointGeometry
