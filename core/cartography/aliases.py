"""Plain titles for the columns of results, which QGIS shows in place of their short names."""

from __future__ import annotations

import re
from collections.abc import Collection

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
    "cubic_metres": "Volume (m³)",
    "cubic_metres_#": "Volume ≥ {number}{unit} (m³)",
    "tonnes": "Weight (t)",
    "tonnes_#": "Weight ≥ {number}{unit} (t)",
    "depth_top": "Top of the layer",
    "depth_bottom": "Bottom of the layer",
    "depths": "Depths to sample",
    "level": "Level{in_unit}",
    "unit": "Unit",
    "is_threshold": "Is a threshold",
    "threshold": "Threshold{in_unit}",
    "class": "Class",
    "rank": "Rank",
    "gain": "Gain from this site",
    "date": "Date",
    "site": "Site",
    "centre_x": "Centre of mass, x",
    "centre_y": "Centre of mass, y",
    "mass_kg": "Dissolved mass (kg)",
    "activity_bq": "Dissolved activity (Bq)",
    "amount_mol": "Dissolved amount (mol)",
    "n": "Results",
    "non_detects": "Non-detects",
    "first_date": "First date",
    "last_date": "Last date",
    "last_result": "Last result",
    "s": "Mann-Kendall's S",
    "p_value": "Two-sided p-value",
    "slope": "Theil-Sen slope a year{in_unit}",
    "trend": "Trend",
    "change": "Change of the risk map without it (ha)",
    "total_change": "Without it and those before it (ha)",
    "observed": "Observed{in_unit}",
    "residual": "Observed less predicted{in_unit}",
}
"""By the column's name, in which `#` stands for a threshold or a level."""
_OF_VOLUMES = {"share_#": "Share of the volume ≥ {number}{unit}", "hectares_#": "Mean area ≥ {number}{unit} (ha)"}
"""These take their places in a table of volumes."""
_BOUNDS = {"_q05": ", 5% bound", "_q95": ", 95% bound", "_fell": ", chance of a fall since the first date", "": ""}
_COLUMN = re.compile(
    r"(?P<stem>[a-z_]+?)(?:_(?P<number>-?[\d.]+(?:e[+-]\d+)?))?(?P<bound>_q05|_q95|_fell|)(?:_at_(?P<slice>\d.*))?"
)


def aliases(columns: Collection[str], unit: str) -> dict[str, str]:
    """Return a title for each column that has one."""
    units = {"unit": f" {unit}", "in_unit": f" ({unit})", "in_square": f" ({unit})²"}
    units = units if unit else dict.fromkeys(units, "")
    found, titles = {}, _TITLES | (_OF_VOLUMES if "cubic_metres" in columns else {})
    for parts in filter(None, map(_COLUMN.fullmatch, columns)):
        title = titles.get(parts["stem"] + ("_#" if parts["number"] else ""))
        if title:
            at = f" at {parts['slice']}" if parts["slice"] else ""
            found[parts.string] = title.format(number=parts["number"], **units) + _BOUNDS[parts["bound"]] + at
    return found
