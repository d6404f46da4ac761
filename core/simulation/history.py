"""Totals through time. One realisation runs through all dates, so the change between two dates has an interval too."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..runtime.arrays import Floats, Values

SURE = 0.95
"""A total is said to have fallen, or risen, where the probability of that is at least this."""
NO_SHARE = 1e-6
"""A smaller difference between two shares of a zone is none."""


@dataclass(frozen=True, eq=False)
class Course:
    """One quantity at k dates, for one zone or, along leading axes, for several."""

    expected: Floats
    """(…, k)"""
    realised: Floats
    """(…, k, realisations)"""
    negligible: Values = 0.0
    """The largest change that counts as none."""

    def scaled(self, factor: Values) -> Course:
        """Multiply by a positive number, or by one for each zone."""
        each = np.asarray(factor)[..., None, None]
        return Course(self.expected * each[..., 0], self.realised * each, self.negligible * each)

    @property
    def bounds(self) -> Floats:
        """(2, …, k): the 90% interval at each date."""
        return np.asarray(np.quantile(self.realised, [0.05, 0.95], axis=-1))

    def changes(self, since: int = 0) -> Floats:
        """(…, k, realisations): each date less the date `since`."""
        return np.asarray(self.realised - self.realised[..., [since], :])

    def fell(self, since: int = 0) -> Floats:
        """(…, k): the probability that each date is lower than the date `since`. No change counts as half."""
        changes = self.changes(since)
        return np.asarray(np.where(np.abs(changes) <= self.negligible, 0.5, changes < 0).mean(axis=-1))


@dataclass(frozen=True, eq=False)
class History:
    mean: Course
    shares: tuple[Course, ...]
    """The share of the zone at or over each threshold."""
    centre: tuple[Course, ...]
    """The x and the y of the centre of mass, Σ c·x / Σ c, in the model's plane. NaN where there is no mass."""

    @classmethod
    def of(cls, expected: Floats, realised: Floats) -> History:
        """Take the sums of a `ZoneSimulator` with its moments, whose first axis holds the quantities."""
        mean, *shares, mass, x, y = zip(expected, realised)
        with np.errstate(invalid="ignore", divide="ignore"):
            centre = tuple(Course(each[0] / mass[0], each[1] / mass[1]) for each in (x, y))
        return cls(
            Course(*mean), tuple(Course(np.clip(a, 0, 1), np.clip(b, 0, 1), NO_SHARE) for a, b in shares), centre
        )
