"""The classes in which a map is coloured. Their breaks are also the default levels of its isopleths."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..runtime.arrays import Array
from .palettes import concentration_colours, uncertainty_colours

_MOST_BREAKS = 8
_SERIES = ((1, 1.5, 2, 3, 5, 7), (1, 2, 5), (1, 3), (1,))
"""Round numbers within a decade, from the finest series to the coarsest."""
_QUANTILES = np.array([0.02, 0.1, 0.24, 0.4, 0.56, 0.7, 0.82, 0.92, 0.98, 0.998])
_CROWDED, _CROWDED_DECADE = 0.4, 0.7
"""The share of the values that one class should not exceed; more where they span over a hundredfold."""


@dataclass(frozen=True, eq=False)
class Classes:
    """A value belongs to the class above the last of `breaks` that it reaches."""

    breaks: Array
    colours: Array
    """(breaks + 1, 4) RGBA from 0 to 1."""
    ends: tuple[str, str] = ("", "")
    """The labels below the first class and above the last, where those are closed."""

    @classmethod
    def of_values(cls, *groups: Array, thresholds: Sequence[float] = (), floor: float = -math.inf) -> Classes:
        """Choose round breaks for some groups of values, such as a band's cells and the samples, which weigh alike.

        Each threshold among the values is a break, and the colours turn from cool to warm at the first one given.
        Values under `floor`, the detection limit, share one class.
        """
        pooled = _pooled(groups)
        among = [each for each in thresholds if pooled.min() < each <= pooled.max()]
        breaks = _with_thresholds(_round_breaks(pooled, min([floor, *thresholds]), among), among)
        under = int((np.append(pooled.min(), breaks) < thresholds[0]).sum()) if len(thresholds) else 0
        ends = ("", "") if len(breaks) else (f"{pooled.min():.3g}", f"{pooled.max():.3g}")
        return cls(breaks, concentration_colours(under, len(breaks) + 1 - under), ends)

    @classmethod
    def of_spread(cls, *deviations: Array) -> Classes:
        """Choose round breaks for standard deviations. A thousandth of the greatest is as good as none."""
        classes = cls.of_values(*deviations, floor=_pooled(deviations).max() / 1000)
        return replace(classes, colours=uncertainty_colours(len(classes.colours)))

    @classmethod
    def of_risk(cls) -> Classes:
        """Return the classes of every risk map, so that two can be laid side by side."""
        return cls(np.array([0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95]), concentration_colours(4, 4), ("0", "1"))

    def squared(self) -> Classes:
        """Turn classes of standard deviations into the same classes of variances."""
        low, high = (each and f"{float(each) ** 2:.3g}" for each in self.ends)
        return Classes(self.breaks**2, self.colours, (low, high))

    @property
    def labels(self) -> list[str]:
        """The text at each edge of the classes, from the lowest; empty at an open end."""
        return [self.ends[0], *map(level_text, self.breaks), self.ends[1]]

    def ranges(self, unit: str = "") -> list[str]:
        """Name each class for a legend, as in `0.5 – 1 mg/kg`."""
        edges = self.labels
        spans = (
            f"< {high}" if not low else f"≥ {low}" if not high else low if low == high else f"{low} – {high}"
            for low, high in zip(edges, edges[1:])
        )
        return [f"{span} {unit}".strip() for span in spans]

    def paint(self, values: Array) -> Array:
        """Return RGBA for each value, clear where there is none."""
        colours = self.colours[np.searchsorted(self.breaks, values, side="right")]
        colours[np.isnan(values)] = 0
        return np.asarray(colours)


def level_text(value: float, unit: str = "") -> str:
    """Write a level as a legend shows it: `0.00005`, `20,000 mg/kg`, `1e-09`."""
    text = f"{value + 0.0:,.10g}"
    if 1e-7 <= abs(value) < 1e-4:
        text = np.format_float_positional(float(text), trim="-")
    return f"{text} {unit}".strip()


def _pooled(groups: Sequence[Array]) -> Array:
    known = [each[np.isfinite(each)].astype(float) for each in groups if np.isfinite(each).any()] or [np.zeros(1)]
    return np.concatenate([np.quantile(each, np.linspace(0, 1, 1000)) for each in known])


def _round_breaks(pooled: Array, floor: float, thresholds: Sequence[float]) -> Array:
    """Take equal steps, or else equal ratios, or else quantiles: the first that crowd no class."""
    telling = pooled[pooled > floor]
    # Rounding noise in a flat surface must not show as a pattern.
    if not len(telling) or np.ptp(pooled) <= 1e-4 * np.abs(pooled).max():
        return np.empty(0)
    low, high = np.quantile(telling, [0.01, 0.998])
    low = floor if len(telling) < 0.99 * len(pooled) else low
    if high <= low:
        low, high = pooled.min(), pooled.max()

    def crowding(breaks: Array) -> float:
        return float(np.bincount(np.searchsorted(breaks, telling, side="right")).max() / len(telling))

    positive = telling[telling > 0]
    candidates = [_equal_steps(low, high)]
    if len(positive) > len(telling) / 2:
        least = low if low > 0 else float(np.quantile(positive, 0.05))
        ratios = _equal_ratios(least, max(high, positive.min()), min(thresholds, default=math.inf))
        candidates.insert(0 if high > 20 * max(low, 0) and np.median(telling) < high / 4 else 1, ratios)
        if low > 0 and high > 100 * low and np.median(telling) > 3 * low and crowding(ratios) <= _CROWDED_DECADE:
            return np.asarray(ratios[ratios > pooled.min()])
    candidates.append(_near_quantiles(telling))
    breaks = min(candidates, key=lambda each: max(crowding(each), _CROWDED))
    return np.asarray(breaks[(breaks > pooled.min()) & (breaks <= pooled.max())])


def _equal_steps(low: float, high: float) -> Array:
    power = 10.0 ** math.floor(math.log10((high - low) / _MOST_BREAKS))
    step = next(each * power for each in (1, 2, 2.5, 5, 10, 20) if (high - low) / (each * power) <= _MOST_BREAKS)
    return _tidied(step * np.arange(math.ceil(low / step), math.floor(high / step) + 1))


def _equal_ratios(low: float, high: float, threshold: float) -> Array:
    """Take the finest series that is short enough, and the next finer over the threshold if there is room.

    Over too many decades, the lowest share a class.
    """
    decades = 10.0 ** np.arange(math.floor(math.log10(low)), math.floor(math.log10(high)) + 1)
    rounds = (_tidied(np.outer(decades, series).ravel()) for series in _SERIES)
    choices = [each[(each >= low) & (each <= high)] for each in rounds]
    place = next((place for place, each in enumerate(choices) if len(each) <= _MOST_BREAKS), len(choices) - 1)
    breaks, finer = choices[place], choices[place - (place > 1)]
    mixed = np.append(breaks[breaks <= threshold], finer[finer > threshold])
    return np.asarray((mixed if len(mixed) <= _MOST_BREAKS else breaks)[-_MOST_BREAKS:])


def _near_quantiles(values: Array) -> Array:
    """Round each quantile to the largest step of 1 or 5 times a power of ten that fits between its neighbours."""
    marks = np.quantile(values, _QUANTILES)
    gaps = np.maximum(np.sqrt(np.diff(marks)[1:] * np.diff(marks)[:-1]), 1e-6 * np.abs(values).max() or 1)
    steps = 10.0 ** np.floor(np.log10(gaps))
    steps *= np.where(5 * steps <= gaps, 5, 1)
    return _tidied(np.round(marks[1:-1] / steps) * steps)


def _tidied(breaks: Array) -> Array:
    return np.unique([float(f"{each:.10g}") for each in breaks])


def _with_thresholds(breaks: Array, thresholds: Sequence[float]) -> Array:
    """A threshold takes the place of a break that is much nearer to it than the break on its other side."""
    kept = np.ones(len(breaks), bool)
    for threshold in thresholds if len(breaks) > 1 else ():
        pair = np.clip(np.searchsorted(breaks, threshold), 1, len(breaks) - 1) + np.array([-1, 0])
        gaps = breaks[pair] - threshold
        if threshold > 0 and breaks[pair].min() > 0:
            gaps = np.log(breaks[pair] / threshold)
        kept[pair[np.abs(gaps) < 0.35 * np.ptp(gaps)]] = False
    return np.union1d(breaks[kept], thresholds)
