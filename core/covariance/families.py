"""Correlation as a function of distance h, in ranges. The conventions are gstat's (Pebesma, 2004)."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import Callable

import numpy as np
from scipy import special

from ..runtime.arrays import Array
from ..runtime.errors import InputError


def exponential(h: Array, smoothness: float) -> Array:
    """exp(−h)"""
    result = np.negative(h)
    return np.exp(result, out=result)


def spherical(h: Array, smoothness: float) -> Array:
    """1 − 3h/2 + h³/2 up to h = 1, and 0 beyond"""
    within = np.minimum(h, 1)
    return 1 - within * (1.5 - 0.5 * within * within)


def gaussian(h: Array, smoothness: float) -> Array:
    """exp(−h²)"""
    return exponential(h * h, smoothness)


def stable(h: Array, smoothness: float) -> Array:
    """exp(−h^κ), 0 < κ ≤ 2"""
    return exponential(h**smoothness, smoothness)


def matern(h: Array, smoothness: float) -> Array:
    """2^(1−ν) / Γ(ν) · h^ν · K_ν(h)"""
    if smoothness not in (0.5, 1.5, 2.5):
        return _tabulated_matern(h, smoothness)
    result = exponential(h, smoothness)
    if smoothness > 0.5:
        result *= 1 + h if smoothness == 1.5 else 1 + h * (1 + h / 3)
    return result


_LOG_FIRST, _LOG_LAST, _KNOTS = -30.0, 5.0, 6000
_LOG_STEP = (_LOG_LAST - _LOG_FIRST) / _KNOTS


@functools.lru_cache(maxsize=16)
def _matern_cubics(smoothness: float) -> Array:
    """Hermite cubics in log h, (4, knots). They are good to 1e-10, and ten times as fast as K_ν."""
    h = np.exp(_LOG_FIRST + _LOG_STEP * np.arange(_KNOTS + 2))
    factor = 2 ** (1 - smoothness) / math.gamma(smoothness) * h**smoothness
    value = factor * special.kv(smoothness, h)
    slope = -factor * special.kv(smoothness - 1, h) * h * _LOG_STEP
    rise = np.diff(value)
    return np.array([slope[:-1] + slope[1:] - 2 * rise, 3 * rise - 2 * slope[:-1] - slope[1:], slope[:-1], value[:-1]])


def _tabulated_matern(h: Array, smoothness: float) -> Array:
    position = np.log(np.clip(h, math.exp(_LOG_FIRST), math.exp(_LOG_LAST)), dtype=float)
    position = (position - _LOG_FIRST) / _LOG_STEP
    knot = position.astype(np.intp)
    position -= knot
    cubics = _matern_cubics(smoothness)
    result = cubics[0].take(knot)
    for coefficients in cubics[1:]:
        result *= position
        result += coefficients.take(knot)
    result[h == 0] = 1
    return np.asarray(result, dtype=h.dtype)


FAMILIES: dict[str, Callable[[Array, float], Array]] = {
    "exponential": exponential,
    "spherical": spherical,
    "gaussian": gaussian,
    "matern": matern,
    "stable": stable,
}
SMOOTHNESS_LIMITS = {"matern": (0.1, 10.0), "stable": (0.1, 2.0)}


def valid_families(names: Sequence[str], dimensions: int) -> list[str]:
    """Keep the families that are positive definite in so many dimensions, and refuse if none is."""
    valid = [name for name in names if name != "spherical" or dimensions <= 3]
    if not valid:
        raise InputError(
            "The spherical family is not valid for distances that go round barriers, and could give negative "
            "variances. Choose another, such as exponential."
        )
    return valid
