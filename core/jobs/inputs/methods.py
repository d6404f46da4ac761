"""The methods that a user can name, alone or in a comparison, and which options each one gets."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from ...data.samples import Samples
from ...geometry.axis import AxisPlaces
from ...predictors.automatic.predictor import Automatic
from ...predictors.base import Predictor, inputs_of
from ...predictors.cokriging.classical import Cokriging
from ...predictors.cokriging.functional import FunctionalCokriging
from ...predictors.cokriging.pca import PcaCokriging
from ...predictors.distance_kriging.predictor import DistanceKriging
from ...predictors.idw import Idw
from ...predictors.indicator_kriging import IndicatorKriging
from ...predictors.kernel.predictor import Kernel
from ...predictors.kriging.predictor import Kriging
from ...predictors.nonparametric_risk.predictor import NonparametricRisk
from ...runtime.errors import InputError
from ...runtime.journal import listed, note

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
    """The predictor with the user's options. One that the method cannot use is refused, but for the seed."""
    chosen = method_named(method)
    for name in given.keys() - {each.name for each in chosen.declared()} - {"seed"}:
        takers = [other for other, cls in METHODS.items() if any(each.name == name for each in cls.declared())]
        remedy = f"Leave it out, or choose the method {' or '.join(takers)}." if takers else "No method has it."
        raise InputError(f'The method {method} has no option "{name.replace("_", "-")}". {remedy}')
    return chosen.picked_from(given)


COMPARABLE: dict[str, type[Predictor]] = {**METHODS, Idw.method: Idw}


def entrants(methods: Sequence[str], options: Mapping[str, Any], samples: Samples, seed: int = 0) -> list[Predictor]:
    """The named methods, or all that the samples allow; and IDW if it can. An option of None counts as not given."""
    for name in methods:
        if name not in COMPARABLE:
            raise InputError(f'There is no method "{name}". Choose from {listed(COMPARABLE, 20)}.')
    baseline = [Idw.method] if Idw.takes_axis or not isinstance(samples.places, AxisPlaces) else []
    chosen = [COMPARABLE[name] for name in dict.fromkeys([*(methods or _allowed(samples)), *baseline])]
    names = listed((each.method for each in chosen), 20)
    for kind in inputs_of(samples):
        if not any(kind in each.uses for each in chosen):
            raise InputError(f"None of the compared methods ({names}) can use {kind}. Leave them out, or add auto.")
    given = {name: value for name, value in options.items() if value is not None and name != "seed"}
    for name, value in given.items():
        takers = [each.method for each in chosen if _takes(each, name, value)]
        flag = name.replace("_", "-")
        if not takers:
            others = [method for method, each in COMPARABLE.items() if _takes(each, name, value)]
            remedy = f"Leave it out, or add the method {' or '.join(others)}." if others else "No method can."
            raise InputError(f'None of the compared methods ({names}) can use "{value}" for "{flag}". {remedy}')
        note(f'The option "{flag}" goes to {listed(takers, 20)}.')
    return [
        each.picked_from({"seed": seed, **{name: value for name, value in given.items() if _takes(each, name, value)}})
        for each in chosen
    ]


def _allowed(samples: Samples) -> list[str]:
    allowed = []
    for name, method in METHODS.items():
        if isinstance(samples.places, AxisPlaces) and not method.takes_axis:
            note(f"{name} is not compared, because it cannot map by {samples.places.axis.level_word}.")
        elif "barriers" in inputs_of(samples) and "barriers" not in method.uses:
            note(f"{name} is not compared, because it cannot use barriers.")
        elif not set(method.needs) <= set(inputs_of(samples)):
            note(f"{name} is not compared, because it needs {' and '.join(method.needs)}.")
        else:
            allowed.append(name)
    return allowed


def _takes(method: type[Predictor], name: str, value: Any) -> bool:
    return any(each.name == name and (each.kind != "choice" or value in each.choices) for each in method.declared())
