"""Kriging from nearby samples, at a cost that grows linearly with the samples and with the sites.

One small system serves a whole patch. It holds the samples in the patch and the nearest ones to points all
round its edge. Patches overlap and their results are faded into each other, so the map has no seams. The
trend is fitted once, to the whole survey: a small neighbourhood could not support covariates.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from typing import Any, Optional

import numpy as np
from scipy.spatial import KDTree

from ..runtime.arrays import Array
from ..runtime.errors import InputError
from ..runtime.progress import checkpoint
from .covariance import Covariance
from .far_field import FarFieldSystem
from .partition import spatial_order, thinned
from .patches import Patch, Patches
from .system import Estimate, Observations, Solver, System, TrendFit

ALL_BY_DEFAULT = 3000
MOST_IN_ONE_SYSTEM = 15_000
MOST_NEIGHBOURS = 1000
_USUAL_NEIGHBOURS = 24
_TREND_SAMPLES = 1000
_THINNING = 6
_BATCH = 64
_DISTANT_NEIGHBOURS, _DISTANT_IN_A_GAP = 24, 96
"""Near samples screen the distant ones, but not in a gap."""
_EDGE = np.array([(x, y) for x in np.linspace(0, 1, 4) for y in np.linspace(0, 1, 4) if {x, y} & {0, 1}])


def solver_for(covariance: Covariance, observations: Observations, neighbours: Optional[int]) -> Solver:
    """`neighbours` is 0 for all samples, and None to choose."""
    if uses_all(len(observations), neighbours):
        return FarFieldSystem(covariance, observations)
    return Neighbourhoods(covariance, observations, neighbours)


def uses_all(count: int, neighbours: Optional[int]) -> bool:
    """Whether one system takes all observations. Refuses what could not be solved."""
    everything = count <= ALL_BY_DEFAULT if neighbours is None else neighbours == 0 or neighbours >= count
    if everything and count > MOST_IN_ONE_SYSTEM:
        raise InputError(
            f"Kriging with all of {count:,} values at once needs {32 * count**2 / 1e9:,.0f} GB; the limit is "
            f"{MOST_IN_ONE_SYSTEM:,} values. Leave the number of neighbours empty, or give one such as 32."
        )
    if not everything and (neighbours or 0) > MOST_NEIGHBOURS:
        raise InputError(f"{neighbours:,} neighbours are too many; give at most {MOST_NEIGHBOURS:,}, or all.")
    return everything


class Neighbourhoods(Solver):
    """With no number of `neighbours`, ever sparser samples from ever further off join in, to bridge gaps."""

    def __init__(self, covariance: Covariance, observations: Observations, neighbours: Optional[int]) -> None:
        self.covariance = covariance
        self.observations = observations
        self._count = neighbours or _USUAL_NEIGHBOURS
        self._trend = _survey_trend(covariance, observations)
        self._patches = Patches(observations.xy, capacity=max(160, 2 * self._count))
        by_variable = [np.flatnonzero(observations.variable == each) for each in range(len(covariance.nugget))]
        self._near = [self._index(rows) for rows in by_variable if len(rows)]
        tree = self._near[0][0]
        self._usual_reach = np.median(tree.query(tree.data[thinned(tree.data, 500)], [min(self._count, tree.n)])[0])
        self._distant = []
        if neighbours is None:
            rows = by_variable[0][spatial_order(observations.xy[by_variable[0]])]
            while len(rows) > _THINNING * _DISTANT_NEIGHBOURS / 2:
                rows = rows[_THINNING // 2 :: _THINNING]
                self._distant.append(self._index(rows))
        # Single precision is twice as fast, and with a nugget it is good to a millionth of the sill.
        least = np.linalg.eigvalsh(covariance.nugget / np.sqrt(np.outer(*[np.diag(covariance.total)] * 2)))[0]
        self._dtype: Any = np.float32 if least > 0.01 and 1e-30 < covariance.sill < 1e30 else float

    def _index(self, rows: Array) -> tuple[KDTree, Array]:
        return KDTree(self.observations.xy[rows], balanced_tree=False, compact_nodes=False), rows

    def members(self, patches: Sequence[Patch]) -> Iterator[Array]:
        """The observations in each patch's system, in rising order."""
        low, high = np.array([each.outline for each in patches]).transpose(2, 0, 1)[:, :, None]
        probes = low + (high - low) * _EDGE
        near = [tree.query(probes, [*range(1, min(self._count, len(rows)) + 1)]) for tree, rows in self._near]
        around = np.hstack([rows[found].reshape(len(patches), -1) for (_, rows), (_, found) in zip(self._near, near)])
        in_gap = near[0][0][:, :, 0].max(axis=1) > self._usual_reach
        distant = [
            rows[tree.query((low + high)[:, 0] / 2, min(_DISTANT_IN_A_GAP, len(rows)))[1]]
            for tree, rows in self._distant
        ]
        for index, patch in enumerate(patches):
            assert patch.nearby is not None
            further = (each[index, : None if in_gap[index] else _DISTANT_NEIGHBOURS] for each in distant)
            rows = np.sort(np.concatenate([patch.nearby, around[index], *further]))
            yield rows[np.append(True, rows[1:] != rows[:-1])]

    def _systems(
        self, xy: Array, margin: Optional[float] = None, dtype: Any = float
    ) -> Iterator[tuple[Patch, Array, Array, System]]:
        remaining = self._patches.over(xy, margin)
        while batch := list(itertools.islice(remaining, _BATCH)):
            for (patch, sites), members in zip(batch, self.members([patch for patch, _ in batch])):
                checkpoint()
                system = System(self.covariance, self.observations.take(members), self._trend, dtype)
                yield patch, sites, members, system

    def predict(self, xy: Array, drift: Array) -> Estimate:
        clamped = self._patches.clamped(xy)
        mean, variance, total = np.zeros((3, len(xy)))
        for patch, sites, _, system in self._systems(clamped, dtype=self._dtype):
            estimate, weights = (
                system.predict(xy.take(sites, 0), drift.take(sites, 0)),
                patch.weights(clamped.take(sites, 0)),
            )
            mean[sites] += weights * estimate.mean
            variance[sites] += weights * estimate.variance
            total[sites] += weights
        return Estimate(mean / total, variance / total)

    def interpolate(self, values: Array, xy: Array, drift: Array) -> Array:
        clamped = self._patches.clamped(xy)
        result, total = np.zeros((len(xy), values.shape[1])), np.zeros((len(xy), 1))
        for patch, sites, members, system in self._systems(clamped):
            weights = patch.weights(clamped[sites])[:, None]
            result[sites] += weights * system.interpolate(values[members], xy[sites], drift[sites])
            total[sites] += weights
        return np.asarray(result / total)

    def leave_one_out(self, rows: Array, whole_site: bool = False) -> Estimate:
        result = np.empty((2, len(rows)))
        for _, positions, members, system in self._systems(self.observations.xy[rows], 0.0):
            result[:, positions] = system.leave_one_out(np.searchsorted(members, rows[positions]), whole_site)
        return Estimate(*result)


def _survey_trend(covariance: Covariance, observations: Observations) -> TrendFit:
    """Least squares on all observations, corrected by generalised least squares on a share of them."""
    if not observations.drift.shape[1]:
        return TrendFit(np.zeros(0), np.zeros((0, 0)))
    start = np.linalg.lstsq(observations.drift, observations.values, rcond=None)[0]
    # The extremes of each column keep a rare category or a sparse variable in the share.
    extremes = np.concatenate([observations.drift.argmin(axis=0), observations.drift.argmax(axis=0)])
    share = observations.take(np.union1d(thinned(observations.xy, _TREND_SAMPLES), extremes))
    correction = System(covariance, share.with_values(share.values - share.drift @ start)).trend
    return TrendFit(start + correction.coefficients, correction.root)
