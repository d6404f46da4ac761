"""Functional cokriging against kriging, on simulated daily curves that do or do not bear on the target."""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..core.data.samples import Curves, Samples
from ..core.predictors.functional_cokriging import FunctionalCokriging
from ..core.predictors.kriging import Kriging
from ..core.spatial.covariance import Structure
from ..core.validation.scores import score
from .fields import covariance_matrix, gaussian_fields
from .tables import print_table

_SAMPLES, _CURVES, _TEST_SITES = 30, 120, 200


def survey(seed: int, link: float, missing: float = 0.0) -> tuple[Samples, Samples]:
    """The samples, and the truth where nothing was measured.

    A curve is a level, a morning peak and an evening peak, each a random field, read hourly with noise. The
    target has the correlation `link` with the morning peak, which is the least of the three.
    """
    random = np.random.default_rng(seed)
    xy = random.random((_CURVES + _TEST_SITES, 2))
    fields = gaussian_fields(covariance_matrix(xy, Structure("exponential", 0.2), 0.95, 0.05), random, 4)
    target = 10 + link * fields[1] + np.sqrt(1 - link**2) * fields[3]
    site, hours = np.repeat(np.arange(_CURVES), 24), np.tile(np.arange(24.0), _CURVES)
    morning, evening = (np.exp(-(((hours - peak) / 3) ** 2)) for peak in (8, 18))
    values = 20 + 2 * fields[0, site] + (6 + 2 * fields[1, site]) * morning + (5 + 3 * fields[2, site]) * evening
    values += 0.5 * random.standard_normal(len(values))
    read = random.random(len(values)) >= missing
    curves = Curves("traffic", xy[:_CURVES], site[read], hours[read], values[read])
    return replace(Samples.of(xy[:_SAMPLES], target[:_SAMPLES]), curves=curves), Samples.of(
        xy[_CURVES:], target[_CURVES:]
    )


def rows(replicates: int) -> Iterator[tuple[object, ...]]:
    for link, missing in ((0.9, 0.0), (0.9, 0.3), (0.0, 0.0)):
        ratios = []
        for seed in range(replicates):
            samples, truth = survey(seed, link, missing)
            kriged = score(Kriging().fit(replace(samples, curves=None)).predict(truth.sites), truth)
            scores = score(FunctionalCokriging().fit(samples).predict(truth.sites), truth)
            ratios.append((scores.rmse / kriged.rmse, scores.crps / kriged.crps, scores.coverage90))
        wins = sum(each[0] < 1 - 1e-9 for each in ratios)
        yield link, f"{missing:.0%}", *(f"{each:.2f}" for each in np.mean(ratios, axis=0)), wins


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("replicates", type=int, nargs="?", default=20)
    replicates = parser.parse_args().replicates
    header = ("Correlation", "Readings missing", "RMSE ratio", "CRPS ratio", "90% coverage", f"Wins, of {replicates}")
    print_table(header, rows(replicates))


if __name__ == "__main__":
    main()
