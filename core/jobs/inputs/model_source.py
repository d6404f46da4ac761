"""Where a job's model comes from: samples to fit, or a saved file.

Both are loaded before anything is fitted, so that a job can refuse its other inputs at once.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Optional

import numpy as np

from ...data.samples import Samples
from ...predictors.base import Predictor
from ...runtime.journal import note, recording, replay
from ...runtime.options import option
from ...runtime.session import history
from ...tables.amounts import in_unit
from ..gis import Gis, Raster
from .frame import Frame
from .model_file import FitRecord, ModelFile, read_model
from .samples import SampleInputs, load_samples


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


class ModelSource(ABC):
    samples: Samples
    source: str
    """The name of the samples' layer."""
    frame: Frame
    rasters: tuple[Raster, ...]
    """The covariates' rasters."""
    covariate_names: tuple[str, ...]
    """The covariates that sites must carry."""
    paths: list[Optional[Path]]
    """The inputs' files, which no output may replace."""
    model_file: Optional[Path] = None
    """The saved model, if that is the origin."""

    @abstractmethod
    def thresholds(self, given: Sequence[float]) -> tuple[float, ...]: ...

    @abstractmethod
    def fitted(self, thresholds: Sequence[float]) -> ModelFile: ...


class FromSamples(ModelSource):
    def __init__(self, sources: SampleInputs, predictor: Predictor, gis: Gis) -> None:
        sources.layer.table.require(sources.field)
        self.frame = Frame.of(sources.layer, gis)
        self.samples = load_samples(sources, self.frame, gis)
        predictor.check(self.samples)
        self.rasters, self.paths = sources.covariate_rasters, sources.paths
        self.covariate_names = tuple(each.name for each in self.samples.covariates)
        self._predictor, self.source, self._log = predictor, sources.layer.table.name, history()

    def thresholds(self, given: Sequence[float]) -> tuple[float, ...]:
        return chosen_thresholds(given, self.samples)

    def fitted(self, thresholds: Sequence[float]) -> ModelFile:
        predictor = self._predictor.aimed_at(thresholds)
        # What was said of this run's grid and thresholds does not hold for a later run.
        with recording() as entries:
            model = predictor.fit(self.samples)
        log = tuple(dict.fromkeys((*self._log, *entries)))
        return ModelFile(predictor, FitRecord(self.source, self.frame, tuple(thresholds), log, model))


class FromFit(ModelSource):
    """A model that is already fitted."""

    def __init__(self, held: ModelFile, rasters: Sequence[Raster], paths: Sequence[Optional[Path]]) -> None:
        self.held, self.rasters, self.paths = held, tuple(rasters), [*paths, *(each.path for each in rasters)]
        model, self.source = held.fit.model, held.fit.source
        self.samples, self.frame, self.covariate_names = model.samples, held.fit.frame, model.covariate_names

    def thresholds(self, given: Sequence[float]) -> tuple[float, ...]:
        saved = self.held.fit.thresholds
        if saved and not given and self.model_file:
            note(f"No threshold was given, so the model's own are used: {'; '.join(map(label, saved))}.")
        return chosen_thresholds(given or saved, self.samples)

    def fitted(self, thresholds: Sequence[float]) -> ModelFile:
        return self.held


class FromModelFile(FromFit):
    def __init__(self, path: Path, rasters: Sequence[Raster] = ()) -> None:
        super().__init__(read_model(path), rasters, [path])
        self.model_file = path
        replay(self.held.fit.log)
