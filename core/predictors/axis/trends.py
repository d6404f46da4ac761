"""The mean along a third axis: a straight line, and the fall away from the body of a plume."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Optional, cast

import numpy as np

from ...covariance.axis import ALONG_THE_AXIS
from ...data.samples import BELOW, Samples, Sites
from ...geometry.axis import DEPTH, AxisPlaces
from ...runtime.arrays import Array, Floats
from ...runtime.storage import stored
from ..trend import LinearTrend, Trend

_FALL = 2.5
"""The standard deviation of the fall, over that of the high values' places."""


@stored("plume-body")
@dataclass(frozen=True, eq=False)
class PlumeBody:
    """Where the high values lie: the mean and the scatter of their x, y, level and any further coordinates."""

    centre: Array
    scatter: Array

    @classmethod
    def of(cls, samples: Samples, latent: Floats) -> PlumeBody:
        """Each sample weighs by its transformed value's excess over the median."""
        places = cast(AxisPlaces, samples.places)
        points = places.points(places.level)
        weights = np.maximum(latent - np.median(latent), 0) * (samples.censoring != BELOW) + 1e-9 * np.ptp(latent)
        centre = np.average(points, axis=0, weights=weights)
        # High values in a single borehole, or at a single level, still have some room about them.
        least = np.full(len(centre), (0.4 * max(places.spacing(), 0.1 * places.diagonal)) ** 2)
        least[2] = (0.06 * np.ptp(places.level)) ** 2
        return cls(centre, (points - centre).T * weights @ (points - centre) / weights.sum() + np.diag(least))

    @property
    def dip(self) -> tuple[float, float]:
        """The slope of the level on x and y."""
        east, north = np.linalg.solve(self.scatter[:2, :2], self.scatter[:2, 2]).tolist()
        return east, north

    @property
    def velocity(self) -> tuple[float, float]:
        """The slopes of x and y on the level."""
        east, north = (self.scatter[:2, 2] / self.scatter[2, 2]).tolist()
        return east, north

    def closeness(self, points: Floats, closed: bool) -> Floats:
        """1 at the centre, and falling as a normal density. A body that is not `closed` spans all levels."""
        order = [2, 0, 1, *range(3, len(self.centre))]
        whitener = np.linalg.inv(np.linalg.cholesky(self.scatter[np.ix_(order, order)]))
        lags = (points - self.centre)[:, order]
        squares = np.square(lags @ whitener[0 if closed else 1 :].T).sum(axis=1)
        return np.asarray(np.exp(-squares / (2 * _FALL**2)))


@stored("axis-trend")
@dataclass(frozen=True, eq=False)
class AxisTrend(Trend):
    """The trend on the map, a slope along the axis, and perhaps a fall from a plume's `body`.

    The slope stops at the `first` and the `last` sampled level: nothing says that it goes on.
    """

    on_map: LinearTrend
    first: float
    last: float
    body: Optional[PlumeBody] = None

    @classmethod
    def of(cls, sites: Sites, on_map: LinearTrend, body: Optional[PlumeBody] = None) -> AxisTrend:
        level = cast(AxisPlaces, sites.places).level
        return cls(on_map, float(level.min()), float(level.max()), body)

    def matrix(self, sites: Sites) -> Array:
        places = cast(AxisPlaces, sites.places)
        level = np.clip(places.level, self.first, self.last)
        columns = [self.on_map.matrix(sites), (level - self.first) / (self.last - self.first) - 0.5]
        if self.body is not None and places.axis.kind == DEPTH:
            columns.append(self.body.closeness(places.points(places.level), closed=True))
        elif self.body is not None:
            closeness = self.body.closeness(places.points(level), closed=False)
            columns += [closeness, closeness * columns[1]]
        return np.column_stack(columns)

    @property
    def covariate_names(self) -> tuple[str, ...]:
        return self.on_map.covariate_names

    def __str__(self) -> str:
        return f"{self.on_map}, a slope {ALONG_THE_AXIS}" + (", a fall from the plume" if self.body else "")
