"""Fit a linear model of coregionalisation by likelihood. It needs no site that two variables share.

The nugget and each structure's sills are A·L·L′·A′, with L lower triangular, so every trial is a valid model.
AA′ is a first guess at the variables' covariance, in which L is well scaled for the optimiser. The corner of
each L comes from the target's own variogram, so whatever the user holds of that stays held.

A weak prior draws each LL′ toward a multiple of the identity. There all variables have one covariance shape
and the guessed correlations, so a few samples give a map close to kriging's (Wackernagel, 2003).
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Optional

import numpy as np

from ..covariance.model import Covariance, Structure
from ..geometry.places import Places
from ..runtime.arrays import Array
from ..solvers.system import Observations
from .likelihood import Likelihood
from .parameters import Parameters, VariogramShape

_PRIOR_SITES = 5.0
"""The prior on each matrix weighs as much as this many sites."""
_SUM_SITES = 2.0
"""And that on their sum, as much as this many."""
_SLIGHT = 0.02
"""The prior does not mind the shape of a matrix that holds less than this share of the variance."""
_LEAST_NUGGET = 1e-6
_EXACT_UP_TO = 300
_SETTLED = 0.1
"""The fit ends once a step lowers −2 log L by less."""
_NEAREST = 4


@dataclass(frozen=True, eq=False)
class JointFit:
    covariance: Covariance
    theta: Array
    """The optimiser's numbers. They are free of units, so they can start a fit to other transforms of the data."""


def values_near(places: Places, values: Array, sites: Places) -> Array:
    """A variable at other sites: its own value where it has one, else an inverse-distance mean of the nearest."""
    distance, row = places.nearest(sites, range(1, min(_NEAREST, len(places)) + 1))
    weights = np.where(distance[:, :1] > 0, distance[:, :1] / np.maximum(distance, 1e-300), distance == 0) ** 2
    return np.asarray((weights * values[row]).sum(axis=1) / weights.sum(axis=1))


def correlation(first: Array, second: Array) -> float:
    """Pearson's; 0 where either is constant."""
    if any(np.ptp(each) <= 1e-12 * np.abs(each).max() for each in (first, second)):
        return 0.0
    return float(np.corrcoef(first, second)[0, 1])


def guessed_correlations(observations: Observations) -> Array:
    """(p, p), positive definite. Each is shrunk toward 0 by as much as chance could account for."""
    residuals = observations.residuals()
    rows = [np.flatnonzero(observations.variable == each) for each in range(observations.variable.max() + 1)]
    matrix = np.eye(len(rows))
    for i, j in zip(*np.tril_indices(len(rows), -1)):
        sparse, dense = sorted((rows[j], rows[i]), key=len)
        r = correlation(
            residuals[sparse],
            values_near(observations.places.take(dense), residuals[dense], observations.places.take(sparse)),
        )
        matrix[i, j] = matrix[j, i] = r**3 / (r * r + (1 - r * r) ** 2 / (len(sparse) - 1))
    least = np.linalg.eigvalsh(matrix)[0]
    floor = min(0.3, max(0.01, len(rows) / min(map(len, rows)) / 4))
    weight = (floor - least) / (1 - least) if least < floor else 0.0
    return np.asarray((1 - weight) * matrix + weight * np.eye(len(rows)))


def spreads(observations: Observations) -> Array:
    """Each variable's standard deviation about its trend; above 0 even where the trend explains it all."""
    variable, counts = observations.variable, np.bincount(observations.variable)
    centred = observations.values - (np.bincount(variable, observations.values) / counts)[variable]
    return np.asarray(np.sqrt(np.bincount(variable, observations.residuals() ** 2 + 1e-12 * centred**2) / counts))


def cross_evidence(observations: Observations, covariance: Covariance) -> float:
    """How much −2 log L rises when the target is made independent of the secondaries."""
    is_target = np.arange(len(covariance.nugget)) == 0
    kept = is_target[:, None] == is_target
    apart = replace(covariance, nugget=covariance.nugget * kept, sills=covariance.sills * kept)
    return evidence_for(observations, covariance, apart)


def evidence_for(observations: Observations, covariance: Covariance, simpler: Covariance) -> float:
    """How much −2 log L rises under the simpler model."""
    likelihood = Likelihood(observations, exact_up_to=_EXACT_UP_TO)
    return likelihood.evaluate(simpler).deviance - likelihood.evaluate(covariance).deviance


def _unevenness(matrices: Array) -> float:
    """Mauchly's measure of how far (..., p, p) matrices are from multiples of the identity."""
    count = matrices.shape[-1]
    return float((count * np.log(np.einsum("...ii", matrices) / count) - np.linalg.slogdet(matrices)[1]).sum())


class JointFitter:
    """With `intrinsic`, the nugget and all sills are multiples of one matrix."""

    def __init__(
        self, observations: Observations, shape: VariogramShape, restricted: bool = True, intrinsic: bool = False
    ) -> None:
        self.shape, self.intrinsic = shape, intrinsic
        self._likelihood = Likelihood(observations, restricted, _EXACT_UP_TO)
        self._spreads = spreads(observations)
        self._root = self._spreads[:, None] * np.linalg.cholesky(guessed_correlations(observations))
        sites = observations.places.unique()
        self._size = float(np.sqrt(12 * sites.scatter))
        self._spacing = sites.spacing()
        self._target = Parameters(shape, float(self._spreads[0] ** 2), self._size, self._spacing)
        self._identity = np.eye(len(self._root))
        self._rows, self._columns = (index[1:] for index in np.tril_indices(len(self._root)))
        self._matrices = 1 if intrinsic else shape.structures + 1
        self._latest: tuple[bytes, Optional[Covariance]] = (b"", None)

    def fit(self, start: Optional[Array] = None, most_steps: int = 80) -> JointFit:
        start = self._scanned() if start is None else start
        if not len(start):
            return JointFit(self._covariance(start), start)
        bounds = self._target.bounds + [(-10, 10)] * (len(start) - len(self._target))
        tolerance = min(1e-4, _SETTLED / self._likelihood.count)
        theta = self._likelihood.maximise(self._covariance, start, bounds, self._penalty, tolerance, most_steps)[0]
        return JointFit(self._covariance(theta), theta)

    def _own(self, theta: Array) -> Covariance:
        """The target's variogram. Most calls move the other numbers only."""
        key, own = self._latest
        if own is None or key != theta[: len(self._target)].tobytes():
            own = self._target.covariance(theta[: len(self._target)])
            self._latest = (theta[: len(self._target)].tobytes(), own)
        return own

    def _shares(self, own: Covariance) -> Array:
        return np.asarray(np.append(own.nugget, own.sills) / self._spreads[0] ** 2)

    def _whitened(self, theta: Array) -> Array:
        """LL′ of each matrix; of the only one, with 1 in its corner, in an intrinsic model."""
        factors = np.zeros((self._matrices, *self._root.shape))
        factors[:, self._rows, self._columns] = theta[len(self._target) :].reshape(self._matrices, len(self._rows))
        factors[:, 0, 0] = 1 if self.intrinsic else np.sqrt(self._shares(self._own(theta)))
        return np.asarray(factors @ factors.transpose(0, 2, 1))

    def _covariance(self, theta: Array) -> Covariance:
        own = self._own(theta)
        matrices = self._root @ self._whitened(theta) @ self._root.T
        # A secondary that the others determine would make the system singular.
        matrices[0, 1:, 1:] += _LEAST_NUGGET * self._identity[1:, 1:] * self._spreads[1:] ** 2
        if self.intrinsic:
            matrices = self._shares(own)[:, None, None] * matrices
        return replace(own, nugget=matrices[0], sills=matrices[1:])

    def _penalty(self, theta: Array) -> float:
        """With no more sites than variables, the likelihood grows without bound as the matrices' sum turns singular.

        The unevenness of that sum's inverse grows faster.
        """
        whitened = self._whitened(theta)
        precision = np.linalg.inv(whitened.sum(axis=0) + _LEAST_NUGGET * self._identity)
        prior = _PRIOR_SITES * _unevenness(whitened + _SLIGHT * self._identity) + _SUM_SITES * _unevenness(precision)
        # The more secondaries, the more they set the one direction, which the target need not share.
        return self._target.restraint(theta[: len(self._target)], max(len(self._root) - 1, 1)) + prior

    def _scanned(self) -> Array:
        """The likeliest of some models with one covariance shape."""
        count, variance, guesses = self.shape.structures, float(self._spreads[0] ** 2), []
        for length, nugget in zip(np.geomspace(self._spacing, self._size / 2, 4), (0.1, 0.1, 0.3, 0.1)):
            lengths = length * 6.0 ** ((count - 1) / 2 - np.arange(count))
            parts = [((1 - nugget) * variance / count, Structure("exponential", each)) for each in lengths]
            own = self._target.nearest(Covariance.single(nugget * variance, parts))
            shares = np.ones(1) if self.intrinsic else np.maximum(self._shares(self._target.covariance(own)), _SLIGHT)
            guesses.append(np.append(own, np.outer(np.sqrt(shares), self._rows == self._columns)))
        return min(guesses, key=lambda theta: self._likelihood.evaluate(self._covariance(theta)).scaled_deviance)
