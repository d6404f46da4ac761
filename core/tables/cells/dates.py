"""What one cell says as a date, in days since 1970."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Sequence
from typing import Callable, Union

import numpy as np

from ...data.layers import bare
from ...runtime.arrays import Array
from ...runtime.progress import checkpoint
from .notation import lowered

EPOCH = dt.datetime(1970, 1, 1)
_EXCEL_EPOCH = 25_569
_MONTH_NAMES = (
    "jan ene gen", "feb fev", "mar mrz mrt maa", "apr avr abr", "may mai mei mag", "jun juin giu",
    "jul juil lug", "aug aou ago", "sep set", "oct okt out ott", "nov", "dec dez dic",
)  # fmt: skip
_MONTHS = {name: month for month, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
_CLOCK = re.compile(
    r"(?:^|[t ,]+|(?<=\d{4}):)(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([ap]m)?"
    r" ?(?:z|utc|gmt|[a-z]{1,2}[sde]t|(?:utc|gmt)?([+-])(\d\d):?(\d\d)?)?$"
)
_RESPELLINGS: tuple[tuple[re.Pattern[str], Union[str, Callable[[re.Match[str]], str]]], ...] = (
    (re.compile(r"^([a-z]+ \d\d?) (\d\d:[\d:]+(?: [a-z]+)?) (\d{4})$"), r"\1 \3 \2"),  # Mar 15 08:59:46 UTC 2023
    (re.compile(r"(?<=\d\d) (\d\d?)\.(\d\d)\.(\d\d(?:\.\d+)?(?: [ap]m)?)$"), r" \1:\2:\3"),  # 15-MAR-23 10.30.00
    (re.compile(r"^(\d{4})[ /-]?q([1-4])$"), lambda quarter: f"{quarter[1]}-{3 * int(quarter[2]) - 2}"),
    (re.compile(r"^q([1-4])[ /-]?(\d{4})$"), lambda quarter: f"{quarter[2]}-{3 * int(quarter[1]) - 2}"),
)
ORDERS = ("day", "month", "year")
"""What may come first in 01/02/03."""


def date_text(days: float) -> str:
    """`2024-01-31`; empty for NaN."""
    return "" if np.isnan(days) else str(np.datetime64(int(np.floor(days)), "D"))


def date_texts(days: Array) -> Array:
    """ISO dates, with the time of day if any has one; None for NaN."""
    known = ~np.isnan(days)
    seconds = np.round(days[known] * 86_400).astype("int64")
    texts = np.full(len(days), None, object)
    texts[known] = np.datetime_as_string(seconds.astype("datetime64[s]"), "s" if (seconds % 86_400).any() else "D")
    return texts


def all_days(cells: Sequence[object], first: str) -> Array:
    """Each cell's date if the part `first` leads; NaN for what is none."""
    days = np.full(len(cells), np.nan)
    for index, cell in enumerate(cells):
        checkpoint()
        try:
            days[index] = _days(lowered(cell), first)
        except (ValueError, OverflowError):
            continue
    return days


def _days(text: str, first: str) -> float:
    """Raises ValueError for what is not a date. Date objects arrive as their ISO text."""
    if re.fullmatch(r"\d{5}([.,]\d+)?", text):
        return float(text.replace(",", ".")) - _EXCEL_EPOCH
    unix = re.fullmatch(r"(1[0-8]\d{8})(\d{3}|\.\d+)?", text)  # Seconds or milliseconds, from 2001 to 2030.
    if unix:
        return int(unix[1]) / 86_400
    compact = re.fullmatch(r"(\d{8})[t ]?(\d\d)(\d\d)?(\d\d)?z?", text)
    if compact:
        text = "{} {}:{}:{}".format(*compact.groups("00"))
    text = re.sub(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ", "", text)
    for pattern, usual in _RESPELLINGS:
        text = pattern.sub(usual, text)
    clock = _CLOCK.search(text)
    fraction = 0.0
    if clock:
        hour, minute, second, half, sign, zone_hours, zone_minutes = clock.groups("")
        if int(hour) > 24 or int(minute) > 59:
            raise ValueError(text)
        hours = int(hour) % 12 + 12 * (half == "pm") if half else int(hour)
        zone = int(sign + (zone_hours or "0")) * 60 + int(sign + (zone_minutes or "0"))
        fraction = (hours * 3600 + (int(minute) - zone) * 60 + float(second.replace(",", ".") or 0)) / 86_400
        text = text[: clock.start()]
        if not text:
            return fraction
    return (_date(text, first) - EPOCH).days + fraction


def _date(text: str, first: str) -> dt.datetime:
    if re.fullmatch(r"\d{8}", text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    text = re.sub(r"^(\d\d)(\d\d)(\d\d)$", r"\1/\2/\3", text)
    parts = re.findall(r"\d+|[^\W\d_]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b|\bde\b|[年月日]", " ", text))
    numbers = [part for part in parts if part.isdigit()]
    words = [part for part in parts if not part.isdigit()]
    if len(words) == 1 and len(numbers) in (1, 2):
        numbers = numbers if len(numbers) == 2 else ["1", *numbers]
        day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
        month = str(month_of(words[0]))
    elif words or not numbers:
        raise ValueError(text)
    elif len(numbers[0]) == 4:
        year, month, day = numbers + ["1"] * (3 - len(numbers))
    elif first == "year":
        year, month, day = numbers
    else:
        day, month, year = numbers
        # Nobody writes the month first with points between the parts.
        if first == "month" and "." not in text:
            day, month = month, day
    if len(year) not in (2, 4) or len(day) > 2:
        raise ValueError(text)
    century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
    return dt.datetime(century + int(year), int(month), int(day))


def month_of(word: str) -> int:
    word = bare(word)
    return _MONTHS.get(word[:4], _MONTHS.get(word[:3], 0)) if word.isalpha() else 0
