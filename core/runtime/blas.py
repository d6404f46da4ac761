"""The library that multiplies matrices: held to one thread while a job runs, and SciPy's where NumPy has none.

Isopleth's matrices are small and its own threads work on whole tiles, so BLAS threads only compete with
them; they also make the last digits depend on the machine. threadpoolctl does this in general, but QGIS
does not bring it. Where OpenBLAS cannot be found, nothing changes but the speed.
"""

from __future__ import annotations

import ctypes
import functools
import importlib
import itertools
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from .arrays import Array

_lock = threading.Lock()
_previous: list[list[int]] = []


@functools.lru_cache(maxsize=1)
def numpy_has_blas() -> bool:
    """Some builds of QGIS for Windows bring a NumPy without, whose `@` is then a plain loop."""
    settings = importlib.import_module("numpy.__config__")
    if hasattr(settings, "CONFIG"):
        return bool(settings.CONFIG["Build Dependencies"]["blas"].get("found"))
    # Before NumPy 1.26, each library that was looked for has a dictionary, which is empty unless it was found.
    return any(found for name, found in vars(settings).items() if "blas" in name and name.endswith("_info"))


def product(left: Array, right: Array) -> Array:
    """`left @ right` for two matrices, or two stacks of as many. Use it where the product is the bulk of the work."""
    if numpy_has_blas() or not (left.size and right.size):
        return np.asarray(left @ right)
    if left.ndim > 2:
        return np.array([product(*pair) for pair in zip(left, right)])
    multiply = importlib.import_module("scipy.linalg.blas").get_blas_funcs("gemm", (left, right))
    # BLAS reads columns, so it multiplies the transposes, which copies nothing.
    return np.asarray(multiply(1.0, right.T, left.T).T)


@functools.lru_cache(maxsize=1)
def _controls() -> list[tuple[Any, Any]]:
    """The getter and setter of each OpenBLAS: NumPy's and SciPy's wheels bring one each."""
    found = []
    for name in ("numpy.linalg._umath_linalg", "scipy.linalg._fblas"):
        with suppress(ImportError):
            module = Path(str(importlib.import_module(name).__file__))
            found += _controls_in(module) or [each for file in _libraries(module) for each in _controls_in(file)]
    return found


def _libraries(module: Path) -> list[Path]:
    """On Windows a module does not show the symbols of the libraries that it loads, so these are sought by name."""
    package = module.parents[1]
    of_wheels = (package.with_name(f"{package.name}.libs"), package / ".libs")
    of_osgeo4w_and_conda = (Path(sys.executable).parent, Path(sys.prefix, "Library", "bin"))
    for folder in (*of_wheels, *of_osgeo4w_and_conda):
        if files := sorted(folder.glob("*openblas*")):
            return files
    return []


def _controls_in(file: Path) -> list[tuple[Any, Any]]:
    try:
        library = ctypes.CDLL(str(file))
    except OSError:
        return []
    spellings = itertools.product(("", "scipy_"), ("", "64_"))
    pairs = ([f"{start}openblas_{verb}_num_threads{end}" for verb in ("get", "set")] for start, end in spellings)
    return [(getattr(library, get), getattr(library, put)) for get, put in pairs if hasattr(library, put)]


@contextmanager
def single_threaded() -> Iterator[None]:
    """May be nested, and entered from several threads: the last to leave restores the setting."""
    with _lock:
        _previous.append([get() for get, _ in _controls()])
        for _, put in _controls():
            put(1)
    try:
        yield
    finally:
        with _lock:
            for (_, put), threads in zip(_controls(), _previous.pop()):
                put(threads)
