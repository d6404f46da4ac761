"""The columns that have no role, and warnings about those that tell apart results which become one.

A name such as `Lab ID` excuses a column only while the results bear that out, by agreeing as replicates do.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ...data.layers import Table, bare
from ...data.samples import BELOW
from ...runtime import journal
from ...runtime.arrays import Array
from ...runtime.journal import counted, listed
from ..cells.flags import meaning_of
from . import headers as says
from .axes import coordinate_fields, hemisphere_fields
from .contents import FEW, contents_of, is_analyte
from .finding import Roles
from .grouping import codes_of, extremes, groups_of, sets_level, stands_apart, varies_within
from .vocabulary import SITE_NAMES, WKT_NAMES

_DISAGREEMENTS = ((3, 0.5), (10, 0.1))
"""Replicates do not differ by such a factor in more than such a share of the cases."""
_NAME_IT = (
    "If it names the analyte, give it as the analyte field of the laboratory import (--analyte-field). For any other "
    'role, or to pass over it, use the option "Column roles" (--roles), as in fraction={0} or ignore={0}.'
)


def unexplained(table: Table, roles: Roles, used: Iterable[str]) -> list[str]:
    """The columns that hold something, have no role, and are not among those `used`."""
    known = {*roles.fields(), *used, *coordinate_fields(table), *hemisphere_fields(table), table.guess(WKT_NAMES)}
    return [name for name, cells in contents_of(table).items() if name not in known and cells.filled]


def says_where_or_when(name: str) -> bool:
    hints = (says.PERIOD, says.SITE, says.DEPTH, says.TOP, says.BOTTOM)
    return bare(name) in SITE_NAMES or (any(hint(name) for hint in hints) and not says.ANALYTE(name))


def is_descriptive(name: str) -> bool:
    """Whether a name says where, when, how or by whom a result was measured."""
    hints = (says.DESCRIPTIVE, says.UNCERTAINTY, says.IDENTIFIER, says.LIMIT)
    return says_where_or_when(name) or (any(hint(name) for hint in hints) and not says.ANALYTE(name))


@dataclass(frozen=True, eq=False)
class Merger:
    """Results that stand in a table's `rows`. Those with equal `groups` become one, by averaging or picking."""

    rows: Array
    groups: Array
    values: Array
    censoring: Array

    def by(self, *keys: Array) -> Merger:
        """The groups, split further by some `keys`, whose results are not all equal. They are numbered from 0."""
        groups = groups_of(self.groups, *keys)
        mixed = (varies_within(groups, self.values) > 1)[groups]
        return Merger(self.rows[mixed], groups_of(groups[mixed]), self.values[mixed], self.censoring[mixed])

    def disagreeing(self, cases: Array) -> Array:
        """Those of the groups marked as `cases` that differ more than replicates do; none if they are rare."""
        lowest, _ = extremes(self.groups, self.values)
        _, highest = extremes(self.groups, np.where(self.censoring == BELOW, np.nan, self.values))
        for factor, share in _DISAGREEMENTS:
            apart = cases & (lowest >= 0) & (highest > factor * lowest)
            if apart.sum() > share * cases.sum():
                return np.flatnonzero(apart)
        return np.zeros(0, int)


def warn_of_merging(table: Table, roles: Roles, spare: Sequence[str], merger: Merger, dates: Array) -> None:
    """Name the columns that tell apart the results which are about to become one. `dates` has one for each result.

    `spare` are the columns without a role. Those of sample types, validity and flags are judged too, since they
    may hold words that were not understood.
    """
    contents, of_site, of_visit = contents_of(table), merger.by(), merger.by(dates)
    harmless: list[str] = []
    suspects: list[str] = []
    disagreeing = np.zeros(0, int)
    shared = roles.qualifier if roles.result or len(roles.qualifier) == 1 else ()  # Else each has its own field.
    flags = [name for name in shared if None in map(meaning_of, contents[name].words)]
    for name in (*spare, *roles.sample_type, *roles.validity, *flags) if len(of_site.rows) else ():
        cells = contents[name]
        # Whatever sorts rows into a few kinds matters over the dates too; anything else differs from visit to visit.
        sorting = cells.holds_codes or (not cells.holds_results and cells.distinct <= min(FEW, (len(table) - 1) / 2))
        merged = of_site if sorting else of_visit
        column = table.columns[name][merged.rows]
        cases = (varies_within(merged.groups, column) > 1).sum()
        if not cases:
            continue
        measured = cells.holds_results and not roles.result and not _is_designed(merged.groups, column)
        if (measured and not cells.holds_codes) or (cells.holds_results and not roles.result and is_analyte(name)):
            continue  # Other measurements differ between any two samples.
        in_visit = varies_within(of_visit.groups, table.columns[name][of_visit.rows]) > 1
        excused = measured or name not in spare or is_descriptive(name) or (cells.holds_codes and not in_visit.any())
        excused |= says.NOT_SAMPLING(name) and cells.holds_dates(as_numbers=False)
        # Flags and dilutions follow from the level of a result.
        telling = cells.distinct <= FEW and not (says_where_or_when(name) or name in flags or says.DILUTION(name))
        if not excused or (
            telling and any(test(merged.groups, column, merged.values) for test in (sets_level, stands_apart))
        ):
            journal.warn(
                f'Field "{name}" was not understood, yet it tells apart results that are merged into one, in '
                f"{counted(cases, 'case')} ({listed(cells.texts, 4)}). {_NAME_IT.format(name)}"
            )
            continue
        apart = of_visit.disagreeing(in_visit & (not says.PERIOD(name)))  # Results do change from month to month.
        (suspects if len(apart) else harmless).append(name)
        disagreeing = np.union1d(disagreeing, apart)
    if suspects:
        rows = table.rows[of_visit.rows[of_visit.groups == disagreeing[0]]]
        journal.warn(
            f"Results that are merged into one differ more than replicates do, in {counted(len(disagreeing), 'case')} "
            f"such as rows {listed(rows, 4)}. These fields tell them apart: {listed(suspects)}. If the rows are "
            "blanks, spikes or other quantities, remove them or give that field its role in the option "
            f'"Column roles" (--roles); if not, write ignore={suspects[0]} there.'
        )
    if harmless:
        journal.note(f"Results that are merged into one differ in the fields {listed(harmless)}.")


def _is_designed(groups: Array, column: Array) -> bool:
    """Whether a column takes the same few values in each group, as depths and sieve sizes do."""
    complete = varies_within(groups, column) == np.bincount(groups)
    return bool(4 * len(np.unique(codes_of(column))) <= len(column) and complete.mean() > 0.9)
