"""Builders of the standard parameter types, each with its help. All text passes through `tr` here."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, Optional

from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterString,
)
from qgis.core import QgsProcessingParameterDefinition as Parameter

from ...core.runtime.options import Option
from .qt import tr

POINTS = QgsProcessing.SourceType.TypeVectorPoint
LINES = QgsProcessing.SourceType.TypeVectorLine
POLYGONS = QgsProcessing.SourceType.TypeVectorPolygon
TABLES = QgsProcessing.SourceType.TypeVector
_DECIMALS = 12
"""A dialog rounds to these; its usual 6 would turn a small nugget into 0."""


def explained(parameter: Parameter, help: str) -> Parameter:
    parameter.setDescription(tr(parameter.description()))
    parameter.setHelp(tr(help))
    return parameter


def advanced(parameters: Iterable[Parameter], when: bool = True) -> list[Parameter]:
    parameters = list(parameters)
    for parameter in parameters if when else ():
        parameter.setFlags(parameter.flags() | Parameter.Flag.FlagAdvanced)
    return parameters


def layer(name: str, label: str, help: str, kind: Any = POINTS, *, optional: bool = True) -> Parameter:
    return explained(QgsProcessingParameterFeatureSource(name, label, [kind], optional=optional), help)


def field(name: str, label: str, help: str, of: str, *, many: bool = False, optional: bool = True) -> Parameter:
    """Of any type, because a field with non-detects is text."""
    made = QgsProcessingParameterField(name, label, parentLayerParameterName=of, allowMultiple=many, optional=optional)
    if not optional and not many:
        # A dialog would otherwise start with the first field, which is often a coordinate. No field has this name.
        made.setGuiDefaultValueOverride(" ")
    return explained(made, help)


def text(name: str, label: str, help: str, default: Optional[str] = None) -> Parameter:
    return explained(QgsProcessingParameterString(name, label, default, optional=True), help)


def choice(name: str, label: str, help: str, words: Iterable[str], default: Any, *, many: bool = False) -> Parameter:
    """By word, not by position, so that a saved graphical model survives a new choice."""
    made = QgsProcessingParameterEnum(name, label, list(words), many, default, default is None, usesStaticStrings=True)
    return explained(made, help)


def file(name: str, label: str, help: str, pattern: str, *, optional: bool = False) -> Parameter:
    return explained(QgsProcessingParameterFile(name, label, optional=optional, fileFilter=pattern), help)


def raster_output(name: str, label: str, help: str, *, optional: bool = True, usual: bool = True) -> Parameter:
    return explained(QgsProcessingParameterRasterDestination(name, label, None, optional, usual), help)


def file_output(name: str, label: str, help: str, pattern: str) -> Parameter:
    return explained(QgsProcessingParameterFileDestination(name, label, pattern, None, True, True), help)


def report_output(help: str) -> Parameter:
    return file_output("REPORT", "Report", help, "HTML (*.html)")


def layer_output(
    label: str, help: str, kind: Any = POINTS, *, name: str = "OUTPUT", optional: bool = False
) -> Parameter:
    return explained(QgsProcessingParameterFeatureSink(name, label, kind, optional=optional), help)


def of_options(options: Iterable[Option]) -> list[Parameter]:
    """The core's declarations as parameters."""
    parameters = []
    for option in options:
        parameters += advanced([_of_option(option)], option.advanced)
        # A graphical model that was saved before an option existed is valid only if that may be left out.
        if option.advanced:
            parameters[-1].setFlags(parameters[-1].flags() | Parameter.Flag.FlagOptional)
    return parameters


def _of_option(option: Option) -> Parameter:
    name, label, help, default = option.name.upper(), option.label, option.help, option.default
    if option.kind == "choice":
        return choice(name, label, help, option.choices, default)
    if option.kind == "switch":
        return explained(QgsProcessingParameterBoolean(name, label, bool(default)), help)
    if option.kind == "numbers":
        return text(name, label, help, "; ".join(f"{each:g}" for each in default) or None)
    if option.kind in ("text", "texts"):
        return text(name, label, help, default or None)
    kinds = QgsProcessingParameterNumber.Type
    kind = kinds.Integer if option.kind == "integer" else kinds.Double
    number = QgsProcessingParameterNumber(name, label, kind, default, optional=default is None)
    least = option.above if option.least is None else option.least
    if least is not None:
        number.setMinimum(least)
    number.setMetadata({"widget_wrapper": {"decimals": _DECIMALS}})
    return explained(number, help)
