"""Cokriging against kriging, both with their defaults: on Jura, and on simulated helpful and useless secondaries."""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from ..core.covariance.model import Structure
from ..core.data.samples import Samples, Variable
from ..core.geometry.places import Places
from ..core.predictors.cokriging.classical import Cokriging
from ..core.predictors.cokriging.model import CokrigingModel
from ..core.predictors.cokriging.pca import PcaCokriging
from ..core.predictors.kriging.predictor import Kriging
from ..core.runtime.arrays import Array
from ..core.validation.scores import score
from .datasets import read, samples_of
from .fields import covariance_matrix, gaussian_fields
from .tables import print_table

JURA = {"Cd": ("Ni", "Zn"), "Cu": ("Pb", "Ni", "Zn")}
_FURTHER_SITES, _TEST_SITES = 150, 200


def jura_rows() -> Iterator[tuple[object, ...]]:
    train, test = read("jura/train.csv"), read("jura/test.csv")
    for target, names in JURA.items():
        alone, truth = samples_of(train, target), samples_of(test, target)
        samples = replace(alone, secondaries=tuple(samples_of(pd.concat([train, test]), name) for name in names))
        for label, predictor, given in (
            ("kriging", Kriging(), alone),
            ("cokriging", Cokriging(), samples),
            ("cokriging, logs", Cokriging(transform="log", secondary_transform="log"), samples),
            ("cokriging, wls", Cokriging(fit_method="wls"), samples),
            ("PCA", PcaCokriging(interactions=False), samples),
            ("PCAI", PcaCokriging(), samples),
        ):
            forecast = predictor.fit(given).predict(truth.sites)
            scores, of_median = score(forecast, truth), float(np.abs(forecast.quantile(0.5) - truth.values).mean())
            yield target, label, scores.mae, of_median, scores.rmse, scores.crps, scores.coverage90


def surveys(count: int, seed: int) -> tuple[dict[str, Samples], Samples]:
    """One lognormal target with each kind of secondary, and its truth at sites where nothing was measured."""
    random = np.random.default_rng(seed)
    xy = random.random((count + _FURTHER_SITES + _TEST_SITES, 2))
    fields = gaussian_fields(covariance_matrix(xy, Structure("exponential", 0.2), 0.9, 0.1), random, 7)
    sampled, further = slice(count), slice(count, -_TEST_SITES)
    both, related = slice(-_TEST_SITES), 0.85 * fields[0] + np.sqrt(1 - 0.85**2) * fields[1]

    def at(rows: slice, *values: Array) -> tuple[Variable, ...]:
        return tuple(Samples.of(Places(xy[rows]), np.exp(0.7 * each[rows]), f"s{i}") for i, each in enumerate(values))

    wild = related.copy()
    wild[count] += 12
    secondaries = {
        "related, at more sites": at(both, related),
        "related, at other sites only": at(further, related),
        "related, at the same sites": at(sampled, related),
        "related, with one wild value": at(both, wild),
        "one related, five unrelated": at(both, related, *fields[2:]),
        "five unrelated fields": at(both, *fields[2:]),
        "pure noise": at(both, random.standard_normal(len(xy))),
    }
    target = np.exp(0.7 * fields[0])
    samples = Samples.of(Places(xy[sampled]), target[sampled])
    truth = Samples.of(Places(xy[-_TEST_SITES:]), target[-_TEST_SITES:])
    return {name: replace(samples, secondaries=each) for name, each in secondaries.items()}, truth


def simulated_rows(count: int, replicates: int) -> Iterator[tuple[object, ...]]:
    results: dict[str, list[tuple[float, ...]]] = {}
    for seed in range(replicates):
        cases, truth = surveys(count, seed)
        alone = replace(next(iter(cases.values())), secondaries=())
        kriged = score(Kriging().fit(alone).predict(truth.sites), truth)
        for name, samples in cases.items():
            model = Cokriging().fit(samples)
            scores = score(model.predict(truth.sites), truth)
            used = isinstance(model, CokrigingModel) and model.uses_secondaries
            ratios = (scores.crps / kriged.crps, scores.rmse / kriged.rmse)
            results.setdefault(name, []).append((*ratios, scores.coverage90, used))
    for name, rows in results.items():
        crps, rmse, coverage, uses = np.array(rows).T
        plain = (f"{each:.2f}" for each in (crps.max(), rmse.mean(), coverage.mean()))
        yield count, name, f"{crps.mean():.2f} ± {crps.std() / np.sqrt(replicates):.2f}", *plain, int(uses.sum())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("replicates", type=int, nargs="?", default=20)
    replicates = parser.parse_args().replicates
    print_table(("Target", "Method", "MAE", "MAE of the median", "RMSE", "CRPS", "90% coverage"), jura_rows())
    header = ("Samples", "Secondaries", "CRPS ratio", "Worst", "RMSE ratio", "90% coverage", f"Used, of {replicates}")
    print_table(header, (row for count in (20, 60) for row in simulated_rows(count, replicates)))


if __name__ == "__main__":
    main()
