"""Numbers that may stand for something else: -9999 for no result, and -10 for <10."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from ..runtime import journal
from ..runtime.arrays import Array
from ..runtime.journal import counted, listed
from .cells.notation import text_of

_PLACEHOLDER = re.compile(r"-9+(\.9+|\.25)?|9{4,}(\.9+)?|-8{2,}|-7{3,}|-32768")


def is_among(values: Array, numbers: Sequence[float]) -> Array:
    # A field of single precision holds -999.9 only roughly.
    with np.errstate(over="ignore"):
        return np.isin(values, [*numbers, *np.array(numbers, np.float32).tolist()])


def warn_of_placeholders(field: str, values: Array) -> None:
    known = values[~np.isnan(values)]
    for extreme in (*np.unique(known[known < 0])[:3], *([known.max()] if len(known) else ())):
        text = f"{extreme:.7g}"
        if not (_PLACEHOLDER.fullmatch(text) or _PLACEHOLDER.fullmatch(f"{extreme:.15g}") or abs(extreme) > 1e29):
            continue
        others = known[np.abs(known) < abs(extreme)]
        apart = abs(extreme) > 3 * np.abs(others).max(initial=0)
        if len(others) and (
            apart or (extreme < 0 and not (others < -9).any() and (extreme < -90 or others.min() >= 0))
        ):
            journal.warn(
                f'Field "{field}" has {text_of(extreme)} in {counted((known == extreme).sum(), "row")}, and it is '
                f'used as a value. If it stands for no result, give it in the option "Missing values" '
                f"(--missing={text_of(extreme)})."
            )


def warn_of_negative_limits(field: str, values: Array) -> None:
    """Limits are a few round numbers, with hardly a result below the least. Noise and true negatives are neither."""
    negatives, others = values[values < 0], values[values >= 0]
    limits = np.array([-each for each in np.unique(negatives) if not _PLACEHOLDER.fullmatch(f"{each:.7g}")])
    if not len(limits) or not len(others) or len(limits) > max(1, len(negatives) / 2):
        return
    digits = 2 if len(negatives) > 1 else 1
    if all(float(f"{each:.{digits}g}") == each for each in limits) and (others < limits.min()).mean() < 0.1:
        journal.warn(
            f'Field "{field}" has {counted(len(negatives), "negative value")} ({listed(map(text_of, -limits), 4)}), '
            "used as written. Some surveys write a non-detect as minus its limit: if this one does, set the option "
            '"Negative values" to non-detects (--negatives non-detects).'
        )
