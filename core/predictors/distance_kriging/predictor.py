"""Distance-based universal kriging (Melo, Mateu and Melo, 2020): a trend of principal coordinates."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from typing import ClassVar, Optional

import numpy as np

from ...data.exhibits import Chart, Exhibit, Figure, Listing, Series
from ...data.samples import Samples, Sites
from ...runtime.arrays import Array
from ...runtime.errors import InputError
from ...runtime.journal import counted, listed, note, warn
from ...runtime.options import option, seed_option
from ...runtime.progress import stage
from ...runtime.storage import stored
from ..base import Input, Predictor
from ..distribution import Distribution, LocationScale
from ..kriging.model import KrigingModel
from ..kriging.predictor import KrigingOptions, chosen_transform, quick_model
from ..transforms import Transform
from ..trend import MOST_CATEGORIES, LinearTrend
from .principal_coordinates import (
    PrincipalCoordinates,
    ValidatedCount,
    reference_rows,
    significant_count,
    validated_count,
)
from .similarity import CONTINUOUS, DISTANCES, kind_of, varies

_SPARE_SAMPLES = 4


@stored("coordinate-selection")
@dataclass(frozen=True, eq=False)
class Selection:
    """Which of the `available` coordinates entered the trend, and by what `rule`: validation, t-test or given."""

    rule: str = "given"
    available: int = 0
    squared_correlations: Array = field(default_factory=lambda: np.zeros(0))
    trial: Optional[ValidatedCount] = None

    @property
    def used_the_target(self) -> bool:
        return self.rule != "given" or 0 < len(self.squared_correlations) < self.available


@stored("distance-kriging")
@dataclass(frozen=True, eq=False)
class DistanceKrigingModel(KrigingModel):
    trend: PrincipalCoordinates
    selection: Selection = field(default_factory=Selection)

    def predict(self, sites: Sites) -> LocationScale:
        found, trial = super().predict(sites), self.selection.trial
        return replace(found, spread=found.spread * np.sqrt(trial.optimism)) if trial else found

    def leave_one_out(self, rows: Array, whole_site: bool) -> Optional[Distribution]:  # type: ignore[override]
        """None where the left-out sample helped to select the coordinates, which flatters greatly."""
        return None if self.selection.used_the_target else super().leave_one_out(rows, whole_site)

    def settings(self) -> dict[str, str]:
        count = f"{len(self.trend)} of {self.selection.available} ({self.selection.rule})"
        return {**super().settings(), "distance": self.trend.similarity.distance, "coordinates": count}

    def exhibits(self) -> Sequence[Exhibit]:
        own = [self._listing()] if len(self.trend) else []
        trial = self.selection.trial
        return [*own, *([self._curve(trial)] if trial else []), *super().exhibits()]

    def _listing(self) -> Listing:
        shares = self.selection.squared_correlations
        columns = (self.trend.eigenvalues.tolist(), shares.tolist(), np.cumsum(shares).tolist())
        return Listing(
            "Principal coordinates in the trend",
            ("Coordinate", "Eigenvalue", "r²", "Cumulative r²"),
            tuple(zip(map(str, self.trend.numbers), *columns)),
            "Each coordinate is one pattern in the explanatory variables; a low number is a broad pattern and a high "
            f'one a fine detail. Its r² is the share that it explains of the variation in "{self.samples.name}" '
            f"(transform: {self.transform}).",
        )

    def _curve(self, trial: ValidatedCount) -> Figure:
        counts, chosen = np.arange(len(trial.errors)), [trial.count]
        series = (
            Series(counts, trial.errors, "line", "held-out error"),
            Series(counts[chosen], trial.errors[chosen], "points", "chosen"),
        )
        chart = Chart("", "Principal coordinates", f"RMSE (transform: {self.transform})", series)
        caption = (
            "The error at held-out samples, with the coordinates selected again without them. The fewest that do "
            "about as well as the best are used; with none, the method is ordinary kriging."
        )
        return Figure("Number of principal coordinates", (chart,), caption)


@dataclass(frozen=True)
class DistanceKriging(KrigingOptions, Predictor):
    method: ClassVar[str] = "distance-kriging"
    title: ClassVar[str] = "Distance-based kriging"
    uses: ClassVar[tuple[Input, ...]] = ("covariates", "barriers")
    references: ClassVar[tuple[str, ...]] = (
        "Melo, C. E., Mateu, J. and Melo, O. O. (2020). A distance-based method for spatial prediction in the "
        "presence of trend. Journal of Agricultural, Biological and Environmental Statistics. "
        "doi:10.1007/s13253-020-00395-2.",
    )

    distance: str = option(
        "choice",
        "Distance",
        "How unlike two sites are. auto takes euclidean for continuous variables, sokal-michener for binary and "
        "categorical ones, and gower for a mixture. gower also lets the trend curve.",
        "auto",
        choices=("auto", *DISTANCES),
        advanced=False,
    )
    coordinates: Optional[int] = option(
        "integer",
        "Principal coordinates",
        "How many enter the trend, those most correlated with the target first; more than exist means all. "
        "Leave it empty to have the number chosen.",
        least=0,
        advanced=False,
    )
    selection: str = option(
        "choice",
        "Selection rule",
        "How the number of principal coordinates is chosen: by the error at held-out samples, or by the paper's "
        "t-test, which keeps more.",
        "validation",
        choices=("validation", "t-test"),
    )
    significance: float = option("number", "Significance", "The level of the t-test.", 0.05, above=0, below=1)
    xy: bool = option("switch", "Use x and y", "Count the sites' x and y among the explanatory variables.", True)
    seed: int = seed_option()

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.coordinates is not None and self.selection == "t-test":
            raise InputError(
                f"The number of principal coordinates is given as {self.coordinates}, so the t-test has nothing to "
                "choose. Give one or the other."
            )
        if "significance" in self.given() and self.selection != "t-test":
            raise InputError("The significance belongs to the t-test. Leave it out, or choose the selection t-test.")

    def check(self, samples: Samples) -> None:
        super().check(samples)
        for each in samples.covariates:
            if each.levels is not None and len(each.levels_present()) > MOST_CATEGORIES:
                raise InputError(
                    f'The covariate "{each.name}" has {len(each.levels_present()):,} categories, and distance-kriging '
                    f"takes {MOST_CATEGORIES}. Merge some, or do not mark it as categorical."
                )
            if self.distance == "sokal-michener" and kind_of(each) == CONTINUOUS:
                raise InputError(
                    f'The Sokal-Michener distance compares categories, and "{each.name}" is continuous. '
                    "Mark it as categorical, or choose the distance gower."
                )
        if not self._with_xy and not any(varies(each) for each in samples.covariates):
            raise InputError(
                "Without x and y, distance-kriging needs a covariate that differs among the samples. Give one, or "
                "use x and y with the distance gower or euclidean."
            )

    @property
    def _with_xy(self) -> bool:
        return self.xy and self.distance != "sokal-michener"

    def _distance_for(self, samples: Samples) -> str:
        constant = [each.name for each in samples.covariates if not varies(each)]
        if constant:
            note(f"Left out of the trend, because it is the same at every sample: {listed(constant)}.")
        if self.xy and not self._with_xy:
            note("The Sokal-Michener distance compares categories only, so x and y are left out of the trend.")
        if self.distance != "auto":
            return self.distance
        continuous = [kind_of(each) == CONTINUOUS for each in samples.covariates if varies(each)] + [True] * self.xy
        distance, kinds = ("gower", "mixed") if any(continuous) else ("sokal-michener", "binary or categorical")
        if all(continuous):
            distance, kinds = "euclidean", "continuous"
        note(f'The explanatory variables are {kinds}, so the distance is "{distance}".')
        return distance

    def _fit(self, samples: Samples) -> DistanceKrigingModel:
        distance, rows = self._distance_for(samples), reference_rows(samples.sites)
        if len(rows) < len(samples):
            note(f"The principal coordinates come from {len(rows):,} of the samples; kriging uses all of them.")
        with stage(0, 0.2):
            transform = chosen_transform(self.transform_name, samples)
        with stage(0.2, 0.5):
            values = _plain_values(samples.take(rows), transform)
            trend, selection = self._select(samples.sites.take(rows), values, distance)
        with stage(0.5, 1):
            model = self.krige(samples, transform, trend)
        kriging = {each.name: getattr(model, each.name) for each in fields(model)}
        return DistanceKrigingModel(**kriging, selection=selection)

    def _select(self, sites: Sites, values: Array, distance: str) -> tuple[PrincipalCoordinates, Selection]:
        ranked = PrincipalCoordinates.of(sites, distance, self._with_xy).ranked(values)
        shares, trial = ranked.squared_correlations(values), None
        if self.coordinates is not None:
            rule, count = "given", self._given_count(self.coordinates, len(ranked), len(sites))
        elif self.selection == "t-test":
            rule, count = "t-test", significant_count(shares, len(sites), self.significance)
        else:
            trial = validated_count(sites, values, ranked, self._with_xy, self.seed)
            rule, count = "validation", trial.count
        if rule != "given":
            outcome = f"{counted(count, 'principal coordinate')} of {len(ranked):,}"
            note(f"Selection by {rule} keeps {outcome}" + ("." if count else ", so this is ordinary kriging."))
        if trial and round(trial.optimism, 2) > 1:
            note(f"The kriging variance is multiplied by {trial.optimism:.2f}, for the uncertainty of that selection.")
        if rule != "validation" and len(sites) / 20 < count < len(ranked) and len(ranked) > len(sites) / 5:
            warn(
                f"{count} principal coordinates were picked from {len(ranked):,} for their fit to these samples, so "
                "the variance may be too small. Check the validation, or let it choose the number."
            )
        trend = ranked.take(np.arange(count))
        if rule == "given" and distance == "euclidean" and count == len(ranked):
            # This is universal kriging (section 2.3), straight lines beyond the samples included.
            trend = trend.unbounded()
        return trend, Selection(rule, len(ranked), shares[:count], trial)

    @staticmethod
    def _given_count(wanted: int, available: int, samples: int) -> int:
        if min(wanted, available) > samples - _SPARE_SAMPLES:
            raise InputError(
                f"{wanted:,} principal coordinates leave too little for a variogram. Give at most "
                f"{samples - _SPARE_SAMPLES:,}, or leave the number empty."
            )
        if wanted > available:
            note(f"The explanatory variables have only {counted(available, 'principal coordinate')}; all are used.")
        return min(wanted, available)


def _plain_values(samples: Samples, transform: Transform) -> Array:
    """For the selection only, censored values stand at their expectation. A constant may have been taken off."""
    if samples.detected.all():
        return transform.forward(samples.values)
    return quick_model(samples, transform, LinearTrend()).target_residuals()
