"""The default method."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import ClassVar, cast

import numpy as np

from ...data.samples import Samples
from ...geometry.axis import AxisPlaces
from ...runtime.journal import counted, note, recording, warn
from ...runtime.options import seed_option
from ...runtime.progress import stage, steps
from ..axis.blend import axis_blend
from ..base import FittedModel, Input, Predictor
from ..kriging.model import KrigingModel, scored_rows
from ..kriging.outliers import hot_spots
from ..kriging.variogram_options import warn_of_no_structure
from ..notes import note_censored, note_unused_covariates
from .blend import Blend, secondary_sites
from .candidates import (
    Candidate,
    cokriging_candidates,
    flat_model,
    kernel_candidates,
    plume_candidates,
    structure_evidence,
    trends_for,
    variants,
    with_trend,
    with_usable_secondaries,
)
from .racing import changing_variance, is_open, race_transforms
from .weighing import CandidateScorer

_STRUCTURE_EVIDENCE = 6.0
_FEWEST_AT_SECONDARIES = 10


@dataclass(frozen=True)
class Automatic(Predictor):
    method: ClassVar[str] = "auto"
    title: ClassVar[str] = "Automatic map"
    uses: ClassVar[tuple[Input, ...]] = ("covariates", "secondaries", "curves", "barriers")
    takes_axis: ClassVar[bool] = True
    references: ClassVar[tuple[str, ...]] = (
        "Cressie, N. (1993). Statistics for Spatial Data. Wiley.",
        "Gneiting, T. and Raftery, A. E. (2007). Strictly proper scoring rules, prediction, and estimation. "
        "Journal of the American Statistical Association 102, 359–378.",
    )

    seed: int = seed_option()

    def _fit(self, samples: Samples) -> FittedModel:
        if isinstance(samples.places, AxisPlaces):
            return axis_blend(samples, self.seed)
        judge, helped = CandidateScorer(samples, self.seed), with_usable_secondaries(samples)
        with recording(muted=True):
            # Secondaries take about four times as long as the target alone, and covariates twice.
            ends = np.cumsum([0.5, 0.4, 2 * bool(samples.covariates), 4 * bool(helped.secondaries), 0.1])
            raced, varied, with_trends, with_secondaries = ends[:4] / ends[4]
            with stage(0, raced):
                plain, remaining = race_transforms(samples, judge)
            evidence = structure_evidence(plain[0])
            # Few samples, or a hot spot, can hide a structure that is there, and a flat map would then do worse.
            flat = len(samples) > 30 and evidence < min((len(samples) - 30) / 10, _STRUCTURE_EVIDENCE)
            flat = flat and not len(hot_spots(samples))
            with stage(raced, varied):
                alone = _flat_candidates(remaining) if flat else _structured_candidates(plain, self.seed)
            with stage(varied, with_trends):
                trended = _with_covariates(remaining[:2]) if samples.covariates else []
            with stage(with_trends, with_secondaries):
                templates = _templates(remaining, trended, judge) if helped.secondaries else []
                joint = cokriging_candidates(helped, templates) if templates else []
            with stage(with_secondaries, 1):
                blend = self._blend(helped, judge, alone + trended, joint)
        in_gaps = () if flat else judge.members_in_gaps(blend.members[0], alone + trended)
        blend = replace(blend, samples=samples, members_in_gaps=in_gaps)
        uninformed = sum(each.weight for each in blend.members if each.name in {other.name for other in alone})
        if evidence < _STRUCTURE_EVIDENCE / 2 + flat * _STRUCTURE_EVIDENCE and uninformed > 0.5:
            warn_of_no_structure(samples.name, flat, uninformed < 0.999)
        _announce(blend, alone + trended, joint)
        return blend

    def _blend(
        self, samples: Samples, judge: CandidateScorer, single: list[Candidate], joint: list[Candidate]
    ) -> Blend:
        if not joint:
            return Blend(samples, judge.members(single))
        rows = scored_rows(samples)
        rows = rows[samples.places.take(rows).among(secondary_sites(samples))]
        with stage(0, 0.5):
            members = judge.members(single + judge.better(joint + kernel_candidates(samples, self.seed), single))
        if len(rows) < _FEWEST_AT_SECONDARIES:
            return Blend(samples, members)
        beside = CandidateScorer(samples, self.seed, whole_site=False, rows=rows)
        better = beside.better(joint, single)
        with stage(0.5, 1):
            return Blend(samples, members, beside.members(single + better) if better else ())


def _flat_candidates(plain: list[KrigingModel]) -> list[Candidate]:
    return [Candidate(f"flat map (transform: {model.transform})", flat_model(model), True) for model in plain]


def _structured_candidates(plain: list[KrigingModel], seed: int) -> list[Candidate]:
    """As a rule only the best transform gets a smooth model, and a plume takes the place of that."""
    plumes = plume_candidates(plain[0].samples, seed)
    smoothed = [] if plumes else plain if is_open(plain[0].samples) else plain[:1]
    kriged = [each for model in steps(plain) for each in variants(model, smooth=model in smoothed)]
    return kriged + plumes + changing_variance(plain[0])


def _with_covariates(plain: list[KrigingModel]) -> list[Candidate]:
    trials = [(model, label, trend) for label, trend in trends_for(plain[0]).items() for model in plain]
    return [each for model, label, trend in steps(trials) for each in variants(with_trend(model, trend), label)]


def _templates(plain: list[KrigingModel], trended: list[Candidate], judge: CandidateScorer) -> list[KrigingModel]:
    """Every transform, since secondaries may turn their order round; and the best trend, if it helps."""
    best = min(trended, key=lambda each: judge.score(each.model), default=None)
    if best is None or judge.score(best.model) >= judge.score(plain[0]):
        return plain
    return [*plain, cast(KrigingModel, best.model)]


def _announce(blend: Blend, single: list[Candidate], helped: list[Candidate]) -> None:
    samples, tried = blend.samples, len(single + helped)
    note_censored(samples)
    note(f"Of {counted(tried, 'candidate')}, the map blends: {blend.settings()['blend']}.")
    note_unused_covariates(samples, blend.covariate_names)
    if blend.leans_on_secondaries:
        note(f"Near the secondaries' own sites, it blends: {blend.settings()['blend near the secondaries']}.")
    elif helped and {each.name for each in blend.members} <= {each.name for each in single}:
        remedy = "They help where they go closely with the target, and were measured at further sites."
        warn(f'The secondaries added nothing, so the map is of "{samples.name}" alone. {remedy}')
