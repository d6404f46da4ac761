"""Which secondaries cokriging uses, and on what scale."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Optional

import numpy as np

from ...data.samples import Samples, Variable
from ...fitting.coregionalisation import correlation, values_near
from ...geometry.partition import clustered_share, thinned
from ...geometry.places import Places
from ...runtime.arrays import Array
from ...runtime.journal import counted, listed, note, warn
from ...runtime.progress import checkpoint
from ...runtime.storage import stored
from ..base import FEWEST_SAMPLES
from ..transforms import NormalScore, Power, Transform, skewness, usual_transforms
from ..trend import Trend

_SCREENED_SAMPLES = 5000
_SAMPLES_FOR_EACH = 4
_USUAL_EXTREME = 4.0


@stored("scores")
@dataclass(frozen=True, eq=False)
class ComponentScores(Variable):
    """A secondary made from others or from curves. It has a sign, so a transform that the user names passes it by."""

    @classmethod
    def of(cls, name: str, places: Places, values: Array) -> ComponentScores:
        return cls(name, places, values, np.zeros(len(places), int))


def quoted(variables: Sequence[Variable]) -> str:
    return listed(f'"{each.name}"' for each in variables)


def has_own_sites(secondaries: Sequence[Variable], target: Variable) -> bool:
    """Whether any was measured where the target was not."""
    return any(not each.places.among(target.places).all() for each in secondaries)


def usable_secondaries(samples: Samples) -> list[Variable]:
    """The secondaries that can be used, in the order given. Each one left out gets a warning with its reason."""
    kept: list[Variable] = []
    # Of two copies, the one at more sites stays.
    for each in sorted(samples.secondaries, key=len, reverse=True):
        checkpoint()
        fault = _fault(each, samples, kept)
        if fault:
            warn(f'The secondary "{each.name}" is left out: {fault}.')
        else:
            kept.append(each)
    return sorted(kept, key=samples.secondaries.index)


def _fault(secondary: Variable, target: Variable, others: Sequence[Variable]) -> Optional[str]:
    if len(secondary) < FEWEST_SAMPLES:
        return f"it has values at {counted(len(secondary), 'site')}, and needs {FEWEST_SAMPLES}"
    if np.ptp(secondary.values) <= 1e-12 * np.abs(secondary.values).max():
        return f"it is constant, at {secondary.values[0]:g}"
    if secondary.detected.sum() < 2:
        return "it has fewer than 2 detected values"
    if secondary.places.far_from(target.places):
        return f'its sites lie far from those of "{target.name}". Check the CRS of its layer'
    for other in (target, *others):
        here, there = secondary.places.shared_with(other.places)
        if len(here) == len(secondary) and abs(correlation(secondary.values[here], other.values[there])) > 1 - 1e-7:
            return f'it repeats "{other.name}"'
    return None


def supported_count(samples: Samples) -> int:
    """How many secondaries the samples can relate to the target."""
    return max(1, len(samples) // _SAMPLES_FOR_EACH)


def related_secondaries(samples: Samples, secondaries: Sequence[Variable], trend: Trend, most: int) -> list[Variable]:
    """At least one and at most `most`, the most promising first.

    One is kept if its normal scores go with the target's beyond chance, alone or beside those kept before.
    It is the more promising the closer that relation and the more sites it has.
    """
    target = samples.take(thinned(samples.places, _SCREENED_SAMPLES))
    scores = [values_near(each.places, _scores(each), target.places) for each in (target, *secondaries)]
    alone = beside = _less(np.column_stack(scores), trend.matrix(target.sites))
    most = min(most, supported_count(samples))
    # With more candidates, the best of those that are mere noise looks better.
    chance = 2 + math.log(len(secondaries))
    left, surplus = dict(enumerate(secondaries, 1)), []
    kept: list[Variable] = []
    while left:
        checkpoint()
        shares = {i: [correlation(each[:, 0], each[:, i]) ** 2 for each in (alone, beside)] for i in left}
        related = [i for i in left if max(shares[i]) > chance / (chance + len(target) - 2 - len(kept))]
        if len(kept) == most or (kept and not related):
            surplus = [left.pop(i) for i in related]
            break
        best = max(related or left, key=lambda i: sum(shares[i]) * math.sqrt(len(left[i])))
        kept.append(left.pop(best))
        beside = _less(beside, beside[:, [best]])
    if left:
        note(f'Left out, because no relation to "{samples.name}" shows: {quoted(list(left.values()))}.')
    if surplus:
        note(
            f"The model takes {most} of the secondaries for {counted(len(samples), 'sample')}, the most closely "
            f"related: {quoted(kept)}. Left out: {quoted(surplus)}."
        )
    return kept


def _scores(variable: Variable) -> Array:
    return NormalScore.of(variable).forward(variable.values)


def _less(columns: Array, explaining: Array) -> Array:
    return np.asarray(columns - explaining @ np.linalg.lstsq(explaining, columns, rcond=None)[0])


def _extreme(values: Array) -> float:
    return float(np.abs(values - values.mean()).max() / values.std())


def matching_transform(secondary: Variable, target: Variable, scale: Transform) -> Transform:
    """Of none, sqrt and log, the one under which the secondary is most nearly linear in the target on its `scale`.

    Near ties go to the target's own power, or to none for a secondary with a sign. One that leaves far wilder
    values than the target's would put spikes in the map, and is passed over; normal scores serve if all three do.
    """
    latent, rows = scale.forward(target.values), thinned(target.places, _SCREENED_SAMPLES)
    limit = max(_USUAL_EXTREME, math.sqrt(2 * math.log(len(secondary))) + 1, 1.5 * _extreme(latent))
    closeness = {}
    for transform in usual_transforms(secondary):
        values = transform.forward(secondary.values)
        if _extreme(values) <= limit:
            closeness[transform] = abs(
                correlation(latent[rows], values_near(secondary.places, values, target.places.take(rows)))
            )
    if not closeness:
        return NormalScore.of(secondary)
    best = max(closeness.values())
    tied = [each for each, value in closeness.items() if value >= best - (1 - best**2) / math.sqrt(len(rows)) / 2]
    usual = 1.0 if secondary.values.min() < 0 else scale.exponent if isinstance(scale, Power) else 0.0
    return min(tied, key=lambda each: abs(each.exponent - usual))


def normalising_transform(variable: Variable) -> Transform:
    """Of none, sqrt and log, the one that leaves the variable's own values least skewed; else normal scores."""

    def skew(transform: Transform) -> float:
        return abs(skewness(transform.forward(variable.values)))

    best = min(usual_transforms(variable), key=skew)
    return best if skew(best) < 2 else NormalScore.of(variable)


def pilot_of(samples: Samples, count: int) -> Samples:
    """About `count` of the samples, with the secondaries' sites nearest to them and a few from everywhere.

    Models are fitted and compared on this, which bounds their cost, and keeps a dense secondary from
    drowning a sparse target.
    """
    pilot = samples.take(_varying(samples, clustered_share(samples.places, count)))
    secondaries = []
    for each in samples.secondaries:
        if len(each) > max(1.5 * len(pilot), 300):
            nearest = each.places.nearest(pilot.places, max(2, min(12, 300 // len(pilot))))[1]
            each = each.take(_varying(each, np.union1d(nearest, thinned(each.places, 60))))
        secondaries.append(each)
    return replace(pilot, secondaries=tuple(secondaries))


def _varying(variable: Variable, rows: Array) -> Array:
    """These rows; with some others, if they hold one value only, as in a survey that is nearly all clean."""
    if np.ptp(variable.values[rows]):
        return rows
    others = np.flatnonzero(variable.values != variable.values[rows[0]])
    return np.union1d(rows, others[thinned(variable.places.take(others), FEWEST_SAMPLES)])
