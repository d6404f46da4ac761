"""A job's files in its folder."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Optional

from ...jobs.gis import Gis
from ...jobs.inputs.methods import METHODS
from ...jobs.mapping import FILE_NAMES, MapRequest, run_map
from ...jobs.outputs.drawing import SHAPE_FILES, ContourOptions
from ...jobs.outputs.staging import Staging
from ...jobs.workers import Workers
from ...predictors.base import Predictor
from ...runtime.errors import InputError
from ...runtime.journal import listed, warn
from ..flags import given, options_from
from .writing import TableOutput


def destinations_in(folder: Path, files: Mapping[str, str], **wanted: bool) -> dict[str, Path]:
    return {name: folder / file for name, file in files.items() if wanted.get(name, True)}


def map_destinations(
    folder: Path, predictor: Predictor, extras: Sequence[str], *, report: bool, model: bool
) -> dict[str, Path]:
    destinations = destinations_in(folder, FILE_NAMES, report=report, model=model)
    for name in (each.replace("-", "_") for each in extras):
        if name not in predictor.extra_rasters:
            raise InputError(
                f'The method {predictor.method} has no extra raster "{name}"; it has '
                f"{listed(predictor.extra_rasters) or 'none'}. Leave it out, or choose another method."
            )
        destinations[name] = folder / f"{name}.tif"
    return destinations


def write_map(request: MapRequest, folder: Path, gis: Gis, workers: Optional[Workers]) -> dict[str, Path]:
    """Run a map, and return its files by name. The isopleths and the delineation are published with the rasters."""
    paths = destinations_in(folder, SHAPE_FILES) if request.contouring else {}
    with Staging(request.inputs) as staging:
        outputs = {name: TableOutput(path, staging) for name, path in paths.items()}
        result = run_map(request, gis, workers, staging)
        for name, output in outputs.items():
            output.write_shapes(result.drawing.shapes[name])
            output.save_style(result.drawing.styles[name][0])
    return {**result.written, **paths}


def contouring_from(values: Mapping[str, Any], wanted: bool) -> Optional[ContourOptions]:
    """To give a level or a confidence is to ask for the isopleths too."""
    asked = wanted or given(ContourOptions.declared(), values)
    return options_from(ContourOptions, values) if asked else None


def warn_of_leftovers(folder: Path, current: Sequence[Path]) -> None:
    """An old report beside new rasters would be taken for theirs."""
    extras = {f"{name}.tif" for cls in METHODS.values() for name in cls.extra_rasters}
    present = [
        folder / name
        for name in (*FILE_NAMES.values(), *SHAPE_FILES.values(), *sorted(extras))
        if (folder / name).exists()
    ]
    left = [path.name for path in present if not any(path.samefile(each) for each in current)]
    if left:
        warn(f'"{folder}" still holds {listed(left)} from an earlier run, which may not match these rasters.')
