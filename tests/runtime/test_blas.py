"""Builds in which NumPy has no BLAS, or hides it as on Windows."""

import ctypes
import importlib
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.linalg import blas as scipy_blas

from isopleth.core.data.samples import Samples, Sites
from isopleth.core.geometry.places import Places
from isopleth.core.predictors.kriging.predictor import Kriging
from isopleth.core.runtime import blas
from isopleth.core.runtime.session import session


@pytest.fixture
def impose(monkeypatch):
    """Change the build. What was learned of it is forgotten, now and after the test."""

    def forget():
        for each in vars(blas).values():
            getattr(each, "cache_clear", int)()

    def impose(*change):
        monkeypatch.setattr(*change, raising=False)
        forget()

    yield impose
    forget()


@pytest.mark.parametrize("neighbours", [None, 20])
def test_without_numpys_blas_kriging_uses_scipys_says_so_and_gives_the_same(impose, neighbours):
    random, calls, heard = np.random.default_rng(0), [], []
    samples, sites = (
        Samples.of(Places(random.random((150, 2))), random.normal(size=150)),
        Sites(Places(random.random((900, 2)))),
    )

    def kriged():
        with session(heard.append, SimpleNamespace(advance=float, cancelled=bool)):
            predictor = Kriging.picked_from({"nugget": 0.1, "partial_sill": 1, "range": 0.3, "neighbours": neighbours})
            found = predictor.fit(samples).predict(sites)
        return found.mean, found.variance

    usual, own = kriged(), scipy_blas.get_blas_funcs
    assert not any("BLAS" in each.text for each in heard)
    impose(scipy_blas, "get_blas_funcs", lambda name, *rest: calls.append(name) or own(name, *rest))
    impose(importlib.import_module("numpy.__config__"), "CONFIG", {"Build Dependencies": {"blas": {"name": "none"}}})
    np.testing.assert_allclose(kriged(), usual, atol=1e-4)
    assert "gemm" in calls and any("without BLAS" in each.text for each in heard)


def test_threads_are_held_where_a_module_hides_the_symbols_of_its_libraries(impose):
    controls, load = blas._controls(), ctypes.CDLL
    before = [get() for get, _ in controls]
    impose(ctypes, "CDLL", lambda path: load(path) if "openblas" in path else object())
    for _, put in controls:
        put(2)
    with blas.single_threaded():
        inside = [get() for get, _ in controls]
    for (_, put), count in zip(controls, before):
        put(count)
    assert inside == [1, 1]
