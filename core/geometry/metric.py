"""Distance in ranges: how a covariance stretches space."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..runtime.arrays import Floats, Values


@dataclass(frozen=True, eq=False)
class Metric:
    """A lag (dx, dy, further…) has the length √(‖(dx, dy)·stretch‖² + beyond²·‖further‖²); `stretch` is (2, 2)."""

    stretch: Floats
    beyond: float

    @classmethod
    def of(cls, range_: float, angle: float = 0.0, ratio: float = 1.0) -> Metric:
        """The range lies along `angle`, in degrees clockwise from north, and is `ratio` times as long across it."""
        sine, cosine = math.sin(math.radians(angle)), math.cos(math.radians(angle))
        stretch = np.array([[sine, cosine / ratio], [cosine, -sine / ratio]]) / range_
        return cls(stretch, 1 / (range_ * math.sqrt(ratio)))

    def axes(self, coordinates: Floats) -> Floats:
        """(d, …) coordinates in ranges, from (…, d) ones."""
        # Not a matrix product, whose rounding may depend on the row: equal places must stay equal.
        x, y, *further = np.moveaxis(coordinates, -1, 0)
        plane = np.multiply.outer(self.stretch[0], x) + np.multiply.outer(self.stretch[1], y)
        return np.concatenate([plane, self.beyond * np.array(further)]) if further else np.asarray(plane)

    def along(self, direction: Values) -> Floats:
        """The ranges in a unit of distance toward each direction, in degrees clockwise from north."""
        step = np.stack([np.sin(np.radians(direction)), np.cos(np.radians(direction))], axis=-1)
        return np.asarray(np.hypot(*self.axes(step)))

    @property
    def longest_range(self) -> float:
        return float(1 / np.linalg.svd(self.stretch, compute_uv=False)[-1])

    @property
    def weights(self) -> Floats:
        """What the four `Places.lag_products` are multiplied by, to sum to the squared distance in ranges."""
        return np.append((self.stretch @ self.stretch.T).flat[[0, 1, 3]], self.beyond**2)
