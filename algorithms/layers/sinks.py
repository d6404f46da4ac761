"""Features out, whole or not at all, and never over an input."""

from __future__ import annotations

import errno
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Optional, cast

from osgeo import gdal
from qgis.core import (
    QgsCoordinateTransformContext,
    QgsDataSourceUri,
    QgsFeatureSink,
    QgsProcessing,
    QgsVectorFileWriter,
)

from ...core.cartography.styles import Style
from ...core.jobs.outputs.drawing import save_style
from ...core.jobs.outputs.staging import Staging
from ...core.runtime.errors import InputError
from ...core.runtime.journal import listed, warn
from ...core.runtime.progress import checkpoint
from ...core.tables.files.text import write_csv
from ..parts.run import Run
from .appearance import Appearance
from .gdal_errors import checked
from .geopackages import layer_names
from .loaded import Address
from .results import Result

_PROVIDER = re.compile(r"\w{2,}:")
"""As in `memory:` and `postgres:`, but not `C:`."""
_SHAPEFILE, _SHAPEFILE_LETTERS = "ESRI Shapefile", 10
_REPLACED_WITH_THEIR_LAYERS = (".sqlite", ".xlsx", ".ods", ".kml")


class Outputs(Staging):
    """Ask for each output before the work, so that one that cannot be written is refused at once."""

    def __init__(self, run: Run, inputs: Iterable[Optional[Path]]) -> None:
        super().__init__(inputs)
        self.run = run
        self.written: dict[str, object] = {}

    def __enter__(self) -> Outputs:
        return self

    def drafts(self, name: str) -> dict[str, Path]:
        """The draft of a file that the job writes itself; empty if it is skipped."""
        path = self.run.destination(name.upper())
        if path is None:
            return {}
        self.written[name] = path
        return {name: self.stage(path)}

    def sink(self, name: str = "OUTPUT") -> Sink:
        value = self.run.value(name)
        if value is None:
            return Sink(self, name)
        in_a_file = value != QgsProcessing.TEMPORARY_OUTPUT and not _PROVIDER.match(str(value))
        return _FileSink(self, name) if in_a_file else _TableSink(self, name)


class Sink:
    """Where features go. This base class drops them, for an output that is skipped."""

    def __init__(self, outputs: Outputs, name: str) -> None:
        self._outputs, self._run, self._name = outputs, outputs.run, name

    def write(self, result: Result, look: Appearance) -> None:
        checkpoint()
        destination = self._store(result)
        if destination is not None:
            self._outputs.written[self._name] = destination
            self._run.present(destination, look)
            if look.styles:
                self._save(look.styles[look.slices.shown])

    def _save(self, style: Style) -> None:
        """Keep the style with the features, where they have a file of their own."""

    def _store(self, result: Result) -> Optional[str]:
        return None


class _TableSink(Sink):
    """A layer in memory or in a database. It is made once all rows are known, and filled in one go."""

    def __init__(self, outputs: Outputs, name: str) -> None:
        super().__init__(outputs, name)
        provider, _, address = str(self._run.value(name)).partition(":")
        target = QgsDataSourceUri(address)
        self._address = Address(Path(target.database()) if provider == "ogr" else None, target.table())
        self._run.loaded.layer_at(self._address)
        for layer in self._run.layers if target.table() else ():
            if provider == "ogr":
                same = layer.address.shows(self._address)
            else:
                read = QgsDataSourceUri(layer.uri)
                same = (read.database(), read.quotedTablename()) == (target.database(), target.quotedTablename())
            if same:
                raise InputError(f'"{target.table()}" is an input of this run and is not overwritten. Choose another.')

    def _store(self, result: Result) -> str:
        run, layout = self._run, (result.fields(), result.geometry_type, result.crs)
        sink, destination = run.algorithm.parameterAsSink(run.values, self._name, run.context, *layout)
        if sink is None or not sink.addFeatures(list(result.rows()), QgsFeatureSink.Flag.FastInsert):
            raise InputError(f"Cannot write the features of {self._name}. Choose another output.")
        if not result.crs.isValid() and (layer := run.context.getMapLayer(destination)):
            # QGIS 3.22 puts a temporary layer without a CRS in longitude and latitude.
            layer.setCrs(result.crs)
        run.loaded.changed_at(self._address)
        return str(destination)


class _FileSink(Sink):
    def __init__(self, outputs: Outputs, name: str) -> None:
        super().__init__(outputs, name)
        path = cast(Path, self._run.destination(name))
        self._driver = QgsVectorFileWriter.driverForExtension(path.suffix) if path.suffix else ""
        if not self._driver:
            raise InputError(f'QGIS writes no layer named like "{path.name}". End it in .gpkg or .csv.')
        if path.suffix.lower() in _REPLACED_WITH_THEIR_LAYERS and path.is_file():
            others = [name for name in layer_names(path) if _laundered(name) != _laundered(path.stem)]
            if others:
                raise InputError(f'"{path}" holds other layers ({listed(others)}). Choose another output.')
        self._path, self._draft = path, outputs.stage(path)

    def _store(self, result: Result) -> str:
        if self._driver == "CSV":
            write_csv(self._draft, result.all_columns())
            return str(self._path)
        if self._driver == _SHAPEFILE and any(len(name) > _SHAPEFILE_LETTERS for name in result.columns):
            warn(f"A Shapefile cuts the names of fields to {_SHAPEFILE_LETTERS} letters. A GeoPackage keeps them.")
        write_features(result, self._draft, self._path, self._run.context.transformContext())
        if not self._draft.exists():
            raise InputError(f'"{self._path.name}" cannot hold a table without geometry. End it in .gpkg or .csv.')
        return str(self._path)

    def _save(self, style: Style) -> None:
        # A style file beside a GeoPackage would apply to all its layers.
        shared = self._path.is_file() and self._driver == "GPKG" and set(layer_names(self._path)) - {self._path.stem}
        if self._driver != "CSV" and not shared:
            save_style(style, self._path, self._outputs)


def write_features(result: Result, draft: Path, path: Path, context: QgsCoordinateTransformContext) -> None:
    """Write the draft of a file, in the format of its ending, with a layer that is named after the file."""
    options, driver = QgsVectorFileWriter.SaveVectorOptions(), QgsVectorFileWriter.driverForExtension(path.suffix)
    options.driverName, options.fileEncoding, options.layerName = driver, "UTF-8", path.stem
    options.datasourceOptions = QgsVectorFileWriter.defaultDatasetOptions(driver)
    options.layerOptions = QgsVectorFileWriter.defaultLayerOptions(driver)
    layout = (result.fields(), result.geometry_type, result.crs, context, options)
    with checked(path):
        writer = QgsVectorFileWriter.create(str(draft), *layout)
        try:
            for row in result.rows():
                checkpoint()
                if writer.hasError() or not writer.addFeature(row):
                    raise OSError(errno.EIO, writer.errorMessage(), str(path))
        finally:
            # Only this closes the file.
            del writer
        if draft.exists() and _rows_in(draft) != len(result.features):
            raise OSError(errno.EIO, "some features did not reach the file", str(path))


def _laundered(name: str) -> str:
    """Some drivers change the case and the punctuation of a layer's name."""
    return re.sub(r"[\W_]", "", name).casefold()


def _rows_in(path: Path) -> int:
    """Some drivers say nothing when the disk fills as they close a file, so it is read back."""
    dataset = gdal.OpenEx(str(path), gdal.OF_VECTOR)
    return sum(1 for row in dataset.GetLayer(0) if row.GetFieldCount()) if dataset else 0
