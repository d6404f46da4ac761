"""The state of a search for roles: which columns have one, and which are still free."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Callable, Optional

from ...data.layers import Table
from .axes import coordinate_fields, hemisphere_fields
from .contents import Contents, contents_of
from .vocabulary import WKT_NAMES


def remedy(role: str, name: str = "none") -> str:
    """How a message tells the user to name a role."""
    setting = f"{role.replace('_', '-')}={name}"
    return f'write {setting} in the option "Column roles" (--roles)'


class Assignment:
    """Gives out a table's columns. Each gets one role at most."""

    def __init__(self, table: Table, given: dict[str, list[str]], off: set[str], target: Optional[str]) -> None:
        self.table, self.contents, self.off, self.target = table, contents_of(table), off, target
        self.found = {"ignore": [], **given}
        self.doubts: list[str] = []
        taken = {target, *coordinate_fields(table), *hemisphere_fields(table), table.guess(WKT_NAMES)}
        taken.update(name for names in given.values() for name in names)
        self.free = {name: None for name in table.columns if name not in taken}

    def where(self, test: Callable[[str], object]) -> list[str]:
        return [name for name in self.free if self.contents[name].filled and test(name)]

    def give(self, role: str, names: Iterable[str], *, several: bool = False) -> None:
        """The first of some columns, or all, unless the user has settled this role."""
        chosen = list(names) if several else list(names)[:1]
        if role in self.found or not chosen:
            return
        self.found.setdefault("ignore" if role in self.off else role, []).extend(chosen)
        for name in chosen:
            self.free.pop(name, None)

    def doubt(self, role: str, name: str, reason: str) -> None:
        if name in self.found.get(role, ()):
            self.doubts.append(
                f'Field "{name}" is read as the {role.replace("_", " ")}, because {reason}. If it is not, '
                f"{remedy('ignore', name)}."
            )

    def like(self, test: Callable[[str, Contents], bool]) -> list[str]:
        return self.where(lambda name: test(name, self.contents[name]))
