"""The jobs: ordinary kriging over a 10 km square, exponential model with nugget 0.1, partial sill 1, range 1 km."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from ...core.covariance.model import Covariance, Structure
from ...core.geometry.places import Places
from ...core.runtime.arrays import Array
from ...core.solvers.system import Observations, System

WIDTH = 10_000
MODEL = Covariance.single(0.1, [(1.0, Structure("exponential", 1000.0))])
_STANDS_FOR_ALL = 1000
_WAVES = 300


def smooth_field(xy: Array, seed: int) -> Array:
    """About the model's structured part, as a sum of waves from its spectrum."""
    random, field = np.random.default_rng(seed), np.zeros(len(xy))
    for _ in range(_WAVES):
        frequency = random.standard_normal(2) / abs(random.standard_normal()) / 1000
        field += np.cos(xy @ frequency + random.uniform(0, 2 * np.pi))
    return np.asarray(field * np.sqrt(2 / _WAVES))


@dataclass(frozen=True)
class Job:
    name: str
    count: int
    neighbours: int
    """0 for all."""

    @cached_property
    def observations(self) -> Observations:
        random = np.random.default_rng(self.count)
        xy = random.uniform(0, WIDTH, (self.count, 2)).round(2)
        return Observations.of(Places(xy), (10 + smooth_field(xy, 1) + random.normal(0, 0.1**0.5, self.count)).round(4))

    def table(self, folder: Path) -> Path:
        path = folder / f"samples{self.count}.csv"
        if not path.exists():
            rows = np.column_stack([self.observations.places.xy, self.observations.values])
            np.savetxt(path, rows, "%.10g", ",", header="x,y,value", comments="")
        return path

    def dense(self, sites: Array, nearest: int = 0) -> Array:
        """(2, m), by the plain system. On a large job, each site's 1,000 nearest samples stand for all."""
        if not self.neighbours:
            return np.array(System(MODEL, self.observations).predict(Places(sites), np.ones((len(sites), 1))))
        groups = KDTree(self.observations.places.xy).query(sites, nearest or _STANDS_FOR_ALL)[1]
        systems = (System(MODEL, self.observations.take(rows)) for rows in groups)
        return np.hstack([system.predict(Places(site[None]), np.ones((1, 1))) for system, site in zip(systems, sites)])


A, B, C = Job("A", 500, 0), Job("B", 2000, 0), Job("C", 100_000, 32)
