"""How far held-out forecasts can be trusted, in plain words."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..predictors.distribution import crps
from ..runtime.arrays import Array
from ..runtime.journal import counted
from ..runtime.storage import stored
from ..validation.holdout import HeldOut
from ..validation.scores import Difference, Scores
from .numerals import number, percent

_LEAST_SKILL = 0.02
"""A share of the median CRPS with no map. One of the mean would let one huge outlier hide any skill."""
_CHANCE_AGREEMENT = 1.645
"""What unrelated ranks exceed one time in twenty."""
_FEW = 30

SCORE_MEANINGS = {
    "RMSE": "The typical error of the prediction; large errors weigh more.",
    "MAE": "The mean size of the errors.",
    "Bias": "The mean of predicted less observed. Best near 0.",
    "R²": "The share of the variation that is predicted: 1 is perfect, 0 no better than the mean.",
    "PRESS": "The sum of the squared errors.",
    "CRPS": "The error of the whole forecast, its stated uncertainty included.",
    "90% coverage": "The share of samples inside their 90% interval. Best near 90%.",
}
SCORE_REFERENCES = (
    "Gneiting, T. and Raftery, A. E. (2007). Strictly proper scoring rules, prediction, and estimation. "
    "Journal of the American Statistical Association 102, 359–378.",
)
BRIER_MEANING = "The mean squared error of the risk: 0 is perfect, 0.25 a coin toss."
CENSORED_SCORES = (
    " A value beyond a limit counts as no error where the prediction lies beyond that limit too, "
    "so RMSE, MAE and PRESS are lower bounds."
)


def score_cells(scores: Scores) -> list[str]:
    """In the order of `SCORE_MEANINGS`, then the Brier scores."""
    errors = [number(each) for each in (scores.rmse, scores.mae, scores.bias)]
    sums = [number(scores.press, 4), number(scores.crps)]
    return [*errors, _fixed(scores.r2, 2), *sums, f"{scores.coverage90:.0%}", *(_fixed(x, 3) for x in scores.brier)]


def _fixed(value: float, decimals: int) -> str:
    return f"{round(value, decimals) + 0.0:.{decimals}f}".replace("-", "−") if math.isfinite(value) else "–"


def _rank_agreement(first: Array, second: Array) -> float:
    """Spearman's correlation in standard errors, ρ·√(n − 1)."""

    def ranks(values: Array) -> Array:
        ordered = np.sort(values)
        return np.asarray(
            np.searchsorted(ordered, values) + np.searchsorted(ordered, values, "right") - len(values), float
        )

    one, other = ranks(first), ranks(second)
    return float(one @ other * math.sqrt(len(one) - 1) / (np.linalg.norm(one) * np.linalg.norm(other) or 1))


@stored("skill")
@dataclass(frozen=True)
class Skill:
    """What the validation of a map found, kept with its model for the layers and the figure."""

    grade: str
    """`no`, `weak`, `moderate` or `good`."""
    gain: float
    coverage: float
    """The share of the held-out samples inside their 90% interval."""
    count: int

    @property
    def sentence(self) -> str:
        error = f"an error (CRPS) {percent(self.gain)} lower than" if self.grade != "no" else "no clear gain over"
        return (
            f"Cross-validation on {counted(self.count, 'sample')} shows {self.grade} skill, with {error} a guess that "
            f"ignores location; the 90% intervals held {self.coverage:.0%} of them."
        )

    @property
    def caution(self) -> str:
        """The warning for a map that has little skill, and otherwise nothing."""
        return f"Do not rely on this map's pattern. {self.sentence}" if self.grade in ("no", "weak") else ""


@dataclass(frozen=True)
class Trust:
    scores: Scores
    gain: float
    """The share of the no-map forecast's CRPS that the map removes."""
    beyond_noise: bool
    censored: bool

    @classmethod
    def of(cls, held_out: HeldOut, scores: Scores) -> Trust:
        difference = Difference.between(held_out.forecast, held_out.baseline, held_out.observed)
        baseline = crps(held_out.baseline, held_out.observed)
        gain = float(-difference.mean / baseline.mean()) if baseline.any() else 0.0
        # Two standard errors, widened as Student's t is for few samples.
        noise = special.stdtrit(max(scores.n - 1, 1), special.ndtr(2)) * difference.standard_error
        beyond_noise = bool(abs(difference.mean) > max(noise, _LEAST_SKILL * np.median(baseline)))
        if gain > 0:
            # A better guess at the histogram's shape also lowers the CRPS, but is no map.
            beyond_noise &= _rank_agreement(held_out.forecast.mean, held_out.observed.values) > _CHANCE_AGREEMENT
        return cls(scores, gain, beyond_noise, not held_out.observed.detected.all())

    @property
    def skilful(self) -> bool:
        return self.beyond_noise and self.gain > 0

    @property
    def grade(self) -> str:
        return "no" if not self.skilful else "weak" if self.gain < 0.1 else "moderate" if self.gain < 0.3 else "good"

    def summary(self) -> Skill:
        return Skill(self.grade, self.gain, float(self.scores.coverage90), int(self.scores.n))

    @property
    def _coverage_off(self) -> float:
        """How far the coverage lies from 90%; 0 where chance explains it, or it is too small to matter."""
        off = self.scores.coverage90 - 0.9
        return off if abs(off) > max(0.03, 2 * math.sqrt(0.09 / self.scores.n)) else 0.0

    @property
    def sound(self) -> bool:
        return self.skilful and self._coverage_off >= 0

    def skill(self, subject: str, unit: str = "") -> str:
        tested = f"Tested on {counted(self.scores.n, 'held-out sample')}, {subject}"
        no_map = "with no map, which is to assume the samples' histogram everywhere"
        if self.skilful:
            miss = f"{number(self.scores.mae, 2)} {unit}".strip()
            return (
                f"{tested} has {self.grade} skill: its error (CRPS) is {percent(self.gain)} lower than {no_map}. A "
                f"prediction misses by {'at least ' if self.censored else ''}{miss} on average."
            )
        finding = f"{percent(-self.gain)} higher than" if self.beyond_noise else "within noise of that"
        return f"{tested} shows no skill: its error (CRPS) is {finding} {no_map}. Do not rely on its pattern."

    def intervals(self) -> str:
        held = f"The 90% intervals held {self.scores.coverage90:.0%} of those samples"
        if self._coverage_off < 0:
            return f"{held}: they are too narrow, so risks near 0 or 1 are less certain than they look."
        if self._coverage_off > 0:
            return f"{held}: they are wider than they need be, so the risks lean toward caution."
        if self.scores.n < _FEW:
            return f"{held}, but so few samples can reveal only a gross fault."
        return f"{held}, which agrees with the stated uncertainty."
