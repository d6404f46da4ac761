"""What the flags and the types of a table's rows say: which are censored, and which are no results at all."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Optional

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
from .contents import CONTROLS, INVALID
from .finding import Roles

_CONTROL_CODES = re.compile(r"[tefml]b|rin|ms|msd|lcsd?|surr|ccv|icv|srm")
"""Blanks, spikes, surrogates and standards, as EQuIS and ESdat abbreviate them."""
_DOUBTFUL_CODES = re.compile(r"[arp]b|sd|bsd?|bd|sur|is|sc|std|standard")
"""These are controls only beside a code for normal samples, since SD is also sediment."""
_NORMAL = re.compile(r"n|trg|reg|normal|routine|primary|sample")
_CONTROL_MEDIA = re.compile(r"oaq|w[sg]?q|sq")
"""The media of blanks and other control samples, as the USGS and EQuIS abbreviate them."""
_TWO_FACED = ("k", "l")
"""Letters that mean less than in some databases, and something else in others."""


@dataclass(frozen=True, eq=False)
class RowFlags:
    censoring: Array
    rejected: Array


def read_flags(table: Table, field: str) -> RowFlags:
    cells, codes = distinct_cells(table.columns[field])
    meanings = [_meaning(lowered(cell), field) for cell in cells]
    unknown = [text_of(cell).strip() for cell, meaning in zip(cells, meanings) if meaning is None]
    if unknown:
        doubtful = any(each.lower() in (*_TWO_FACED, *YES[:3]) for each in unknown)
        (journal.warn if doubtful else journal.note)(
            f'Results marked {listed(unknown)} in field "{field}" are used as written.'
            + " If that marks non-detects, write < there." * doubtful
        )
    meaning = np.array([each or DETECTED for each in meanings], int)[codes]
    return RowFlags(np.where(meaning == REJECTED, DETECTED, meaning), meaning == REJECTED)


def _meaning(flag: str, field: str) -> Optional[int]:
    if flag in YES + NO and (says.CONDITION(field) or says.CENSORED(field)):
        return BELOW if (flag in YES) == says.CENSORED(field) else DETECTED
    return REJECTED if INVALID.fullmatch(flag) else meaning_of(flag)


def screened_out(table: Table, roles: Roles) -> Array:
    """The rows that are blanks, spikes or invalid. Duplicates are true samples, and stay."""
    out = np.zeros(len(table), bool)
    for field in filter(None, (*roles.sample_type, roles.medium, *roles.validity)):
        cells, codes = distinct_cells(table.columns[field])
        words = [lowered(cell).rstrip(".") for cell in cells]
        if field in roles.validity:
            what, marks = "invalid", [_is_invalid(word, field) for word in words]
        elif field == roles.medium:
            what, marks = "quality control", [bool(_CONTROL_MEDIA.fullmatch(word)) for word in words]
        else:
            what, marks = "quality control", _controls(words, field)
        marked = np.array(marks, bool)[codes]
        if marked.any():
            shown = listed(text_of(cell).strip() for cell, mark in zip(cells, marks) if mark)
            journal.note(f'Left out as {what}: {counted(marked.sum(), "row")} with {shown} in field "{field}".')
        out |= marked
    return out


def _controls(words: list[str], field: str) -> list[bool]:
    coded = any(map(_NORMAL.fullmatch, words))
    asked = bool(re.search(r"\b(is qc|qc sample|blank)\b", says.words_of(field)))
    return [
        bool(CONTROLS.search(word) or _CONTROL_CODES.fullmatch(word) or (coded and _DOUBTFUL_CODES.fullmatch(word)))
        or (asked and word in YES)
        for word in words
    ]


def _is_invalid(word: str, field: str) -> bool:
    if says.INVALIDITY(field):
        return word in YES or bool(INVALID.fullmatch(word))
    return word in NO or word in ("-1", "-99") or bool(INVALID.fullmatch(word))
