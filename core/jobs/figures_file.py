"""A job's own figures as a CSV file. It holds no text of the user's, so no cell needs disarming."""

from __future__ import annotations

import csv
from collections.abc import Mapping
from pathlib import Path

from ..runtime.arrays import Array


def write_figures(columns: Mapping[str, Array], path: Path) -> None:
    """At full precision, with an empty cell for NaN."""
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(columns)
        for row in zip(*(column.tolist() for column in columns.values())):
            writer.writerow(cell if cell == cell else "" for cell in row)
