"""Cokriging with a curve at each of some sites as the secondary (Giraldo, Herrera and Leiva, 2020)."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import ClassVar

from ..data.samples import Samples
from ..runtime.progress import stage
from .base import Input, Predictor
from .cokriging import WACKERNAGEL
from .cokriging_model import CokrigingModel
from .cokriging_options import MOST_SECONDARIES, CokrigingOptions
from .curve_components import CurveOptions
from .secondaries import usable_secondaries


@dataclass(frozen=True)
class FunctionalCokriging(CokrigingOptions, CurveOptions, Predictor):
    method: ClassVar[str] = "functional-cokriging"
    title: ClassVar[str] = "Functional cokriging"
    uses: ClassVar[tuple[Input, ...]] = ("covariates", "secondaries", "curves")
    needs: ClassVar[tuple[Input, ...]] = ("curves",)
    references: ClassVar[tuple[str, ...]] = (
        "Giraldo, R., Herrera, L. and Leiva, V. (2020). Cokriging prediction using as secondary variable a "
        "functional random field with application in environmental pollution. Mathematics 8, 1305.",
        WACKERNAGEL,
    )

    def _fit(self, samples: Samples) -> CokrigingModel:
        with stage(0, 0.2):
            room = None if self.screening else max(1, MOST_SECONDARIES - len(samples.secondaries))
            scores, reduction = self.reduced(samples, room)
        with stage(0.2, 1):
            secondaries = usable_secondaries(replace(samples, secondaries=(*scores, *samples.secondaries)))
            return self.cokrige(samples, secondaries, reduction)
