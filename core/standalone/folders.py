"""A job's files in its folder."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path

from ..jobs.mapping import FILE_NAMES
from ..jobs.methods import METHODS
from ..predictors.base import Predictor
from ..runtime.errors import InputError
from ..runtime.journal import listed, warn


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


def warn_of_leftovers(folder: Path, current: Sequence[Path]) -> None:
    """An old report beside new rasters would be taken for theirs."""
    extras = {f"{name}.tif" for cls in METHODS.values() for name in cls.extra_rasters}
    present = [folder / name for name in (*FILE_NAMES.values(), *sorted(extras)) if (folder / name).exists()]
    left = [path.name for path in present if not any(path.samefile(each) for each in current)]
    if left:
        warn(f'"{folder}" still holds {listed(left)} from an earlier run, which may not match these rasters.')
