"""Which columns say when a sample was taken, and how deep."""

from __future__ import annotations

import re

from ...data.layers import bare
from ..cells.intervals import interval_of
from . import contents as holds
from . import headers as says
from . import recognition
from .assignment import Assignment
from .vocabulary import DATE_NAMES, SITE_NAMES

_STAMP = re.compile(r"(19|20)\d\d[01]\d[0-3]\dt?(\d{4}|\d{6})z?")
_COMPACT_CLOCK = re.compile(r"[0-2]\d[0-5]\d[0-5]\d")


def find_dates(columns: Assignment) -> None:
    def is_dates(name: str) -> bool:
        named = bare(name) in DATE_NAMES or says.DATE(name)
        stamped = columns.contents[name].share(_STAMP.fullmatch) == 1
        if says.TIME(name) and columns.contents[name].share(_COMPACT_CLOCK.fullmatch) == 1:
            return False
        if columns.contents[name].numeric and not (named or stamped):
            return False
        return columns.contents[name].holds_dates(as_numbers=named or stamped) or bare(name) in DATE_NAMES[:7]

    dates = [name for name in columns.where(is_dates) if not says.NOT_SAMPLING(name) or bare(name) in DATE_NAMES]
    # Cd_date is the date of one field's results, not that of the row.
    own = [name for name in dates if name.endswith("_date") and _is_measured(columns, name[:-5])]
    for name in own:
        del columns.free[name]
    dates = [name for name in dates if name not in own]
    dates.sort(key=lambda name: (says.rank(name, DATE_NAMES), not says.SAMPLING(name), not says.DATE(name)))
    columns.give("date", dates)
    if "date" in columns.found:
        clocks = columns.where(lambda name: says.TIME(name) and columns.contents[name].share(holds.is_clock) == 1)
        columns.give("time", [name for name in clocks if not says.NOT_SAMPLING(name)])


def _is_measured(columns: Assignment, name: str) -> bool:
    return name in columns.contents and columns.contents[name].holds_results and bare(name) not in SITE_NAMES


def find_depths(columns: Assignment) -> None:
    if columns.found.keys() & {"depth", "top", "bottom"}:
        return
    if columns.off & {"depth", "top", "bottom"}:
        columns.off |= {"depth", "top", "bottom"}

    def is_named(name: str, end: says.Hint) -> bool:
        rest = set(end.removed_from(name).split()) - {"m", "cm", "ft", "samp", "sample", "bgs", "bgl", "mbgl"}
        return end(name) and (says.DEPTH(name) or not (rest or re.match("min|max|start|end|upper|lower", bare(name))))

    def is_intervals(name: str) -> bool:
        found = [interval_of(word) for word in columns.contents[name].words if re.search(r"[.,m]|^0 ?-", word)]
        ranges = columns.contents[name].share(lambda word: (each := interval_of(word)) and each.top < each.bottom)
        return (
            any(found)
            and ranges >= recognition.MOST
            and not (says.SITE(name) or says.SAMPLE(name) or says.IDENTIFIER(name))
        )

    def may_be(name: str) -> bool:
        cells = columns.contents[name]
        hinted = says.DEPTH(name) or says.TOP(name) or says.BOTTOM(name) or not cells.numeric
        return hinted and not says.NOT_SAMPLE_DEPTH(name) and cells.share(interval_of) > 0.5

    depths = columns.where(may_be)
    tops, bottoms = ([name for name in depths if is_named(name, end)] for end in (says.TOP, says.BOTTOM))
    if tops and bottoms and tops[0] != bottoms[0]:
        columns.give("top", tops)
        columns.give("bottom", bottoms)
    single = [name for name in depths if name in columns.free and (says.DEPTH(name) or is_intervals(name))]
    single += [name for name in tops if name in columns.free and "top" in says.words_of(name)]
    columns.give("depth", sorted(single, key=lambda name: -columns.contents[name].filled))
