"""Kriging of many samples over place and a third axis, from a small system for each box of them.

The trend is the whole survey's. Neighbouring boxes overlap on the map and are blended there, so a slice has no seams.
"""

from __future__ import annotations

import threading
from collections.abc import Iterator
from functools import cached_property
from typing import Union, cast

import numpy as np

from ..covariance.axis import AxisCovariance
from ..geometry.axis import AxisPlaces
from ..geometry.boxes import Box, Boxes
from ..geometry.coincidence import site_leaders
from ..geometry.places import Places
from ..runtime.arrays import Array, Indices
from ..runtime.progress import checkpoint
from .axis_system import AxisSystem
from .system import Estimate, Observations, PrecisionBlock, Solver, TrendFit, trend_root

_IN_A_BOX, _SEEN_BY_A_BOX = 200, 480
_KEPT_SYSTEMS = 16


def axis_solver(
    covariance: AxisCovariance, observations: Observations, most: int, quick: bool = False
) -> Union[AxisSystem, BoxSolver]:
    """One system for up to `most` observations, and boxes beyond."""
    if len(observations) <= most:
        return AxisSystem(covariance, observations, quick=quick)
    return BoxSolver(covariance, observations)


class BoxSolver(Solver):
    covariance: AxisCovariance

    def __init__(self, covariance: AxisCovariance, observations: Observations) -> None:
        self.covariance, self.observations = covariance, observations
        self._boxes = Boxes(cast(AxisPlaces, observations.places), _IN_A_BOX)
        self._leaders = site_leaders(observations.places)
        self._seen: dict[Box, Indices] = {}
        self._systems: dict[Box, AxisSystem] = {}
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[type, tuple[AxisCovariance, Observations]]:
        return BoxSolver, (self.covariance, self.observations)

    @cached_property
    def _trend(self) -> TrendFit:
        """By generalised least squares, as if the boxes were independent."""
        terms = self.observations.drift.shape[1]
        moments, known = np.zeros((terms, terms + 1)), TrendFit(np.zeros(terms), np.zeros((terms, terms)))
        for box in self._boxes.root.leaves():
            checkpoint()
            system = AxisSystem(self.covariance, self.observations.take(box.rows), known)
            moments += system.white_drift.T @ np.column_stack([system.white_drift, system.white_residuals])
        root = trend_root(moments[:, :-1])
        return TrendFit(root.T @ (root @ moments[:, -1]), root)

    def _system(self, box: Box) -> tuple[AxisSystem, Indices]:
        """With the rows that it holds, the box's own first. Only the last few are kept, which bounds the memory."""
        checkpoint()
        if box not in self._seen:
            self._seen[box] = self._boxes.seen_from(box, _SEEN_BY_A_BOX)
        rows, system = self._seen[box], self._systems.get(box)
        if system is None:
            system = AxisSystem(self.covariance, self.observations.take(rows), self._trend, True, self._leaders[rows])
            with self._lock:
                self._systems[box] = system
                if len(self._systems) > _KEPT_SYSTEMS:
                    del self._systems[next(iter(self._systems))]
        return system, rows

    def predict(self, places: Places, drift: Array) -> Estimate:
        result = np.zeros((2, len(places)))
        for box, rows, weights in self._boxes.shares(cast(AxisPlaces, places)):
            result[:, rows] += weights * np.array(self._system(box)[0].predict(places.take(rows), drift[rows]))
        return Estimate(*result)

    def mean(self, places: AxisPlaces, drift: Array) -> Array:
        """The mean of `predict` alone."""
        result = np.zeros(len(places))
        for box, rows, weights in self._boxes.shares(places):
            result[rows] += weights * self._system(box)[0].mean(places.take(rows), drift[rows])
        return result

    def interpolate(self, values: Array, places: Places, drift: Array) -> Array:
        result = np.zeros((len(places), values.shape[1]))
        for box, rows, weights in self._boxes.shares(cast(AxisPlaces, places)):
            system, seen = self._system(box)
            result[rows] += weights[:, None] * system.interpolate(values[seen], places.take(rows), drift[rows])
        return result

    def leave_one_out(self, rows: Array, whole_site: bool = False) -> Estimate:
        return self.left_out(rows, (whole_site,))[0]

    def left_out(self, rows: Array, whole_site: tuple[bool, ...]) -> list[Estimate]:
        """`leave_one_out` in several ways, from one pass over the boxes."""
        result = np.empty((len(whole_site), 2, len(rows)))
        for system, own, positions in self._holding(rows):
            result[:, :, positions] = [system.leave_one_out(own, each) for each in whole_site]
        return [Estimate(*each) for each in result]

    def precision_blocks(self, rows: Indices) -> Iterator[PrecisionBlock]:
        for system, own, positions in self._holding(rows):
            yield next(system.precision_blocks(own))._replace(positions=positions)

    def _holding(self, rows: Indices) -> Iterator[tuple[AxisSystem, Indices, Indices]]:
        """Each system whose box holds some of these distinct rows; their rows in it, and their positions in `rows`."""
        position = np.full(len(self.observations), -1)
        position[rows] = np.arange(len(rows))
        for box in self._boxes.root.leaves():
            own = np.flatnonzero(position[box.rows] >= 0)
            if len(own):
                yield self._system(box)[0], own, position[box.rows[own]]
