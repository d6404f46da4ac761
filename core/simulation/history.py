"""Totals through time. One realisation runs through all dates, so the change between two dates has an interval too."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from ..runtime.arrays import Floats, Values

SURE = 0.95
"""A total is said to have fallen, or risen, where the probability of that is at least this."""
ROUND_BIAS = 0.1
"""The relative standard deviation of an error that all results of one round share, such as the laboratory's.

No model can tell it from a real change, so every comparison of two dates allows for it.
"""
_NO_SHARE = 1e-6
"""A smaller difference between two shares of a zone is none."""
_NORMAL = special.ndtri((np.arange(50) + 0.5) / 50)


@dataclass(frozen=True, eq=False)
class Course:
    """One quantity at k dates, for one zone or, along leading axes, for several."""

    expected: Floats
    """(…, k)"""
    realised: Floats
    """(…, k, realisations)"""
    bias: Values = 0.0
    """The standard deviation that a round's bias adds to each of `realised`."""

    def scaled(self, factor: Values) -> Course:
        """Multiply by a positive number, or by one for each zone."""
        each = np.asarray(factor)[..., None, None]
        return Course(self.expected * each[..., 0], self.realised * each, self.bias * each)

    def of_zone(self, row: int) -> Course:
        return Course(self.expected[row], self.realised[row], np.broadcast_to(self.bias, self.realised.shape)[row])

    @property
    def bounds(self) -> Floats:
        """(2, …, k): the 90% interval at each date."""
        return np.asarray(np.quantile(self.realised, [0.05, 0.95], axis=-1))

    def _changes(self, since: int) -> tuple[Floats, Floats]:
        """(…, k, realisations): each date less the date `since`, and the deviation from the two rounds' biases."""
        bias = np.broadcast_to(self.bias, self.realised.shape)
        return self.realised - self.realised[..., [since], :], np.hypot(bias, bias[..., [since], :])

    def fell(self, since: int = 0) -> Floats:
        """(…, k): the probability that each date is lower than the date `since`. No change counts as half."""
        change, deviation = self._changes(since)
        return np.asarray(special.ndtr(-change / np.maximum(deviation, 1e-100)).mean(axis=-1))

    @property
    def change_bounds(self) -> Floats:
        """(2, …): the 90% interval of the last date less the first."""
        change, deviation = (each[..., -1, :, None] for each in self._changes(0))
        return np.asarray(np.quantile(change + deviation * _NORMAL, [0.05, 0.95], axis=(-2, -1)))


@dataclass(frozen=True, eq=False)
class History:
    mean: Course
    shares: tuple[Course, ...]
    """The share of the zone at or over each threshold."""
    centre: tuple[Course, ...]
    """The x and the y of the centre of mass, Σ c·x / Σ c, in the model's plane. NaN where there is no mass."""

    def of_zone(self, row: int) -> History:
        shares, centre = (tuple(each.of_zone(row) for each in own) for own in (self.shares, self.centre))
        return History(self.mean.of_zone(row), shares, centre)

    @classmethod
    def of(cls, expected: Floats, realised: Floats, swings: Floats) -> History:
        """Take the sums of a `ZoneSimulator` with its moments, whose first axis holds the quantities.

        `swings` are (thresholds, …, k): how much each share grows where all values rise by the `ROUND_BIAS`.
        """
        mean, *shares, mass, x, y = zip(expected, realised)
        with np.errstate(invalid="ignore", divide="ignore"):
            centre = tuple(Course(each[0] / mass[0], each[1] / mass[1]) for each in (x, y))
        courses = tuple(
            Course(_rounded(share), _rounded(drawn), np.maximum(swing[..., None], _NO_SHARE))
            for (share, drawn), swing in zip(shares, swings)
        )
        return cls(Course(*mean, ROUND_BIAS * np.abs(mean[1])), courses, centre)


def _rounded(shares: Floats) -> Floats:
    return np.where(shares < _NO_SHARE, 0, np.minimum(shares, 1))
