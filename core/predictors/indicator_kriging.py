"""Indicator kriging (Journel, 1983): the risk of a cut-off is the ordinary kriging of who reaches it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar, Optional

import numpy as np

from ..data.samples import ABOVE, BELOW, Samples
from ..geometry.partition import clustered_share, thinned
from ..runtime.arrays import Array
from ..runtime.journal import counted, listed, note, warn
from ..runtime.options import option, seed_option
from ..runtime.progress import steps
from ..spatial.covariance import Covariance
from ..spatial.fitting import Fitter
from ..spatial.neighbourhood import uses_all
from ..spatial.parameters import VariogramShape
from ..spatial.system import Observations
from .base import Predictor
from .imputation import imputed
from .indicator_model import IndicatorModel
from .variogram_options import neighbours_option, warn_of_no_structure

_FEWEST_ON_A_SIDE = 5
"""With fewer samples on one side of a cut-off, its indicator cannot support a variogram."""
_STRUCTURE_EVIDENCE = 4.0
_FITTED_SAMPLES = 1500


@dataclass(frozen=True)
class IndicatorKriging(Predictor):
    method: ClassVar[str] = "indicator-kriging"
    title: ClassVar[str] = "Indicator kriging"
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
