"""The candidates race: one is fitted in full, and the others only if something cheap shows that they may win."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...covariance.model import Covariance
from ...data.samples import Samples
from ...fitting.likelihood import Likelihood
from ...runtime.progress import stage, steps
from ...solvers.censoring import Censoring
from ..kriging.model import KrigingModel
from ..kriging.outliers import hot_spots
from ..nonparametric_risk.predictor import NonparametricRisk
from ..transforms import NormalScore, Transform
from .calibration import Surroundings, left_out
from .candidates import Candidate, rough_model, transforms_for
from .weighing import CandidateScorer

_PROMISING = 0.1
"""A transform is fitted in full if its sketch would get this share of the best model's weight."""
_HOPELESS, _FEW_SAMPLES = 1e-3, 600
"""Below this share, and with more samples than this, not even covariates or secondaries are tried with it."""
_NONPARAMETRIC_COUNTS = range(100, 301)
_CLUSTERED = 2.5
"""Standard errors by which the correlation of neighbouring errors' sizes must exceed 0."""


class Race(NamedTuple):
    """Rough models, one for a transform, with the best first."""

    leading: list[KrigingModel]
    """Those that were fitted in full."""
    remaining: list[KrigingModel]
    """The same, and then the sketches that further inputs might yet bring forward."""


def is_open(samples: Samples) -> bool:
    """Whether nothing can be ruled out early: among few samples, one hot spot decides, and each model takes it anew."""
    return len(samples) <= _FEW_SAMPLES and bool(len(hot_spots(samples)))


def race_transforms(samples: Samples, scorer: CandidateScorer) -> Race:
    first, *others = sorted(transforms_for(samples), key=lambda each: _asymmetry(each, samples))
    with stage(0, 0.5):
        fitted = [rough_model(samples, first)]
    few, sketches, shares = len(samples) <= _FEW_SAMPLES, [], np.empty(0)
    with stage(0.5, 0.8):
        for transform in steps(others):
            sketches.append(sketch(fitted[0], transform))
            shares = scorer.shares([scorer.score(each) for each in fitted + sketches])[1:]
            # Those that follow leave the values more skewed still.
            if not few and shares[-1] < _HOPELESS:
                break
    least = 0 if is_open(samples) else _PROMISING
    with stage(0.8, 1):
        promising = [each for each, share in zip(sketches, shares) if share >= least]
        fitted += [rough_model(samples, each.transform, each.covariance) for each in steps(promising)]
    trailing = [each for each, share in zip(sketches, shares) if share < least and (few or share >= _HOPELESS)]
    leading = sorted(fitted, key=scorer.score)
    return Race(leading, leading + sorted(trailing, key=scorer.score))


def sketch(model: KrigingModel, transform: Transform) -> KrigingModel:
    """The model under another transform, with its correlations kept and only its variance fitted."""
    samples = model.samples
    latent = transform.forward(samples.values)
    covariance = _scaled(model.covariance, latent.var() / model.transform.forward(samples.values).var())
    observations = model.observations.with_values(latent)
    censoring = Censoring.of(observations, samples.censoring)
    observations = censoring.propagated(covariance, censoring.first_guess(observations), model.neighbours, passes=1)
    scale = Likelihood(observations).evaluate(covariance).best_scale
    observations = replace(observations, noise=observations.noise * scale)
    return replace(model, transform=transform, covariance=_scaled(covariance, scale), observations=observations)


def changing_variance(plain: KrigingModel) -> list[Candidate]:
    """The nonparametric risk model, where the size of kriging's errors changes across the map.

    It is slow, and cannot win elsewhere. The test is whether a leave-one-out error's size goes with its neighbours'.
    """
    samples = plain.samples
    if len(samples) not in _NONPARAMETRIC_COUNTS or not samples.detected.all():
        return []
    forecast = left_out(plain, np.arange(len(samples)), whole_site=True)
    sizes = np.abs(plain.observations.values - forecast.centre) / np.maximum(forecast.spread, 1e-300)
    nearby = Surroundings(samples.places).of_samples
    around = (nearby.weights * sizes[nearby.rows]).sum(axis=1) / np.maximum(nearby.weights.sum(axis=1), 1e-9)
    if (sizes - sizes.mean()) @ around <= _CLUSTERED * np.sqrt(len(sizes)) * sizes.std() * around.std():
        return []
    model = NonparametricRisk().fit_with(replace(samples, covariates=()), plain.transform, None, None)
    return [Candidate(f"nonparametric trend and variance (transform: {plain.transform})", model)]


def _scaled(covariance: Covariance, factor: float) -> Covariance:
    return replace(covariance, nugget=covariance.nugget * factor, sills=covariance.sills * factor)


def _asymmetry(transform: Transform, samples: Samples) -> float:
    """The size of the skewness. Normal scores have none by design, which is no merit, so they come last."""
    if isinstance(transform, NormalScore):
        return np.inf
    latent = transform.forward(samples.values)
    return float(abs(np.mean(((latent - latent.mean()) / latent.std()) ** 3)))
