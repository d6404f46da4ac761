"""What one cell of a laboratory table says: a number in either decimal convention, a limit, or nothing."""

from __future__ import annotations

import math
import numbers
import re
import unicodedata
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import NamedTuple, Optional

import numpy as np

from ...data.samples import ABOVE, BELOW, DETECTED
from ...runtime.arrays import Array
from .units import is_unit

EMPTY_WORDS = frozenset(
    ("", "null", "<null>", "(null)", "na", "<na>", "n/a", "#n/a", "n.a.", "n.a", "nan", "-nan", "nat", "-", "--",
     "---", ".", "..", "...", "?", "\\n")
)  # fmt: skip
# Among numbers these mean "no result"; among categories they may be one.
_NO_RESULT = re.compile(
    r"none|missing|no ?data|no sample|n[./]?[smrtb]\.?|k\.a\.|not (analy[sz]ed|sampled|measured|tested|reported)"
    r"|dry|frozen|no access|insufficient(?: sample)?|i/s|(?:[ld]?napl|free product|sheen)"
    r"|#(value!|div/0!|ref!|num!|name\?|null!|nv|wert!)"
)
_LIMIT_WORD = r"lo[dqr]|[mr]?dl|m?rl|[pe]ql|md[ac]|[nb]w?g|l[dq]"
_NOT_DETECTED = (
    rf"n[./]?d\.?|n\.n\.?|b\.?d\.?l\.?|b[lq]?[odqr][dql]?|\*?non[- ]?detect(?:ed)?|not detected|undetected"
    r"|未检出|未檢出|不検出|불검출|не обнаружено|nicht nachweisbar|no detectado|non détecté"
    rf"|\*?(?:present )?(?:below |< ?)(?:(?:detection|reporting|quantification)(?: limit)?|{_LIMIT_WORD}|ql)"
)
_LESS_THAN = "lt|less than|below|kleiner(?: als)?|inf(?:\\.|érieur à)?|menor (?:que|a)|менее|小于"
_DIGITS = r"[+-]?(?:\d|[.,]\d)(?:[\d.,]|[ '](?=\d))*(?:e[+-]?\d+)?"
_FORM = re.compile(
    rf"(?:(?P<word>{_NOT_DETECTED}) ?[(@:=]? ?)?(?P<sign><=?|>=?|≤|≥|=|~|{_LESS_THAN}|e(?= ?[\d.]))? ?"
    rf"(?P<digits>{_DIGITS})? ?(?(word)\)?) ?(?P<rest>.*)"
)
_FLAGS = re.compile(r"\(?(?P<flags>nd|bdl|l|未満|[ujbdehr](?:[,;]? ?[ujbdehr]){0,2}|u?(?:jn|nj)|i)[+-]?\)?\**|\*+")
_LEADING_FLAG = re.compile(r"^(u?j|u) ([\d.,]+)$")
_POWER_OF_TEN = re.compile(r"(?<=\d) ?[x×*·] ?10(?:\^|(?=-))([+-]?\d+)")
_UNCERTAINTY = re.compile(r"(?:±|\+/?-) ?[\d.,]+(?:e[+-]?\d+)?%? ?")
FREE_PRODUCT = re.compile(r"[ld]?napl|free product|sheen")
_SIGNS = {"<": BELOW, "<=": BELOW, "≤": BELOW, ">": ABOVE, ">=": ABOVE, "≥": ABOVE}
_LOOKALIKES = str.maketrans({"−": "-", "–": "-", "—": "-", "’": "'", "\u200b": None, "\ufeff": None})
_POINT_ONLY = re.compile(r"\.(?:(?!\d{3}$)|(?<=\d{4}\.)|(?<!\d\.)|(?<=0\.)(?<!\d0\.))", re.MULTILINE)
_ORDINARY = re.compile(r"-?\d{1,20}\.(?:\d\d?|\d{4,20})")
_DIGITS_AND_SIGNS = str.maketrans("", "", "0123456789+-eE\n")
_LONGEST = 100


class Notation(NamedTuple):
    """A cell's number if the decimal mark is a point, and if it is a comma; NaN where that cannot be."""

    point: float = math.nan
    comma: float = math.nan
    censoring: int = DETECTED
    qualified: bool = False
    """Whether there is more to the cell than a number and a unit."""
    unit: str = ""

    @property
    def has_number(self) -> bool:
        return not (math.isnan(self.point) and math.isnan(self.comma))


EMPTY = Notation()


def _convention(mark: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands} ']\d{{3}})+|[1-9]\d?(?:[{thousands}]\d\d)+[{thousands}]\d{{3}}"
    return re.compile(rf"[+-]?(?:{grouped}|\d*)(?:[{mark}]\d*)?(?:e[+-]?\d+)?")


_WITH_POINT, _WITH_COMMA = _convention(".", ","), _convention(",", ".")
_TO_POINT = str.maketrans("", "", ", '"), str.maketrans(",", ".", ". '")


def tidied(text: str) -> str:
    """Text with ordinary spaces, digits and signs."""
    if not text.isascii():
        # Normalising would turn 10³ into 103.
        text = unicodedata.normalize("NFKC", re.sub(r"(?<=\d)(?=[⁰¹²³⁴⁵⁶⁷⁸⁹⁻¼½¾])", "^", text))
        text = text.translate(_LOOKALIKES)
    return " ".join(text.split())


def text_of(cell: object) -> str:
    """A cell as text: empty for None and NaN, and every digit of a number, without `.0`."""
    if isinstance(cell, str):
        return cell
    if isinstance(cell, (float, np.floating)):
        return "" if math.isnan(cell) else str(cell).removesuffix(".0")
    return "" if cell is None else str(cell)


def name_key(name: str) -> str:
    """`MW 1` is `mw1`; but `B1 1` is not `B11`."""
    return re.sub(r"(?<!\d) | (?!\d)", "", tidied(name).casefold().rstrip(". "))


def unambiguous(number: float) -> str:
    """1.234 is written 1.2340, which nobody can take for a thousand and more."""
    text = text_of(number)
    return text + "0" if 1 <= abs(number) < 1000 and len(text.partition(".")[2]) == 3 else text


def lowered(cell: object) -> str:
    """A cell as tidy text in lower case."""
    return tidied(text_of(cell)).lower()


def is_empty(cell: object) -> bool:
    return lowered(cell) in EMPTY_WORDS


def notation_of(cell: object) -> Optional[Notation]:
    """None for a cell that is neither a result nor empty."""
    if isinstance(cell, str):
        return _of_text(cell)
    if isinstance(cell, (numbers.Real, Decimal, np.bool_)):
        try:
            number = float(cell)
        except (OverflowError, ValueError):
            return None
        return None if math.isinf(number) else Notation(number, number)
    return EMPTY if is_empty(cell) else None


def _of_text(cell: str) -> Optional[Notation]:
    if _ORDINARY.fullmatch(cell):
        return Notation(float(cell))
    text = tidied(cell).lower()
    if text in EMPTY_WORDS or _NO_RESULT.fullmatch(text):
        return EMPTY
    # Spreadsheets mark text as '12 or ="12".
    text = text[2:-1] if text.startswith('="') and text.endswith('"') else text.removeprefix("'")
    if len(text) > _LONGEST:
        return None
    form = _FORM.fullmatch(_POWER_OF_TEN.sub(r"e\1", _LEADING_FLAG.sub(r"\2 \1", text)))
    if form is None:
        return None
    word, sign, digits, rest = form.groups()
    if digits is None:
        return Notation(censoring=BELOW, qualified=True) if word and not sign and not rest else None
    rest = _UNCERTAINTY.sub("", rest, count=1)
    flagged = _FLAGS.fullmatch(rest)
    flags = (flagged and flagged["flags"]) or ""
    point, comma = _number(digits, _WITH_POINT, _TO_POINT[0]), _number(digits, _WITH_COMMA, _TO_POINT[1])
    if (rest and not flagged and not is_unit(rest)) or (math.isnan(point) and math.isnan(comma)):
        return None
    if "r" in flags:
        return EMPTY
    # Chinese laboratories write 0.01L for <0.01.
    below = word or "u" in flags or flags in ("nd", "bdl", "l", "未満") or (sign and re.fullmatch(_LESS_THAN, sign))
    censoring = _SIGNS.get(sign, BELOW if below else DETECTED)
    return Notation(point, comma, censoring, bool(word or sign or flagged), "" if flagged else rest)


def _number(digits: str, convention: re.Pattern[str], to_point: dict[int, Optional[int]]) -> float:
    number = float(digits.translate(to_point)) if convention.fullmatch(digits) else math.nan
    return number if math.isfinite(number) else math.nan


def marks_shown(notations: Iterable[Optional[Notation]]) -> set[str]:
    """The decimal marks that some of these numbers can only be read with."""
    numbered = (each for each in notations if each and math.isnan(each.point) != math.isnan(each.comma))
    return {"comma" if math.isnan(each.point) else "point" for each in numbered}


def plain_mark(lines: str) -> Optional[str]:
    """The decimal mark of cells, one a line, that hold only digits and signs and leave no doubt about it.

    It is empty if they have no mark, and None if they need a closer look.
    """
    marks = lines.translate(_DIGITS_AND_SIGNS)
    if not marks:
        return ""
    if not marks.strip("."):
        return "point" if _POINT_ONLY.search(lines) else None
    return "comma" if not marks.strip(",") and _POINT_ONLY.search(lines.replace(",", ".")) else None


def plain_numbers(cells: Sequence[str], mark: str) -> Optional[Array]:
    """Cells that have a `plain_mark` as numbers, at speed; None if some cell is not one after all."""
    if mark == "comma":
        cells = [each.replace(",", ".") for each in cells]
    try:
        return np.fromiter(map(float, [each or "nan" for each in cells] if "" in cells else cells), float, len(cells))
    except ValueError:
        return None
