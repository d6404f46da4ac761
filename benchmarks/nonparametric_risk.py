"""The nonparametric risk of Fernández-Casal, Castillo-Páez and Francisco-Fernández (2024).

tables: the simulations of Tables 1, 3 and 4. Each figure is the mean squared error of the conditional risk, ×10⁻²,
against the risk under the true model. bootstrap: how far each cell's own risk lies from the joint bootstrap's.
intervals: how often the 90% intervals hold at fresh sites, and whether leave-one-out flatters the method.
speed: the paper's precipitation maps, as whole commands.
"""

from __future__ import annotations

import argparse
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Callable, Optional, cast

import numpy as np
from scipy import special

from ..core.covariance.model import Structure
from ..core.data.samples import Samples, Sites
from ..core.geometry.places import Places
from ..core.predictors.base import FittedModel
from ..core.predictors.indicator_kriging import IndicatorKriging
from ..core.predictors.kriging.predictor import quick_model
from ..core.predictors.nonparametric_risk.estimation import best_bandwidth, survey_size
from ..core.predictors.nonparametric_risk.model import NonparametricModel
from ..core.predictors.nonparametric_risk.predictor import NonparametricRisk
from ..core.predictors.nonparametric_risk.surfaces import trend_smoother, variance_smoother
from ..core.predictors.transforms import Power
from ..core.predictors.trend import LinearTrend
from ..core.runtime.arrays import Array
from ..core.runtime.blas import single_threaded
from ..core.solvers.smoothers import Smoother
from ..core.validation.scores import score
from .datasets import DATA, read, samples_of
from .fields import covariance_matrix, gaussian_fields
from .tables import print_table
from .timing import timed

THRESHOLDS = (2.0, 3.0, 4.0)
_AXIS = np.linspace(0, 1, 20)
_GRID = np.column_stack([np.repeat(_AXIS, 20), np.tile(_AXIS, 20)])
_IS_SITE = (_GRID[:, 0] == _GRID[:, 1]) & (_GRID[:, 0] >= _AXIS[9])
SITES = _GRID[_IS_SITE]
"""The 11 upper right nodes of the diagonal."""


@dataclass(frozen=True)
class Design:
    name: str
    stationary: bool
    regular: bool
    paper: tuple[Optional[float], ...]
    """The paper's error at each threshold that it reports."""

    def trend(self, xy: Array) -> Array:
        return (
            np.full(len(xy), 2.0) if self.stationary else 2.5 + np.sin(2 * np.pi * xy[:, 0]) + 4 * (xy[:, 1] - 0.5) ** 2
        )

    def variance(self, xy: Array) -> Array:
        return (
            np.ones(len(xy)) if self.stationary else (15 / 16) ** 2 * np.prod(1 - (2 * xy - 1) ** 2, axis=1) ** 2 + 0.1
        )

    def covariance(self, xy: Array) -> Array:
        """Nugget 0.2, and practical range 0.6."""
        deviation = np.sqrt(self.variance(xy))
        return np.asarray(
            covariance_matrix(xy, Structure("exponential", 0.2), 0.8, 0.2) * np.outer(deviation, deviation)
        )

    def layout(self, random: np.random.Generator) -> Array:
        return _GRID[~_IS_SITE] if self.regular else random.random(_GRID.shape)

    def true_risks(self, xy: Array, values: Array) -> Array:
        """(thresholds, sites), by simple kriging with the true trend and covariance."""
        matrix, count = self.covariance(np.vstack([xy, SITES])), len(xy)
        weights = np.linalg.solve(matrix[:count, :count], matrix[:count, count:])
        mean = self.trend(SITES) + (values - self.trend(xy)) @ weights
        deviation = np.sqrt(self.variance(SITES) - (weights * matrix[:count, count:]).sum(axis=0))
        return np.asarray(special.ndtr((mean - np.array(THRESHOLDS)[:, None]) / deviation))

    def oracle_bandwidths(self, xy: Array) -> tuple[Array, Array]:
        """Those of least mean average squared error, which only a simulation can know."""

        def least(smoother: Callable[[Places, Array], Smoother], mean: Array, truth: Array, covariance: Array) -> Array:
            def error(bandwidth: Array) -> float:
                hat = smoother(Places(xy), bandwidth).matrix()
                return float(np.sum((hat @ mean - truth) ** 2) + np.vdot(hat @ covariance, hat))

            return best_bandwidth(error, survey_size(Places(xy)))

        covariance, variance = self.covariance(xy), self.variance(xy)
        trend = least(trend_smoother, self.trend(xy), self.trend(xy), covariance)
        return trend, least(variance_smoother, variance, variance, 2 * covariance**2)


DESIGNS = (
    Design("Table 1", stationary=False, regular=True, paper=(0.29, 0.46, 0.08)),
    Design("Table 3", stationary=True, regular=True, paper=(0.23, 0.13, 0.03)),
    Design("Table 4, irregular", stationary=False, regular=False, paper=(None, 0.46, None)),
)
METHODS = ("paper's bandwidths", "CGCV, all defaults", "indicator kriging")


def squared_errors(design: Design, replicates: int) -> Array:
    """(replicates, methods, thresholds), averaged over the sites."""
    random, result = np.random.default_rng(0), []
    for replicate in range(replicates):
        if replicate == 0 or not design.regular:
            xy = design.layout(random)
            oracle = design.oracle_bandwidths(xy)
        samples = Samples.of(Places(xy), design.trend(xy) + gaussian_fields(design.covariance(xy), random)[0])
        models: list[FittedModel] = [
            NonparametricRisk().fit_with(samples, Power(), *oracle),
            NonparametricRisk().fit(samples),
            IndicatorKriging(cutoffs=1).aimed_at(THRESHOLDS).fit(samples),
        ]
        forecasts = [model.predict(Sites(Places(SITES))) for model in models]
        risks = np.array([[forecast.exceedance(each) for each in THRESHOLDS] for forecast in forecasts])
        result.append(100 * ((risks - design.true_risks(xy, samples.values)) ** 2).mean(axis=2))
    return np.array(result)


def table_rows(count: int) -> Iterator[list[object]]:
    for design in DESIGNS:
        # An irregular design's error rests on the few layouts that leave the corner bare.
        replicates = count if design.regular else 2 * count
        reported = [index for index, each in enumerate(design.paper) if each is not None]
        target = float(np.mean([each for each in design.paper if each is not None]))
        yield [design.name, "paper", *(each or "" for each in design.paper), f"{target:.2f}", ""]
        for method, errors in zip(METHODS, squared_errors(design, replicates).transpose(1, 0, 2)):
            means = errors[:, reported].mean(axis=1)
            mean = f"{means.mean():.2f} ± {means.std() / np.sqrt(replicates):.2f}"
            yield ["", method, *(f"{each:.2f}" for each in errors.mean(axis=0)), mean, f"{means.mean() / target:.2f}"]


def bootstrap_rows() -> Iterator[list[object]]:
    """At 500 random sites between the samples, for the samples' three quartiles, with 10,000 replicates."""
    random, design = np.random.default_rng(0), DESIGNS[0]
    xy = design.layout(random)
    surveys = {
        "Table 1, normal errors": Samples.of(
            Places(xy), design.trend(xy) + gaussian_fields(design.covariance(xy), random)[0]
        ),
        "Meuse cadmium": samples_of(read("meuse/samples.csv"), "cadmium"),
        "Jura lead": samples_of(read("jura/train.csv"), "Pb"),
    }
    for name, samples in surveys.items():
        model = NonparametricRisk(bootstrap=10_000).fit(samples)
        assert isinstance(model, NonparametricModel)
        sites = Sites(Places(samples.places.xy[random.integers(len(samples), size=(2, 500))].mean(axis=0)))
        for unconditional in (False, True):
            joint = replace(model, unconditional=unconditional)
            one, other = joint.predict(sites), joint.without_replicates().predict(sites)
            quartiles = np.quantile(samples.values, [0.25, 0.5, 0.75])
            gaps = np.abs([one.exceedance(each) - other.exceedance(each) for each in quartiles])
            yield [name, "unconditional" if unconditional else "conditional", f"{gaps.mean():.3f}", f"{gaps.max():.3f}"]


def _fields(random: np.random.Generator, xy: Array) -> dict[str, Array]:
    """Truths of several kinds at the same sites."""

    def stationary(structure: Structure, nugget: float) -> Array:
        return np.asarray(gaussian_fields(covariance_matrix(xy, structure, 1 - nugget, nugget), random)[0])

    return {
        "Stationary": stationary(Structure("exponential", 0.15), 0.2),
        "Stationary, smooth and lognormal": np.exp(stationary(Structure("matern", 0.08, 1.5), 0.1)),
        "Curved trend and variance": DESIGNS[0].trend(xy) + gaussian_fields(DESIGNS[0].covariance(xy), random)[0],
    }


def interval_rows(replicates: int) -> Iterator[list[object]]:
    """Against restrained kriging under the same transform, at 300 fresh sites."""
    random = np.random.default_rng(11)
    for count in (50, 100, 250):
        results: dict[str, list[tuple[float, ...]]] = {}
        for _ in range(replicates):
            xy, rows = random.random((count + 300, 2)), np.arange(count)
            for name, values in _fields(random, xy).items():
                samples, fresh = (
                    Samples.of(Places(xy[:count]), values[:count]),
                    Samples.of(Places(xy[count:]), values[count:]),
                )
                model = cast(NonparametricModel, NonparametricRisk().fit(samples))
                both = (model, quick_model(samples, model.transform, LinearTrend()))
                new = [score(each.predict(fresh.sites), fresh) for each in both]
                own = [score(each.leave_one_out(rows, True), samples) for each in both]
                ratios = (each[0].crps / each[1].crps for each in (own, new))
                results.setdefault(name, []).append((new[0].coverage90, *ratios))
        for name, found in results.items():
            held, own_ratio, new_ratio = np.array(found).T
            coverage = f"{held.mean():.1%} ± {100 * held.std() / np.sqrt(replicates):.1f}"
            wins = (f"{each.mean():.3f} ({np.mean(each < 1):.0%})" for each in (own_ratio, new_ratio))
            yield [count, name, coverage, *wins]


def speed_rows() -> Iterator[list[object]]:
    """Seven thresholds on about 250,000 cells of longitude and latitude."""
    words = [sys.executable, "-m", "isopleth", "map", DATA / "precipitation/samples.csv", "--field", "sqrt_rain"]
    words += ["--method", "nonparametric-risk", "--threshold", "1; 1.5; 2; 2.5; 3; 3.5; 4", "--cell-size", 0.0742]
    with tempfile.TemporaryDirectory() as folder:
        for name, flags in (("conditional", []), ("unconditional", ["--unconditional"])):
            yield [name, timed([*words, *flags, "--no-report", "--out", folder])]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["tables", "bootstrap", "intervals", "speed"])
    parser.add_argument("--replicates", type=int, default=50)
    given = parser.parse_args()
    errors = ["Design", "Method", *(f"c = {each:g}" for each in THRESHOLDS), "Mean ± s.e.", "Over the paper's"]
    tables = {
        "tables": (errors, table_rows(given.replicates)),
        "bootstrap": (["Samples", "Risk", "Mean difference", "Largest"], bootstrap_rows()),
        "intervals": (
            ["Samples", "Truth", "90% intervals hold", "CRPS over kriging's (wins): left out", "at fresh sites"],
            interval_rows(given.replicates),
        ),
        "speed": (["Precipitation", "Time and memory"], speed_rows()),
    }
    with single_threaded():
        for part in given.parts:
            print_table(*tables[part])


if __name__ == "__main__":
    main()
