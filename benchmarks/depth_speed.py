"""The time and the peak memory of whole maps by depth. Parts: boreholes, slices, usgs."""

from __future__ import annotations

import argparse
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from .borehole_sites import SIZE, borehole_site
from .datasets import DATA
from .tables import print_table
from .timing import timed

_MAP = (sys.executable, "-m", "isopleth", "map")


def borehole_words(folder: Path, slices: int) -> list[object]:
    """500 samples from 50 boreholes, to 250 × 250 cells on so many slices, with isopleths."""
    site, table = borehole_site(50, 0, 10), folder / "boreholes.csv"
    site.table.to_csv(table, index=False)
    depths = "; ".join(f"{each:g}" for each in (np.arange(slices) + 0.5) / slices * SIZE[2])
    fields = ["--field", "value", "--top-field", "top", "--bottom-field", "bottom", "--threshold", site.threshold]
    grid = ["--extent", 0, -25, 200, 175, "--cell-size", 0.8, "--at-depth", depths]
    return [*_MAP, table, *fields, *grid, "--isopleths", "--out", folder / "map"]


def usgs_words(folder: Path) -> list[object]:
    fields = ["--field", "As", "--top-field", "top_cm", "--bottom-field", "bottom_cm", "--threshold", 20]
    place = ["--x", "x", "--y", "y", "--crs", "EPSG:5070"]
    return [*_MAP, DATA / "usgs_soil/samples.csv", *fields, *place, "--out", folder / "usgs"]


def rows(part: str, folder: Path) -> Iterator[tuple[str, object]]:
    if part == "boreholes":
        yield "500 samples, 250 × 250 × 20 cells, with the report", timed(borehole_words(folder, 20))
    for slices in (20, 80) if part == "slices" else ():
        yield (
            f"500 samples, 250 × 250 × {slices} cells, no report",
            timed([*borehole_words(folder, slices), "--no-report"]),
        )
    if part == "usgs":
        yield "usgs_soil, arsenic, the default grid and depths, with the report", timed(usgs_words(folder))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["boreholes", "slices", "usgs"])
    with tempfile.TemporaryDirectory() as folder:
        print_table(("Job", "Time"), (row for part in parser.parse_args().parts for row in rows(part, Path(folder))))


if __name__ == "__main__":
    main()
