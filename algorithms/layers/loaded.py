"""Layers that show the files which a run replaces. Left alone, they would keep their old rows, extent and CRS."""

from __future__ import annotations

import os
from collections.abc import Collection
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import Callable, NamedTuple, Optional

from qgis.core import (
    QgsDataProvider,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProject,
    QgsProviderRegistry,
    QgsRasterLayer,
    QgsVectorLayer,
)

from ...core.jobs.outputs.staging import Viewer
from ...core.runtime.errors import InputError
from ..parts.qt import on_main_thread
from .geopackages import is_geopackage, layer_names, merging


class Address(NamedTuple):
    """Where a layer's data lie."""

    path: Optional[Path]
    table: str = ""
    """The table's name in a file of several; empty where the layer names none."""

    @classmethod
    def of(cls, layer: QgsMapLayer) -> Address:
        parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
        return cls(Path(parts["path"]) if parts.get("path") else None, parts.get("layerName") or "")

    def shows(self, output: Address) -> bool:
        if self.path is None or output.path is None:
            return False
        elsewhere = self.table and output.table and self.table.casefold() != output.table.casefold()
        return not elsewhere and _real(self.path) == _real(output.path)


def _real(path: Path) -> str:
    return os.path.normcase(os.path.realpath(path))


def _written_to(path: Path) -> Address:
    """An output takes the place of a whole file, but in a GeoPackage only that of the layer of the file's name."""
    return Address(path, path.stem if path.suffix.lower() == ".gpkg" else "")


def _layers(context: Optional[QgsProcessingContext]) -> list[QgsMapLayer]:
    stores = [QgsProject.instance(), *((context.project(), context.temporaryLayerStore()) if context else ())]
    layers = {key: each for store in stores if store is not None for key, each in store.mapLayers().items()}
    return [each for each in layers.values() if isinstance(each, (QgsRasterLayer, QgsVectorLayer))]


class LoadedLayers(Viewer):
    """Made and refreshed on the main thread. In between it touches no layer."""

    def __init__(self, context: QgsProcessingContext) -> None:
        self._layers = [(Address.of(each), each.name(), each.isEditable()) for each in _layers(context)]
        self._changed: list[Address] = []

    def layer_on(self, path: Path) -> Optional[str]:
        return self.layer_at(_written_to(path))

    def layer_at(self, output: Address) -> Optional[str]:
        found = [(name, edited) for address, name, edited in self._layers if address.shows(output)]
        for name in (name for name, edited in found if edited):
            raise InputError(
                f'The layer "{name}" is being edited, and this run would replace its data. Stop editing it, or '
                "choose another output."
            )
        return found[0][0] if found else None

    def merges_into(self, path: Path) -> bool:
        return is_geopackage(path)

    def merging(self, draft: Path, path: Path) -> AbstractContextManager[Callable[[], None]]:
        return merging(draft, path)

    def changed(self, path: Path) -> None:
        self.changed_at(_written_to(path))

    def changed_at(self, output: Address) -> None:
        self._changed.append(output)

    def source_of(self, destination: str) -> str:
        """What opens an output. The bare path of a GeoPackage would open its first layer, which may be another."""
        path = Path(destination)
        shared = path.suffix.lower() == ".gpkg" and len(names := layer_names(path)) > 1 and path.stem in names
        return f"{destination}|layername={path.stem}" if shared else destination

    def refresh(self, context: QgsProcessingContext) -> None:
        """A script may run an algorithm in a thread of its own, and the project's layers belong to the main one."""
        changed = tuple(self._changed)
        _refresh(context.temporaryLayerStore().mapLayers().values(), changed)
        if context.project() not in (None, QgsProject.instance()):
            _refresh(context.project().mapLayers().values(), changed)
        on_main_thread(lambda: _refresh(_layers(None), changed))


def _refresh(layers: Collection[QgsMapLayer], changed: Collection[Address]) -> None:
    stale = [each for each in layers if any(map(Address.of(each).shows, changed)) and not each.isEditable()]
    # As GDAL closes a raster, it writes the old cells' statistics into the sidecar that now belongs to the new ones.
    rasters = [Path(f"{Address.of(each).path}.aux.xml") for each in stale if isinstance(each, QgsRasterLayer)]
    fresh = {path: path.read_bytes() if path.exists() else None for path in rasters}
    for layer in stale:
        layer.reload()
    for path, contents in fresh.items():
        with suppress(OSError):
            path.unlink(missing_ok=True) if contents is None else path.write_bytes(contents)
    for layer in stale:
        _reopen(layer)


def _reopen(layer: QgsMapLayer) -> None:
    """Reloading alone keeps a layer's fields, extent and CRS. This keeps its name, place, filter and style."""
    layer.setDataSource(layer.source(), layer.name(), layer.providerType(), QgsDataProvider.ProviderOptions())
    if not layer.isValid():
        return
    provider = layer.dataProvider()
    layer.setExtent(provider.extent())
    if provider.crs().isValid():
        layer.setCrs(provider.crs())
    if isinstance(layer, QgsVectorLayer):
        layer.removeSelection()
    elif layer.renderer() is not None and layer.renderer().type() == "singlebandgray":
        layer.setDefaultContrastEnhancement()
    layer.triggerRepaint()
