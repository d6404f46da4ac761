"""The kernel predictor's options, and its fit."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Optional

import numpy as np

from ...data.samples import Samples
from ...geometry.partition import spatial_order, thinned
from ...geometry.places import Places
from ...runtime.arrays import Array
from ...runtime.errors import InputError
from ...runtime.journal import note, warn
from ...runtime.options import option, seed_option
from ...runtime.progress import stage, steps
from ...solvers.smoothers import KERNELS, WIDENING
from ..base import Input, Predictor
from ..distribution import crps
from ..kriging.model import SCORED_SAMPLES, scored_rows
from ..kriging.variogram_options import warn_of_no_structure
from ..transforms import Transform, named_transform, transform_option, usual_transforms
from .covariogram import TRENDS
from .model import BandwidthCurve, Calibration, KernelModel, Secondary
from .pool import KernelWindow, Pool
from .tuning import Tuner
from .variables import Estimators, KernelVariables, completed, usable

_FEWEST = 3
_TRIED = 20
_MOST_TRIED = 200
"""The widest kernel that is tried holds about this many sites."""
_LARGEST_BALLOON = 500


class _Ladder(NamedTuple):
    """Windows of growing `sizes`; `given` is the position of the user's."""

    sizes: Array
    windows: list[KernelWindow]
    given: Optional[int]


@dataclass(frozen=True)
class Kernel(Predictor):
    method: ClassVar[str] = "kernel"
    title: ClassVar[str] = "Kernel predictor"
    uses: ClassVar[tuple[Input, ...]] = ("secondaries",)
    references: ClassVar[tuple[str, ...]] = (
        "García-Soidán, P. and Cotos-Yáñez, T. R. (2020). Use of correlated data for nonparametric prediction of a "
        "spatial target variable. Mathematics, 8, 2077.",
    )

    transform: Optional[str] = transform_option()
    trend: str = option(
        "choice",
        "Trend",
        "Each variable's mean. Choose local-linear where a secondary drifts across the area unlike the target.",
        "constant",
        choices=TRENDS,
    )
    trend_bandwidth: Optional[float] = option(
        "number", "Trend bandwidth", "The radius of a local trend; by default half the survey's diagonal.", above=0
    )
    bandwidth: Optional[float] = option(
        "number", "Bandwidth", "The radius within which samples are averaged. Leave it empty to choose it.", above=0
    )
    bandwidth_rule: str = option(
        "choice",
        "Bandwidth rule",
        "One radius, by the error at samples hidden one at a time or together; or a balloon, which is narrow where "
        "samples are dense and wide where they are sparse.",
        "leave-one-out",
        choices=("leave-one-out", "hold-out", "balloon"),
    )
    hold_out_share: float = option(
        "number", "Hold-out share", "The share of the samples that the rule hold-out hides.", 0.2, above=0, most=0.5
    )
    percentile: Optional[float] = option(
        "number",
        "Balloon percentile",
        "The percentage of the sites that a balloon holds, such as 10. Leave it empty to choose it.",
        above=0,
        most=100,
    )
    kernel_shape: str = option(
        "choice", "Kernel shape", "How a sample's weight falls with distance.", "triweight", choices=tuple(KERNELS)
    )
    correlation_cutoff: Optional[float] = option(
        "number",
        "Correlation cut-off",
        "A secondary counts only where its squared correlation with the target exceeds this. "
        "Leave it empty to choose one for each secondary.",
        least=0,
        below=1,
    )
    variance_estimator: str = option(
        "choice",
        "Variance estimator",
        "Each variable's variance: the mean square about the trend, or a kernel mean of the products of near samples.",
        "sample",
        choices=("sample", "kernel"),
    )
    covariance_estimator: str = option(
        "choice",
        "Covariance estimator",
        "The covariances behind the variance map: smoothed over the distance, or by moments in distance classes.",
        "kernel",
        choices=("kernel", "moment"),
    )
    seed: int = seed_option()

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, usable_now, needed in (
            ("bandwidth", self.bandwidth_rule == "leave-one-out", "the bandwidth rule at its default"),
            ("percentile", self.bandwidth_rule == "balloon", "the bandwidth rule balloon"),
            ("hold_out_share", self.bandwidth_rule == "hold-out", "the bandwidth rule hold-out"),
            ("trend_bandwidth", self.trend != "constant", "the trend local-constant or local-linear"),
        ):
            if name in self.given() and not usable_now:
                raise InputError(f'The option "{name.replace("_", "-")}" needs {needed}. Choose that, or leave it out.')

    def check(self, samples: Samples) -> None:
        super().check(samples)
        if self.correlation_cutoff is not None and not samples.secondaries:
            raise InputError('The option "correlation-cutoff" needs a secondary. Give one, or leave it out.')

    def _fit(self, samples: Samples) -> KernelModel:
        automatic = self.transform in (None, "auto")
        named = None if automatic else named_transform(self.transform or "", samples)
        with stage(0, 0.2):
            target, secondaries = completed(samples, self.seed), usable(samples.secondaries, self.seed)
        estimators = (self.trend, self.trend_bandwidth, self.variance_estimator, self.covariance_estimator)
        survey = KernelVariables(target, secondaries, Estimators(*estimators, self.transform != "none"))
        ladder = self._ladder(target.places.joined(*(each.places for each in secondaries)).unique())
        transforms: list[Transform] = [*usual_transforms(target)] if named is None else [named]
        with stage(0.2, 1):
            fits = [self._under(transform, samples, survey, ladder) for transform in steps(transforms)]
        # As for kriging, among near ties the milder transform is safer.
        model = next(model for model, score in fits if score <= 1.002 * min(score for _, score in fits))
        if automatic:
            note(f'Of none, sqrt and log, the transform "{model.transform}" predicts "{samples.name}" best.')
        self._announce(model)
        return model

    def _announce(self, model: KernelModel) -> None:
        widened = f" A kernel is widened where it would hold fewer than {_FEWEST} sites."
        note(f"The bandwidth is {model.curve}." + ("" if self.bandwidth_rule == "balloon" else widened))
        for each in model.secondaries:
            finding = f'The secondary "{each.name}" has correlation {each.correlation:.2f}'
            if each.weight:
                note(f"{finding} and weight {each.weight:.2g}.")
            else:
                warn(f"{finding} but gets no weight, and the map is the same without it. {self._why_unused(model)}")
        if model.curve.errors.min() >= model.pool.sources[0].values.std():
            warn_of_no_structure(model.samples.name, flat=False)

    def _why_unused(self, model: KernelModel) -> str:
        if self.correlation_cutoff is not None:
            return f"Its squared correlation does not exceed the cut-off, {self.correlation_cutoff:g}."
        if len(model.pool.sources) > 1:
            return "At hidden samples it adds nothing to the secondaries that are used."
        return "A secondary helps where the correlation is strong and it is known at sites where the target is not."

    def _ladder(self, places: Places) -> _Ladder:
        size = places.diagonal
        if self.bandwidth_rule == "balloon":
            return self._balloons(len(places), 1e-6 * size)
        distances = places.nearest(places.take(thinned(places, 500)), [2, min(_MOST_TRIED, len(places))])[0]
        spacing, widest = np.median(distances, axis=0)
        radii = np.geomspace(1.2 * spacing, widest if len(places) > _MOST_TRIED else 2 * size, _TRIED)
        radii, given = _including(radii, self.bandwidth)
        return _Ladder(radii, [KernelWindow(self.kernel_shape, float(each), _FEWEST) for each in radii], given)

    def _balloons(self, sites: int, radius: float) -> _Ladder:
        """A widened kernel ends beyond the last site that it must hold, and so holds WIDENING² times as many."""
        counts = np.unique(np.geomspace(2, min(sites, _MOST_TRIED / 2), _TRIED).round())
        wanted = None if self.percentile is None else math.ceil(self.percentile / 100 * sites / WIDENING**2)
        if wanted is not None and wanted > _LARGEST_BALLOON:
            raise InputError(
                f"A balloon of {self.percentile:g}% would average {wanted * WIDENING**2:,.0f} sites for each "
                f"cell. Give a percentile up to {0.99 * 100 * _LARGEST_BALLOON * WIDENING**2 / sites:.2g}, or none."
            )
        counts, given = _including(counts[counts <= max(sites / WIDENING**2, 2)], wanted)
        sizes = 100 * counts * WIDENING**2 / sites
        return _Ladder(sizes, [KernelWindow(self.kernel_shape, radius, int(each)) for each in counts], given)

    def _tuner(self, samples: Samples, windows: list[KernelWindow]) -> Tuner:
        if self.bandwidth_rule != "hold-out":
            return Tuner(windows, scored_rows(samples), False, self.correlation_cutoff)
        count = min(math.ceil(self.hold_out_share * len(samples)), SCORED_SAMPLES)
        rows = np.random.default_rng(self.seed).permutation(spatial_order(samples.places))[:count]
        return Tuner(windows, rows, True, self.correlation_cutoff)

    def _under(
        self, transform: Transform, samples: Samples, survey: KernelVariables, ladder: _Ladder
    ) -> tuple[KernelModel, float]:
        """The model under one transform, and its leave-one-out CRPS."""
        sources = survey.under(transform)
        windows = ladder.windows if ladder.given is None else [ladder.windows[ladder.given]]
        tuned = self._tuner(samples, windows).tune(sources.target, sources.secondaries)
        pool = Pool(tuned.sources, tuned.weights, windows[tuned.choice], sources.variance, sources.trend)
        rule, errors, choice = self.bandwidth_rule, tuned.errors, tuned.choice
        if ladder.given is not None:
            rule = "given" if self.bandwidth else rule
            errors, choice = self._tuner(samples, ladder.windows).search(tuned.sources).errors, ladder.given
        rows = scored_rows(samples)
        smoothed = pool.at(samples.places.take(rows), rows)
        calibration = Calibration.of(pool, smoothed, sources.target.values[rows])
        weights = dict(zip(tuned.sources, tuned.weights.tolist()))
        secondaries = tuple(Secondary.of(each, weights.get(each, 0.0)) for each in sources.secondaries)
        curve = BandwidthCurve(rule, ladder.sizes, np.sqrt(errors), choice)
        model = KernelModel(samples, transform, self.trend, pool, calibration, curve, secondaries)
        return model, float(crps(calibration.distribution(smoothed, transform), samples.take(rows)).mean())


def _including(sizes: Array, given: Optional[float]) -> tuple[Array, Optional[int]]:
    if given is None:
        return sizes, None
    sizes = np.union1d(sizes, [given])
    return sizes, int(np.searchsorted(sizes, given))
