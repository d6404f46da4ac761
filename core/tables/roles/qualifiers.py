"""The columns that qualify a column of results: flags such as `<` and `U`, and detection limits."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Optional

import numpy as np

from ...data.layers import Table, bare
from ...data.samples import ABOVE, BELOW, DETECTED
from ...runtime import journal
from ...runtime.arrays import Array
from ..cells.columns import distinct_cells
from ..cells.notation import is_empty, notation_of, text_of, tidied
from .vocabulary import COORDINATE_NAMES, RESULT_NAMES

_CENSORED = r"(?:is)?(?:cens|censored|nd|nondetect|bdl)(?:flag)?"
_FOUND = r"(?:is)?detect(?:ed)?(?:flag|yn)?"
_QUALIFIER = (
    r"(?:lab|result|value|data|interpreted|validator)?"
    r"(?:q|qual|qualifiers?|qualifiercode|flags?|prefix|sign|operator|op|remark|remarkcode|rmk|vorzeichen|teken)"
    rf"|{_CENSORED}|{_FOUND}"
)
_LIMIT = r"lo[dqr]|m?dl|m?rl|pql|(?:method|reporting)?detectionlimit|reportinglimit|bestimmungsgrenze"
_YES, _NO = ("y", "yes", "true", "t", "1"), ("n", "no", "false", "f", "0")
_REJECTED = 2


@dataclass(frozen=True, eq=False)
class Flags:
    censoring: Array
    rejected: Array


def is_companion(table: Table, field: str) -> bool:
    """Whether a column holds the flags or the limits of another."""
    owners = "|".join(re.escape(bare(name)) for name in table.columns if name != field)
    name = bare(field)
    if re.fullmatch(rf"(?:{owners})?(?:{_LIMIT})\d*", name):
        return True
    flagged = re.fullmatch(rf"(?:{owners})?(?:{_QUALIFIER})\d*", name) and _holds_flags(table, field)
    return bool(flagged) or _is_general(table, field)


def qualifier_fields(table: Table, field: str) -> list[str]:
    """Those named after the field, such as `Cd_flag`; else those of a general name that stand beside it."""
    named = [name for name in _named_after(table, field, _QUALIFIER) if _holds_flags(table, name)]
    if named:
        return named
    names = list(table.columns)
    general = [name for name in names if name != field and _is_general(table, name)]
    if not general or bare(field) in RESULT_NAMES:
        return general
    # Flags follow their results, unless the first of them has no results before it.
    first = names.index(general[0])
    before = first == 0 or not _holds_results(table, names[first - 1])
    return [name for name in general if names.index(name) - names.index(field) == (-1 if before else 1)]


def limit_field(table: Table, field: str) -> Optional[str]:
    """The column with each row's detection limit."""
    names = list(table.columns)
    position = names.index(field)
    nearby = names if bare(field) in RESULT_NAMES else names[position + 1 : position + 2]
    general = [name for name in nearby if re.fullmatch(rf"(?:{_LIMIT})\d*", bare(name))]
    # A laboratory reports non-detects at its reporting limit, which lies above the method's.
    general.sort(key=lambda name: not re.match("m?rl|report|lo[qr]|pql", bare(name)))
    return next(iter(_named_after(table, field, _LIMIT) + general), None)


def read_flags(table: Table, qualifier: str) -> Flags:
    cells, codes = distinct_cells(table.columns[qualifier])
    meanings = [_meaning(cell, bare(qualifier)) for cell in cells]
    unknown = [text_of(cell).strip() for cell, meaning in zip(cells, meanings) if meaning is None]
    if unknown:
        journal.note(f'Results marked {journal.listed(unknown)} in field "{qualifier}" are used as written.')
    meaning = np.array([each or DETECTED for each in meanings], int)[codes]
    return Flags(np.where(meaning == _REJECTED, DETECTED, meaning), meaning == _REJECTED)


def _meaning(cell: object, name: str) -> Optional[int]:
    flag = tidied(text_of(cell)).lower()
    if is_empty(flag):
        return DETECTED
    if flag in _YES + _NO and re.search(f"(?:{_CENSORED}|{_FOUND})$", name):
        return BELOW if (flag in _YES) == bool(re.search(f"(?:{_CENSORED})$", name)) else DETECTED
    if flag in ("r", "ur", "rejected"):
        return _REJECTED
    if flag.startswith((">", "≥")) or flag == "gt":
        return ABOVE
    alone = notation_of(flag)
    codes = re.split(r"[ ,;/]+", flag)
    if flag.startswith(("<", "≤")) or any(re.fullmatch(r"[jbdeh*]*u[jbdeh1*+-]*|lt|nd", each) for each in codes):
        return BELOW
    if alone and alone.censoring == BELOW:
        return BELOW
    return DETECTED if flag in ("=", "j") else None


def _named_after(table: Table, field: str, suffix: str) -> list[str]:
    own = re.escape(bare(field))
    pattern = re.compile(rf"{own}(?:{suffix})|(?:{suffix}){own}")
    return [name for name in table.columns if own and name != field and pattern.fullmatch(bare(name))]


def _is_general(table: Table, name: str) -> bool:
    column = table.columns[name]
    if re.fullmatch(rf"(?:{_QUALIFIER})\d*", bare(name)):
        return _holds_flags(table, name)
    if not re.fullmatch(r"field_\d+", name) or column.dtype.kind != "O":
        return False
    flags = {text_of(cell).strip() for cell in distinct_cells(column)[0]} - {""}
    return bool(flags) and flags <= {"<", ">", "=", "U", "J", "UJ"}


def _holds_flags(table: Table, name: str) -> bool:
    """A name alone does not tell: Nd is also neodymium, Q a discharge, and Cond has nothing to do with cobalt."""
    notations = map(notation_of, distinct_cells(table.columns[name][:5000])[0])
    return not any(each and each.has_number and (each.qualified or each.point not in (0, 1)) for each in notations)


def _holds_results(table: Table, name: str) -> bool:
    return bare(name) not in COORDINATE_NAMES and any(
        each and each.has_number for each in map(notation_of, table.columns[name][:200])
    )
