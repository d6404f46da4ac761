"""What the report of a map through time is made from, beside the findings of any map."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Optional

import numpy as np

from ...data.samples import Samples
from ...fitting.mann_kendall import SeriesTrend
from ...runtime.arrays import Array, Floats
from ...simulation.history import Course, History
from ...validation.holdout import HeldOut
from ..inventory import SIGNS

_MULTIPLES = {
    "kg": {1e-3: "g", 1.0: "kg"},
    "Bq": {1.0: "Bq", 1e6: "MBq", 1e9: "GBq", 1e12: "TBq"},
    "mol": {1.0: "mol"},
}


class Total(NamedTuple):
    name: str
    unit: str
    course: Course


def result_text(samples: Samples, row: int) -> str:
    """Write one result as a laboratory does: `12.5`, or `<0.001`."""
    return f"{SIGNS.get(samples.censoring[row], '').strip()}{samples.values[row]:.6g}"


@dataclass(frozen=True)
class Dissolved:
    """The total that an aquifer holds: a `mass` in `kg`, an `activity` in `Bq` or an `amount` in `mol`."""

    quantity: str
    unit: str
    per_hectare: float
    """The total under one hectare whose mean concentration is 1."""

    @property
    def column(self) -> str:
        return f"{self.quantity}_{self.unit.lower()}"


@dataclass(frozen=True, eq=False)
class SiteSeries:
    name: str
    samples: Samples
    days: Floats
    """The date of each sample."""
    trend: SeriesTrend
    band: Floats
    """(3, m): the model's 5%, 50% and 95% quantiles at the findings' `band_days`."""


@dataclass(frozen=True, eq=False)
class TimeFindings:
    history: History
    """The totals of the whole mapped area."""
    hectares: float
    dissolved: Optional[Dissolved]
    sites: Sequence[SiteSeries]
    """The site with the highest detected result comes first."""
    band_days: Floats
    spare: Mapping[str, Array]
    """The columns of the sites whose loss would change the map least."""
    hidden_results: HeldOut
    hidden_sites: HeldOut

    @property
    def areas(self) -> list[Course]:
        """The hectares at or over each threshold."""
        return [each.scaled(self.hectares) for each in self.history.shares]

    @property
    def total(self) -> Total:
        """The dissolved total, in a unit that suits it; or without an aquifer the mean, which is proportional."""
        mean, own = self.history.mean, self.dissolved
        if own is None:
            return Total("mean concentration", self.sites[0].samples.unit, mean)
        course, units = mean.scaled(self.hectares * own.per_hectare), _MULTIPLES[own.unit]
        highest = np.abs(course.expected).max()
        size = max((each for each in units if each <= highest), default=min(units))
        return Total(f"dissolved {own.quantity}", units[size], course.scaled(1 / size))
