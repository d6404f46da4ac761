"""Predictor (6) and its error estimate (A13), on the transformed scale.

Sample j of variable i stands for the target as u = μ₁ + α·σ₁/σᵢ·(Zᵢ − μᵢ), and has the weight p ∝ Lᵢ·K((s − s_j)/h).
With gᵢ = α·σ₁/σᵢ·C₁ᵢ, and a and b running over the samples of all variables,

    Ẑ(s) = Σ p_a·u_a        M̂(s) = ΣΣ p_a·p_b·g_a(s_a − s_b) − 2Σ p_a·g_a(s_a − s) + σ₁².

Both are linear in what belongs to a, so the samples at one site merge into one. That is Remark 3.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Optional

import numpy as np

from ...geometry.partition import spatial_order
from ...geometry.places import Places
from ...runtime.arrays import Array
from ...runtime.storage import stored
from ...solvers.smoothers import Smoother, WeightBlock
from ..transforms import Transform
from .covariogram import Covariogram, LatticeTrend

EXACT_UP_TO = 256
"""Past this many sites in a kernel, the double sum of (A13) is estimated from a share of them."""


@stored("kernel-source", places="xy")
@dataclass(frozen=True, eq=False)
class Source:
    """The target or a secondary: its `values` are the u."""

    name: str
    transform: Transform
    places: Places
    values: Array
    covariogram: Covariogram


@stored("kernel-window")
@dataclass(frozen=True)
class KernelWindow:
    """A kernel of radius `bandwidth`, widened until it holds the `fewest` nearest sites."""

    shape: str
    bandwidth: float
    fewest: int

    def smoother(self, places: Places, counts: Optional[Array] = None) -> Smoother:
        return Smoother(places, self.bandwidth * np.eye(2), 0, self.shape, self.fewest, counts)


class SiteLayout(NamedTuple):
    """The N distinct sites of p sources, in spatial order; `present` and `values` are (N, p), 0 where absent."""

    places: Places
    present: Array
    values: Array
    target_sites: Array
    """The site of each of the target's samples."""

    @classmethod
    def of(cls, sources: Sequence[Source]) -> SiteLayout:
        places = Places.joined(*(each.places for each in sources))
        first, site = places.distinct()
        order = spatial_order(places.take(first))
        site = np.argsort(order)[site]
        source = np.repeat(np.arange(len(sources)), [len(each.places) for each in sources])
        present, values = np.zeros((2, len(first), len(sources)))
        present[site, source], values[site, source] = 1, np.concatenate([each.values for each in sources])
        return cls(places.take(first[order]), present, values, site[source == 0])


class Smoothed(NamedTuple):
    centre: Array
    """Equation (6)."""
    error: Array
    """(A13), which can be negative."""
    bias: Array
    """What smoothing does to the trend: A₂/A₃ of (A2), whose square (A13) drops from (A5)."""


@stored("kernel-pool")
@dataclass(frozen=True, eq=False)
class Pool:
    """The target comes first. `weights` are the Lᵢ/L(0), all positive; `variance` is σ₁² and `trend` μ₁."""

    sources: tuple[Source, ...]
    weights: Array
    window: KernelWindow
    variance: float
    trend: LatticeTrend

    @cached_property
    def layout(self) -> SiteLayout:
        return SiteLayout.of(self.sources)

    @cached_property
    def _smoother(self) -> Smoother:
        return self.window.smoother(self.layout.places, self.layout.present @ self.weights)

    @cached_property
    def _shares(self) -> Array:
        """(N, p): each source's part in each site."""
        parts = self.layout.present * self.weights
        return np.asarray(parts / parts.sum(axis=1, keepdims=True))

    @cached_property
    def _columns(self) -> Array:
        """(N, 2): each site's u and μ₁."""
        return np.column_stack([(self._shares * self.layout.values).sum(axis=1), self.trend.at(self.layout.places)])

    @cached_property
    def _curves(self) -> _Curves:
        return _Curves([each.covariogram for each in self.sources], self._shares)

    def at(self, places: Places, left_out: Optional[Array] = None) -> Smoothed:
        """Predict at m places. Place j does without all that was measured at the sample `left_out[j]`."""
        sums, error = np.empty((len(places), 2)), np.empty(len(places))
        for block in self._smoother.blocks(places, None if left_out is None else self.layout.target_sites[left_out]):
            used = block.weights.any(axis=0)
            block = block._replace(samples=block.samples[used], weights=block.weights[:, used])
            sums[block.sites] = block.weights @ self._columns[block.samples]
            to_sites = self._curves.at(
                block.samples, self.layout.places.take(block.samples).distances(places.take(block.sites))
            )
            error[block.sites] = 1 + self._double_sum(block) - 2 * np.einsum("ij,ji->i", block.weights, to_sites)
        return Smoothed(sums[:, 0], self.variance * error, sums[:, 1] - self.trend.at(places))

    def _double_sum(self, block: WeightBlock) -> Array:
        squares = block.weights**2
        own = squares @ self._curves.at_zero[block.samples]
        if len(block.samples) <= EXACT_UP_TO:
            return np.asarray(own + self._between(block.samples, block.weights))
        # The stride depends on the site's own kernel alone, so that its result does too.
        strides = 2 ** np.ceil(np.log2(np.maximum(np.count_nonzero(block.weights, axis=1) / EXACT_UP_TO, 1)))
        for stride in np.unique(strides).astype(int):
            rows = np.flatnonzero(strides == stride)
            columns = np.flatnonzero((block.samples % stride == 0) & block.weights[rows].any(axis=0))
            weights = block.weights[np.ix_(rows, columns)]
            pairs = np.maximum(weights.sum(axis=1) ** 2 - (weights**2).sum(axis=1), 1e-12)
            own[rows] += self._between(block.samples[columns], weights) / pairs * (1 - squares[rows].sum(axis=1))
        return np.asarray(own)

    def _between(self, samples: Array, weights: Array) -> Array:
        """The double sum over pairs of different sites."""
        places = self.layout.places.take(samples)
        matrix = self._curves.at(samples, places.distances(places))
        np.fill_diagonal(matrix, 0)
        return np.asarray(np.einsum("ij,ij->i", weights @ matrix, weights))


class _Curves:
    """Each site's g/σ₁²: the mean of its sources' curves. Sites with the same sources share one."""

    def __init__(self, covariograms: Sequence[Covariogram], shares: Array) -> None:
        mixtures, mixture = np.unique(shares, axis=0, return_inverse=True)
        self._mixture = mixture.ravel()
        self._lags = np.unique(np.concatenate([each.lags for each in covariograms]))
        self._values = mixtures @ [np.interp(self._lags, each.lags, each.values) for each in covariograms]
        self.at_zero = shares @ [each.at_zero for each in covariograms]

    def at(self, sites: Array, distances: Array) -> Array:
        """At positive distances, a row for each of the sites. The distances are overwritten."""
        mixture = self._mixture[sites]
        for each in np.unique(mixture):
            rows = mixture == each
            distances[rows] = np.interp(distances[rows], self._lags, self._values[each])
        return distances
