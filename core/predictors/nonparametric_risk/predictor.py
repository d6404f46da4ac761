"""The options of the nonparametric risk method, and its fit to any number of samples."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Optional

import numpy as np

from ...data.samples import Samples
from ...geometry.partition import spatial_order, thinned
from ...geometry.places import Places
from ...runtime.arrays import Array
from ...runtime.errors import InputError
from ...runtime.journal import note
from ...runtime.options import option, seed_option
from ...runtime.progress import stage
from ...solvers.neighbourhood import uses_all
from ...solvers.system import Observations
from ..base import Predictor
from ..distribution import ErrorShape
from ..imputation import imputed
from ..kriging.model import KrigingModel
from ..kriging.predictor import chosen_transform, note_spots, quick_model
from ..kriging.variogram_options import neighbours_option
from ..transforms import Power, Transform, transform_option
from ..trend import KnownMean, LinearTrend
from .bootstrap import MOST_SITES, Bootstrap
from .estimation import Decomposition, Estimator
from .model import NonparametricModel, Pilots
from .surfaces import LocalDeviation, LocalTrend, squared

_MOST_IN_ESTIMATION = 1200
_IMPUTED_NOISE = 0.25
"""A share of the sill: an imputed value is a guess, so the map need not pass through it."""


def _bandwidth_option(surface: str) -> Any:
    return option(
        "number",
        f"{surface.capitalize()} bandwidth",
        f"The radius within which samples shape the {surface} at a site. "
        "Leave it empty to choose an ellipse by corrected cross-validation.",
        above=0,
    )


@dataclass(frozen=True)
class NonparametricRisk(Predictor):
    method: ClassVar[str] = "nonparametric-risk"
    title: ClassVar[str] = "Nonparametric risk"
    extra_rasters: ClassVar[Mapping[str, str]] = {"trend_map": "Trend", "deviation_map": "Standard deviation"}
    references: ClassVar[tuple[str, ...]] = (
        "Fernández-Casal, R., Castillo-Páez, S. and Francisco-Fernández, M. (2024). Nonparametric conditional risk "
        "mapping under heteroscedasticity. Journal of Agricultural, Biological and Environmental Statistics 29.",
        "Shapiro, A. and Botha, J. D. (1991). Variogram fitting with a general class of conditionally nonnegative "
        "definite functions. Computational Statistics and Data Analysis 11, 87–96.",
    )

    unconditional: bool = option(
        "switch",
        "Unconditional risk",
        "Use only the trend and the local variance, and do not pass through the samples: the risk of a new event "
        "of the same kind, not of the one that was sampled.",
        False,
        advanced=False,
    )
    transform: Optional[str] = transform_option()
    trend_bandwidth: Optional[float] = _bandwidth_option("trend")
    variance_bandwidth: Optional[float] = _bandwidth_option("variance")
    bootstrap: int = option(
        "integer",
        "Bootstrap replicates",
        f"How many replicates of the joint bootstrap to draw, such as 1000, for at most {MOST_SITES:,} sites or "
        "cells. At 0, each cell's own distribution gives nearly the same risk on a grid of any size.",
        0,
        least=0,
        most=10_000,
    )
    neighbours: Optional[int] = neighbours_option()
    seed: int = seed_option()

    def __post_init__(self) -> None:
        super().__post_init__()
        if 0 < self.bootstrap < 100:
            raise InputError(f"{self.bootstrap} bootstrap replicates are too few for a risk. Give 100 or more, or 0.")

    def check(self, samples: Samples) -> None:
        super().check(samples)
        uses_all(len(samples), self.neighbours)
        if self.bootstrap and not self.unconditional and len(samples) > MOST_SITES:
            raise InputError(
                f"The joint bootstrap takes at most {MOST_SITES:,} samples, and there are {len(samples):,}. "
                "Leave the bootstrap replicates at 0, which gives nearly the same risk."
            )

    def _fit(self, samples: Samples) -> NonparametricModel:
        with stage(0, 0.3):
            transform = chosen_transform(self.transform or "auto", samples)
        radii = (self.trend_bandwidth, self.variance_bandwidth)
        trend, variance = (None if each is None else each * np.eye(2) for each in radii)
        with stage(0.3, 1):
            return self.fit_with(samples, transform, trend, variance, self.transform in (None, "auto"))

    def fit_with(
        self,
        samples: Samples,
        transform: Transform,
        trend_bandwidth: Optional[Array],
        variance_bandwidth: Optional[Array],
        resistant: bool = False,
    ) -> NonparametricModel:
        """Fit with (2, 2) bandwidth matrices, or CGCV's for None. A `resistant` fit keeps extremes as spots."""
        complete = imputed(samples, self.seed)
        places, values = samples.places, transform.forward(complete.values)
        tamed = _tamed(complete, transform) if resistant else values
        # A Cholesky factor depends on the order of its rows, so they are put in one that the table does not decide.
        rows = thinned(places, _MOST_IN_ESTIMATION)
        rows = rows[spatial_order(places.take(rows))]
        parts = Estimator(places.take(rows), tamed[rows]).chosen(trend_bandwidth, variance_bandwidth)
        trend, deviation = _surfaces(parts, places, tamed)
        standardised = Observations.of(
            places, (values - trend.at(places)) / deviation.at(places), np.zeros((len(places), 0))
        )
        covariance, innovations = parts.corrected.covariance, parts.innovations()
        excess = (values - tamed) / deviation.at(places)
        noise = np.where(samples.detected, (excess / 2) ** 2, _IMPUTED_NOISE * covariance.sill)
        standardised, complete = replace(standardised, noise=noise), replace(complete, censoring=samples.censoring)
        errors = KrigingModel(complete, Power(), KnownMean(), covariance, standardised, self.neighbours)
        before, after = parts.uncorrected.pilot, parts.corrected.pilot
        pilots = Pilots(after.distance, before.semivariance, after.semivariance)
        bootstrap = Bootstrap(innovations, self.bootstrap, self.seed) if self.bootstrap else None
        shape = ErrorShape.of(innovations)
        model = NonparametricModel(
            samples, transform, trend, deviation, errors, shape, pilots, self.unconditional, bootstrap
        )
        return model if self.unconditional else model.calibrated()


def _tamed(samples: Samples, transform: Transform) -> Array:
    """The transformed values; an extreme one, which would sway the trend and the variance, as kriging smooths it."""
    values = transform.forward(samples.values).copy()
    sturdy = quick_model(samples, transform, LinearTrend()).resistant(extremes_only=True)
    if sturdy is not None:
        values[sturdy.outliers] = sturdy.solver.leave_one_out(sturdy.outliers).mean
        note_spots(sturdy)
    return values


def _surfaces(parts: Decomposition, places: Places, values: Array) -> tuple[LocalTrend, LocalDeviation]:
    """From all samples, in their own order or in bins, with the bandwidths and the bias of those in `parts`."""
    smoother = parts.trend.smoother
    nearest = smoother.places.nearest(places)[1]
    corrected = parts.corrected.deviation
    if len(places) == len(smoother.places):
        deviation = LocalDeviation(replace(corrected.smoother, places=places), corrected.squares[nearest])
        return LocalTrend(replace(smoother, places=places), values), deviation
    note(
        f"The bandwidths and the variogram come from {len(smoother.places):,} of the {len(places):,} samples. "
        "The trend, the variance and the map use them all."
    )
    trend = LocalTrend(*replace(smoother, places=places).binned(values))
    inflation = corrected.squares / parts.uncorrected.deviation.squares
    squares = squared(values - trend.at(places), values) * inflation[nearest]
    return trend, LocalDeviation(*replace(corrected.smoother, places=places).binned(squares))
