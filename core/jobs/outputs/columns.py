"""The columns of a result, such as the mean and each risk, for rasters and for tables alike."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Optional

import numpy as np

from ...data.samples import Sites
from ...predictors.base import FittedModel
from ...runtime.arrays import Array
from ...runtime.journal import warn
from ...runtime.options import Options, option
from ..inputs.model_source import label, thresholds_option
from ..workers import workers_option

_FAR_ABOVE = 1.5


@dataclass(frozen=True)
class RequestedOutputs(Options):
    thresholds: tuple[float, ...] = thresholds_option()
    quantiles: tuple[float, ...] = option(
        "numbers",
        "Quantile levels",
        "Levels between 0 and 1, such as 0.05; 0.95: the value is below each quantile with that probability.",
        (),
        singular="quantile",
        above=0,
        below=1,
    )
    workers: Optional[int] = workers_option()


@dataclass(frozen=True, eq=False)
class Evaluator:
    model: FittedModel
    thresholds: tuple[float, ...]
    levels: tuple[float, ...] = ()
    extras: tuple[str, ...] = ()

    @property
    def columns(self) -> list[str]:
        """The name of each row that `evaluate` returns."""
        risks = [f"risk_{label(each)}" for each in self.thresholds]
        quantiles = [f"q_{label(each)}" for each in self.levels]
        return ["prediction", "variance", *risks, *quantiles, "median", *self.extras]

    def evaluate(self, sites: Sites) -> Array:
        """The (columns, sites) values."""
        if not len(sites):
            return np.empty((len(self.columns), 0))
        distribution = self.model.forecast(sites)
        extras = self.model.extras(sites) if self.extras else {}
        return np.array(
            [
                distribution.mean,
                distribution.variance,
                *(distribution.exceedance(each) for each in self.thresholds),
                *(distribution.quantile(each) for each in self.levels),
                distribution.quantile(0.5),
                *(extras[name] for name in self.extras),
            ]
        )

    def warn_of_overshoot(self, peak: float) -> None:
        """Where the highest prediction, `peak`, lies far above the highest sample."""
        values = self.model.samples.values
        highest = float(values.max())
        if peak - highest > (_FAR_ABOVE - 1) * (highest - min(float(values.min()), 0)):
            warn(
                f"The prediction rises to {peak:.3g}, far above the highest sample, {highest:.6g}. No measurement "
                "supports that peak: the model carries a steep rise or a trend on beyond the samples. Sample there "
                "before you rely on it, or on totals that include it."
            )

    def warm_up(self) -> None:
        """Factorise once now, and not in every worker at the same time."""
        self.evaluate(self.model.samples.sites.take(np.arange(1)))
