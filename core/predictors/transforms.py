"""Rising maps from concentrations to a scale on which errors are nearer to normal, and back."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, Optional, cast

import numpy as np
from scipy import special

from ..data.samples import ABOVE, BELOW, Samples, Variable
from ..runtime.arrays import Array
from ..runtime.errors import InputError
from ..runtime.journal import counted, listed
from ..runtime.libraries import scipy_part
from ..runtime.options import option
from ..runtime.storage import stored

_MOST_KNOTS = 400
_MANY_NON_DETECTS, _MOST_AT_ZERO, _NEGLIGIBLE = 0.1, 0.02, 0.05


def transform_option() -> Any:
    return option(
        "choice",
        "Transform",
        "The scale on which the values are modelled; results are always in the original units. "
        "The default, auto, picks the one that predicts best, or none where a sill is given.",
        choices=("auto", "none", "log", "sqrt", "boxcox", "normal-score"),
    )


class Peak(NamedTuple):
    """The highest sample on a transformed scale."""

    latent: float
    step: float
    """The length on that scale over which a value there grows by about its own size."""


class Transform(ABC):
    @abstractmethod
    def forward(self, values: Array) -> Array:
        """Transform values, which lie at or above `least`."""

    @abstractmethod
    def inverse(self, latent: Array) -> Array:
        """Defined everywhere, and never below `least`."""

    @property
    @abstractmethod
    def least(self) -> float:
        """The lowest possible value."""

    @property
    @abstractmethod
    def peak(self) -> Optional[Peak]:
        """Where the upper tail begins; None if the transform cannot make one run wild."""


@stored("power")
@dataclass(frozen=True)
class Power(Transform):
    """(y + shift)^exponent, and log(y + shift) for exponent 0.

    With `non_negative`, what would fall below 0 is 0. Above `knee` it goes on as its tangent: the tail of a
    wide lognormal, which no sample supports, would otherwise rule the mean. `highest` is the highest sample.
    """

    exponent: float = 1.0
    shift: float = 0.0
    non_negative: bool = False
    knee: Optional[float] = None
    highest: Optional[float] = field(default=None, compare=False)

    @property
    def least(self) -> float:
        if self.non_negative:
            return 0.0
        return -math.inf if self.exponent == 1 else -self.shift

    @cached_property
    def peak(self) -> Optional[Peak]:
        if self.highest is None or self.exponent >= 1:
            return None
        latent = float(self.forward(np.array(self.highest)))
        return Peak(latent, self.exponent * latent if self.exponent else 1.0)

    def _bend(self) -> tuple[float, float]:
        """The transformed knee, and the slope there."""
        base = cast(float, self.knee) + self.shift
        if self.exponent == 0:
            return math.log(base), 1 / base
        return base**self.exponent, self.exponent * base ** (self.exponent - 1)

    def forward(self, values: Array) -> Array:
        if self.exponent == 1:
            return values
        base = (values if self.knee is None else np.minimum(values, self.knee)) + self.shift
        latent = np.log(base) if self.exponent == 0 else base**self.exponent
        if self.knee is not None:
            latent = latent + self._bend()[1] * np.maximum(values - self.knee, 0)
        return np.asarray(latent)

    def inverse(self, latent: Array) -> Array:
        values = latent
        if self.exponent != 1:
            bend, slope = (math.inf, 1.0) if self.knee is None else self._bend()
            curved = np.minimum(latent, bend)
            values = np.exp(curved) if self.exponent == 0 else np.maximum(curved, 0) ** (1 / self.exponent)
            values = values + ((latent - curved) / slope - self.shift)
        return np.maximum(values, 0) if self.non_negative else values

    def __str__(self) -> str:
        name = {1.0: "none", 0.5: "sqrt", 0.0: "log"}.get(self.exponent, f"Box-Cox, λ = {self.exponent:.2f}")
        return name + (f" of value {'+' if self.shift > 0 else '−'} {abs(self.shift):.3g}" if self.shift else "")


@stored("normal-score")
@dataclass(frozen=True, eq=False)
class NormalScore(Transform):
    """Straight lines between (value, score) knots."""

    values: Array
    scores: Array
    highest: Optional[float] = None

    @classmethod
    def of(cls, variable: Variable) -> NormalScore:
        values, position = np.unique(variable.values, return_inverse=True)
        # At its own limit, all of a non-detect lies below; half of a detected value does.
        own = np.select([variable.censoring == BELOW, variable.censoring == ABOVE], [1.0, 0.0], 0.5)
        counts = np.bincount(position)
        below = np.cumsum(counts) - counts + np.bincount(position, own)
        scores = special.ndtri(np.clip(below, 0.25, len(variable) - 0.25) / len(variable))
        scores += 1e-9 * np.arange(len(scores))
        knots = np.unique(np.searchsorted(scores, np.linspace(scores[0], scores[-1], _MOST_KNOTS)))
        if len(values) > _MOST_KNOTS:
            values, scores = values[knots], scores[knots]
        # Each tail goes on with the slope of the outer standard deviation.
        inner = np.interp([scores[0] + 1, scores[-1] - 1], scores, values)
        ends = values[[0, -1]] + 50 * (values[[0, -1]] - inner)
        return cls(np.r_[ends[0], values, ends[1]], np.r_[scores[0] - 50, scores, scores[-1] + 50], values[-1])

    @property
    def least(self) -> float:
        return 0.0 if self.values[1] >= 0 else -math.inf

    @property
    def peak(self) -> Optional[Peak]:
        return None if self.highest is None else Peak(float(self.scores[-2]), 1.0)

    def forward(self, values: Array) -> Array:
        return np.asarray(np.interp(values, self.values, self.scores))

    def inverse(self, latent: Array) -> Array:
        return np.maximum(np.interp(latent, self.scores, self.values), self.least)

    def __str__(self) -> str:
        return "normal-score"


def named_transform(name: str, variable: Variable) -> Transform:
    """Any choice but `auto`, exactly as its name says."""
    if name == "none":
        return Power()
    if name == "normal-score":
        return NormalScore.of(variable)
    impossible = np.flatnonzero(variable.values < 0 if name == "sqrt" else variable.values <= 0)
    if len(impossible):
        rows = f" (rows {listed(variable.rows[impossible])})" if isinstance(variable, Samples) else ""
        raise InputError(
            f"The {name} transform needs values {'of at least' if name == 'sqrt' else 'above'} 0, but "
            f'"{variable.name}" has {counted(len(impossible), "value")} that cannot be used{rows}. '
            "Choose the transform auto, or write non-detects as <limit."
        )
    exponent = {"log": 0.0, "sqrt": 0.5}[name] if name != "boxcox" else _boxcox_exponent(variable.values)
    return Power(exponent, highest=float(variable.values.max()))


def _boxcox_exponent(values: Array) -> float:
    """Box and Cox (1964), from 0 up: below it, the back-transformed mean is infinite."""
    logs = np.log(values) - np.log(values).mean()
    spread = scipy_part("optimize").minimize_scalar(
        lambda exponent: np.log(np.var(special.boxcox(np.exp(logs), exponent))), bounds=(0, 2), method="bounded"
    )
    return round(float(spread.x), 2) if spread.x > 0.03 else 0.0


def safe_transform(exponent: float, variable: Variable) -> Power:
    """A power that copes with zeros and negatives, keeps non-negative data so, and tames the upper tail."""
    values = variable.values
    lowest, highest = float(values.min()), float(values.max())
    non_negative = lowest >= 0
    if exponent == 1:
        return Power(non_negative=non_negative)
    shift = 0.0
    if lowest < 0 or (lowest == 0 and exponent == 0):
        shift = float(np.quantile(values[values > lowest] - lowest, 0.1)) - lowest
    return Power(exponent, shift, non_negative, knee=highest, highest=highest)


def usual_transforms(variable: Variable) -> list[Power]:
    """What `auto` chooses from: none, square root and log.

    No score can see below a detection limit, so a transform that would put many non-detects at 0 is left out,
    unless the limits are as good as 0 beside the detected values.
    """
    transforms = [safe_transform(exponent, variable) for exponent in (1.0, 0.5, 0.0)]
    values, limits = variable.values, variable.values[variable.censoring == BELOW]
    if (
        len(limits) < _MANY_NON_DETECTS * len(values)
        or values.min() <= 0
        or limits.mean() < _NEGLIGIBLE * values.mean()
    ):
        return transforms
    return [each for each in transforms if not each.exponent or _share_at_zero(each, variable) < _MOST_AT_ZERO]


def _share_at_zero(transform: Power, variable: Variable) -> float:
    centre, spread = fitted_normal(transform, variable)
    return float(special.ndtr(-centre / spread)) if spread else 1.0


def fitted_normal(transform: Transform, variable: Variable) -> tuple[float, float]:
    """The mean and spread of the normal that follows the detected values; a spread of 0 if none can be told.

    This is regression on order statistics (Helsel, 2012).
    """
    order = np.lexsort((variable.censoring, variable.values))
    detected = variable.detected[order]
    scores = special.ndtri((np.arange(len(order)) + 0.5) / len(order))[detected]
    latent = transform.forward(variable.values[order][detected])
    if len(latent) < 2 or not np.ptp(latent):
        return 0.0, 0.0
    spread, centre = np.polyfit(scores, latent, 1)
    return float(centre), float(spread)


def skewness(values: Array) -> float:
    return float(np.mean(((values - values.mean()) / values.std()) ** 3))
