"""Kriging over place and a third axis under the user's options."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Optional, cast

from ...covariance.axis import AxisCovariance
from ...covariance.families import SMOOTHNESS_LIMITS
from ...data.samples import Samples
from ...fitting.axis_forms import Forms, Numbers
from ...geometry.axis import DEPTH, TIME, AxisPlaces
from ...runtime.errors import InputError
from ...runtime.journal import listed, note
from ...runtime.options import option
from ...solvers.neighbourhood import ALL_BY_DEFAULT
from ..kriging.variogram_options import VariogramOptions
from ..notes import note_censored
from ..transforms import named_transform, usual_transforms
from ..trend import LinearTrend, Trend
from .model import AxisKriging
from .trials import FormOf, Trials

_ONE_STRUCTURE = (
    "family",
    "nugget",
    "partial_sill",
    "range",
    "smoothness",
    "angle",
    "ratio",
    "vertical_range",
    "time_range",
)
_FLAT_ONLY = ("structures", "fit", "estimator", "neighbours")


@dataclass(frozen=True)
class AxisVariogramOptions(VariogramOptions):
    vertical_range: Optional[float] = option(
        "number", "Vertical range", "With depths: the range straight down, in their unit. It is held fixed.", above=0
    )
    time_range: Optional[float] = option(
        "number",
        "Time range",
        "With dates: the range in days of the correlation in time, which multiplies that on the map. It is held fixed.",
        above=0,
    )

    def check_axis_options(self, samples: Samples) -> None:
        """Refuse a range along an axis that the samples lack, and what cannot be used with one that they have."""
        kind = samples.places.axis.kind if isinstance(samples.places, AxisPlaces) else None
        for value, name, needed, field in (
            (self.vertical_range, "vertical range", DEPTH, "depth"),
            (self.time_range, "time range", TIME, "date"),
        ):
            if value is not None and kind != needed:
                raise InputError(
                    f"A {name} of {value:g} needs samples with a {field}. Give a {field} field, or leave it empty."
                )
        refused = [each.label for each in self.declared() if each.name in _FLAT_ONLY and self.given().get(each.name)]
        if refused and isinstance(samples.places, AxisPlaces):
            word = samples.places.axis.level_word
            raise InputError(f"Kriging by {word} cannot use: {listed(refused)}. Leave that at its default.")

    def krige_along_axis(
        self, samples: Samples, trend: Trend, name: str, every_sample: bool, offset: float
    ) -> AxisKriging:
        """With any part of the variogram given, one structure and the trend as named; else the sum of covariances."""
        given, word = self.given(), cast(AxisPlaces, samples.places).axis.level_word
        trials = Trials(samples, self.measurement_error, offset)
        form: FormOf = Forms.rough_sum
        if any(each in given for each in _ONE_STRUCTURE):
            self.shapes(samples.places.dimensions + 1)  # Refuses a family that is not valid here.
            form = self._one_structure
            if self.family in SMOOTHNESS_LIMITS and self.smoothness is None:
                note(f"By {word} the smoothness is not fitted, and is 1.5 unless it is given.")
        elif isinstance(trend, LinearTrend):
            trend = trials.sloping(trend)
        transforms = usual_transforms(samples) if name == "auto" else [named_transform(name, samples)]
        model = trials.best_transform(transforms, trend, form).model
        if name == "auto":
            note(f'The transform "{model.transform}" predicts "{samples.name}" best of {listed(transforms)}.')
        note_censored(samples)
        return replace(model, largest_system=len(samples) if every_sample else ALL_BY_DEFAULT, quick=False).propagated()

    def _one_structure(self, forms: Forms, numbers: Numbers) -> AxisCovariance:
        return forms.held(self.shapes()[0], self.vertical_range or self.time_range, numbers)
