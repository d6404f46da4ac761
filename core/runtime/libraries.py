"""What differs between the supported versions of SciPy, the oldest of which is 1.5."""

from __future__ import annotations

import importlib
from typing import Any

from scipy.spatial import cKDTree

from .arrays import Array


class KDTree(cKDTree):
    """SciPy's `KDTree`, which before SciPy 1.6 was written in Python and took fewer arguments."""

    def __init__(self, points: Array, leafsize: int = 10, **options: Any) -> None:
        # The size of a leaf decides which of two equally near points comes first, and cKDTree's own differs.
        super().__init__(points, leafsize, **options)


def scipy_part(name: str) -> Any:
    """A subpackage that is slow to import, such as `optimize`. SciPy loads them on first use only from 1.9 on."""
    return importlib.import_module(f"scipy.{name}")
