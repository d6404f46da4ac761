"""The calcium study and the simulations of Melo, Mateu and Melo (2020), and the method on two more surveys."""

from __future__ import annotations

import argparse
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..core.covariance.model import Structure
from ..core.data.samples import Covariate, Samples
from ..core.fitting.likelihood import Likelihood
from ..core.geometry.places import Places
from ..core.predictors.base import Predictor
from ..core.predictors.distance_kriging.predictor import DistanceKriging
from ..core.predictors.kriging.model import KrigingModel
from ..core.predictors.kriging.predictor import Kriging
from ..core.validation.holdout import FoldOptions, cross_validate
from ..core.validation.scores import score
from .datasets import read, samples_of
from .fields import covariance_matrix, gaussian_fields
from .tables import print_table

AS_IN_THE_PAPER: dict[str, Any] = {"transform": "none", "fit_method": "ml", "ratio": 1}
_FRESH_SITES = 200


@dataclass(frozen=True)
class Scenario:
    number: int
    structure: Structure
    nugget: float
    partial_sill: float
    count: int
    paper: str
    """Its RMSPE of universal and of distance-based kriging."""


# The paper gives practical ranges, at which the correlation is e⁻³.
SCENARIOS = (
    Scenario(2, Structure("exponential", 0.15 / 3), 0.0, 0.5, 100, "0.64 / 0.61"),
    Scenario(22, Structure("exponential", 0.4 / 3), 0.5, 1.0, 50, "1.14 / 1.09"),
    Scenario(65, Structure("gaussian", 0.4 / 3**0.5), 0.5, 0.5, 100, "0.81 / 0.79"),
    Scenario(83, Structure("spherical", 0.4), 0.0, 1.0, 100, "0.50 / 0.50"),
)


def survey(name: str, field: str, continuous: Sequence[str], categorical: Sequence[str]) -> Samples:
    table = read(name).dropna(subset=[field, *continuous, *categorical])
    numbers = (Covariate(each, table[each].to_numpy(float)) for each in continuous)
    classes = (Covariate.of_codes(each, pd.factorize(table[each], sort=True)[0]) for each in categorical)
    return replace(samples_of(table, field), covariates=(*numbers, *classes))


def _fitted(predictor: Predictor, samples: Samples) -> KrigingModel:
    model = predictor.fit(samples)
    assert isinstance(model, KrigingModel)
    return model


def published_error(model: KrigingModel) -> float:
    """The paper's protocol: leave-one-out, with the coordinates and the variogram kept from all samples."""
    samples = model.samples
    return score(KrigingModel.leave_one_out(model, np.arange(len(samples)), True), samples).rmse


def calcium_rows(calcium: Samples, folds: int) -> Iterator[list[object]]:
    options = {**AS_IN_THE_PAPER, "family": "spherical"}
    entries: list[tuple[str, Predictor, str, str]] = [
        ("none: ordinary kriging", DistanceKriging(coordinates=0, **options), "−1272.03", ""),
        ("universal kriging", Kriging(trend="linear", **options), "−1259.17", "7.913"),
        ("4 coordinates", DistanceKriging(coordinates=4, **options), "−1251.60", "7.734"),
        ("15 coordinates", DistanceKriging(coordinates=15, **options), "−1189.96", "7.101"),
        ("by the t-test", DistanceKriging(selection="t-test", **options), "", ""),
    ]
    for name, predictor, paper_likelihood, paper_error in entries:
        model = _fitted(predictor, calcium)
        deviance = Likelihood(model.observations, restricted=False).evaluate(model.covariance).deviance
        held_out = cross_validate(predictor, calcium, FoldOptions(folds=folds))
        nested = score(held_out.forecast, held_out.observed)
        likelihoods = [model.observations.drift.shape[1] - 1, paper_likelihood, f"−{deviance:.2f}"]
        errors = [paper_error, f"{published_error(model):.3f}", f"{nested.rmse:.3f}", f"{nested.coverage90:.0%}"]
        yield [name, *likelihoods, *errors]


def default_row(name: str, samples: Samples, folds: int) -> list[object]:
    """Each method with its defaults, and everything chosen again in each fold."""
    row: list[object] = [name]
    ordinary = replace(samples, covariates=())
    for predictor, given in ((Kriging(), ordinary), (Kriging(), samples), (DistanceKriging(), samples)):
        held_out = cross_validate(predictor, given, FoldOptions(folds=folds))
        scores = score(held_out.forecast, held_out.observed)
        row.append(f"{scores.rmse:.3f}")
    return [*row, f"{scores.coverage90:.0%}"]


def simulate(scenario: Scenario, random: np.random.Generator) -> Samples:
    """Equation (20), at the samples and then at fresh sites. The three regions are strips from west to east."""
    xy = random.random((scenario.count + _FRESH_SITES, 2))
    present, region = 1.0 * (random.random(len(xy)) < 0.4), np.floor(3 * xy[:, 0])
    trend = 10 - 4 * present + 2 * (region == 1) * xy[:, 0] - 4 * (region == 2) * xy[:, 1]
    errors = gaussian_fields(covariance_matrix(xy, scenario.structure, scenario.partial_sill, scenario.nugget), random)
    covariates = (Covariate("present", present), Covariate.of_codes("region", region))
    return replace(Samples.of(Places(xy), trend + errors[0]), covariates=covariates)


def simulation_row(scenario: Scenario, replicates: int) -> list[object]:
    options = {**AS_IN_THE_PAPER, "family": scenario.structure.family}
    predictors = (
        Kriging(trend="linear", **options),
        DistanceKriging(coordinates=10, **options),
        DistanceKriging(**options),
    )
    random, results = np.random.default_rng(scenario.number), []
    for _ in range(replicates):
        whole = simulate(scenario, random)
        samples, fresh = (whole.take(rows) for rows in np.split(np.arange(len(whole)), [scenario.count]))
        models = [_fitted(each, samples) for each in predictors]
        honest = [score(each.predict(fresh.sites), fresh) for each in models]
        results.append([*map(published_error, models[:2]), *(each.rmse for each in honest), honest[2].coverage90])
    *errors, coverage = np.mean(results, axis=0)
    means = [f"{each:.2f}" for each in errors]
    spread = f"{np.std(results, axis=0).max() / np.sqrt(replicates):.3f}"
    name = f"{scenario.number}: {scenario.structure.family}, n = {scenario.count}"
    return [name, scenario.paper, " / ".join(means[:2]), " / ".join(means[2:4]), means[4], f"{coverage:.0%}", spread]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=100)
    parser.add_argument("--folds", type=int, default=20)
    parser.add_argument("--only", choices=("calcium", "defaults", "simulations"))
    arguments = parser.parse_args()
    surveys = {
        "calcium": ("calcium/samples.csv", "calcium", ["altitude"], ["region"]),
        "Meuse cadmium": ("meuse/samples.csv", "cadmium", ["dist"], ["soil", "ffreq"]),
        "Croatia, January": ("croatia/january.csv", "temperature", ["dem", "dsea", "twi"], []),
    }
    if arguments.only in (None, "calcium"):
        header = ["Trend", "Terms", "2 log L, paper", "Here", "RMSPE, paper", "Here", "Nested", "90% interval holds"]
        print_table(header, calcium_rows(survey(*surveys["calcium"]), arguments.folds))
    if arguments.only in (None, "defaults"):
        header = ["Nested RMSE", "Ordinary kriging", "Universal kriging", "Distance-based", "Its 90% interval holds"]
        print_table(header, (default_row(name, survey(*each), arguments.folds) for name, each in surveys.items()))
    if arguments.only in (None, "simulations"):
        header = ["Scenario", "Paper", "Here", "At fresh sites", "Number by validation", "90% holds", "Standard error"]
        print_table(header, (simulation_row(each, arguments.replicates) for each in SCENARIOS))


if __name__ == "__main__":
    main()
