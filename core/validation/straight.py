"""What the barriers are worth: the same validation, with straight distances."""

from __future__ import annotations

from typing import Optional

from ..data.samples import Samples, straightened
from ..geometry.barriers.places import barriers_of
from ..predictors.base import Predictor
from ..runtime.journal import recording
from .holdout import FoldOptions, HeldOut, cross_validate


def validated_straight(
    predictor: Predictor, samples: Samples, validating: FoldOptions, threads: int = 1
) -> Optional[HeldOut]:
    """Cross-validate without the barriers, in the folds that they give; None where they bend no path."""
    barriers = barriers_of(samples.places)
    if barriers is None or barriers.straight:
        return None
    with recording(muted=True):
        return cross_validate(predictor, straightened(samples), validating, None, threads, validating.held_out(samples))
