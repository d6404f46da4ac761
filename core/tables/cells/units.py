"""Units of concentration and of length, and the factors between those of one kind."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache
from typing import Any, Optional

import numpy as np

from ...runtime.arrays import Array
from ...runtime.errors import InputError

_MASS = {"t": 6, "kg": 3, "g": 0, "mg": -3, "ug": -6, "mcg": -6, "ng": -9, "pg": -12}
_AMOUNT = {"mol": 0, "mmol": -3, "umol": -6, "nmol": -9}
_ACTIVITY = {"kbq": 3, "bq": 0, "mbq": -3, "ubq": -6}
_CURIES = {"uci": -6, "nci": -9, "pci": -12}
_BECQUERELS_IN_A_CURIE = Decimal("3.7e10")
_METRES_IN_A_FOOT = Decimal("0.3048")
_VOLUME = {"m3": 3, "l": 0, "litre": 0, "liter": 0, "dm3": 0, "dl": -1, "ml": -3, "cm3": -3}
_LENGTH = {"km": 3, "m": 0, "metre": 0, "metres": 0, "meter": 0, "meters": 0, "cm": -2, "mm": -3}
_PARTS = {"%": -2, "percent": -2, "pct": -2, "ppm": -6, "ppb": -9}
_BASES = {"dw": "", "dry": "", "dryweight": "", "drywt": "", "dm": "", "ds": "", "ts": "", "tm": "", "ms": ""}
_OTHERS = re.compile(
    r"ft|feet|deg|degrees?|°[cfne]?|dd|ppt|pp[mb]v|ntu|mv|s\.?u\.?|ph|units?|(?:[a-z]{1,4}|1)/[a-z0-9]{1,5}(?: \w+)?"
)
_WORDS = re.compile(r"deg [cf]|std units|ph ?units|cel|fnu|cp[ms]|(?:cfu|mpn|no|#)/100 ?ml|% ?sat\w*")
_SPELLED_OUT = {"milli": "m", "micro": "u", "nano": "n", "kilo": "k", "grams": "g", "gram": "g", "cubic meter": "m3"}
_SPELLED_OUT |= {"âu": "u", "мкг": "ug", "мг": "mg", "нг": "ng", "кг": "kg", "/л": "/l", "дм3": "dm3", "м3": "m3"}
_DOSE = {"sv": 0, "msv": -3, "usv": -6, "nsv": -9}
_IN_NAME = (
    re.compile(r"(.+?)[ _]*[(\[](.+)[)\]]"),
    re.compile(r"(.+?)[ _,]+(\S+/\S+)"),
    re.compile(r"(.+?)[ _.]+(pp[mb]|pct|[mµμun]g[_. ]?(?:kg|l|m3))", re.IGNORECASE),
)


@dataclass(frozen=True)
class Unit:
    """`factor` times 10 to the `power` of the base unit of its `kind`. An unknown unit is a kind of its own."""

    kind: str
    power: int = 0
    factor: Decimal = Decimal(1)


@lru_cache(maxsize=10_000)
def _spelled(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).casefold().replace("μ", "u").replace("−", "-").replace("^", "")
    text = " ".join(re.sub(r"[][()]", " ", text).split())
    text = re.sub("|".join(_SPELLED_OUT), lambda word: _SPELLED_OUT[word[0]], text)
    text = re.sub(r"^([mun]g)[_. ]?(kg|l|m3)$", r"\1/\2", text)
    text = re.sub(r"[ .·*]([a-z]+)-([13])$", lambda per: f"/{per[1]}{per[2].strip('1')}", text)
    return re.sub(r" ?/ ?| per ", "/", text)


@lru_cache(maxsize=10_000)
def _known(spelled: str) -> Optional[Unit]:
    name, _, basis = spelled.partition(" ")
    # Soil results are of dry matter unless they say otherwise; any other remark makes a kind of its own.
    basis = _BASES.get(re.sub(r"[ .]", "", basis), basis)
    if name in _LENGTH and not basis:
        return Unit("length", _LENGTH[name])
    if name in ("ft", "feet", "foot") and not basis:
        return Unit("length", 0, _METRES_IN_A_FOOT)
    if name in _PARTS:
        return Unit(f"mass per mass{basis}", _PARTS[name])
    above, _, below = name.partition("/")
    if above in _DOSE:
        return Unit(f"dose per {below}{basis}", _DOSE[above]) if below else None
    for what, numerators in (("mass", _MASS), ("amount", _AMOUNT), ("activity", _ACTIVITY), ("activity", _CURIES)):
        factor = _BECQUERELS_IN_A_CURIE if numerators is _CURIES else Decimal(1)
        for per, denominators in (("mass", _MASS), ("volume", _VOLUME)):
            if above in numerators and below in denominators:
                return Unit(f"{what} per {per}{basis}", numerators[above] - denominators[below], factor)
    return None


def unit_of(text: str) -> Unit:
    spelled = _spelled(text)
    return _known(spelled) or Unit(spelled)


def is_unit(text: str) -> bool:
    spelled = _spelled(text)
    return _known(spelled) is not None or bool(_OTHERS.fullmatch(spelled) or _WORDS.fullmatch(spelled))


def is_convertible(text: str) -> bool:
    """Whether a text is a unit of a known kind, which no other word can be taken for."""
    return _known(_spelled(text)) is not None


@lru_cache(maxsize=50_000)
def name_and_unit(field: str) -> tuple[str, str]:
    """`Cd (mg/kg)` as `Cd` and `mg/kg`. The unit is empty if the name shows none."""
    for pattern in _IN_NAME:
        match = pattern.fullmatch(field)
        if match and is_unit(match[2]):
            return match[1], match[2]
    return field, ""


def convert(values: Any, source: str, target: str) -> Array:
    """Numbers in the `source` unit, expressed in the `target` unit. Units of two kinds are refused."""
    old, new = unit_of(source), unit_of(target)
    numbers = np.array(values, float)
    if old.kind != new.kind:
        raise InputError(f"{source} cannot be converted to {target}: they measure different things. Use {target}.")
    if old == new:
        return numbers
    # Decimal arithmetic is exact, where multiplying by 0.001 is not.
    factor = (old.factor / new.factor).scaleb(old.power - new.power)
    distinct, position = np.unique(numbers, return_inverse=True)
    converted = np.array([float(Decimal(repr(each)) * factor) for each in distinct.tolist()])
    return np.asarray(converted[position]).reshape(numbers.shape)
