"""The algorithms that write maps: from a saved model, or from samples by one method."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import ClassVar

from qgis.core import QgsProcessing

from ...core.jobs.mapping import FILE_NAMES, MapRequest, run_map
from ...core.jobs.origin import NewFit, Origin, label
from ...core.jobs.region import Gridding
from ...core.jobs.results import Asking
from ...core.predictors.base import Input, Predictor
from ...core.runtime.journal import warn
from ...core.runtime.options import Option
from ...core.tables.values import Reading
from ...core.validation.holdout import Validating
from .algorithm import METHODS, Algorithm
from .looks import Look
from .parameters import Parameter, file_output, raster_output, report_output
from .qt import tr
from .regions import read_region, region_parameters
from .run import Run
from .sampling import MODEL_FILES, companion_parameters, read_sources, sample_parameters


class MapAlgorithm(Algorithm):
    def origin(self, run: Run) -> Origin:
        raise NotImplementedError

    def extra_rasters(self) -> Mapping[str, str]:
        return {}

    def options(self) -> Iterable[Option]:
        return (*Asking.declared(), *Gridding.declared(), *Validating.declared())

    def outputs(self) -> Iterable[Parameter]:
        yield raster_output("MEDIAN", "Median", "The map to look at: a sample is as likely to lie above it as below.")
        yield raster_output("PREDICTION", "Prediction", "The mean in each cell, for totals and averages.")
        yield raster_output("VARIANCE", "Variance", "How uncertain the prediction is, in those units squared.")
        yield raster_output("RISK", "Risk", "The probability that a threshold is reached; a band for each.")
        yield raster_output(
            "QUANTILE_MAP", "Quantiles", "A band for each quantile level; written only if there is one."
        )
        for name, title in self.extra_rasters().items():
            yield raster_output(name.upper(), title, "A further map of this method.", usual=False)
        yield report_output("The maps, their validation and all that was decided for you. Skip it to skip validation.")

    def execute(self, run: Run) -> Mapping[str, object]:
        asking, names = run.options(Asking), [*FILE_NAMES, *self.extra_rasters()]
        if asking.quantiles and run.value("QUANTILE_MAP") is None:
            warn("Quantile levels are given, but the output for quantiles is skipped.")
        if not asking.quantiles and run.value("QUANTILE_MAP") not in (None, QgsProcessing.TEMPORARY_OUTPUT):
            warn("No quantile level is given, so no quantiles are written.")
        # A saved model is an input, under the name of the output.
        names = [name for name in names if self.outputDefinition(name.upper())]
        destinations = run.destinations([name for name in names if name != "quantile_map" or asking.quantiles])
        origin = self.origin(run)
        request = MapRequest(origin, destinations, read_region(run, origin.frame), asking, run.options(Validating))
        result = run_map(request, run.gis)
        looks = self._looks(result.field, result.thresholds, dict.fromkeys(asking.quantiles))
        for depth, (name, look) in enumerate(looks.items()):
            if name in result.written:
                run.present(result.written[name], replace(look, depth=depth))
        return result.written

    def _looks(self, field: str, thresholds: tuple[float, ...], levels: Iterable[float]) -> dict[str, Look]:
        risk, quantile = tr("{field}: risk of ≥ {number}"), tr("{field}: {number} quantile")
        return {
            "median": Look((tr("{field}: median").format(field=field),), "values", thresholds=thresholds),
            "risk": Look(tuple(risk.format(field=field, number=label(each)) for each in thresholds), "risk"),
            "prediction": Look((tr("{field}: prediction").format(field=field),), "values", thresholds=thresholds),
            "variance": Look((tr("{field}: variance").format(field=field),), "spread"),
            "quantile_map": Look(tuple(quantile.format(field=field, number=label(each)) for each in levels), "values"),
            **{name: Look((f"{field}: {tr(title)}",), "values") for name, title in self.extra_rasters().items()},
        }


class MethodAlgorithm(MapAlgorithm):
    """The predictor's declarations say which inputs, options and outputs there are."""

    section = METHODS
    predictor: ClassVar[type[Predictor]]
    shows: ClassVar[tuple[Input, ...]] = ()
    """The inputs that stand outside Advanced, beside those that the method needs."""

    def inputs(self) -> Iterable[Parameter]:
        companions = companion_parameters(self.predictor.uses, (*self.shows, *self.predictor.needs))
        return (*sample_parameters(), *companions, *region_parameters())

    def options(self) -> Iterable[Option]:
        return (*super().options(), *self.predictor.declared(), *Reading.declared())

    def outputs(self) -> Iterable[Parameter]:
        yield from super().outputs()
        yield file_output("MODEL", "Model", "The fitted model with its samples, for the other algorithms.", MODEL_FILES)

    def extra_rasters(self) -> Mapping[str, str]:
        return self.predictor.extra_rasters

    def origin(self, run: Run) -> Origin:
        predictor = run.options(self.predictor)
        return NewFit(read_sources(run), predictor, run.gis)
