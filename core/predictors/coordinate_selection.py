"""How many principal coordinates enter the trend: by nested validation, or by the t-test of Melo et al. (2020)."""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np
from scipy import special
from scipy.linalg import solve_triangular

from ..data.samples import Sites
from ..geometry.partition import random_folds
from ..runtime.arrays import Array
from ..runtime.progress import checkpoint, steps
from ..runtime.storage import stored
from ..spatial.factors import cholesky
from .principal_coordinates import PrincipalCoordinates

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
class Trial:
    """The held-out root mean squared error with 0, 1, 2, … coordinates, and the number chosen.

    Kriging takes its trend as given. `optimism` is how many times too small that makes its variance: the squared
    error with the coordinates selected in each fold, over that with those selected from all samples.
    """

    errors: Array
    count: int
    optimism: float


def validated_count(sites: Sites, values: Array, ranked: PrincipalCoordinates, with_xy: bool, seed: int) -> Trial:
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
    return Trial(np.sqrt(squares.mean(axis=0)), count, max(float(optimism), 1.0))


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
