"""Non-detects as censored values, against half the limit and against dropping them, scored on the true values."""

from __future__ import annotations

import argparse
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..core.covariance.model import Structure
from ..core.data.samples import Samples
from ..core.geometry.places import Places
from ..core.jobs.inputs.methods import METHODS
from ..core.runtime.blas import single_threaded
from .automatic import scored
from .cases import Split, splits_of
from .fields import covariance_matrix, gaussian_fields
from .tables import print_table

_REAL = ("jura_Cd", "jura_Cu", "jura_Ni", "jura_Pb", "meuse_zinc", "sic2004_routine")


def treated(samples: Samples, share: float, treatment: str) -> Samples:
    limit = np.quantile(samples.values, share)
    below = samples.values < limit
    if treatment == "drop":
        return samples.take(~below)
    if treatment == "half":
        return replace(samples, values=np.where(below, limit / 2, samples.values))
    return replace(samples, values=np.maximum(samples.values, limit), censoring=-below.astype(int))


def simulated(replicates: int) -> list[Split]:
    random, splits = np.random.default_rng(7), []
    for _ in range(replicates):
        xy = random.random((350, 2))
        field = gaussian_fields(
            covariance_matrix(xy, Structure("exponential", random.uniform(0.1, 0.3)), 0.85, 0.15), random
        )
        samples = Samples.of(Places(xy), np.exp(random.uniform(0.5, 1.3) * field[0]))
        splits.append((samples.take(np.arange(100)), samples.take(np.arange(100, 350))))
    return splits


def rows(method: str, name: str, cases: Sequence[list[Split]]) -> Iterator[tuple[object, ...]]:
    for share in (0.2, 0.4, 0.6):
        censored, half, dropped = (
            [
                scored(METHODS[method](), [(treated(training, share, how), test) for training, test in case])
                for case in cases
            ]
            for how in ("censored", "half", "drop")
        )
        ratios = [np.mean([a.crps / b.crps for a, b in zip(censored, other)]) for other in (half, dropped)]
        yield (
            name,
            f"{share:.0%}",
            *ratios,
            *(np.mean([each.coverage90 for each in found]) for found in (censored, half, dropped)),
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=30)
    parser.add_argument("--method", default="auto", choices=METHODS)
    arguments = parser.parse_args()
    data = {"simulated": [simulated(arguments.replicates)], "real": [splits_of(case) for case in _REAL]}
    header = (
        "Data",
        "Censored",
        "CRPS over half the limit's",
        "over dropping's",
        "Coverage",
        "half the limit's",
        "dropping's",
    )
    with single_threaded():
        print_table(header, (row for name, cases in data.items() for row in rows(arguments.method, name, cases)))


if __name__ == "__main__":
    main()
