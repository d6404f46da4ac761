"""The options of several methods in one dialog, for the algorithms in which the user names the method."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from ...core.predictors.base import Predictor
from ...core.runtime.options import Option


def pooled_options(predictors: Iterable[type[Predictor]]) -> list[Option]:
    """One for each name, all under Advanced. The method that is chosen checks the value."""
    variants: dict[str, list[Option]] = {}
    for predictor in predictors:
        for option in predictor.declared():
            variants.setdefault(option.name, []).append(option)
    return [_pooled(each) for each in variants.values()]


def _pooled(variants: list[Option]) -> Option:
    first = variants[0]
    choices = tuple(dict.fromkeys(word for each in variants for word in each.choices))
    agreed = first.kind == "switch" or all(each.default == first.default for each in variants)
    return replace(first, choices=choices, default=first.default if agreed else None, advanced=True)
