"""Kriging from nearby samples, at a cost that grows linearly with the samples and with the sites.

One small system serves a whole patch. It holds the samples in the patch and the nearest ones to points all
round its edge. Patches overlap and their results are faded into each other, so the map has no seams. The
trend is fitted once, to the whole survey: a small neighbourhood could not support covariates.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, Optional, cast

import numpy as np
from scipy.linalg import lapack

from ..covariance.model import Covariance
from ..geometry.partition import spatial_order, thinned
from ..geometry.places import Places
from ..runtime.arrays import Array, Floats, Indices
from ..runtime.blas import product
from ..runtime.errors import InputError
from ..runtime.libraries import KDTree
from ..runtime.progress import checkpoint
from .factors import cholesky, inverted
from .far_field import FarFieldSystem
from .patches import Patch, Patches, fading
from .system import Estimate, Observations, PrecisionBlock, Solver, System, TrendFit

ALL_BY_DEFAULT = 3000
NEAR_AND_FAR = -1
"""As a number of neighbours: the neighbourhoods of a large survey, whatever the size of this one."""
_ALL_ROUND_BARRIERS = 1000
"""The far field serves only the plane, and without it each site costs the square of the count."""
MOST_IN_ONE_SYSTEM = 15_000
MOST_NEIGHBOURS = 1000
_USUAL_NEIGHBOURS = 24
_TREND_SAMPLES = 1000
_THINNING = 6
_BATCH = 256
_DISTANT_NEIGHBOURS, _DISTANT_IN_A_GAP = 24, 96
"""Near samples screen the distant ones, but not in a gap."""
_EDGE = np.array([(x, y) for x in np.linspace(0, 1, 4) for y in np.linspace(0, 1, 4) if {x, y} & {0, 1}])


def solver_for(covariance: Covariance, observations: Observations, neighbours: Optional[int]) -> Solver:
    """`neighbours` is 0 for all samples, and None to choose."""
    if uses_all(len(observations), neighbours, observations.places.dimensions):
        return (FarFieldSystem if observations.places.planar else System)(covariance, observations)
    return Neighbourhoods(covariance, observations, None if neighbours == NEAR_AND_FAR else neighbours)


def uses_all(count: int, neighbours: Optional[int], dimensions: int = 2) -> bool:
    """Whether one system takes all observations. Refuses what could not be solved."""
    usual = ALL_BY_DEFAULT if dimensions == 2 else _ALL_ROUND_BARRIERS
    everything = count <= usual if neighbours is None else neighbours == 0 or neighbours >= count
    if everything and count > MOST_IN_ONE_SYSTEM:
        raise InputError(
            f"Kriging with all of {count:,} values at once needs {32 * count**2 / 1e9:,.0f} GB; the limit is "
            f"{MOST_IN_ONE_SYSTEM:,} values. Leave the number of neighbours empty, or give one such as 32."
        )
    if not everything and (neighbours or 0) > MOST_NEIGHBOURS:
        raise InputError(f"{neighbours:,} neighbours are too many; give at most {MOST_NEIGHBOURS:,}, or all.")
    return everything


class _Task(NamedTuple):
    patch: Patch
    sites: Array
    members: Array


class Neighbourhoods(Solver):
    """With no number of `neighbours`, ever sparser samples from ever further off join in, to bridge gaps."""

    def __init__(self, covariance: Covariance, observations: Observations, neighbours: Optional[int]) -> None:
        self.covariance = covariance
        self.observations = observations
        self._count = neighbours or _USUAL_NEIGHBOURS
        self._trend = _survey_trend(covariance, observations)
        self._patches = Patches(observations.places.xy, capacity=max(160, 2 * self._count))
        by_variable = [np.flatnonzero(observations.variable == each) for each in range(len(covariance.nugget))]
        self._near = [self._index(rows) for rows in by_variable if len(rows)]
        tree = self._near[0][0]
        self._usual_reach = np.median(
            tree.query(tree.data[thinned(Places(tree.data), 500)], [min(self._count, tree.n)])[0]
        )
        self._distant = []
        if neighbours is None:
            rows = by_variable[0][spatial_order(observations.places.take(by_variable[0]))]
            while len(rows) > _THINNING * _DISTANT_NEIGHBOURS / 2:
                rows = rows[_THINNING // 2 :: _THINNING]
                self._distant.append(self._index(rows))
        self._probed = _probed(observations.places, by_variable, self._count)
        # Single precision is twice as fast, and with a nugget it is good to a millionth of the sill.
        least = np.linalg.eigvalsh(covariance.nugget / np.sqrt(np.outer(*[np.diag(covariance.total)] * 2)))[0]
        self._dtype: Any = np.float32 if least > 0.01 and 1e-30 < covariance.sill < 1e30 else float

    def _index(self, rows: Array) -> tuple[KDTree, Array]:
        return KDTree(self.observations.places.xy[rows], balanced_tree=False, compact_nodes=False), rows

    def members(self, patches: Sequence[Patch]) -> Iterator[Array]:
        """The observations in each patch's system, in rising order."""
        low, high = np.array([each.outline for each in patches]).transpose(2, 0, 1)[:, :, None]
        # Adjoining patches share most of these points.
        edges = Places((low * (1 - _EDGE) + high * _EDGE).reshape(-1, 2))
        first, probe = edges.distinct()
        xy, probe = edges.xy[first], probe.reshape(len(patches), -1)
        near = [tree.query(xy, [*range(1, min(self._count, len(rows)) + 1)]) for tree, rows in self._near]
        around = np.hstack([rows[found] for (_, rows), (_, found) in zip(self._near, near)])[probe]
        in_gap = near[0][0][probe, 0].max(axis=1) > self._usual_reach
        distant = [
            rows[tree.query((low + high)[:, 0] / 2, min(_DISTANT_IN_A_GAP, len(rows)))[1]]
            for tree, rows in self._distant
        ]
        for index, patch in enumerate(patches):
            further = [each[index, : None if in_gap[index] else _DISTANT_NEIGHBOURS] for each in distant]
            if self._probed is not None:
                lows, highs, nearest = self._probed
                further.append(nearest[((lows < high[index]) & (highs > low[index])).all(axis=1)].ravel())
            rows = np.sort(np.concatenate([cast(Array, patch.nearby), around[index].ravel(), *further]))
            yield rows[np.append(True, rows[1:] != rows[:-1])]

    def _batches(self, xy: Floats, margin: Optional[float] = None) -> Iterator[list[_Task]]:
        remaining = self._patches.over(xy, margin)
        while batch := list(itertools.islice(remaining, _BATCH)):
            members = self.members([patch for patch, _ in batch])
            yield [_Task(patch, sites, rows) for (patch, sites), rows in zip(batch, members)]

    def _systems(
        self, xy: Floats, margin: Optional[float] = None, dtype: Any = float
    ) -> Iterator[tuple[_Task, System]]:
        for task in itertools.chain.from_iterable(self._batches(xy, margin)):
            checkpoint()
            yield task, System(self.covariance, self.observations.take(task.members), self._trend, dtype)

    def predict(self, places: Places, drift: Array) -> Estimate:
        clamped = self._patches.clamped(places.xy)
        parts = [(np.zeros(0, int), *np.zeros((3, 0)))]
        for batch in self._batches(clamped):
            for group in stackable([len(each.members) for each in batch], [len(each.sites) for each in batch]):
                patches, sites, members = zip(*(batch[index] for index in group))
                rows, own = padded(sites)
                stack = Stack(self.covariance, self.observations, self._trend, members, self._dtype)
                estimate = stack.predict(places.take(rows), drift.take(rows, 0))
                weights = fading(patches, clamped.take(rows, 0))[own]
                parts.append((rows[own], weights, weights * estimate.mean[own], weights * estimate.variance[own]))
        rows, *weighted = map(np.concatenate, zip(*parts))
        total, mean, variance = (np.bincount(rows, each) for each in weighted)
        return Estimate(mean / total, variance / total)

    def interpolate(self, values: Array, places: Places, drift: Array) -> Array:
        clamped = self._patches.clamped(places.xy)
        result, total = np.zeros((len(places), values.shape[1])), np.zeros((len(places), 1))
        for (patch, sites, members), system in self._systems(clamped):
            weights = fading([patch], clamped[None, sites]).T
            result[sites] += weights * system.interpolate(values[members], places.take(sites), drift[sites])
            total[sites] += weights
        return np.asarray(result / total)

    def precision_blocks(self, rows: Indices) -> Iterator[PrecisionBlock]:
        for (_, positions, members), system in self._systems(self.observations.places.xy[rows], 0.0, self._dtype):
            for block in system.precision_blocks(np.searchsorted(members, rows[positions])):
                yield block._replace(positions=positions)

    def leave_one_out(self, rows: Array, whole_site: bool = False) -> Estimate:
        result = np.empty((2, len(rows)))
        for (_, positions, members), system in self._systems(self.observations.places.xy[rows], 0.0, self._dtype):
            result[:, positions] = system.leave_one_out(np.searchsorted(members, rows[positions]), whole_site)
        return Estimate(*result)


def _probed(places: Places, by_variable: Sequence[Indices], count: int) -> Optional[tuple[Floats, Floats, Indices]]:
    """Find the box that each of the geometry's probes stands for, and the observations that are truly nearest to it.

    The nearest on the map may all lie behind a wall.
    """
    found = places.probes()
    if found is None:
        return None
    probes, spacing = found
    nearest = [
        rows[places.take(rows).nearest(probes, [*range(1, min((count + 1) // 2, len(rows)) + 1)]).rows]
        for rows in by_variable
        if len(rows)
    ]
    return probes.xy - spacing[:, None] / 2, probes.xy + spacing[:, None] / 2, np.hstack(nearest)


def _survey_trend(covariance: Covariance, observations: Observations) -> TrendFit:
    """Least squares on all observations, corrected by generalised least squares on a share of them."""
    if not observations.drift.shape[1]:
        return TrendFit(np.zeros(0), np.zeros((0, 0)))
    start = np.linalg.lstsq(observations.drift, observations.values, rcond=None)[0]
    # The extremes of each column keep a rare category or a sparse variable in the share.
    extremes = np.concatenate([observations.drift.argmin(axis=0), observations.drift.argmax(axis=0)])
    share = observations.take(np.union1d(thinned(observations.places, _TREND_SAMPLES), extremes))
    correction = System(covariance, share.with_values(share.values - share.drift @ start)).trend
    return TrendFit(start + correction.coefficients, correction.root)


_MATRIX_ENTRIES, _CHUNK = 400_000, 1_500_000
_MOST_PADDING = 1.2


def stackable(members: Sequence[int], sites: Sequence[int]) -> Iterator[list[int]]:
    """Groups of systems that need little padding, given how many observations and sites each has."""
    group: list[int] = []
    widest = longest = work = 0
    for index in np.lexsort((members, np.log(sites) // np.log(_MOST_PADDING))).tolist():
        n, m = members[index], sites[index]
        widest, longest, work = max(widest, n), max(longest, m), work + n * n * (n + m)
        entries = (len(group) + 1) * widest**2
        if group and (entries > _MATRIX_ENTRIES or entries * (widest + longest) > _MOST_PADDING * work):
            yield group
            group, widest, longest, work = [], n, m, n * n * (n + m)
        group.append(index)
    yield group


def padded(parts: Sequence[Array]) -> tuple[Array, Array]:
    """(k, longest): each part with its last item repeated, and which items are its own."""
    sizes = np.array([len(part) for part in parts])[:, None]
    positions = np.arange(sizes.max())
    return np.concatenate(parts)[sizes.cumsum(axis=0) - np.maximum(sizes - positions, 1)], positions < sizes


class Stack:
    """A `System` for each of `members`, solved at once: one by one, Python would take longer than the arithmetic.

    `dtype` is the precision of all but the factorisation, which is double.
    """

    def __init__(
        self, covariance: Covariance, observations: Observations, trend: TrendFit, members: Sequence[Array], dtype: Any
    ) -> None:
        rows, own = padded(members)
        some = observations.take(rows)
        self._covariance, self._trend, self._dtype = covariance, trend, dtype
        self._places, self._variable = some.places, some.variable
        matrices = covariance.between(some.places, some.variable, some.places, some.variable, dtype).astype(
            float, copy=False
        )
        diagonal = np.arange(rows.shape[1])
        # Padding comes last, so it changes nothing before it in a triangular factor. Noise keeps it regular.
        matrices[:, diagonal, diagonal] += np.where(own, some.noise, matrices[:, diagonal, diagonal])
        factors = cholesky(matrices)
        whitener = inverted(factors, dtype)
        whitener[~own] = 0
        known = np.dstack([some.values - some.drift @ trend.coefficients, some.drift])
        dual = np.zeros_like(known)
        for index, count in enumerate(map(len, members)):
            dual[index, :count] = lapack.dpotrs(factors[index, :count, :count].T, known[index, :count])[0]
        # What a site's covariances are multiplied by: L⁻¹, then rows for the mean and for the drift.
        self._readout = np.concatenate([whitener, dual.swapaxes(1, 2)], axis=1, dtype=dtype)

    def predict(self, places: Places, drift: Array) -> Estimate:
        """(k, m): each system at its own (k, m) places, with (k, m, q) drift."""
        (systems, count), sites = self._variable.shape, drift.shape[1]
        half, size = count // 2, max(64, _CHUNK // (systems * count))
        explained, products = np.empty((systems, sites)), np.empty((systems, 1 + drift.shape[2], sites))
        for start in range(0, sites, size):
            checkpoint()
            chunk = slice(start, start + size)
            covariances = self._covariance.between(
                self._places, self._variable, places.take(np.s_[:, chunk]), dtype=self._dtype
            )
            # The upper right quarter of L⁻¹ is zero.
            upper = product(self._readout[:, :half, :half], covariances[:, :half])
            lower = product(self._readout[:, half:], covariances)
            lower, products[:, :, chunk] = lower[:, : count - half], lower[:, count - half :]
            explained[:, chunk] = np.einsum("kij,kij->kj", upper, upper) + np.einsum("kij,kij->kj", lower, lower)
        return self._trend.estimate(self._covariance.sill - explained, products, drift)
