"""`isopleth:depthmap` maps samples from boreholes in slices by depth."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import replace

from ..core.jobs.inputs.axes import AxisOptions, SliceOptions
from ..core.jobs.inputs.methods import DEFAULT_METHOD, METHODS, make_predictor
from ..core.jobs.inputs.model_source import FromSamples, ModelSource
from ..core.runtime.errors import InputError
from ..core.runtime.options import Option
from .parts.algorithm import MAPS
from .parts.maps import MapAlgorithm, model_output
from .parts.method_options import pooled_options
from .parts.parameters import Parameter, advanced, choice
from .parts.regions import region_parameters
from .parts.run import Run
from .parts.sampling import axis_parameters, companion_parameters, read_sources, sample_options, sample_parameters

_METHODS = {name: each for name, each in METHODS.items() if each.takes_axis}


def _method_options() -> list[Option]:
    return [each for each in pooled_options(_METHODS.values()) if each.name != "time_range"]


class DepthMapAlgorithm(MapAlgorithm):
    key = "depthmap"
    title = "Map by depth"
    section = MAPS
    page = "depth"
    by_depth = "usual"
    keywords = "3d, three dimensions, borehole, depth, slices, layers, volume, soil profile, excavation, kriging"
    guide = (
        "Maps samples from boreholes in three dimensions, as slices by depth, with nothing to tune.",
        "Choose the samples, the field, and either the depth field or the top and the bottom field. Type your limit "
        "under Thresholds. To step through the slices, tick each depth in the Layers panel.",
        "The report gives the volume over the limit and two sections. For the volume in each parcel, give any of the "
        "maps to Statistics by zone.",
    )

    def inputs(self) -> Iterable[Parameter]:
        yield from sample_parameters()
        axis = axis_parameters("DEPTH_FIELD", "TOP_FIELD", "BOTTOM_FIELD")
        yield from (each for each in axis if each.name() != "DATE_FIELD")
        yield from advanced([choice("METHOD", "Method", "The method to fit to the samples.", _METHODS, DEFAULT_METHOD)])
        yield from companion_parameters(["covariates"])
        yield from region_parameters()

    def options(self) -> Iterable[Option]:
        thresholds, *rest = super().options()
        depths = next(replace(each, advanced=False) for each in SliceOptions.declared() if each.name == "depths")
        return (thresholds, depths, *rest, *_method_options(), *sample_options())

    def outputs(self) -> Iterable[Parameter]:
        return (*super().outputs(), model_output())

    def leading(self) -> Collection[str]:
        return ("DEPTH_UNIT", "METHOD")

    def origin(self, run: Run) -> ModelSource:
        if not run.options(AxisOptions).depth_fields:
            raise InputError("A map by depth needs depths. Choose the depth field, or the top and the bottom field.")
        predictor = make_predictor(run.text("METHOD") or DEFAULT_METHOD, run.given(_method_options()))
        return FromSamples(read_sources(run), predictor, run.gis)
