"""A row of detection limits under the header, as laboratories put above the samples of a wide table."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...data.layers import Table
from ...data.samples import BELOW
from ...runtime import journal
from ..cells.notation import notation_of, text_of
from ..cells.units import name_and_unit
from ..roles.contents import contents_of
from ..roles.headers import LIMIT

_FIRST_ROWS = 5


def with_limit_columns(table: Table) -> Table:
    """The table without such rows. A field with a non-detect that states no limit gets a column of its limit."""
    labels = next(iter(table.columns.values()), np.empty(0))
    if (
        labels.dtype.kind != "O"
        or len(table) <= _FIRST_ROWS
        or contents_of(table)[next(iter(table.columns))].holds_results
    ):
        return table
    texts = [text_of(cell).strip() for cell in labels[: 10 * _FIRST_ROWS]]
    # A site may be called DL1 or LD.
    rows = [row for row, text in enumerate(texts[:_FIRST_ROWS]) if _is_label(text) and texts.count(text) == 1]
    rows = [row for row in rows if any(not text_of(column[row]).strip() for column in table.columns.values())]
    if not rows:
        return table
    samples, added = table.take(np.delete(np.arange(len(table)), rows)), {}
    for name, cells in contents_of(samples).items():
        notations = () if cells.numeric else map(notation_of, cells.texts)
        if any(each and each.censoring == BELOW and not each.has_number for each in notations):
            for row in rows:
                label = f"{name_and_unit(name)[0]} {name_and_unit(texts[row])[0]}"
                added[label] = np.full(len(samples), table.columns[name][row], object)
    journal.note(f'Rows of "{table.name}" that hold detection limits, not samples: {journal.listed(table.rows[rows])}.')
    return replace(samples, columns={**samples.columns, **added})


def _is_label(text: str) -> bool:
    return len(text) > 2 and LIMIT(text) and not any(map(str.isdigit, text))
