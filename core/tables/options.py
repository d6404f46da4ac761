"""The options by which the values of any table are read."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Optional

from ..runtime.options import Options, option


@dataclass(frozen=True)
class ValueOptions(Options):
    detection_limit: Optional[float] = option(
        "number",
        "Detection limit",
        "The limit of non-detects that state none, such as ND, BDL or <0. A limit in the table comes first.",
        above=0,
    )
    missing: tuple[float, ...] = option(
        "numbers", "Missing values", "Numbers that stand for no result, such as -9999.", (), singular="missing"
    )
    decimal: str = option(
        "choice",
        "Decimal mark",
        "Settles numbers such as 1,234 that can be read in two ways. With auto, the rest of the column decides.",
        "auto",
        choices=("auto", "point", "comma"),
    )
    non_detects: str = option(
        "choice",
        "Non-detects",
        "With censored, a non-detect is known only to lie below its limit. The other choices put in half the "
        "limit, the limit or zero, or drop the row; they bias the map, and are for regulators who demand them.",
        "censored",
        choices=("censored", "half", "limit", "zero", "drop"),
    )
    negatives: str = option(
        "choice",
        "Negative values",
        "Some surveys write -10 for <10. With auto, negatives are values, with a warning if they look like limits.",
        "auto",
        choices=("auto", "values", "non-detects"),
    )
    roles: Optional[str] = option(
        "text",
        "Column roles",
        "Corrects the roles that the log lists, as in limit=MDL; validity=none; ignore=Batch. The roles are site, "
        "analyte, fraction, medium, basis, result, unit, qualifier, condition, limit, limit-unit, date, time, depth, "
        "top, bottom, depth-unit, sample-type and validity.",
    )


AS_WRITTEN = ValueOptions()
