"""What a column's cells suggest, whatever its name."""

from __future__ import annotations

import re
from collections import Counter
from functools import cached_property
from itertools import islice
from typing import Callable
from weakref import WeakKeyDictionary

import numpy as np

from ...data.layers import Table
from ...runtime.arrays import Array
from ..cells.dates import ORDERS, all_days
from ..cells.flags import NO, YES
from ..cells.notation import EMPTY, EMPTY_WORDS, lowered, notation_of, text_of

FEW = 12
"""A column with at most this many values sorts rows into kinds; one with more describes each row."""
_MOST_TEXTS = 300
_MOST_NUMBERS = 2000
_MOST_DISTINCT = 50_000
_SYMBOLS = (
    "Ag Al As Au Ba Be Bi Br Ca Cd Ce Cl Co Cr Cs Cu Fe Hg Li Mg Mn Mo Na Ni Pb Ra Rb Rn Sb Se Si Sn Sr Th Ti Tl Zn"
)
_SYMBOL = re.compile(rf"(?:\d+-?)?(?:{_SYMBOLS.replace(' ', '|')})(?:[-_ (,].*|\d+)?")
_SUBSTANCE = re.compile(
    r"\b(?:lead|zinc|zink|iron|copper|nickel|cobalt|arsen\w*|mercury|silver|tin|boron|antimony|manganese|blei|kupfer"
    r"|oxygen|ozone|nitrogen|carbon|ph|tph|pahs?|pcbs?|btex|mtbe|[tp]ce|ddt|pf[a-z]{2,3}|[bc]od|[td]oc|t[ds]s"
    r"|pm ?(?:1|10|2[.,]?5)|no[23x]|so[24]|o3|nh[34]|po4|co2|temperature|conductivity|turbidity|alkalinity|hardness"
    r"|(?!medium|alluvium|colluvium|belgium|stadium)\w{2,}ium|aluminum|molybdenum"
    r"|\w*(?:chlor|fluor|brom|nitr[aio]|sul[fp]h?[aiu]|phosph|ammon|cyan|benz|tolu|xyl|phenol|naphth|eth[aey]|pyren|azine)\w*)\b"
)
FRACTIONS = re.compile(
    r"(?:total|tot\.?|diss(?:ol[vu]\w+|\.)?|(?:un|non-?)?filt(?:ered|erable|\.)?|suspended|recoverable|particulate"
    r"|soluble|whole water|gesamt|gel[öo]st|dissous|disuelto|opgelost|totaal)(?:[ ,(].*)?"
)
MEDIA = re.compile(
    r"(?:(?:ground|surface|sea|pore|waste|drinking|river|top|sub|bed|ambient|indoor)[ -]?)?"
    r"(?:water|soil|sediment|air|tissue|biota|leachate|solid|liquid|aqueous|effluent|sewage"
    r"|sludge|wasser|boden|eau|sol|agua|suelo)(?: gas| vapou?r)?"
)
BASES = re.compile(r"as [a-z0-9]{1,5}|(?:dry|wet|fresh) ?(?:weight|wt\.?)")
CONTROLS = re.compile(
    r"^(?!.*(?:\bin\b|contamin|correct)).*?"
    r"(?<![a-z])(?:(?:field|lab|trip|travel|equip|method|matrix)?(?:blanks?|spiked?)|blanco|\w*blind(?:probe|wert)"
    r"|blanc de \w+|rinsate|surrogate|trip_[bs]|field_b|lcs|crm|calibration"
    r"|reference (?:material|sample)|(?:lab\w*|positive|negative) control|internal standard)(?![a-z])"
    r"|^(?:qa|qc|qa/?qc|quality control(?: sample)?(?:-other)?)$"
)
CONTROL_CODES = re.compile(r"[tefml]b|rin|ms|msd|lcsd?|surr|ccv|icv|srm")
"""Blanks, spikes, surrogates and standards, as EQuIS and ESdat abbreviate them."""
NORMAL_CODES = re.compile(r"n|trg|reg|normal|routine|primary|sample")
SAMPLE_TYPES = re.compile(
    rf"{CONTROLS.pattern}|sample|routine|normal|regular|primary|original|environmental|field|dup|replicate|grab|^n$"
)
REFUSED = re.compile(r"(?:reje[ct]|invalid).*")
INVALID = re.compile(
    r"(?:in|no[tn]? ?)(?:v[aá]lid|correct)\w*|rej|void|unusable|discard\w*|excluded?|omit(?:ted)?|do not use"
    rf"|ung[üu]ltig|{REFUSED.pattern}"
)
VALID = re.compile(
    r"(?:v[aá]lid|correct|accept|prelim)\w*|final|provisional|historical|approved|verified|ok|good|g[üu]ltig"
)
FAILED = re.compile(r"fail\w*|bad")
"""Of a quality check, these mean invalid. Elsewhere they may say that a legal limit is exceeded."""


class Contents:
    """A column's filled cells, counted. Of very many different ones, an even spread stands for all."""

    def __init__(self, column: Array) -> None:
        self.numeric = column.dtype.kind in "fiub"
        self._column = column

    @cached_property
    def _counts(self) -> Counter[str]:
        cells = self._column[:: 1 + len(self._column) // _MOST_NUMBERS] if self.numeric else self._column
        try:
            counts = Counter(cells.tolist())
        except TypeError:  # A layer's field may hold lists.
            counts = Counter(map(text_of, cells))
        step = 1 + len(counts) // _MOST_DISTINCT
        texts: Counter[str] = Counter()
        for cell, count in islice(counts.items(), 0, None, step):
            texts[text_of(cell).strip()] += count * step
        return Counter({text: count for text, count in texts.items() if text.lower() not in EMPTY_WORDS})

    @cached_property
    def texts(self) -> dict[str, int]:
        """How often each text stands in the column, as written."""
        return dict(list(self._counts.items())[:: 1 + len(self._counts) // _MOST_TEXTS])

    @cached_property
    def words(self) -> frozenset[str]:
        """The texts in lower case."""
        return frozenset(map(lowered, self.texts))

    @cached_property
    def filled(self) -> int:
        return int(np.isfinite(self._column).sum()) if self.numeric else sum(self._counts.values())

    @property
    def distinct(self) -> int:
        return len(self._counts)

    def share(self, holds: Callable[[str], object]) -> float:
        """The share of the filled cells, in lower case, of which something `holds`."""
        if not self.texts:
            return 0.0
        return sum(count for text, count in self.texts.items() if holds(lowered(text))) / sum(self.texts.values())

    @cached_property
    def holds_results(self) -> bool:
        """Whether numbers and results such as <0.05 outnumber other text."""
        if self.numeric:
            return self.filled > 0
        return self.share(lambda text: notation_of(text) not in (None, EMPTY)) > self.share(_is_word)

    @cached_property
    def holds_numbers(self) -> bool:
        """Whether it holds numbers other than the 0 and 1 that may stand for no and yes."""
        notations = map(notation_of, self.texts)
        return any(each and each.has_number and (each.qualified or each.point not in (0, 1)) for each in notations)

    @cached_property
    def holds_codes(self) -> bool:
        """Whether it holds a few whole numbers, each of them many times."""
        few = 0 < self.distinct <= min(FEW, len(self._column) / 4)
        return few and all(word.lstrip("-").isdigit() for word in self.words)

    @property
    def holds_yes_and_no(self) -> bool:
        return bool(self.words) and self.words <= {*YES, *NO}

    @cached_property
    def holds_analytes(self) -> bool:
        named = sum(count for text, count in self.texts.items() if is_analyte(text))
        return not self.numeric and 2 * named > sum(self.texts.values())

    def holds_dates(self, *, as_numbers: bool) -> bool:
        """With `as_numbers`, a year, 20240131 and a spreadsheet's count of days are dates too."""
        texts = list(self.texts)[:: 1 + len(self.texts) // 30]
        if not as_numbers:
            texts = [
                text if re.search(r"\d[-/. ]\w+[-/., ]+\d\d|[a-z] \d+,? .*\d{4}|年", text) else "" for text in texts
            ]
        texts = ["" if is_clock(text.lower()) else text for text in texts]
        return any(np.isfinite(all_days(texts, order)).sum() > 0.7 * len(texts) for order in ORDERS)


def _is_word(text: str) -> bool:
    return notation_of(text) is None


def is_clock(text: str) -> bool:
    return bool(re.fullmatch(r"\d\d?:\d\d(?::\d\d(?:\.\d+)?)? ?(?:[ap]m)?", text))


def is_analyte(text: str) -> bool:
    """Whether a text names something that laboratories measure. Symbols go by case: CA is a state."""
    return len(text) <= 80 and bool(_SYMBOL.fullmatch(text) or _SUBSTANCE.search(text.lower().replace("_", " ")))


_known: WeakKeyDictionary[Table, dict[str, Contents]] = WeakKeyDictionary()


def contents_of(table: Table) -> dict[str, Contents]:
    """Those of every column, kept for as long as the table lives."""
    if table not in _known:
        _known[table] = {name: Contents(column) for name, column in table.columns.items()}
    return _known[table]
