"""The Gaussian likelihood of a covariance, with its gradient, for one variable or several.

    −2 log L = log|K| + r′K⁻¹r + n·log 2π,   r = y − Fβ at the generalised least-squares β.

REML adds log|F′K⁻¹F| and counts n − q values. For either, ∂(−2 log L) = Σ W∘∂K with W = P − K⁻¹rr′K⁻¹,
where P is K⁻¹, less K⁻¹F(F′K⁻¹F)⁻¹F′K⁻¹ under REML.

Past a few hundred observations it is a composite likelihood (Varin, Reid and Firth, 2011) of a bounded
number of blocks: compact ones that see the short lags, and ever sparser ones that see the long lags.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Callable, NamedTuple, Optional, cast

import numpy as np
from scipy.linalg import lapack

from ..covariance.model import Correlogram, Covariance, Structure
from ..geometry.partition import compact_groups, spatial_order
from ..geometry.places import Places
from ..runtime.arrays import Array
from ..runtime.libraries import scipy_part
from ..runtime.progress import checkpoint
from ..solvers.factors import cholesky
from ..solvers.system import Observations, trend_root

EXACT_UP_TO = 400
_BLOCK = 110
_FINE_BLOCKS, _COARSE_BLOCKS = 32, 16
_THINNING = 6
_STEP = 1e-6


class Evaluation(NamedTuple):
    deviance: float
    """−2 log L"""
    best_scale: float
    """The factor on the whole covariance that would fit best."""
    scaled_deviance: float
    """−2 log L after that scaling."""
    gradient: Optional[Array] = None
    """The gradient of the deviance, in the order of `natural_parameters`."""


def natural_parameters(covariance: Covariance) -> Array:
    """The nugget; then for each structure its sills, its metric's four weights and its smoothness."""
    parts = [covariance.nugget.ravel()]
    for structure, sill in zip(covariance.structures, covariance.sills):
        parts += [sill.ravel(), structure.metric.weights, np.array([getattr(structure, "smoothness", 0.0)])]
    return np.concatenate(parts)


class _Block:
    def __init__(self, observations: Observations, variables: int) -> None:
        self.observations = observations
        self.lag_products, site = observations.places.lag_products(), observations.places.distinct()[1]
        self.same_site = np.nonzero(site[:, None] == site)
        self.membership = np.eye(variables)[observations.variable]
        self.columns = np.column_stack([observations.drift, observations.values])

    def distances(self, structure: Correlogram) -> Array:
        squares = structure.metric.weights[: len(self.lag_products)] @ self.lag_products
        return np.asarray(np.sqrt(np.abs(squares, out=squares), out=squares).reshape(len(self.columns), -1))

    def spread(self, matrix: Array) -> Array:
        """A value for each pair of variables, as one for each pair of observations."""
        return matrix if len(matrix) == 1 else self.membership @ matrix @ self.membership.T

    def gathered(self, pairs: Array) -> Array:
        """The reverse: sums over the pairs of observations, for each pair of variables."""
        if self.membership.shape[1] == 1:
            return np.array([pairs.sum()])
        return np.asarray(self.membership.T @ pairs @ self.membership).ravel()


@dataclass(frozen=True, eq=False)
class _Factorised:
    block: _Block
    distances: list[Array]
    correlations: list[Array]
    factor: Array
    solved: Array
    """K⁻¹(F, y)"""


class Likelihood:
    """Up to `exact_up_to` observations it is the exact likelihood."""

    def __init__(self, observations: Observations, restricted: bool = True, exact_up_to: int = EXACT_UP_TO):
        self.restricted = restricted
        # The likelihood ignores a trend, and taking it out first keeps the sums of squares accurate.
        centred = observations.with_values(observations.residuals())
        variables = int(observations.variable.max()) + 1
        groups = [np.arange(len(centred))] if len(centred) <= exact_up_to else _blocks(centred.places, variables)
        self._blocks = [_Block(centred.take(rows), variables) for rows in groups]
        self.count = sum(map(len, groups)) - (observations.drift.shape[1] if restricted else 0)

    def evaluate(self, covariance: Covariance, gradient: bool = False, smoothness: bool = False) -> Evaluation:
        """The gradient for the smoothness costs extra, and is 0 unless asked for."""
        parts = [_factorised(block, covariance) for block in self._blocks]
        moments = cast(Array, sum(part.block.columns.T @ part.solved for part in parts))
        root = trend_root(moments[:-1, :-1])
        coefficients = root.T @ (root @ moments[:-1, -1])
        squares = max(float(moments[-1, -1] - coefficients @ moments[:-1, -1]), 1e-300)
        deviance = sum(2 * np.log(np.diag(part.factor)).sum() for part in parts) + squares
        deviance += self.count * math.log(2 * math.pi)
        if self.restricted:
            deviance -= 2 * np.linalg.slogdet(root)[1]
        scale = squares / self.count
        result = Evaluation(deviance, scale, deviance - squares + self.count * (1 + math.log(scale)))
        if not gradient:
            return result
        slopes = []
        for part in parts:
            checkpoint()
            outer = part.solved @ np.append(-coefficients, 1)[:, None]
            if self.restricted:
                outer = np.column_stack([outer, part.solved[:, :-1] @ root.T])
            lower = lapack.dpotri(part.factor, lower=1)[0]
            weights = lower + lower.T
            weights.flat[:: len(weights) + 1] /= 2
            weights -= outer @ outer.T.copy()
            slopes.append(_slopes(part, covariance, weights, smoothness))
        return result._replace(gradient=np.sum(slopes, axis=0))

    def maximise(
        self,
        build: Callable[[Array], Covariance],
        start: Array,
        bounds: Sequence[tuple[Optional[float], Optional[float]]],
        penalty: Optional[Callable[[Array], float]] = None,
        tolerance: float = 1e-9,
        most_steps: int = 200,
    ) -> tuple[Array, float]:
        """The best parameters θ of `build(θ)` near `start`, and their deviance plus `penalty(θ)`."""

        def mapped(theta: Array) -> Array:
            return np.append(natural_parameters(build(theta)), penalty(theta) if penalty else 0.0)

        moved = zip(build(start).structures, build(start - _STEP).structures)
        smoothness = any(getattr(a, "smoothness", 0) != getattr(b, "smoothness", 0) for a, b in moved)
        # Measured from the start and for each value, the objective is the same in any units.
        offset = self.evaluate(build(start)).deviance

        def objective(theta: Array) -> tuple[float, Array]:
            evaluation = self.evaluate(build(theta), True, smoothness)
            here = mapped(theta)
            jacobian = np.array([mapped(theta + step) - here for step in _STEP * np.eye(len(theta))]) / _STEP
            slope = jacobian @ np.append(cast(Array, evaluation.gradient), 1)
            return (evaluation.deviance - offset + here[-1]) / self.count, slope / self.count

        options = {"ftol": tolerance, "gtol": 1e-7, "maxiter": most_steps, "maxcor": 30}
        result = scipy_part("optimize").minimize(
            objective, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options
        )
        return result.x, float(result.fun * self.count + offset)


def _factorised(block: _Block, covariance: Covariance) -> _Factorised:
    checkpoint()
    distances = [block.distances(structure) for structure in covariance.structures]
    correlations = [structure.at(h) for structure, h in zip(covariance.structures, distances)]
    matrix = block.spread(covariance.sills[0]) * correlations[0]
    for sill, correlation in zip(covariance.sills[1:], correlations[1:]):
        matrix += block.spread(sill) * correlation
    rows, columns = block.same_site
    matrix[rows, columns] += covariance.nugget[block.observations.variable[rows], block.observations.variable[columns]]
    matrix.flat[:: len(matrix) + 1] += block.observations.noise
    factor = cholesky(matrix)
    return _Factorised(block, distances, correlations, factor, lapack.dpotrs(factor, block.columns, lower=1)[0])


def _slopes(part: _Factorised, covariance: Covariance, weights: Array, smoothness: bool) -> Array:
    block = part.block
    rows, columns = block.same_site
    slopes = [((block.membership[rows].T * weights[rows, columns]) @ block.membership[columns]).ravel()]
    for structure, sill, h, correlation in zip(
        covariance.structures, covariance.sills, part.distances, part.correlations
    ):
        weighted = weights * block.spread(sill)
        change = structure.slope(h, correlation)
        change *= weighted
        by_smoothness = 0.0
        if smoothness and isinstance(structure, Structure):
            rougher = replace(structure, smoothness=structure.smoothness - 1e-5)
            by_smoothness = float(np.vdot(weighted, correlation - rougher.at(h))) / 1e-5
        by_metric = np.zeros(4)
        by_metric[: len(block.lag_products)] = block.lag_products @ change.ravel() / 2
        slopes += [block.gathered(weights * correlation), by_metric, np.array([by_smoothness])]
    return np.concatenate(slopes)


def _blocks(places: Places, variables: int) -> list[Array]:
    """The rows of each block of the composite likelihood. All that was measured at a site stays together."""
    first, site = places.distinct()
    sites_in_block = _BLOCK * math.sqrt(variables) * len(first) / len(places)
    level, most, blocks = spatial_order(places.take(first)), _FINE_BLOCKS, []
    while True:
        groups = compact_groups(places.take(first[level]), max(1, round(len(level) / sites_in_block)))
        for pick in np.unique(np.linspace(0, len(groups) - 1, most).round().astype(int)):
            blocks.append(np.flatnonzero(np.isin(site, level[groups[pick]])))
        if len(groups) == 1:
            return blocks
        remaining = max(len(level) // _THINNING, int(sites_in_block))
        level, most = level[np.linspace(0, len(level) - 1, remaining).astype(int)], _COARSE_BLOCKS
