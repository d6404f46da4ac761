"""What predictors learn from and predict at. Coordinates are in a plane where distances are true."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Optional, TypeVar

import numpy as np

from ..geometry.coincidence import pairs_between
from ..geometry.places import Places
from ..runtime.arrays import Array
from ..runtime.errors import InputError
from ..runtime.journal import listed
from ..runtime.storage import stored

BELOW, DETECTED, ABOVE = -1, 0, 1
V = TypeVar("V", bound="Variable")


@stored("covariate")
@dataclass(frozen=True, eq=False)
class Covariate:
    """An explanatory variable at some sites; NaN where it is unknown.

    A categorical one has `levels`, and its values are positions in them.
    """

    name: str
    values: Array
    levels: Optional[tuple[str, ...]] = None

    @classmethod
    def of_codes(cls, name: str, codes: Array) -> Covariate:
        """Categories from numbers, such as the cells of a soil map."""
        known = np.isfinite(codes)
        distinct, positions = np.unique(codes[known], return_inverse=True)
        values = np.full(len(codes), np.nan)
        values[known] = positions
        return cls(name, values, tuple(f"{code:.15g}" for code in distinct))

    def take(self, index: Array) -> Covariate:
        return replace(self, values=self.values[index])

    def positions_in(self, levels: Sequence[str]) -> Array:
        """Each site's position in other `levels`; -1 for a category that is not among them."""
        position = {level: index for index, level in enumerate(levels)}
        lookup = np.array([*(position.get(level, -1) for level in self.levels or ()), -1])
        return lookup[np.nan_to_num(self.values, nan=-1).astype(int)]

    def levels_present(self) -> tuple[str, ...]:
        levels = self.levels or ()
        return tuple(levels[int(code)] for code in np.unique(self.values[np.isfinite(self.values)]))


@dataclass(frozen=True, eq=False)
class Sites:
    """Places to predict at, with the value of every covariate at each."""

    places: Places
    covariates: tuple[Covariate, ...] = ()

    def __len__(self) -> int:
        return len(self.places)

    def take(self, index: Array) -> Sites:
        return Sites(self.places.take(index), tuple(each.take(index) for each in self.covariates))

    def covariate(self, name: str) -> Covariate:
        for each in self.covariates:
            if each.name == name:
                return each
        raise InputError(f'The model uses the covariate "{name}", which the sites lack. Give it there too.')


@stored("variable", places="xy")
@dataclass(frozen=True, eq=False)
class Variable:
    """One measured quantity at n distinct sites.

    Where `censoring` is BELOW or ABOVE, the value is the limit that the true one lies beyond.
    """

    name: str
    places: Places
    values: Array
    censoring: Array

    def __len__(self) -> int:
        return len(self.values)

    @property
    def detected(self) -> Array:
        return np.asarray(self.censoring == DETECTED)

    def take(self: V, index: Array) -> V:
        return replace(self, places=self.places.take(index), values=self.values[index], censoring=self.censoring[index])


@stored("curves", places="xy")
@dataclass(frozen=True, eq=False)
class Curves:
    """A functional secondary: reading i has `values[i]` at `times[i]` and at the row `site[i]` of `places`."""

    name: str
    places: Places
    site: Array
    times: Array
    values: Array

    def __len__(self) -> int:
        return len(self.places)

    def take(self, index: Array) -> Curves:
        """The curves of some sites."""
        kept = np.arange(len(self))[index]
        renumbered = np.full(len(self), -1)
        renumbered[kept] = np.arange(len(kept))
        site = renumbered[self.site]
        return Curves(self.name, self.places.take(kept), site[site >= 0], self.times[site >= 0], self.values[site >= 0])


@stored("site-names")
@dataclass(frozen=True, eq=False)
class SiteNames:
    """The name of the site in each of a table's `rows`; empty where it has none."""

    rows: Array
    names: tuple[str, ...]

    @cached_property
    def by_row(self) -> dict[int, str]:
        return dict(zip(self.rows.tolist(), self.names))


@stored("samples")
@dataclass(frozen=True, eq=False)
class Samples(Variable):
    """The target, with all that may help to predict it. `rows` are the row numbers that the user knows."""

    rows: Array
    covariates: tuple[Covariate, ...] = ()
    secondaries: tuple[Variable, ...] = ()
    curves: Optional[Curves] = None
    unit: str = ""
    """The unit of the values, as the user wrote it; empty where it is not known."""
    names: Optional[SiteNames] = None

    @classmethod
    def of(cls, places: Places, values: Array, name: str = "value") -> Samples:
        """Detected values at distinct sites, and nothing else."""
        count = len(values)
        return cls(name, places, np.asarray(values, float), np.zeros(count, int), np.arange(1, count + 1))

    @property
    def sites(self) -> Sites:
        return Sites(self.places, self.covariates)

    def site_name(self, row: int) -> str:
        """Return the name of the site in one of the `rows`, or nothing."""
        return self.names.by_row.get(int(row), "") if self.names else ""

    def cited(self, rows: Iterable[int]) -> str:
        """Point to some of the `rows` in a message: `MW-3 (row 5), MW-7 (row 9)`, or without names `rows 5, 9`."""
        rows = list(rows)
        if not any(map(self.site_name, rows)):
            return f"row{'s' * (len(rows) > 1)} {listed(rows)}"
        return listed(f"{name} (row {row})" if (name := self.site_name(row)) else f"row {row}" for row in rows)

    def with_unit(self, text: str) -> str:
        """Follow a number with the unit, if that is known."""
        return f"{text} {self.unit}".strip()

    def take(self, index: Array) -> Samples:
        """Some of the target's samples, with every secondary and curve."""
        covariates = tuple(each.take(index) for each in self.covariates)
        return replace(super().take(index), rows=self.rows[index], covariates=covariates)

    def without(self, held_out: Array, *, whole_site: bool) -> Samples:
        """The training part of a fold. `whole_site` also hides all else measured at practically the same sites."""
        kept = np.ones(len(self), bool)
        kept[held_out] = False
        training = self.take(kept)
        if not whole_site:
            return training

        def elsewhere(places: Places) -> Array:
            own, theirs = pairs_between(self.places, places).T
            return ~np.isin(np.arange(len(places)), theirs[~kept[own]])

        secondaries = tuple(each.take(elsewhere(each.places)) for each in self.secondaries)
        curves = self.curves and self.curves.take(elsewhere(self.curves.places))
        return replace(training, secondaries=secondaries, curves=curves)


def straightened(samples: Samples) -> Samples:
    """Return the same samples without their barriers, if they have any."""
    secondaries = tuple(replace(each, places=each.places.in_the_open()) for each in samples.secondaries)
    curves = samples.curves and replace(samples.curves, places=samples.curves.places.in_the_open())
    return replace(samples, places=samples.places.in_the_open(), secondaries=secondaries, curves=curves)
