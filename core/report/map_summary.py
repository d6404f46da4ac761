"""The sentences with which a map's report opens."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Optional

import numpy as np

from ..data.samples import Samples
from ..geometry.places import Places
from ..runtime.arrays import Array
from ..runtime.journal import counted, listed
from ..validation.scores import errors
from .barriers import barrier_verdict
from .findings import MapFindings, Overview, Reach
from .inventory import SIGNS, inputs_in_words, samples_in_words
from .numerals import area, exact, percent
from .page import Verdict, what_to_check
from .suspects import Suspect
from .trust import Trust

MOST_THRESHOLDS = 6
"""Further ones have a row in the tables, but no sentence and no picture."""
_MUCH_OF_THE_AREA = 0.15


def map_summary(
    findings: MapFindings, trust: Trust, suspects: Sequence[Suspect], drawn: Array, answers: Sequence[Verdict] = ()
) -> list[Verdict]:
    """`drawn` are the samples that the maps show, in their CRS. `answers` stand for the flat map's first two."""
    reaches = findings.overview.reaches[:MOST_THRESHOLDS]
    samples = findings.model.samples
    trusted = [f"{trust.skill('the map', samples.unit)} {trust.intervals()}"]
    squares = errors(findings.held_out.forecast, findings.held_out.observed) ** 2
    worst = int(findings.held_out.observed.rows[squares.argmax()])
    if squares.max() > squares.sum() / 2 and any(each.row == worst for each in suspects):
        share = percent(squares.max() / squares.sum())
        trusted.append(f"One sample, {samples.cited([worst])}, makes {share} of the squared error.")
    if findings.straight is not None:
        trusted.append(barrier_verdict(findings.held_out, findings.straight))
    if findings.held_out.reuses_fit:
        trusted.append("These figures reuse the parameters fitted to all samples, so they flatter the map a little.")
    answers = answers or [
        Verdict("What was mapped", [_subject(findings), *_median_and_mean(findings.overview)]),
        Verdict("How much reaches the threshold", [_reach(each, findings.hectares, samples) for each in reaches]),
    ]
    return [
        *answers,
        Verdict("How far to trust it", trusted, "plain" if trust.sound else "caution"),
        what_to_check(findings.log, [*_suspicions(suspects, samples), *_extrapolation(findings, drawn)]),
    ]


def _subject(findings: MapFindings) -> str:
    samples = findings.model.samples
    over = f" over {area(findings.hectares)}" if findings.hectares else ""
    helped = "".join(f" {kind.capitalize()}: {names}." for kind, names in inputs_in_words(samples).items())
    return f'"{samples.name}" was mapped{over} from {samples_in_words(samples, findings.source)}.{helped}'


def _median_and_mean(overview: Overview) -> list[str]:
    """Say why the two maps differ, where the mean is over twice the median on much of the area."""
    median, mean = (each[np.isfinite(overview.median)] for each in (overview.median, overview.prediction))
    share = float((mean > 2 * median).mean()) if len(median) else 0.0
    if share <= _MUCH_OF_THE_AREA or median.min() < 0:
        return []
    return [
        f"On {percent(share)} of the area the mean is more than twice the median, because a small chance of a very "
        "high value raises the mean and leaves the median where it is. Read the median for what a new sample would "
        "show, and use the mean only for totals and averages."
    ]


def share_of_area(share: float, hectares: Optional[float]) -> str:
    return percent(share) + (f" ({area(share * hectares)})" if hectares and share > 1e-6 else "")


def _reach(reach: Reach, hectares: Optional[float], samples: Samples) -> str:
    quartile = float(np.quantile(samples.values, 0.75))
    origin = ", the samples' upper quartile" if math.isclose(reach.threshold, quartile, rel_tol=1e-5) else ""
    expected = percent(reach.expected)
    amount = f"About {expected}" if expected[0].isdigit() else expected.capitalize()
    size = f" ({area(reach.expected * hectares)})" if hectares and reach.expected > 1e-6 else ""
    likely = f"on {share_of_area(reach.probable, hectares)} of the area" if reach.probable else "nowhere"
    return (
        f"{amount} of the area{size} is expected to reach {samples.with_unit(exact(reach.threshold))}{origin}. "
        f"Reaching it is more likely than not {likely}."
    )


def _suspicions(suspects: Sequence[Suspect], samples: Samples) -> list[str]:
    hot = [
        f"{samples.cited([each.row])} with {SIGNS.get(each.censoring, '')}{samples.with_unit(exact(each.value))}"
        for each in suspects
        if each.hot_spot
    ]
    others = [each.row for each in suspects if not each.hot_spot]
    lines = []
    if hot:
        lines.append(
            f"{'A hot spot stands' if len(hot) == 1 else 'Hot spots stand'} far above all other values: "
            f"{listed(hot)}. Nothing was removed from the map. Confirm the laboratory's figure and its unit."
        )
    if others:
        lines.append(
            f"The neighbours do not explain {counted(len(others), 'sample')}: {samples.cited(others)}. "
            "Check the value and the coordinates. If they are right, the map is too sure of itself there."
        )
    return lines


def _extrapolation(findings: MapFindings, drawn: Array) -> list[str]:
    """A cell is far out where its nearest sample is further than the fourth nearest of nine samples in ten."""
    overview, stretch = findings.overview, np.array([1, findings.grid_aspect])
    cells = overview.grid.centres(overview.grid.whole)[np.isfinite(overview.prediction).ravel()]
    samples = Places(drawn * stretch).unique()
    near = np.quantile(samples.nearest(samples, min(5, len(samples))).distance[:, -1], 0.9)
    far = samples.nearest(Places(cells[:: 1 + len(cells) // 5000] * stretch)).distance > near
    if far.sum() <= _MUCH_OF_THE_AREA * len(far):
        return []
    return [
        f"Of the mapped area, {percent(far.mean())} is far from any sample. The validation says little about that "
        "part, yet it counts in the areas above. A mask keeps the map to the ground that was surveyed."
    ]
