"""How often the zones' 90% intervals hold the true mean and the true share, over simulated truths.

A truth is a Gaussian field on 64 × 64 points over 1 km², or its exponential, sampled at random sites between
them. A zone's true values are those of its points, with the nugget averaged out.
"""

from __future__ import annotations

import argparse
import itertools
import math
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import special

from ..core.covariance.model import Structure
from ..core.data.layers import PolygonLayer
from ..core.data.samples import Samples
from ..core.geometry.grid import Extent, Grid
from ..core.geometry.places import Places
from ..core.jobs.inputs.methods import make_predictor
from ..core.jobs.zoning import ZoneOptions, run_zones
from ..core.runtime.arrays import Array
from ..core.runtime.blas import single_threaded
from ..core.standalone.gis import StandaloneGis
from .fields import covariance_matrix, gaussian_fields
from .origins import saved_fit
from .tables import print_table

SIDE, POINTS, POOL = 1000.0, 64, 1000
RANGE, LIMIT = 150.0, 0.3
BOXES = np.array(
    [
        *((x, y, x + 125, y + 125) for x in (62.5, 437.5, 812.5) for y in (62.5, 437.5, 812.5)),
        *((x, y, x + 250, y + 250) for x in (125, 625) for y in (125, 625)),
        (0, 0, 500, 1000),
    ]
)


class Truth(NamedTuple):
    samples: Samples
    means: Array
    shares: Array


def truths(count: int, samples: int, nugget: float, skewed: bool, random: np.random.Generator) -> Iterator[Truth]:
    grid = Grid.covering(Extent(0, 0, SIDE, SIDE), SIDE / POINTS, None)
    points, pool = grid.centres(grid.whole), random.random((POOL, 2)) * SIDE
    inside = ((points > BOXES[:, None, :2]) & (points < BOXES[:, None, 2:])).all(axis=2)
    averaging = inside / inside.sum(axis=1, keepdims=True)
    matrix = covariance_matrix(np.concatenate([points, pool]), Structure("exponential", RANGE), 1 - nugget)
    for field in gaussian_fields(matrix, random, count):
        rows, smooth = random.choice(POOL, samples, replace=False), field[: len(points)]
        values = field[len(points) + rows] + math.sqrt(nugget) * random.standard_normal(samples)
        yield Truth(
            Samples.of(Places(pool[rows]), np.exp(values) if skewed else values),
            averaging @ (np.exp(smooth + nugget / 2) if skewed else smooth),
            averaging @ special.ndtr((smooth - LIMIT) / math.sqrt(nugget)),
        )


def coverage(model: str, skewed: bool, samples: int, nugget: float, count: int, folder: Path) -> Array:
    """(truths, 2): the share of the zones whose interval holds the true mean, and the true share."""
    true = {"nugget": nugget, "partial_sill": 1 - nugget, "range": RANGE, "transform": "log" if skewed else "none"}
    predictor = make_predictor("kriging", true) if model == "true" else make_predictor(model, {})
    rings = tuple((box[[[0, 1], [2, 1], [2, 3], [0, 3]]],) for box in BOXES)
    limit, held = math.exp(LIMIT) if skewed else LIMIT, []
    for seed, truth in enumerate(truths(count, samples, nugget, skewed, np.random.default_rng([samples, skewed]))):
        zoning = ZoneOptions(thresholds=(limit,), count=256, seed=seed, workers=1)
        origin = saved_fit(predictor, truth.samples, folder)
        found = run_zones(origin, PolygonLayer("zones", rings, None), zoning, StandaloneGis())
        names = {"mean": truth.means, f"share_{limit:.15g}": truth.shares}
        held.append([(found[f"{name}_q05"] <= each) & (each <= found[f"{name}_q95"]) for name, each in names.items()])
    return np.asarray(np.mean(held, axis=2))


def _row(model: str, skewed: bool, samples: int, nugget: float, count: int, folder: Path) -> list[object]:
    rates = coverage(model, skewed, samples, nugget, count, folder)
    cells = [f"{each.mean():.1%} ± {each.std() / math.sqrt(count):.1%}" for each in rates.T]
    return [model, "lognormal" if skewed else "normal", samples, nugget, *cells]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--truths", type=int, default=100)
    parser.add_argument("--models", nargs="+", default=["true", "kriging", "auto", "nonparametric-risk"])
    parser.add_argument("--samples", type=int, nargs="+", default=[100])
    parser.add_argument("--nuggets", type=float, nargs="+", default=[0.2])
    given = parser.parse_args()
    cases = itertools.product(given.models, (False, True), given.samples, given.nuggets)
    with tempfile.TemporaryDirectory() as folder, single_threaded():
        rows = (_row(model, skewed, n, nugget, given.truths, Path(folder)) for model, skewed, n, nugget in cases)
        print_table(("Model", "Truth", "Samples", "Nugget", "Mean held", "Share held"), rows)


if __name__ == "__main__":
    main()
