"""What the maps by depth and through time share: a choice of method, and the slices among the first parameters."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import ClassVar

from ...core.jobs.inputs.axes import SliceOptions
from ...core.jobs.inputs.methods import DEFAULT_METHOD, METHODS, make_predictor
from ...core.jobs.inputs.model_source import FromSamples, ModelSource
from ...core.jobs.inputs.samples import SampleInputs
from ...core.runtime.options import Option
from .algorithm import MAPS
from .maps import MapAlgorithm, model_output
from .method_options import pooled_options
from .parameters import Parameter, advanced, choice
from .regions import region_parameters
from .run import Run
from .sampling import companion_parameters, sample_options, sample_parameters

_METHODS = {name: each for name, each in METHODS.items() if each.takes_axis}


class AxisMapAlgorithm(MapAlgorithm):
    section = MAPS
    slicing: ClassVar[str]
    """The option that lists the slices."""
    other_range: ClassVar[str]
    """The methods' option that belongs to the other axis."""

    def axis_inputs(self) -> Iterable[Parameter]:
        raise NotImplementedError

    def sources(self, run: Run) -> SampleInputs:
        raise NotImplementedError

    def _method_options(self) -> list[Option]:
        return [each for each in pooled_options(_METHODS.values()) if each.name != self.other_range]

    def inputs(self) -> Iterable[Parameter]:
        yield from sample_parameters()
        yield from self.axis_inputs()
        method = choice("METHOD", "Method", "The method to fit to the samples.", _METHODS, DEFAULT_METHOD)
        # A graphical model that leaves it out would otherwise be invalid.
        method.setFlags(method.flags() | Parameter.Flag.FlagOptional)
        yield from advanced([method])
        yield from companion_parameters(["covariates", "barriers"])
        yield from region_parameters()

    def options(self) -> Iterable[Option]:
        thresholds, *rest = super().options()
        slices = next(replace(each, advanced=False) for each in SliceOptions.declared() if each.name == self.slicing)
        return (thresholds, slices, *rest, *self._method_options(), *sample_options())

    def outputs(self) -> Iterable[Parameter]:
        return (*super().outputs(), model_output())

    def origin(self, run: Run) -> ModelSource:
        predictor = make_predictor(run.text("METHOD") or DEFAULT_METHOD, run.given(self._method_options()))
        return FromSamples(self.sources(run), predictor, run.gis)
