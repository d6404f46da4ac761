"""The variogram options of the kriging methods, and the choice of a model under them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Optional

import numpy as np

from ...covariance.families import FAMILIES, SMOOTHNESS_LIMITS, valid_families
from ...covariance.model import Covariance
from ...fitting.parameters import Parameters, VariogramShape
from ...fitting.variogram import Fitter, VariogramFit
from ...runtime.errors import InputError
from ...runtime.journal import note, warn
from ...runtime.options import Options, option
from ...runtime.progress import stage, steps
from ...solvers.system import Observations
from ..transforms import transform_option

_ANISOTROPY_EVIDENCE = 6.0
"""The fall in −2 log L that isotropic data show one time in twenty."""
_STRUCTURE_EVIDENCE = 4.0
_ENOUGH_TO_TELL = 30
_OFF_SCALE = 20
_HELD = " It is held fixed; leave it empty to fit it."


def neighbours_option() -> Any:
    return option(
        "integer",
        "Neighbours",
        "Use at least this many nearest samples for each cell; 0 or all uses every sample. "
        "By default, all up to 3,000 samples and a neighbourhood beyond.",
        least=0,
        zero_word="all",
    )


@dataclass(frozen=True)
class VariogramOptions(Options):
    transform: Optional[str] = transform_option()
    family: str = option(
        "choice",
        "Variogram family",
        "auto takes the likeliest of exponential, spherical and Matérn 3/2; exponential where a range is given.",
        "auto",
        choices=("auto", *FAMILIES),
    )
    nugget: Optional[float] = option(
        "number", "Nugget", "The semivariance at zero distance, on the transformed scale." + _HELD, least=0
    )
    partial_sill: Optional[float] = option(
        "number", "Partial sill", "The sill less the nugget, on the transformed scale." + _HELD, least=0
    )
    range: Optional[float] = option(
        "number", "Range", "As in exp(−distance/range), along the main direction." + _HELD, above=0
    )
    smoothness: Optional[float] = option(
        "number", "Smoothness", "Of the Matérn or the stable family." + _HELD, least=0.1, most=10
    )
    angle: Optional[float] = option(
        "number", "Angle", "The direction of the longest range, in degrees clockwise from north." + _HELD
    )
    ratio: Optional[float] = option(
        "number", "Ratio", "The shortest range over the longest; 1 is isotropic." + _HELD, above=0, most=1
    )
    structures: int = option(
        "integer",
        "Nested structures",
        "How many structures of the family to add up. A given partial sill or range is the first one's.",
        1,
        least=1,
        most=3,
    )
    fit_method: str = option(
        "choice",
        "Fit",
        "By restricted or plain likelihood, or by weighted or plain least squares on the sample variogram.",
        "reml",
        choices=("reml", "ml", "wls", "ols"),
        name="fit",
    )
    estimator: str = option(
        "choice",
        "Variogram estimator",
        "The sample variogram that least squares fits. The robust one resists outliers.",
        "classical",
        choices=("classical", "robust"),
    )
    measurement_error: float = option(
        "number",
        "Measurement error",
        "The part of the nugget to filter out, on the transformed scale. At 0 the map passes through the samples.",
        0.0,
        least=0,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.nugget is not None and self.measurement_error > self.nugget:
            raise InputError(
                f"The measurement error, {self.measurement_error:g}, is part of the nugget and cannot exceed it "
                f"({self.nugget:g}). Lower it, or leave the nugget empty."
            )
        if self.nugget == 0 and self.partial_sill == 0 and self.structures == 1:
            raise InputError("The nugget and the partial sill are both 0. At least one must be positive.")
        if self.smoothness is not None and self.family not in ("auto", *SMOOTHNESS_LIMITS):
            raise InputError(f"The {self.family} family has no smoothness. Leave it empty, or choose matern or stable.")
        if self.family == "stable" and (self.smoothness or 0) > 2:
            raise InputError(f"The smoothness is {self.smoothness:g}; for the stable family it must be at most 2.")

    @property
    def transform_name(self) -> str:
        sill_given = self.nugget is not None or self.partial_sill is not None or self.measurement_error > 0
        return self.transform or ("none" if sill_given else "auto")

    @property
    def _fully_given(self) -> bool:
        return None not in (self.nugget, self.partial_sill, self.range)

    def shape(self, family: str, smoothness: Optional[float] = None) -> VariogramShape:
        """What the user holds fixed, for one family; isotropic unless a ratio is given."""
        nugget = None if self.nugget is None else self.nugget - self.measurement_error
        smoothness = (self.smoothness or smoothness) if family in SMOOTHNESS_LIMITS else None
        held = (nugget, self.partial_sill, self.range, smoothness, self.angle, self.ratio or 1.0)
        return VariogramShape(family, self.structures, *held)

    def shapes(self, dimensions: int = 2) -> list[VariogramShape]:
        """The models to choose from, for places with so many coordinates."""
        if self.family != "auto":
            return [self.shape(family) for family in valid_families([self.family], dimensions)]
        if self.smoothness is not None:
            return [self.shape("matern")]
        if self.range is not None:
            return [self.shape("exponential")]
        return [
            self.shape(family, 1.5) for family in valid_families(["exponential", "spherical", "matern"], dimensions)
        ]

    def fitter(self, observations: Observations) -> Fitter:
        restrained = self.family == "auto" and len(observations) < _ENOUGH_TO_TELL
        return Fitter(observations, self.fit_method, self.estimator == "robust", restrained)

    def choose(self, observations: Observations, name: str) -> Covariance:
        """Fit each family, keep the likeliest, and add anisotropy or drop all structure where the data say so."""
        shapes = self.shapes(observations.places.dimensions)
        self._warn_of_scale(observations, name)
        given = Parameters(shapes[0], variance=1.0, size=1.0, spacing=1.0)
        if not len(given):
            return given.covariance(np.zeros(0))
        fitter = self.fitter(observations)
        with stage(0, 0.8):
            best = min((fitter.fit(shape) for shape in steps(shapes)), key=lambda fit: fit.aic)
        if len(shapes) > 1:
            note(f"The {best.shape.family} variogram fits best of {', '.join(each.family for each in shapes)}.")
        if self.partial_sill is None and self.nugget is None:
            nothing = fitter.pure_nugget()
            if nothing.deviance - best.deviance < _STRUCTURE_EVIDENCE:
                flat = len(observations) >= _ENOUGH_TO_TELL and self.range is None
                warn_of_no_structure(name, flat, observations.drift.shape[1] > 1)
                return nothing.covariance if flat else best.covariance
        return self._with_anisotropy(fitter, best).covariance

    def _warn_of_scale(self, observations: Observations, name: str) -> None:
        variance = float(observations.values.var())
        too_large = (self.nugget or 0) > _OFF_SCALE * variance
        too_small = self._fully_given and _OFF_SCALE * ((self.nugget or 0) + (self.partial_sill or 0)) < variance
        if too_large or (too_small and self.structures == 1 and observations.drift.shape[1] <= 1):
            warn(
                f'The given nugget and sill do not suit "{name}", whose transformed values have a variance of '
                f"{variance:.3g}. Check that they are on that scale, or leave them empty to fit them."
            )

    def _with_anisotropy(self, fitter: Fitter, isotropic: VariogramFit) -> VariogramFit:
        if self.ratio is not None or self._fully_given:
            return isotropic
        if self.angle is None and len(fitter.observations) < _ENOUGH_TO_TELL:
            return isotropic
        with stage(0.8, 1):
            turned = fitter.fit(replace(isotropic.shape, ratio=None), isotropic.covariance)
        if self.angle is None and isotropic.deviance - turned.deviance < _ANISOTROPY_EVIDENCE:
            return isotropic
        note("The range depends on the direction, so the variogram is anisotropic. A ratio of 1 switches this off.")
        return turned


def warn_of_no_structure(name: str, flat: bool, trend: bool = False) -> None:
    finding = f'The samples of "{name}" show no spatial structure: near ones are no more alike than distant ones.'
    if not flat:
        warn(f"{finding} They may be too few to show it, so the map's pattern is uncertain.")
    elif trend:
        warn(f"{finding} Apart from the trend, the map is therefore flat. Closer samples might reveal a pattern.")
    else:
        warn(f"{finding} The map is therefore flat, at their mean. Closer samples might reveal a pattern.")
