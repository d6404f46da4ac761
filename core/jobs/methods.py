"""The methods that a user can name."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ..predictors.automatic.predictor import Automatic
from ..predictors.base import Predictor
from ..predictors.cokriging import Cokriging
from ..predictors.distance_kriging import DistanceKriging
from ..predictors.functional_cokriging import FunctionalCokriging
from ..predictors.indicator_kriging import IndicatorKriging
from ..predictors.kernel import Kernel
from ..predictors.kriging import Kriging
from ..predictors.nonparametric_risk import NonparametricRisk
from ..predictors.pca_cokriging import PcaCokriging
from ..runtime.errors import InputError
from ..runtime.journal import listed

METHODS: dict[str, type[Predictor]] = {
    each.method: each
    for each in (
        Automatic,
        Kriging,
        Cokriging,
        PcaCokriging,
        FunctionalCokriging,
        DistanceKriging,
        Kernel,
        NonparametricRisk,
        IndicatorKriging,
    )
}
DEFAULT_METHOD = Automatic.method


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
