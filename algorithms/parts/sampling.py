"""The parameters that say where a model comes from: samples with what goes with them, or a saved file."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import get_args

from osgeo import gdal
from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterRasterLayer,
)

from ...core.jobs.gis import Raster
from ...core.jobs.inputs.axes import AxisOptions
from ...core.jobs.inputs.barriers import BarrierInputs
from ...core.jobs.inputs.labelling import LabelOptions
from ...core.jobs.inputs.model_file import fingerprint
from ...core.jobs.inputs.model_source import FromModelFile
from ...core.jobs.inputs.samples import SAMPLE_OPTIONS, SampleInputs
from ...core.predictors.base import Input
from ...core.runtime.errors import InputError
from ...core.runtime.options import Option
from ...core.tables.values import ValueOptions
from ..layers.gdal_errors import checked
from .parameters import LINES, POLYGONS, TABLES, Parameter, advanced, explained, field, file, layer, of_options, text
from .run import Run

MODEL_FILES = "JSON (*.json)"
EVERY_INPUT: tuple[Input, ...] = get_args(Input)


def sample_parameters(*, optional: bool = False) -> list[Parameter]:
    (site,) = (each for each in LabelOptions.declared() if each.name == "site_field")
    return [
        layer("INPUT", "Samples", "A point layer with the measured values.", optional=optional),
        field(
            "FIELD",
            "Field to map",
            "Numbers, or text with non-detects such as <0.05. Empty cells are left out.",
            "INPUT",
            optional=optional,
        ),
        *advanced([field("SITE_FIELD", site.label, site.help, "INPUT")]),
    ]


def sample_options() -> tuple[Option, ...]:
    """Return the options by which samples are read, but for those of the third axis, which few methods take."""
    return tuple(each for kind in SAMPLE_OPTIONS if kind is not AxisOptions for each in kind.declared())


def axis_parameters(*shown: str) -> list[Parameter]:
    """Return the parameters that give the samples depths or dates; under Advanced, but for those named `shown`."""
    parameters = []
    for each in AxisOptions.declared():
        name = each.name.upper()
        is_field = each.kind == "text"
        parameters += (
            advanced([field(name, each.label, each.help, "INPUT")], name not in shown)
            if is_field
            else of_options([each])
        )
    return parameters


def date_parameter() -> Parameter:
    """Return the date field of an algorithm that cannot do without dates, and so looks for them."""
    return field("DATE_FIELD", "Date field", "The date or time of each sample. By default it is guessed.", "INPUT")


def companion_parameters(uses: Collection[Input], shows: Collection[Input] = ()) -> list[Parameter]:
    """The parameters for each kind of input that a method uses; under Advanced, unless it is among `shows`."""
    kinds = {"secondaries": _secondaries, "covariates": _covariates, "curves": _curves, "barriers": _barriers}
    return [each for kind, made in kinds.items() if kind in uses for each in advanced(made(), kind not in shows)]


def _secondaries() -> list[Parameter]:
    return [
        field(
            "SECONDARY_FIELDS",
            "Secondary fields",
            "Other variables measured at the samples that rise and fall with the field to map, such as other metals.",
            "INPUT",
            many=True,
        ),
        layer("SECONDARY_LAYER", "Secondary layer", "Points with secondary variables measured at other sites."),
        field(
            "SECONDARY_LAYER_FIELDS",
            "Fields of the secondary layer",
            "The secondary variables to take from that layer.",
            "SECONDARY_LAYER",
            many=True,
        ),
    ]


def _covariates() -> list[Parameter]:
    return [
        _covariate_rasters(
            "Explanatory variables that are known everywhere, such as the distance to a river. Each goes by the "
            "name of its layer."
        ),
        text("CATEGORICAL", "Categorical covariates", "The names of those that hold class codes, such as soil; ffreq."),
        *advanced(
            [
                field(
                    "COVARIATE_FIELDS",
                    "Covariate fields",
                    "Explanatory variables of the samples. A map needs a raster of the same name for each.",
                    "INPUT",
                    many=True,
                )
            ]
        ),
    ]


def _covariate_rasters(help: str) -> Parameter:
    rasters = QgsProcessing.SourceType.TypeRaster
    made = QgsProcessingParameterMultipleLayers("COVARIATE_RASTERS", "Covariate rasters", rasters, optional=True)
    return explained(made, help)


def _curves() -> list[Parameter]:
    return [
        layer(
            "CURVES",
            "Curves",
            "A series at each site, such as hourly readings: points, or a table with coordinate columns. By default, "
            "the samples' own layer.",
            TABLES,
        ),
        field("CURVE_TIME", "Curve time", "For a row for each site and time: the field with the time.", "CURVES"),
        field("CURVE_VALUE", "Curve value", "For a row for each site and time: the field with the value.", "CURVES"),
        field("CURVE_FIELDS", "Curve fields", "For a column for each time: those columns.", "CURVES", many=True),
    ]


def _barriers() -> list[Parameter]:
    around = QgsProcessingParameterFeatureSource("BARRIERS", "Barriers", [LINES, POLYGONS], optional=True)
    return [
        layer(
            "WITHIN",
            "Distances within",
            "Distances run through these polygons, such as a lake. They are the mask too, unless one is given.",
            POLYGONS,
        ),
        explained(around, "Lines or polygons that distances go round, such as a cut-off wall or a fault."),
    ]


def model_parameters() -> list[Parameter]:
    """Return the two ways to name a fitted model."""
    raster = QgsProcessingParameterRasterLayer("MAP", "Map layer", optional=True)
    return [
        explained(raster, "Any raster of an earlier map, such as its median. The model behind it is used."),
        file("MODEL", "Saved model", "Or else, the model file that a map wrote.", MODEL_FILES, optional=True),
    ]


def saved_parameters(*where: Parameter) -> list[Parameter]:
    """The model, the parameters that say where to apply it, and the rasters that few models need."""
    rasters = _covariate_rasters("If the model has covariates: a raster of the same name for each.")
    return [*model_parameters(), *where, rasters]


def read_saved(run: Run) -> FromModelFile:
    path, layers, covariates = run.file("MODEL"), run.rasters("MAP"), run.rasters("COVARIATE_RASTERS")
    if (path is None) == (not layers):
        raise InputError("Choose either a map layer, such as a median, or a saved model; not both, and not neither.")
    return model_behind(layers[0], covariates) if path is None else FromModelFile(path, covariates)


def read_sources(run: Run) -> SampleInputs:
    reading = run.options(ValueOptions)
    samples = run.required_features("INPUT").points(reading)
    other, curves = (
        each.points(reading) if each else None for each in map(run.features, ("SECONDARY_LAYER", "CURVES"))
    )
    if (other is None) == bool(run.words("SECONDARY_LAYER_FIELDS")):
        raise InputError("A secondary layer and its fields go together. Choose both, or neither.")
    within, around = run.features("WITHIN"), run.features("BARRIERS")
    holders = ((None, "SECONDARY_FIELDS"), (other, "SECONDARY_LAYER_FIELDS"))
    return SampleInputs.assembled(
        samples,
        run.text("FIELD") or "",
        run.options,
        [(holder, name) for holder, parameter in holders for name in run.words(parameter)],
        (*run.words("COVARIATE_FIELDS"), *run.rasters("COVARIATE_RASTERS")),
        run.words("CATEGORICAL"),
        (curves, run.text("CURVE_TIME"), run.text("CURVE_VALUE"), run.words("CURVE_FIELDS")),
        BarrierInputs(within.polygons() if within else None, around.barriers() if around else None),
    )


def model_behind(result: Raster, covariates: Sequence[Raster]) -> FromModelFile:
    """Open the model that a raster's metadata name, unless another has taken its place since."""
    with checked(result.path):
        tags = gdal.Open(str(result.path)).GetMetadata() if result.path else {}
    if result.path is None or not tags.get("MODEL_FILE"):
        raise InputError(
            f'"{result.name}" is no map that Isopleth saved with a model. Choose another layer, such as a median, '
            "or give the saved model."
        )
    path = result.path.parent / tags["MODEL_FILE"]
    if not path.is_file():
        raise InputError(
            f'The model of "{result.name}", "{path.name}", was temporary or has been moved. Give the saved model, or '
            "map the samples again and save the model beside the rasters."
        )
    origin = FromModelFile(path, covariates)
    if fingerprint(origin.fitted(())) != tags.get("MODEL_FINGERPRINT"):
        raise InputError(f'"{path.name}" now holds another model than that of "{result.name}". Map the samples again.')
    return origin
