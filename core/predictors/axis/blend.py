"""The automatic map over place and a third axis: a few forms of kriging, blended and calibrated on hidden sites."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np
from scipy import special

from ...data.exhibits import Exhibit, Listing
from ...data.samples import Samples, Sites
from ...fitting.axis_forms import Forms
from ...geometry.axis import AxisPlaces
from ...runtime.arrays import Array
from ...runtime.journal import counted, note, recording
from ...runtime.progress import stage, steps
from ...runtime.storage import stored
from ...solvers.system import Estimate
from ..automatic.candidates import transforms_for
from ..base import Dependence, FittedModel
from ..distribution import LocationScale
from ..notes import note_censored, note_unused_covariates
from .calibration import AxisCalibration
from .model import AxisKriging
from .trends import PlumeBody
from .trials import Trial, Trials, earned_trend

_TEMPERATURE = 0.3
"""A CRPS worse by this share, over the root of the count of sites, is made up for by a unit of entropy."""
_PARTS = 6
_PLUME = "plume"
_PARAMETERS, _PARAMETERS_OF_A_BODY = 4.0, 5.0
"""About how many fitted numbers shape the map: of any blend; and a plume's centre, size and direction."""
_MOST_MEMBERS, _MOST_ON_LARGE_SURVEYS = 3, 2


@stored("axis-member")
@dataclass(frozen=True, eq=False)
class AxisMember:
    name: str
    model: AxisKriging
    crps: float
    weight: float


@stored("axis-blend")
@dataclass(frozen=True, eq=False)
class AxisBlend(FittedModel):
    """The members share a transform, on whose scale their means are averaged.

    The heaviest comes first. It alone gives the variance, which is the costly part, and how errors move together.
    """

    samples: Samples
    members: tuple[AxisMember, ...]
    calibration: AxisCalibration

    def _calibrated(self, latent: Estimate, scale: Array) -> LocationScale:
        transform = self.members[0].model.transform
        return LocationScale(latent.mean, np.sqrt(latent.variance) * scale, transform, self.calibration.shape)

    def predict(self, sites: Sites) -> LocationScale:
        mean, variance = self.members[0].model.latent(sites)
        # A sample's own value stays exact.
        shift = sum(each.weight * (each.model.latent_mean(sites) - mean) for each in self.members[1:]) * (variance > 0)
        return self._calibrated(
            Estimate(mean + shift, variance), self.calibration.scale(cast(AxisPlaces, sites.places))
        )

    def leave_one_out(self, rows: Array, whole_site: bool) -> LocationScale:
        latent = _left_out(self.members, rows, (whole_site,))[0]
        return self._calibrated(latent, self.calibration.left_out_scale(rows, whole_site))

    def dependence(self) -> Dependence:
        return self.members[0].model

    @property
    def samples_behind_variance(self) -> float:
        return self.members[0].model.samples_behind_variance

    @property
    def covariate_names(self) -> tuple[str, ...]:
        return self.members[0].model.covariate_names

    def settings(self) -> dict[str, str]:
        blend = "; ".join(f"{each.weight:.0%} {each.name}" for each in self.members)
        return {"blend": blend, "transform": str(self.members[0].model.transform)}

    def exhibits(self) -> Sequence[Exhibit]:
        rows = tuple(
            (each.name, f"{each.weight:.0%}", each.crps, each.model.settings()["variogram"]) for each in self.members
        )
        caption = (
            "The weights give the blend a low CRPS on hidden sites, which reuses parameters fitted to all "
            "samples; the validation does not. What follows belongs to the first member."
        )
        listing = Listing("The blend", ("Member", "Weight", "CRPS", "Variogram"), rows, caption)
        return [listing, *self.members[0].model.exhibits()]


def _blended(weights: Array, estimates: Sequence[Estimate]) -> Estimate:
    return Estimate(weights @ np.array([each.mean for each in estimates]), estimates[int(weights.argmax())].variance)


def _left_out(members: Sequence[AxisMember], rows: Array, whole_site: tuple[bool, ...]) -> list[Estimate]:
    ways = zip(*(each.model.latent_left_out(rows, whole_site) for each in steps(members)))
    return [_blended(np.array([each.weight for each in members]), way) for way in ways]


def axis_blend(samples: Samples, seed: int) -> AxisBlend:
    trials = Trials(samples)
    with recording(muted=True), stage(0, 0.8):
        candidates = candidate_trials(trials)
    with stage(0.8, 1):
        members = _members(trials, candidates)
        sites, results = _left_out(members, np.arange(len(samples)), (True, False))
    parameters = _PARAMETERS + _PARAMETERS_OF_A_BODY * sum(each.weight for each in members if each.name == _PLUME)
    calibration = AxisCalibration.of(samples, members[0].model.transform, sites, results, parameters, seed)
    blend = AxisBlend(samples, members, calibration)
    note_censored(samples)
    note(
        f"Of {counted(len(candidates), 'candidate')}, the map blends: {blend.settings()['blend']} "
        f"(transform: {blend.settings()['transform']})."
    )
    note_unused_covariates(samples, blend.covariate_names)
    return blend


def candidate_trials(trials: Trials) -> dict[str, Trial]:
    """The sum of covariances chooses the transform and the covariates, which the other forms then share."""
    samples, on_map = trials.samples, trials.affordable_trend()
    with stage(0, 0.5):
        if trials.log_scale:
            first = trials.best_near_log(trials.sloping(on_map), Forms.rough_sum)
        else:
            first = trials.best_transform(transforms_for(samples), trials.sloping(on_map), Forms.rough_sum)
    transform, earned = first.model.transform, earned_trend(on_map, first)
    trend, body = trials.sloping(earned), PlumeBody.of(samples, transform.forward(samples.values))
    plans = {
        "smooth sum of covariances": (trend, Forms.smooth_sum, first.fit.numbers),
        "stretched exponential": (trend, Forms.stretched, None),
    }
    if earned != on_map:
        plans["rough sum of covariances"] = (trend, Forms.rough_sum, first.fit.numbers)
    if trials.log_scale:
        plans[_PLUME] = (trials.sloping(earned, body), Forms.plume, None)
    with stage(0.5, 1):
        return {"rough sum of covariances": first} | {
            name: trials.fitted(transform, *plans[name]) for name in steps(plans)
        }


def _members(trials: Trials, candidates: dict[str, Trial]) -> tuple[AxisMember, ...]:
    """The weights, in sixths, under which the blend itself scores best, with a bonus for being even.

    So a candidate also counts for erring where the others do not. The bonus is the weights' entropy.
    """
    own = {name: float(trials.scores(each).sum()) for name, each in candidates.items()}
    names = sorted(own, key=lambda name: own[name])
    tried, first = [candidates[name] for name in names], candidates[names[0]]
    most = _MOST_MEMBERS if len(first.rows) == len(trials.samples) else _MOST_ON_LARGE_SURVEYS
    picks = itertools.combinations_with_replacement(range(len(tried)), _PARTS)
    grid = np.array([np.bincount(each, minlength=len(tried)) / _PARTS for each in picks if len(set(each)) <= most])
    ways = list(zip(*(each.left_out for each in tried)))
    scores = np.array([trials.scores(first, [_blended(weights, way) for way in ways]).sum() for weights in steps(grid)])
    sharpness = np.sqrt(len(cast(AxisPlaces, first.scored.samples.places).flat_sites)) / _TEMPERATURE
    weights = grid[np.nanargmin(sharpness * scores / max(np.nanmin(scores), 1e-300) - special.entr(grid).sum(axis=1))]
    members = (
        AxisMember(name, trial.finished(), own[name], float(weight))
        for name, trial, weight in zip(names, tried, weights)
        if weight
    )
    return tuple(sorted(members, key=lambda each: -each.weight))
