"""Features out, whole or not at all, and never over an input."""

from __future__ import annotations

import errno
import glob
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Optional

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsDataSourceUri,
    QgsFeature,
    QgsFeatureSink,
    QgsFields,
    QgsGeometry,
    QgsPoint,
    QgsProcessing,
    QgsProviderRegistry,
    QgsVectorFileWriter,
    QgsWkbTypes,
)

from ...core.data.notation import text_of
from ...core.data.tables import write_csv
from ...core.jobs.staging import Staging
from ...core.runtime.arrays import Array
from ...core.runtime.errors import InputError
from ...core.runtime.journal import warn
from ...core.runtime.progress import checkpoint
from .features import Features
from .gdal_errors import checked
from .gis import qgis_crs
from .looks import Look
from .qt import new_field
from .run import Run

_PROVIDER = re.compile(r"\w{2,}:")
"""As in `memory:` and `postgres:`, but not `C:`."""
_SHAPEFILE_NAME = 10


@dataclass(frozen=True, eq=False)
class Result:
    """New columns for features that keep their own fields and geometry."""

    fields: QgsFields
    geometry_type: Any
    crs: QgsCoordinateReferenceSystem
    features: Sequence[QgsFeature]
    columns: Mapping[str, Array]
    original: Optional[Features] = None

    @classmethod
    def beside(cls, features: Features, columns: Mapping[str, Array]) -> Result:
        source = features.source
        return cls(source.fields(), source.wkbType(), source.sourceCrs(), features.items, columns, features)

    @classmethod
    def at(cls, xy: Array, crs: Optional[str], columns: Mapping[str, Array]) -> Result:
        """`columns` hold the coordinates too."""
        features = [QgsFeature() for _ in xy]
        for feature, (x, y) in zip(features, xy.tolist()):
            feature.setGeometry(QgsGeometry(QgsPoint(x, y)))
        return cls(QgsFields(), QgsWkbTypes.Type.Point, qgis_crs(crs), features, columns)

    def all_fields(self) -> QgsFields:
        fields = QgsFields(self.fields)
        for name, column in self.columns.items():
            fields.append(new_field(name, {"f": float, "i": int}.get(column.dtype.kind, str)))
        return fields

    def rows(self) -> Iterator[QgsFeature]:
        for feature, *cells in zip(self.features, *map(_attributes, self.columns.values())):
            row = QgsFeature(feature)
            row.setAttributes([*feature.attributes(), *cells])
            yield row


def _attributes(column: Array) -> list[Any]:
    if column.dtype.kind in "fi":
        return [number if math.isfinite(number) else None for number in column.tolist()]
    return [text_of(cell) or None for cell in column]


class Sink:
    """The parameter OUTPUT. A file is drafted beside its destination; a table is made once all rows are known."""

    def __init__(self, run: Run, staging: Staging) -> None:
        self._run, self._staging = run, staging
        self.destination = str(run.value("OUTPUT") or "memory:")
        self.draft: Optional[Path] = None
        if self.destination == QgsProcessing.TEMPORARY_OUTPUT or _PROVIDER.match(self.destination):
            self._refuse_input_table()
            return
        path = run.destination("OUTPUT")
        assert path is not None
        self._driver = QgsVectorFileWriter.driverForExtension(path.suffix) if path.suffix else ""
        if not self._driver:
            raise InputError(f'QGIS writes no layer named like "{path.name}". End it in .gpkg or .csv.')
        self.destination, self.draft = str(path), staging.stage(path)

    def _refuse_input_table(self) -> None:
        provider, _, rest = self.destination.partition(":")
        target = QgsDataSourceUri(rest.lstrip("/") if provider != "ogr" else rest)
        for layer in self._run.layers if target.table() else ():
            if provider == "ogr":
                parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
                same = Path(parts.get("path") or "").resolve() == Path(target.database()).resolve()
                same &= (parts.get("layerName") or target.table()).casefold() == target.table().casefold()
            else:
                read = QgsDataSourceUri(layer.source())
                same = all(part(read) == part(target) for part in (QgsDataSourceUri.database, QgsDataSourceUri.table))
            if same:
                raise InputError(f'"{target.table()}" is an input of this run and is not overwritten. Choose another.')

    def write(self, result: Result, look: Look) -> None:
        checkpoint()
        if self.draft is None:
            self._write_table(result)
        elif self._driver == "CSV":
            write_csv(self.draft, {**(result.original.table().columns if result.original else {}), **result.columns})
        else:
            self._write_file(result, self.draft)
        self._run.present(self.destination, look)

    def _write_table(self, result: Result) -> None:
        run, layout = self._run, (result.all_fields(), result.geometry_type, result.crs)
        sink, self.destination = run.algorithm.parameterAsSink(run.values, "OUTPUT", run.context, *layout)
        if sink is None or not (sink.addFeatures(list(result.rows()), QgsFeatureSink.Flag.FastInsert)):
            raise InputError(f'Cannot write "{self.destination}". Choose another output.')

    def _write_file(self, result: Result, draft: Path) -> None:
        final, fields = Path(self.destination), result.all_fields()
        if self._driver == "ESRI Shapefile" and any(len(name) > _SHAPEFILE_NAME for name in result.columns):
            warn(f"A Shapefile cuts the names of fields to {_SHAPEFILE_NAME} letters. A GeoPackage keeps them.")
        options = QgsVectorFileWriter.SaveVectorOptions()
        options.driverName, options.fileEncoding = self._driver, "UTF-8"
        options.layerName = "" if self._driver == "ESRI Shapefile" else final.stem
        layout = (fields, result.geometry_type, result.crs, self._run.context.transformContext(), options)
        writer = None
        try:
            with checked(final):
                writer = QgsVectorFileWriter.create(str(draft), *layout)
                for row in result.rows():
                    checkpoint()
                    if writer.hasError() or not writer.addFeature(row):
                        raise OSError(errno.EIO, writer.errorMessage(), str(final))
                writer = None
            # Some formats are several files.
            for companion in _companions(draft):
                companion.replace(self._staging.stage(final.with_name(final.stem + companion.name[len(draft.stem) :])))
        finally:
            writer = None
            for companion in _companions(draft):
                companion.unlink()


def _companions(draft: Path) -> list[Path]:
    return [each for each in draft.parent.glob(f"{glob.escape(draft.stem)}.*") if each != draft]


@contextmanager
def opened_sink(run: Run, inputs: Iterable[Optional[Path]]) -> Iterator[Sink]:
    """Enter it before the work, so that a destination that cannot be written is refused at once."""
    with Staging(inputs) as staging:
        yield Sink(run, staging)
