"""Fitted models as the jobs take them, in a local plane."""

from __future__ import annotations

from pathlib import Path

from ..core.data.samples import Samples
from ..core.jobs.inputs.frame import Frame
from ..core.jobs.inputs.model_file import FitRecord, ModelFile, write_model
from ..core.jobs.inputs.model_source import FromModelFile
from ..core.predictors.base import Predictor


def saved_fit(predictor: Predictor, samples: Samples, folder: Path) -> FromModelFile:
    """Leaves `model.json` in the folder."""
    write_model(
        ModelFile(predictor, FitRecord("samples", Frame(), (), (), predictor.fit(samples))), folder / "model.json"
    )
    return FromModelFile(folder / "model.json")
