"""Inverse distance weighting as QGIS does it, with power 2 and all samples: the baseline of a comparison."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..data.samples import Samples, Sites
from ..geometry.places import Places
from ..runtime.arrays import Array
from ..runtime.progress import checkpoint
from .base import FittedModel, Input, Predictor
from .distribution import LocationScale
from .imputation import imputed
from .kriging.model import scored_rows

_CHUNK = 2_000_000


@dataclass(frozen=True, eq=False)
class IdwModel(FittedModel):
    """IDW has no uncertainty. So that it can be scored, its errors are normal with the leave-one-out RMSE."""

    samples: Samples
    values: Array
    spread: float

    def predict(self, sites: Sites) -> LocationScale:
        centre = _weighted(self.samples.places, self.values, sites.places, leave_out=False)
        return LocationScale(centre, np.full(len(sites), self.spread))

    def settings(self) -> dict[str, str]:
        return {"power": "2"}


def _weighted(places: Places, values: Array, sites: Places, leave_out: bool) -> Array:
    result, size = np.empty(len(sites)), max(1, _CHUNK // len(places))
    for start in range(0, len(sites), size):
        checkpoint()
        squares = sites.take(slice(start, start + size)).distances(places) ** 2
        squares[squares == 0] = np.inf if leave_out else 1e-30 * squares.max()
        result[start : start + size] = (1 / squares) @ values / (1 / squares).sum(axis=1)
    return result


@dataclass(frozen=True)
class Idw(Predictor):
    method: ClassVar[str] = "idw"
    title: ClassVar[str] = "Inverse distance weighting"
    uses: ClassVar[tuple[Input, ...]] = ("barriers",)

    def _fit(self, samples: Samples) -> IdwModel:
        values, rows = imputed(samples).values, scored_rows(samples)
        errors = _weighted(samples.places, values, samples.places.take(rows), leave_out=True) - values[rows]
        return IdwModel(samples, values, float(np.sqrt(np.mean(errors**2))))
