"""The sentences with which the report of a map through time opens."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Callable, cast

import numpy as np

from ...data.rounds import monitored_since
from ...data.samples import BELOW
from ...fitting.mann_kendall import FALLING, NO_TREND, RISING, TOO_FEW
from ...geometry.axis import AxisPlaces
from ...runtime.journal import counted, listed
from ...simulation.history import SURE, Course
from ...tables.cells.dates import date_text
from ...validation.holdout import HeldOut
from ...validation.scores import score
from ..findings import MapFindings
from ..inventory import samples_in_words
from ..map_summary import MOST_THRESHOLDS
from ..numerals import area, exact, number, percent
from ..page import Verdict
from ..trust import Trust
from .findings import TimeFindings, result_text

Words = Callable[[float], str]
_NEXT_TO_NOTHING = 1e-3
"""A share of the mapped area."""
_THIN = 4


def time_answers(findings: MapFindings, through: TimeFindings) -> list[Verdict]:
    samples, titles = findings.model.samples, findings.drawing.slices.titles
    lines = []
    for reach, course in zip(findings.overview.reaches[:MOST_THRESHOLDS], through.areas):
        limit = samples.with_unit(exact(reach.threshold))
        if course.bounds.max() < _NEXT_TO_NOTHING * through.hectares:
            lines.append(f"Next to no ground reaches {limit} on any mapped date.")
        else:
            lines.append(_change(f"The area that reaches {limit}", ("shrunk", "grown"), course, _area, titles))
    name, unit, total = through.total
    lines.append(_change(f"The {name}", ("fallen", "risen"), total, lambda x: amount(x, unit), titles))
    if through.dissolved is None and "/l" in unit.lower():
        lines[-1] += " Any dissolved mass changes in proportion; an aquifer's thickness and porosity would give it."
    rising = any(each.fell()[-1] <= 1 - SURE for each in (*through.areas, total))
    doubts = [*_abandoned(findings, through), *_open_edge(findings), *_thinly_spread(findings, through)]
    near, far = map(_grade, (through.hidden_results, through.hidden_sites))
    tests = (
        f"The map has {near} skill at a monitored site on a date when it was missed, and {far} skill where there is "
        "no site. Areas and totals rest on the second."
    )
    if far in ("no", "weak"):
        doubts.append(f"The map has {far} skill between the sites, so weigh these totals against the sites' trends.")
    days = np.concatenate([each.days for each in through.sites])
    subject = (
        f'"{samples.name}" was mapped over {area(through.hectares)} on {counted(len(titles), "date")}, from '
        f"{samples_in_words(samples, findings.source)}, taken at {counted(len(through.sites), 'site')} between "
        f"{date_text(days.min())} and {date_text(days.max())}. All totals count only the mapped area."
    )
    return [
        Verdict("Growing or shrinking?", [*lines, *doubts], "caution" if rising or doubts else "plain"),
        _at_sites(through),
        Verdict("What was mapped", [subject, tests]),
    ]


def amount(value: float, unit: str = "") -> str:
    return f"{number(float(f'{value:.3g}'))} {unit}".strip()


def _area(hectares: float) -> str:
    return area(float(f"{hectares:.3g}"))


def probability(chance: float) -> str:
    """A few hundred realisations cannot show that something is certain."""
    return percent(min(max(chance, 0.001), 0.999))


def _change(subject: str, verbs: tuple[str, str], course: Course, words: Words, titles: Sequence[str]) -> str:
    """`verbs` say that the subject has fallen, and that it has risen."""

    def at(number: int) -> str:
        low, high = course.bounds[:, number]
        return f"{words(course.expected[number])} on {titles[number]} (90% interval {words(low)} to {words(high)})"

    if len(titles) == 1:
        return f"{subject} is {at(0)}. One date shows no change: map two or more."
    fell = float(course.fell()[-1])
    figures = f"from {at(0)} to {at(-1)}"
    if fell >= SURE:
        text = f"{subject} has {verbs[0]}, with a probability of {probability(fell)}: {figures}."
    elif fell <= 1 - SURE:
        text = f"{subject} has {verbs[1]}, with a probability of {probability(1 - fell)}: {figures}."
    else:
        low, high = (f"a {'fall' if each < 0 else 'rise'} of {words(abs(each))}" for each in course.change_bounds)
        text = (
            f"{subject} shows no clear change: it went {figures}, and the probability that it fell is "
            f"{probability(fell)}. That is no proof that it is stable: the samples allow from {low} to {high}."
        )
    # The two ends hide a turn between them.
    for turn, word, verb in (
        (int(course.expected.argmax()), "highest", verbs[0]),
        (int(course.expected.argmin()), "lowest", verbs[1]),
    ):
        chances = course.fell(turn)[[0, -1]]
        chances = chances if word == "highest" else 1 - chances
        if chances.min() >= SURE:
            text += f" It was {word} on {titles[turn]}, at {words(course.expected[turn])}, and has {verb} since."
    return text


def _abandoned(findings: MapFindings, through: TimeFindings) -> list[str]:
    """The worst wells are often the ones that are lost or given up, and the map cannot know what became of them."""
    samples, threshold = findings.model.samples, findings.overview.reaches[0].threshold
    since = min(monitored_since(cast(AxisPlaces, samples.places)), findings.drawing.slices.levels[-1])
    lost = [
        f"{each.name} ({result_text(each.samples, -1)} on {date_text(each.days[-1])})"
        for each in through.sites
        if each.days[-1] < since and each.samples.values[-1] >= threshold and each.samples.censoring[-1] != BELOW
    ]
    if not lost:
        return []
    return [
        f"Take care: at {counted(len(lost), 'site')} the last result reached the threshold, and none has been taken "
        f"lately: {listed(lost, 4)}. Any change there is inferred from other sites, and was not measured."
    ]


def _thinly_spread(findings: MapFindings, through: TimeFindings) -> list[str]:
    """Such an area also falls when a new well clears ground that was merely unknown."""
    for end in (0, -1):
        reach, day = findings.overviews[end].reaches[0], findings.drawing.slices.titles[end]
        if reach.expected > max(_THIN * reach.probable, _NEXT_TO_NOTHING):
            likely = f"only {_area(reach.probable * through.hectares)}" if reach.probable else "none"
            return [
                f"On {day}, most of the area is a small risk spread over ground that is poorly known; {likely} of it "
                "is more likely than not to reach the threshold."
            ]
    return []


def _open_edge(findings: MapFindings) -> list[str]:
    risk = np.pad(findings.overviews[-1].risks[0], 1, constant_values=np.nan)
    outside = np.isnan(risk)
    edge = outside[:-2, 1:-1] | outside[2:, 1:-1] | outside[1:-1, :-2] | outside[1:-1, 2:]
    if not (np.nan_to_num(risk[1:-1, 1:-1][edge]) >= 0.5).any():
        return []
    return [
        f"On {findings.drawing.slices.titles[-1]} the ground that is likely over the threshold reaches the edge of "
        "the map. Any spread beyond it is not counted."
    ]


def _at_sites(through: TimeFindings) -> Verdict:
    names = {
        word: [each.name for each in through.sites if each.trend.verdict() == word]
        for word in (RISING, FALLING, NO_TREND, TOO_FEW)
    }
    if len(names[TOO_FEW]) == len(through.sites):
        return Verdict("At the sites", ["No site has enough results for a trend of its own."])
    parts = [
        f"{word} at {counted(len(own), 'site')} ({listed(own, 8)})" if (own := names[word]) else f"{word} nowhere"
        for word in (RISING, FALLING)
    ]
    rest = [f"{counted(len(names[word]), 'site')} with {word}" for word in (NO_TREND, TOO_FEW) if names[word]]
    text = f"By Mann-Kendall's test, over each site's whole record, the results are {', and '.join(parts)}."
    text += f" That leaves {' and '.join(rest)}." if rest else ""
    return Verdict("At the sites", [text], "caution" if names[RISING] else "plain")


def _grade(held_out: HeldOut) -> str:
    return Trust.of(held_out, score(held_out.forecast, held_out.observed)).grade
