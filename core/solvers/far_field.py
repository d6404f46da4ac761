"""Kriging with all samples at many sites, without paying n² for each.

The mean is linear and the variance quadratic in a site's features: its covariances to the samples, and its
drift. Across a small box, the covariance to a distant sample is a low polynomial of the position, so all
distant samples together collapse into one set of Chebyshev terms. Halving the box again and again leaves a
few dozen features. A sample counts as distant only where its series is seen to converge, which covers
kinks such as the spherical model's, and every result is checked against the dense system at some sites.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Optional

import numpy as np
from numpy.polynomial import chebyshev

from ..geometry.places import Places
from ..runtime.arrays import Array
from ..runtime.blas import product
from ..runtime.progress import checkpoint
from .system import Estimate, System

_ORDER = 10
_TERM_TOLERANCE = 2e-6
_CHECK_TOLERANCE = 5e-5
_CHECKS = 16
_FEWEST_SITES = 1200
_MOST_PAIRS = 130_000
"""A box is halved while it has more pairs of a site and a near sample."""
_FEW_SAMPLES = 24
_CHUNK = 4200

_POINTS = chebyshev.chebpts1(_ORDER)
_NODES = np.column_stack([np.repeat(_POINTS, _ORDER), np.tile(_POINTS, _ORDER)])
_TO_SERIES = np.kron(*[np.linalg.inv(chebyshev.chebvander(_POINTS, _ORDER - 1))] * 2).T
_CORNERS = np.array([(-1.0, -1.0), (-1.0, 1.0), (1.0, -1.0), (1.0, 1.0)])
_AT_CORNERS = chebyshev.chebvander2d(_CORNERS[:, 0], _CORNERS[:, 1], (_ORDER - 1, _ORDER - 1)).T
_KEPT = np.add.outer(np.arange(_ORDER), np.arange(_ORDER)).ravel() < _ORDER
_TERMS = int(_KEPT.sum())
_STARTS = [int(_KEPT[: i * _ORDER].sum()) for i in range(_ORDER)]
_SQUARED_ORDER = 2 * _ORDER - 1
_SUMS = [(np.add.outer(i, i), np.abs(np.subtract.outer(i, i))) for i in np.divmod(np.flatnonzero(_KEPT), _ORDER)]
_PRODUCTS = np.ravel([across * _SQUARED_ORDER + up for across in _SUMS[0] for up in _SUMS[1]])
"""Where the four quarters of each product of two terms fall in a series, by 2·T_i·T_k = T_(i+k) + T_|i−k|."""


@dataclass(frozen=True, eq=False)
class _Box:
    centre: Array
    half: Array

    def polynomials(self, xy: Array, count: int) -> Array:
        """(count, 2, m): T_i(x) and T_i(y), with the box scaled to ±1."""
        single = np.empty((count, 2, len(xy)))
        single[0], single[1] = 1, xy.T
        single[1] -= self.centre[:, None]
        single[1] /= self.half[:, None]
        twice = 2 * single[1]
        for degree in range(2, count):
            np.multiply(twice, single[degree - 1], out=single[degree])
            single[degree] -= single[degree - 2]
        return single


def _terms(single: Array, out: Array) -> Array:
    """Into (terms, m): T_i(x)·T_j(y) for i + j below the order, from a box's `polynomials`."""
    for i, start in enumerate(_STARTS):
        np.multiply(single[i, 0], single[: _ORDER - i, 1], out=out[start : start + _ORDER - i])
    return out


@dataclass(frozen=True, eq=False)
class _Expansion:
    """Inside `box`, mean = linear·f and variance = C(0) − f′·quadratic·f, for f = (near, drift, terms)."""

    near: Array
    box: Optional[_Box]
    linear: Array
    quadratic: Array


class FarFieldSystem(System):
    @cached_property
    def _everywhere(self) -> _Expansion:
        root, weights = self.trend.root, self.trend_weights
        precision = product(self.whitener.T, self.whitener) - weights @ weights.T
        quadratic = np.block([[precision, weights @ root], [(weights @ root).T, -root.T @ root]])
        linear = np.concatenate([self.dual_weights, self.trend.coefficients])
        return _Expansion(np.arange(len(self.observations)), None, linear, quadratic)

    @cached_property
    def _leverage(self) -> Array:
        """How far an error in the covariance to each sample moves the mean or the variance, in their scales."""
        total = np.diag(self.covariance.total)
        usual = 1 / np.sqrt(total[0] * total[self.observations.variable])
        return np.asarray(np.maximum(np.abs(self.dual_weights) / np.sqrt(total[0]), usual))

    def predict(self, places: Places, drift: Array) -> Estimate:
        xy = places.xy
        if len(xy) < _FEWEST_SITES or len(self.observations) <= _FEW_SAMPLES:
            return super().predict(places, drift)
        result = np.empty((2, len(xy)))
        self._descend(self._everywhere, xy, drift, np.arange(len(xy)), result)
        checks = np.linspace(0, len(xy) - 1, _CHECKS).astype(int)
        errors = np.abs(result[:, checks] - super().predict(places.take(checks), drift[checks])).max(axis=1)
        if not (errors <= _CHECK_TOLERANCE * self.covariance.sill ** np.array([0.5, 1])).all():
            return super().predict(places, drift)
        return Estimate(result[0], np.maximum(result[1], 0))

    def _descend(self, parent: _Expansion, xy: Array, drift: Array, sites: Array, result: Array) -> None:
        checkpoint()
        x, y = np.ascontiguousarray(xy.take(sites, 0).T)
        low, high = np.array([x.min(), y.min()]), np.array([x.max(), y.max()])
        size = float((high - low).max())
        expansion = parent
        if len(sites) > 2 * _TERMS and size > 0:
            box = _Box((low + high) / 2, np.maximum(high - low, 1e-3 * size) / 2)
            expansion = self._narrowed(parent, box)
            upper = (x if high[0] - low[0] == size else y) > box.centre[np.argmax(high - low)]
            near = len(expansion.near)
            if near > _FEW_SAMPLES and near * len(sites) > _MOST_PAIRS and 0 < upper.sum() < len(sites):
                for half in (upper, ~upper):
                    self._descend(expansion, xy, drift, sites[half], result)
                return
        for start in range(0, len(sites), _CHUNK):
            chunk = sites[start : start + _CHUNK]
            result[0][chunk], result[1][chunk] = self._evaluate(expansion, xy.take(chunk, 0), drift.take(chunk, 0))

    def _covariances(self, rows: Array, xy: Array) -> Array:
        return self.covariance.between(
            self.observations.places.take(rows), self.observations.variable[rows], Places(xy)
        )

    def _close(self, rows: Array, box: _Box) -> Array:
        """A range shorter than the gaps between nodes could hide these samples from the test of the series."""
        close = np.zeros(len(rows), bool)
        for structure in self.covariance.structures:
            radius = np.hypot(*structure.metric.axes(box.half * [[1, 1], [1, -1]])).max()
            close |= np.hypot(*structure.metric.axes(self.observations.places.xy[rows] - box.centre)) < 1.3 * radius
        return close

    def _narrowed(self, parent: _Expansion, box: _Box) -> _Expansion:
        nodes = box.centre + box.half * _NODES
        series = product(self._covariances(parent.near, nodes), _TO_SERIES)
        # The nodes stop short of the corners, where a kink may cut across unseen.
        at_corners = self._covariances(parent.near, box.centre + box.half * _CORNERS) - series @ _AT_CORNERS
        error = np.maximum(np.abs(series[:, ~_KEPT]).sum(axis=1), np.abs(at_corners).max(axis=1))
        error *= self._leverage[parent.near]
        near = self._close(parent.near, box) | (error > _TERM_TOLERANCE)
        drift_terms = len(self.trend.coefficients)
        parts = [series[:, _KEPT] * ~near[:, None], np.zeros((drift_terms, _TERMS))]
        if parent.box is not None:
            parts.append(
                product(_terms(parent.box.polynomials(nodes, _ORDER), np.empty((_TERMS, len(nodes)))), _TO_SERIES)[
                    :, _KEPT
                ]
            )
        substitution = np.concatenate(parts)
        kept = np.concatenate([np.flatnonzero(near), len(near) + np.arange(drift_terms)])
        mixed = product(parent.quadratic, substitution)
        quadratic = np.empty((len(kept) + _TERMS,) * 2)
        quadratic[:-_TERMS, :-_TERMS] = parent.quadratic[kept][:, kept]
        quadratic[:, -_TERMS:] = np.concatenate([mixed[kept], product(substitution.T, mixed)])
        quadratic[-_TERMS:, :-_TERMS] = mixed[kept].T
        linear = np.concatenate([parent.linear[kept], parent.linear @ substitution])
        return _Expansion(parent.near[near], box, linear, quadratic)

    def _evaluate(self, expansion: _Expansion, xy: Array, drift: Array) -> Estimate:
        near = len(expansion.near)
        features = np.empty((len(expansion.linear), len(xy)))
        features[:near], features[near : near + drift.shape[1]] = self._covariances(expansion.near, xy), drift.T
        own, explained = len(features), np.zeros(len(xy))
        weights = expansion.quadratic
        if expansion.box is not None:
            single, own = expansion.box.polynomials(xy, _SQUARED_ORDER), own - _TERMS
            _terms(single, features[own:])
            # The form among the terms is itself a series, of twice the order, and far cheaper as such.
            pairs = np.tile(weights[own:, own:].ravel() / 4, 4)
            series = np.bincount(_PRODUCTS, pairs, _SQUARED_ORDER**2).reshape(_SQUARED_ORDER, -1)
            explained = np.einsum("ij,ij->j", product(series, single[:, 1]), single[:, 0])
            weights = np.hstack([weights[:own, :own], 2 * weights[:own, own:]])
        explained += np.einsum("ij,ij->j", product(weights, features), features[:own])
        return Estimate(expansion.linear @ features, self.covariance.sill - explained)
