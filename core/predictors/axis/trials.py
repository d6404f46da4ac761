"""Trial fits over place and a third axis, and their scores on hidden sites."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Callable, Optional, cast

import numpy as np
from scipy import special

from ...covariance.axis import AxisCovariance
from ...data.samples import Covariate, Samples, Sites
from ...fitting.axis_blocks import likelihood_blocks
from ...fitting.axis_forms import Forms, Numbers
from ...fitting.axis_likelihood import AxisFit, fit_form
from ...geometry.axis import DEPTH, AxisPlaces
from ...runtime.arrays import Floats, Indices
from ...runtime.progress import stage, steps
from ...solvers.censoring import Censoring
from ...solvers.system import Estimate, Observations
from ..distribution import crps
from ..transforms import NormalScore, Power, Transform, fitted_normal, safe_transform, skewness
from ..trend import SAMPLES_FOR_A_TERM, LinearTrend, Trend, terms_of
from .model import AxisKriging
from .trends import AxisTrend, PlumeBody

ONE_SYSTEM_UP_TO = 800
_ALL_SCORED_UP_TO = 3000
_WIDE = 1.0
"""Where natural logs have a greater standard deviation, a score in the values' units hears only the highest."""
_SYMMETRIC = 0.5
_SMALL_POWER = 0.15
_MOSTLY_DETECTED = 0.7

FormOf = Callable[[Forms, Numbers], AxisCovariance]


@dataclass(frozen=True, eq=False)
class Trial:
    """The censored samples of its `model` are not yet `propagated`, beyond what the fit did."""

    model: AxisKriging
    fit: AxisFit
    rows: Indices
    """The samples that score it."""

    @cached_property
    def scored(self) -> AxisKriging:
        return (self.model if len(self.rows) == len(self.model.samples) else self.model.take(self.rows)).propagated(1)

    @cached_property
    def left_out(self) -> list[Estimate]:
        """The forecasts of the `rows` with their whole site hidden, and with only themselves hidden."""
        return self.scored.latent_left_out(np.arange(len(self.rows)), (True, False))

    def finished(self) -> AxisKriging:
        return self.scored if len(self.rows) == len(self.model.samples) else self.model.propagated(2)


@dataclass(frozen=True, eq=False)
class Trials:
    """Fits many models to the same samples."""

    samples: Samples
    noise: float = 0.0
    offset: float = 0.0

    @property
    def by_depth(self) -> bool:
        return cast(AxisPlaces, self.samples.places).axis.kind == DEPTH

    @cached_property
    def log_scale(self) -> Optional[Transform]:
        """The log, if the values span orders of magnitude."""
        log, values = safe_transform(0.0, self.samples), self.samples.values
        skewed = values.std() > 2 * abs(values.mean()) and values.max() - values.mean() > 3 * (
            values.mean() - values.min()
        )
        return log if skewed or (values.min() > 0 and fitted_normal(log, self.samples)[1] > _WIDE) else None

    def fitted(self, transform: Transform, trend: Trend, form: FormOf, start: Optional[Floats] = None) -> Trial:
        samples = self.samples
        latent = transform.forward(samples.values) - self.offset
        plain = Observations.of(samples.places, latent, trend.matrix(samples.sites), self.noise)
        censoring = Censoring.of(plain, samples.censoring)
        guess, body = censoring.first_guess(plain), getattr(trend, "body", None)
        forms = Forms.of(guess, (0.0, 0.0) if body is None or not self.by_depth else body.dip)
        fit = fit_form(lambda numbers: form(forms, numbers), guess, censoring, start, wide=form is Forms.stretched)
        found, amplitude = fit.observations, fit.covariance.layering.amplitude(cast(AxisPlaces, samples.places).level)
        scaled = replace(
            found,
            values=found.values / amplitude,
            noise=found.noise / amplitude**2,
            drift=found.drift / amplitude[:, None],
        )
        model = AxisKriging(samples, transform, trend, fit.covariance, scaled, ONE_SYSTEM_UP_TO, True, self.offset)
        return Trial(model, fit, self._scored_rows)

    @cached_property
    def _scored_rows(self) -> Indices:
        """All samples; of many, those of the likelihood's blocks."""
        if len(self.samples) <= _ALL_SCORED_UP_TO:
            return np.arange(len(self.samples))
        return np.unique(np.concatenate(likelihood_blocks(cast(AxisPlaces, self.samples.places))))

    def scores(self, trial: Trial, left_out: Sequence[Estimate] = ()) -> Floats:
        """Each site's part of the mean CRPS with whole sites hidden. In time, hidden results count too.

        `left_out` stands in for the trial's own forecasts.
        """
        observed = trial.scored.samples
        ways = (left_out or trial.left_out)[: 1 if self.by_depth else 2]
        each = np.mean([crps(trial.model.distribution(way), observed, self.log_scale) for way in ways], axis=0)
        return np.asarray(np.bincount(cast(AxisPlaces, observed.places).site_index, each) / len(each))

    def best_transform(self, transforms: Sequence[Transform], trend: Trend, form: FormOf) -> Trial:
        """The mildest that leaves the values about symmetric, unless a neighbour scores a standard error better."""
        skews = [abs(skewness(each.forward(self.samples.values))) for each in transforms]
        first = next(index for index, skew in enumerate(skews) if skew <= max(min(skews), _SYMMETRIC))
        rivals = [each for index, each in enumerate(transforms) if abs(index - first) == 1]
        with stage(0, 1 / (1 + len(rivals))):
            best = self.fitted(transforms[first], trend, form)
        with stage(1 / (1 + len(rivals)), 1):
            for transform in steps(rivals):
                rival = self.fitted(transform, trend, form, best.fit.numbers)
                gains = self.scores(best) - self.scores(rival)
                best = rival if gains.mean() > gains.std() / np.sqrt(len(gains) - 1) else best
        return best

    def best_near_log(self, trend: Trend, form: FormOf) -> Trial:
        """The log; or in time a small power, if it makes hidden results likelier; or normal scores for skewed logs.

        On logs a steady source seems to swing as widely as the plume's fringe, and would be forecast to fade with it.
        """
        samples, transform = self.samples, safe_transform(0.0, self.samples)
        log = self.fitted(transform, trend, form)
        if not self.by_depth:
            power = self.fitted(replace(transform, exponent=_SMALL_POWER), trend, form, log.fit.numbers)
            if _log_density(power) > _log_density(log):
                return power
        if abs(skewness(transform.forward(samples.values))) < _SYMMETRIC or samples.detected.mean() < _MOSTLY_DETECTED:
            return log
        ranked = self.fitted(NormalScore.of(samples), trend, form, log.fit.numbers)
        return min(log, ranked, key=lambda each: self.scores(each).sum())

    def sloping(self, on_map: LinearTrend, body: Optional[PlumeBody] = None) -> AxisTrend:
        return AxisTrend.of(self.samples.sites, on_map, body)

    def affordable_trend(self) -> LinearTrend:
        """Linear in the covariates, but for any that would leave too few samples for each term."""
        sites, terms = self.samples.sites, 0
        kept: list[Covariate] = []
        for covariate in sites.covariates:
            own = terms_of(covariate)
            if (terms + own) * SAMPLES_FOR_A_TERM <= len(sites):
                kept, terms = [*kept, covariate], terms + own
        return LinearTrend.of(Sites(sites.places, tuple(kept)))


def _log_density(trial: Trial) -> float:
    """Of the samples in their own units, each given the others. The transform is a `Power`."""
    samples, power, (mean, variance) = trial.scored.samples, cast(Power, trial.model.transform), trial.left_out[1]
    errors = (power.forward(samples.values) - mean) / np.sqrt(variance)
    slopes = (power.exponent or 1) * (samples.values + power.shift) ** (power.exponent - 1)
    densities = np.log(slopes) - (errors**2 + np.log(variance)) / 2
    return float(np.where(samples.detected, densities, special.log_ndtr(-samples.censoring * errors)).sum())


def earned_trend(on_map: LinearTrend, trial: Trial) -> LinearTrend:
    """Without the covariates that do not earn their place: backward selection by BIC, from Wald's statistics."""
    coefficients, root = trial.fit.trend
    covariance, penalty = root.T @ root, np.log(len(trial.rows))
    names = np.array(["", *(term.covariate for term in on_map.terms)])
    columns = {name: np.flatnonzero(names == name) for name in on_map.covariate_names}
    while columns:
        pulls = {name: np.linalg.pinv(covariance[np.ix_(own, own)]) for name, own in columns.items()}
        gains = {
            name: coefficients[own] @ pulls[name] @ coefficients[own] - penalty * len(own)
            for name, own in columns.items()
        }
        weakest = min(gains, key=lambda name: float(gains[name]))
        if gains[weakest] > 0:
            break
        own = columns.pop(weakest)
        gain = covariance[:, own] @ pulls[weakest]
        coefficients, covariance = coefficients - gain @ coefficients[own], covariance - gain @ covariance[own]
    return replace(on_map, terms=tuple(term for term in on_map.terms if term.covariate in columns))
