"""The classes in which a map is coloured."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib import colormaps

from ..runtime.arrays import Array
from .numerals import number

_LEVELS = np.array([0.02, 0.1, 0.24, 0.4, 0.56, 0.7, 0.82, 0.92, 0.98, 0.998])


@dataclass(frozen=True, eq=False)
class Classes:
    """A value belongs to the class above the last of `breaks` that it reaches."""

    breaks: Array
    colours: Array
    """(breaks + 1, 4)"""
    ends: tuple[str, str] = ("", "")
    """The labels below the first class and above the last."""

    @classmethod
    def fitting(cls, ramp: str, *groups: Array, thresholds: Sequence[float] = ()) -> Classes:
        """Round breaks near quantiles, so that skewed values use the whole ramp.

        Each group of values weighs the same. A threshold among them takes the place of the nearest break.
        """
        known = [each[np.isfinite(each)] for each in groups if np.isfinite(each).any()] or [np.zeros(1)]
        pooled = np.concatenate([np.quantile(each, np.linspace(0, 1, 1000)) for each in known])
        marks = np.quantile(pooled, _LEVELS)
        # Rounding noise in a flat surface must not show as a pattern.
        finest = max(np.ptp(marks) * 1e-6, np.abs(marks).max() * (2e-3 if len(groups) == 1 else 1e-6))
        gaps = np.maximum(np.sqrt(np.diff(marks)[1:] * np.diff(marks)[:-1]), finest)
        breaks = np.array([_rounded(mark, gap) for mark, gap in zip(marks[1:-1], gaps)])
        among = [each for each in thresholds if pooled.min() < each <= pooled.max()]
        breaks = np.union1d(np.setdiff1d(breaks, [breaks[np.abs(breaks - each).argmin()] for each in among]), among)
        breaks = breaks[(breaks > pooled.min() + finest / 100) & (breaks <= pooled.max())]
        shades = np.linspace(0.04, 0.96, len(breaks) + 1) if len(breaks) else np.array([0.35])
        ends = ("", "") if len(breaks) else (number(pooled.min()), number(pooled.max()))
        return cls(breaks, colormaps[ramp](shades), ends)

    @classmethod
    def of_risk(cls) -> Classes:
        """The same in every report, so that two risk maps can be laid side by side."""
        breaks = np.array([0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95])
        return cls(breaks, colormaps["RdYlBu_r"]([0.08, 0.2, 0.32, 0.44, 0.62, 0.74, 0.86, 0.98]), ("0", "1"))

    @property
    def labels(self) -> list[str]:
        return [self.ends[0], *(number(each, 7) for each in self.breaks), self.ends[1]]

    def paint(self, values: Array) -> Array:
        """RGBA, clear where there is no value."""
        colours = self.colours[np.searchsorted(self.breaks, values, side="right")]
        colours[np.isnan(values)] = 0
        return np.asarray(colours)


def _rounded(value: float, gap: float) -> float:
    """To a multiple of the largest step of 1 or 5 times a power of ten that is no wider than the gap."""
    if gap <= 0:
        return value
    step = 10.0 ** math.floor(math.log10(gap))
    step *= 5 if 5 * step <= gap else 1
    return float(f"{round(value / step) * step:.10g}")
