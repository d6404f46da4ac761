"""The rules by which names and contents together settle the roles. The surest roles are settled first."""

from __future__ import annotations

import re
from collections.abc import Iterable
from functools import partial
from typing import Callable, Optional

from ...data.layers import Table, bare
from ..cells.intervals import interval_of
from ..cells.notation import text_of
from ..cells.units import unit_of
from . import contents as holds
from . import headers as says
from . import recognition
from .axes import coordinate_fields, guess_coordinates, hemisphere_fields, is_latitude, is_longitude, partner_by_content
from .contents import Contents, contents_of, is_analyte
from .recognition import is_of_result
from .vocabulary import ANALYTE_NAMES, DATE_NAMES, RESULT_NAMES, SITE_NAMES, WKT_NAMES

_PROBES = 5000


def remedy(role: str, name: str = "none") -> str:
    """How a message tells the user to name a role."""
    setting = f"{role.replace('_', '-')}={name}"
    return f'write {setting} in the option "Column roles" (--roles)'


class Search:
    """Gives out a table's columns. Each gets one role at most."""

    def __init__(self, table: Table, given: dict[str, list[str]], off: set[str], target: Optional[str]) -> None:
        self.table, self.contents, self.off, self.target = table, contents_of(table), off, target
        self.found = {"ignore": [], **given}
        self.doubts: list[str] = []
        taken = {target, *coordinate_fields(table), *hemisphere_fields(table), table.guess(WKT_NAMES)}
        taken.update(name for names in given.values() for name in names)
        self.free = {name: None for name in table.columns if name not in taken}

    def run(self) -> dict[str, list[str]]:
        pair = guess_coordinates(self.table) or partner_by_content(self.table) or ()
        for role, name in zip("xy", pair):
            self._give(role, [name])
        self._flags()
        self._units()
        self._give("limit", self._where(self._is_limit), several=True)
        self._dates()
        self._depths()
        self._kinds_of_row()
        self._analyte()
        self._site()
        self._result()
        return self.found

    def _where(self, test: Callable[[str], object]) -> list[str]:
        return [name for name in self.free if self.contents[name].filled and test(name)]

    def _give(self, role: str, names: Iterable[str], *, several: bool = False) -> None:
        """The first of some columns, or all, unless the user has settled this role."""
        chosen = list(names) if several else list(names)[:1]
        if role in self.found or not chosen:
            return
        self.found.setdefault("ignore" if role in self.off else role, []).extend(chosen)
        for name in chosen:
            self.free.pop(name, None)

    def _doubt(self, role: str, name: str, reason: str) -> None:
        if name in self.found.get(role, ()):
            self.doubts.append(
                f'Field "{name}" is read as the {role.replace("_", " ")}, because {reason}. If it is not, '
                f"{remedy('ignore', name)}."
            )

    def _like(self, test: Callable[[str, Contents], bool]) -> list[str]:
        return self._where(lambda name: test(name, self.contents[name]))

    def _flags(self) -> None:
        flags = self._like(partial(recognition.is_flags, table=self.table))
        phrased = [name for name in flags if says.CONDITION(name) or max(map(len, self.contents[name].words)) > 8]
        self._give("condition", phrased, several=True)
        self._give("qualifier", [name for name in flags if name not in phrased], several=True)
        for name in flags:
            if not (says.QUALIFIER(name) or says.CONDITION(name) or re.fullmatch(r"field_\d+", name)) and all(
                word.isalpha() and len(word) < 4 for word in self.contents[name].words
            ):
                self._doubt("qualifier", name, "it holds flags such as U or ND")

    def _units(self) -> None:
        units = self._like(recognition.is_units)
        self._give("limit_unit", filter(says.LIMIT, units), several=True)
        self._give("depth_unit", sorted(filter(says.DEPTH, units), key=says.NOT_SAMPLE_DEPTH))
        lengths = [
            name for name in units if self.contents[name].share(lambda text: unit_of(text).kind == "length") == 1
        ]
        others = [name for name in units if says.LIMIT(name) or (name in lengths and not is_of_result(name))]
        self._give("unit", [name for name in units if name not in others and name in self.free], several=True)
        for name in others:
            self.free.pop(name, None)

    def _is_limit(self, name: str) -> bool:
        return says.LIMIT(name) and self.contents[name].holds_results

    def _dates(self) -> None:
        def is_dates(name: str) -> bool:
            named = bare(name) in DATE_NAMES or says.DATE(name)
            stamped = self.contents[name].share(re.compile(r"(19|20)\d\d[01]\d[0-3]\d(\d{4}|\d{6})").fullmatch) == 1
            if self.contents[name].numeric and not (named or stamped):
                return False
            return self.contents[name].holds_dates(as_numbers=named or stamped) or bare(name) in DATE_NAMES[:7]

        dates = [name for name in self._where(is_dates) if not says.NOT_SAMPLING(name) or bare(name) in DATE_NAMES]
        # Cd_date is the date of one field's results, not that of the row.
        own = [name for name in dates if name.endswith("_date") and self._is_measured(name[:-5])]
        for name in own:
            del self.free[name]
        dates = [name for name in dates if name not in own]
        dates.sort(key=lambda name: (says.rank(name, DATE_NAMES), not says.SAMPLING(name), not says.DATE(name)))
        self._give("date", dates)
        if "date" in self.found:
            clocks = self._where(lambda name: says.TIME(name) and self.contents[name].share(holds.is_clock) == 1)
            self._give("time", [name for name in clocks if not says.NOT_SAMPLING(name)])

    def _is_measured(self, name: str) -> bool:
        return name in self.contents and self.contents[name].holds_results and bare(name) not in SITE_NAMES

    def _depths(self) -> None:
        if self.found.keys() & {"depth", "top", "bottom"}:
            return
        if self.off & {"depth", "top", "bottom"}:
            self.off |= {"depth", "top", "bottom"}

        def is_named(name: str, end: says.Hint) -> bool:
            rest = set(end.removed_from(name).split()) - {"m", "cm", "ft", "samp", "sample", "bgs", "bgl", "mbgl"}
            return end(name) and (
                says.DEPTH(name) or not (rest or re.match("min|max|start|end|upper|lower", bare(name)))
            )

        def is_intervals(name: str) -> bool:
            found = [interval_of(word) for word in self.contents[name].words if re.search(r"[.,m]|^0 ?-", word)]
            ranges = self.contents[name].share(lambda word: (each := interval_of(word)) and each.top < each.bottom)
            return (
                any(found)
                and ranges >= recognition.MOST
                and not (says.SITE(name) or says.SAMPLE(name) or says.IDENTIFIER(name))
            )

        def may_be(name: str) -> bool:
            cells = self.contents[name]
            hinted = says.DEPTH(name) or says.TOP(name) or says.BOTTOM(name) or not cells.numeric
            return hinted and not says.NOT_SAMPLE_DEPTH(name) and cells.share(interval_of) > 0.5

        depths = self._where(may_be)
        tops, bottoms = ([name for name in depths if is_named(name, end)] for end in (says.TOP, says.BOTTOM))
        if tops and bottoms and tops[0] != bottoms[0]:
            self._give("top", tops)
            self._give("bottom", bottoms)
        single = [name for name in depths if name in self.free and (says.DEPTH(name) or is_intervals(name))]
        single += [name for name in tops if name in self.free and "top" in says.words_of(name)]
        self._give("depth", sorted(single, key=lambda name: -self.contents[name].filled))

    def _kinds_of_row(self) -> None:
        self._give("validity", self._like(recognition.is_validity), several=True)
        self._give("fraction", sorted(self._like(recognition.is_fraction), key=lambda name: not says.FRACTION(name)))
        self._give("sample_type", self._like(recognition.is_sample_type), several=True)
        self._give(
            "medium", sorted(self._like(recognition.is_medium), key=lambda name: (not says.MEDIUM(name), len(name)))
        )
        self._give("basis", self._like(recognition.is_basis), several=True)

    def _analyte(self) -> None:
        results = self._results()
        lone = self.target and not is_analyte(self.target) and "unit" in self.found
        long = bool(lone or any(map(is_of_result, results)) or (len(results) == 1 and "unit" in self.found))

        def is_analytes(name: str) -> bool:
            cells = self.contents[name]
            if bare(name) in ANALYTE_NAMES:
                return long or not cells.holds_results
            coded = says.IDENTIFIER(name) or not cells.holds_results
            named = says.ANALYTE(name) and coded and not re.search("group|method|type|class|by", says.words_of(name))
            return long and (named or (cells.holds_analytes and not says.SITE(name)))

        def order(name: str) -> tuple[object, ...]:
            cells = self.contents[name]
            return not cells.holds_analytes, says.rank(name, ANALYTE_NAMES), -cells.filled, not says.ANALYTE(name)

        self._give("analyte", sorted(self._where(is_analytes), key=order))

    def _results(self) -> list[str]:
        """The columns that could hold a long table's results, the likeliest first."""

        def may_be(name: str) -> bool:
            hints = (says.UNCERTAINTY, says.DEPTH, says.TIME, says.IDENTIFIER, is_latitude, is_longitude)
            other = any(hint(name) for hint in hints) or bare(name) in SITE_NAMES
            return bare(name) in RESULT_NAMES or (self.contents[name].holds_results and not other)

        names = [*self._where(may_be), *([self.target] if self.target else [])]
        return sorted(names, key=lambda name: (_standing(name), -self.contents[name].filled))

    def _result(self) -> None:
        results = self._results()
        if "analyte" not in self.found or "result" in self.found or not results:
            return
        best, *rivals = results
        if self.target and (is_of_result(self.target) or not is_of_result(best)):
            self._give("result", [self.target])
        elif is_of_result(best) or not rivals:
            self._give("result", [best])
            equals = [name for name in rivals if _standing(name) == _standing(best)]
            if not is_of_result(best):
                self._doubt("result", best, "no other field could be")
            elif equals:
                self._doubt("result", best, f'it is the first of several named like one, such as "{equals[0]}"')

    def _site(self) -> None:
        def may_be(name: str) -> bool:
            cells = self.contents[name]
            if bare(name) in SITE_NAMES:
                return True
            rest = says.IDENTIFIER.removed_from(says.SITE.removed_from(says.SAMPLE.removed_from(name)))
            labelled = says.IDENTIFIER(name) or rest in ("", "name", "label") or "name" in rest.split()
            named = (says.SITE(name) or says.SAMPLE(name)) and labelled and "type" not in rest
            return (named and (says.IDENTIFIER(name) or not cells.holds_results)) or (
                not cells.holds_results and not says.DESCRIPTIVE(name) and self._names_places(name) == 2
            )

        def order(name: str) -> tuple[object, ...]:
            return (
                -self._names_places(name),
                not says.SITE(name),
                says.rank(name, SITE_NAMES),
                not says.IDENTIFIER(name),
            )

        self._give("site", sorted(self._where(may_be), key=order))

    def _names_places(self, name: str) -> int:
        """2 if a column has about one text for each place, 0 if it has several at one, and else 1."""
        if not {"x", "y"} <= self.found.keys():
            return 1
        columns = (self.table.columns[each][:_PROBES] for each in (name, *self.found["x"], *self.found["y"]))
        rows = {row for row in zip(*(map(text_of, column.tolist()) for column in columns)) if row[1]}
        names, places = len({row[0] for row in rows}), len({row[1:] for row in rows})
        # The wells of a nest share a place, so a name that says "site" keeps its claim.
        if len(rows) > 1.1 * places and not says.SITE(name):
            return 0
        return 2 if names >= 0.9 * places > 1 or (says.SITE(name) and names > 0.5 * places) else 1


def _standing(name: str) -> tuple[int, bool, bool]:
    """Lower for a name that more surely stands for the results."""
    return says.rank(name, RESULT_NAMES), not is_of_result(name), not says.SURELY_RESULT(name)
