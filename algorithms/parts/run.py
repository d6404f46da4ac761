"""One run of an algorithm: its parameters' values as the core's types, and what it leaves for QGIS to load."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any, Optional, TypeVar

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingOutputLayerDefinition,
    QgsProperty,
)

from ...core.jobs.gis import Raster
from ...core.report.packages import require_report_packages
from ...core.runtime.errors import InputError
from ...core.runtime.journal import warn
from ...core.runtime.options import Option, Options
from ...core.tables.amounts import parse_numbers
from ..layers.appearance import Appearance
from ..layers.features import Features
from ..layers.gis import QgisGis
from ..layers.loaded import LoadedLayers
from ..layers.snapshots import Snapshots, VectorSnapshot
from .qt import parameter_as_strings, plain

T = TypeVar("T", bound=Options)


class Run:
    def __init__(self, algorithm: QgsProcessingAlgorithm, values: dict[str, Any], context: QgsProcessingContext):
        self.algorithm, self.values, self.context = algorithm, values, context
        self.gis = QgisGis(context.transformContext())
        self.layers: list[VectorSnapshot] = []
        """The vector layers that were read."""
        self._looks: dict[Path, Appearance] = {}

    def prepare(self) -> None:
        """On the main thread, take all that the work needs from the project, which the user may change meanwhile."""
        self.snapshots = Snapshots(self.algorithm, self.values, self.context, self.value)
        self.loaded = LoadedLayers(self.context)

    def value(self, name: str) -> Any:
        """None if it is left empty, or is no parameter of this algorithm: QGIS would make a 0 of that."""
        if self.algorithm.parameterDefinition(name) is None:
            return None
        value = self.values.get(name)
        if isinstance(value, QgsProcessingOutputLayerDefinition):
            value = value.sink
        elif isinstance(value, QgsProcessingFeatureSourceDefinition):
            value = value.source
        if isinstance(value, QgsProperty):
            value = value.value(self.context.expressionContext())[0]
        value = plain(value)
        return None if isinstance(value, (str, list)) and not value else value

    def given(self, options: Iterable[Option]) -> dict[str, Any]:
        """Those of the options that are set to something other than their default."""
        values = ((each, self._option(each)) for each in options if self.value(each.name.upper()) is not None)
        return {each.name: value for each, value in values if value != each.default}

    def _option(self, option: Option) -> Any:
        name = option.name.upper()
        value = self.value(name)
        if option.kind == "switch":
            return self.algorithm.parameterAsBoolean(self.values, name, self.context)
        if option.kind == "numbers" and isinstance(value, str):
            value = parse_numbers(value, option)
        return option.checked(value)

    def options(self, kind: type[T]) -> T:
        return kind.picked_from(self.given(kind.declared()))

    def text(self, name: str) -> Optional[str]:
        value = self.value(name)
        return None if value is None else self.algorithm.parameterAsString(self.values, name, self.context)

    def words(self, name: str) -> tuple[str, ...]:
        """A list, or text with semicolons."""
        if self.value(name) is None:
            return ()
        items = parameter_as_strings(self.algorithm.parameterDefinition(name), self.values, self.context)
        return tuple(each for each in items if each.strip())

    def file(self, name: str) -> Optional[Path]:
        text = self.text(name)
        return Path(text) if text else None

    def features(self, name: str) -> Optional[Features]:
        source = self.snapshots.get(name)
        if source is None:
            return None
        self.layers.append(source)
        return Features.read(source)

    def required_features(self, name: str) -> Features:
        features = self.features(name)
        if features is None:
            raise InputError(self.algorithm.invalidSourceError(self.values, name))
        return features

    def rasters(self, name: str) -> tuple[Raster, ...]:
        return self.snapshots.get(name) or ()

    def destination(self, name: str) -> Optional[Path]:
        """The path of an output that is wanted. From here on QGIS expects to load it, if the user asked."""
        if self.value(name) is None:
            return None
        if name == "REPORT" and not self._can_report():
            return None
        if self.algorithm.parameterDefinition(name).type() == "fileDestination":
            return Path(self.algorithm.parameterAsFileOutput(self.values, name, self.context))
        path = Path(self.algorithm.parameterAsOutputLayer(self.values, name, self.context))
        is_raster = self.algorithm.parameterDefinition(name).type() == "rasterDestination"
        if is_raster and path.suffix.lower() not in (".tif", ".tiff"):
            raise InputError(f'Rasters are written as GeoTIFF, and "{path.name}" is named otherwise. End it in .tif.')
        return path

    def _can_report(self) -> bool:
        """The other outputs do not wait for a package that only the report needs."""
        try:
            require_report_packages()
        except InputError as error:
            outputs = self.algorithm.destinationParameterDefinitions()
            if all(self.value(each.name()) is None for each in outputs if each.name() != "REPORT"):
                raise
            warn(f"The report is skipped. {error}")
            return False
        return True

    def require_one_of(self, outputs: Collection[str]) -> None:
        if all(self.value(name.upper()) is None for name in outputs):
            raise InputError(f"Every output is skipped. Name a file for one of {', '.join(outputs).upper()}.")

    def destinations(self, outputs: Collection[str]) -> dict[str, Path]:
        """Those of these outputs that are wanted, under the core's names."""
        self.require_one_of(outputs)
        return {name: path for name in outputs if (path := self.destination(name.upper()))}

    def present(self, destination: object, look: Appearance) -> None:
        """Name and style a result, if QGIS is going to load it."""
        self._looks[Path(str(destination))] = look

    def hand_over(self, written: Mapping[str, object]) -> dict[str, str]:
        """Once all outputs are in place, tell QGIS how to open and to show each."""
        sources = {Path(str(each)): self.loaded.source_of(str(each)) for each in written.values()}
        waiting = self.context.layersToLoadOnCompletion()
        paths = {sources.get(Path(key), key): Path(key) for key in waiting}
        self.context.setLayersToLoadOnCompletion(dict(zip(paths, waiting.values())))
        for key, path in paths.items():
            if look := self._looks.get(path):
                details = self.context.layerToLoadOnCompletionDetails(key)
                details.name, details.forceName = look.names[0], True
                details.setPostProcessor(self.algorithm.provider().stylist(look))
        return {name.upper(): sources[Path(str(each))] for name, each in written.items()}
