"""How much of the area is on the wrong side of a limit after planned, random and regular further samples.

A truth is a Gaussian field over 1 km², or its exponential, of which about 30% reaches the limit. Kriging is fitted to
50 random samples, and again with 25 more. A place counts as over the limit where its risk is at least a half. The
places that are judged lie between those that can be sampled, so no sample settles one of them by itself.
"""

from __future__ import annotations

import argparse
import math
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from ..core.covariance.model import Structure
from ..core.data.samples import Samples, Sites
from ..core.geometry.grid import Extent, Grid
from ..core.geometry.places import Places
from ..core.jobs.inputs.region import GridOptions, Region
from ..core.jobs.planning import PlanOptions, run_plan
from ..core.predictors.kriging.predictor import Kriging
from ..core.runtime.arrays import Array
from ..core.runtime.blas import single_threaded
from ..core.standalone.gis import StandaloneGis
from .fields import covariance_matrix, gaussian_fields
from .origins import saved_fit
from .tables import print_table

SIDE, CELL, FIRST, FURTHER = 1000.0, 1000 / 35, 50, 25
RANGE, NUGGET, LIMIT = 200.0, 0.1, 0.5
SCHEMES = ("none", "random", "regular", "planned: variance", "planned: misclassification")
_SQUARE = Extent(0, 0, SIDE, SIDE)
_PREDICTOR = Kriging(family="exponential")


def _centres(cell: float) -> Array:
    grid = Grid.covering(_SQUARE, cell, None)
    return grid.centres(grid.whole)


CELLS, JUDGED = _centres(CELL), _centres(SIDE / 40)


def further_sites(samples: Samples, limit: float, random: np.random.Generator, folder: Path) -> list[Array]:
    """For each scheme, rows of `CELLS`."""
    origin, region = saved_fit(_PREDICTOR, samples, folder), Region(GridOptions(CELL), _SQUARE)
    places = [CELLS[:0], random.choice(CELLS, FURTHER, replace=False), _centres(SIDE / math.isqrt(FURTHER))]
    for planning in (PlanOptions(FURTHER, "variance"), PlanOptions(FURTHER, thresholds=(limit,))):
        plan = run_plan(origin, region, None, planning, StandaloneGis()).columns
        places.append(np.column_stack([plan["x"], plan["y"]]))
    return [KDTree(CELLS).query(each)[1] for each in places]


def misclassified(count: int, skewed: bool, folder: Path) -> Array:
    """(truths, schemes), as shares of the area."""
    random, limit, result = np.random.default_rng(int(skewed)), math.exp(LIMIT) if skewed else LIMIT, []
    xy = np.vstack([CELLS, random.random((1000, 2)) * SIDE, JUDGED])
    matrix = covariance_matrix(xy, Structure("exponential", RANGE), 1 - NUGGET, NUGGET)
    for field in gaussian_fields(matrix, random, count):
        values = np.exp(field) if skewed else field
        first = len(CELLS) + random.choice(1000, FIRST, replace=False)
        for further in further_sites(Samples.of(Places(xy[first]), values[first]), limit, random, folder):
            rows = np.append(first, further)
            risk = (
                _PREDICTOR.fit(Samples.of(Places(xy[rows]), values[rows]))
                .predict(Sites(Places(JUDGED)))
                .exceedance(limit)
            )
            result.append(np.mean((risk >= 0.5) != (values[-len(JUDGED) :] >= limit)))
    return np.reshape(result, (count, len(SCHEMES)))


def rows(count: int, folder: Path) -> Iterator[list[object]]:
    for skewed in (False, True):
        shares = 100 * misclassified(count, skewed, folder)
        for scheme, own in zip(SCHEMES, shares.T):
            excess = own - shares[:, -1]
            more = f"{excess.mean():.2f} ± {excess.std() / math.sqrt(count):.2f}" if excess.any() else ""
            yield ["lognormal" if skewed else "normal", scheme, f"{own.mean():.2f}", more]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--truths", type=int, default=60)
    with tempfile.TemporaryDirectory() as folder, single_threaded():
        header = ("Truth", "Further samples", "Misclassified, %", "More than the last, ± s.e.")
        print_table(header, rows(parser.parse_args().truths, Path(folder)))


if __name__ == "__main__":
    main()
