"""Simple, ordinary and universal kriging."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import ClassVar, Optional

from ...covariance.model import Covariance
from ...data.samples import Samples
from ...fitting.parameters import VariogramShape
from ...fitting.variogram import Fitter
from ...geometry.axis import AxisPlaces
from ...runtime.errors import InputError
from ...runtime.journal import counted, listed, note, recording, replay
from ...runtime.options import option
from ...runtime.progress import stage, steps
from ...solvers.censoring import Censoring
from ...solvers.neighbourhood import NEAR_AND_FAR, uses_all
from ...solvers.system import Observations
from ..axis.given import AxisVariogramOptions
from ..base import FittedModel, Input, Predictor
from ..transforms import Transform, named_transform, usual_transforms
from ..trend import KnownMean, LinearTrend, Trend, trend_option
from .model import KrigingModel
from .variogram_options import VariogramOptions, neighbours_option

_QUICK_WITH_ALL = 1200
"""Beyond this many samples, neighbourhoods are quicker than one system."""


def quick_model(
    samples: Samples,
    transform: Transform,
    trend: Trend,
    shape: Optional[VariogramShape] = None,
    start: Optional[Covariance] = None,
) -> KrigingModel:
    """A restrained fit of one model, by default the isotropic exponential: for trials and blends."""
    observations = Observations.of(samples.places, transform.forward(samples.values), trend.matrix(samples.sites))

    def refit(current: Observations, previous: Optional[Covariance]) -> Covariance:
        return Fitter(current, restrained=True).fit(shape or VariogramShape(), previous or start).covariance

    neighbours = NEAR_AND_FAR if len(samples) > _QUICK_WITH_ALL else None
    covariance, observations = Censoring.of(observations, samples.censoring).fitted(observations, neighbours, refit)
    return KrigingModel(samples, transform, trend, covariance, observations, neighbours)


def chosen_transform(name: str, samples: Samples, trend: Optional[Trend] = None) -> Transform:
    """The named transform; for `auto`, the one under which kriging has the least leave-one-out CRPS."""
    if name != "auto":
        return named_transform(name, samples)
    transforms = usual_transforms(samples)
    scores = [quick_model(samples, each, trend or LinearTrend()).left_out_crps().mean() for each in steps(transforms)]
    # A transform must earn its place: among near ties the milder one extrapolates more safely.
    best = next(each for each, score in zip(transforms, scores) if score <= 1.002 * min(scores))
    note(f'The transform "{best}" predicts "{samples.name}" best of {listed(transforms)}.')
    return best


def note_spots(model: KrigingModel) -> None:
    note(
        "Some samples are so extreme that they would sway the whole map, so they count as local spots: "
        f"{model.samples.cited(model.samples.rows[model.outliers])}. Name a transform to give them full weight."
    )


@dataclass(frozen=True)
class KrigingOptions(VariogramOptions):
    """For the methods that krige one variable, and differ in their trend."""

    neighbours: Optional[int] = neighbours_option()

    def krige(self, samples: Samples, transform: Transform, trend: Trend, offset: float = 0.0) -> KrigingModel:
        uses_all(len(samples), self.neighbours)
        latent = transform.forward(samples.values)
        drift = trend.matrix(samples.sites)
        observations = Observations.of(
            samples.places, latent - offset if offset else latent, drift, self.measurement_error
        )
        censoring = Censoring.of(observations, samples.censoring)
        if len(censoring.rows):
            note(f"{counted(len(censoring.rows), 'value')} beyond a limit count as censored, in the fit and the map.")
        decisions = []

        def refit(current: Observations, previous: Optional[Covariance]) -> Covariance:
            with recording(muted=True) as entries:
                covariance = self.choose(current, samples.name)
            decisions.append(entries)
            return covariance

        covariance, observations = censoring.fitted(observations, self.neighbours, refit)
        model = KrigingModel(samples, transform, trend, covariance, observations, self.neighbours, offset)
        sturdy = model.resistant(extremes_only=True) if self.transform_name == "auto" and drift.size else None
        if sturdy is not None:
            model = replace(sturdy, covariance=refit(sturdy.observations, covariance))
            note_spots(model)
        replay(decisions[-1])
        return model


@dataclass(frozen=True)
class Kriging(AxisVariogramOptions, KrigingOptions, Predictor):
    method: ClassVar[str] = "kriging"
    title: ClassVar[str] = "Kriging"
    uses: ClassVar[tuple[Input, ...]] = ("covariates", "barriers")
    takes_axis: ClassVar[bool] = True
    references: ClassVar[tuple[str, ...]] = ("Cressie, N. (1993). Statistics for Spatial Data. Wiley.",)

    trend: str = trend_option()
    mean: Optional[float] = option(
        "number", "Known mean", "The mean on the transformed scale, for simple kriging. Leave it empty to estimate it."
    )

    def check(self, samples: Samples) -> None:
        super().check(samples)
        self.check_axis_options(samples)

    def _fit(self, samples: Samples) -> FittedModel:
        if self.mean is not None and (samples.covariates or self.trend != "constant"):
            raise InputError("A known mean leaves no room for a trend or covariates. Give one or the other.")
        uses_all(len(samples), self.neighbours)
        trend = LinearTrend.of(samples.sites, self.trend) if self.mean is None else KnownMean()
        name = self.transform_name if self.mean is None else self.transform or "none"
        if isinstance(samples.places, AxisPlaces):
            return self.krige_along_axis(samples, trend, name, self.neighbours == 0, self.mean or 0.0)
        with stage(0, 0.3):
            transform = chosen_transform(name, samples, trend if self.mean is None else None)
        with stage(0.3, 1):
            return self.krige(samples, transform, trend, self.mean or 0.0)
