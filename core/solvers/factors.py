"""Triangular factors of covariance matrices, singly or in stacks."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np
from scipy.linalg import lapack

from ..runtime.arrays import Array
from ..runtime.blas import numpy_has_blas, product
from ..runtime.errors import InputError
from ..runtime.progress import checkpoint

_SMALL = 32


def cholesky(matrix: Array) -> Array:
    """The lower factor, from the upper triangle. A matrix that is singular to rounding gets the least nugget needed."""
    if matrix.ndim > 2:
        return _stacked_cholesky(matrix)
    for jitter in (0.0, 1e-12, 1e-10, 1e-8, 1e-6, 1e-4):
        mended = matrix + np.diag(jitter * np.diag(matrix)) if jitter else matrix
        factor, failed = lapack.dpotrf(mended.T, lower=1, clean=1)
        if not failed and _is_sound(factor, matrix):
            return np.asarray(factor)
    raise InputError("The variogram gives no variance at all. Give a positive nugget or partial sill.")


def _stacked_cholesky(matrices: Array) -> Array:
    """NumPy's, unlike SciPy's, lets other threads run."""
    if numpy_has_blas():
        with suppress(np.linalg.LinAlgError):
            factors = np.linalg.cholesky(matrices.swapaxes(-1, -2))
            if _is_sound(factors, matrices):
                return np.asarray(factors)
    return np.array([cholesky(each) for each in matrices])


def _is_sound(factor: Array, matrix: Array) -> bool:
    return bool((factor.diagonal(0, -2, -1) ** 2 > 1e-13 * matrix.diagonal(0, -2, -1)).all())


def inverted(factor: Array, dtype: Any = float) -> Array:
    """Invert a lower triangle by halves. Matrix products beat LAPACK here, and let other threads run."""
    inverse = factor.astype(dtype)
    invert = lapack.get_lapack_funcs("trtri", dtype=dtype)

    def in_place(blocks: Array) -> None:
        half = blocks.shape[1] // 2
        if half < _SMALL:
            for block in blocks:
                block[:] = invert(block, lower=1)[0]
            return
        checkpoint()
        upper, lower = blocks[:, :half, :half], blocks[:, half:, half:]
        in_place(upper)
        in_place(lower)
        np.negative(product(lower, product(blocks[:, half:, :half], upper)), out=blocks[:, half:, :half])

    in_place(inverse if inverse.ndim > 2 else inverse[None])
    return inverse
