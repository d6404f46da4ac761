"""Samples worth a second look: hot spots, and those that their neighbours do not explain."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Optional

import numpy as np
from scipy import special

from ..data.samples import ABOVE, BELOW, Samples, site_keys
from ..runtime.arrays import Array
from ..validation.holdout import HeldOut

_MOST_IN_A_GAP = 5
_FALSE_ALARMS = 0.1
"""How many samples of a whole survey a true model would call surprising."""


@dataclass(frozen=True, eq=False)
class Suspect:
    row: int
    xy: Array
    """In the model's plane."""
    value: float
    censoring: int
    hot_spot: bool = False
    expected: Optional[tuple[float, float]] = None
    """The 90% interval from the other samples, where it was held out."""

    @classmethod
    def at(cls, samples: Samples, index: int) -> Suspect:
        value, censoring = float(samples.values[index]), int(samples.censoring[index])
        return cls(int(samples.rows[index]), samples.xy[index], value, censoring)


def suspects(samples: Samples, held_out: HeldOut) -> list[Suspect]:
    """Hot spots among all samples, highest first; then the other surprises of the validation, greatest first."""
    observed, forecast = held_out.observed, held_out.forecast
    low, high = forecast.quantile(0.05), forecast.quantile(0.95)
    position = {key: index for index, key in enumerate(site_keys(observed.xy))}

    def tested(index: int) -> Suspect:
        return replace(Suspect.at(observed, index), expected=(float(low[index]), float(high[index])))

    hot = hot_spots(samples)
    places = [position.get(key) for key in site_keys(samples.xy[hot])]
    found = [Suspect.at(samples, index) if place is None else tested(place) for index, place in zip(hot, places)]
    others = [tested(index) for index in surprises(held_out) if index not in places]
    return [*(replace(each, hot_spot=True) for each in found), *others]


def hot_spots(samples: Samples) -> Array:
    """The positions of values far above all the rest, highest first. Mere skew does not make one.

    Either a few stand beyond a gap, three times as far from the median as the next; or a value lies further
    out than a lognormal through the median and the 90% quantile would reach in a survey of this size.
    """
    values = samples.values
    measured = samples.censoring != BELOW
    low, median, high = np.quantile(values, [0.25, 0.5, 0.75])
    top = np.sort(values)[::-1][: min(_MOST_IN_A_GAP, max(1, len(values) // 20)) + 1] - median
    gaps = np.flatnonzero((top[:-1] > 3 * top[1:]) & (top[:-1] > 6 * (high - low or abs(median))))
    hot = values - median >= top[gaps[-1]] if len(gaps) else np.zeros(len(values), bool)
    shifted = values - min(values.min(), 0)
    positive = shifted[measured & (shifted > 0)]
    if len(positive) >= 20:
        middle, upper = np.log(np.quantile(positive, [0.5, 0.9]))
        reach = (2.5 - special.ndtri(1 / len(positive))) / special.ndtri(0.9)
        if upper > middle:
            hot |= np.log(np.maximum(shifted, positive.min())) > middle + reach * (upper - middle)
    rows = np.flatnonzero(hot & measured)
    return np.asarray(rows[np.argsort(-values[rows], kind="stable")])


def surprises(held_out: HeldOut) -> Array:
    """The positions of held-out values beyond what their forecasts allow, the furthest first."""
    observed, forecast = held_out.observed, held_out.forecast
    limit = max(3.0, -float(special.ndtri(_FALSE_ALARMS / 2 / len(observed))))
    values, slack = observed.values, 1e-9 * np.abs(observed.values)
    high = (values > forecast.at_score(limit) + slack) & (observed.censoring != BELOW)
    low = (values < forecast.at_score(-limit) - slack) & (observed.censoring != ABOVE)
    rows = np.flatnonzero(high | low)
    miss = np.abs(values - forecast.at_score(0.0))[rows]
    return np.asarray(rows[np.lexsort((-miss, -np.abs(forecast.score_of(values)[rows])))])
