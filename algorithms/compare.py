"""`isopleth:compare` scores several methods on the same held-out samples."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from ..core.jobs.comparing import FILE_NAMES, CompareRequest, ScoreOptions, run_compare
from ..core.jobs.inputs.methods import COMPARABLE
from ..core.runtime.options import Option
from ..core.validation.holdout import FoldOptions
from .layers.appearance import Appearance, LayerGroup
from .layers.results import Result
from .layers.sinks import Outputs
from .parts.algorithm import SAMPLES, Algorithm
from .parts.method_options import pooled_options
from .parts.parameters import TABLES, Parameter, advanced, choice, field, layer, layer_output, report_output
from .parts.qt import tr
from .parts.run import Run
from .parts.sampling import (
    EVERY_INPUT,
    axis_parameters,
    companion_parameters,
    read_sources,
    sample_options,
    sample_parameters,
)


class CompareAlgorithm(Algorithm):
    key = "compare"
    title = "Compare methods"
    section = SAMPLES
    page = "validation"
    keywords = "cross-validation, validation, scores, rmse, crps, residuals, idw, accuracy"
    guide = (
        "Scores several methods on samples that they were not fitted to, beside inverse distance weighting.",
        "Choose it when you must justify a method, or want to know whether a covariate helps. The method with the "
        "lowest CRPS is best, and the report says whether its lead is more than noise.",
    )

    def inputs(self) -> Iterable[Parameter]:
        yield from sample_parameters()
        yield from axis_parameters()
        yield choice("METHODS", "Methods", "By default, all that the inputs allow.", COMPARABLE, None, many=True)
        yield from companion_parameters(EVERY_INPUT)
        yield from advanced(
            [
                layer("VALIDATE_ON", "Validation samples", "Separate samples to score on, in place of folds."),
                field("VALIDATION_FIELD", "Validation field", "By default, that of the same name.", "VALIDATE_ON"),
            ]
        )

    def options(self) -> Iterable[Option]:
        methods = pooled_options(COMPARABLE.values())
        return (*ScoreOptions.declared(), *FoldOptions.declared(), *methods, *sample_options())

    def outputs(self) -> Iterable[Parameter]:
        yield layer_output("Scores", "A row for each method.", TABLES, name="SCORES", optional=True)
        yield layer_output("Residuals", "A point for each method and held-out sample.", name="RESIDUALS", optional=True)
        yield report_output("The methods ranked, with their calibration.")

    def execute(self, run: Run) -> Mapping[str, object]:
        run.require_one_of(FILE_NAMES)
        sources, separate = read_sources(run), run.features("VALIDATE_ON")
        with Outputs(run, [*sources.paths, separate.path if separate else None]) as outputs:
            scores, residuals = outputs.sink("SCORES"), outputs.sink("RESIDUALS")
            request = CompareRequest(
                sources,
                outputs.drafts("report"),
                run.words("METHODS"),
                run.given(pooled_options(COMPARABLE.values())),
                run.options(ScoreOptions),
                run.options(FoldOptions),
                separate.points(sources.reading) if separate else None,
                run.text("VALIDATION_FIELD"),
            )
            result, name = run_compare(request, run.gis), sources.field
            group = LayerGroup(tr("{field}: comparison").format(field=name), sources.layer.table.name, 2)
            scores.write(
                Result.table(result.scores), Appearance((tr("{field}: scores").format(field=name),), (), group, 1)
            )
            points = Result.points(result.residuals, result.crs)
            residuals.write(
                points, Appearance.of_columns(tr("{field}: residuals").format(field=name), result.residuals, "", group)
            )
        return outputs.written
