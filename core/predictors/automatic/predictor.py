"""The default method."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ...data.samples import Samples
from ...runtime.journal import counted, listed, note, recording
from ...runtime.options import seed_option
from ...runtime.progress import stage, steps
from ..base import Input, Predictor
from ..kriging_model import KrigingModel
from ..variogram_options import warn_of_no_structure
from .blend import Blend
from .candidates import (
    Candidate,
    flat_model,
    rough_model,
    structure_evidence,
    transforms_for,
    trends_for,
    variants,
    with_trend,
)
from .weighing import Judge

_HOPELESS = 1e-3
"""A transform whose first model would get less than this share of the best one's weight is not pursued…"""
_ALL_PURSUED_UP_TO = 600
"""…unless samples are so few that another texture may well turn the order round."""
_STRUCTURE_EVIDENCE = 6.0
_FEWEST_AT_SECONDARIES = 10


@dataclass(frozen=True)
class Automatic(Predictor):
    method: ClassVar[str] = "auto"
    title: ClassVar[str] = "Automatic map"
    uses: ClassVar[tuple[Input, ...]] = ("covariates", "secondaries", "curves")
    references: ClassVar[tuple[str, ...]] = (
        "Cressie, N. (1993). Statistics for Spatial Data. Wiley.",
        "Gneiting, T. and Raftery, A. E. (2007). Strictly proper scoring rules, prediction, and estimation. "
        "Journal of the American Statistical Association 102, 359–378.",
    )

    seed: int = seed_option()

    def _fit(self, samples: Samples) -> Blend:
        judge = Judge(samples, self.seed)
        with recording(muted=True):
            with stage(0, 0.3):
                plain = _promising(samples, judge)
            evidence = structure_evidence(plain[0])
            # Few samples can hide a structure that is there, and a flat map would then do worse.
            flat = len(samples) > 30 and evidence < min((len(samples) - 30) / 10, _STRUCTURE_EVIDENCE)
            with stage(0.3, 0.6):
                candidates = (
                    _flat_candidates(plain) if flat else [each for model in steps(plain) for each in variants(model)]
                )
                informed = _with_covariates(plain[:2]) if samples.covariates else []
            with stage(0.9, 1):
                blend = Blend(samples, judge.members(candidates + informed))
        uninformed = sum(each.weight for each in blend.members if each.name in {other.name for other in candidates})
        if evidence < _STRUCTURE_EVIDENCE / 2 + flat * _STRUCTURE_EVIDENCE and uninformed > 0.5:
            warn_of_no_structure(samples.name, flat, uninformed < 0.999)
        _announce(blend, len(candidates + informed))
        return blend


def _promising(samples: Samples, judge: Judge) -> list[KrigingModel]:
    """A first model for each transform worth pursuing, the best first."""
    models = [rough_model(samples, transform) for transform in steps(transforms_for(samples))]
    shares = judge.shares([judge.score(model) for model in models])
    least = _HOPELESS if len(samples) > _ALL_PURSUED_UP_TO else 0
    return [models[index] for index in np.argsort(-shares, kind="stable") if shares[index] >= least]


def _flat_candidates(plain: list[KrigingModel]) -> list[Candidate]:
    return [Candidate(f"flat map (transform: {model.transform})", flat_model(model)) for model in plain]


def _with_covariates(plain: list[KrigingModel]) -> list[Candidate]:
    trials = [(model, label, trend) for label, trend in trends_for(plain[0]).items() for model in plain]
    return [each for model, label, trend in steps(trials) for each in variants(with_trend(model, trend), label)]


def _announce(blend: Blend, tried: int) -> None:
    samples = blend.samples
    if not samples.detected.all():
        note(f"{counted((~samples.detected).sum(), 'value')} beyond a limit count as censored, in the fit and the map.")
    note(f"Of {counted(tried, 'candidate')}, the map blends: {blend.settings()['blend']}.")
    unused = [each.name for each in samples.covariates if each.name not in blend.covariate_names]
    if unused:
        note(f"Covariates that did not improve the predictions, and were left out: {listed(unused)}.")
