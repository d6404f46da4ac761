"""The algorithms that write maps: from a saved model, or from samples by one method."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from typing import ClassVar, Literal

from qgis.core import QgsProcessing

from ...core.data.slices import FLAT
from ...core.geometry.axis import DEPTH, TIME
from ...core.jobs.inputs.axes import SliceOptions, axis_of
from ...core.jobs.inputs.model_source import FromSamples, ModelSource, label
from ...core.jobs.mapping import FILE_NAMES, MapRequest, MapResult, run_map
from ...core.jobs.outputs.columns import RequestedOutputs
from ...core.jobs.outputs.drawing import SHAPE_FILES, ContourOptions
from ...core.jobs.outputs.history import AquiferOptions
from ...core.jobs.outputs.plan_views import PLAN_FILES
from ...core.jobs.outputs.volumes import VolumeOptions
from ...core.predictors.base import Input, Predictor
from ...core.runtime.journal import warn
from ...core.runtime.options import Option
from ...core.validation.holdout import FoldOptions
from ..layers.appearance import Appearance, LayerGroup
from ..layers.results import Result
from ..layers.sinks import Outputs
from .algorithm import METHODS, Algorithm
from .manual import manual_url
from .parameters import LINES, POLYGONS, Parameter, file_output, layer_output, raster_output, report_output
from .qt import PLAYS_BANDS, tr
from .regions import grid_options, read_region, region_parameters
from .run import Run
from .sampling import (
    MODEL_FILES,
    axis_parameters,
    companion_parameters,
    read_sources,
    sample_options,
    sample_parameters,
)

_STEPPED = ("isopleths", "delineation", "median", "risk")
"""These outputs get a layer for each slice. The others get one, which shows the slice that is shown first."""
_MOST_STEPS = 60
_PLAN_VIEWS = (
    ("HIGHEST_RISK", "Highest risk at any depth", "For a map by depth: the highest risk down through the ground."),
    ("DEPTH_OVER", "Depth over the limit", "For a map by depth: how deep the risk is at least a half; else 0."),
)


def model_output() -> Parameter:
    return file_output("MODEL", "Model", "The fitted model with its samples, for the other algorithms.", MODEL_FILES)


class MapAlgorithm(Algorithm):
    by_depth: ClassVar[Literal["never", "optional", "usual"]] = "never"
    """Whether the algorithm has the plan views of a map by depth, and whether its dialog asks for them."""

    def origin(self, run: Run) -> ModelSource:
        raise NotImplementedError

    def extra_rasters(self) -> Mapping[str, str]:
        return {}

    def options(self) -> Iterable[Option]:
        return (*RequestedOutputs.declared(), *grid_options(), *ContourOptions.declared(), *FoldOptions.declared())

    def outputs(self) -> Iterable[Parameter]:
        yield raster_output("MEDIAN", "Median", "The map to look at: a sample is as likely to lie above it as below.")
        yield raster_output("PREDICTION", "Prediction", "The mean in each cell, for totals and averages.")
        yield raster_output("VARIANCE", "Variance", "How uncertain the prediction is, in those units squared.")
        yield raster_output("RISK", "Risk", "The probability that a threshold is reached; a band for each.")
        yield raster_output(
            "QUANTILE_MAP", "Quantiles", "A band for each quantile level; written only if there is one."
        )
        for name, title, help in _PLAN_VIEWS if self.by_depth != "never" else ():
            yield raster_output(name, title, help, usual=self.by_depth == "usual")
        for name, title in self.extra_rasters().items():
            yield raster_output(name.upper(), title, "A further map of this method.", usual=False)
        yield layer_output("Isopleths", "The contour lines of the median.", LINES, name="ISOPLETHS", optional=True)
        yield layer_output(
            "Delineation",
            "The ground that is surely over each threshold, uncertain, and surely under it, with its hectares.",
            POLYGONS,
            name="DELINEATION",
            optional=True,
        )
        yield report_output("The maps, their validation and all that was decided for you. Skip it to skip validation.")

    def execute(self, run: Run) -> Mapping[str, object]:
        requested, names = run.options(RequestedOutputs), [*FILE_NAMES, *self.extra_rasters()]
        if requested.quantiles and run.value("QUANTILE_MAP") is None:
            warn("Quantile levels are given, but the output for quantiles is skipped.")
        if not requested.quantiles and run.value("QUANTILE_MAP") not in (None, QgsProcessing.TEMPORARY_OUTPUT):
            warn("No quantile level is given, so no quantiles are written.")
        # A saved model is an input, under the name of the output.
        names = [name for name in names if self.outputDefinition(name.upper())]
        names = [name for name in names if name != "quantile_map" or requested.quantiles]
        run.require_one_of([*names, *SHAPE_FILES])
        origin, contouring = self.origin(run), run.options(ContourOptions)
        axis = axis_of(origin.samples)
        if axis is None or axis.kind != DEPTH:
            if any(run.value(name.upper()) not in (None, QgsProcessing.TEMPORARY_OUTPUT) for name in PLAN_FILES):
                warn("The samples are not mapped by depth, so the highest risk and the depth are not written.")
            names = [name for name in names if name not in PLAN_FILES]
        destinations = {name: path for name in names if (path := run.destination(name.upper()))}
        shapes = [name for name in SHAPE_FILES if run.value(name.upper()) is not None]
        if contouring.given() and not shapes and "report" not in destinations:
            warn("Isopleth levels or a confidence are given, but the isopleths and the delineation are skipped.")
        request = MapRequest(origin, destinations, read_region(run, origin.frame), requested, run.options(FoldOptions))
        request = replace(request, contouring=contouring if shapes or contouring.given() else None)
        request = replace(request, slicing=run.options(SliceOptions), aquifer=run.options(AquiferOptions))
        request = replace(request, volumes=run.options(VolumeOptions))
        with Outputs(run, request.inputs) as outputs:
            sinks = {name: outputs.sink(name.upper()) for name in shapes}
            result = run_map(request, run.gis, staging=outputs)
            looks = self._looks(result, dict.fromkeys(requested.quantiles))
            for name, sink in sinks.items():
                sink.write(Result.shapes(result.drawing.shapes[name]), looks[name])
        for name in result.written.keys() & looks.keys():
            run.present(result.written[name], looks[name])
        return {**result.written, **outputs.written}

    def _looks(self, result: MapResult, levels: Iterable[float]) -> dict[str, Appearance]:
        """Name the layers of each output, in the order in which they lie."""
        fit, drawing, slices = result.fitted.fit, result.drawing, result.drawing.slices
        samples, doubt = fit.model.samples, tr(" (little skill)") if fit.skill and fit.skill.caution else ""
        limits = [f"{label(each)} {samples.unit}".strip() for each in result.thresholds]
        titles = {
            "isopleths": [tr("isopleths")],
            "delineation": [tr("delineation at {limit}").format(limit=each) for each in limits],
            "median": [tr("median")],
            "risk": [tr("risk of ≥ {limit}").format(limit=each) for each in limits],
            "highest_risk": [tr("highest risk of ≥ {limit} at any depth").format(limit=each) for each in limits],
            "depth_over": [tr("depth likely ≥ {limit}").format(limit=each) for each in limits],
            "prediction": [tr("prediction")],
            "variance": [tr("variance")],
            "quantile_map": [tr("{level} quantile").format(level=label(each)) for each in levels],
            **{name: [tr(title)] for name, title in self.extra_rasters().items()},
        }
        group = LayerGroup(f"{samples.name}: {tr(result.fitted.predictor.title)}{doubt}", fit.source)
        looks = {}
        for order, name in enumerate(each for each in titles if each in drawing.styles):
            stepped = name in _STEPPED and 1 < len(slices) <= _MOST_STEPS
            numbers = range(len(slices)) if stepped else [slices.shown]
            names, styles = [], []
            for (position, title), number in itertools.product(enumerate(titles[name]), numbers):
                at = f", {slices.titles[number]}" if slices.axis and name not in PLAN_FILES else ""
                # The Temporal Controller may change the band of a layer that stands for all dates.
                at = "" if slices.kind == TIME and not stepped and PLAYS_BANDS else at
                names.append(f"{samples.name}: {title}{at}{doubt}")
                styles.append(drawing.slice_styles[number][name][position])
            looks[name] = Appearance(tuple(names), styles, group, order, slices if stepped else FLAT)
        return looks


class MethodAlgorithm(MapAlgorithm):
    """The predictor's declarations say which inputs, options and outputs there are."""

    section = METHODS
    predictor: ClassVar[type[Predictor]]
    shows: ClassVar[tuple[Input, ...]] = ()
    """The inputs that stand outside Advanced, beside those that the method needs."""

    def inputs(self) -> Iterable[Parameter]:
        companions = companion_parameters(self.predictor.uses, (*self.shows, *self.predictor.needs))
        axis = axis_parameters() if self.predictor.takes_axis else []
        return (*sample_parameters(), *companions, *axis, *region_parameters())

    def options(self) -> Iterable[Option]:
        slicing = SliceOptions.declared() if self.predictor.takes_axis else ()
        return (*super().options(), *self.predictor.declared(), *slicing, *sample_options())

    def outputs(self) -> Iterable[Parameter]:
        yield from super().outputs()
        yield model_output()

    def leading(self) -> Collection[str]:
        return [each.name.upper() for each in self.predictor.declared() if each.name != "seed"]

    def helpUrl(self) -> str:  # noqa: N802
        page = {"auto": "automatic"}.get(self.predictor.method, self.predictor.method)
        return manual_url(f"methods/{page}")

    def extra_rasters(self) -> Mapping[str, str]:
        return self.predictor.extra_rasters

    def origin(self, run: Run) -> ModelSource:
        predictor = run.options(self.predictor)
        return FromSamples(read_sources(run), predictor, run.gis)
