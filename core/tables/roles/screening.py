"""What the flags and the types of a table's rows say: which are censored, and which are no results at all."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Callable, Optional

import numpy as np

from ...data.layers import Table
from ...data.samples import BELOW, DETECTED
from ...runtime import journal
from ...runtime.arrays import Array
from ...runtime.journal import counted, listed
from ..cells.columns import distinct_cells
from ..cells.flags import NO, REJECTED, YES, meaning_of
from ..cells.notation import lowered, text_of
from . import headers as says
from .contents import CONTROL_CODES, CONTROLS, FAILED, INVALID, NORMAL_CODES
from .finding import Roles
from .recognition import MARKS, tells_detection

_BLANK_NAMES = re.compile(r"(?:trip|field|equipment|method|rinsate|lab\w*)[ _-]?blank.*|blank[ _#-]*\d*")
_DOUBTFUL_CODES = re.compile(r"[arp]b|sd|bsd?|bd|sur|is|sc|std|standard")
"""These are controls only beside a code for normal samples, since SD is also sediment."""
_CONTROL_MEDIA = re.compile(r"oaq|w[sg]?q|sq")
"""The media of blanks and other control samples, as the USGS and EQuIS abbreviate them."""
_DOUBTFUL_FLAGS = re.compile(rf"k|l|y|yes|true|suspect\w*|{FAILED.pattern}")
"""K and L mean less than in some databases, and something else in others."""
_FEWEST_FLAGGED = 3
_NEARLY_ALL = 0.9


@dataclass(frozen=True, eq=False)
class RowFlags:
    censoring: Array
    rejected: Array
    under_limit: Array
    """The non-detects whose number is a reading or a substitute under the limit, not the limit itself."""
    lost: Array


def read_flags(table: Table, field: str, values: Array, limits: Callable[[], Array]) -> RowFlags:
    """The flags of the results `values`. Where a flag is not known, the rows' detection `limits` may explain it."""
    cells, codes = distinct_cells(table.columns[field])
    meanings = [_meaning(lowered(cell), field) for cell in cells]
    unknown = {code: text_of(cell).strip() for code, cell in enumerate(cells) if meanings[code] is None}
    # Florida's laboratories write O and a zero for an analysis that was lost.
    lost = [code for code, flag in unknown.items() if flag == "O" and not (values[codes == code] > 0).any()]
    unknown = {code: flag for code, flag in unknown.items() if code not in lost}
    under = _under_limits(unknown, codes, values, limits()) if unknown else []
    if lost:
        journal.note(f'Left out as not analysed: {counted((codes == lost[0]).sum(), "row")} with O in field "{field}".')
    if under:
        journal.note(
            f'Results marked {listed(unknown[code] for code in under)} in field "{field}" lie below their detection '
            "limits, so they are read as non-detects."
        )
    others = [flag for code, flag in unknown.items() if code not in under]
    if others:
        doubtful = any(_DOUBTFUL_FLAGS.fullmatch(each.lower()) for each in others)
        doubtful |= any(_are_stand_ins(values, codes == code) for code, flag in unknown.items() if flag in others)
        (journal.warn if doubtful else journal.note)(
            f'Results marked {listed(others)} in field "{field}" are used as written.'
            + " If that marks non-detects, write < there; if it marks invalid results, write R." * doubtful
        )
    meaning = np.array([BELOW if code in under else each or DETECTED for code, each in enumerate(meanings)], int)[codes]
    censoring = np.where(meaning == REJECTED, DETECTED, meaning)
    return RowFlags(censoring, meaning == REJECTED, np.isin(codes, under), np.isin(codes, lost))


def _are_stand_ins(values: Array, flagged: Array) -> bool:
    """Whether the `flagged` results are empty or zero, or repeat a few numbers that the others seldom have."""
    numbers, others = values[flagged & (values > 0)], values[~flagged & (values > 0)]
    repeated = len(numbers) >= max(_FEWEST_FLAGGED, 2 * len(np.unique(numbers)))
    return bool(len(others) and (not len(numbers) or (repeated and np.isin(others, numbers).sum() < len(numbers) / 2)))


def _under_limits(flags: dict[int, str], codes: Array, values: Array, limits: Array) -> list[int]:
    """The codes of those `flags` whose results, unlike the unflagged ones, nearly all lie under their limits."""
    low, stated = ~(values > limits), limits > 0
    plain = stated & ~np.isin(codes, list(flags)) & ~np.isnan(values)
    if plain.any() and (values < limits)[plain].mean() > 0.5:
        return []

    def is_low(code: int) -> bool:
        rows = stated & (codes == code) & ~np.isnan(values)
        return bool(rows.sum() >= _FEWEST_FLAGGED and low[rows].mean() >= _NEARLY_ALL)

    found = {flag for code, flag in flags.items() if is_low(code)}
    letters = {flag for flag in found if len(flag) == 1}
    return [code for code, flag in flags.items() if flag in found or (len(flag) <= 2 and letters & set(flag))]


def _meaning(flag: str, field: str) -> Optional[int]:
    if flag in (*YES, *NO, *MARKS) and (says.CONDITION(field) or says.CENSORED(field) or tells_detection(field)):
        return BELOW if (flag not in NO) == (says.CENSORED(field) or "<" in field) else DETECTED
    return REJECTED if INVALID.fullmatch(flag) else meaning_of(flag)


def screened_out(table: Table, roles: Roles) -> Array:
    """The rows that are blanks, spikes or invalid. Duplicates are true samples, and stay."""
    out = np.zeros(len(table), bool)
    for field in filter(None, (*roles.sample_type, roles.medium, roles.site, *roles.validity)):
        if field == roles.site and not _names_a_blank(table.columns[field]):
            continue
        cells, codes = distinct_cells(table.columns[field])
        words = [lowered(cell).rstrip(".") for cell in cells]
        if field in roles.validity:
            what, marks = "invalid", [_is_invalid(word, field) for word in words]
        elif field == roles.medium:
            what, marks = "quality control", [bool(_CONTROL_MEDIA.fullmatch(word)) for word in words]
        elif field == roles.site:
            what, marks = "quality control", [bool(_BLANK_NAMES.fullmatch(word)) for word in words]
        else:
            what, marks = "quality control", _controls(words, field)
        marked = np.array(marks, bool)[codes]
        if marked.any():
            shown = listed(text_of(cell).strip() for cell, mark in zip(cells, marks) if mark)
            journal.note(f'Left out as {what}: {counted(marked.sum(), "row")} with {shown} in field "{field}".')
        out |= marked
    return out


def _names_a_blank(column: Array) -> bool:
    """A quick look, which spares a close one at millions of names."""
    return column.dtype.kind == "O" and "blank" in "\n".join(map(str, column.tolist())).lower()


def _controls(words: list[str], field: str) -> list[bool]:
    coded = any(map(NORMAL_CODES.fullmatch, words))
    asked = bool(re.search(r"\b(is qc|qc sample|blank)\b", says.words_of(field)))
    return [
        bool(CONTROLS.search(word) or CONTROL_CODES.fullmatch(word) or (coded and _DOUBTFUL_CODES.fullmatch(word)))
        or (asked and word in YES)
        for word in words
    ]


def _is_invalid(word: str, field: str) -> bool:
    if says.INVALIDITY(field):
        return word in YES or word in MARKS or bool(INVALID.fullmatch(word))
    if says.QUALITY_CONTROL(field) and FAILED.fullmatch(word):
        return True
    return word in NO or word in ("-1", "-99") or bool(INVALID.fullmatch(word))
