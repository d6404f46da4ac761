"""The models that the automatic map tries: of the target alone, with covariates, and with secondaries."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Optional, cast

import numpy as np

from ...covariance.model import Covariance
from ...data.samples import Covariate, Samples, Sites, straightened
from ...fitting.likelihood import Likelihood
from ...fitting.parameters import VariogramShape
from ...fitting.variogram import Fitter
from ...runtime.errors import InputError
from ...runtime.progress import stage, steps
from ...solvers.censoring import Censoring
from ...solvers.neighbourhood import ALL_BY_DEFAULT
from ..base import FittedModel
from ..cokriging.classical import quick_cokriging
from ..cokriging.functional import curve_secondaries
from ..cokriging.pca import PcaCokriging
from ..cokriging.secondaries import has_own_sites, usable_secondaries
from ..distance_kriging.principal_coordinates import PrincipalCoordinates, reference_rows
from ..distance_kriging.similarity import varies
from ..kernel.predictor import Kernel
from ..kriging.model import KrigingModel
from ..kriging.outliers import hot_spots
from ..kriging.predictor import quick_model
from ..transforms import NormalScore, Power, Transform, fitted_normal, safe_transform, usual_transforms
from ..trend import SAMPLES_FOR_A_TERM, LinearTrend, Trend, terms_of
from .plume import plume_model

_ROUGH = VariogramShape("exponential", structures=2, ratio=None)
_SMOOTH = VariogramShape("matern", structures=2, smoothness=1.5, ratio=None)
_SMOOTH_AND_WIDE = replace(_SMOOTH, structures=3)
_FEWEST_BESIDE_HOT_SPOTS = 10
_PLUME = 1.4
"""Where natural logs have a greater standard deviation, the values span orders of magnitude, as around a plume."""
_MOST_FOR_A_PLUME = 200


@dataclass(frozen=True, eq=False)
class Candidate:
    """Its model gives `LocationScale` forecasts, and has a cheap leave-one-out."""

    name: str
    model: FittedModel
    flat: bool = False


def plume_scale(samples: Samples) -> Optional[Transform]:
    """The log, if the values span orders of magnitude."""
    log = safe_transform(0.0, samples)
    return log if fitted_normal(log, samples)[1] > _PLUME else None


def plume_candidates(samples: Samples, seed: int) -> list[Candidate]:
    """Many samples fix the parameters well enough for the other candidates, and would make the draws slow."""
    log = plume_scale(samples)
    if log is None or len(samples) > _MOST_FOR_A_PLUME:
        return []
    return [Candidate(f"plume (transform: {log})", plume_model(samples, log, seed))]


def transforms_for(samples: Samples) -> Sequence[Transform]:
    """For a plume, logs and normal scores. Else the usual ones, and a log of the excess over any background."""
    usual, values = usual_transforms(samples), samples.values
    lowest = float(values.min())
    if plume_scale(samples):
        return [usual[-1], NormalScore.of(samples)]
    background = 2 * lowest - float(np.quantile(values[values > lowest], 0.1))
    if lowest <= 0 or background < 0.2 * lowest or not samples.detected[values == lowest].all():
        return usual
    return [*usual, replace(usual[-1], shift=-background)]


def rough_model(samples: Samples, transform: Transform, start: Optional[Covariance] = None) -> KrigingModel:
    return quick_model(samples, transform, LinearTrend(), _ROUGH, start)


def variants(rough: KrigingModel, label: str = "kriging", smooth: bool = True) -> Iterator[Candidate]:
    """The model itself, a smooth one like it, and those that resist outliers."""
    name = f"{label} (transform: {rough.transform})"
    yield Candidate(f"rough {name}", rough)
    if smooth:
        yield Candidate(f"smooth {name}", _smooth_model(rough))
    sturdy = rough.resistant()
    if sturdy is not None:
        yield Candidate(f"outlier-resistant {name}", sturdy)
        calm = _apart_from_hot_spots(rough)
        if calm is not None:
            yield Candidate(f"hot-spot-resistant {name}", calm)


def _smooth_model(rough: KrigingModel) -> KrigingModel:
    if len(rough.samples) <= ALL_BY_DEFAULT:
        return quick_model(rough.samples, rough.transform, rough.trend, _SMOOTH, rough.covariance)
    # A smooth structure spans few scales, and a large survey shows many. Its non-detects are so closely surrounded
    # that those of the rough model serve for the fit.
    covariance = Fitter(rough.observations, restrained=True).fit(_SMOOTH_AND_WIDE).covariance
    limits = rough.observations.with_values(rough.transform.forward(rough.samples.values))
    observations = Censoring.of(limits, rough.samples.censoring).propagated(
        covariance, rough.observations, rough.neighbours
    )
    return replace(rough, covariance=covariance, observations=observations)


def _apart_from_hot_spots(rough: KrigingModel) -> Optional[KrigingModel]:
    """A resistant model whose variogram leaves the hot spots out, since they would pass for a large nugget."""
    samples = rough.samples
    others = samples.take(np.setdiff1d(np.arange(len(samples)), hot_spots(samples)))
    if len(others) == len(samples) or len(np.unique(others.values[others.detected])) < _FEWEST_BESIDE_HOT_SPOTS:
        return None
    covariance = quick_model(others, rough.transform, rough.trend, _ROUGH, rough.covariance).covariance
    return replace(rough, covariance=covariance).resistant()


def structure_evidence(model: KrigingModel) -> float:
    """How much lower −2 log L is than with no spatial structure."""
    fitter = Fitter(model.observations)
    return fitter.pure_nugget().deviance - fitter.likelihood.evaluate(model.covariance).deviance


def flat_model(model: KrigingModel) -> KrigingModel:
    shape = replace(_ROUGH, structures=1, partial_sill=0.0, range=1.0, ratio=1.0)
    return quick_model(model.samples, model.transform, model.trend, shape)


def with_trend(plain: KrigingModel, trend: Trend) -> KrigingModel:
    return quick_model(plain.samples, plain.transform, trend, _ROUGH, plain.covariance)


def trends_for(plain: KrigingModel) -> dict[str, Trend]:
    """Linear in all covariates, linear in those that earn their place, and curved in those."""
    sites = plain.samples.sites
    useful = Sites(sites.places, _useful_covariates(plain))
    trends: dict[str, Trend] = {}
    for some in (useful, sites):
        if some.covariates and _terms(some) * SAMPLES_FOR_A_TERM <= len(sites):
            trend = LinearTrend.of(some)
            trends[f"kriging on {trend}"] = trend
    if any(each.levels is None for each in useful.covariates):
        # The broadest coordinates, not those most correlated with the target, so leave-one-out stays honest.
        coordinates = PrincipalCoordinates.of(useful.take(reference_rows(useful)), "gower", with_xy=False)
        count = min(len(coordinates), 2 * _terms(useful) + 1, len(sites) // (2 * SAMPLES_FOR_A_TERM))
        trends[f"distance-based kriging on {', '.join(coordinates.covariate_names)}"] = coordinates.take(
            np.arange(count)
        )
    return trends


def _terms(sites: Sites) -> int:
    return sum(terms_of(each) for each in sites.covariates)


def _useful_covariates(plain: KrigingModel) -> tuple[Covariate, ...]:
    """Forward selection by BIC, under the covariance fitted without them. Each may act straight or curved."""
    samples = plain.samples

    def criterion(covariates: tuple[Covariate, ...]) -> float:
        sites = Sites(samples.places, covariates)
        try:
            drift = LinearTrend.of(sites).matrix(sites)
        except InputError:
            return math.inf
        likelihood = Likelihood(replace(plain.observations, drift=drift), restricted=False)
        return likelihood.evaluate(plain.covariance).scaled_deviance + drift.shape[1] * math.log(likelihood.count)

    chosen: tuple[Covariate, ...] = ()
    best = criterion(chosen)
    for covariate in sorted(filter(varies, samples.covariates), key=lambda each: criterion((each,))):
        forms = [(*chosen, covariate)]
        if covariate.levels is None:
            forms.append((*chosen, covariate, _squared(covariate)))
        for form in forms:
            trial = criterion(form)
            if trial < best - 1e-6:
                chosen, best = form, trial
    return tuple(each for each in samples.covariates if each in chosen)


def _squared(covariate: Covariate) -> Covariate:
    values = covariate.values
    return Covariate(f"{covariate.name}²", ((values - values.mean()) / values.std()) ** 2)


_FEWEST_TO_REDUCE = 4
"""Cokriging takes three secondaries. Where there are more, a principal component can sum them all up."""


def with_usable_secondaries(samples: Samples) -> Samples:
    """Curves count through the scores of their leading components, as in functional cokriging."""
    scores = curve_secondaries(samples) if samples.curves else ()
    usable = usable_secondaries(replace(samples, secondaries=(*samples.secondaries, *scores)))
    return replace(samples, secondaries=tuple(usable), curves=None)


def cokriging_candidates(samples: Samples, templates: Sequence[KrigingModel]) -> list[Candidate]:
    """One with the power and the trend of each template."""
    candidates: dict[str, KrigingModel] = {}
    reduce = len(samples.secondaries) >= _FEWEST_TO_REDUCE
    with stage(0, 0.5 if reduce else 1):
        for template in steps(templates):
            if not isinstance(template.transform, Power) or template.transform.shift < 0:
                continue
            model = quick_cokriging(samples, template.transform.exponent, template.trend)
            used = ", ".join([*(each.name for each in model.scalings), *model.covariate_names])
            candidates[f"cokriging on {used} (transform: {model.transform})"] = model
    if reduce:
        with stage(0.5, 1):
            component = PcaCokriging(interactions=False).fit(replace(samples, covariates=()))
        candidates["cokriging on a principal component"] = cast(KrigingModel, component)
    return [Candidate(name, model) for name, model in candidates.items()]


def kernel_candidates(samples: Samples, seed: int) -> list[Candidate]:
    """It needs no model of how the variables go together, and gains only from the secondaries' own sites."""
    if not (samples.places.planar and samples.detected.all() and has_own_sites(samples.secondaries, samples)):
        return []
    return [Candidate("kernel predictor", Kernel(seed=seed).fit(straightened(replace(samples, covariates=()))))]
