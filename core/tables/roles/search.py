"""The rules by which names and contents together settle the roles. The surest roles are settled first."""

from __future__ import annotations

import re
from functools import partial

from ...data.layers import bare
from ...runtime import journal
from ...runtime.errors import InputError
from ..cells.columns import parse_column
from ..cells.notation import text_of
from ..cells.units import unit_of
from . import headers as says
from . import recognition
from .assignment import Assignment
from .axes import guess_coordinates, is_latitude, is_longitude, partner_by_content
from .contents import is_analyte
from .dates_and_depths import find_dates, find_depths
from .grouping import groups_of, sets_level, varies_within
from .recognition import is_of_result
from .vocabulary import ANALYTE_NAMES, RESULT_NAMES, SITE_NAMES

_PROBES = 5000
_FRACTIONAL = re.compile(r"\d+[.,]\d*[1-9]")
_CITATION = re.compile(r"< ?([a-z]{2,4})")


class Search(Assignment):
    """Applies the rules to one table."""

    def run(self) -> dict[str, list[str]]:
        pair = guess_coordinates(self.table) or partner_by_content(self.table) or ()
        for role, name in zip("xy", pair):
            self.give(role, [name])
        self._flags()
        self._units()
        self._limits()
        find_dates(self)
        find_depths(self)
        self._kinds_of_row()
        self._analyte()
        self._site()
        self._analyte_by_layout()
        self._result()
        return self.found

    def _flags(self) -> None:
        flags = self.like(partial(recognition.is_flags, table=self.table))
        phrased = [name for name in flags if says.CONDITION(name) or max(map(len, self.contents[name].words)) > 8]
        self.give("condition", phrased, several=True)
        self.give("qualifier", [name for name in flags if name not in phrased], several=True)
        for name in flags:
            named = says.QUALIFIER(name) or says.CONDITION(name) or recognition.tells_detection(name)
            if not (named or re.fullmatch(r"field_\d+", name)) and all(
                word.isalpha() and len(word) < 4 for word in self.contents[name].words
            ):
                self.doubt("qualifier", name, "it holds flags such as U or ND")

    def _units(self) -> None:
        units = self.like(recognition.is_units)
        self.give("limit_unit", filter(says.LIMIT, units), several=True)
        self.give("depth_unit", sorted(filter(says.DEPTH, units), key=says.NOT_SAMPLE_DEPTH))
        lengths = [
            name for name in units if self.contents[name].share(lambda text: unit_of(text).kind == "length") == 1
        ]
        others = [name for name in units if says.LIMIT(name) or (name in lengths and not is_of_result(name))]
        self.give("unit", [name for name in units if name not in others and name in self.free], several=True)
        for name in others:
            self.free.pop(name, None)

    def _limits(self) -> None:
        """A result such as `<BG` tells what the laboratory calls its limit."""
        words = (word for cells in self.contents.values() if not cells.numeric for word in cells.words)
        cited = {each[1] for each in map(_CITATION.fullmatch, words) if each}
        limits = self.where(lambda name: says.LIMIT(name) or cited.intersection(says.words_of(name).split()))
        self.give("limit", [name for name in limits if self.contents[name].holds_results], several=True)

    def _kinds_of_row(self) -> None:
        self.give("validity", self.like(recognition.is_validity), several=True)
        self.give("fraction", sorted(self.like(recognition.is_fraction), key=lambda name: not says.FRACTION(name)))
        self.give("sample_type", self.like(recognition.is_sample_type), several=True)
        self.give(
            "medium", sorted(self.like(recognition.is_medium), key=lambda name: (not says.MEDIUM(name), len(name)))
        )
        self.give("basis", self.like(recognition.is_basis), several=True)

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

        self.give("analyte", sorted(self.where(is_analytes), key=order))

    def _analyte_by_layout(self) -> None:
        """One column of numbers beside a short list of words that recurs at each site is a long table."""
        results = self._results()
        place = self.found.get("site") or [*self.found.get("x", ()), *self.found.get("y", ())]
        if "analyte" in self.found or not place or not results or is_analyte(results[0]):
            return
        result = results[0]
        if (len(results) > 1 and not is_of_result(result)) or self.target not in (None, result):
            return

        def is_listing(name: str) -> bool:
            cells = self.contents[name]
            other = says.DESCRIPTIVE(name) or says.PERIOD(name) or says.SAMPLE(name) or says.DEPTH(name)
            return not (cells.holds_results or other) and 1 < cells.distinct <= len(self.table) / 3

        listings = self.where(is_listing)
        if not listings:
            return
        keys = (name for role in ("date", "time", "depth", "top") for name in self.found.get(role, ()))
        visits = groups_of(*(self.table.columns[name] for name in (*place, *keys)))
        crossed = [name for name in listings if (varies_within(visits, self.table.columns[name]) > 1).mean() > 0.5]
        if len(crossed) != 1:
            return
        try:
            with journal.recording(muted=True):
                values = parse_column(self.table, result).values
        except InputError:
            return
        # Replicates are lettered, and lie at one level.
        worded = max(map(len, self.contents[crossed[0]].words)) > 2 and (is_of_result(result) or "unit" in self.found)
        differing = (varies_within(visits, values) > 1).mean() > 0.5
        if (worded and differing) or sets_level(visits, self.table.columns[crossed[0]], values):
            self.give("analyte", crossed)

    def _results(self) -> list[str]:
        """The columns that could hold a long table's results, the likeliest first."""

        def may_be(name: str) -> bool:
            hints = (says.UNCERTAINTY, says.DEPTH, says.TIME, is_latitude, is_longitude)
            # A number with decimals is no serial number, though a method may be called 200.8.
            measured = says.COUNT(name) and self.contents[name].share(_FRACTIONAL.fullmatch)
            coded = says.IDENTIFIER(name) and (says.DESCRIPTIVE(name) or not measured)
            other = coded or any(hint(name) for hint in hints) or bare(name) in SITE_NAMES
            return bare(name) in RESULT_NAMES or (self.contents[name].holds_results and not other)

        names = [*self.where(may_be), *([self.target] if self.target else [])]
        return sorted(names, key=lambda name: (_standing(name), -self.contents[name].filled))

    def _result(self) -> None:
        results = self._results()
        if "analyte" not in self.found or "result" in self.found or not results:
            return
        best, *rivals = results
        if self.target and (is_of_result(self.target) or not is_of_result(best)):
            self.give("result", [self.target])
        elif is_of_result(best) or not rivals:
            self.give("result", [best])
            equals = [name for name in rivals if _standing(name) == _standing(best)]
            if not is_of_result(best) and "unit" not in self.found:
                self.doubt("result", best, "no other field could be")
            elif equals:
                self.doubt("result", best, f'it is the first of several named like one, such as "{equals[0]}"')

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

        self.give("site", sorted(self.where(may_be), key=order))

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
