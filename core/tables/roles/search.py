"""The rules by which names and contents together settle the roles. The surest roles are settled first."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Callable, Optional

from ...data.layers import Table, bare
from ...data.samples import ABOVE, BELOW
from ..cells.flags import NO, YES, meaning_of
from ..cells.intervals import interval_of
from ..cells.notation import text_of
from ..cells.units import is_convertible, is_unit, name_and_unit, unit_of
from . import contents as holds
from . import headers as says
from .axes import coordinate_fields, guess_coordinates, hemisphere_fields, is_latitude, is_longitude, partner_by_content
from .contents import contents_of, is_analyte
from .vocabulary import ANALYTE_NAMES, DATE_NAMES, RESULT_NAMES, SITE_NAMES, UNIT_NAMES, WKT_NAMES

_MOST = 0.8
"""The share of a column's cells that must be of one kind for its content alone to give it a role."""
_FEW_PHRASES = 6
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

    def _worded(self, name: str, pattern: re.Pattern[str]) -> float:
        return 0.0 if self.contents[name].numeric else self.contents[name].share(pattern.fullmatch)

    def _flags(self) -> None:
        flags = self._where(self._is_flags)
        phrased = [name for name in flags if says.CONDITION(name) or max(map(len, self.contents[name].words)) > 8]
        self._give("condition", phrased, several=True)
        self._give("qualifier", [name for name in flags if name not in phrased], several=True)
        for name in flags:
            if not (says.QUALIFIER(name) or says.CONDITION(name) or re.fullmatch(r"field_\d+", name)) and all(
                word.isalpha() and len(word) < 4 for word in self.contents[name].words
            ):
                self._doubt("qualifier", name, "it holds flags such as U or ND")

    def _is_flags(self, name: str) -> bool:
        """A name alone does not tell: Nd is also neodymium, and Q a discharge."""
        cells = self.contents[name]
        named = says.QUALIFIER(name) or (says.CONDITION(name) and not says.LIMIT(name))
        if (cells.numeric and not named) or cells.holds_numbers or says.UNIT(name) or cells.holds_analytes:
            return False
        if cells.words <= {*YES, *NO}:
            return says.CONDITION(name) or says.CENSORED(name)
        if named:
            return not (says.VALIDITY(name) or says.INVALIDITY(name) or says.SAMPLE_TYPE(name) or says.FRACTION(name))
        censoring = {word for word in cells.words if meaning_of(word) in (BELOW, ABOVE)}
        if cells.holds_results and not any(map(is_of_result, self.table.columns)):
            return False  # In a wide table, a column of ND is an analyte that was never found.
        # A column full of U and R is urban and rural, and one of ND is North Dakota.
        plain = cells.filled < len(self.table) or any(len(word) > 3 or not word.isalpha() for word in cells.words)
        known = cells.share(lambda word: meaning_of(word) is not None)
        # Beside a phrase such as "Below detection", the other words of a short list need not be known.
        listed = cells.distinct <= _FEW_PHRASES and not says.REMARK(name) and any(len(word) > 8 for word in censoring)
        return bool(censoring) and plain and (listed or known >= (0.5 if "<" in censoring else _MOST))

    def _units(self) -> None:
        def is_units(name: str) -> bool:
            cells = self.contents[name]
            if cells.numeric or cells.holds_results:
                return False
            usual = bare(name) in UNIT_NAMES or bare(name).endswith(("unit", "units")) or says.UNIT(name)
            sure = cells.share(is_convertible) > 0 and cells.share(is_unit) > 0.5 and cells.words != {"m"}
            return sure or (usual and (cells.share(is_unit) > 0 or bare(name) in UNIT_NAMES))

        units = self._where(is_units)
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
                any(found) and ranges >= _MOST and not (says.SITE(name) or says.SAMPLE(name) or says.IDENTIFIER(name))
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
        def is_fraction(name: str) -> bool:
            cells = self.contents[name]
            sieved = cells.share(re.compile(r"< ?[\d.,]+ ?[mμµu]m").fullmatch) == 1
            named = says.FRACTION(name) and (sieved or not cells.holds_results)
            return named or self._worded(name, holds.FRACTIONS) >= _MOST

        def is_sample_type(name: str) -> bool:
            cells = self.contents[name]
            shown = not cells.numeric and cells.share(holds.CONTROLS.search) and cells.distinct <= 30
            typed = shown and not says.REMARK(name) and cells.share(holds.SAMPLE_TYPES.search) >= _MOST
            return bool(typed) or (says.SAMPLE_TYPE(name) and not cells.holds_numbers and not is_medium(name))

        def is_validity(name: str) -> bool:
            cells = self.contents[name]
            named = (says.VALIDITY(name) or says.INVALIDITY(name)) and "land" not in name.lower()
            coded = named and cells.words <= {*YES, *NO, "-1", "-99", "2", "3", "4"}
            coded = coded and not re.search(r"status|use\b", says.words_of(name))
            invalid = self._worded(name, holds.INVALID)
            worded = invalid + self._worded(name, holds.VALID)
            return coded or (worded > 0 if named else invalid > 0 and worded >= _MOST)

        def is_medium(name: str) -> bool:
            cells = self.contents[name]
            # The matrix of a soil may also be sand or clay, which are not different quantities.
            known = says.MEDIUM(name) and cells.share(lambda word: len(word) <= 3 or holds.MEDIA.search(word)) > 0.5
            named = known and not cells.holds_results
            return named or (self._worded(name, holds.MEDIA) == 1 and not re.search("use|cover", name.lower()))

        def is_basis(name: str) -> bool:
            named = says.BASIS(name) and not self.contents[name].holds_results and not says.TIME(name)
            return named or self._worded(name, holds.BASES) == 1

        self._give("validity", self._where(is_validity), several=True)
        self._give("fraction", sorted(self._where(is_fraction), key=lambda name: not says.FRACTION(name)))
        self._give("sample_type", self._where(is_sample_type), several=True)
        self._give("medium", sorted(self._where(is_medium), key=lambda name: (not says.MEDIUM(name), len(name))))
        self._give("basis", self._where(is_basis), several=True)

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


def is_of_result(name: str) -> bool:
    """Whether a name speaks of results in general, as `Result` does and `Cd result` does not."""
    plain = name_and_unit(name)[0]
    return bare(plain) in RESULT_NAMES + UNIT_NAMES or (says.RESULT(plain) and not is_analyte(plain))
