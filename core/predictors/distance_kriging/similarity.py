"""How alike two sites are in their explanatory variables (Melo, Mateu and Melo, 2020, section 2.1).

Each distance is δ²(i, j) = m_ii + m_jj − 2m_ij for a similarity m that is a sum over the variables. So a
weighted sum of a site's similarities to n samples costs one table look-up for each variable, not n terms.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...data.samples import Covariate, Sites
from ...runtime.arrays import Array
from ...runtime.progress import checkpoint
from ...runtime.storage import stored

DISTANCES = ("gower", "sokal-michener", "euclidean")
CONTINUOUS, BINARY, CATEGORICAL = "continuous", "binary", "categorical"


def kind_of(covariate: Covariate) -> str:
    """Numbers that are all 0 or 1 are binary: the absence or presence of something."""
    if covariate.levels is not None:
        return CATEGORICAL
    return BINARY if np.isin(covariate.values, (0, 1)).all() else CONTINUOUS


def varies(covariate: Covariate) -> bool:
    return bool(np.ptp(covariate.values) > 1e-12 * np.abs(covariate.values).max())


@stored("explanatory")
@dataclass(frozen=True, eq=False)
class Explanatory:
    """A covariate at the n reference samples; or, with an `axis` of 0 or 1, their x or y."""

    name: str
    kind: str
    values: Array
    levels: tuple[str, ...] = ()
    axis: int = -1

    @classmethod
    def of(cls, covariate: Covariate) -> Explanatory:
        if covariate.levels is None:
            return cls(covariate.name, kind_of(covariate), covariate.values)
        levels = tuple(sorted(covariate.levels_present()))
        return cls(covariate.name, CATEGORICAL, covariate.positions_in(levels), levels)

    def at(self, sites: Sites) -> Array:
        """For categories, positions in `levels`, and −1 for one that no sample has."""
        if self.axis >= 0:
            return sites.places.xy[:, self.axis]
        covariate = sites.covariate(self.name)
        return covariate.positions_in(self.levels) if self.kind == CATEGORICAL else covariate.values

    def indicators(self) -> Array:
        """(levels + 1, levels). The last row, for an unsampled category, is the samples' average."""
        return np.vstack([np.eye(len(self.levels)), np.bincount(self.values) / len(self.values)])

    def features(self, values: Array) -> Array:
        """The values as columns, centred on the samples' mean; l categories give l − 1 dummies."""
        if self.kind != CATEGORICAL:
            return np.asarray(values - self.values.mean())[:, None]
        indicators = self.indicators()[:, 1:]
        return np.asarray((indicators - indicators[-1])[values])

    def agreement(self, values: Array, weights: Array) -> Array:
        """(m, k): Gower's score of each value against each sample, times the samples' (n, k) weights."""
        if self.kind == BINARY:
            return np.outer(values >= 0.5, self.values @ weights)
        if self.kind == CATEGORICAL:
            indicators = self.indicators()
            return np.asarray((indicators @ (indicators[self.values].T @ weights))[values])
        # Σ w·(1 − |v − v_i|/G) is a straight line between neighbouring samples' values.
        order = np.argsort(self.values, kind="stable")
        low, span = self.values.min(), np.ptp(self.values)
        knots, position = (self.values[order] - low) / span, np.clip((values - low) / span, 0, 1)
        below, moment = np.cumsum(weights[order], axis=0), np.cumsum(knots[:, None] * weights[order], axis=0)
        slope, intercept = below[-1] - 2 * below, below[-1] + 2 * moment - moment[-1]
        knot = np.searchsorted(knots, position, side="right") - 1
        return np.asarray(intercept[knot] + position[:, None] * slope[knot])


@stored("similarity")
@dataclass(frozen=True, eq=False)
class Similarity:
    """The similarity of any sites to n reference samples."""

    distance: str
    variables: tuple[Explanatory, ...]

    @classmethod
    def of(cls, sites: Sites, distance: str, with_xy: bool) -> Similarity:
        """By those variables that differ among the sites."""
        spans = np.ptp(sites.places.xy, axis=0)
        axes = [axis for axis in (0, 1) if with_xy and spans[axis] > 1e-6 * spans.max()]
        place = [Explanatory("xy"[axis], CONTINUOUS, sites.places.xy[:, axis], axis=axis) for axis in axes]
        return cls(distance, (*place, *(Explanatory.of(each) for each in sites.covariates if varies(each))))

    def weighted(self, sites: Sites, weights: Array) -> Array:
        """(m, k): the (m, n) similarities of the sites to the samples, times (n, k) weights."""
        if not self.variables:
            return np.zeros((len(sites), weights.shape[1]))
        values = [each.at(sites) for each in self.variables]
        if self.distance == "gower":
            return self._gower(values, weights)
        own = self._features([each.values for each in self.variables])
        return np.asarray(self._features(values) / self._squared_scales(own) @ (own.T @ weights))

    def _features(self, values: Sequence[Array]) -> Array:
        return np.column_stack([each.features(at) for each, at in zip(self.variables, values)])

    def _squared_scales(self, own: Array) -> Array:
        """Sokal and Michener's 2(1 − m) is the squared Euclidean distance of p dummies, over p/2.

        For the Euclidean distance (5) the variables are standardised; x and y together, which keeps angles.
        """
        if self.distance == "sokal-michener":
            return np.full(own.shape[1], own.shape[1] / 2)
        variances, axes = own.var(axis=0), sum(each.axis >= 0 for each in self.variables)
        variances[:axes] = variances[:axes].sum() / max(axes, 1)
        return np.asarray(variances)

    def _gower(self, values: Sequence[Array], weights: Array) -> Array:
        """Equation (4). Shared absences leave the denominator, so sites go by their pattern of presences."""
        binary = [index for index, each in enumerate(self.variables) if each.kind == BINARY]
        if not binary:
            return self._agreement(values, weights / len(self.variables))
        absent = np.column_stack([self.variables[index].values == 0 for index in binary])
        site_absent = np.column_stack([values[index] < 0.5 for index in binary])
        keys = np.packbits(site_absent, axis=1)
        _, first, pattern = np.unique(keys.view(f"S{keys.shape[1]}").ravel(), return_index=True, return_inverse=True)
        result = np.empty((len(pattern), weights.shape[1]))
        for index, row in enumerate(first):
            checkpoint()
            rows = np.flatnonzero(pattern == index)
            compared = len(self.variables) - (absent & site_absent[row]).sum(axis=1)
            result[rows] = self._agreement([at[rows] for at in values], weights / np.maximum(compared, 1)[:, None])
            # Two sites that lack everything are alike.
            result[rows] += weights[compared == 0].sum(axis=0)
        return result

    def _agreement(self, values: Sequence[Array], weights: Array) -> Array:
        return np.asarray(sum(each.agreement(at, weights) for each, at in zip(self.variables, values)))
