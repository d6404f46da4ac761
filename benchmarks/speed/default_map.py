"""Job D, the default map: skewed samples on a 10 km square, 250 × 250 cells, and nothing given."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from ..automap import rscript
from ..timing import timed
from .jobs import WIDTH, smooth_field
from .programs import map_words

_SIDE, _FOLDS = 250, 5
_SIZES = (50, 200, 1000, 3000, 10_000)


def skewed_survey(count: int, folder: Path, non_detects: float = 0.0) -> Path:
    """Lognormal, with the covariance of the other jobs on logs. The lowest share `non_detects` is censored."""
    generator = np.random.default_rng(count)
    xy = generator.uniform(0, WIDTH, (count, 2)).round(2)
    values = np.exp(smooth_field(xy, 1) + generator.normal(0, 0.1**0.5, count))
    limit = np.quantile(values, non_detects)
    results = [f"<{limit:.4g}" if each < limit else f"{each:.4g}" for each in values]
    path = folder / f"skewed{count}-{non_detects:.2f}.csv"
    pd.DataFrame({"x": xy[:, 0], "y": xy[:, 1], "value": results}).to_csv(path, index=False)
    return path


def _words(table: Path, folder: Path, report: bool) -> list[object]:
    return [word for word in map_words(table, folder, _SIDE) if not (report and word == "--no-report")]


def default_rows(folder: Path) -> Iterator[tuple[object, ...]]:
    table = skewed_survey(1000, folder)
    automap = timed([*rscript(), Path(__file__).parent / "peers" / "automap.R", table, _SIDE, _FOLDS])
    yield "automap", automap, 1.0
    for name, report in (("Isopleth, with the report", True), ("Isopleth, `--no-report`", False)):
        ours = sorted((timed(_words(table, folder, report)) for _ in range(3)), key=lambda each: each.seconds)[1]
        yield name, ours, automap.seconds / ours.seconds


def size_rows(folder: Path) -> Iterator[tuple[object, ...]]:
    for count in _SIZES:
        tables = [skewed_survey(count, folder, share) for share in (0, 1 / 3)]
        yield f"{count:,}", *(timed(_words(table, folder, report)) for report in (True, False) for table in tables)
