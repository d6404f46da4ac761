"""The simulations of Fernández-Casal, Castillo-Páez and Francisco-Fernández (2024): Tables 1, 3 and 4.

Each figure is the mean squared error of the conditional risk, ×10⁻², against the risk under the true model.
"""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Callable, Optional

import numpy as np
from scipy import special

from ..core.data.samples import Samples, Sites
from ..core.predictors.base import Model
from ..core.predictors.indicator_kriging import IndicatorKriging
from ..core.predictors.nonparametric_risk import NonparametricRisk
from ..core.predictors.nonparametric_risk.bandwidths import best_bandwidth, survey_size
from ..core.predictors.nonparametric_risk.surfaces import trend_smoother, variance_smoother
from ..core.predictors.transforms import Power
from ..core.runtime.arrays import Array
from ..core.spatial.covariance import Structure
from ..core.spatial.smoothers import Smoother
from .fields import covariance_matrix, gaussian_fields
from .tables import print_table

THRESHOLDS = (2.0, 3.0, 4.0)
_AXIS = np.linspace(0, 1, 20)
_GRID = np.column_stack([np.repeat(_AXIS, 20), np.tile(_AXIS, 20)])
_IS_SITE = (_GRID[:, 0] == _GRID[:, 1]) & (_GRID[:, 0] >= _AXIS[9])
SITES = _GRID[_IS_SITE]
"""The 11 upper right nodes of the diagonal."""
_REPLICATES_OF_A_LAYOUT = 10


@dataclass(frozen=True)
class Design:
    name: str
    stationary: bool
    regular: bool
    paper: tuple[Optional[float], ...]
    """The paper's error at each threshold that it reports."""

    def trend(self, xy: Array) -> Array:
        return np.full(len(xy), 2.0) if self.stationary else 2.5 + np.sin(2 * np.pi * xy[:, 0]) + 4 * (xy[:, 1] - 0.5) ** 2

    def variance(self, xy: Array) -> Array:
        return np.ones(len(xy)) if self.stationary else (15 / 16) ** 2 * np.prod(1 - (2 * xy - 1) ** 2, axis=1) ** 2 + 0.1

    def covariance(self, xy: Array) -> Array:
        """Nugget 0.2, and practical range 0.6."""
        deviation = np.sqrt(self.variance(xy))
        return np.asarray(covariance_matrix(xy, Structure("exponential", 0.2), 0.8, 0.2) * np.outer(deviation, deviation))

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

        def least(smoother: Callable[[Array, Array], Smoother], mean: Array, truth: Array, covariance: Array) -> Array:
            def error(bandwidth: Array) -> float:
                hat = smoother(xy, bandwidth).matrix()
                return float(np.sum((hat @ mean - truth) ** 2) + np.vdot(hat @ covariance, hat))

            return best_bandwidth(error, survey_size(xy))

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
        if replicate == 0 or not (design.regular or replicate % _REPLICATES_OF_A_LAYOUT):
            xy = design.layout(random)
            oracle = design.oracle_bandwidths(xy)
        samples = Samples.of(xy, design.trend(xy) + gaussian_fields(design.covariance(xy), random)[0])
        models: list[Model] = [
            NonparametricRisk().fit_with(samples, Power(), *oracle),
            NonparametricRisk().fit(samples),
            IndicatorKriging(cutoffs=1).aimed_at(THRESHOLDS).fit(samples),
        ]
        forecasts = [model.predict(Sites(SITES)) for model in models]
        risks = np.array([[forecast.exceedance(each) for each in THRESHOLDS] for forecast in forecasts])
        result.append(100 * ((risks - design.true_risks(xy, samples.values)) ** 2).mean(axis=2))
    return np.array(result)


def _rows(replicates: int) -> Iterator[list[object]]:
    for design in DESIGNS:
        reported = [index for index, each in enumerate(design.paper) if each is not None]
        target = float(np.mean([each for each in design.paper if each is not None]))
        yield [design.name, "paper", *(each or "" for each in design.paper), f"{target:.2f}", ""]
        for method, errors in zip(METHODS, squared_errors(design, replicates).transpose(1, 0, 2)):
            means = errors[:, reported].mean(axis=1)
            mean = f"{means.mean():.2f} ± {means.std() / np.sqrt(replicates):.2f}"
            yield ["", method, *(f"{each:.2f}" for each in errors.mean(axis=0)), mean, f"{means.mean() / target:.2f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("replicates", type=int, nargs="?", default=50)
    header = ["Design", "Method", *(f"c = {each:g}" for each in THRESHOLDS), "Mean ± s.e.", "Over the paper's"]
    print_table(header, _rows(parser.parse_args().replicates))


if __name__ == "__main__":
    main()
