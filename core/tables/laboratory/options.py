"""The options of the laboratory import."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Optional

from ...runtime.options import Options, option
from ..depths import DEPTH_UNITS, check_depth_fields


def _field_option(what: str, holds: str) -> Any:
    return option(
        "text", f"{what} field", f"The column with {holds}. By default it is guessed; none switches that off."
    )


@dataclass(frozen=True)
class ImportOptions(Options):
    analytes: Optional[str] = option(
        "text", "Analytes", "Those to import, with semicolons between them. By default, all.", advanced=False
    )
    summary: str = option(
        "choice",
        "Summary",
        "What stands for a site that has several results of an analyte. With all, each date and depth is a point.",
        "latest",
        choices=("latest", "mean", "maximum", "all"),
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
        "Whether the day, the month or the year comes first in 01/02/03. With auto, the other dates decide.",
        "auto",
        choices=("auto", "day", "month", "year"),
    )
    depth_field: Optional[str] = _field_option("Depth", "depths, or intervals such as 0.5-1.0")
    top_field: Optional[str] = _field_option("Top", "the depth of each sample's top")
    bottom_field: Optional[str] = _field_option("Bottom", "the depth of each sample's bottom")
    depth_unit: Optional[str] = option(
        "choice", "Depth unit", "The unit of the depths. By default the table's, and else metres.", choices=DEPTH_UNITS
    )

    def named_roles(self) -> dict[str, tuple[str, ...]]:
        """The roles that these options give a column, or switch off."""
        fields = {name.removesuffix("_field"): value for name, value in vars(self).items() if name.endswith("_field")}
        check_depth_fields(self.depth_field, self.top_field, self.bottom_field)
        return {role: (name,) for role, name in fields.items() if name}
