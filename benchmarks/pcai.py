"""The simulation of Parreño-Lachica's Table 5: PRESS of cokriging with B, C, D, their PCA and their PCAI.

As in the paper, 100 sites lie in a square from 1 to 10, X and Y have range 2, sill 0.5 and no nugget, the
target is X, and each secondary is exp(ρX + √(1 − ρ²)·Y) with one Y for all. Nothing is transformed. The family
and the range are the true ones, and the nuggets and sills are fitted by weighted least squares.
"""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ..core.covariance.model import Structure
from ..core.data.samples import Samples
from ..core.geometry.places import Places
from ..core.predictors.cokriging.classical import Cokriging
from ..core.predictors.cokriging.model import CokrigingModel
from ..core.predictors.cokriging.pca import PcaCokriging
from ..core.runtime.arrays import Array
from .fields import covariance_matrix, gaussian_fields
from .tables import print_table

_WEIGHTS = {"B": 0.65, "C": 0.70, "D": 0.75}


def presses(family: str, seed: int) -> Array:
    """(2, 7): with the target hidden, then the site; for kriging, B, C, D, PCA, PCAI and all three together."""
    random = np.random.default_rng(seed)
    xy = random.uniform(1, 10, (100, 2))
    x, y = gaussian_fields(covariance_matrix(xy, Structure(family, 2.0), 0.5), random, 2)
    made = tuple(
        Samples.of(Places(xy), np.exp(rho * x + np.sqrt(1 - rho**2) * y), name) for name, rho in _WEIGHTS.items()
    )
    samples = replace(Samples.of(Places(xy), x, "A"), secondaries=made)
    options: dict[str, Any] = {
        "transform": "none",
        "family": family,
        "range": 2,
        "fit_method": "wls",
        "screening": False,
    }
    models = [Cokriging(**options).fit(replace(samples, secondaries=(each,))) for each in made]
    models += [PcaCokriging(**options, interactions=each).fit(samples) for each in (False, True)]
    models += [Cokriging(**options).fit(samples)]
    sums = [model.press for model in models if isinstance(model, CokrigingModel) and model.press]
    return np.array([(sums[0].kriging,) * 2, *((each.target_hidden, each.site_hidden) for each in sums)]).T


def rows(replicates: int) -> Iterator[tuple[object, ...]]:
    for family in ("spherical", "gaussian", "exponential"):
        results = np.array([presses(family, seed) for seed in range(replicates)])
        for hidden, table in zip(("target", "site"), results.transpose(1, 0, 2)):
            excess = table[:, 5] - table[:, 4]
            difference = f"{excess.mean():+.2g} ± {excess.std() / np.sqrt(replicates):.1g}"
            yield family, hidden, *(f"{each:#.3g}" for each in table.mean(axis=0)), difference, int((excess < 0).sum())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("replicates", type=int, nargs="?", default=100)
    replicates = parser.parse_args().replicates
    methods = ("Kriging", *_WEIGHTS, "PCA", "PCAI", "B, C and D")
    print_table(("Family", "Hidden", *methods, "PCAI less PCA", f"PCAI beats PCA, of {replicates}"), rows(replicates))


if __name__ == "__main__":
    main()
