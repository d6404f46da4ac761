"""Bandwidth matrices by corrected generalised cross-validation (Francisco-Fernández and Opsomer, 2005)."""

from __future__ import annotations

import functools
import math
from typing import Callable

import numpy as np
from scipy.linalg import expm

from ...geometry.partition import thinned
from ...geometry.places import Places
from ...runtime.arrays import Array
from ...spatial.smoothers import Smoother

_SCORED_SAMPLES = 400
_STEP = math.log(2) / 4
"""Bandwidths lie on a lattice of this step in their logarithm, so that rounding cannot change the choice."""
_SIZES = range(6, -15, -2)
_MOST_ELONGATION = 4
_WORTHWHILE = 1e-3


def survey_size(places: Places) -> float:
    """The side of a square that is as spread out as the samples."""
    return float(np.sqrt(6 * places.scatter))


def cgcv(smoother: Smoother, values: Array, correlation: Array, rows: Array) -> float:
    """mean((y − Sy)²) / (1 − tr(SR)/n)², over some rows of S. Correlated errors would pass for trend without R."""
    squares = trace = 0.0
    for block in smoother.blocks(smoother.places.take(rows)):
        own = rows[block.sites]
        squares += float(np.sum((values[own] - block.weights @ values[block.samples]) ** 2))
        trace += float(np.vdot(block.weights, correlation[own][:, block.samples]))
    freedom = 1 - trace / len(rows)
    return squares / len(rows) / freedom**2 if freedom > 0.05 else math.inf


def cgcv_bandwidth(
    smoother: Callable[[Places, Array], Smoother], places: Places, values: Array, correlation: Array
) -> Array:
    rows = thinned(places, _SCORED_SAMPLES)
    return best_bandwidth(
        lambda bandwidth: cgcv(smoother(places, bandwidth), values, correlation, rows), survey_size(places)
    )


def best_bandwidth(criterion: Callable[[Array], float], size: float) -> Array:
    """The best circle, then downhill among ellipses: H = size·exp([[a + b, c], [c, a − b]]·step)."""

    def matrix(point: tuple[int, ...]) -> Array:
        a, b, c = point
        return np.asarray(size * expm(_STEP * np.array([[a + b, c], [c, a - b]])))

    @functools.cache
    def score(point: tuple[int, ...]) -> float:
        allowed = _SIZES[-1] <= point[0] <= _SIZES[0] and math.hypot(*point[1:]) <= _MOST_ELONGATION
        return criterion(matrix(point)) if allowed else math.inf

    def improved(best: tuple[int, ...], others: list[tuple[int, ...]]) -> tuple[int, ...]:
        for other in others:
            if score(other) < (1 - _WORTHWHILE) * score(best):
                best = other
        return best

    best = improved((_SIZES[0], 0, 0), [(a, 0, 0) for a in _SIZES])
    for stride in (2, 1):
        moves = stride * np.vstack([np.eye(3, dtype=int), -np.eye(3, dtype=int)])
        while (moved := improved(best, [tuple(each) for each in (best + moves).tolist()])) != best:
            best = moved
    return matrix(best)
