"""The most probable covariance of a form over place and a third axis, with censored values.

The restricted deviance has the gradient Σ (P − αα′)∘∂K, with α = Py, and about the Hessian V′PV, whose columns are
∂K·α: the average information (Gilmour, Thompson and Cullis, 1995). Newton's steps with it settle in a dozen
factorisations. Each also gives one sweep of expectation propagation for the censored values.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Optional, cast

import numpy as np
from scipy.linalg import lapack

from ..covariance.axis import AxisCovariance, Factor
from ..geometry.axis import AxisPlaces
from ..geometry.places import Places
from ..runtime.arrays import Array, Floats, Indices
from ..runtime.blas import product
from ..runtime.progress import checkpoint
from ..solvers.censoring import Censoring
from ..solvers.factors import cholesky
from ..solvers.system import Estimate, Observations, TrendFit, trend_root
from .axis_blocks import likelihood_blocks
from .axis_forms import Form, Numbers

_STEP = 1e-6
_MOST_STEPS, _FEWEST_WITH_CENSORING = 20, 5
_LONGEST_STEP, _FURTHEST = 1.0, 5.0
_SETTLED = 4e-4
"""The fall in deviance, for each value, that is not worth another step."""


@dataclass(frozen=True, eq=False)
class AxisFit:
    """`observations` has pseudo-observations for the censored values."""

    covariance: AxisCovariance
    numbers: Floats
    observations: Observations
    trend: TrendFit


class Slopes(NamedTuple):
    """The gradient of the deviance, and its average information."""

    gradient: Floats
    information: Floats


class _Correlation(NamedTuple):
    """For one factor: (n, d) coordinates in ranges, and (n, n) values of ρ and of ∂log ρ/∂r²."""

    ranged: Floats
    value: Floats
    slope: Floats


class LikelihoodBlock:
    """Some observations, factorised under one covariance after another."""

    def __init__(self, observations: Observations, censoring: Censoring) -> None:
        self.observations, self._censoring = observations, censoring
        places = cast(AxisPlaces, observations.places)
        self._places = replace(places, xy=places.xy - places.xy.mean(axis=0))
        self._sites = places.flat.distinct()
        self._levels = np.unique(places.level, return_index=True, return_inverse=True)[1:]

    def _correlation(self, factor: Factor, coordinates: Floats) -> _Correlation:
        """A factor that reads only the site, or only the level, is computed once for each pair of those."""
        ranged, (on_map, along) = factor.ranged(coordinates), (factor.stretch[:2].any(), factor.stretch[2].any())
        first, index = (slice(None), None) if on_map and along else self._sites if on_map else self._levels
        r = Places(ranged[first]).distances(Places(ranged[first]))
        value, slope = factor.shape.at(r), factor.shape.at(r * (1 + _STEP))
        slope -= value
        slope /= (2 * _STEP) * r * r * value + 1e-200
        if index is not None:
            value, slope = (each.take(index, 1).take(index, 0) for each in (value, slope))
        return _Correlation(ranged, value, slope)

    def factorise(self, covariance: AxisCovariance) -> Floats:
        """Returns (F, y)′K⁻¹(F, y). From here on all is divided by the amplitude."""
        checkpoint()
        observations, coordinates = self.observations, covariance.layering.coordinates(self._places)
        self._amplitude = covariance.layering.amplitude(self._places.level)
        self._factors = [
            [self._correlation(each, coordinates) for each in part.factors] for _, part in covariance.parts
        ]
        self._terms = [sill * own[0].value for (sill, _), own in zip(covariance.parts, self._factors)]
        matrix = np.diag(covariance.nugget[0, 0] + observations.noise / self._amplitude**2)
        for term, own in zip(self._terms, self._factors):
            for other in own[1:]:
                term *= other.value
            matrix += term
        lower = lapack.dpotri(cholesky(matrix), lower=1, overwrite_c=1)[0]
        self._precision = lower + lower.T
        self._precision.flat[:: len(matrix) + 1] /= 2
        columns = np.column_stack([observations.drift, observations.values]) / self._amplitude[:, None]
        self._solved = self._precision @ columns
        return np.asarray(columns.T @ self._solved)

    def profile(self, trend: TrendFit) -> None:
        """Turn K⁻¹ into P, and find α."""
        lost = self._solved[:, :-1] @ trend.root.T
        self._precision -= product(lost, lost.T.copy())
        self._dual = self._solved @ np.append(-trend.coefficients, 1)

    def slopes(self, covariance: AxisCovariance, moved: Sequence[AxisCovariance]) -> Slopes:
        """`moved` holds the covariance after a step of `_STEP` in each parameter."""
        dual, precision, layering, count = self._dual, self._precision, covariance.layering, len(self._dual)
        weights = precision - np.outer(dual, dual)
        nuggets = np.array([each.nugget[0, 0] - covariance.nugget[0, 0] for each in moved]) / _STEP
        gradient, columns = nuggets * np.trace(weights), np.outer(dual, nuggets)
        same = layering.coordinates(self._places)
        coordinates = [same if each.layering == layering else each.layering.coordinates(self._places) for each in moved]
        swells = np.zeros((count, len(moved)))
        for index in np.flatnonzero([each.layering != layering for each in moved]).tolist():
            swells[:, index] = np.log(moved[index].layering.amplitude(self._places.level) / self._amplitude) / _STEP
        if swells.any():
            # ∂K = (l_i + l_j)·K, in which K·x comes from the terms.
            pulled = sum(term @ np.column_stack([dual, swells * dual[:, None]]) for term in self._terms)
            sums = sum(np.einsum("ij,ij->i", weights, term) for term in self._terms)
            gradient += 2 * (sums + covariance.nugget[0, 0] * np.diag(weights)) @ swells
            pulled = cast(Array, pulled)
            columns += swells * (pulled[:, :1] + 2 * covariance.nugget[0, 0] * dual[:, None]) + pulled[:, 1:]
        for position, ((sill, part), term) in enumerate(zip(covariance.parts, self._terms)):
            growth = np.array([each.parts[position][0] - sill for each in moved]) / (_STEP * max(sill, 1e-300))
            gradient += growth * np.vdot(weights, term)
            columns += np.outer(term @ dual, growth)
            for which, (factor, correlation) in enumerate(zip(part.factors, self._factors[position])):
                shifts = {}
                for index, each in enumerate(moved):
                    other = each.parts[position][1]
                    if other != part or (factor.stretch[2].any() and each.layering.bend != layering.bend):
                        shifts[index] = (other.factors[which].ranged(coordinates[index]) - correlation.ranged) / _STEP
                if shifts:
                    own = _by_coordinates(
                        term * correlation.slope, weights, dual, correlation.ranged, [*shifts.values()]
                    )
                    gradient[list(shifts)] += own[0]
                    columns[:, list(shifts)] += own[1]
        return Slopes(gradient, columns.T @ product(precision, columns))

    def propagate(self, sill: float) -> None:
        """One damped sweep over the censored values."""
        rows, observations = self._censoring.rows, self.observations
        if not len(rows):
            return
        amplitude, held = self._amplitude[rows], Estimate(observations.values[rows], observations.noise[rows])
        total, precision = sill * amplitude**2, np.maximum(np.diag(self._precision)[rows], 1e-6 / sill)
        variance = np.maximum(amplitude**2 / precision - held.variance, 1e-8 * total)
        cavity = Estimate(held.mean - amplitude * self._dual[rows] / precision, variance)
        self.observations = self._censoring.replaced(observations, *self._censoring.updated(held, cavity, total))


def _by_coordinates(
    slope: Floats, weights: Floats, dual: Floats, ranged: Floats, shifts: Sequence[Floats]
) -> tuple[Floats, Floats]:
    """The (k,) gradient and (n, k) columns ∂K·α, for ∂K_ij = 2·slope_ij·(u_i − u_j)·(∂u_i − ∂u_j) with k shifts ∂u."""
    moves, (count, width) = np.stack(shifts, axis=1), ranged.shape
    along = np.einsum("nd,nkd->nk", ranged, moves)
    stacked = np.column_stack([np.ones(count), ranged, along, moves.reshape(count, -1)]) * dual[:, None]
    plain, by_place, by_along, by_move = np.split(product(slope, stacked), np.cumsum([1, width, len(shifts)]), axis=1)
    columns = along * plain + by_along - np.einsum("nd,nkd->nk", by_place, moves)
    columns -= np.einsum("nd,nkd->nk", ranged, by_move.reshape(moves.shape))
    slope *= weights
    sums = product(slope, np.column_stack([np.ones(count), ranged]))
    return 4 * np.einsum("nd,nkd->k", ranged * sums[:, :1] - sums[:, 1:], moves), 2 * columns


def evaluate(blocks: Sequence[LikelihoodBlock], form: Form, numbers: Floats) -> tuple[AxisCovariance, TrendFit, Slopes]:
    """The form's covariance at these numbers, the trend under it, and the slopes of the deviance there."""
    covariance = form(Numbers(numbers.tolist()))
    moments = cast(Array, sum(block.factorise(covariance) for block in blocks))
    root = trend_root(moments[:-1, :-1])
    trend = TrendFit(root.T @ (root @ moments[:-1, -1]), root)
    moved = [form(Numbers((numbers + step).tolist())) for step in _STEP * np.eye(len(numbers))]
    for block in blocks:
        block.profile(trend)
    parts = [block.slopes(covariance, moved) for block in blocks]
    return covariance, trend, Slopes(*(np.sum(each, axis=0) for each in zip(*parts)))


def fit_form(
    form: Form, guess: Observations, censoring: Censoring, start: Optional[Floats] = None, wide: bool = False
) -> AxisFit:
    """`guess` holds first pseudo-observations for the censored rows. `start` are the numbers of a like fit."""
    form(counter := Numbers())
    numbers = np.zeros(counter.used) if start is None else start
    groups = likelihood_blocks(cast(AxisPlaces, guess.places), wide)
    blocks = [LikelihoodBlock(guess.take(rows), censoring_among(censoring, rows, len(guess))) for rows in groups]
    previous, rate = np.zeros(len(numbers)), 1.0
    for count in range(1, _MOST_STEPS + 1):
        covariance, trend, slopes = evaluate(blocks, form, numbers)
        for block in blocks:
            block.propagate(covariance.sill)
        gradient = slopes.gradient + 2 * numbers
        gradient[(np.abs(numbers) >= _FURTHEST) & (gradient * numbers < 0)] = 0
        step = -np.linalg.solve(slopes.information + 2 * np.eye(len(numbers)), gradient)
        settled = -gradient @ step < _SETTLED * sum(map(len, groups))
        if count == _MOST_STEPS or (settled and (count >= _FEWEST_WITH_CENSORING or not len(censoring.rows))):
            break
        # A gradient that points back means that the last step went too far.
        rate = 0.6 * rate if gradient @ previous > 0 else min(1.0, 1.4 * rate)
        previous = rate * step / max(1.0, np.abs(step).max(initial=0) / _LONGEST_STEP)
        numbers = np.clip(numbers + previous, -_FURTHEST, _FURTHEST)
    values, noise = guess.values.copy(), guess.noise.copy()
    for rows, block in zip(groups, blocks):
        values[rows], noise[rows] = block.observations.values, block.observations.noise
    return AxisFit(covariance, numbers, replace(guess, values=values, noise=noise), trend)


def censoring_among(censoring: Censoring, rows: Indices, count: int) -> Censoring:
    """The censoring of some `rows` of `count` observations."""
    position = np.full(count, -1)
    position[censoring.rows] = np.arange(len(censoring.rows))
    own = position[rows]
    return Censoring(np.flatnonzero(own >= 0), censoring.limits[own[own >= 0]], censoring.sides[own[own >= 0]])
