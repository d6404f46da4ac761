"""The simulations and the Meuse experiment of García-Soidán and Cotos-Yáñez (2020)."""

from __future__ import annotations

import argparse
from dataclasses import dataclass, replace

import numpy as np

from ..core.covariance.model import Structure
from ..core.data.samples import Samples, Sites, Variable
from ..core.geometry.places import Places
from ..core.predictors.kernel.model import KernelModel
from ..core.predictors.kernel.pool import Pool
from ..core.predictors.kernel.predictor import Kernel
from ..core.predictors.kriging.predictor import Kriging
from ..core.runtime.arrays import Array
from .datasets import read, samples_of
from .fields import covariance_matrix, gaussian_fields
from .tables import print_table

# Z = MV, with the paper's M₁ and M₂ as columns: only that reading gives the correlations that it states.
MIXING = {0.99: [[0.1, 0.9], [0.2, 0.8]], 0.74: [[0.0, 0.9], [0.2, 0.25]], 0.57: [[0.0, 0.9], [0.2, 0.1]]}
NUGGET_SPHERICAL = (Structure("spherical", 1e-9), Structure("spherical", 0.5))
# Each correlation falls to 0.05 at the distance 0.5.
EXPONENTIAL_MATERN = (Structure("exponential", 0.5 / 2.996), Structure("matern", 0.5 / 5.368, 2.0))


@dataclass(frozen=True)
class Design:
    table: int
    correlation: float
    sizes: tuple[int, int]
    paper: str
    """Its AMSPE of cokriging, the kernel predictor and kriging."""


DESIGNS = (
    Design(1, 0.99, (100, 100), "0.26 / 0.31 / 0.38"),
    Design(1, 0.99, (100, 625), "0.18 / 0.20 / 0.38"),
    Design(1, 0.99, (400, 400), "0.17 / 0.19 / 0.27"),
    Design(1, 0.74, (100, 100), "0.19 / 0.23 / 0.28"),
    Design(1, 0.57, (100, 100), "0.21 / 0.25 / 0.29"),
    Design(3, 0.99, (100, 100), "0.16 / 0.20 / 0.27"),
    Design(4, 0.99, (100, 100), "0.19 / 0.20 / none"),
    Design(5, 0.99, (100, 100), "0.34 / 0.09 / 0.43"),
)


@dataclass(frozen=True)
class Replicate:
    samples: Samples
    sites: Sites
    truth: Array
    best_errors: tuple[float, float]
    """The mean squared errors of simple cokriging and kriging with the true trend and covariance."""


def _grid(ticks: Array) -> Array:
    return np.stack(np.meshgrid(ticks, ticks), axis=-1).reshape(-1, 2)


def simulate(design: Design, random: np.random.Generator) -> Replicate:
    first, second = design.sizes
    sites = _grid(np.arange(1, 11) / 11)
    xy = np.vstack([random.random((first, 2)), _grid(np.linspace(0, 1, round(second**0.5))), sites])
    variable = np.repeat([0, 1, 0], [first, second, len(sites)])
    loadings = np.sqrt(MIXING[design.correlation])[variable].T
    matrices = [covariance_matrix(xy, each) for each in (NUGGET_SPHERICAL if design.table == 1 else EXPONENTIAL_MATERN)]
    fields, trend = np.vstack([gaussian_fields(each, random) for each in matrices]), np.zeros(len(xy))
    if design.table == 4:
        trend = 1 + (-1.0) ** variable * xy.sum(axis=1)
    if design.table == 5:
        fields, trend, matrices = fields**2 - 1, loadings.sum(axis=0), [2 * each**2 for each in matrices]
    residuals, known = (loadings * fields).sum(axis=0), first + second
    covariance = np.einsum("ki,kj,kij->ij", loadings, loadings, np.array(matrices))
    cokriged, kriged = (
        covariance[known:, :end] @ np.linalg.solve(covariance[:end, :end], residuals[:end]) for end in (known, first)
    )
    values = trend + residuals
    secondary = Variable("secondary", Places(xy[first:known]), values[first:known], np.zeros(second, int))
    samples = replace(Samples.of(Places(xy[:first]), values[:first]), secondaries=(secondary,))
    best = (_squared_error(cokriged, residuals[known:]), _squared_error(kriged, residuals[known:]))
    return Replicate(samples, Sites(Places(sites)), values[known:], best)


def oracle_errors(replicates: int) -> Array:
    """(replicates, 2): the least possible errors in Tables 3 and 5, knowing both latent fields at every sample's site.

    Simple kriging leaves a latent field W the variance v. Its square keeps E Var(W² | samples) = 4v − 2v².
    """
    random, sites, errors = np.random.default_rng(0), _grid(np.arange(1, 11) / 11), []
    for _ in range(replicates):
        xy = np.vstack([random.random((100, 2)), _grid(np.linspace(0, 1, 10)), sites])
        factors = [np.linalg.cholesky(covariance_matrix(xy, each, 1, 1e-9)) for each in EXPONENTIAL_MATERN]
        v = np.array([(factor[200:, 200:] ** 2).sum(axis=1) for factor in factors])
        errors.append([np.mean(MIXING[0.99][0] @ each) for each in (v, 4 * v - 2 * v**2)])
    return np.array(errors)


def _squared_error(predicted: Array, truth: Array) -> float:
    return float(np.mean((predicted - truth) ** 2))


def _fitted(predictor: Kernel, samples: Samples) -> KernelModel:
    model = predictor.fit(samples)
    assert isinstance(model, KernelModel)
    return model


def tuned_on(model: KernelModel, xy: Array, latent: Array) -> Array:
    """The paper's protocol: (6) with the bandwidth that best predicts the very values that it is scored on."""
    pools: list[Pool] = [
        replace(model.pool, window=replace(model.pool.window, bandwidth=each)) for each in model.curve.sizes
    ]
    return min((pool.at(Places(xy)).centre for pool in pools), key=lambda centre: _squared_error(centre, latent))


def scores(design: Design, replicates: int) -> Array:
    """Rows of: the cokriging, tuned kernel, kriging and honest kernel errors, and the 90% interval's coverage."""
    random, rows = np.random.default_rng(0), []
    predictor = Kernel(transform="none", trend="local-linear" if design.table == 4 else "constant")
    for _ in range(replicates):
        case = simulate(design, random)
        model = _fitted(predictor, case.samples)
        forecast, (cokriging, kriging) = model.predict(case.sites), case.best_errors
        tuned = _squared_error(tuned_on(model, case.sites.places.xy, case.truth), case.truth)
        inside = (forecast.quantile(0.05) <= case.truth) & (case.truth <= forecast.quantile(0.95))
        rows.append((cokriging, tuned, kriging, _squared_error(forecast.mean, case.truth), inside.mean()))
    return np.array(rows)


def _simulation_row(design: Design, replicates: int) -> list[object]:
    results = scores(design, replicates)
    cokriging, tuned, kriging, honest, coverage = results.mean(axis=0)
    ours = f"{cokriging:.3f} / {tuned:.3f} / {kriging:.3f}"
    spread = f"{results[:, 1].std() / np.sqrt(replicates):.3f}"
    return [
        design.table,
        design.correlation,
        design.sizes,
        design.paper,
        ours,
        spread,
        f"{honest:.3f}",
        f"{coverage:.1%}",
    ]


def meuse_rows(splits: int) -> list[list[object]]:
    """Cadmium at 52 sites and lead at 80 others predict cadmium at the remaining 23."""
    table, random, errors = read("meuse/samples.csv"), np.random.default_rng(0), []
    cadmium, lead = samples_of(table, "cadmium"), samples_of(table, "lead")
    for _ in range(splits):
        target, secondary, scored = np.split(random.permutation(len(table)), [52, 132])
        alone, test = cadmium.take(target), cadmium.take(scored)
        model = _fitted(Kernel(transform="log"), replace(alone, secondaries=(lead.take(secondary),)))
        predictions = (
            np.exp(tuned_on(model, test.places.xy, np.log(test.values))),
            np.exp(model.pool.at(test.places).centre),
            Kernel().fit(model.samples).predict(test.sites).mean,
            Kernel().fit(alone).predict(test.sites).mean,
            Kriging(family="exponential", ratio=1).fit(alone).predict(test.sites).mean,
        )
        errors.append([_squared_error(each, test.values) for each in predictions])
    names = (
        "kernel on logs, tuned on the scored sites (paper: 0.82)",
        "the same, honest bandwidth",
        "kernel, defaults",
        "kernel, defaults, cadmium alone",
        "kriging, cadmium alone",
    )
    return [
        [name, *(f"{figure:.2f}" for figure in (each.mean(), each.min(), *np.quantile(each, [0.05, 0.5, 0.95])))]
        for name, each in zip(names, np.array(errors).T)
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=200)
    parser.add_argument("--only", choices=("simulations", "oracle", "meuse"))
    arguments = parser.parse_args()
    if arguments.only in (None, "simulations"):
        header = ("Table", "ρ", "n₁, n₂", "Paper", "Here", "Standard error", "Honest kernel", "90% interval holds")
        print_table(header, (_simulation_row(design, arguments.replicates) for design in DESIGNS))
    if arguments.only in (None, "oracle"):
        means = oracle_errors(arguments.replicates).mean(axis=0)
        print_table(("Table", "Oracle", "Paper's kernel"), zip((3, 5), means, (0.20, 0.09)))
    if arguments.only in (None, "meuse"):
        print_table(("AMSPE", "Mean", "Least", "5%", "Median", "95%"), meuse_rows(arguments.replicates))


if __name__ == "__main__":
    main()
