"""Samples worth a second look: hot spots, and those that their neighbours do not explain."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Optional

import numpy as np
from scipy import special

from ..data.samples import ABOVE, BELOW, Samples
from ..predictors.kriging.outliers import hot_spots
from ..runtime.arrays import Array
from ..validation.holdout import HeldOut

_FALSE_ALARMS = 0.1
"""How many samples of a whole survey a true model would call surprising."""


@dataclass(frozen=True, eq=False)
class Suspect:
    row: int
    xy: Array
    """The sample's position in the model's plane."""
    value: float
    censoring: int
    hot_spot: bool = False
    expected: Optional[tuple[float, float]] = None
    """The 90% interval from the other samples, where it was held out."""

    @classmethod
    def at(cls, samples: Samples, index: int) -> Suspect:
        value, censoring = float(samples.values[index]), int(samples.censoring[index])
        return cls(int(samples.rows[index]), samples.places.xy[index], value, censoring)


def suspects(samples: Samples, held_out: HeldOut) -> list[Suspect]:
    """Hot spots among all samples, highest first; then the other surprises of the validation, greatest first."""
    observed, forecast = held_out.observed, held_out.forecast
    low, high = forecast.quantile(0.05), forecast.quantile(0.95)

    def tested(index: int) -> Suspect:
        return replace(Suspect.at(observed, index), expected=(float(low[index]), float(high[index])))

    hot = hot_spots(samples)
    rows = observed.places.rows_of(samples.places.take(hot)).tolist()
    found = [Suspect.at(samples, index) if row < 0 else tested(row) for index, row in zip(hot, rows)]
    others = [tested(index) for index in surprises(held_out) if index not in rows]
    return [*(replace(each, hot_spot=True) for each in found), *others]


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
