"""Warnings about the columns that have no role and yet seem to mark non-detects or invalid results."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Optional

import numpy as np

from ...data.layers import Table
from ...data.samples import BELOW, DETECTED
from ...runtime import journal
from ...runtime.arrays import Array
from ...runtime.journal import listed
from ..cells.columns import distinct_cells
from ..cells.flags import meaning_of
from ..cells.notation import is_empty, lowered, notation_of, text_of
from . import headers as says
from .accounting import is_descriptive, says_where_or_when
from .assignment import remedy
from .contents import FEW, Contents, contents_of, is_analyte
from .finding import Roles
from .grouping import codes_of, extremes, varies_within

_BY_CHANCE = 0.06
_FEWEST_TIES = 3
_UNIT = re.compile(r"\b(?:[mµμun]g ?/ ?(?:k?g|l|m[3³])|pp[mb])\b", re.IGNORECASE)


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
    table: Table,
    roles: Roles,
    spare: Sequence[str],
    rows: Array,
    values: Array,
    censoring: Array,
    analyte: Optional[Array] = None,
) -> None:
    """Name the columns that look like flags or limits of the results `values`, which stand in the table's `rows`.

    `spare` are the columns without a role; those of sample types and validity may hold words that were not
    understood. A long table gives each row's `analyte`.
    """
    if not len(rows):
        return
    contents, results = contents_of(table), _Suspects(values, censoring, analyte)
    for name in (*spare, *roles.sample_type, *roles.validity):
        cells, column = contents[name], table.columns[name]
        if (says_where_or_when(name) and not _is_named_as_flag(name, cells)) or (
            cells.holds_results and is_analyte(name) and cells.filled == len(table)
        ):
            continue
        if not roles.unit and _mentions_units(column[rows], cells, results.analyte):
            mentions = [text for text in cells.texts if _UNIT.search(text)]
            journal.warn(
                f'Field "{name}" was not understood, yet it gives a unit for some results and not for others '
                f"({listed(mentions, 4)}). Nothing is converted. Put each result's unit in a "
                f"column of its own, or {remedy('ignore', name)}."
            )
        if results.are_replaced_by(column[rows], cells) or (
            not is_descriptive(name) and results.rest_on(column[rows], cells)
        ):
            journal.warn(
                f'Field "{name}" was not understood, yet it goes with results that are empty, zero or equal to it '
                f"({listed(cells.texts, 4)}). They are not read as non-detects. Give its role in the option "
                f'"Column roles" (--roles), as in limit={name}, condition={name} or ignore={name}.'
            )
            continue
        if not 0 < cells.distinct <= FEW:
            continue
        codes = codes_of(column[rows])
        if varies_within(results.analyte, codes).max() < 2:
            continue  # It describes the analytes, not their results.
        flagging = name in spare and _looks_like_flags(name, cells, long=results.long)
        wordy = not cells.holds_results or cells.holds_yes_and_no
        absent = (wordy or cells.holds_codes) and results.absent_under(codes)
        if flagging or absent or ((wordy or (results.long and cells.holds_codes)) and results.lowest_under(codes)):
            journal.warn(
                f'Field "{name}" was not understood, yet it seems to flag some results ({listed(cells.texts, 4)}). '
                f'They are used as written. Give its role in the option "Column roles" (--roles), as in '
                f"validity={name}, condition={name} or ignore={name}."
            )


def _mentions_units(column: Array, cells: Contents, analyte: Array) -> bool:
    """Whether the units that a column's texts mention differ between the results of one analyte."""
    if cells.holds_results or not any(map(_UNIT.search, cells.texts)):
        return False
    distinct, codes = distinct_cells(column)
    units = np.array([" ".join(_UNIT.findall(text_of(cell))) for cell in distinct], object)
    return bool(varies_within(analyte, units[codes]).max() > 1)


def _looks_like_flags(name: str, cells: Contents, *, long: bool) -> bool:
    coded = cells.words <= {"-99", "-1", "0", "1", "2", "3"} and bool(cells.words & {"-1", "-99"})
    answers = long and cells.holds_yes_and_no and not says.COUNT(name)
    factors = long and "1" in cells.words and cells.words <= {"0.001", "0,001", "1", "1000", "1000000"}
    return _is_named_as_flag(name, cells) or ((coded or answers or factors) and not is_descriptive(name))


def _is_named_as_flag(name: str, cells: Contents) -> bool:
    codes = not cells.holds_results or all(word.lstrip("-").isdigit() for word in cells.words)
    worded = says.LIMIT(name) and cells.holds_yes_and_no and not says.COUNT(name)
    return worded or (says.FLAG(name) and codes and not says.COUNT(name) and not says.PERIOD(name))


class _Suspects:
    """The results that may be non-detects or invalid, though nothing that was understood says so."""

    def __init__(self, values: Array, censoring: Array, analyte: Optional[Array]) -> None:
        self.long, self.values = analyte is not None, values
        self.analyte = np.zeros(len(values), int) if analyte is None else analyte
        # In a field of a few classes, many results are zero or the lowest.
        plain = (censoring == DETECTED) & (self.long or len(np.unique(values[~np.isnan(values)])) > FEW / 2)
        lowest, _ = extremes(self.analyte, np.where(values > 0, values, np.nan))
        self.empty, self.zero = plain & np.isnan(values), plain & (values <= 0)
        self.lowest = plain & (values == lowest[self.analyte])
        self.absent = self.empty | self.zero

    def are_replaced_by(self, column: Array, cells: Contents) -> bool:
        """Whether a sparse column is filled where the results are empty or zero, and nowhere else."""
        if not self.absent.any() or 2 * cells.filled > len(column):
            return False
        distinct, codes = distinct_cells(column)
        filled = ~np.array([is_empty(cell) for cell in distinct], bool)[codes]
        return bool(self.absent[filled].all() and 2 * filled.sum() > self.absent.sum())

    def rest_on(self, column: Array, cells: Contents) -> bool:
        """Whether a column's numbers are a floor, as limits are, that goes with the lowest results or with gaps."""
        gaps = self.absent & self.long
        if (self.lowest.sum() < _FEWEST_TIES and gaps.sum() < 2) or cells.distinct > FEW or not cells.holds_results:
            return False
        distinct, codes = distinct_cells(column)
        floor = np.array([np.fmin(each.point, each.comma) if each else np.nan for each in map(notation_of, distinct)])
        on = self.values == floor[codes]
        tied = (on & self.lowest).sum() >= max(_FEWEST_TIES, self.lowest.sum() / 2)
        stated = (floor[codes][gaps] > 0).sum() > 1 and not cells.holds_codes
        under = (self.values < floor[codes]) & ~self.zero
        return bool((tied or stated) and on.mean() < 0.9 and not under.any() and set(floor) != {1})

    def absent_under(self, codes: Array) -> bool:
        """Whether some codes go only with empty or zero results. In a wide table gaps are common, and must match."""
        if self.long:
            return _go_only_with(codes, self.absent, 2)
        marked = np.isin(codes, codes[self.empty])
        matching = 1 < marked.sum() < len(codes) / 2 and len(set(codes[marked])) == 1 and self.empty[marked].all()
        return bool(matching) or _go_only_with(codes, self.zero, 2)

    def lowest_under(self, codes: Array) -> bool:
        """Whether some codes go only with the lowest results, or one of two has all those and no high ones."""
        if _go_only_with(codes, self.lowest | (self.absent if self.long else self.zero), _FEWEST_TIES):
            return True
        repeated = np.flatnonzero(np.bincount(self.analyte, self.lowest) >= _FEWEST_TIES)
        for each in repeated if len(np.unique(codes)) == 2 else ():
            rows = self.analyte == each
            code, *others = np.unique(codes[rows & self.lowest])
            marked, median = self.values[rows & (codes == code)], np.nanmedian(self.values[rows])
            if not others and len(marked) < 0.45 * rows.sum() and not (marked >= median).any():
                return True
        return False


def _go_only_with(codes: Array, suspect: Array, fewest: int) -> bool:
    """Whether most `suspect` rows have codes that no other row has, and chance would seldom bring that about."""
    counts = np.bincount(codes)
    marked = counts[(np.bincount(codes, suspect) == counts) & (counts >= fewest)]
    return bool((suspect.mean() ** marked < _BY_CHANCE).any() and 2 * marked.sum() > suspect.sum())
