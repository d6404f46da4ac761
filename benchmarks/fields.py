"""Simulated truths, by a plain Cholesky factor that owes nothing to the product's own simulation."""

from __future__ import annotations

import numpy as np

from ..core.covariance.model import Covariance, Structure
from ..core.geometry.places import Places
from ..core.runtime.arrays import Array


def covariance_matrix(xy: Array, structure: Structure, partial_sill: float = 1.0, nugget: float = 0.0) -> Array:
    variable = np.zeros(len(xy), int)
    return Covariance.single(nugget, [(partial_sill, structure)]).between(Places(xy), variable, Places(xy))


def gaussian_fields(matrix: Array, random: np.random.Generator, count: int = 1) -> Array:
    """(count, sites), of mean zero."""
    factor = np.linalg.cholesky(matrix + 1e-9 * matrix[0, 0] * np.eye(len(matrix)))
    return random.standard_normal((count, len(matrix))) @ factor.T
