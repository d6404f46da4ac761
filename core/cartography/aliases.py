"""Plain titles for the columns of results, which QGIS shows in place of their short names."""

from __future__ import annotations

import re
from collections.abc import Iterable

_TITLES = {
    "prediction": "Mean{in_unit}",
    "median": "Median{in_unit}",
    "variance": "Variance{in_square}",
    "risk_#": "Risk of ≥ {number}{unit}",
    "q_#": "{number} quantile{in_unit}",
    "mean": "Zone's mean{in_unit}",
    "mean_risk_#": "Risk of a mean ≥ {number}{unit}",
    "share_#": "Share of the area ≥ {number}{unit}",
    "hectares": "Area (ha)",
    "hectares_#": "Area ≥ {number}{unit} (ha)",
    "level": "Level{in_unit}",
    "unit": "Unit",
    "is_threshold": "Is a threshold",
    "threshold": "Threshold{in_unit}",
    "class": "Class",
    "rank": "Rank",
    "gain": "Gain from this site",
    "observed": "Observed{in_unit}",
    "residual": "Observed less predicted{in_unit}",
}
"""By the column's name, in which `#` stands for a threshold or a level."""
_BOUNDS = {"_q05": ", 5% bound", "_q95": ", 95% bound", "": ""}
_COLUMN = re.compile(r"(?P<stem>[a-z_]+?)(?:_(?P<number>-?[\d.]+(?:e[+-]\d+)?))?(?P<bound>_q05|_q95|)")


def aliases(columns: Iterable[str], unit: str) -> dict[str, str]:
    """Return a title for each column that has one."""
    units = {"unit": f" {unit}", "in_unit": f" ({unit})", "in_square": f" ({unit})²"}
    units = units if unit else dict.fromkeys(units, "")
    found = {}
    for parts in filter(None, map(_COLUMN.fullmatch, columns)):
        title = _TITLES.get(parts["stem"] + ("_#" if parts["number"] else ""))
        if title:
            found[parts.string] = title.format(number=parts["number"], **units) + _BOUNDS[parts["bound"]]
    return found
