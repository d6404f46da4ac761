"""Fitted models as the jobs take them, in a local plane."""

from __future__ import annotations

from pathlib import Path

from ..core.data.samples import Samples
from ..core.jobs.frame import Frame
from ..core.jobs.origin import SavedFit
from ..core.jobs.saved import Fit, Fitted, write_model
from ..core.predictors.base import Predictor


def saved_fit(predictor: Predictor, samples: Samples, folder: Path) -> SavedFit:
    """Leaves `model.json` in the folder."""
    write_model(Fitted(predictor, Fit("samples", Frame(), (), (), predictor.fit(samples))), folder / "model.json")
    return SavedFit(folder / "model.json")
