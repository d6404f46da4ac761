"""The time and the peak memory of `isopleth simulate`, as whole commands, from 500 skewed samples."""

from __future__ import annotations

import argparse
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from .speed.jobs import WIDTH
from .speed.methods import survey
from .speed.programs import map_words
from .tables import print_table
from .timing import timed

RUNS = ((500, 100), (500, 400), (1000, 100))
"""Cells across, and realisations."""


def rows(methods: list[str], folder: Path) -> Iterator[list[object]]:
    simulate = [sys.executable, "-m", "isopleth", "simulate", folder / "map/model.json", "--out", folder / "drawn"]
    for method in methods:
        timed([*map_words(survey(500, folder), folder, 10), "--method", method])
        for side, count in RUNS:
            grid = ["--extent", 0, 0, WIDTH, WIDTH, "--cell-size", WIDTH / side]
            usage = timed([*simulate, *grid, "--count", count])
            yield [method, f"{side**2:,}", count, usage.seconds, usage.mebibytes]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="*", default=["kriging", "auto", "nonparametric-risk"])
    with tempfile.TemporaryDirectory() as folder:
        header = ("Model", "Cells", "Realisations", "Seconds", "Peak MiB")
        print_table(header, rows(parser.parse_args().methods, Path(folder)))


if __name__ == "__main__":
    main()
