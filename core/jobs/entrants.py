"""Which methods a comparison takes, and which of the user's options each one gets."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from ..data.samples import Samples
from ..predictors.base import Predictor, inputs_of
from ..predictors.idw import Idw
from ..runtime.errors import InputError
from ..runtime.journal import listed, note
from .methods import METHODS

COMPARABLE: dict[str, type[Predictor]] = {**METHODS, Idw.method: Idw}


def entrants(methods: Sequence[str], options: Mapping[str, Any], samples: Samples, seed: int = 0) -> list[Predictor]:
    """The named methods, or all that the samples allow; and IDW. An option of None counts as not given."""
    for name in methods:
        if name not in COMPARABLE:
            raise InputError(f'There is no method "{name}". Choose from {listed(COMPARABLE, 20)}.')
    chosen = [COMPARABLE[name] for name in dict.fromkeys([*(methods or _allowed(samples)), Idw.method])]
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
        if not set(method.needs) <= set(inputs_of(samples)):
            note(f"{name} is not compared, because it needs {' and '.join(method.needs)}.")
        else:
            allowed.append(name)
    return allowed


def _takes(method: type[Predictor], name: str, value: Any) -> bool:
    return any(each.name == name and (each.kind != "choice" or value in each.choices) for each in method.declared())
