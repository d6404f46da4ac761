"""`isopleth:applymodel` maps a saved model on another grid, or for other thresholds."""

from __future__ import annotations

from collections.abc import Iterable

from ..core.jobs.inputs.axes import SliceOptions
from ..core.jobs.inputs.model_source import ModelSource
from ..core.jobs.outputs.history import AquiferOptions
from ..core.jobs.outputs.volumes import VolumeOptions
from ..core.runtime.options import Option
from .parts.algorithm import MAPS
from .parts.maps import MapAlgorithm
from .parts.parameters import Parameter
from .parts.regions import region_parameters
from .parts.run import Run
from .parts.sampling import read_saved, saved_parameters


class ApplyModelAlgorithm(MapAlgorithm):
    key = "applymodel"
    title = "Map from a saved model"
    section = MAPS
    page = "maps"
    by_depth = "optional"
    keywords = "apply, reuse, model.json, grid, threshold"
    guide = (
        "Draws the maps of a saved model again, without fitting anything.",
        "Choose it for another limit, finer cells, another area, or other depths or dates. The surface is that of "
        "the run that saved the model.",
    )

    def inputs(self) -> Iterable[Parameter]:
        return saved_parameters(*region_parameters())

    def options(self) -> Iterable[Option]:
        return (*super().options(), *SliceOptions.declared(), *VolumeOptions.declared(), *AquiferOptions.declared())

    def origin(self, run: Run) -> ModelSource:
        return read_saved(run)
