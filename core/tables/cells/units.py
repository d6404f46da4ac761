"""Units of concentration and of length, and the factors between those of one kind."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass
from typing import Optional

_MASS = {"kg": 3, "g": 0, "mg": -3, "ug": -6, "mcg": -6, "ng": -9, "pg": -12}
_AMOUNT = {"mol": 0, "mmol": -3, "umol": -6, "nmol": -9}
_VOLUME = {"m3": 3, "l": 0, "litre": 0, "liter": 0, "dm3": 0, "dl": -1, "ml": -3, "cm3": -3}
_LENGTH = {"km": 3, "m": 0, "metre": 0, "metres": 0, "meter": 0, "meters": 0, "cm": -2, "mm": -3}
_PARTS = {"%": -2, "percent": -2, "ppm": -6, "ppb": -9}
_BASES = {"dw": "", "dry": "", "dryweight": "", "drywt": "", "dm": "", "ds": "", "ts": "", "tm": "", "ms": ""}
_OTHERS = re.compile(
    r"ft|feet|deg|degrees?|°[cfne]?|dd|ppt|pp[mb]v|ntu|mv|s\.?u\.?|ph|units?|(?:[a-z]{1,4}|1)/[a-z0-9]{1,5}(?: \w+)?"
)


@dataclass(frozen=True)
class Unit:
    """10 to the `power` of the base unit of its `kind`. An unknown unit is a kind of its own."""

    kind: str
    power: int = 0


def _spelled(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).casefold().replace("μ", "u").replace("−", "-").replace("^", "")
    text = " ".join(re.sub(r"[][()]", " ", text).split())
    text = re.sub(r"[ .·*]([a-z]+)-([13])$", lambda per: f"/{per[1]}{per[2].strip('1')}", text)
    return re.sub(r" ?/ ?| per ", "/", text)


def _known(spelled: str) -> Optional[Unit]:
    name, _, basis = spelled.partition(" ")
    # Soil results are of dry matter unless they say otherwise; any other remark makes a kind of its own.
    basis = _BASES.get(re.sub(r"[ .]", "", basis), basis)
    if name in _LENGTH and not basis:
        return Unit("length", _LENGTH[name])
    if name in _PARTS:
        return Unit(f"mass per mass{basis}", _PARTS[name])
    above, _, below = name.partition("/")
    for what, numerators in (("mass", _MASS), ("amount", _AMOUNT)):
        for per, denominators in (("mass", _MASS), ("volume", _VOLUME)):
            if above in numerators and below in denominators:
                return Unit(f"{what} per {per}{basis}", numerators[above] - denominators[below])
    return None


def unit_of(text: str) -> Unit:
    spelled = _spelled(text)
    return _known(spelled) or Unit(spelled)


def is_unit(text: str) -> bool:
    spelled = _spelled(text)
    return _known(spelled) is not None or bool(_OTHERS.fullmatch(spelled))
