"""Rows grouped by their cells, and what a column does within those groups."""

from __future__ import annotations

import numpy as np

from ...runtime.arrays import Array
from ..cells.columns import distinct_cells
from ..cells.notation import name_key, text_of

_FEWEST_GROUPS = 6
_NEARLY_ALL = 0.9
_FAR = 10


def codes_of(column: Array) -> Array:
    """A whole number for each row, equal where the cells are, but for case, spaces and a final full stop."""
    if column.dtype.kind in "fiub":
        return np.asarray(np.unique(np.nan_to_num(column, nan=np.inf), return_inverse=True)[1])
    cells, codes = distinct_cells(column)
    positions: dict[str, int] = {}
    return np.asarray(
        np.array([positions.setdefault(name_key(text_of(cell)), len(positions)) for cell in cells], int)[codes]
    )


def groups_of(*keys: Array) -> Array:
    """A whole number from 0 for each row, equal where all the `keys` are, and in the keys' order."""
    groups = np.zeros(len(keys[0]), int)
    for key in keys:
        codes = codes_of(key)
        groups = np.unique(groups * (codes.max(initial=0) + 1) + codes, return_inverse=True)[1]
    return groups


def varies_within(groups: Array, column: Array) -> Array:
    """For each group, how many different values a column has in it."""
    first = np.unique(groups_of(groups, column), return_index=True)[1]
    return np.bincount(groups[first])


def extremes(groups: Array, values: Array) -> tuple[Array, Array]:
    """Each group's lowest and highest value; NaN where it has none."""
    lowest, highest = np.full((2, groups.max(initial=-1) + 1), np.nan)
    np.fmin.at(lowest, groups, values)
    np.fmax.at(highest, groups, values)
    return lowest, highest


def stands_apart(groups: Array, column: Array, values: Array) -> bool:
    """Whether the `values` beside one of a column's cells lie tenfold below, or above, the rest of their groups."""
    codes = codes_of(column)
    for code in np.unique(codes):
        low, high = extremes(groups, np.where(codes == code, values, np.nan))
        others_low, others_high = extremes(groups, np.where(codes == code, np.nan, values))
        cases = (low >= 0) & (others_low >= 0)
        for apart in (_FAR * high < others_low, low > _FAR * others_high):
            if cases.any() and apart[cases].mean() >= _NEARLY_ALL:
                return True
    return False


def sets_level(groups: Array, column: Array, values: Array) -> bool:
    """Whether a column's cells go with different levels of the `values`, as two quantities would and replicates not.

    That is so if, in most groups where the column varies, one of its cells has over twice the lowest value, and if
    that cell is nearly always the same.
    """
    known = ~np.isnan(values)
    groups, codes, values = groups[known], codes_of(column)[known], values[known]
    if not len(values):
        return False
    order = np.lexsort((values, groups))
    starts = np.flatnonzero(np.diff(groups[order], prepend=-1))
    lowest, highest = order[starts], order[np.append(starts[1:], len(order)) - 1]
    varying = codes[lowest] != codes[highest]
    apart = varying & (values[highest] > 2 * values[lowest])
    if apart.sum() < max(_FEWEST_GROUPS, varying.sum() / 2):
        return False
    return bool(np.bincount(codes[highest[apart]]).max() >= _NEARLY_ALL * apart.sum())
