"""Conditional realisations of any model that says how its errors move together.

Standardised kriging errors are the normal scores of the model's own distributions. So each site has exactly the
mean, variance and risk of the maps, whatever the transform or the blend.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..data.samples import Sites
from ..geometry.axis import AxisPlaces
from ..geometry.places import Places
from ..predictors.base import FittedModel
from ..predictors.distribution import Distribution
from ..runtime.arrays import Array
from ..runtime.errors import InputError
from .axis_errors import AxisErrors
from .kriging_errors import BATCH, KrigingErrors

_CERTAIN = 1e-3
"""Below this share of the nugget, a kriging variance is that of an exact sample."""


@dataclass(frozen=True, eq=False)
class Margins:
    """What all realisations share at some sites. `variance` is that of the kriging errors."""

    places: Places
    drift: Array
    variance: Array
    distribution: Distribution


class Simulator:
    def __init__(self, model: FittedModel, method: str = "") -> None:
        model = model.without_replicates()
        dependence = model.dependence()
        if dependence is None:
            raise InputError(
                f"A model of the method {method} does not say how errors at neighbouring sites move together, which "
                "simulation, zone statistics and sampling plans need. Map the samples again with the method auto, "
                "kriging or nonparametric-risk, and give that model."
            )
        self.model, self.dependence = model, dependence
        along_axis = isinstance(model.samples.places, AxisPlaces)
        self.errors = (AxisErrors if along_axis else KrigingErrors)(dependence.solver)
        # Factorise once now, and not in every worker at the same time.
        self.margins(model.samples.sites.take(np.arange(1)))

    def margins(self, sites: Sites) -> Margins:
        drift = self.dependence.drift(sites)
        return Margins(
            sites.places, drift, self.errors.solver.predict(sites.places, drift).variance, self.model.forecast(sites)
        )

    def realisations(self, margins: Margins, seed: int, batch: int, part: int = 0) -> Array:
        """(BATCH, m), in original units. Each set of sites of one realisation needs its own `part`."""
        errors = self.errors
        draws = errors.draw(seed, [batch])
        own = np.random.default_rng([seed, batch, 1 + part]).standard_normal((BATCH, len(margins.places)))
        row = errors.observed_at(margins.places)
        scores = own * np.sqrt(errors.nugget)
        scores[:, row >= 0] = draws.nuggets[row[row >= 0]].T
        scores += errors.shared(draws, margins.places, margins.drift).T
        certain = margins.variance < _CERTAIN * errors.nugget
        scores /= np.sqrt(np.where(certain, 1, margins.variance))
        scores[:, certain] = own[:, certain]
        for each in scores:
            each[:] = margins.distribution.at_score(each)
        return scores
