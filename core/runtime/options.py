"""An option is declared once, as a field of a frozen dataclass; both front ends build from that.

The field `partial_sill` is `--partial-sill` on the command line, `PARTIAL_SILL` in Processing and
`partial_sill=` in Python.
"""

from __future__ import annotations

import dataclasses
import math
import numbers
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, Optional, TypeVar

from .errors import InputError

Kind = Literal["number", "integer", "choice", "switch", "text", "numbers", "texts"]
T = TypeVar("T", bound="Options")


class Amount(float):
    """A number that was typed with a unit. It keeps the unit until that of the samples is known."""

    unit: str

    def __new__(cls, value: float, unit: str = "") -> Amount:
        amount = super().__new__(cls, value)
        amount.unit = unit
        return amount


@dataclass(frozen=True)
class Option:
    kind: Kind
    label: str
    help: str
    default: Any = None
    choices: tuple[str, ...] = ()
    least: Optional[float] = None
    above: Optional[float] = None
    most: Optional[float] = None
    below: Optional[float] = None
    zero_word: Optional[str] = None
    """A word that stands for 0, such as `all` for the neighbours."""
    singular: Optional[str] = None
    """The flag of a list, which is given once for each item: `threshold` for `thresholds`."""
    with_units: bool = False
    """Whether each number of a list may be an `Amount`."""
    advanced: bool = True
    name: str = ""
    """The field's name, unless it is given: the option `fit` cannot be a field of a predictor."""
    attribute: str = ""

    @property
    def is_list(self) -> bool:
        return self.kind in ("numbers", "texts")

    def checked(self, value: Any) -> Any:
        """The value in its proper type, or a refusal."""
        if value is None:
            return self.default
        if self.kind == "numbers":
            items = [value] if isinstance(value, (numbers.Real, str)) else value
            return tuple(self._number(item) for item in items)
        if self.kind == "texts":
            texts = value if isinstance(value, Iterable) and not isinstance(value, str) else [value]
            return tuple(part.strip() for text in texts for part in str(text).split(";") if part.strip())
        if self.kind == "choice" and value not in self.choices:
            raise InputError(f'{self.label} is "{value}"; choose one of {", ".join(self.choices)}.')
        if self.kind == "switch":
            return bool(value)
        if self.kind in ("choice", "text"):
            return str(value)
        if self.zero_word is not None and value == self.zero_word:
            return 0
        number = self._number(value)
        if self.kind == "integer" and number != int(number):
            raise InputError(f"{self.label} is {number:g}; it must be a whole number.")
        return int(number) if self.kind == "integer" else number

    def _number(self, value: Any) -> float:
        try:
            number = float(value)
        except (TypeError, ValueError, OverflowError):
            number = math.nan
        if not math.isfinite(number):
            alternative = f' or "{self.zero_word}"' if self.zero_word else ""
            raise InputError(f'{self.label} is "{value}"; it must be a number{alternative}.')
        for words, bound, holds in (
            ("at least", self.least, number.__ge__),
            ("above", self.above, number.__gt__),
            ("at most", self.most, number.__le__),
            ("below", self.below, number.__lt__),
        ):
            if bound is not None and not holds(bound):
                raise InputError(f"{self.label} is {number:g}; it must be {words} {bound:g}.")
        return value if isinstance(value, Amount) else number


def option(kind: Kind, label: str, help: str, default: Any = None, **rules: Any) -> Any:
    """Declare a field of an `Options` dataclass. `rules` are further fields of `Option`."""
    declared = Option(kind, label, help, default, **rules)
    return dataclasses.field(default=default, metadata={"option": declared})


def seed_option() -> Any:
    return option("integer", "Seed", "The same seed gives the same result.", 0, least=0, below=2**31)


@dataclass(frozen=True)
class Options:
    """A frozen set of options, checked when it is made."""

    def __post_init__(self) -> None:
        for declared in self.declared():
            object.__setattr__(self, declared.attribute, declared.checked(getattr(self, declared.attribute)))

    @classmethod
    def declared(cls) -> tuple[Option, ...]:
        fields = {each.name: each.metadata["option"] for each in dataclasses.fields(cls) if each.metadata}
        return tuple(dataclasses.replace(each, name=each.name or key, attribute=key) for key, each in fields.items())

    @classmethod
    def picked_from(cls: type[T], values: Mapping[str, Any]) -> T:
        """Build from those of `values` that this class declares."""
        return cls(**{each.attribute: values[each.name] for each in cls.declared() if each.name in values})

    def given(self) -> dict[str, Any]:
        """The options that differ from their defaults."""
        values = ((each, getattr(self, each.attribute)) for each in self.declared())
        return {each.name: value for each, value in values if value != each.default}
