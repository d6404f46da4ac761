"""The columns that go with one column of results: its flags, its detection limits, its units and its dates."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Optional
from weakref import WeakKeyDictionary

from ...data.layers import Table, bare
from ..cells.units import name_and_unit, unit_of
from . import headers as says
from .assignment import remedy
from .axes import coordinate_fields
from .contents import Contents, contents_of, is_analyte
from .finding import Roles
from .recognition import is_of_result
from .vocabulary import COORDINATE_NAMES, DATE_NAMES, SITE_NAMES

_GENERAL = says.Hint(
    "q qual qualifiers? flags? prefix sign operator op remark rmk code is yn cens? censored nd non detect(?:ed|ion)? "
    "bdl lo[dqr] m?dl m?rl [pe]ql ql md[ac] limit method reporting quanti\\w+ units? uom of lab result value data "
    "interpreted validator conc concentration activity condition date field vorzeichen teken bestimmungsgrenze "
    "bg nwg l[dq] notes? comments? minimum detectable below ^d(?=\\s)"
)
_NO_CONCENTRATION = re.compile(r"depth|tiefe|diepte|elev|altitude|z$|ph$|temp|year|top|bottom")
_result_fields: WeakKeyDictionary[Table, dict[Roles, list[str]]] = WeakKeyDictionary()


@dataclass(frozen=True)
class Companions:
    flags: tuple[str, ...] = ()
    limits: tuple[str, ...] = ()
    """Those to prefer come first: a laboratory reports non-detects at its reporting limit, not the method's."""
    unit: Optional[str] = None
    limit_units: tuple[str, ...] = ()
    date: Optional[str] = None
    doubts: tuple[str, ...] = ()
    eea_validity: Optional[str] = None
    """The European Environment Agency's column, in which 2 and 3 mean below the detection limit."""

    def fields(self) -> set[str]:
        return {name for name in (*self.flags, *self.limits, self.unit, *self.limit_units, self.date) if name}


def result_fields(table: Table, roles: Roles) -> list[str]:
    """The columns of a wide table that hold mostly results, and not codes or names."""
    known = _result_fields.setdefault(table, {})
    if roles not in known:
        known[roles] = _holding_results(table, roles)
    return known[roles]


def _holding_results(table: Table, roles: Roles) -> list[str]:
    taken, contents = roles.fields() | coordinate_fields(table), contents_of(table)
    return [
        name
        for name in table.columns
        if name not in taken
        and bare(name) not in (*SITE_NAMES, *DATE_NAMES)
        and not _is_code(name, contents[name])
        and not (roles.date and bare(name) in ("year", "month", "day"))
        and contents[name].holds_results
    ]


def _is_code(name: str, cells: Contents) -> bool:
    """`STATE_CODE` and `FID` hold codes. `Cd`, `NO2` and `Total Cd` are analytes, and codes are whole numbers."""
    words = says.words_of(name).split()
    if not words or not says.IDENTIFIER(words[-1]) or is_analyte(name) or name_and_unit(name)[1]:
        return False
    return words not in (["cd"], ["no"]) and all(map(str.isdigit, cells.texts))


def companions_of(table: Table, roles: Roles, field: str) -> Companions:
    owner = _Ownership(table, roles, field)
    flags, limits = owner.among((*roles.qualifier, *roles.condition)), owner.among(roles.limit)
    limits.sort(key=lambda name: (not says.REPORTING(name), "quanti" in name.lower()))
    units = [name for name in roles.unit if owner.is_named_after(name)]
    stated = name_and_unit(field)[1] or table.units.get(field)
    if not units and (owner.general or not (stated or _NO_CONCENTRATION.match(bare(field)))):
        units = owner.units()
    for name in owner.units() if stated and not units else ():
        mixed = set(map(unit_of, contents_of(table)[name].texts))
        if len(mixed) > 1 and unit_of(stated or "") in mixed:
            owner.doubts.append(
                f'"{field}" is read in {stated} throughout, though field "{name}" holds several units. If those are '
                "its units, take the unit out of its header."
            )
    limit_units = [name for name in roles.limit_unit if owner.general or not owner.is_of_another(name)]
    if owner.general and limits and not limit_units and len(units) > 1 and not is_of_result(units[1]):
        limit_units = units[1:2]
        owner.doubts.append(
            f'Field "{units[1]}" is read as the unit of the limits, and "{units[0]}" as that of the results. If not, '
            f"{remedy('unit', units[1])}."
        )
    date = f"{field}_date" if f"{field}_date" in table.columns else None
    eea = table.guess(["validity"]) if table.guess(["verification"]) and owner.general else None
    unit, eea = next(iter(units), None), eea if eea in roles.validity else None
    return Companions(tuple(flags), tuple(limits), unit, tuple(limit_units), date, tuple(owner.doubts), eea)


def unclaimed_flags(table: Table, roles: Roles, field: str) -> list[str]:
    """The columns of flags that are neither the field's nor clearly another's."""
    owner, flags = _Ownership(table, roles, field), (*roles.qualifier, *roles.condition)
    own = owner.among(flags)
    loose = [name for name in flags if name not in own and not owner.is_of_another(name)]
    if own or roles.result or not loose:
        return []
    rivals = {name for name in owner.results if is_analyte(name) or not is_analyte(field)}
    return [name for name in loose if owner.neighbour(name, loose[0]) not in rivals]


def kind_of_limit(table: Table, limit: str) -> Optional[str]:
    """The column that says, row by row, which kind of limit another holds: `LimitTypeA` for `LimitMeasureA`."""
    kinds = [name for name in table.columns if says.LIMIT(name) and says.KIND(name) and name != limit]
    return unit_of_limit(limit, [name for name in kinds if _in_common(name, limit) > 1])


def unit_of_limit(limit: str, units: Sequence[str]) -> Optional[str]:
    """Of several columns of units, the one whose name has the most in common with the limit's."""
    return max(units, key=lambda name: _in_common(name, limit), default=None)


def _in_common(first: str, second: str) -> int:
    return len(set(says.words_of(first).split()) & set(says.words_of(second).split()))


@lru_cache(maxsize=50_000)
def _subject(name: str) -> str:
    """What a column is about: `137Cs detection limit (Bq/L)` and `137Cs concentration` both give `137cs`."""
    name = re.sub(r"^r(?=\d{5}$)", "p", name)  # The USGS puts the remarks on p01049 in r01049.
    return _GENERAL.removed_from(re.sub(r"_\d+$", "", name_and_unit(name)[0])).replace(" ", "")


class _Ownership:
    """Tells which of a table's companion columns are those of one field."""

    def __init__(self, table: Table, roles: Roles, field: str) -> None:
        self.table, self.roles, self.field = table, roles, field
        self.results = {field, *([roles.result] if roles.result else result_fields(table, roles))}
        self.subjects = {_subject(name) for name in self.results} | {bare(name) for name in self.results}
        self.general = field == roles.result or (not roles.result and is_of_result(field) and not _subject(field))
        """Whether the field is the table's one column of results, which all the companions serve."""
        self.doubts: list[str] = []

    def is_named_after(self, name: str) -> bool:
        subjects = () if says.LIMIT(self.field) else (_subject(self.field), bare(self.field))
        return bool(_subject(name)) and _subject(name) in subjects

    def is_of_another(self, name: str) -> bool:
        return bool(_subject(name)) and _subject(name) in self.subjects and not self.is_named_after(name)

    def among(self, names: Sequence[str]) -> list[str]:
        """Those named after the field; else those that are no other's, if it is alone or they stand beside it."""
        own = [name for name in names if self.is_named_after(name)]
        loose = [name for name in names if name not in own and not self.is_of_another(name)]
        if self.general or len(self.results) == 1:
            return own + loose
        chosen = [name for name in loose if name in self.roles.named]
        if own or chosen or self.roles.result:
            return own + chosen
        beside = [name for name in loose if self.neighbour(name, loose[0]) == self.field]
        # Where every field has one beside it, there is only one way to pair them.
        paired = bool(beside) and {self.neighbour(name, loose[0]) for name in loose} == self.results
        for name in () if paired else filter(_subject, beside):
            self.doubts.append(
                f'Field "{name}" is taken to qualify "{self.field}", because it stands beside it. If it does not, '
                f"name it after its field, or {remedy('ignore', name)}."
            )
        return beside

    def neighbour(self, name: str, first: str) -> Optional[str]:
        """Companions follow their results, unless the first of them has no results before it."""
        companions = {*self.roles.qualifier, *self.roles.condition, *self.roles.limit, *self.roles.unit}
        names = list(self.table.columns)

        def next_to(start: str, step: int) -> Optional[str]:
            beyond = names[names.index(start) :: step]
            return next((each for each in beyond if each not in companions), None)

        before = next_to(first, -1)
        return next_to(name, -1 if before in self.results and bare(before or "") not in COORDINATE_NAMES else 1)

    def units(self) -> list[str]:
        """The columns of units that may be the field's, the likeliest first."""
        if self.roles.result and not self.general:
            return []
        loose = [name for name in self.roles.unit if not self.is_of_another(name) and not is_analyte(name)]
        if len(loose) > 1 and not self.general and len(self.results) > 1:
            return [name for name in loose if self.neighbour(name, loose[0]) == self.field]
        return sorted(
            loose, key=lambda name: (not is_of_result(name), -_in_common(name, self.field), not says.UNIT(name))
        )
