"""A variogram in words and as a figure."""

from __future__ import annotations

from typing import Optional

import numpy as np

from ...covariance.model import Covariance
from ...data.exhibits import Chart, Figure, Series
from ...fitting.sample_variogram import sample_variogram, usual_cutoff
from ...geometry.places import Places
from ...runtime.arrays import Array
from ..transforms import Transform


def describe(covariance: Covariance, measurement_error: float = 0.0) -> str:
    """The target's part of the model."""
    words = [f"nugget {covariance.nugget[0, 0] + measurement_error:.4g}"]
    if measurement_error:
        words[0] += f", of which {measurement_error:.4g} is measurement error"
    parts = zip(covariance.structures, covariance.sills[:, 0, 0])
    return "; ".join(words + [f"partial sill {sill:.4g}, {structure}" for structure, sill in parts if sill])


def model_curve(
    covariance: Covariance, cutoff: float, direction: float, extra_nugget: float = 0.0
) -> tuple[Array, Array]:
    distance = np.linspace(0, cutoff, 120)
    return distance, covariance.semivariance(distance, direction) + extra_nugget


def variogram_figure(
    places: Places, residuals: Array, covariance: Covariance, transform: Transform, measurement_error: float = 0.0
) -> Figure:
    """The sample variogram under the model; along and across the main direction where they differ."""
    first = covariance.structures[0]
    angle = getattr(first, "angle", 0.0)
    directions: list[Optional[float]] = [None] if getattr(first, "ratio", 1) == 1 else [angle, (angle + 90) % 180]
    series = []
    for colour, direction in enumerate(directions):
        sample = sample_variogram(places, residuals, direction=direction)
        label = "" if direction is None else f", toward {direction:.0f}°"
        curve = model_curve(covariance, usual_cutoff(places), direction or 0.0, measurement_error)
        series.append(Series(sample.distance, sample.semivariance, "points", f"samples{label}", colour))
        series.append(Series(*curve, "line", f"model{label}", colour))
    chart = Chart("", "Distance", f"Semivariance (transform: {transform})", tuple(series), from_zero=True)
    caption = (
        "How much samples differ as the distance between them grows. Where the curve levels off, a sample "
        "no longer tells anything about a site; its height at zero is the variation that no map can resolve."
    )
    return Figure("Variogram", (chart,), caption)
