"""Whether the barriers made the map better."""

from __future__ import annotations

from ..data.exhibits import Listing
from ..validation.holdout import HeldOut
from ..validation.scores import Difference, score
from .numerals import number


def barrier_verdict(around: HeldOut, straight: HeldOut) -> str:
    """Compare the forecasts of the same samples, made with the barriers and with straight distances."""
    gap = Difference.between(around.forecast, straight.forecast, around.observed)
    own, plain = (score(each.forecast, each.observed, ()).crps for each in (around, straight))
    figures = f"the validated CRPS is {number(own)} with them, and {number(plain)} with straight distances"
    if gap.within_noise:
        return f"The barriers make no clear difference at the samples: {figures}."
    if gap.mean < 0:
        return f"The barriers improve the map: {figures}."
    return f"The barriers make the map worse: {figures}. Check that they really part the values."


def barrier_scores(around: HeldOut, straight: HeldOut) -> Listing:
    rows = []
    for name, held_out in (("Round the barriers", around), ("Straight", straight)):
        scores = score(held_out.forecast, held_out.observed, ())
        rows.append((name, scores.crps, scores.rmse, scores.mae))
    caption = (
        f"{barrier_verdict(around, straight)} Both maps were fitted to the same samples, in the same folds. Samples "
        "seldom lie right beside a barrier, so the two may differ there even where they score alike."
    )
    return Listing("With and without the barriers", ("Distances", "CRPS", "RMSE", "MAE"), tuple(rows), caption)
