"""Warnings about the columns that have no role and yet seem to change what a result means."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Optional

import numpy as np

from ...data.layers import Table, bare
from ...data.samples import BELOW
from ...runtime import journal
from ...runtime.arrays import Array
from ...runtime.journal import counted, listed
from ..cells.flags import meaning_of
from ..cells.notation import lowered, text_of
from . import headers as says
from .axes import coordinate_fields, hemisphere_fields
from .contents import Contents, contents_of, is_analyte
from .finding import Roles
from .grouping import codes_of, groups_of, sets_level, varies_within
from .vocabulary import SITE_NAMES, WKT_NAMES

_FEW = 12
"""A column with at most this many values sorts rows into kinds; one with more describes each row."""
_NAME_IT = (
    "If it names the analyte, give it as the analyte field of the laboratory import (--analyte-field). For any other "
    'role, or to pass over it, use the option "Column roles" (--roles), as in fraction={0} or ignore={0}.'
)


def unexplained(table: Table, roles: Roles, used: Iterable[str]) -> list[str]:
    """The columns that hold something, have no role, and are not among those `used`."""
    known = {*roles.fields(), *used, *coordinate_fields(table), *hemisphere_fields(table), table.guess(WKT_NAMES)}
    return [name for name, cells in contents_of(table).items() if name not in known and cells.filled]


def _is_descriptive(name: str) -> bool:
    hints = (
        says.DESCRIPTIVE,
        says.UNCERTAINTY,
        says.IDENTIFIER,
        says.PERIOD,
        says.SITE,
        says.DEPTH,
        says.LIMIT,
        says.TOP,
        says.BOTTOM,
    )
    return bare(name) in SITE_NAMES or (any(hint(name) for hint in hints) and not says.ANALYTE(name))


def warn_of_merging(
    table: Table, fields: Sequence[str], rows: Array, groups: Array, values: Array, *, long: bool
) -> None:
    """Name those of some `fields` that tell apart the results which are about to become one.

    The results `values` stand in the table's `rows`, and those with equal `groups` are merged.
    """
    groups = groups_of(groups)
    mixed = (varies_within(groups, values) > 1)[groups]
    if not mixed.any():
        return
    rows, groups, values, contents = rows[mixed], groups_of(groups[mixed]), values[mixed], contents_of(table)
    sizes, harmless = np.bincount(groups), []
    for name in fields:
        kinds, cells = varies_within(groups, table.columns[name][rows]), contents[name]
        if not (kinds > 1).any():
            continue
        # Other measurements differ between any two samples. Depths and codes take the same few values at each site.
        designed = (
            4 * len(np.unique(codes_of(table.columns[name][rows]))) <= len(rows) and (kinds == sizes).mean() > 0.9
        )
        if cells.holds_results and not long and (is_analyte(name) or not designed):
            continue
        telling = cells.distinct <= _FEW and not (says.PERIOD(name) or says.DEPTH(name) or says.SITE(name))
        if (_is_descriptive(name) or (says.NOT_SAMPLING(name) and cells.holds_dates(as_numbers=False))) and not (
            telling and sets_level(groups, table.columns[name][rows], values)
        ):
            harmless.append(name)
        else:
            journal.warn(
                f'Field "{name}" was not understood, yet it tells apart results that are merged into one, in '
                f"{counted((kinds > 1).sum(), 'case')} ({listed(cells.texts, 4)}). {_NAME_IT.format(name)}"
            )
    if harmless:
        journal.note(f"Results that are merged into one differ in the fields {listed(harmless)}.")


def warn_of_unused_flags(table: Table, fields: Sequence[str], detected: Array) -> None:
    """Name those of some `fields` that speak of a non-detect in a row whose result is taken as `detected` or empty."""
    for name in fields:
        cells = contents_of(table)[name]
        texts = () if cells.numeric or cells.holds_results else cells.texts
        marks = [text for text in texts if (len(text) > 8 or text == "<") and meaning_of(lowered(text)) == BELOW]
        if any(text_of(cell).strip() in marks for cell in (table.columns[name][detected] if marks else ())):
            journal.warn(
                f'Field "{name}" says "{marks[0][:60]}" of results that are not read as non-detects. If they are, '
                f'write condition={name} in the option "Column roles" (--roles).'
            )


def warn_of_markers(
    table: Table, fields: Sequence[str], rows: Array, values: Array, analyte: Optional[Array] = None
) -> None:
    """Name those of some `fields` that look like flags of the results `values`, which stand in the table's `rows`.

    A flag holds codes such as -1, or has a value that goes only with empty, zero or lowest results. A long
    table gives each row's `analyte`. In a wide one, a gap or a field of few classes shows nothing.
    """
    contents = contents_of(table)
    fields = [name for name in fields if contents[name].distinct <= _FEW]
    fields = [name for name in fields if not _is_descriptive(name) or _is_named_as_flag(name, contents[name])]
    if not fields:
        return
    long = analyte is not None
    telling = long or len(np.unique(values[~np.isnan(values)])) > _FEW / 2
    absent = values <= 0 if analyte is None else ~(values > 0)
    analyte = np.zeros(len(rows), int) if analyte is None else analyte
    lowest = np.full(analyte.max(initial=0) + 1, np.inf)
    np.fmin.at(lowest, analyte, np.where(values > 0, values, np.nan))
    low = absent | (values == lowest[analyte])
    for name in fields:
        cells = contents[name]
        if cells.holds_results and is_analyte(name):
            continue
        codes = codes_of(table.columns[name][rows])
        counts = np.bincount(codes)
        if (counts > 0).sum() < 2:
            continue
        coded = cells.words <= {"-99", "-1", "0", "1", "2", "3"} and bool(cells.words & {"-1", "-99"})
        if long and varies_within(analyte, codes).max() < 2:
            continue  # It describes the analytes, not their results.
        coded |= long and cells.holds_yes_and_no and not says.COUNT(name)
        coded |= _is_named_as_flag(name, cells)
        marking = counts.astype(bool).sum() == 2 and _marks_limits(codes, values, analyte, lowest)
        for suspect, fewest in ((absent, 2), (low, 3)):
            marked = (np.bincount(codes, suspect) == counts) & (counts >= fewest)
            # Chance would seldom put so many such results under one value.
            marking |= (
                bool((suspect.mean() ** counts[marked] < 0.06).any()) and 2 * counts[marked].sum() > suspect.sum()
            )
        if coded or (telling and marking and (not cells.holds_results or cells.holds_yes_and_no)):
            journal.warn(
                f'Field "{name}" was not understood, yet it seems to flag some results ({listed(cells.texts, 4)}). '
                f'They are used as written. Give its role in the option "Column roles" (--roles), as in '
                f"validity={name}, condition={name} or ignore={name}."
            )


def _is_named_as_flag(name: str, cells: Contents) -> bool:
    codes = not cells.holds_results or all(word.lstrip("-").isdigit() for word in cells.words)
    worded = says.LIMIT(name) and cells.holds_yes_and_no and not says.COUNT(name)
    return worded or (says.FLAG(name) and codes and not says.COUNT(name) and not says.PERIOD(name))


def _marks_limits(codes: Array, values: Array, analyte: Array, lowest: Array) -> bool:
    """Whether one code has all of an analyte's lowest results and none of its upper half, as non-detects would."""
    tied = values == lowest[analyte]
    for each in np.flatnonzero(np.bincount(analyte, tied) >= 3):
        rows = analyte == each
        code, *others = np.unique(codes[rows & tied])
        marked = values[rows & (codes == code)]
        if not others and len(marked) < 0.45 * rows.sum() and not (marked >= np.nanmedian(values[rows])).any():
            return True
    return False
