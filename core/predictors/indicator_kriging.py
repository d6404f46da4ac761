"""Indicator kriging (Journel, 1983): who reaches each cut-off is kriged, and the results joined into a distribution."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar, Optional

import numpy as np
from scipy import special

from ..covariance.model import SAME_SITE, Covariance
from ..data.exhibits import Exhibit, Listing
from ..data.samples import ABOVE, BELOW, Samples, Sites
from ..fitting.parameters import VariogramShape
from ..fitting.variogram import Fitter
from ..geometry.partition import clustered_share, thinned
from ..geometry.places import Places
from ..runtime.arrays import Array, Values
from ..runtime.journal import counted, listed, note, warn
from ..runtime.options import option, seed_option
from ..runtime.progress import steps
from ..runtime.storage import stored
from ..solvers.neighbourhood import solver_for, uses_all
from ..solvers.system import Observations, Solver
from .base import FittedModel, Input, Predictor
from .distribution import Distribution
from .imputation import imputed
from .kriging.variogram_exhibits import describe
from .kriging.variogram_options import neighbours_option, warn_of_no_structure


def in_order(risks: Array) -> Array:
    """(cut-offs, m) risks within [0, 1] that never rise: the mean of an upward and a downward correction."""
    risks = np.clip(risks, 0, 1)
    return np.asarray((np.minimum.accumulate(risks) + np.maximum.accumulate(risks[::-1])[::-1]) / 2)


@dataclass(frozen=True, eq=False)
class Histogram:
    """Sorted `values`, in the classes that k cut-offs make. Class j is `values[starts[j]:starts[j + 1]]`."""

    values: Array
    starts: Array

    @classmethod
    def of(cls, values: Array, cutoffs: Array) -> Histogram:
        """A class that holds no sample gets its midpoint."""
        empty = np.flatnonzero(np.diff(np.searchsorted(np.sort(values), cutoffs)) == 0)
        middles = (cutoffs[empty] + cutoffs[empty + 1]) / 2
        values = np.sort(np.append(values, np.where(middles < cutoffs[empty + 1], middles, cutoffs[empty])))
        return cls(values, np.concatenate([[0], np.searchsorted(values, cutoffs), [len(values)]]))

    @cached_property
    def moments(self) -> Array:
        """(2, k + 1): the mean and the variance of each class."""
        return np.array([(each.mean(), each.var()) for each in np.split(self.values, self.starts[1:-1])]).T


@dataclass(frozen=True, eq=False)
class Reweighted(Distribution):
    """The samples' histogram, with each class given the probability that kriging finds for it at the site.

    `below` is (k + 2, m): 0, the probability of lying below each cut-off, and 1. `known` is the value at a site
    that was sampled, and NaN elsewhere.
    """

    histogram: Histogram
    below: Array
    known: Array

    def at_score(self, score: Values) -> Array:
        starts, sites = self.histogram.starts, np.arange(len(self.known))
        level = np.minimum(special.ndtr(score), 1 - 1e-15)
        chosen = sum(level >= row for row in self.below[1:-1])
        lower, upper, size = self.below[chosen, sites], self.below[chosen + 1, sites], np.diff(starts)[chosen]
        within = np.minimum(((level - lower) / (upper - lower) * size + 1e-9).astype(int), size - 1)
        return np.where(np.isnan(self.known), self.histogram.values[starts[chosen] + within], self.known)

    def score_of(self, value: Values) -> Array:
        starts, sites = self.histogram.starts, np.arange(len(self.known))
        rank = np.searchsorted(self.histogram.values, value)
        chosen = np.searchsorted(starts[1:-1], rank, side="right")
        share = (rank - starts[chosen]) / np.diff(starts)[chosen]
        level = (1 - share) * self.below[chosen, sites] + share * self.below[chosen + 1, sites]
        return np.asarray(special.ndtri(np.where(np.isnan(self.known), np.minimum(level, 1), self.known < value)))

    @cached_property
    def _moments(self) -> tuple[Array, Array]:
        masses, (means, variances) = np.diff(self.below, axis=0), self.histogram.moments
        mean = means @ masses
        variance = variances @ masses + (masses * (means[:, None] - mean) ** 2).sum(axis=0)
        unknown = np.isnan(self.known)
        return np.where(unknown, mean, self.known), variance * unknown


@stored("indicator-kriging")
@dataclass(frozen=True, eq=False)
class IndicatorModel(FittedModel):
    """`values` are the samples' with non-detects imputed. Each of the rising `cutoffs` has its covariance."""

    samples: Samples
    values: Array
    cutoffs: Array
    covariances: tuple[Covariance, ...]
    neighbours: Optional[int] = None

    @cached_property
    def _solvers(self) -> list[Solver]:
        samples, solvers = self.samples, []
        for cutoff, covariance in zip(self.cutoffs, self.covariances):
            # Where a limit hides whether the cut-off is reached, the indicator is a guess.
            guessed = samples.censoring * (cutoff - samples.values) > 0
            indicators = Observations.of(samples.places, 1.0 * (self.values >= cutoff))
            solvers.append(
                solver_for(covariance, replace(indicators, noise=guessed * covariance.sill), self.neighbours)
            )
        return solvers

    @cached_property
    def _histogram(self) -> Histogram:
        return Histogram.of(self.values, self.cutoffs)

    def _distribution(self, risks: Array, known: Array) -> Reweighted:
        below = np.vstack([np.zeros(len(known)), 1 - in_order(risks), np.ones(len(known))])
        return Reweighted(self._histogram, below, known)

    def kriged(self, places: Places) -> Array:
        """(cut-offs, m): the indicators as kriging gives them, which may be out of order or outside [0, 1]."""
        return np.array([solver.predict(places, np.ones((len(places), 1))).mean for solver in self._solvers])

    def predict(self, sites: Sites) -> Reweighted:
        same = SAME_SITE * self.samples.places.longer_side
        rows = self.samples.places.nearest(sites.places, within=same).rows
        known = np.append(np.where(self.samples.detected, self.values, np.nan), np.nan)
        return self._distribution(self.kriged(sites.places), known[rows])

    def leave_one_out(self, rows: Array, whole_site: bool) -> Reweighted:
        risks = np.array([solver.leave_one_out(rows).mean for solver in self._solvers])
        return self._distribution(risks, np.full(len(rows), np.nan))

    def settings(self) -> dict[str, str]:
        return {"cut-offs": "; ".join(f"{each:.6g}" for each in self.cutoffs), "variogram": "exponential, one for each"}

    def exhibits(self) -> Sequence[Exhibit]:
        rows = tuple(
            (f"{cutoff:.6g}", f"{np.mean(self.values >= cutoff):.0%}", describe(covariance))
            for cutoff, covariance in zip(self.cutoffs, self.covariances)
        )
        caption = (
            "Each cut-off is mapped on its own, from whether each sample reaches it. A nugget that is large beside "
            "the partial sill means that the samples say little about where that level is reached."
        )
        return [Listing("Indicator variograms", ("Cut-off", "Samples that reach it", "Variogram"), rows, caption)]


_FEWEST_ON_A_SIDE = 5
"""With fewer samples on one side of a cut-off, its indicator cannot support a variogram."""
_STRUCTURE_EVIDENCE = 4.0
_FITTED_SAMPLES = 1500


@dataclass(frozen=True)
class IndicatorKriging(Predictor):
    method: ClassVar[str] = "indicator-kriging"
    title: ClassVar[str] = "Indicator kriging"
    uses: ClassVar[tuple[Input, ...]] = ("barriers",)
    references: ClassVar[tuple[str, ...]] = (
        "Journel, A. G. (1983). Nonparametric estimation of spatial distributions. Mathematical Geology 15, 445–468.",
        "Deutsch, C. V. and Journel, A. G. (1998). GSLIB: Geostatistical Software Library and User's Guide. Oxford.",
    )

    cutoffs: int = option(
        "integer",
        "Further cut-offs",
        "How many of the samples' quantiles to krige besides the thresholds. They shape the prediction, the variance, "
        "the quantiles, and the risk of any threshold that is asked of the saved model later.",
        9,
        least=1,
        most=30,
    )
    neighbours: Optional[int] = neighbours_option()
    seed: int = seed_option()
    aims: tuple[float, ...] = field(default=())

    def aimed_at(self, thresholds: Sequence[float]) -> IndicatorKriging:
        return replace(self, aims=tuple(thresholds))

    def check(self, samples: Samples) -> None:
        super().check(samples)
        uses_all(len(samples), self.neighbours)

    def _fit(self, samples: Samples) -> IndicatorModel:
        values = imputed(samples, self.seed).values
        # A non-detect lies strictly below its limit, and a limit is often the threshold.
        at_limit = (samples.censoring == BELOW) & (values >= samples.values) & (samples.values != 0)
        values = np.where(at_limit, samples.values - 1e-9 * np.abs(samples.values), values)
        values = np.where(samples.censoring == ABOVE, np.maximum(values, samples.values), values)
        cutoffs = self._cutoffs(values, samples.name)
        return IndicatorModel(samples, values, cutoffs, _covariances(samples, values, cutoffs), self.neighbours)

    def _cutoffs(self, values: Array, name: str) -> Array:
        """Rising, above the least value and up to the greatest, so that no indicator is the same everywhere."""
        lowest, highest, aims = values.min(), values.max(), np.array(self.aims)
        for idle, finding, risk in ((aims <= lowest, "Every", "1"), (aims > highest, "No", "0")):
            if idle.any():
                warn(
                    f'{finding} sample of "{name}" reaches {listed(f"{each:g}" for each in aims[idle])}, so indicator '
                    f"kriging gives a risk of {risk} everywhere. The method auto can judge beyond the samples' range."
                )
        levels = np.arange(1, self.cutoffs + 1) / (self.cutoffs + 1)
        ranks = np.ceil(np.asarray(levels) * (len(values) - 1)).astype(int)
        own = np.maximum(np.sort(values)[ranks], values[values > lowest].min())
        return np.unique(np.concatenate([own, aims[(aims > lowest) & (aims <= highest)]]))


def _covariances(samples: Samples, values: Array, cutoffs: Array) -> tuple[Covariance, ...]:
    """An exponential model for each indicator. A lopsided one borrows that of the nearest cut-off that is not."""
    rows = np.union1d(
        thinned(samples.places, _FITTED_SAMPLES // 2), clustered_share(samples.places, _FITTED_SAMPLES // 2)
    )
    rows = rows if len(samples) > _FITTED_SAMPLES else np.arange(len(samples))
    indicators = (values[rows] >= cutoffs[:, None]).astype(float)
    rarer = np.minimum(indicators.sum(axis=1), len(rows) - indicators.sum(axis=1))
    supported = np.flatnonzero(rarer >= min(_FEWEST_ON_A_SIDE, rarer.max()))
    fitted: dict[int, Covariance] = {}
    evidence, start = 0.0, None
    for index in steps(supported.tolist()):
        fitter = Fitter(Observations.of(samples.places.take(rows), indicators[index]), restrained=True)
        fit = fitter.fit(VariogramShape(), start)
        fitted[index] = start = fit.covariance
        if evidence < _STRUCTURE_EVIDENCE:
            evidence = fitter.pure_nugget().deviance - fit.deviance
    if evidence < _STRUCTURE_EVIDENCE:
        warn_of_no_structure(samples.name, flat=False)
    if len(supported) < len(cutoffs):
        note(
            f"At {counted(len(cutoffs) - len(supported), 'cut-off')}, fewer than {_FEWEST_ON_A_SIDE} samples lie on "
            "one side, so the variogram of the nearest other cut-off is used."
        )
    return tuple(fitted[int(supported[np.argmin(np.abs(supported - index))])] for index in range(len(cutoffs)))
