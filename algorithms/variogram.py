"""`isopleth:variogram` fits and ranks variogram models."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from ..core.jobs.variograms import FILE_NAMES, VariogramRequest, VariographyOptions, run_variogram
from ..core.runtime.options import Option
from .layers.appearance import Appearance
from .layers.results import Result
from .layers.sinks import Outputs
from .parts.algorithm import SAMPLES, Algorithm
from .parts.parameters import TABLES, Parameter, layer_output, report_output
from .parts.qt import tr
from .parts.run import Run
from .parts.sampling import companion_parameters, read_sources, sample_options, sample_parameters


class VariogramAlgorithm(Algorithm):
    key = "variogram"
    title = "Variogram"
    section = SAMPLES
    page = "methods/kriging"
    keywords = "semivariogram, nugget, sill, range, anisotropy, autocorrelation, fit"
    guide = (
        "Shows how samples differ more with distance, and fits and ranks variogram models.",
        "Choose it to learn how far a sample's influence reaches, or to pick a model for Kriging by hand. You do not "
        "need it to make a map: every method fits its own.",
    )

    def inputs(self) -> Iterable[Parameter]:
        return (*sample_parameters(), *companion_parameters(["covariates", "barriers"]))

    def options(self) -> Iterable[Option]:
        return (*VariographyOptions.declared(), *sample_options())

    def outputs(self) -> Iterable[Parameter]:
        yield layer_output("Variogram", "A row for each direction and lag.", TABLES, name="VARIOGRAM", optional=True)
        yield report_output("The variograms, with the fitted models.")

    def execute(self, run: Run) -> Mapping[str, object]:
        run.require_one_of(FILE_NAMES)
        sources = read_sources(run)
        with Outputs(run, sources.paths) as outputs:
            sink = outputs.sink("VARIOGRAM")
            result = run_variogram(
                VariogramRequest(sources, outputs.drafts("report"), run.options(VariographyOptions)), run.gis
            )
            sink.write(
                Result.table(result.variogram), Appearance((tr("{field}: variogram").format(field=sources.field),))
            )
        return outputs.written
