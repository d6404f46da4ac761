"""Several methods on the same held-out samples, ranked by CRPS."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Optional

import numpy as np

from ..data.samples import Samples
from ..predictors.base import Predictor, inputs_of
from ..runtime.errors import InputError
from ..runtime.journal import Entry, recording, replay, warn
from ..runtime.progress import stage, steps
from .holdout import FoldOptions, HeldOut, cross_validate, validate_on
from .scores import Difference, Scores, score


@dataclass(frozen=True, eq=False)
class MethodResult:
    """How one method fared."""

    predictor: Predictor
    inputs: tuple[str, ...]
    """The kinds that it was given, beside the target."""
    fitted: Mapping[str, str]
    """The settings of its fit to all samples."""
    held_out: HeldOut
    scores: Scores

    @property
    def method(self) -> str:
        return self.predictor.method


@dataclass(frozen=True, eq=False)
class Comparison:
    trials: tuple[MethodResult, ...]
    """The best first."""
    gaps: tuple[Difference, ...]
    """The difference in CRPS from each method to the best."""
    refusals: Mapping[str, str]
    """The reason of each method that could not be scored."""
    thresholds: tuple[float, ...]

    @property
    def best(self) -> MethodResult:
        return self.trials[0]

    @property
    def tied(self) -> list[str]:
        """The other methods that are within noise of the best."""
        return [trial.method for trial, gap in zip(self.trials[1:], self.gaps[1:]) if gap.within_noise]


def usable_by(predictor: Predictor, samples: Samples) -> Samples:
    """Without the inputs that the method cannot use."""
    return replace(
        samples,
        covariates=samples.covariates if "covariates" in predictor.uses else (),
        secondaries=samples.secondaries if "secondaries" in predictor.uses else (),
        curves=samples.curves if "curves" in predictor.uses else None,
    )


def compare(
    predictors: Sequence[Predictor],
    samples: Samples,
    thresholds: Sequence[float],
    validating: FoldOptions,
    test: Optional[Samples] = None,
) -> Comparison:
    """On the folds of `validating`, which depend on the sites and the seed alone, or else on `test`."""
    trials, refusals = [], {}
    for predictor in steps(predictors):
        try:
            with recording(muted=True) as log:
                trials.append(_tried(predictor.aimed_at(thresholds), samples, thresholds, validating, test))
        except InputError as refusal:
            refusals[predictor.method] = str(refusal)
            warn(f"{predictor.method} is left out of the comparison. {refusal}")
        else:
            replay(Entry(f"{predictor.method}: {entry.text}", entry.warning) for entry in log)
    if not trials:
        raise InputError(f"No method could be fitted. {next(iter(refusals.values()))}")
    trials.sort(key=lambda trial: trial.scores.crps)
    best = trials[0].held_out
    gaps = tuple(Difference.between(trial.held_out.forecast, best.forecast, best.observed) for trial in trials)
    return Comparison(tuple(trials), gaps, refusals, tuple(thresholds))


def _tried(
    predictor: Predictor,
    samples: Samples,
    thresholds: Sequence[float],
    validating: FoldOptions,
    test: Optional[Samples],
) -> MethodResult:
    samples = usable_by(predictor, samples)
    # A method that cannot be fitted at all is refused here. In the folds, the histogram would stand in for it.
    share = 0.15 if test is None else 0.9
    with stage(0, share):
        model = predictor.fit(samples)
    with stage(share, 1):
        held_out = cross_validate(predictor, samples, validating, model) if test is None else validate_on(model, test)
        scores = score(held_out.forecast, held_out.observed, thresholds)
    if not np.isfinite(scores.crps + scores.rmse):
        raise InputError("Some of its forecasts are not finite numbers. Try another transform.")
    return MethodResult(predictor, tuple(inputs_of(samples)), model.settings(), held_out, scores)
