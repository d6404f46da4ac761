"""Many small kriging systems with a given trend, solved at once. The equations are those of `System`.

One by one, they would spend more time in Python than in arithmetic, and threads could not share them.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy.linalg import lapack

from ..geometry.places import Places
from ..runtime.arrays import Array
from ..runtime.blas import product
from ..runtime.progress import checkpoint
from .covariance import Covariance
from .factors import cholesky, inverted
from .system import Estimate, Observations, TrendFit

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
    """A system for each of `members`. `dtype` is the precision of all but the factorisation, which is double."""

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
