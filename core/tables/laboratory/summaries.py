"""One result for each site from several, some of which may be censored."""

from __future__ import annotations

import numpy as np

from ...data.samples import ABOVE, BELOW, DETECTED
from ...runtime.arrays import Array
from ...runtime.progress import checkpoint
from ..values import Measurements


def summarise(results: Measurements, site: Array, days: Array, sites: int, summary: str) -> Measurements:
    """`site` and `days` are those of each result. An undated result is older than any other."""
    values, censoring = results.values, results.censoring
    if summary == "latest":
        days = np.nan_to_num(days, nan=-np.inf, neginf=-np.inf)
        last = np.full(sites, -np.inf)
        np.maximum.at(last, site, days)
        latest = days == last[site]
        values, censoring, site = values[latest], censoring[latest], site[latest]
    summarised = Measurements(np.full(sites, np.nan), np.zeros(sites, int))
    summarised.values[site], summarised.censoring[site] = values, censoring
    order, counts = np.argsort(site, kind="stable"), np.bincount(site, minlength=sites)
    ends = np.cumsum(counts)
    combine = _maximum if summary == "maximum" else _mean
    for index in np.flatnonzero(counts > 1):
        checkpoint()
        rows = order[ends[index] - counts[index] : ends[index]]
        summarised.values[index], summarised.censoring[index] = combine(values[rows], censoring[rows])
    return summarised


def _maximum(values: Array, censoring: Array) -> tuple[float, int]:
    """The largest that was found. A limit is not a finding, so it counts only where nothing was found."""
    found = censoring != BELOW
    if not found.any():
        return values.max(), BELOW
    return values[found].max(), ABOVE if (censoring == ABOVE).any() else DETECTED


def _mean(values: Array, censoring: Array) -> tuple[float, int]:
    """A bound where the results give only that; else an estimate.

    Beside detected values, a non-detect counts as the mean of those below its limit, which is all that the
    site shows of that range; with none below it, as half the limit.
    """
    below, shares = censoring == BELOW, values / len(values)
    if below.all():
        # A limit of 0 is one that is not known, and then neither is the bound.
        return _rounded(shares.sum()) if values.all() else 0.0, BELOW
    if (censoring == ABOVE).any():
        return _rounded(shares[~below].sum()), ABOVE
    detected = np.sort(shares[~below])
    lower = np.searchsorted(detected, shares[below])
    sums = np.concatenate([[0.0], np.cumsum(detected)])
    estimates = np.where(lower > 0, sums[lower] / np.maximum(lower, 1), shares[below] / 2)
    return _rounded(sums[-1] + estimates.sum()), DETECTED


def _rounded(mean: float) -> float:
    """Without the last digits, which are those of the arithmetic."""
    return float(f"{mean:.14g}")
