"""Kriging that resists outliers, yet keeps them on the map.

A sample far from what its neighbours predict gets noise of its own, as in Huber's (1964) estimator, so that
it does not sway the map at large. What is filtered out comes back as a spot around it,
which reaches no other sample.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Optional, cast

import numpy as np
from scipy.spatial import KDTree

from ...data.samples import Sites
from ...runtime.arrays import Array
from ...runtime.storage import stored
from ...spatial.families import spherical
from ...spatial.system import Estimate
from ..kriging_model import KrigingModel

_OUTLYING = 2.0
"""Standard deviations from the leave-one-out prediction."""
_SPOTS_AT_A_SITE = 3


@stored("resistant-kriging")
@dataclass(frozen=True, eq=False)
class ResistantModel(KrigingModel):
    @cached_property
    def _spots(self) -> tuple[KDTree, Array, Array]:
        """The outliers, what was filtered out of each, and how far its spot reaches."""
        rows = np.flatnonzero((self.observations.noise[: len(self.samples)] > 0) & self.samples.detected)
        excess = self.observations.values[rows] - super().latent(self.samples.sites.take(rows)).mean
        gaps = KDTree(self.samples.xy).query(self.samples.xy, 2)[0][:, 1]
        return KDTree(self.samples.xy[rows]), excess, np.minimum(gaps[rows], np.median(gaps))

    def latent(self, sites: Sites) -> Estimate:
        mean, variance = super().latent(sites)
        index, excess, radius = self._spots
        ranks = list(range(1, min(_SPOTS_AT_A_SITE, index.n) + 1))
        for distance, spot in zip(
            *(each.T for each in index.query(sites.xy, ranks, distance_upper_bound=radius.max()))
        ):
            near = np.flatnonzero(spot < index.n)
            share = spherical(distance[near] / radius[spot[near]], 0)
            mean[near] += share * excess[spot[near]]
            variance[near] = (share < 1) * (variance[near] + share * (1 - share) * excess[spot[near]] ** 2 / 2)
        return Estimate(mean, variance)

    @property
    def measurement_error(self) -> float:
        return 0.0

    def settings(self) -> dict[str, str]:
        return super().settings() | {"outliers": f"{self._spots[0].n} given less weight"}


def resistant(model: KrigingModel) -> Optional[ResistantModel]:
    """None where no sample is outlying. The second pass clears the neighbours that an outlier made look odd."""
    rows, plain, current = np.flatnonzero(model.samples.detected), model.observations, model
    for _ in range(2):
        left_out = current.solver.leave_one_out(rows)
        noise = plain.noise.copy()
        noise[rows] = np.maximum(((plain.values[rows] - left_out.mean) / _OUTLYING) ** 2 - left_out.variance, 0)
        if not noise[rows].any():
            return None
        current = ResistantModel(
            model.samples, model.transform, model.trend, model.covariance, replace(plain, noise=noise)
        )
    return cast(ResistantModel, current)
