"""Principal coordinates as a trend (Melo, Mateu and Melo, 2020), and how many of them to use.

With the n × n similarities M and the centring matrix H, B = HMH = UΛU′ and the coordinates are X = UΛ^½.
A new site with similarities m to the samples has (Gower, 1968)

    x = ½Λ⁻¹X′(diag B − δ²) = Λ⁻¹X′(m − M1/n).
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass, replace

import numpy as np
from scipy import special
from scipy.linalg import solve_triangular

from ...data.samples import Sites
from ...geometry.partition import random_folds, spatial_order, thinned
from ...runtime.arrays import Array
from ...runtime.journal import counted
from ...runtime.progress import checkpoint, steps
from ...runtime.storage import stored
from ...solvers.factors import cholesky
from ..trend import Trend
from .similarity import Similarity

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
        """The same coordinates, in falling order of their r² with the values."""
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


_MOST_TRIED = 30
_SAMPLES_FOR_EACH = 5
_TEN_FOLDS_UP_TO = 250
_EXACT = 1e-12
_RANGES = 4
_NUGGET_SHARES = (0.01, 0.2, 0.6)


def significant_count(squared_correlations: Array, samples: int, level: float) -> int:
    """Equation (8), which is t² = r²(n − k − 1)/(1 − R²) with k coordinates in the regression.

    The r² come in falling order. Where they are too many for one regression, it starts from those above twice
    the 1/(n − 1) of pure chance. It is fitted again without those that fail, until all pass.
    """
    count, most = len(squared_correlations), (samples - 2) // 2
    if count > most:
        count = min(int((squared_correlations > 2 / (samples - 1)).sum()), most)
    while count:
        freedom, kept = samples - count - 1, squared_correlations[:count]
        passed = int((kept * freedom > special.stdtrit(freedom, 1 - level / 2) ** 2 * (1 - kept.sum())).sum())
        if passed == count:
            break
        count = passed
    return count


@stored("coordinate-trial")
@dataclass(frozen=True, eq=False)
class ValidatedCount:
    """The held-out root mean squared error with 0, 1, 2, … coordinates, and the number chosen.

    Kriging takes its trend as given. `optimism` is how many times too small that makes its variance: the squared
    error with the coordinates selected in each fold, over that with those selected from all samples.
    """

    errors: Array
    count: int
    optimism: float


def validated_count(
    sites: Sites, values: Array, ranked: PrincipalCoordinates, with_xy: bool, seed: int
) -> ValidatedCount:
    """The fewest coordinates whose error is within a standard error of the least.

    Each fold finds, ranks and weighs the coordinates again without its held-out samples.
    """
    most = min(len(ranked), _MOST_TRIED, (len(values) - 1) // _SAMPLES_FOR_EACH)
    spacing = sites.places.spacing()
    distances = sites.places.distances(sites.places)
    correlations = [np.exp(-distances / each) for each in np.geomspace(spacing, distances.max() / 2, _RANGES)]
    folds = random_folds(sites.places, 10 if len(values) <= _TEN_FOLDS_UP_TO else 5, seed)
    splits = [(np.setdiff1d(np.arange(len(values)), held), held) for held in folds]
    squares = np.empty((len(values), most + 1))
    for kept, held in steps(splits):
        own = PrincipalCoordinates.of(sites.take(kept), ranked.similarity.distance, with_xy).ranked(values[kept])
        drift = own.take(np.arange(min(most, len(own)))).matrix(sites)
        predictions = _predictions(correlations, drift, values, kept, held)
        squares[held] = (predictions[:, np.minimum(np.arange(most + 1), len(own))] - values[held, None]) ** 2
    excess = squares - squares[:, [squares.mean(axis=0).argmin()]]
    count = int(np.argmax(excess.mean(axis=0) <= excess.std(axis=0) / np.sqrt(len(values))))
    optimism = 1.0
    if 0 < count < len(ranked):
        drift = ranked.take(np.arange(count)).matrix(sites)
        errors = [_predictions(correlations, drift, values, kept, held)[:, -1] - values[held] for kept, held in splits]
        optimism = squares[:, count].mean() / max(np.mean(np.concatenate(errors) ** 2), _EXACT * values.var())
    return ValidatedCount(np.sqrt(squares.mean(axis=0)), count, max(float(optimism), 1.0))


def _predictions(correlations: list[Array], drift: Array, values: Array, kept: Array, held: Array) -> Array:
    """(held, q): universal kriging on the first 1, 2, … q columns of the drift.

    Each takes the likeliest, by REML, of a few exponential models. One QR factorisation of the whitened
    drift holds all q nested regressions, which is what makes validation affordable.
    """
    size = drift.shape[1]
    freedom = len(kept) - np.arange(1, size + 1)
    best, result = np.full(size, np.inf), np.zeros((len(held), size))
    for correlation, nugget in itertools.product(correlations, _NUGGET_SHARES):
        checkpoint()
        rows = (1 - nugget) * correlation[kept]
        factor = cholesky(rows[:, kept] + nugget * np.eye(len(kept)))
        columns = np.column_stack([drift[kept], values[kept] - values[kept].mean(), rows[:, held]])
        white = solve_triangular(factor, columns, lower=True, check_finite=False)
        triangle = np.asarray(np.linalg.qr(white[:, : size + 1], mode="r"))
        residual_squares = np.cumsum(triangle[::-1, -1] ** 2)[::-1][1:]
        deviance = freedom * np.log(np.maximum(residual_squares, 1e-300)) + 2 * np.log(np.diag(factor)).sum()
        deviance += 2 * np.cumsum(np.log(np.abs(np.diag(triangle)[:-1])))
        kriged = white[:, size + 1 :].T @ white[:, : size + 1]
        unmet = solve_triangular(triangle[:-1, :-1], (drift[held] - kriged[:, :-1]).T, trans=1).T
        predictions = values[kept].mean() + kriged[:, -1:] + np.cumsum(unmet * triangle[:-1, -1], axis=1)
        result, best = np.where(deviance < best, predictions, result), np.minimum(deviance, best)
    return result
