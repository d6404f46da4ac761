"""Forecasts of samples that the forecasting model never saw."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Callable, Optional

import numpy as np
from scipy import special

from ..data.samples import Samples
from ..geometry.axis import AxisPlaces
from ..geometry.coincidence import pairs_between, site_leaders
from ..geometry.partition import compact_groups, random_folds, thinned
from ..geometry.places import Places
from ..predictors.base import FittedModel, Predictor
from ..predictors.distribution import SCORES, Distribution, Tabulated
from ..predictors.kriging.model import scored_rows
from ..runtime.arrays import Array, Values
from ..runtime.errors import InputError
from ..runtime.journal import counted, note, recording, warn
from ..runtime.options import Options, option, seed_option
from ..runtime.progress import in_parallel

_TEN_FOLDS_UP_TO = 400
_TEN_FOLDS_WITH_AXIS_UP_TO = 200
_FIVE_FOLDS_UP_TO = 2500
_MOST_HELD_OUT = 3000
_ALWAYS_REFITTED_UP_TO = 50
_BLOCKS_IN_FOLD = 3
_THREADS_FROM, _MOST_THREADS = 150, 2
"""Smaller fits spend their time in Python, which threads cannot share; and each thread holds a fit's matrices."""


@dataclass(frozen=True)
class FoldOptions(Options):
    folds: Optional[int] = option(
        "integer",
        "Folds",
        "Into how many parts to divide the samples for validation; 0 or loo leaves out one at a time. By default "
        "10 up to 400 samples, 5 up to 2,500, and a single held-out part beyond.",
        least=0,
        zero_word="loo",
    )
    fold_layout: str = option(
        "choice",
        "Fold layout",
        "random tests the map among the samples; blocks tests it across gaps.",
        "random",
        choices=("random", "blocks"),
    )
    leave_out: str = option(
        "choice",
        "Leave out",
        "site hides all that was measured at a held-out site, as on a map; target keeps its secondaries, and its "
        "other depths or dates.",
        "site",
        choices=("site", "target"),
    )
    seed: int = seed_option()

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.folds == 1:
            raise InputError("Folds is 1, which leaves nothing to fit to. Give 2 or more, or loo.")
        if self.folds == 0 and self.fold_layout == "blocks":
            raise InputError("Leave-one-out has no blocks. Give a number of folds, or the layout random.")

    def held_out(self, samples: Samples) -> list[Array]:
        """The rows of each fold. Samples at practically the same site share a fold: each gives away the other."""
        leaders = site_leaders(samples.places)
        sites = np.unique(leaders)
        if isinstance(samples.places, AxisPlaces):
            return self._held_out_along_axis(samples, leaders)
        if self.folds == 0:
            return [np.flatnonzero(leaders == site) for site in np.unique(leaders[scored_rows(samples)])]
        return [np.flatnonzero(np.isin(leaders, sites[part])) for part in self._divided(samples.places.take(sites))]

    def _held_out_along_axis(self, samples: Samples, leaders: Array) -> list[Array]:
        """Whole sites, or single results. A fit costs by its samples, so they set the number of folds."""
        order = samples.places.distinct()[0]
        if self.leave_out == "target":
            leaders = np.arange(len(samples))
        if self.folds == 0:
            return [np.flatnonzero(leaders == each) for each in np.unique(leaders[scored_rows(samples)])]
        units = order[np.isin(order, leaders)]
        parts = self._divided(samples.places.take(units), len(samples), _TEN_FOLDS_WITH_AXIS_UP_TO)
        return [np.flatnonzero(np.isin(leaders, units[part])) for part in parts]

    def _divided(self, places: Places, samples: int = 0, ten_up_to: int = _TEN_FOLDS_UP_TO) -> list[Array]:
        count, samples = len(places), samples or len(places)
        usual = 10 if samples <= ten_up_to else 5
        folds = min(self.folds or usual, count)
        if self.fold_layout == "blocks":
            blocks = compact_groups(places, min(_BLOCKS_IN_FOLD * folds, count))
            order = np.random.default_rng(self.seed).permutation(len(blocks))
            parts = [np.concatenate([blocks[each] for each in order[start::folds]]) for start in range(folds)]
        else:
            parts = random_folds(places, folds, self.seed)
        if self.folds is None and samples > _FIVE_FOLDS_UP_TO:
            return [parts[0][thinned(places.take(parts[0]), _MOST_HELD_OUT)]]
        return parts


@dataclass(frozen=True, eq=False)
class Pooled(Distribution):
    """Forecasts made in parts; `positions` says where each part's sites stand among all."""

    parts: tuple[Distribution, ...]
    positions: tuple[Array, ...]

    def _gathered(self, ask: Callable[[Distribution, Values], Array], given: Values = 0.0) -> Array:
        shares = (np.asarray(given)[..., rows] if np.ndim(given) else given for rows in self.positions)
        joined = np.concatenate([ask(part, share) for part, share in zip(self.parts, shares)], axis=-1)
        return joined[..., np.argsort(np.concatenate(self.positions))]

    def at_score(self, score: Values) -> Array:
        return self._gathered(lambda part, share: part.at_score(share), score)

    def score_of(self, value: Values) -> Array:
        return self._gathered(lambda part, share: part.score_of(share), value)

    @cached_property
    def _moments(self) -> tuple[Array, Array]:
        return self._gathered(lambda part, _: part.mean), self._gathered(lambda part, _: part.variance)


@dataclass(frozen=True, eq=False)
class HeldOut:
    observed: Samples
    forecast: Distribution
    baseline: Distribution
    """What the histogram of the training samples alone would say: the forecast with no map."""
    design: str
    """How the samples were held out, in words for the report and the log."""
    reuses_fit: bool = False
    """Whether parameters fitted to all samples were kept, which flatters a little."""


def histogram_forecast(training: Array, count: int) -> Distribution:
    quantiles = np.quantile(training, special.ndtr(SCORES))
    return Tabulated(np.broadcast_to(quantiles[:, None], (len(SCORES), count)))


def cross_validate(
    predictor: Predictor,
    samples: Samples,
    validating: FoldOptions,
    model: Optional[FittedModel] = None,
    threads: int = 1,
    folds: Sequence[Array] = (),
) -> HeldOut:
    """All that the predictor chooses is chosen again in each fold, but for leave-one-out on many samples.

    `model` is the fit to all samples, if there is one already. Folds are fitted on up to `threads` at once.
    `folds` take the place of those that `validating` would make.
    """
    folds = folds or validating.held_out(samples)
    rows = np.sort(np.concatenate(folds))
    whole_site = validating.leave_out == "site" or predictor.hides_whole_site
    hidden = ""
    if samples.secondaries or samples.curves:
        hidden = ", hiding " + ("all that was measured at the site" if whole_site else "the target only")
    leaders = site_leaders(samples.places)
    twins = int((np.bincount(leaders)[leaders] > 1).sum())
    if isinstance(samples.places, AxisPlaces):
        hidden = f", hiding whole {samples.places.axis.site_word}s" if whole_site else ", hiding single results"
    elif twins:
        hidden += f", keeping together the {twins:,} samples whose sites nearly coincide"
    if validating.folds == 0 and len(samples) > _ALWAYS_REFITTED_UP_TO:
        forecast = _with_held_parameters(predictor, samples, folds, whole_site, model)
        if forecast is not None:
            design = f"leave-one-out{hidden}, with the parameters fitted to all samples"
            return HeldOut(samples.take(rows), forecast, histogram_forecast(samples.values, len(rows)), design, True)
    forecasts, baselines = _refitted(predictor, samples, folds, whole_site, threads)
    positions = tuple(np.searchsorted(rows, fold) for fold in folds)
    design = f"{_named(folds, validating)}{hidden}, with everything fitted again without the held-out samples"
    return HeldOut(samples.take(rows), Pooled(forecasts, positions), Pooled(baselines, positions), design)


def _with_held_parameters(
    predictor: Predictor, samples: Samples, sites: Sequence[Array], whole_site: bool, model: Optional[FittedModel]
) -> Optional[Distribution]:
    """Leave-one-out by the model's own shortcut, or None if it has none. `sites` has the rows of each site.

    The shortcut hides only what has the very same coordinates. So the sites that nearly coincide with another are
    forecast by new fits instead, each without at most a tenth of all sites. With a third axis it hides those too.
    """
    beside = np.zeros(len(samples), bool)
    for layer in filter(None, (*samples.secondaries, samples.curves)) if whole_site else ():
        own, theirs = pairs_between(samples.places, layer.places).T
        beside[own[samples.places.take(own).keys != layer.places.take(theirs).keys]] = True
    along_axis = isinstance(samples.places, AxisPlaces)
    crowded = [site for site in sites if (len(site) > 1 and not along_axis) or beside[site].any()]
    rows = np.sort(np.concatenate(sites))
    apart = np.setdiff1d(rows, np.concatenate([rows[:0], *crowded]))
    with recording(muted=True):
        shortcut = (model or predictor.fit(samples)).leave_one_out(apart, whole_site) if len(apart) else None
    if len(apart) and (shortcut is None or not crowded):
        return shortcut
    parts = random_folds(
        samples.places.take([site[0] for site in crowded]), math.ceil(10 * len(crowded) / len(samples))
    )
    folds = [np.sort(np.concatenate([crowded[each] for each in part])) for part in parts]
    note(f"Sites that nearly coincide with another ({len(crowded):,}) are left out in {counted(len(folds), 'fold')}.")
    forecasts = _refitted(predictor, samples, folds, whole_site)[0]
    if shortcut is not None:
        forecasts, folds = (*forecasts, shortcut), [*folds, apart]
    return Pooled(forecasts, tuple(np.searchsorted(rows, fold) for fold in folds))


def _refitted(
    predictor: Predictor, samples: Samples, folds: Sequence[Array], whole_site: bool, threads: int = 1
) -> tuple[tuple[Distribution, ...], tuple[Distribution, ...]]:
    """For each fold, the forecast of a fit to the other samples, and their histogram."""
    refusals: dict[int, InputError] = {}

    def refit(fold: Array) -> tuple[Distribution, Distribution]:
        training = samples.without(fold, whole_site=whole_site)
        baseline = histogram_forecast(training.values, len(fold))
        try:
            with recording(muted=True):
                return predictor.fit(training).predict(samples.sites.take(fold)), baseline
        except InputError as refusal:
            refusals[int(fold[0])] = refusal
            return baseline, baseline

    threads = min(threads, _MOST_THREADS) if len(samples) > _THREADS_FROM else 1
    forecasts, baselines = zip(*in_parallel(refit, folds, threads))
    if refusals:
        warn(
            f"In {len(refusals)} of {counted(len(folds), 'fold')}, {predictor.method} could not be fitted, and the "
            f"other samples' histogram stood in for it. The reason: {refusals[min(refusals)]}"
        )
    return tuple(forecasts), tuple(baselines)


def _named(folds: Sequence[Array], validating: FoldOptions) -> str:
    if validating.folds == 0:
        return "leave-one-out"
    layout = "random" if validating.fold_layout == "random" else "spatial-block"
    return f"{len(folds)} {layout} folds" if len(folds) > 1 else f"one {layout} part of {len(folds[0]):,} samples"


def validate_on(model: FittedModel, test: Samples) -> HeldOut:
    """Forecast the samples of a separate layer."""
    baseline = histogram_forecast(model.samples.values, len(test))
    return HeldOut(test, model.predict(test.sites), baseline, f"{counted(len(test), 'separate validation sample')}")
