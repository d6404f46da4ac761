"""Principal coordinates of the explanatory variables, as a trend (Melo, Mateu and Melo, 2020).

With the n × n similarities M and the centring matrix H, B = HMH = UΛU′ and the coordinates are X = UΛ^½.
A new site with similarities m to the samples has (Gower, 1968)

    x = ½Λ⁻¹X′(diag B − δ²) = Λ⁻¹X′(m − M1/n).
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..data.samples import Sites
from ..geometry.partition import spatial_order, thinned
from ..runtime.arrays import Array
from ..runtime.journal import counted
from ..runtime.storage import stored
from ..spatial.similarity import Similarity
from .trend import Trend

MOST_REFERENCES = 800
_NEGLIGIBLE = 1e-10
_TIED = 1e-7
_OVERSHOOT = 0.25
"""How far a site's coordinate may pass the samples' range, as a share of that range."""


def reference_rows(sites: Sites) -> Array:
    """The samples that define the coordinates, in an order that does not depend on the rows'.

    The decomposition grows as n³, so a large survey is thinned; every category and extreme is kept.
    """
    order = spatial_order(sites.places)
    sites = sites.take(order)
    rows = [thinned(sites.places, MOST_REFERENCES), sites.places.xy.argmin(axis=0), sites.places.xy.argmax(axis=0)]
    for each in sites.covariates:
        if each.levels is None:
            rows.append(np.array([each.values.argmin(), each.values.argmax()]))
        else:
            rows.append(np.unique(each.values, return_index=True)[1])
    return np.asarray(order[np.unique(np.concatenate(rows))])


@stored("principal-coordinates")
@dataclass(frozen=True, eq=False)
class PrincipalCoordinates(Trend):
    """k of them. `vectors` is U, (n, k); `origin` is U′M1/n; `numbers` rank the eigenvalues from 1.

    A `bounded` trend stays near the range that each coordinate has among the samples.
    """

    similarity: Similarity
    vectors: Array
    eigenvalues: Array
    origin: Array
    numbers: Array
    bounded: bool = True

    @classmethod
    def of(cls, sites: Sites, distance: str, with_xy: bool) -> PrincipalCoordinates:
        """All that have a positive eigenvalue, the largest first."""
        similarity = Similarity.of(sites, distance, with_xy)
        matrix = similarity.weighted(sites, np.eye(len(sites)))
        means = matrix.mean(axis=0)
        eigenvalues, vectors = np.linalg.eigh(matrix - means - means[:, None] + means.mean())
        kept = np.flatnonzero(eigenvalues > _NEGLIGIBLE * eigenvalues[-1])[::-1]
        vectors = _settled(vectors[:, kept] - vectors[:, kept].mean(axis=0), eigenvalues[kept])
        return cls(similarity, vectors, eigenvalues[kept], means @ vectors, np.arange(1, len(kept) + 1))

    def __len__(self) -> int:
        return len(self.eigenvalues)

    def take(self, columns: Array) -> PrincipalCoordinates:
        parts = (self.eigenvalues[columns], self.origin[columns], self.numbers[columns])
        return PrincipalCoordinates(self.similarity, self.vectors[:, columns], *parts, self.bounded)

    def unbounded(self) -> PrincipalCoordinates:
        return replace(self, bounded=False)

    def at(self, sites: Sites) -> Array:
        """(m, k): the sites' coordinates."""
        return np.asarray((self.similarity.weighted(sites, self.vectors) - self.origin) / np.sqrt(self.eigenvalues))

    def squared_correlations(self, values: Array) -> Array:
        """Equation (7): each coordinate's r² with values at the reference samples."""
        centred = values - values.mean()
        return np.asarray((centred @ self.vectors) ** 2 / (centred @ centred or 1.0))

    def ranked(self, values: Array) -> PrincipalCoordinates:
        """In falling order of r²."""
        return self.take(np.argsort(-self.squared_correlations(values).round(12), kind="stable"))

    def matrix(self, sites: Sites) -> Array:
        """A constant, then the coordinates, scaled to unit variance among the samples."""
        columns = self.at(sites) / np.sqrt(self.eigenvalues)
        if self.bounded:
            low, high = self.vectors.min(axis=0), self.vectors.max(axis=0)
            columns = np.clip(columns, low - _OVERSHOOT * (high - low), high + _OVERSHOOT * (high - low))
        return np.column_stack([np.ones(len(sites)), columns * np.sqrt(len(self.vectors))])

    @property
    def covariate_names(self) -> tuple[str, ...]:
        return tuple(each.name for each in self.similarity.variables if each.axis < 0)

    def __str__(self) -> str:
        names = ", ".join(each.name for each in self.similarity.variables)
        return f"{counted(len(self), 'principal coordinate')} of {names}"


def _settled(vectors: Array, eigenvalues: Array) -> Array:
    """Eigenvectors have no sign, and tied ones, as on a regular grid, no direction. Rounding must not pick them."""
    marks = np.random.default_rng(0).random(len(vectors))
    starts = np.flatnonzero(eigenvalues[1:] < (1 - _TIED) * eigenvalues[:-1]) + 1
    for tied in np.split(np.arange(len(eigenvalues)), starts):
        if len(tied) > 1:
            block = vectors[:, tied]
            vectors[:, tied] = block @ np.linalg.eigh((block.T * marks) @ block)[1]
    return np.asarray(vectors * np.where(marks @ vectors < 0, -1, 1))
