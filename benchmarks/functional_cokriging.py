"""Functional cokriging against kriging, on simulated daily curves and on the stations of two cities."""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ..core.covariance.model import Structure
from ..core.data.samples import Curves, Samples
from ..core.geometry.places import Places
from ..core.predictors.base import Predictor
from ..core.predictors.cokriging.classical import Cokriging
from ..core.predictors.cokriging.functional import FunctionalCokriging
from ..core.predictors.kriging.predictor import Kriging
from ..core.validation.holdout import FoldOptions, cross_validate
from ..core.validation.scores import score
from .datasets import read, samples_of
from .fields import covariance_matrix, gaussian_fields
from .tables import print_table

_SAMPLES, _CURVES, _TEST_SITES = 30, 120, 200
_VARIANTS = ((True, "site"), (False, "site"), (False, "target"))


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
    curves = Curves("traffic", Places(xy[:_CURVES]), site[read], hours[read], values[read])
    samples = replace(Samples.of(Places(xy[:_SAMPLES]), target[:_SAMPLES]), curves=curves)
    return samples, Samples.of(Places(xy[_CURVES:]), target[_CURVES:])


def rows(replicates: int) -> Iterator[tuple[object, ...]]:
    for link, missing in ((0.9, 0.0), (0.9, 0.3), (0.0, 0.0)):
        ratios = []
        for seed in range(replicates):
            samples, truth = survey(seed, link, missing)
            kriged = score(Kriging().fit(replace(samples, curves=None)).predict(truth.sites), truth)
            scores = score(FunctionalCokriging().fit(samples).predict(truth.sites), truth)
            ratios.append((scores.rmse / kriged.rmse, scores.crps / kriged.crps, scores.coverage90))
        wins = sum(each[0] < 1 - 1e-9 for each in ratios)
        means, errors = np.mean(ratios, axis=0), np.std(ratios, axis=0) / np.sqrt(replicates)
        yield link, f"{missing:.0%}", *(f"{mean:.2f} ± {error:.2f}" for mean, error in zip(means, errors)), wins


def mexico(field: str) -> Samples:
    """PM10 at 13 stations, with hourly NO₂ at 18."""
    readings = read("mexico/no2_hourly.csv").dropna()
    xy, site = np.unique(readings[["x", "y"]].to_numpy(), axis=0, return_inverse=True)
    curves = Curves("no2", Places(xy), site.ravel(), readings.hour.to_numpy(float), readings.no2.to_numpy(float))
    return replace(samples_of(read("mexico/pm10.csv"), field), curves=curves)


def bogota() -> Samples:
    """PM10 at 9 stations, with the seven Fourier coefficients of the wind speed at each."""
    stations = read("bogota/stations.csv")
    return replace(
        samples_of(stations, "pm10_max"), secondaries=tuple(samples_of(stations, f"a{i}") for i in range(1, 8))
    )


def city_rows() -> Iterator[tuple[object, ...]]:
    """Leave-one-out RMSE, with everything chosen again for each station."""
    paper: dict[str, Any] = {"family": "gaussian", "range": 8000, "transform": "none"}
    for city, samples, method, options in (
        ("Mexico City", mexico("pm10_mean"), FunctionalCokriging, {}),
        ("Mexico City", mexico("pm10_max"), FunctionalCokriging, {}),
        ("Bogotá", bogota(), Cokriging, paper),
    ):
        runs: list[tuple[Predictor, Samples, str]] = [
            (Kriging(**options), replace(samples, secondaries=(), curves=None), "site")
        ]
        runs += [(method(**options, screening=on), samples, hidden) for on, hidden in _VARIANTS]
        held_out = (cross_validate(each, given, FoldOptions(folds=0, leave_out=hidden)) for each, given, hidden in runs)
        yield city, samples.name, *(f"{score(each.forecast, each.observed).rmse:.1f}" for each in held_out)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("replicates", type=int, nargs="?", default=20)
    replicates = parser.parse_args().replicates
    header = ("Correlation", "Readings missing", "RMSE ratio", "CRPS ratio", "90% coverage", f"Wins, of {replicates}")
    print_table(header, rows(replicates))
    variants = (f"{'Default' if on else 'No screening'}, {hidden} hidden" for on, hidden in _VARIANTS)
    print_table(("City", "Target", "Kriging", *variants), city_rows())


if __name__ == "__main__":
    main()
