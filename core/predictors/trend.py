"""The mean of the transformed values, as a linear model of the coordinates and the covariates."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..data.samples import Covariate, Sites
from ..runtime.arrays import Array
from ..runtime.errors import InputError
from ..runtime.journal import listed, note
from ..runtime.options import option
from ..runtime.storage import stored

SAMPLES_FOR_A_TERM = 5

DEGREES = {"constant": 0, "linear": 1, "quadratic": 2}
_POWERS = (("x", 1, 0), ("y", 0, 1), ("x²", 2, 0), ("xy", 1, 1), ("y²", 0, 2))
MOST_CATEGORIES = 200


def trend_option() -> Any:
    return option(
        "choice",
        "Trend",
        "A polynomial of the coordinates for the mean. Choose linear where values rise steadily across the area.",
        "constant",
        choices=tuple(DEGREES),
    )


class Trend(ABC):
    """The mean as a linear model. Its `str` names it in the report."""

    @abstractmethod
    def matrix(self, sites: Sites) -> Array:
        """The (m, q) drift."""

    @property
    @abstractmethod
    def covariate_names(self) -> tuple[str, ...]: ...


@stored("known-mean")
@dataclass(frozen=True)
class KnownMean(Trend):
    """No drift: simple kriging."""

    def matrix(self, sites: Sites) -> Array:
        return np.zeros((len(sites), 0))

    @property
    def covariate_names(self) -> tuple[str, ...]:
        return ()

    def __str__(self) -> str:
        return "a known mean"


@stored("term")
@dataclass(frozen=True)
class Term:
    """(value − centre) / scale; for a category, its indicator less its share among the samples.

    A category that no sample has thus gets the mean of those that were sampled.
    """

    covariate: str
    centre: float
    scale: float = 1.0
    level: str = ""
    levels: tuple[str, ...] = ()

    def column(self, sites: Sites) -> Array:
        covariate = sites.covariate(self.covariate)
        if not self.levels:
            return (covariate.values - self.centre) / self.scale
        position = covariate.positions_in(self.levels)
        return np.where(position < 0, 0, (position == self.levels.index(self.level)) - self.centre)

    def __str__(self) -> str:
        return self.covariate + (f" = {self.level}" if self.levels else "")


@stored("linear-trend")
@dataclass(frozen=True)
class LinearTrend(Trend):
    """A constant, then the `powers` of the standardised coordinates, then the `terms`."""

    centre: tuple[float, float] = (0.0, 0.0)
    scale: float = 1.0
    powers: tuple[str, ...] = ()
    terms: tuple[Term, ...] = ()

    @classmethod
    def of(cls, sites: Sites, trend: str = "constant") -> LinearTrend:
        """With all the sites' covariates, less any column that the earlier ones already explain."""
        powers = tuple(name for name, i, j in _POWERS if i + j <= DEGREES[trend])
        x, y = sites.places.xy.mean(axis=0)
        full = cls((float(x), float(y)), float(np.sqrt(sites.places.scatter)), powers, _terms(sites))
        kept = _independent(full.matrix(sites))[1:]
        columns = [*full.powers, *full.terms]
        if not kept.all():
            names = listed(column for column, keep in zip(columns, kept) if not keep)
            note(f"Left out of the trend, because it is constant or follows from the other terms: {names}.")
        if kept.sum() > len(sites) - 4:
            raise InputError(
                f"The trend has {kept.sum() + 1} terms, too many for {len(sites)} samples. "
                "Use fewer covariates or categories, or a constant trend."
            )
        terms = tuple(term for term, keep in zip(full.terms, kept[len(powers) :]) if keep)
        return replace(full, powers=tuple(name for name, keep in zip(powers, kept) if keep), terms=terms)

    def matrix(self, sites: Sites) -> Array:
        columns = [np.ones(len(sites))]
        if self.powers:
            x, y = ((sites.places.xy - self.centre) / self.scale).T
            columns += [x**i * y**j for name, i, j in _POWERS if name in self.powers]
        return np.column_stack(columns + [term.column(sites) for term in self.terms])

    @property
    def covariate_names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(term.covariate for term in self.terms))

    def __str__(self) -> str:
        return ", ".join([*self.powers, *self.covariate_names]) or "constant"


def _terms(sites: Sites) -> tuple[Term, ...]:
    terms = []
    for covariate in sites.covariates:
        if covariate.levels is None:
            values = covariate.values
            varies = np.ptp(values) > 1e-12 * np.abs(values).max()
            terms.append(Term(covariate.name, float(values.mean()), float(values.std()) if varies else np.inf))
            continue
        levels = tuple(sorted(covariate.levels_present()))
        if len(levels) > MOST_CATEGORIES:
            raise InputError(
                f'The covariate "{covariate.name}" has {len(levels):,} categories; the limit is {MOST_CATEGORIES}. '
                "Merge some, or do not mark it as categorical."
            )
        shares = np.bincount(covariate.positions_in(levels)) / len(sites)
        indicators = [Term(covariate.name, float(share), 1.0, level, levels) for level, share in zip(levels, shares)]
        terms += indicators[1:] or indicators
    return tuple(terms)


def _independent(matrix: Array) -> Array:
    """Gram-Schmidt, from the left."""
    basis, kept = np.empty((len(matrix), 0)), []
    for column in matrix.T:
        rest = column - basis @ (basis.T @ column)
        kept.append(np.linalg.norm(rest) > 1e-5 * np.sqrt(len(matrix)))
        if kept[-1]:
            basis = np.column_stack([basis, rest / np.linalg.norm(rest)])
    return np.array(kept)


def terms_of(covariate: Covariate) -> int:
    return 1 if covariate.levels is None else len(covariate.levels_present()) - 1
