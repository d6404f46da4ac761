"""The methods that a user can name."""

from __future__ import annotations

import importlib
from collections.abc import Mapping
from typing import Any

from ..predictors.base import Predictor
from ..runtime.errors import InputError
from ..runtime.journal import listed

_PLANNED = (
    ("automatic.predictor", "Automatic"),
    ("kriging", "Kriging"),
    ("cokriging", "Cokriging"),
    ("pca_cokriging", "PcaCokriging"),
    ("functional_cokriging", "FunctionalCokriging"),
    ("distance_kriging", "DistanceKriging"),
    ("kernel", "Kernel"),
    ("nonparametric_risk", "NonparametricRisk"),
    ("indicator_kriging", "IndicatorKriging"),
)


def _present() -> list[type[Predictor]]:
    found = []
    for module, name in _PLANNED:
        try:
            found.append(getattr(importlib.import_module(f"..predictors.{module}", __package__), name))
        except ModuleNotFoundError as error:
            if ".predictors." not in (error.name or ""):
                raise
    return found


METHODS: dict[str, type[Predictor]] = {each.method: each for each in _present()}
DEFAULT_METHOD = next(iter(METHODS))


def method_named(method: str) -> type[Predictor]:
    if method not in METHODS:
        raise InputError(f'There is no method "{method}". Choose one of {listed(METHODS, 20)}.')
    return METHODS[method]


def make_predictor(method: str, given: Mapping[str, Any]) -> Predictor:
    """From the options that the user gave. One that the method cannot use is refused, but for the seed."""
    chosen = method_named(method)
    for name in given.keys() - {each.name for each in chosen.declared()} - {"seed"}:
        takers = [other for other, cls in METHODS.items() if any(each.name == name for each in cls.declared())]
        remedy = f"Leave it out, or choose the method {' or '.join(takers)}." if takers else "No method has it."
        raise InputError(f'The method {method} has no option "{name.replace("_", "-")}". {remedy}')
    return chosen.picked_from(given)
