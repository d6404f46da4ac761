"""What the automatic methods tell the user, the same on a plane and along an axis."""

from __future__ import annotations

from collections.abc import Collection

from ..data.samples import Samples
from ..runtime.journal import counted, listed, note


def note_censored(samples: Samples) -> None:
    if not samples.detected.all():
        note(f"{counted((~samples.detected).sum(), 'value')} beyond a limit count as censored, in the fit and the map.")


def note_unused_covariates(samples: Samples, used: Collection[str]) -> None:
    unused = [each.name for each in samples.covariates if each.name not in used]
    if unused:
        note(f"Covariates that did not improve the predictions, and were left out: {listed(unused)}.")
