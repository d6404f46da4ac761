"""Sample direct and cross variograms of several variables, and the fit of Goulard and Voltz (1992) to them."""

from __future__ import annotations

import itertools
from dataclasses import dataclass, replace

import numpy as np

from ..covariance.model import Covariance
from ..geometry.partition import thinned
from ..geometry.places import Places
from ..runtime.arrays import Array
from ..runtime.progress import checkpoint
from ..solvers.system import Observations
from .coregionalisation import spreads
from .sample_variogram import sample_variogram, usual_cutoff

_FEWEST_SHARED = 5
_MOST_SITES = 1500
_MOST_SWEEPS = 3000


@dataclass(frozen=True, eq=False)
class PairVariogram:
    """The sample variogram of variables `first` ≥ `second`; with few shared sites, their cross covariances."""

    first: int
    second: int
    distance: Array
    values: Array
    pairs: Array
    is_covariance: bool = False

    def basis(self, covariance: Covariance, distance: Array) -> Array:
        """(matrices, k): what a unit nugget, then each unit sill, adds at distances along the main direction."""
        rows = [each.at(distance / each.metric.longest_range) for each in covariance.structures]
        correlations = np.array([np.zeros(len(distance)), *rows])
        return correlations if self.is_covariance else 1 - correlations

    def modelled(self, covariance: Covariance, distance: Array) -> Array:
        heights = np.append(covariance.nugget[self.first, self.second], covariance.sills[:, self.first, self.second])
        return np.asarray(heights @ self.basis(covariance, distance))


def pair_variograms(observations: Observations, covariance: Covariance, robust: bool = False) -> list[PairVariogram]:
    """The residuals' direct and cross variograms, with distances as along the model's main direction."""
    metric = covariance.structures[0].metric
    places = observations.places.stretched(metric, metric.longest_range)
    residuals, scales = observations.residuals(), spreads(observations)
    rows = [np.flatnonzero(observations.variable == each) for each in range(len(scales))]
    cutoff = usual_cutoff(observations.places.take(rows[0]))
    found = []
    for j, i in itertools.combinations_with_replacement(range(len(rows)), 2):
        in_i, in_j = places.take(rows[i]).shared_with(places.take(rows[j]))
        if len(in_i) < max(_FEWEST_SHARED, min(len(rows[i]), len(rows[j])) / 4):
            found.append(PairVariogram(i, j, *_cross_covariance(places, residuals, rows[i], rows[j], cutoff), True))
            continue
        sites, first, second = places.take(rows[i][in_i]), residuals[rows[i][in_i]], residuals[rows[j][in_j]]
        if robust:
            # The robust estimator has no sign, but 4·γ_ab = γ(a + b) − γ(a − b).
            first, second = first / scales[i], second / scales[j]
            sample, apart = (sample_variogram(sites, first + s * second, robust=True, cutoff=cutoff) for s in (1, -1))
            values = (sample.semivariance - apart.semivariance) * scales[i] * scales[j] / 4
        else:
            sample = sample_variogram(sites, first, others=second, cutoff=cutoff)
            values = sample.semivariance
        found.append(PairVariogram(i, j, sample.distance, values, sample.pairs))
    return found


def _cross_covariance(
    places: Places, residuals: Array, first: Array, second: Array, cutoff: float
) -> tuple[Array, Array, Array]:
    """Mean distance, mean product and pairs in each bin."""
    checkpoint()
    first, second = (rows[thinned(places.take(rows), _MOST_SITES)] for rows in (first, second))
    distance = places.take(first).distances(places.take(second))
    near = (distance > 0) & (distance <= cutoff)
    bin_of = np.ceil(distance[near] / cutoff * int(np.clip(min(distance.shape) // 3, 5, 15))).astype(int)
    pairs = np.bincount(bin_of)
    products = np.outer(residuals[first], residuals[second])[near]
    lags, means = (np.bincount(bin_of, each)[pairs > 0] / pairs[pairs > 0] for each in (distance[near], products))
    return lags, means, pairs[pairs > 0]


def goulard_voltz(
    observations: Observations, own: Covariance, weighted: bool = True, robust: bool = False, intrinsic: bool = False
) -> Covariance:
    """The nugget and sills of all variables, for the structures of the target's `own` variogram.

    Each matrix in turn takes the least-squares step that the others leave it, and loses its negative
    eigenvalues. Weights are pairs / distance², as in gstat. Entries have their own bins here, so the step is
    the one that the most heavily weighted entry allows; with shared sites that is the published algorithm.
    """
    scales = np.outer(*[spreads(observations)] * 2)
    shares = np.append(own.nugget, own.sills) / own.sill
    count, variables = 1 if intrinsic else len(shares), len(scales)
    gram, moments = np.zeros((count, count, variables, variables)), np.zeros((count, variables, variables))
    noise = np.median(observations.noise[observations.variable == 0])
    for each in pair_variograms(observations, own, robust):
        i, j = each.first, each.second
        weights = each.pairs / each.distance**2 if weighted else np.ones(len(each.pairs))
        basis = each.basis(own, each.distance)
        basis = (shares @ basis)[None] if intrinsic else basis
        weighed = basis * weights / weights.sum()
        gram[:, :, i, j] = gram[:, :, j, i] = weighed @ basis.T
        moments[:, i, j] = moments[:, j, i] = weighed @ (each.values - (0 if i else noise)) / scales[i, j]
    matrices = np.zeros_like(moments)
    for _ in range(_MOST_SWEEPS):
        checkpoint()
        before = matrices.copy()
        for index in range(count):
            step = (moments[index] - (gram[index] * matrices).sum(axis=0)) / max(gram[index, index].max(), 1e-12)
            eigenvalues, vectors = np.linalg.eigh(matrices[index] + step)
            matrices[index] = vectors * np.maximum(eigenvalues, 0) @ vectors.T
        if np.abs(matrices - before).max() < 1e-7:
            break
    # Clipping leaves singular matrices, which claim that some mix of the variables is known exactly.
    diagonal = np.eye(variables)
    matrices = matrices * np.maximum(diagonal, 1 / (1.01 + variables / np.bincount(observations.variable).min()))
    matrices = (matrices + 1e-6 * diagonal) * scales
    matrices = shares[:, None, None] * matrices if intrinsic else matrices
    return replace(own, nugget=matrices[0], sills=matrices[1:])


def with_target_of(joint: Covariance, own: Covariance) -> Covariance:
    """Rescale each matrix's first row and column, so that the target's variogram is `own` and correlations stay."""
    matrices = np.concatenate([joint.nugget[None], joint.sills])
    factors = np.ones(matrices.shape[:2])
    factors[:, 0] = np.sqrt(np.append(own.nugget, own.sills) / np.maximum(matrices[:, 0, 0], np.finfo(float).tiny))
    matrices = matrices * factors[:, :, None] * factors[:, None, :]
    return replace(joint, nugget=matrices[0], sills=matrices[1:])
