"""The rounds of a monitoring programme, found from the dates of its samples, in days since 1970."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..geometry.axis import AxisPlaces
from ..runtime.arrays import Floats, Indices

_MISSED_VISITS = 4
_SPARSE = 0.25
"""A round with less than this share of the usual number of sites is a re-sampling, and is not worth a map."""


class Rounds(NamedTuple):
    dates: Floats
    """The middle sample's date in each round, in rising order."""
    sites: Indices
    """How many sites each round visited."""


def revisit_interval(places: AxisPlaces) -> float:
    """Return the median time between two visits to a site; or between two dates, if no site was visited twice."""
    order = np.lexsort((places.level, places.site_index))
    gaps = np.diff(places.level[order])[np.diff(places.site_index[order]) == 0]
    gaps = gaps if gaps.any() else np.diff(np.unique(places.level))
    return float(np.median(gaps[gaps > 0])) if gaps.any() else 1.0


def monitored_since(places: AxisPlaces) -> float:
    """Return the date since which a site must have been sampled to count as still monitored."""
    return float(places.level.max()) - _MISSED_VISITS * revisit_interval(places)


def sampling_rounds(places: AxisPlaces) -> Rounds:
    """A round ends at a pause of a quarter of the revisit interval, or once it has lasted nearly that interval."""
    interval, order = revisit_interval(places), np.argsort(places.level, kind="stable")
    days = places.level[order]
    distinct, starts = np.unique(days), [days[0]]
    for before, day in zip(distinct.tolist(), distinct[1:].tolist()):
        if day - before > interval / 4 or day - starts[-1] > 0.8 * interval:
            starts.append(day)
    members = np.split(order, np.searchsorted(days, starts[1:]))
    dates = np.array([places.level[rows[len(rows) // 2]] for rows in members])
    return Rounds(dates, np.array([len(np.unique(places.site_index[rows])) for rows in members]))


def dates_to_map(places: AxisPlaces, most: int) -> Floats:
    """Return the dates of at most so many rounds: the first, the last, and well attended ones evenly between."""
    dates, sites = sampling_rounds(places)
    attended = sites >= _SPARSE * np.median(sites[sites >= np.median(sites)])
    if attended.sum() > 1:
        dates, sites = dates[attended], sites[attended]
    if len(dates) > most:
        position = (dates - dates[0]) / (dates[-1] - dates[0]) * (most - 1)
        slot = np.round(position)
        merit = sites * (1 - np.abs(position - slot))
        best = [int(np.argmax(np.where(slot == each, merit, -1))) for each in np.unique(slot[slot % (most - 1) > 0])]
        dates = dates[[0, *best, -1]]
    dates = dates if len(dates) > 1 else np.array([places.level.min(), places.level.max()])
    # The hour of the day matters only where sites are read more than once a day.
    whole = np.unique(np.floor(dates))
    return whole if revisit_interval(places) >= 0.9 and len(whole) > 1 else np.unique(dates)
