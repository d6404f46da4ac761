"""The bandwidth h and each secondary's cut-off a of (9), chosen together by the error at hidden samples.

With Epanechnikov's kernel for L, (9) turns a secondary's weight in (6) into a function of its correlation ρ:

    Lᵢ/L(0) = 1 − ((1 − ρ²)/(1 − a))² where ρ² > a, and 0 elsewhere.

Its sites are hidden with the target's, because a cell of the map has no secondary of its own either.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Optional

import numpy as np

from ...runtime.arrays import Array
from ...runtime.progress import checkpoint
from .pool import KernelWindow, SiteLayout, Source

_SHARES = np.array([1.0, 0.6, 0.3, 0.1, 0.03])
"""The weights that are tried, as shares of that at a = 0."""
_STRONGEST = 0.999
_TIE = 1 + 1e-9
_WORTHWHILE = 1.005
"""A secondary stays if the squared error without it is more than this many times that with it."""


def weight_at(correlation: float, cutoff: float) -> float:
    return max(1 - ((1 - min(correlation, _STRONGEST) ** 2) / (1 - cutoff)) ** 2, 0.0)


def cutoff_for(correlation: float, weight: float) -> float:
    return max(1 - (1 - min(correlation, _STRONGEST) ** 2) / math.sqrt(1 - weight), 0.0)


class Tuned(NamedTuple):
    sources: tuple[Source, ...]
    weights: Array
    choice: int
    errors: Array
    """The mean squared error with each window, at its best weights."""


@dataclass(frozen=True, eq=False)
class Tuner:
    """Scores the target's samples `rows`, hidden `together` as in (10) or else one at a time. Windows grow."""

    windows: Sequence[KernelWindow]
    rows: Array
    together: bool
    cutoff: Optional[float]

    def tune(self, target: Source, secondaries: Sequence[Source]) -> Tuned:
        """Unless the cut-off is given, secondaries are dropped, the weakest first, where they do not help."""
        useful = [each for each in secondaries if weight_at(each.covariogram.at_zero, self.cutoff or 0.0) > 1e-6]
        best = self.search((target, *useful))
        if self.cutoff is not None:
            return best
        for weak in sorted(useful, key=lambda each: each.covariogram.at_zero):
            fewer = self.search(tuple(each for each in best.sources if each is not weak))
            if fewer.errors.min() <= _WORTHWHILE * best.errors.min():
                best = fewer
        return best

    def search(self, sources: tuple[Source, ...]) -> Tuned:
        layout = SiteLayout.of(sources)
        scored, truth = layout.target_sites[self.rows], sources[0].values[self.rows]
        kept = np.ones(len(layout.places), bool)
        kept[scored] = not self.together
        columns = np.hstack([layout.values, layout.present])[kept]
        most = np.array([1.0, *(weight_at(each.covariogram.at_zero, self.cutoff or 0.0) for each in sources[1:])])
        results = []
        for window in self.windows:
            checkpoint()
            sums = window.smoother(layout.places.take(kept)).at(
                columns, layout.places.take(scored), None if self.together else scored
            )
            results.append(self._weighed(sums[:, : len(sources)], sums[:, len(sources) :], truth, most))
        errors = np.array([error for error, _ in results])
        choice = int(np.flatnonzero(errors <= _TIE * errors.min())[-1])
        return Tuned(sources, results[choice][1], choice, errors)

    def _weighed(self, totals: Array, masses: Array, truth: Array, most: Array) -> tuple[float, Array]:
        """From each source's (m, p) kernel sums: the least error, by moving one weight at a time, and the weights."""

        def errors_of(weights: Array) -> Array:
            return np.asarray(np.mean((weights @ totals.T / (weights @ masses.T) - truth) ** 2, axis=-1))

        weights = most
        for source in 2 * list(range(1, len(most))) if self.cutoff is None else ():
            tried = np.tile(weights, (len(_SHARES), 1))
            tried[:, source] = most[source] * _SHARES
            errors = errors_of(tried)
            weights = tried[np.argmax(errors <= _TIE * errors.min())]
        return float(errors_of(weights)), weights
