"""How good held-out forecasts were. A censored value counts for what is known of it, and no more."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..data.samples import ABOVE, BELOW, Variable
from ..predictors.distribution import Distribution, crps
from ..runtime.arrays import Array


@dataclass(frozen=True)
class Scores:
    n: int
    rmse: float
    mae: float
    bias: float
    """The mean of predicted less observed."""
    r2: float
    press: float
    crps: float
    coverage90: float
    brier: tuple[float, ...]
    """The Brier score of each threshold."""


def score(forecast: Distribution, observed: Variable, thresholds: Sequence[float] = ()) -> Scores:
    misses = errors(forecast, observed)
    press, spread = float(misses @ misses), float(np.var(observed.values)) * len(observed)
    squares = [(forecast.exceedance(each) - outcomes(observed, each)) ** 2 for each in thresholds]
    return Scores(
        n=len(observed),
        rmse=float(np.sqrt(press / len(observed))),
        mae=float(np.abs(misses).mean()),
        bias=float(misses.mean()),
        r2=1 - press / spread if spread else np.nan,
        press=press,
        crps=float(crps(forecast, observed).mean()),
        coverage90=coverage(forecast, observed, 0.9),
        brier=tuple(float(np.nanmean(each)) if np.isfinite(each).any() else np.nan for each in squares),
    )


def errors(forecast: Distribution, observed: Variable) -> Array:
    """Predicted less observed; 0 where the prediction lies beyond a limit, as the value does."""
    misses = forecast.mean - observed.values
    return np.where(observed.censoring * misses > 0, 0.0, misses)


def outcomes(observed: Variable, threshold: float) -> Array:
    """1 where the value reaches the threshold, 0 where not, and NaN where its limit hides which."""
    values, censoring = observed.values, observed.censoring
    hidden = ((censoring == BELOW) & (values > threshold)) | ((censoring == ABOVE) & (values < threshold))
    return np.where(hidden, np.nan, (values >= threshold) & (censoring != BELOW))


def coverage(forecast: Distribution, observed: Variable, width: float) -> float:
    """The share inside the central interval. A censored value counts by its forecast chance of being inside."""
    low, high = (1 - width) / 2, (1 + width) / 2
    inside = ((forecast.quantile(low) <= observed.values) & (observed.values <= forecast.quantile(high))) * 1.0
    if not observed.detected.all():
        scores = forecast.score_of(observed.values)
        beyond = np.maximum(special.ndtr(np.where(observed.censoring == BELOW, scores, -scores)), 1e-12)
        inside = np.where(observed.detected, inside, (np.clip(beyond, low, high) - low) / beyond)
    return float(inside.mean())


@dataclass(frozen=True)
class Difference:
    """Of mean CRPS between two forecasts of the same samples; negative where the first is better."""

    mean: float
    standard_error: float

    @classmethod
    def between(cls, first: Distribution, second: Distribution, observed: Variable) -> Difference:
        gaps = crps(first, observed) - crps(second, observed)
        return cls(float(gaps.mean()), float(gaps.std(ddof=1) / np.sqrt(len(gaps))) if len(gaps) > 1 else np.inf)

    @property
    def within_noise(self) -> bool:
        return abs(self.mean) <= 2 * self.standard_error
