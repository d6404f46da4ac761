"""`isopleth:predictatpoints` adds predictions to a point layer."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from ..core.jobs.inputs.methods import DEFAULT_METHOD, METHODS, make_predictor
from ..core.jobs.inputs.model_source import FromSamples, ModelSource
from ..core.jobs.outputs.columns import RequestedOutputs
from ..core.jobs.predicting import SiteSliceOptions, run_predict
from ..core.runtime.errors import InputError
from ..core.runtime.options import Option
from ..core.runtime.progress import stage
from ..core.tables.values import ValueOptions
from .layers.appearance import Appearance, LayerGroup
from .layers.results import Result
from .layers.sinks import Outputs
from .parts.algorithm import MAPS, Algorithm
from .parts.method_options import pooled_options
from .parts.parameters import TABLES, Parameter, choice, layer, layer_output
from .parts.qt import tr
from .parts.run import Run
from .parts.sampling import (
    EVERY_INPUT,
    axis_parameters,
    companion_parameters,
    model_parameters,
    read_saved,
    read_sources,
    sample_options,
    sample_parameters,
)


class PredictAtPointsAlgorithm(Algorithm):
    key = "predictatpoints"
    title = "Predict at points"
    section = MAPS
    page = "maps"
    keywords = "sites, wells, addresses, receptors, estimate, risk"
    guide = (
        "Adds the prediction, its variance and the risk to each point of a layer.",
        "Choose it for the values at wells, homes or planned boreholes, which are then exact and not those of a "
        "raster's cell. Give a map layer or a saved model, or else samples and a field.",
    )

    def inputs(self) -> Iterable[Parameter]:
        yield layer("SITES", "Sites", "Where to predict: points, or a table with x and y.", TABLES, optional=False)
        yield from model_parameters()
        yield from sample_parameters(optional=True)
        yield choice("METHOD", "Method", "The method to fit to the samples.", METHODS, DEFAULT_METHOD)
        yield from companion_parameters(EVERY_INPUT)
        yield from axis_parameters()

    def options(self) -> Iterable[Option]:
        slicing = (each for each in SiteSliceOptions.declared() if each.name != "depth_unit")
        return (*RequestedOutputs.declared(), *slicing, *pooled_options(METHODS.values()), *sample_options())

    def outputs(self) -> Iterable[Parameter]:
        yield layer_output("Predictions", "The sites, with prediction, variance and a risk for each threshold.", TABLES)

    def execute(self, run: Run) -> Mapping[str, object]:
        origin, sites = self._origin(run), run.required_features("SITES")
        with Outputs(run, [*origin.paths, sites.path]) as outputs:
            sink = outputs.sink()
            with stage(0, 0.95):
                at, requested = sites.points(run.options(ValueOptions)), run.options(RequestedOutputs)
                columns = run_predict(origin, at, requested, run.gis, slicing=run.options(SiteSliceOptions))
            name = tr("{field}: predictions").format(field=origin.samples.name)
            look = Appearance.of_columns(name, columns, origin.samples.unit, LayerGroup(name, origin.source, 2))
            sink.write(Result.beside(sites, columns), look)
        return outputs.written

    def _origin(self, run: Run) -> ModelSource:
        fitted = run.value("MODEL") is not None or run.value("MAP") is not None
        if fitted == (run.value("INPUT") is not None):
            raise InputError("Give either a saved model, or samples and a field; not both, and not neither.")
        given, method = run.given(pooled_options(METHODS.values())), run.text("METHOD") or DEFAULT_METHOD
        if not fitted:
            predictor = make_predictor(method, given)
            return FromSamples(read_sources(run), predictor, run.gis)
        unused = [name.upper() for name in given if name != "seed"] + ["METHOD"] * (method != DEFAULT_METHOD)
        for_fitting = companion_parameters(("secondaries", "curves", "barriers"))
        unused += [each.name() for each in for_fitting if run.value(each.name())]
        spared = ["DEPTH_UNIT"] if run.options(SiteSliceOptions).depths else []
        unused += [each.name() for each in axis_parameters() if run.value(each.name()) and each.name() not in spared]
        if unused:
            raise InputError(f"A saved model is fitted already, so it cannot use {', '.join(unused)}. Leave that out.")
        return read_saved(run)
