"""Mann-Kendall's test and the Theil-Sen slope of one series, whose results may be tied or censored.

Each result is an interval: a point if it was detected, from 0 to the limit for a non-detect, and from the limit up
for one over range. Two results are ordered only where their intervals do not overlap, so a detection limit that falls
over the years is no trend (Brown, Hollander and Korwar, 1974; Helsel, 2012, chapter 12).
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..data.samples import ABOVE, BELOW
from ..runtime.arrays import Array, Floats

RISING, FALLING, NO_TREND, TOO_FEW = "rising", "falling", "no trend", "too few results"
SIGNIFICANCE = 0.05
DAYS_IN_A_YEAR = 365.25
MOST_RESULTS = 4000
"""A longer series is thinned, because every pair of results is held in memory."""
_FEWEST_FOR_STATISTICS, _FEWEST_FOR_A_VERDICT = 3, 4
_EXACT_UP_TO = 33


@dataclass(frozen=True)
class SeriesTrend:
    """NaN stands for what the results cannot tell. Slopes are in the values' unit for each unit of time."""

    n: int
    s: int
    p_value: float = math.nan
    """Two-sided."""
    slope: float = math.nan
    slope_q05: float = math.nan
    slope_q95: float = math.nan

    def verdict(self, significance: float = SIGNIFICANCE) -> str:
        """Results are too few where not even a steady rise would be significant."""
        if self.n < _FEWEST_FOR_A_VERDICT or 2 / math.factorial(min(self.n, 20)) > significance:
            return TOO_FEW
        return NO_TREND if self.p_value > significance else RISING if self.s > 0 else FALLING


def series_trend(times: Floats, values: Floats, censoring: Array) -> SeriesTrend:
    """Test n results in any order. S = Σ sign(tⱼ − tᵢ)·sign(yⱼ − yᵢ) over the pairs i < j."""
    if len(values) > MOST_RESULTS:
        kept = np.argsort(times, kind="stable")[np.linspace(0, len(values) - 1, MOST_RESULTS).round().astype(int)]
        times, values, censoring = times[kept], values[kept], censoring[kept]
    count = len(values)
    least = 0.0 if (values[censoring == BELOW] > 0).all() and (values >= 0).all() else -np.inf
    low, high = np.where(censoring == BELOW, least, values), np.where(censoring == ABOVE, np.inf, values)
    censored = censoring != 0
    later, higher = _order(times, times, np.zeros(count, bool)), _order(low, high, censored)
    s = int((later * higher).sum(dtype=np.int64)) // 2
    if count < _FEWEST_FOR_STATISTICS or not later.any():
        return SeriesTrend(count, s)
    variance = _variance(later, higher)
    untied = np.count_nonzero(later * higher) == count * (count - 1)
    p_value = _p_value(s, count, variance, untied=untied)
    if (censoring == BELOW).all() or (censoring == ABOVE).all():
        return SeriesTrend(count, s, p_value)
    ends = _slope_ends(times, low, high, later > 0)
    with np.errstate(invalid="ignore"):
        slope = float(ends[len(ends) // 2 - 1] + ends[len(ends) // 2]) / 2
    if censored.any() and math.isfinite(slope):
        # About a slope, non-detects that were tied come apart, and S scatters more.
        variance = max(variance, _variance(later, _order(low - slope * times, high - slope * times, censored)))
    pairs, reach = len(ends) // 2, special.ndtri(0.95) * math.sqrt(variance)
    lower, upper = max(round((pairs - reach) / 2) - 1, 0), min(round((pairs + reach) / 2), pairs - 1)
    slopes = (slope, float(ends[2 * lower]), float(ends[2 * upper + 1]))
    return SeriesTrend(count, s, p_value, *(each if math.isfinite(each) else math.nan for each in slopes))


def _order(low: Floats, high: Floats, censored: Array) -> Array:
    """(n, n): 1 where interval i lies above interval j, −1 where below, and else 0. A limit itself is not reached."""
    above = (low[:, None] > high) | ((low[:, None] == high) & (censored[:, None] | censored))
    return np.asarray(above.astype(np.int8) - above.T)


def _variance(first: Array, second: Array) -> float:
    """Return the variance of S over all orders of the results, for any ties (Daniels, 1944).

    With A₂ = Σ aᵢⱼ², A₁ = Σᵢ(Σⱼ aᵢⱼ)², and B likewise, it is (A₁ − A₂)(B₁ − B₂) / n(n−1)(n−2) + A₂B₂ / 2n(n−1).
    """
    n = len(first)
    a2, b2 = (float(np.count_nonzero(each)) for each in (first, second))
    a1, b1 = (float((each.sum(axis=1, dtype=np.int64) ** 2).sum()) for each in (first, second))
    return (a1 - a2) * (b1 - b2) / (n * (n - 1) * (n - 2)) + a2 * b2 / (2 * n * (n - 1))


def _p_value(s: int, count: int, variance: float, *, untied: bool) -> float:
    """Exact for a short series without ties, by counting the orders with so few inversions; else normal."""
    inversions = (count * (count - 1) // 2 - abs(s)) // 2
    if not (untied and (count <= _EXACT_UP_TO or inversions <= 1)):
        return float(2 * special.ndtr(-abs(s) / math.sqrt(variance))) if s else 1.0
    chances = np.ones(1)
    for size in range(2, count + 1):
        chances = np.convolve(chances, np.full(min(size, inversions + 1), 1 / size))[: inversions + 1]
    return min(1.0, 2 * float(chances.sum()))


def _slope_ends(times: Floats, low: Floats, high: Floats, pairs: Array) -> Floats:
    """Return the least and the greatest slope that each of N pairs allows, as 2N sorted numbers.

    The S of the residuals from a slope b is the count of these above b, less N. So their median is the slope that
    leaves no trend (Akritas, Murphy and LaValley, 1995), and without censoring it is Theil and Sen's.
    """
    late, early = np.nonzero(pairs)
    spans = times[late] - times[early]
    ends = np.concatenate([(low[late] - high[early]) / spans, (high[late] - low[early]) / spans])
    ends.sort()
    return np.asarray(ends)
