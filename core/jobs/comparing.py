"""The compare job: scores, residuals and a report for several methods on the same held-out samples."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Optional

import numpy as np

from ..data.layers import PointLayer
from ..data.samples import Samples
from ..geometry.coincidence import pairs_between
from ..predictors.base import check_variation
from ..predictors.idw import Idw
from ..report.findings import ComparisonFindings
from ..report.packages import require_report_packages
from ..runtime.arrays import Array
from ..runtime.errors import InputError
from ..runtime.journal import counted, listed, note, warn
from ..runtime.options import Options
from ..runtime.progress import stage
from ..runtime.session import history
from ..tables.files.text import write_figures
from ..tables.values import read_measurements
from ..validation.comparison import Comparison, compare
from ..validation.holdout import FoldOptions
from ..validation.scores import errors
from .gis import Gis
from .inputs.axes import at_own_levels, level_column
from .inputs.barriers import why_unusable
from .inputs.covariates import SiteCovariates
from .inputs.frame import Frame
from .inputs.labelling import LabelOptions, labelled
from .inputs.methods import entrants
from .inputs.model_source import chosen_thresholds, label, thresholds_option
from .inputs.samples import SampleInputs, load_samples, note_unplaced
from .outputs.staging import Staging

FILE_NAMES = {"scores": "scores.csv", "residuals": "residuals.csv", "report": "report.html"}


@dataclass(frozen=True)
class ScoreOptions(Options):
    thresholds: tuple[float, ...] = thresholds_option()


@dataclass(frozen=True)
class CompareRequest:
    sources: SampleInputs
    destinations: Mapping[str, Path]
    """The path of each output that is wanted."""
    methods: tuple[str, ...] = ()
    """Names from `COMPARABLE`; none for all that the inputs allow. IDW is always compared."""
    options: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    """The methods' options that the user gave, by name."""
    scoring: ScoreOptions = dataclasses.field(default_factory=ScoreOptions)
    validating: FoldOptions = dataclasses.field(default_factory=FoldOptions)
    validate_on: Optional[PointLayer] = None
    """Separate samples to score on, in place of folds."""
    validation_field: Optional[str] = None
    """The field of `validate_on` that holds the values; by default it has the target's name."""


@dataclass(frozen=True, eq=False)
class CompareResult:
    written: Mapping[str, Path]
    best: str
    scores: Mapping[str, Array]
    """The columns of scores.csv."""
    residuals: Mapping[str, Array]
    """The columns of residuals.csv, a row for each method and held-out sample. `method` is text."""
    crs: Optional[str]
    """The samples' own, which the residuals' `x` and `y` are in."""


def run_compare(request: CompareRequest, gis: Gis) -> CompareResult:
    sources, separate = request.sources, request.validate_on
    _check(request)
    sources.layer.table.require(sources.field)
    frame = Frame.of(sources.layer, gis)
    samples = load_samples(sources, frame, gis)
    check_variation(samples)
    test = None if separate is None else _test_samples(request, separate, samples, frame, gis)
    predictors = entrants(request.methods, request.options, samples, request.validating.seed)
    thresholds = chosen_thresholds(request.scoring.thresholds, samples)
    with Staging([*sources.paths, separate.table.path if separate else None]) as staging:
        drafts = {name: staging.stage(path) for name, path in request.destinations.items()}
        with stage(0, 0.92):
            comparison = compare(predictors, samples, thresholds, request.validating, test)
        if comparison.refusals and all(trial.method == Idw.method for trial in comparison.trials):
            raise InputError(f"Nothing is left to compare with IDW. {next(iter(comparison.refusals.values()))}")
        log = history()
        tied = f", but within noise of {listed(comparison.tied, 20)}" if comparison.tied else ""
        note(f"{comparison.best.method} scores best, with a CRPS of {comparison.best.scores.crps:.4g}{tied}.")
        xy = frame.from_plane(comparison.best.held_out.observed.places.xy, frame.crs, gis)
        tables = {"scores": _scores(comparison), "residuals": _residuals(comparison, xy)}
        for name in tables.keys() & drafts.keys():
            write_figures(tables[name], drafts[name])
        if "report" in drafts:
            # Matplotlib takes long to import, and a run without a report has no use for it.
            from ..report.comparison_report import comparison_report

            source, tested_on = sources.layer.table.name, separate.table.name if separate else ""
            findings = ComparisonFindings(
                source, samples, comparison, request.validating, tested_on, frame.metres_per_unit, log
            )
            with stage(0.92, 1):
                drafts["report"].write_text(comparison_report(findings), encoding="utf-8")
    written = dict(request.destinations)
    return CompareResult(written, comparison.best.method, tables["scores"], tables["residuals"], frame.crs)


def _check(request: CompareRequest) -> None:
    if "report" in request.destinations:
        require_report_packages()
    unused = [name.replace("_", "-") for name in request.validating.given() if name != "seed"]
    if request.validate_on is not None and unused:
        raise InputError(f'A validation layer takes the place of folds, so "{unused[0]}" has no use. Give only one.')
    if request.validate_on is None and request.validation_field:
        raise InputError(f'The validation field "{request.validation_field}" needs a validation layer. Give one.')


def _test_samples(request: CompareRequest, layer: PointLayer, samples: Samples, frame: Frame, gis: Gis) -> Samples:
    """Each row counts, also where several share a site."""
    table, sources = layer.table, request.sources
    name = table.require(request.validation_field or samples.name)
    measured = read_measurements(table, name, sources.reading)
    note_unplaced(layer, "left out")
    names = [each.name for each in samples.covariates]
    covariates = SiteCovariates(samples, names, sources.covariate_rasters, frame, gis)
    sites, usable = covariates.sites(frame.place(layer, gis), layer)
    if not usable.all():
        warn(f"Left out {counted((~usable).sum(), 'validation sample')} where {why_unusable(samples)}.")
    sites, usable = at_own_levels(samples, layer, sites, usable)
    at = layer.feature[usable]
    test = Samples(
        samples.name, sites.places, measured.values[at], measured.censoring[at], table.rows[at], sites.covariates
    )
    test = labelled(replace(test, unit=measured.unit), table, LabelOptions(samples.unit), sources.reading)
    test = test.take(np.isfinite(test.values))
    if len(test) < 2:
        raise InputError(
            f'Field "{name}" of "{table.name}" has {counted(len(test), "usable value")}; validation needs at least 2. '
            "Choose another validation field, or clear the layer's filter or selection."
        )
    shared = len(np.unique(pairs_between(test.places, samples.places)[:, 0]))
    if shared:
        warn(
            "The methods were fitted to samples at or beside the very sites of "
            f"{counted(shared, 'validation sample')}. If those are the same measurements, the scores are too good: "
            "remove them from one layer."
        )
    return test


def _scores(comparison: Comparison) -> dict[str, Array]:
    rows = []
    for trial, gap in zip(comparison.trials, comparison.gaps):
        scores = dataclasses.asdict(trial.scores)
        briers = {f"brier_{label(each)}": brier for each, brier in zip(comparison.thresholds, scores.pop("brier"))}
        further = {"crps_gap": gap.mean, "crps_gap_se": gap.standard_error, "design": trial.held_out.design}
        rows.append({"method": trial.method, **scores, **briers, **further})
    return {name: _column([row[name] for row in rows]) for name in rows[0]}


def _residuals(comparison: Comparison, xy: Array) -> dict[str, Array]:
    parts = []
    for trial in comparison.trials:
        observed, forecast = trial.held_out.observed, trial.held_out.forecast
        risks = {f"risk_{label(each)}": forecast.exceedance(each) for each in comparison.thresholds}
        parts.append(
            {
                "method": _column([trial.method] * len(observed)),
                "row": observed.rows,
                "x": xy[:, 0],
                "y": xy[:, 1],
                **level_column(observed),
                "observed": observed.values,
                "censoring": observed.censoring.astype(int),
                "prediction": forecast.mean,
                "variance": forecast.variance,
                "residual": 0.0 - errors(forecast, observed),
                **risks,
            }
        )
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _column(cells: list[Any]) -> Array:
    return np.array(cells, object if isinstance(cells[0], str) else None)
