"""Where a job's model comes from: samples to fit, or a saved file.

Both are loaded before anything is fitted, so that a job can refuse its other inputs at once.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Optional

import numpy as np

from ..data.samples import Samples
from ..predictors.base import Predictor
from ..runtime.journal import note, recording, replay
from ..runtime.options import option
from ..runtime.session import history
from ..tables.amounts import in_unit
from .frame import Frame
from .gis import Gis, Raster
from .saved import Fit, Fitted, read_model
from .sources import Sources, load_samples


def thresholds_option() -> Any:
    return option(
        "numbers",
        "Thresholds",
        "The limits whose risk of being reached is wanted, such as 0.8; 2. One with a unit, as in 5 ug/L, is "
        "converted. With none, those of a saved model, or else the samples' upper quartile.",
        (),
        singular="threshold",
        with_units=True,
        advanced=False,
    )


def label(number: float) -> str:
    """A threshold or a level as it stands in the name of a column or a band."""
    return f"{number:.15g}"


def chosen_thresholds(given: Sequence[float], samples: Samples) -> tuple[float, ...]:
    if given:
        return in_unit(given, samples.unit)
    quartile = float(f"{np.quantile(samples.values, 0.75):.6g}")
    note(f"No threshold was given, so the risk is that of reaching {label(quartile)}, the samples' upper quartile.")
    return (quartile,)


class Origin(ABC):
    samples: Samples
    source: str
    """The name of the samples' layer."""
    frame: Frame
    rasters: tuple[Raster, ...]
    """Of the covariates."""
    covariate_names: tuple[str, ...]
    """Those that sites must carry."""
    paths: list[Optional[Path]]
    """Of the inputs, which no output may replace."""
    model_file: Optional[Path] = None
    """The saved model, if that is the origin."""

    @abstractmethod
    def thresholds(self, given: Sequence[float]) -> tuple[float, ...]: ...

    @abstractmethod
    def fitted(self, thresholds: Sequence[float]) -> Fitted: ...


class NewFit(Origin):
    def __init__(self, sources: Sources, predictor: Predictor, gis: Gis) -> None:
        sources.layer.table.require(sources.field)
        self.frame = Frame.of(sources.layer, gis)
        self.samples = load_samples(sources, self.frame, gis)
        predictor.check(self.samples)
        self.rasters, self.paths = sources.covariate_rasters, sources.paths
        self.covariate_names = tuple(each.name for each in self.samples.covariates)
        self._predictor, self.source, self._log = predictor, sources.layer.table.name, history()

    def thresholds(self, given: Sequence[float]) -> tuple[float, ...]:
        return chosen_thresholds(given, self.samples)

    def fitted(self, thresholds: Sequence[float]) -> Fitted:
        predictor = self._predictor.aimed_at(thresholds)
        # What was said of this run's grid and thresholds does not hold for a later run.
        with recording() as entries:
            model = predictor.fit(self.samples)
        log = tuple(dict.fromkeys((*self._log, *entries)))
        return Fitted(predictor, Fit(self.source, self.frame, tuple(thresholds), log, model))


class SavedFit(Origin):
    def __init__(self, path: Path, rasters: Sequence[Raster] = ()) -> None:
        self._fitted, self.model_file = read_model(path), path
        fit = self._fitted.fit
        replay(fit.log)
        self.samples, self.frame, self.rasters = fit.model.samples, fit.frame, tuple(rasters)
        self.source, self.covariate_names = fit.source, fit.model.covariate_names
        self.paths = [path, *(raster.path for raster in rasters)]

    def thresholds(self, given: Sequence[float]) -> tuple[float, ...]:
        saved = self._fitted.fit.thresholds
        if saved and not given:
            note(f"No threshold was given, so the model's own are used: {'; '.join(map(label, saved))}.")
        return chosen_thresholds(given or saved, self.samples)

    def fitted(self, thresholds: Sequence[float]) -> Fitted:
        return self._fitted
