"""Each program's whole command for a job, and how to read what it wrote."""

from __future__ import annotations

import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Callable

import numpy as np
import rasterio

from ...core.runtime.arrays import Array
from .jobs import WIDTH, Job

_PEERS = Path(__file__).parent / "peers"


@dataclass(frozen=True)
class Command:
    words: list[object]
    result: Callable[[], Array]
    """(2, rows, columns): means and variances, from the top row down."""


def map_words(table: Path, folder: Path, side: int) -> list[object]:
    grid = ["--extent", 0, 0, WIDTH, WIDTH, "--cell-size", WIDTH / side]
    return [
        sys.executable,
        "-m",
        "isopleth",
        "map",
        table,
        "--field",
        "value",
        *grid,
        "--no-report",
        "--out",
        folder / "map",
    ]


def _rasters(*paths: Path) -> Array:
    layers = []
    for path in paths:
        with rasterio.open(path) as raster:
            layers.append(raster.read(1))
    return np.array(layers)


def isopleth(job: Job, folder: Path, side: int) -> Command:
    model = ["--method", "kriging", "--family", "exponential", "--nugget", 0.1, "--partial-sill", 1, "--range", 1000]
    words = [*map_words(job.table(folder), folder, side), *model, "--neighbours", job.neighbours or "all"]
    return Command(words, lambda: _rasters(folder / "map/prediction.tif", folder / "map/variance.tif"))


def saga(job: Job, folder: Path, side: int) -> Command:
    points, cell = folder / f"samples{job.count}.shp", WIDTH / side
    if not points.exists():
        import pyogrio.raw
        import shapely

        geometry = shapely.to_wkb(shapely.points(job.observations.places.xy))
        pyogrio.raw.write(
            points, geometry, [job.observations.values], ["value"], geometry_type="Point", crs="EPSG:32631"
        )
    settings = {
        "POINTS": points, "FIELD": "value", "TQUALITY": 1, "VAR_MODEL": "a+b*(1-exp(-x/1000))",
        "PREDICTION": folder / "mean.sgrd", "VARIANCE": folder / "variance.sgrd",
        "TARGET_DEFINITION": 0, "TARGET_USER_SIZE": cell,
        "TARGET_USER_XMIN": cell / 2, "TARGET_USER_XMAX": WIDTH - cell / 2,
        "TARGET_USER_YMIN": cell / 2, "TARGET_USER_YMAX": WIDTH - cell / 2,
    }  # fmt: skip
    if job.neighbours:
        settings |= {"SEARCH_POINTS_ALL": 0, "SEARCH_POINTS_MAX": job.neighbours, "VAR_NSKIP": job.count // 2000}
    flags = [word for name, value in settings.items() for word in (f"-{name}", value)]
    words = ["saga_cmd", "-f=s", "statistics_kriging", 0, *flags]
    return Command(words, lambda: _rasters(folder / "mean.sdat", folder / "variance.sdat"))


def _scripted(*start: object) -> Callable[[Job, Path, int], Command]:
    def command(job: Job, folder: Path, side: int) -> Command:
        out = folder / "result.bin"
        words = [*start, job.table(folder), side, job.neighbours, out]
        return Command(words, lambda: np.fromfile(out).reshape(2, side, side))

    return command


PEERS: dict[str, Callable[[Job, Path, int], Command]] = {
    "gstat": _scripted("Rscript", _PEERS / "gstat.R"),
    "SAGA": saga,
    **{name: _scripted(sys.executable, _PEERS / "python.py", name) for name in ("PyKrige", "GSTools", "gstlearn")},
}
ALL_PAIRS = ("PyKrige", "GSTools")
"""They build a matrix of all pairs of samples, which for job C would take 80 GB."""
