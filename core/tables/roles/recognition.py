"""Whether one column, by its name and its cells, is of some kind. `search` weighs the columns against each other."""

from __future__ import annotations

import re

from ...data.layers import Table, bare
from ...data.samples import ABOVE, BELOW
from ..cells.flags import NO, YES, meaning_of
from ..cells.units import is_convertible, is_unit, name_and_unit
from . import contents as holds
from . import headers as says
from .contents import Contents, is_analyte
from .vocabulary import RESULT_NAMES, UNIT_NAMES

MOST = 0.8
"""The share of a column's cells that must be of one kind for its content alone to give it a role."""
_FEW_PHRASES = 6
_PREFIXED = re.compile(r"[^\W\d]{0,3}([^\W\d]/\w{1,4})")
MARKS = frozenset(("x", "*", "✓", "✔"))
"""What stands for yes in a column that is otherwise empty."""


def is_of_result(name: str) -> bool:
    """Whether a name speaks of results in general, as `Result` does and `Cd result` does not."""
    plain = name_and_unit(name)[0]
    return bare(plain) in RESULT_NAMES + UNIT_NAMES or (
        says.RESULT(plain) and not is_analyte(plain) and not says.INDEX(plain)
    )


def tells_detection(name: str) -> bool:
    """Whether yes and no under this name say what was detected, as in `BelowLOQ` or ProUCL's `d_Lead`."""
    below = (says.CENSORED(name) or "<" in name) and says.LIMIT(name) and not says.COUNT(name)
    return below or bare(name).endswith("lessthan") or name.lower().startswith("d_")


def is_flags(name: str, cells: Contents, table: Table) -> bool:
    """A name alone does not tell: Nd is also neodymium, and Q a discharge."""
    if cells.holds_yes_and_no and tells_detection(name):
        return not name.lower().startswith("d_") or table.find(name[2:]) is not None
    if says.REMARK(name) and not cells.holds_numbers and all(meaning_of(word) == BELOW for word in cells.words):
        return True
    named = says.QUALIFIER(name) or (says.CONDITION(name) and not says.LIMIT(name))
    numbers = cells.holds_numbers and (cells.holds_results or not says.QUALIFIER(name))
    if (cells.numeric and not named) or numbers or says.UNIT(name) or cells.holds_analytes:
        return False
    if cells.holds_yes_and_no:
        # A lone n or t is a laboratory's code.
        lone = says.QUALIFIER(name) and cells.words in ({"n"}, {"t"}) and not says.VALIDITY(name)
        return lone or says.CONDITION(name) or says.CENSORED(name)
    if named and not (says.VALIDITY(name) or says.INVALIDITY(name) or says.SAMPLE_TYPE(name) or says.FRACTION(name)):
        return True
    censoring = {word for word in cells.words if meaning_of(word) in (BELOW, ABOVE)}
    if cells.holds_results and not any(map(is_of_result, table.columns)):
        return False  # In a wide table, a column of ND is an analyte that was never found.
    # A column full of U and R is urban and rural, and one of ND is North Dakota.
    plain = cells.filled < len(table) or any(len(word) > 3 or not word.isalpha() for word in cells.words)
    known = cells.share(lambda word: meaning_of(word) is not None)
    # Beside a phrase such as "Below detection", the other words of a short list need not be known.
    listed = cells.distinct <= _FEW_PHRASES and not says.REMARK(name) and any(len(word) > 8 for word in censoring)
    return bool(censoring) and plain and (listed or known >= (0.5 if "<" in censoring else MOST))


def is_units(name: str, cells: Contents) -> bool:
    if cells.numeric or cells.holds_results:
        return False
    usual = bare(name) in UNIT_NAMES or bare(name).endswith(("unit", "units")) or says.UNIT(name)
    sure = cells.share(is_convertible) > 0 and cells.share(is_unit) > 0.5 and cells.words != {"m"}
    # In any script, units of one kind differ only in their prefixes.
    endings = {each and each[1] for each in map(_PREFIXED.fullmatch, cells.words)}
    alike = len(cells.words) > 1 and len(endings) == 1 and None not in endings
    return sure or alike or (usual and (cells.share(is_unit) > 0 or bare(name) in UNIT_NAMES))


def is_fraction(name: str, cells: Contents) -> bool:
    sieved = cells.share(re.compile(r"< ?[\d.,]+ ?[mμµu]m").fullmatch) == 1
    named = says.FRACTION(name) and (sieved or not cells.holds_results)
    return named or _worded(cells, holds.FRACTIONS) >= MOST


def is_sample_type(name: str, cells: Contents) -> bool:
    shown = not cells.numeric and cells.share(holds.CONTROLS.search) and cells.distinct <= 30
    # Beside "Blank", the other words of a short list of kinds need not be known.
    listed = cells.distinct <= _FEW_PHRASES and (says.SAMPLE(name) or not says.KIND.removed_from(name))
    typed = shown and not says.REMARK(name) and (listed or cells.share(holds.SAMPLE_TYPES.search) >= MOST)
    coded = _worded(cells, holds.CONTROL_CODES) > 0 and _worded(cells, holds.NORMAL_CODES) > 0.5
    return bool(typed) or coded or (says.SAMPLE_TYPE(name) and not cells.holds_numbers and not is_medium(name, cells))


def is_validity(name: str, cells: Contents) -> bool:
    named = (says.VALIDITY(name) or says.INVALIDITY(name)) and "land" not in name.lower()
    coded = named and cells.words <= {*YES, *NO, "-1", "-99", "2", "3", "4"}
    coded = coded and not re.search(r"status|use\b", says.words_of(name))
    marked = says.INVALIDITY(name) and cells.words <= MARKS
    listed = cells.distinct <= _FEW_PHRASES and not says.REMARK(name) and 0 < _worded(cells, holds.REFUSED) < 0.5
    if marked or listed or (says.QUALITY_CONTROL(name) and _worded(cells, holds.FAILED)):
        return True
    invalid = _worded(cells, holds.INVALID)
    worded = invalid + _worded(cells, holds.VALID)
    return coded or (worded > 0 if named else invalid > 0 and worded >= MOST)


def is_medium(name: str, cells: Contents) -> bool:
    # The matrix of a soil may also be sand or clay, which are not different quantities.
    known = (
        says.MEDIUM(name) and cells.share(lambda word: len(word.split("-")[0]) <= 3 or holds.MEDIA.search(word)) >= 0.5
    )
    named = known and not cells.holds_results
    return named or (_worded(cells, holds.MEDIA) == 1 and not re.search("use|cover", name.lower()))


def is_basis(name: str, cells: Contents) -> bool:
    named = says.BASIS(name) and not cells.holds_results and not says.TIME(name)
    return named or _worded(cells, holds.BASES) == 1


def _worded(cells: Contents, pattern: re.Pattern[str]) -> float:
    return 0.0 if cells.numeric else cells.share(pattern.fullmatch)
