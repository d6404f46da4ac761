"""The fitted kernel predictor: (6) as the centre, (A13) as the spread, and its own errors as the shape."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Optional, Union

import numpy as np

from ...data.exhibits import Chart, Exhibit, Figure, Listing, Series
from ...data.samples import Samples, Sites
from ...runtime.arrays import Array
from ...runtime.storage import stored
from ..base import FittedModel
from ..distribution import ErrorShape, LocationScale
from ..transforms import Transform
from .pool import Pool, Smoothed, Source
from .tuning import cutoff_for

_LEAST_NUGGET = 1e-4
_UNEXPLAINED = (0.0, 0.1, 0.3, 1.0, 3.0)


@stored("kernel-calibration")
@dataclass(frozen=True, eq=False)
class Calibration:
    """variance = scale·(max(M̂, floor) + bias² + added), fitted to the leave-one-out errors.

    The floor is the nugget, σ₁² − C₁₁(0⁺): no weighted mean of other sites can have a smaller error.
    """

    floor: float
    added: float
    scale: float
    shape: ErrorShape

    @classmethod
    def of(cls, pool: Pool, smoothed: Smoothed, truth: Array) -> Calibration:
        floor = pool.variance * max(1 - pool.sources[0].covariogram.values[0], _LEAST_NUGGET)
        estimate = np.maximum(smoothed.error, floor) + smoothed.bias**2
        errors = np.sqrt(estimate) * _tamed((truth - smoothed.centre) / np.sqrt(estimate))
        tried = np.median(estimate) * np.array(_UNEXPLAINED)
        variances = estimate + tried[:, None]
        scales = np.maximum(np.mean(errors**2 / variances, axis=1), 1e-12)
        deviances = np.log(scales[:, None] * variances).sum(axis=1)
        best = int(np.argmax(deviances <= deviances.min() + 2))
        shape = ErrorShape.of((errors - errors.mean()) / np.sqrt(scales[best] * variances[best]))
        # With a mean of zero, the shape leaves (6) as the prediction.
        shape = ErrorShape(shape.errors - LocationScale(np.zeros(1), np.ones(1), shape=shape).mean)
        # The same errors chose the bandwidth and the scale, which makes few of them look too small.
        return cls(float(floor), float(tried[best]), float(scales[best]) * len(errors) / max(len(errors) - 3, 1), shape)

    def distribution(self, smoothed: Smoothed, transform: Transform) -> LocationScale:
        variance = self.scale * (np.maximum(smoothed.error, self.floor) + smoothed.bias**2 + self.added)
        return LocationScale(smoothed.centre, np.sqrt(variance), transform, self.shape)


def _tamed(errors: Array) -> Array:
    """A hot spot or two must not widen every cell's distribution. Normal errors next to never reach this bound."""
    sizes = np.sort(np.abs(errors))
    bound = max(2 * sizes[-3], 6 * float(np.median(sizes)))
    return np.asarray(np.clip(errors, -bound, bound) if bound else errors)


@stored("bandwidth-curve")
@dataclass(frozen=True, eq=False)
class BandwidthCurve:
    """The root mean squared error at each size: a radius, or for the balloon `rule` a percentile."""

    rule: str
    sizes: Array
    errors: Array
    choice: int

    def __str__(self) -> str:
        size = self.sizes[self.choice]
        return (
            f"percentile {size:.3g} of the distances (balloon)"
            if self.rule == "balloon"
            else f"{size:.4g} ({self.rule})"
        )

    def figure(self, transform: Transform) -> Figure:
        chosen = [self.choice]
        series = (
            Series(self.sizes, self.errors, "line", "error at hidden samples"),
            Series(self.sizes[chosen], self.errors[chosen], "points", "used"),
        )
        label = "Percentile of the distances" if self.rule == "balloon" else "Bandwidth"
        caption = (
            "The bandwidth is the radius within which samples are averaged. A small one follows the noise, and a "
            "large one smooths the pattern away. Where the curve is level on the left, the kernel is widened anyway."
        )
        return Figure("Bandwidth", (Chart("", label, f"RMSE (transform: {transform})", series, log_x=True),), caption)


@stored("kernel-secondary")
@dataclass(frozen=True)
class Secondary:
    """What became of one. `weight` is that of one of its samples, where one of the target's has 1."""

    name: str
    count: int
    transform: str
    correlation: float
    weight: float

    @classmethod
    def of(cls, source: Source, weight: float) -> Secondary:
        table = source.covariogram
        return cls(source.name, len(source.places), str(source.transform), table.sign * table.at_zero, weight)

    def row(self) -> tuple[Union[str, float], ...]:
        cutoff = round(cutoff_for(abs(self.correlation), self.weight), 6) if self.weight else "not used"
        return self.name, f"{self.count:,}", self.transform, self.correlation, cutoff, self.weight


@stored("kernel")
@dataclass(frozen=True, eq=False)
class KernelModel(FittedModel):
    samples: Samples
    transform: Transform
    trend: str
    pool: Pool
    calibration: Calibration
    curve: BandwidthCurve
    secondaries: tuple[Secondary, ...]

    def predict(self, sites: Sites) -> LocationScale:
        return self.calibration.distribution(self.pool.at(sites.places), self.transform)

    def leave_one_out(self, rows: Array, whole_site: bool) -> Optional[LocationScale]:
        layout = self.pool.layout
        if not whole_site and layout.present[layout.target_sites[rows], 1:].any():
            return None
        return self.calibration.distribution(self.pool.at(self.samples.places.take(rows), rows), self.transform)

    def settings(self) -> dict[str, str]:
        weights = ", ".join(f"{each.name} {each.weight:.2g}" for each in self.secondaries)
        return {
            "transform": str(self.transform),
            "trend": self.trend,
            "kernel": self.pool.window.shape,
            "bandwidth": str(self.curve),
            **({"secondary weights": weights} if weights else {}),
        }

    def exhibits(self) -> Sequence[Exhibit]:
        listing = Listing(
            "Weights of the secondaries",
            ("Secondary", "Samples", "Transform", "Correlation", "Cut-off for r²", "Weight"),
            tuple(each.row() for each in self.secondaries),
            f'What one sample of a secondary counts for, where one of "{self.samples.name}" counts 1. The weight '
            "falls to 0 as the squared correlation comes down to the cut-off.",
        )
        return [self.curve.figure(self.transform), *([listing] if self.secondaries else []), self._correlations()]

    def _correlations(self) -> Figure:
        def curve(source: Source) -> Series:
            table = source.covariogram
            return Series(table.lags[:-1], table.sign * table.values[:-1], "line", source.name)

        series = tuple(curve(each) for each in self.pool.sources)
        caption = (
            "How much a sample says about the target some distance away. The variance map rests on these curves, "
            f"and its level was multiplied by {self.calibration.scale:.2g} to match the errors at hidden samples."
        )
        chart = Chart("", "Distance", f"Correlation with {self.samples.name}", series, log_x=True)
        return Figure("Correlation by distance", (chart,), caption)
