"""Concentrations that the user types, such as thresholds, each with or without a unit of its own."""

from __future__ import annotations

import re
from collections.abc import Iterable

from ..runtime.errors import InputError
from ..runtime.journal import note
from ..runtime.options import Amount, Option
from .cells.units import convert, is_unit
from .values import parse_number_list

_UNIT = re.compile(r"(?<=[\d.])\s*(?![eE][+-]?\d)((?:%|[^\W\d_])[^;,]*?)(?=\s*(?:[;,]|$|\s[-+.]?\d))")
"""What follows a number, up to the next separator or number."""


def parse_numbers(text: str, option: Option) -> tuple[float, ...]:
    """Read an option's list of numbers. Where it takes units, one holds for the numbers before it: `5; 10 ug/L`."""
    if not option.with_units:
        return parse_number_list(text, option.label)
    *pieces, rest = _UNIT.split(text)
    found: list[float] = []
    for numbers, unit in zip(pieces[::2], pieces[1::2]):
        if not is_unit(unit):
            raise InputError(f'{option.label}: "{unit}" is not a number or a known unit. Write as in 0.8; 5 ug/L.')
        found += [Amount(each, unit) for each in parse_number_list(numbers.lstrip(";, "), option.label)]
    return (*found, *parse_number_list(rest.lstrip(";, ") if found else rest, option.label))


def in_unit(amounts: Iterable[float], unit: str) -> tuple[float, ...]:
    """Convert those that carry a unit to that of the samples, and drop repeats."""
    return tuple(dict.fromkeys(_converted(each, unit) if isinstance(each, Amount) else each for each in amounts))


def _converted(amount: Amount, unit: str) -> float:
    typed = f"{amount:.15g} {amount.unit}"
    if not unit:
        raise InputError(
            f"{typed} cannot be converted, because the samples state no unit. Give their unit, or the number alone."
        )
    value = float(convert(float(amount), amount.unit, unit))
    if value != amount:
        note(f"{typed} is {value:.15g} {unit}, in the unit of the samples.")
    return value
