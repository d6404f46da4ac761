"""What differs between the supported versions of SciPy, the oldest of which is 1.5."""

from __future__ import annotations

import importlib
from typing import Any

import numpy as np
from scipy import special
from scipy.spatial import cKDTree

from .arrays import Array


class KDTree(cKDTree):
    """SciPy's `KDTree`, which before SciPy 1.6 was written in Python and took fewer arguments."""

    def __init__(self, points: Array, leafsize: int = 10, **options: Any) -> None:
        # The size of a leaf decides which of two equally near points comes first, and cKDTree's own differs.
        super().__init__(points, leafsize, **options)


def ndtri_exp(log_probability: Array) -> Array:
    """The x with log Φ(x) = y, for y of any shape, also where exp(y) underflows. SciPy has it from 1.9 on."""
    y = np.asarray(log_probability, float)
    if hasattr(special, "ndtri_exp"):
        return np.asarray(special.ndtri_exp(y))
    # Far out, Φ(x) ≈ φ(x) / −x (Mills' ratio). That gives a start, and the slope for Newton's steps.
    remote = np.clip(y, -1e300, -700)
    far = -np.sqrt(-2 * remote - np.log(-4 * np.pi * remote))
    for _ in range(2):
        far = far + (special.log_ndtr(far) - remote) / far
    return np.where(y < -700, far, np.where(y < -1, special.ndtri(np.exp(y)), -special.ndtri(-np.expm1(y))))


def scipy_part(name: str) -> Any:
    """A subpackage that is slow to import, such as `optimize`. SciPy loads them on first use only from 1.9 on."""
    return importlib.import_module(f"scipy.{name}")
