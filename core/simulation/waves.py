"""Unconditional Gaussian fields as sums of plane waves (Shinozuka and Jan, 1972).

    u(x) = Σ_j a_j·ξ_j·cos(ω_j·x + φ_j),   ξ_j standard normal,   φ_j uniform,   a_j² = 2·f(ω_j) / (M·p(ω_j))

The M frequencies are drawn from a density p, and f is the spectral density (Emery, Arroyo and Porcu, 2016).
Over the draws the covariance is the model's at every lag. A field has a value at any point, so cells in any
CRS and scattered samples see the same one, and a tile needs nothing from the others.
"""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass
from typing import Optional

import numpy as np
from scipy import special

from ..covariance.model import Correlogram, Covariance
from ..geometry.places import Places
from ..runtime.arrays import Array
from ..runtime.progress import checkpoint

GOLDEN = (math.sqrt(5) - 1) / 2
_WAVES = 1024
_BANDS_PER_E = 16
_TAPER = 80.0
_CHUNK = 128


@functools.lru_cache(maxsize=4)
def _hankel_rule(dimensions: int) -> tuple[Array, Array]:
    """Nodes t and weights for ∫ t^(d/2 − 1)·J_d/2(t)·g(t) dt. Its Gaussian taper blurs a spectrum by 2%."""
    edges = np.concatenate([[0], np.geomspace(1e-7, 2, 40), np.arange(4, 5 * _TAPER, 2)])
    nodes, weights = np.polynomial.legendre.leggauss(7)
    half = np.diff(edges)[:, None] / 2
    t = (edges[:-1, None] + half * (1 + nodes)).ravel()
    weights = (
        (half * weights).ravel()
        * t ** (dimensions / 2 - 1)
        * special.jv(dimensions / 2, t)
        * np.exp(-((t / _TAPER) ** 2))
    )
    return t, weights / weights.sum()


def variance_above(correlogram: Correlogram, frequencies: Array, dimensions: int = 2) -> Array:
    """The share of the variance above each rising frequency ω, in radians a range: that integral of 1 − ρ(t/ω)."""
    t, weights = _hankel_rule(dimensions)
    shares = (1 - correlogram.at(t / frequencies[:, None])) @ weights
    return np.asarray(np.minimum.accumulate(np.clip(shares, 0, 1)))


def matrix_root(matrix: Array) -> Array:
    """A with A·A′ = matrix, which may be singular and mix variables of any scales."""
    scale = np.sqrt(np.where(np.diag(matrix) > 0, np.diag(matrix), 1))
    eigenvalues, vectors = np.linalg.eigh(matrix / np.outer(scale, scale))
    return np.asarray(scale[:, None] * (vectors * np.sqrt(np.maximum(eigenvalues, 0))) @ vectors.T)


@dataclass(frozen=True, eq=False)
class Spectrum:
    """A correlogram's variance in narrow bands of frequency, and the chance that a wave is drawn from each."""

    stretch: Array
    """(d, d): from frequencies in ranges to those in the places' coordinates."""
    log_edges: Array
    variances: Array
    chances: Array

    @classmethod
    def of(cls, correlogram: Correlogram, size: float, spacing: float, dimensions: int = 2) -> Spectrum:
        """For a survey of this size, and this distance between samples."""
        stretch = correlogram.metric.axes(np.eye(dimensions)).T
        per_unit = math.sqrt(abs(np.linalg.det(correlogram.metric.stretch)))
        lowest, highest = math.log(min(1e-2, 1e-2 / (size * per_unit))), math.log(1e6 / (size * per_unit))
        log_edges = np.arange(lowest, max(highest, lowest + 1), 1 / _BANDS_PER_E)
        frequencies = np.exp(log_edges[1:])
        variances = -np.diff(np.append(1, variance_above(correlogram, frequencies, dimensions)))
        # Kriging removes the waves that the samples resolve, so half of the draws go to those that it leaves.
        left = variances * np.minimum(frequencies * spacing * per_unit / 2, 1) ** 4
        chances = sum(np.sqrt(each + 1e-300) / np.sqrt(each + 1e-300).sum() for each in (variances, left)) / 2
        return cls(stretch, log_edges, variances, np.asarray(chances))

    def draw(self, generator: np.random.Generator) -> tuple[Array, Array]:
        """(d, M) frequencies, spread evenly over bands and directions, and (M,) amplitudes."""
        levels = (np.arange(_WAVES) + generator.random(_WAVES)) / _WAVES
        reached = np.append(0, np.cumsum(self.chances))
        band = np.minimum(np.searchsorted(reached, levels, side="right"), len(self.chances)) - 1
        angle = np.pi * (GOLDEN * np.arange(_WAVES) + generator.random())
        directions = np.array([np.cos(angle), np.sin(angle)])
        if len(self.stretch) > 2:
            directions = generator.standard_normal((len(self.stretch), _WAVES))
            directions /= np.linalg.norm(directions, axis=0)
        frequencies = np.exp(np.interp(levels, reached, self.log_edges)) * directions
        return self.stretch @ frequencies, np.sqrt(2 * self.variances[band] / (self.chances[band] * _WAVES))


@dataclass(frozen=True, eq=False)
class Waves:
    """k fields that share their waves: `turns` is (d + 1, M), with the phases last; `heights` is (variables, M, k)."""

    centre: Array
    turns: Array
    heights: Array
    scales: Array
    """The scale of each variable, which keeps the heights within single precision in any units."""

    def at(self, places: Places, variable: Optional[Array] = None) -> Array:
        """(m, k) values of a variable at each place; by default the target."""
        if variable is None:
            return self._one(places, 0)
        result = np.empty((len(places), self.heights.shape[2]))
        for each in np.unique(variable):
            result[variable == each] = self._one(places.take(variable == each), each)
        return result

    def _one(self, places: Places, variable: int) -> Array:
        scaled = (places.coordinates - self.centre[:-1]) / self.centre[-1]
        points = np.column_stack([scaled, np.ones(len(places))]).astype(np.float32)
        result = np.empty((len(places), self.heights.shape[2]))
        for start in range(0, len(places), _CHUNK):
            checkpoint()
            phases = points[start : start + _CHUNK] @ self.turns
            # NumPy's vectorised cosine serves small arguments only.
            phases -= np.rint(phases)
            phases *= np.float32(2 * np.pi)
            result[start : start + _CHUNK] = np.cos(phases, out=phases) @ self.heights[variable]
        result *= self.scales[variable]
        return result


class RandomField:
    """The continuous part of a covariance. `nugget` is the rest, with what is finer than a millionth of the survey."""

    def __init__(self, covariance: Covariance, centre: Array, size: float, spacing: float) -> None:
        self._centre = np.append(centre, size)
        self._scales = np.sqrt(np.diag(covariance.total))
        self._spectra = [Spectrum.of(each, size, spacing, len(centre)) for each in covariance.structures]
        self._mixing = [matrix_root(sill) / self._scales[:, None] for sill in covariance.sills]
        finer = [max(1 - each.variances.sum(), 0) for each in self._spectra]
        self.nugget = covariance.nugget + np.tensordot(finer, covariance.sills, 1)

    def draw(self, generator: np.random.Generator, count: int) -> Waves:
        turns, heights = [], []
        for spectrum, mixing in zip(self._spectra, self._mixing):
            frequencies, amplitudes = spectrum.draw(generator)
            turns.append(np.vstack([frequencies * self._centre[-1] / (2 * np.pi), generator.random(_WAVES)]))
            normal = generator.standard_normal((len(mixing), _WAVES, count))
            heights.append(np.tensordot(mixing, normal, 1) * amplitudes[:, None])
        stacked = (np.concatenate(each, axis=1).astype(np.float32) for each in (turns, heights))
        return Waves(self._centre, next(stacked), next(stacked), self._scales)
