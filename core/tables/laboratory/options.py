"""The options of the laboratory import, and the part that each column plays in it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Optional

from ...data.layers import Table
from ...runtime import journal
from ...runtime.errors import InputError
from ...runtime.options import Options, option
from ..roles.vocabulary import ANALYTE_NAMES, DATE_NAMES, RESULT_NAMES, SITE_NAMES, UNIT_NAMES


def _field_option(what: str, holds: str) -> Any:
    return option("text", f"{what} field", f"The column with {holds}. By default it is guessed from usual names.")


@dataclass(frozen=True)
class Importing(Options):
    analytes: Optional[str] = option(
        "text", "Analytes", "Those to import, with semicolons between them. By default, all.", advanced=False
    )
    summary: str = option(
        "choice",
        "Summary",
        "What stands for a site that has several results of an analyte.",
        "latest",
        choices=("latest", "mean", "maximum"),
        advanced=False,
    )
    start_date: Optional[str] = option(
        "text", "First date", "Leave out results before this day, written as 2024-01-31.", advanced=False
    )
    end_date: Optional[str] = option(
        "text", "Last date", "Leave out results after this day, written as 2024-12-31.", advanced=False
    )
    target_unit: Optional[str] = option(
        "text",
        "Target unit",
        "The unit to convert to, such as mg/kg or ug/L. By default, each analyte's commonest.",
        advanced=False,
    )
    site_field: Optional[str] = _field_option("Site", "the names of the sites")
    analyte_field: Optional[str] = _field_option("Analyte", "the analyte of each row of a long table")
    result_field: Optional[str] = _field_option("Result", "the result of each row of a long table")
    unit_field: Optional[str] = _field_option("Unit", "the unit of each result")
    date_field: Optional[str] = _field_option("Date", "the date of sampling")
    qualifier_field: Optional[str] = _field_option("Qualifier", "flags such as < or U")
    date_order: str = option(
        "choice",
        "Date order",
        "Whether the day or the month comes first in 01/02/2024. With auto, the other dates decide.",
        "auto",
        choices=("auto", "day", "month"),
    )


@dataclass(frozen=True)
class Roles:
    """The columns' own names. A table with a `result` is long; one without has a column for each analyte."""

    site: Optional[str]
    analyte: Optional[str]
    result: Optional[str]
    unit: Optional[str]
    date: Optional[str]
    qualifier: Optional[str]

    @classmethod
    def of(cls, table: Table, importing: Importing) -> Roles:
        def field(given: Optional[str], usual: Sequence[str]) -> Optional[str]:
            return table.require(given) if given else table.guess(usual)

        analyte = field(importing.analyte_field, ANALYTE_NAMES)
        result = field(importing.result_field, RESULT_NAMES if analyte else ())
        if analyte and not result:
            raise InputError(
                f'"{table.name}" names its analytes in "{analyte}", but no field is named like a result. Name the '
                f"result field (--result-field) from these: {journal.listed(table.columns, 60)}."
            )
        roles = cls(
            field(importing.site_field, SITE_NAMES),
            analyte,
            result,
            field(importing.unit_field, UNIT_NAMES),
            field(importing.date_field, DATE_NAMES),
            field(importing.qualifier_field, ()),
        )
        found = [f'{role} "{name}"' for role, name in vars(roles).items() if name]
        form = "a row for each result" if result else "a column for each analyte"
        journal.note(f'"{table.name}" is read as having {form}{": " * bool(found)}{", ".join(found)}.')
        return roles

    def fields(self) -> set[str]:
        return {name for name in vars(self).values() if name}
