"""`model.json`: a fitted model with its samples, as plain JSON with a format number."""

from __future__ import annotations

import json
import zlib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Optional

import numpy as np

from ...geometry.barriers.places import barriers_of
from ...geometry.places import Places
from ...predictors.base import FittedModel, Predictor
from ...predictors.transforms import Power
from ...report.trust import Skill
from ...runtime.arrays import Array
from ...runtime.errors import CancelledError, InputError
from ...runtime.journal import Entry, recording
from ...runtime.storage import DamagedError, Decoder, Encoder, stored
from ...runtime.version import VERSION
from .frame import Frame
from .methods import make_predictor

FORMAT = 2
_PROBES = 15
_WILD_MEAN, _WILD_DEVIATION = 3.0, 30.0
"""In multiples of the highest sample: a map that reaches these is ruled by a tail that no sample supports."""
_LARGEST_FILE = 2_000_000_000


@stored("footprint")
@dataclass(frozen=True, eq=False)
class Footprint:
    """The mask or the extent that a map was given, so that its figure can show the same ground."""

    features: tuple[tuple[Array, ...], ...]
    """The rings of each polygon."""
    crs: Optional[str]


@stored("fit")
@dataclass(frozen=True, eq=False)
class FitRecord:
    source: str
    """The name of the samples' layer."""
    frame: Frame
    thresholds: tuple[float, ...]
    """The thresholds of the run that made it; later runs use them unless they give their own."""
    log: tuple[Entry, ...]
    model: FittedModel
    footprint: Optional[Footprint] = None
    skill: Optional[Skill] = None
    """None unless the map was validated."""


@dataclass(frozen=True, eq=False)
class ModelFile:
    predictor: Predictor
    fit: FitRecord


def fingerprint(fitted: ModelFile) -> str:
    """Return a checksum of the method and its inputs, by which a raster knows the model that it came from."""
    samples, predictor = fitted.fit.model.samples, fitted.predictor
    names = [samples.name, *(each.name for each in samples.covariates), *(each.name for each in samples.secondaries)]
    names += [str(barriers)] if (barriers := barriers_of(samples.places)) else []
    words = json.dumps([predictor.method, predictor.given(), names], sort_keys=True).encode()
    return f"{zlib.crc32(samples.values.astype('<f8').tobytes() + words):08x}"


def write_model(fitted: ModelFile, path: Path) -> None:
    encoder = Encoder()
    head = {
        "format": FORMAT,
        "isopleth": VERSION,
        "method": fitted.predictor.method,
        "options": fitted.predictor.given(),
    }
    readable = json.dumps({**head, "fit": encoder.encode(fitted.fit)}, indent=1, ensure_ascii=False, allow_nan=False)
    arrays = ",\n".join(json.dumps(each, separators=(",", ":"), allow_nan=False) for each in encoder.arrays)
    path.write_text(f'{readable[:-2]},\n "arrays": [\n{arrays}\n ]\n}}\n', encoding="utf-8")


def read_model(path: Path) -> ModelFile:
    if not path.is_file():
        raise InputError(f'There is no model "{path}". Give the model.json that a map wrote.')
    if path.stat().st_size > _LARGEST_FILE:
        raise InputError(f'"{path.name}" has {path.stat().st_size:,} bytes; a model has at most {_LARGEST_FILE:,}.')
    try:
        tree = json.loads(path.read_bytes())
    except (ValueError, RecursionError) as error:
        raise InputError(
            f'The model "{path.name}" is truncated, or is not JSON. Copy it again, or map the samples again.'
        ) from error
    version = tree.get("format") if isinstance(tree, dict) else None
    if type(version) is not int or version < 1:
        raise InputError(f'"{path.name}" is not an Isopleth model: it has no format number. Give a model.json.')
    if version > FORMAT:
        raise InputError(
            f'The model "{path.name}" has the newer format {version}; Isopleth {VERSION} reads up to format '
            f"{FORMAT}. Update Isopleth."
        )
    try:
        return _rebuilt(tree)
    except CancelledError:
        raise
    except Exception as error:
        # An edited file can break a model in any way at all; each is the file's fault.
        reason = error if isinstance(error, (DamagedError, InputError)) else "its parts do not fit together"
        raise InputError(f'The model "{path.name}" is damaged: {reason}. Map the samples again.') from error


def _rebuilt(tree: dict[str, Any]) -> ModelFile:
    predictor = make_predictor(tree["method"], tree["options"])
    fit = Decoder(tree["arrays"]).decode(tree["fit"], FitRecord)
    if tree["format"] == 1:
        fit = _from_format_1(fit)
    fitted = ModelFile(predictor.aimed_at(fit.thresholds), fit)
    model = fitted.fit.model
    samples = model.samples.take(np.arange(len(model.samples)))
    with np.errstate(all="ignore"), recording(muted=True):
        trial = model.predict(samples.sites.take(np.arange(2)))
        model.settings()
        results = [
            samples.places.xy.ravel(),
            samples.values,
            trial.mean,
            trial.variance,
            trial.exceedance(samples.values[0]),
        ]
    if samples.places.xy.shape != (len(samples), 2) or not np.isfinite(np.concatenate(results)).all():
        raise DamagedError("it predicts nothing")
    return fitted


def _from_format_1(fit: FitRecord) -> FitRecord:
    """Bound the upper tail of a named power, which format 1 left free, but only where it ruins the map."""
    model: Any = fit.model
    transform, samples = getattr(model, "transform", None), fit.model.samples
    if not isinstance(transform, Power) or transform.knee is not None or transform.exponent >= 1:
        return fit
    xy, highest = samples.places.xy, float(samples.values.max())
    lattice = np.meshgrid(*np.linspace(xy.min(axis=0), xy.max(axis=0), _PROBES).T)
    places = Places(np.column_stack([each.ravel() for each in lattice]))
    with np.errstate(all="ignore"), recording(muted=True):
        found = model.predict(replace(samples.sites.take(samples.places.nearest(places).rows), places=places))
        if found.mean.max() <= _WILD_MEAN * highest and found.variance.max() <= (_WILD_DEVIATION * highest) ** 2:
            return fit
    finding = Entry(
        f"As saved, this model's mean or variance rested on values far above the highest sample, {highest:g}. That "
        "tail is now drawn in, so they are lower. The risk of any threshold up to that sample is unchanged.",
        warning=True,
    )
    return replace(fit, log=(*fit.log, finding), model=replace(model, transform=replace(transform, highest=highest)))
