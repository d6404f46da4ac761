"""The variogram model of Shapiro and Botha (1991), which has no shape of its own and is always valid."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..covariance.model import Correlogram, Covariance
from ..geometry.metric import Metric
from ..runtime.arrays import Array
from ..runtime.journal import counted
from ..runtime.libraries import scipy_part
from ..runtime.storage import stored
from .sample_variogram import SampleVariogram

_NODES = 16
_LEAST_NUGGET = 0.005
"""A share of the sill. The model is very smooth at the origin, and without a nugget kriging would overshoot."""
_REWEIGHTINGS = 3
_NEGLIGIBLE_EXPONENT = -60.0


@stored("shapiro-botha")
@dataclass(frozen=True, eq=False)
class ShapiroBotha(Correlogram):
    """ρ(h) = Σ_k z_k·exp(−(x_k·h)²) at `nodes` x_k, with `weights` z_k ≥ 0 that sum to 1.

    Such mixtures span the isotropic correlograms that hold in every dimension (Schoenberg, 1938).
    """

    range: float
    nodes: Array
    weights: Array

    @property
    def metric(self) -> Metric:
        return Metric(np.eye(2) / self.range, 1 / self.range)

    def at(self, h: Array) -> Array:
        squares, result = h * h, np.zeros_like(h)
        term = np.empty_like(h)
        for node, weight in zip(self.nodes.tolist(), self.weights.tolist()):
            np.multiply(squares, -node * node, out=term)
            # Subnormal numbers are many times slower than ordinary ones.
            np.maximum(term, _NEGLIGIBLE_EXPONENT, out=term)
            np.exp(term, out=term)
            term *= weight
            result += term
        return result

    def __str__(self) -> str:
        return f"Shapiro-Botha with {counted(len(self.nodes), 'term')}, longest range {self.range:.5g}"


def fit_shapiro_botha(pilot: SampleVariogram) -> Covariance:
    """By non-negative least squares, in which a lag weighs pairs / (distance·γ²)."""
    lags, scale = pilot.distance, float(pilot.semivariance.max())
    observed = pilot.semivariance / scale
    ranges = np.geomspace(lags[0], max(lags[-1] / 2, lags[0]), _NODES if lags[-1] > 2.01 * lags[0] else 1)
    basis = np.column_stack([np.ones(len(lags)), -np.expm1(-((lags[:, None] / ranges) ** 2))])
    fitted = np.ones(len(lags))
    for _ in range(_REWEIGHTINGS):
        root = np.sqrt(pilot.pairs / np.maximum(lags / lags[-1], 0.02)) / fitted
        root /= root.max()
        sills = scipy_part("optimize").nnls(basis * root[:, None], observed * root, maxiter=100 * _NODES)[0]
        fitted = np.maximum(basis @ sills, 0.05)
    nugget, sills = max(sills[0], _LEAST_NUGGET * sills.sum()), sills[1:]
    kept = sills > 1e-9
    if not kept.any():
        return Covariance.single(scale * nugget, [(0.0, ShapiroBotha(float(ranges[0]), np.ones(1), np.ones(1)))])
    longest, partial_sill = float(ranges[kept][-1]), float(sills[kept].sum())
    structure = ShapiroBotha(longest, longest / ranges[kept], sills[kept] / partial_sill)
    return Covariance.single(scale * nugget, [(scale * partial_sill, structure)])
