"""A variable's trend μ: its mean, or a Nadaraya-Watson or local linear smooth."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...geometry.places import Places
from ...runtime.arrays import Array
from ...runtime.libraries import scipy_part
from ...runtime.storage import stored
from ...spatial.smoothers import Smoother

TRENDS = ("constant", "local-constant", "local-linear")
_NODES = 81
_MARGIN = 0.25
_BINNED_FROM = 2000


@stored("kernel-trend")
@dataclass(frozen=True, eq=False)
class LocalTrend:
    """Its values on a square lattice, so that a site costs one look-up however wide the trend's kernel is."""

    corner: Array
    step: float
    table: Array

    @classmethod
    def of(cls, places: Places, values: Array, trend: str, bandwidth: float, area: Places) -> LocalTrend:
        """The lattice reaches a little past the places of `area`; beyond it the trend is level."""
        if trend == "constant":
            return cls(np.zeros(2), 1.0, np.full((1, 1), values.mean()))
        side = (1 + 2 * _MARGIN) * area.longer_side
        corner, step = (area.xy.min(axis=0) + area.xy.max(axis=0) - side) / 2, side / (_NODES - 1)
        smoother = Smoother.of(places, bandwidth, degree=int(trend == "local-linear"))
        if len(places) > _BINNED_FROM:
            smoother, values = smoother.binned(values)
        nodes = corner + step * np.indices((_NODES, _NODES)).reshape(2, -1).T
        return cls(corner, step, smoother.at(values, Places(nodes)).reshape(_NODES, _NODES))

    def at(self, places: Places) -> Array:
        if self.table.size == 1:
            return np.full(len(places), self.table[0, 0])
        position = np.clip((places.xy - self.corner) / self.step, 0, len(self.table) - 1)
        return np.asarray(scipy_part("ndimage").map_coordinates(self.table, position.T, order=1, mode="nearest"))
