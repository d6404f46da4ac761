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

_CONTROL_CODES = re.compile(r"[tefmlrap]b|rin|ms|msd|sd|bs|bsd|bd|lcsd?|sur|surr|is|sc|std|ccv|icv|srm|qc")
"""Blanks, spikes, surrogates and standards, as EQuIS and ESdat abbreviate them."""
_TWO_FACED = ("k", "l")
"""Letters that mean less than in some databases, and something else in others."""


@dataclass(frozen=True, eq=False)
class Flags:
    censoring: Array
    rejected: Array


def read_flags(table: Table, field: str) -> Flags:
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
    return Flags(np.where(meaning == REJECTED, DETECTED, meaning), meaning == REJECTED)


def _meaning(flag: str, field: str) -> Optional[int]:
    if flag in YES + NO and (says.CONDITION(field) or says.CENSORED(field)):
        return BELOW if (flag in YES) == says.CENSORED(field) else DETECTED
    return REJECTED if INVALID.fullmatch(flag) else meaning_of(flag)


def screened_out(table: Table, roles: Roles) -> Array:
    """The rows that are blanks, spikes or invalid. Duplicates are true samples, and stay."""
    out = np.zeros(len(table), bool)
    for fields, is_out, what in (
        (roles.sample_type, _is_control, "quality control"),
        (roles.validity, _is_invalid, "invalid"),
    ):
        for field in fields:
            cells, codes = distinct_cells(table.columns[field])
            marks = np.array([is_out(lowered(cell), field) for cell in cells], bool)
            if marks.any():
                shown = listed(text_of(cell).strip() for cell, marked in zip(cells, marks) if marked)
                journal.note(
                    f'Left out as {what}: {counted(marks[codes].sum(), "row")} with {shown} in field "{field}".'
                )
            out |= marks[codes]
    return out


def _is_control(word: str, field: str) -> bool:
    if word in YES[:3] + YES[4:]:
        return bool(re.search(r"\b(qc|qaqc|blank)\b", says.words_of(field))) and word != "1"
    return bool(CONTROLS.search(word) or _CONTROL_CODES.fullmatch(word))


def _is_invalid(word: str, field: str) -> bool:
    if says.INVALIDITY(field):
        return word in YES or bool(INVALID.fullmatch(word))
    return word in NO or word in ("-1", "-99") or bool(INVALID.fullmatch(word))
