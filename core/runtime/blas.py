"""Hold OpenBLAS to one thread while a job runs.

Isopleth's matrices are small and its own threads work on whole tiles, so BLAS threads only compete with
them; they also make the last digits depend on the machine. threadpoolctl does this in general, but QGIS
does not bring it. Where the library cannot be found, nothing changes but the speed.
"""

from __future__ import annotations

import ctypes
import functools
import importlib
import itertools
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_lock = threading.Lock()
_previous: list[list[int]] = []


@functools.lru_cache(maxsize=1)
def _controls() -> list[tuple[Any, Any]]:
    """The getter and setter of each OpenBLAS: NumPy's and SciPy's wheels bring one each."""
    found = []
    for module in ("numpy.linalg._umath_linalg", "scipy.linalg._fblas"):
        try:
            library = ctypes.CDLL(importlib.import_module(module).__file__)
        except (ImportError, OSError):
            continue
        for prefix, suffix in itertools.product(("", "scipy_"), ("", "64_")):
            names = [f"{prefix}openblas_{verb}_num_threads{suffix}" for verb in ("get", "set")]
            if all(hasattr(library, name) for name in names):
                found.append((getattr(library, names[0]), getattr(library, names[1])))
    return found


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
