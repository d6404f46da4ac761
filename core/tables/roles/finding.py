"""The role of each column of a table: named by the user, or else found from its name and its content."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Optional

from ...data.layers import Table
from ...runtime import journal
from ...runtime.errors import InputError
from .search import Search

OFF = "none"


@dataclass(frozen=True)
class Roles:
    """The columns' own names. A table with a `result` is long; one without has a column for each analyte.

    The qualifiers, limits and units of a wide table belong to single fields: `companions_of` tells which.
    """

    x: Optional[str] = None
    y: Optional[str] = None
    site: Optional[str] = None
    date: Optional[str] = None
    time: Optional[str] = None
    depth: Optional[str] = None
    top: Optional[str] = None
    bottom: Optional[str] = None
    depth_unit: Optional[str] = None
    analyte: Optional[str] = None
    fraction: Optional[str] = None
    medium: Optional[str] = None
    basis: tuple[str, ...] = ()
    result: Optional[str] = None
    unit: tuple[str, ...] = ()
    qualifier: tuple[str, ...] = ()
    condition: tuple[str, ...] = ()
    limit: tuple[str, ...] = ()
    limit_unit: tuple[str, ...] = ()
    sample_type: tuple[str, ...] = ()
    validity: tuple[str, ...] = ()
    ignore: tuple[str, ...] = ()
    """The columns that the user has set aside, or whose role is switched off."""
    named: frozenset[str] = field(default=frozenset(), metadata={"role": False})
    """The columns whose role the user gave."""
    doubts: tuple[str, ...] = field(default=(), metadata={"role": False})
    """Warnings about the guesses that the user should check."""

    def by_role(self) -> dict[str, tuple[str, ...]]:
        """The columns of each role that has any."""
        found = ((role, getattr(self, role)) for role in ROLES)
        return {role: (names,) if isinstance(names, str) else names for role, names in found if names}

    def fields(self) -> set[str]:
        return {name for names in self.by_role().values() for name in names}

    @property
    def depths(self) -> tuple[str, ...]:
        return tuple(name for name in (self.top, self.bottom, self.depth) if name)

    @property
    def variants(self) -> tuple[str, ...]:
        """The columns whose values make different quantities of one analyte."""
        return tuple(name for name in (self.fraction, self.medium, *self.basis) if name)


ROLES = tuple(each.name for each in fields(Roles) if not each.metadata)
_SEVERAL = {each.name for each in fields(Roles) if each.default == ()}
Named = Mapping[str, tuple[str, ...]]


def parse_roles(text: Optional[str]) -> dict[str, tuple[str, ...]]:
    """The columns of each role in a text such as `limit=MDL; validity=none`."""
    named: dict[str, tuple[str, ...]] = {}
    for item in filter(str.strip, (text or "").split(";")):
        role, _, name = (part.strip() for part in item.partition("="))
        role = re.sub(r"[ -]", "_", role.lower())
        if role not in ROLES[2:] or not name:
            raise InputError(
                f'Column roles: "{item.strip()}" is not written role=field or role={OFF}. The roles are: '
                f"{', '.join(each.replace('_', '-') for each in ROLES[2:])}."
            )
        named[role] = (*named.get(role, ()), name.strip('"')) if role in _SEVERAL else (name.strip('"'),)
    return named


def check_named(table: Table, named: Named) -> None:
    """Refuse a role whose column the table lacks."""
    for names in named.values():
        for name in names:
            if name.lower() != OFF:
                table.require(name)


def find_roles(table: Table, named: Optional[Named] = None, target: Optional[str] = None) -> Roles:
    """`named` has the user's choices, of which those that this table lacks are passed over.

    `target` is a field known to hold results, which therefore plays no other part.
    """
    given, off = {}, set()
    for role, names in (named or {}).items():
        own = [table.find(name) for name in names]
        given[role] = [name for name in own if name]
        if not any(own) and OFF in map(str.lower, names):
            off.add(role)
    search = Search(table, {role: names for role, names in given.items() if names}, off, target)
    found = {role: tuple(names) if role in _SEVERAL else names[0] for role, names in search.run().items() if names}
    chosen = frozenset(name for names in given.values() for name in names)
    return Roles(**found, named=chosen, doubts=tuple(search.doubts))  # type: ignore[arg-type]


def announce(table: Table, roles: Roles, shown: Optional[set[str]] = None) -> None:
    """Log the table of roles, or of those among the columns `shown`, and warn of the doubtful ones."""
    form = "a row for each result" if roles.result else "a column for each analyte"
    lines = [f'"{table.name}" is read as having {form}, with these roles:']
    for role, names in roles.by_role().items():
        kept = [name for name in names if shown is None or name in shown]
        if kept:
            lines.append(f"  {role.replace('_', '-'):<12} {journal.listed(kept, 4)}")
    journal.note("\n".join(lines))
    for doubt in roles.doubts:
        journal.warn(doubt)
