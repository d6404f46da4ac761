"""Flags made from the core's option declarations, and their values read back."""

from __future__ import annotations

import argparse
import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any, NoReturn, Optional, TypeVar, Union

import numpy as np

from ..jobs.inputs.methods import METHODS
from ..runtime.errors import InputError
from ..runtime.options import Option, Options
from ..tables.amounts import parse_numbers
from ..tables.values import parse_number_list
from ..validation.holdout import FoldOptions

T = TypeVar("T", bound=Options)
_METAVARS = {"number": "NUMBER", "numbers": "NUMBER", "integer": "N", "text": "TEXT", "texts": "TEXT"}


class Parser(argparse.ArgumentParser):
    """Refuses as the core does. Flags cannot be shortened, because a new flag would then break old scripts."""

    def __init__(self, prog: str, usage: str, description: str) -> None:
        super().__init__(prog, f"{prog} {usage}", description, allow_abbrev=False)
        # argparse itself would take -1e5 and -0,5 for flags.
        self._negative_number_matcher = re.compile(r"-[.,]?\d")
        self._declared: set[str] = set()

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See {self.prog} --help.")

    def takes(self, flag: str) -> bool:
        return flag in self._option_string_actions

    def add_options(
        self, title: str, *classes: type[Options], without: Collection[str] = ()
    ) -> argparse._ArgumentGroup:
        group = self.add_argument_group(title)
        for cls in classes:
            for each in (each for each in cls.declared() if each.name not in without):
                self._add(group, each, each.help + _default(each), each.choices)
        return group

    def add_method_options(self, methods: Mapping[str, type[Options]] = METHODS) -> None:
        """One flag for each name. The method that is chosen checks the value, since their choices differ."""
        group = self.add_argument_group("method options", "Each is for the methods in its brackets.")
        for takers in _takers(methods).values():
            variants: dict[str, list[str]] = {}
            for method, each in takers.items():
                variants.setdefault(each.help + _default(each), []).append(method)
            text = " ".join(f"[{', '.join(names)}] {words}" for words, names in variants.items())
            choices = dict.fromkeys(choice for each in takers.values() for choice in each.choices)
            self._add(group, next(iter(takers.values())), text, choices)
        # Every method accepts a seed, whether or not it draws anything.
        seed = next(each for each in FoldOptions.declared() if each.name == "seed")
        self._add(group, seed, seed.help, ())

    def _add(self, group: argparse._ArgumentGroup, each: Option, text: str, choices: Iterable[str]) -> None:
        if each.name in self._declared:
            return
        self._declared.add(each.name)
        settings: dict[str, Any]
        if each.kind == "switch":
            settings = {"action": "store_const", "const": not each.default}
            text = f"Switch this off: {text}" if each.default else text
        else:
            metavar = "|".join(choices) or _METAVARS[each.kind] + (f"|{each.zero_word}" if each.zero_word else "")
            settings = {"action": "append" if each.is_list else "store", "metavar": metavar}
        group.add_argument(flag_of(each), dest=each.name, help=text.replace("%", "%%"), **settings)


def flag_of(each: Option) -> str:
    prefix = "--no-" if each.kind == "switch" and each.default else "--"
    return prefix + (each.singular or each.name).replace("_", "-")


def _default(each: Option) -> str:
    if each.is_list:
        return " May be repeated."
    return "" if each.kind == "switch" or each.default is None else f" Default: {each.default}."


def _takers(methods: Mapping[str, type[Options]]) -> dict[str, dict[str, Option]]:
    """For the name of each option, the methods that declare it."""
    takers: dict[str, dict[str, Option]] = {}
    for method, cls in methods.items():
        for each in cls.declared():
            takers.setdefault(each.name, {})[method] = each
    return takers


def method_options(methods: Mapping[str, type[Options]] = METHODS) -> list[Option]:
    return [next(iter(takers.values())) for takers in _takers(methods).values()]


def given(declared: Iterable[Option], values: Mapping[str, Any]) -> dict[str, Any]:
    """The options that have a value, with text read as the user means it."""
    return {each.name: _read(each, values[each.name]) for each in declared if values.get(each.name) is not None}


def options_from(cls: type[T], values: Union[argparse.Namespace, Mapping[str, Any]]) -> T:
    return cls.picked_from(given(cls.declared(), values if isinstance(values, Mapping) else vars(values)))


def _read(each: Option, value: Any) -> Any:
    if each.kind == "numbers":
        items = [value] if isinstance(value, str) or not np.iterable(value) else value
        lists = (parse_numbers(item, each) if isinstance(item, str) else [item] for item in items)
        return tuple(number for numbers in lists for number in numbers)
    with_comma = each.kind in ("number", "integer") and isinstance(value, str) and "," in value
    return typed_number(value, each.label) if with_comma else value


def typed_number(text: str, label: str) -> float:
    """One number, whose decimal mark may be a comma."""
    numbers = parse_number_list(text, label)
    if len(numbers) != 1:
        raise InputError(f'{label} is "{text}"; it must be one number.')
    return numbers[0]


def first_given(args: argparse.Namespace, names: Iterable[str]) -> Optional[str]:
    """The flag of the first of some arguments that has a value."""
    return next(("--" + name.replace("_", "-") for name in names if getattr(args, name, None) not in (None, [])), None)
