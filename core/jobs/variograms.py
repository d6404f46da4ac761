"""The variogram job: sample variograms, and each family of models fitted and ranked."""

from __future__ import annotations

import dataclasses
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Optional, cast

import numpy as np

from ..covariance.families import FAMILIES, SMOOTHNESS_LIMITS, valid_families
from ..covariance.model import Structure
from ..data.samples import Samples
from ..fitting.sample_variogram import DIRECTIONS, MOST_SAMPLES, SampleVariogram, sample_variogram, usual_cutoff
from ..fitting.variogram import Fitter, VariogramFit
from ..geometry.barriers.places import barriers_of
from ..geometry.places import Places
from ..predictors.base import check_variation
from ..predictors.kriging.predictor import chosen_transform, quick_model
from ..predictors.kriging.variogram_options import VariogramOptions
from ..predictors.transforms import Transform, transform_option
from ..predictors.trend import LinearTrend, trend_option
from ..report.findings import RankedModel, VariogramFindings
from ..report.packages import require_report_packages
from ..runtime.arrays import Array
from ..runtime.errors import InputError
from ..runtime.journal import counted, note
from ..runtime.options import option
from ..runtime.progress import stage, steps
from ..runtime.session import history
from ..solvers.system import Observations
from ..tables.files.text import write_figures
from .gis import Gis
from .inputs.frame import Frame
from .inputs.model_source import label
from .inputs.samples import SampleInputs, load_samples
from .outputs.staging import Staging

FILE_NAMES = {"variogram": "variogram.csv", "report": "report.html"}
_MOST_DIRECTIONS = 12
_ENOUGH_FOR_ANISOTROPY = 30


@dataclass(frozen=True)
class VariographyOptions(VariogramOptions):
    transform: Optional[str] = option(
        "choice",
        "Transform",
        "The scale of the variogram. By default none: the values as they are. auto picks the one that predicts best.",
        choices=transform_option().metadata["option"].choices,
    )
    family: str = option(
        "choice", "Variogram family", "auto fits every family and ranks them.", "auto", choices=("auto", *FAMILIES)
    )
    trend: str = trend_option()
    lags: Optional[int] = option(
        "integer",
        "Lags",
        "The number of distance classes. By default 15, and fewer for few samples.",
        least=1,
        most=500,
    )
    cutoff: Optional[float] = option(
        "number",
        "Cutoff",
        "The greatest distance between the samples of a pair. By default a third of the survey's diagonal.",
        above=0,
    )
    directions: tuple[float, ...] = option(
        "numbers",
        "Directions",
        "In degrees clockwise from north; each takes the pairs within 22.5° of it. By default 0; 45; 90; 135.",
        (),
        singular="direction",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.directions) > _MOST_DIRECTIONS:
            raise InputError(f"There are {len(self.directions)} directions; give at most {_MOST_DIRECTIONS}.")


@dataclass(frozen=True)
class VariogramRequest:
    sources: SampleInputs
    destinations: Mapping[str, Path]
    """The path of each output that is wanted."""
    options: VariographyOptions = dataclasses.field(default_factory=VariographyOptions)


@dataclass(frozen=True, eq=False)
class VariogramResult:
    written: Mapping[str, Path]
    variogram: Mapping[str, Array]
    """The columns of variogram.csv."""
    models: tuple[RankedModel, ...]
    """The best first."""


def run_variogram(request: VariogramRequest, gis: Gis) -> VariogramResult:
    sources, options = request.sources, request.options
    if sources.secondaries or sources.curves:
        raise InputError("A variogram is of one field, and cannot use secondaries or curves. Leave them out.")
    if "report" in request.destinations:
        require_report_packages()
    if sources.axis.fields:
        raise InputError(
            "This job fits flat variograms only. For those by depth or by date, make the map and read its report; "
            "or filter the samples to one layer or round, and leave out the field."
        )
    sources.layer.table.require(sources.field)
    frame = Frame.of(sources.layer, gis)
    samples = load_samples(sources, frame, gis)
    check_variation(samples)
    with Staging(sources.paths) as staging:
        drafts = {name: staging.stage(path) for name, path in request.destinations.items()}
        trend = LinearTrend.of(samples.sites, options.trend)
        with stage(0, 0.15):
            transform = chosen_transform(options.transform or "none", samples, trend)
            observations, residuals = _observed(samples, transform, trend, options.measurement_error)
        cutoff = options.cutoff or usual_cutoff(samples.places)
        with stage(0.15, 0.25):
            variograms = _sample_variograms(samples.places, residuals, cutoff, options)
        with stage(0.25, 0.9):
            fits = _ranked(options.fitter(observations), options)
        models = tuple(RankedModel(fit, _flags(fit, samples, options)) for fit in fits)
        log = history()
        note(f"The best model is {models[0].name}. To map with it: {models[0].flags}")
        columns = _columns(variograms)
        if "variogram" in drafts:
            write_figures(columns, drafts["variogram"])
        if "report" in drafts:
            # Matplotlib takes long to import, and a run without a report has no use for it.
            from ..report.variogram_report import variogram_report

            findings = VariogramFindings(
                sources.layer.table.name,
                samples,
                options,
                transform,
                trend,
                frame.unit,
                cutoff,
                variograms,
                models,
                log,
            )
            with stage(0.9, 1):
                drafts["report"].write_text(variogram_report(findings), encoding="utf-8")
    return VariogramResult(dict(request.destinations), columns, models)


def _observed(samples: Samples, transform: Transform, trend: LinearTrend, noise: float) -> tuple[Observations, Array]:
    """What the models are fitted to, and the residuals that the sample variograms are made of."""
    if samples.detected.all():
        observations = Observations.of(
            samples.places, transform.forward(samples.values), trend.matrix(samples.sites), noise
        )
        return observations, observations.residuals()
    note(
        f"{counted((~samples.detected).sum(), 'value')} beyond a limit count as censored in the models. The sample "
        "variograms take their expected values, which vary less than true ones, so the points lie somewhat low."
    )
    model = quick_model(samples, transform, trend)
    noises = model.observations.noise + noise * samples.detected
    return replace(model.observations, noise=noises), model.target_residuals()


def _sample_variograms(
    places: Places, residuals: Array, cutoff: float, options: VariographyOptions
) -> list[SampleVariogram]:
    if len(places) > MOST_SAMPLES:
        note(f"The sample variograms pair a random {MOST_SAMPLES:,} of the {len(places):,} samples.")
    if options.fit_method in ("wls", "ols") and (options.lags or options.cutoff):
        note("Least squares fits the sample variogram with the default lags and cutoff, as it does for a map.")
    directions = [None, *dict.fromkeys(each % 180 for each in options.directions or DIRECTIONS)]
    robust = options.estimator == "robust"
    variograms = [
        sample_variogram(places, residuals, robust=robust, direction=each, cutoff=cutoff, bins=options.lags)
        for each in steps(directions)
    ]
    if not len(variograms[0].pairs):
        raise InputError(
            f"No two samples lie within the cutoff, {cutoff:g}, of each other. It is in the unit of distances, which "
            f"is metres for longitude and latitude: try {usual_cutoff(places):.3g}."
        )
    return variograms


def _ranked(fitter: Fitter, options: VariographyOptions) -> list[VariogramFit]:
    """Fit each family; the best of them with anisotropy too; and no structure at all. Least AIC first."""
    families = list(FAMILIES) if options.family == "auto" else [options.family]
    families = valid_families(families, fitter.observations.places.dimensions)
    if options.smoothness is not None:
        families = [each for each in families if options.smoothness <= SMOOTHNESS_LIMITS.get(each, (0, 0))[1]]
    with stage(0, 0.8):
        fits = [fitter.fit(options.shape(family)) for family in steps(families)]
    best = min(fits, key=lambda fit: fit.aic)
    all_given = None not in (options.nugget, options.partial_sill, options.range)
    enough = options.angle is not None or len(fitter.observations) >= _ENOUGH_FOR_ANISOTROPY
    if options.ratio is None and enough and not all_given:
        with stage(0.8, 1):
            fits.append(fitter.fit(replace(best.shape, ratio=None), best.covariance))
    if options.nugget is None and options.partial_sill is None:
        fits.append(fitter.pure_nugget())
    return sorted(fits, key=lambda fit: fit.aic)


def _flags(fit: VariogramFit, samples: Samples, options: VariographyOptions) -> str:
    """The flags of `isopleth map` for this model. They hold its first structure; others are fitted again."""
    covariance, first = fit.covariance, cast(Structure, fit.covariance.structures[0])
    numbers = {
        "nugget": covariance.nugget[0, 0] + options.measurement_error,
        "partial-sill": covariance.sills[0, 0, 0],
        "range": first.range,
        **({"smoothness": first.smoothness} if first.family in SMOOTHNESS_LIMITS else {}),
        **({"angle": first.angle, "ratio": first.ratio} if first.ratio != 1 else {}),
        **({"structures": fit.shape.structures} if fit.shape.structures > 1 else {}),
        **({"measurement-error": options.measurement_error} if options.measurement_error else {}),
    }
    words = ["--method", "kriging", "--transform", options.transform or "none"]
    words += ["--trend", options.trend] if options.trend != "constant" else []
    for covariate in samples.covariates:
        words += ["--covariate", covariate.name, *(["--categorical", covariate.name] if covariate.levels else [])]
    if barriers := barriers_of(samples.places):
        words += ["--within", barriers.within] if barriers.within else []
        words += ["--barrier", barriers.around] if barriers.around else []
    words += ["--family", first.family]
    return shlex.join(words + [word for name, value in numbers.items() for word in (f"--{name}", f"{value:.6g}")])


def _columns(variograms: Sequence[SampleVariogram]) -> dict[str, Array]:
    names = ["all" if each.direction is None else label(each.direction) for each in variograms]
    directions = np.repeat(np.array(names, object), [len(each.pairs) for each in variograms])
    figures = ("distance", "semivariance", "pairs")
    return {"direction": directions} | {
        name: np.concatenate([getattr(each, name) for each in variograms]) for name in figures
    }
