"""The default method on small simulated surveys, and with further inputs."""

from __future__ import annotations

import argparse
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..core.covariance.model import Structure
from ..core.data.samples import Covariate, Samples, Variable
from ..core.geometry.places import Places
from ..core.jobs.inputs.methods import METHODS
from ..core.predictors.automatic.predictor import Automatic
from ..core.predictors.base import Predictor, inputs_of
from ..core.runtime.blas import single_threaded
from ..core.validation.scores import Scores
from .cases import Split, five_folds, pooled_scores
from .datasets import read, samples_of
from .fields import covariance_matrix, gaussian_fields
from .tables import print_table


def scored(predictor: Predictor, splits: Sequence[Split]) -> Scores:
    return pooled_scores(lambda training, test: predictor.fit(training).predict(test.sites), splits)


def small_skewed_surveys(replicates: int) -> Iterator[tuple[object, ...]]:
    random = np.random.default_rng(2026)
    for count in (30, 45, 60):
        splits = []
        for _ in range(replicates):
            xy, nugget = random.random((count + 200, 2)), random.uniform(0, 0.3)
            structure = Structure("matern", random.uniform(0.05, 0.2), random.choice([0.5, 1.5]))
            field = gaussian_fields(covariance_matrix(xy, structure, 1 - nugget, nugget), random)[0]
            values = np.exp(random.uniform(0.5, 1.3) * field) if random.random() < 0.7 else (field + 1.5) ** 2
            samples = Samples.of(Places(xy), values)
            splits.append((samples.take(np.arange(count)), samples.take(np.arange(count, len(xy)))))
        ours, kriging = scored(Automatic(), splits), scored(METHODS["kriging"](), splits)
        yield count, ours.coverage90, kriging.coverage90, ours.crps / kriging.crps


def jura(target: str, names: Sequence[str], shuffled: bool) -> list[Split]:
    """With secondaries at all 359 sites."""
    training, test = read("jura/train.csv"), read("jura/test.csv")
    xy, random = np.concatenate([training[["x", "y"]], test[["x", "y"]]]), np.random.default_rng(0)
    columns = {name: np.concatenate([training[name], test[name]]) for name in names}
    secondaries = tuple(
        Variable(name, Places(xy), random.permutation(values) if shuffled else values, np.zeros(len(xy), int))
        for name, values in columns.items()
    )
    return [(replace(samples_of(training, target), secondaries=secondaries), samples_of(test, target))]


def meuse(target: str, names: Sequence[str], shuffled: bool) -> list[Split]:
    table = read("meuse/samples.csv")
    rows = np.random.default_rng(0).permutation(len(table)) if shuffled else np.arange(len(table))
    kinds = {"dist": Covariate, "soil": Covariate.of_codes, "ffreq": Covariate.of_codes}
    covariates = tuple(kinds[name](name, table[name].to_numpy(float)[rows]) for name in names)  # type: ignore[operator]
    return five_folds(replace(samples_of(table, target), covariates=covariates))


def further_inputs() -> Iterator[tuple[object, ...]]:
    covariates = ("dist", "soil", "ffreq")
    for make, target, names in (
        (jura, "Cd", ("Ni", "Zn")),
        (jura, "Cu", ("Pb", "Ni", "Zn")),
        (meuse, "cadmium", covariates),
        (meuse, "zinc", covariates),
    ):
        splits = make(target, names, False)
        (kind,) = inputs_of(splits[0][0])
        able = [
            cls for cls in METHODS.values() if kind in cls.uses and set(cls.needs) <= {kind} and cls is not Automatic
        ]
        best, method = min((scored(cls(), splits).crps, cls.method) for cls in able)
        ours, useless, alone = (
            scored(Automatic(), each).crps for each in (splits, make(target, names, True), make(target, (), False))
        )
        yield f"{make.__name__} {target} from {', '.join(names)}", ours, method, ours / best, useless / alone


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["small", "inputs"])
    parser.add_argument("--replicates", type=int, default=60)
    arguments = parser.parse_args()
    with single_threaded():
        if "small" in arguments.parts:
            print_table(
                ("Samples", "Coverage", "kriging's", "CRPS over kriging's"), small_skewed_surveys(arguments.replicates)
            )
        if "inputs" in arguments.parts:
            print_table(
                ("Case", "CRPS", "Best single method", "over its CRPS", "Shuffled inputs over none"), further_inputs()
            )


if __name__ == "__main__":
    main()
