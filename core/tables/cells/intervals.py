"""What one cell says as a depth: a number, or an interval such as 0.5-1.0."""

from __future__ import annotations

import re
from typing import NamedTuple, Optional

from .notation import lowered

_NUMBER = r"-?(?:\d+(?:[.,]\d*)?|[.,]\d+)"
_UNIT = r"mm|cm|m|ft|feet|'"
_INTERVAL = re.compile(
    rf"[(\[]?({_NUMBER}) ?(?:{_UNIT})? ?(?:-|to|bis|à|a|~|\.\.) ?({_NUMBER}) ?({_UNIT})?[)\]]?(?: ?bg[sl])?"
)
_POINT = re.compile(rf"({_NUMBER}) ?({_UNIT})?(?: ?bg[sl])?")


class Interval(NamedTuple):
    """A single depth has its `bottom` at its `top`. The `unit` is empty unless the cell states one."""

    top: float
    bottom: float
    unit: str


def interval_of(cell: object) -> Optional[Interval]:
    """None for a cell that is no depth. No depth is written with a thousands mark, so a comma is decimal."""
    text = lowered(cell)
    match = _POINT.fullmatch(text) or _INTERVAL.fullmatch(text)
    if match is None:
        return None
    *ends, unit = match.groups("")
    top, bottom = (float(each.replace(",", ".")) for each in (ends[0], ends[-1]))
    return Interval(top, bottom, "ft" if unit in ("'", "feet") else unit)
