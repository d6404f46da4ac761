"""The variograms along a third axis and across the map, as a figure."""

from __future__ import annotations

from typing import cast

import numpy as np

from ...covariance.axis import AxisCovariance
from ...data.exhibits import Chart, Figure, Series
from ...fitting.axis_blocks import likelihood_blocks
from ...fitting.mann_kendall import DAYS_IN_A_YEAR
from ...geometry.axis import DEPTH, AxisPlaces
from ...runtime.arrays import Flags, Floats
from ...solvers.system import Observations
from ..transforms import Transform

_BINS = 12


def variograms_figure(
    observations: Observations, detected: Flags, covariance: AxisCovariance, transform: Transform
) -> Figure:
    """The samples' semivariance and the model's, each averaged over the same pairs."""
    places, residuals = cast(AxisPlaces, observations.places), observations.residuals()
    noise = observations.noise[detected].min()
    parts = []
    for rows in likelihood_blocks(places):
        own, variable = places.take(rows), observations.variable[rows]
        pairs = np.triu_indices(len(rows), 1)
        observed = np.subtract.outer(residuals[rows], residuals[rows]) ** 2 / 2
        modelled = covariance.sill + noise - covariance.between(own, variable, own)
        matrices = (own.distances(own), np.abs(np.subtract.outer(own.level, own.level)), observed, modelled)
        parts.append(np.array([each[pairs] for each in matrices]))
    distance, lag, *semivariances = np.hstack(parts)
    axis, label = places.axis, f"Semivariance (transform: {transform})"
    level = (distance > 0) & (lag <= np.quantile(lag, 0.15))
    if axis.kind == DEPTH:
        titles, along = ("Down a borehole", "Between boreholes, at about one depth"), f"Depth apart ({axis.unit})"
    else:
        titles, along, lag = ("At one site", "Between sites, at about one date"), "Years apart", lag / DAYS_IN_A_YEAR
    charts = [
        Chart(title, x_label, label, _series(apart[kept], *(each[kept] for each in semivariances)), from_zero=True)
        for title, x_label, apart, kept in zip(titles, (along, "Distance"), (lag, distance), (distance == 0, level))
        if kept.any()
    ]
    caption = (
        f"How much samples differ as they lie further apart in {axis.level_word} and on the map, once the trend is "
        "taken out. Where a curve levels off, one sample no longer tells anything about the other."
    )
    if not detected.all():
        caption += " Values beyond a limit stand at their expected values, which lowers the points."
    return Figure("Variograms", tuple(charts), caption)


def _series(apart: Floats, observed: Floats, modelled: Floats) -> tuple[Series, ...]:
    """In bins that widen with the lag. The furthest tenth of the pairs is left out, as few sites give them."""
    kept = apart <= np.quantile(apart, 0.9)
    bins = np.unique(np.ceil(_BINS * np.sqrt(apart[kept] / apart[kept].max())), return_inverse=True)[1]
    x, points, line = (np.bincount(bins, each[kept]) / np.bincount(bins) for each in (apart, observed, modelled))
    return Series(x, points, "points", "samples", 0), Series(x, line, "line", "model", 0)
