"""The fitted automatic map: a weighted average of its members' quantiles."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Optional

import numpy as np

from ...data.exhibits import Exhibit, Listing
from ...data.samples import Samples, Sites
from ...geometry.places import Places
from ...runtime.arrays import Array
from ...runtime.progress import checkpoint
from ...runtime.storage import stored
from ..base import Dependence, FittedModel
from ..distribution import SCORES, Distribution, Tabulated
from ..kriging.model import scored_rows
from .calibration import Member, Nearby, Surroundings, left_out


@stored("blend")
@dataclass(frozen=True, eq=False)
class Blend(FittedModel):
    """Members are in falling order of weight.

    Where a secondary was measured at the very site, other candidates do best than on the map at large. Those
    `members_at_secondaries` take over gradually, as a site comes nearer to a secondary than to any sample.
    Likewise `members_in_gaps`, from one to two times the widest usual spacing away from the samples.
    """

    samples: Samples
    members: tuple[Member, ...]
    members_at_secondaries: tuple[Member, ...] = ()
    members_in_gaps: tuple[Member, ...] = ()

    @cached_property
    def _surroundings(self) -> Surroundings:
        return Surroundings(self.samples.places)

    @cached_property
    def _widest_spacing(self) -> float:
        return float(
            np.quantile(self._surroundings.of(self.samples.places.take(scored_rows(self.samples)), skip=1).gap, 0.99)
        )

    @cached_property
    def _secondary_sites(self) -> Places:
        return secondary_sites(self.samples)

    @cached_property
    def leans_on_secondaries(self) -> bool:
        """Whether `members_at_secondaries` count anywhere."""
        return bool(self.members_at_secondaries) and not self._secondary_sites.among(self.samples.places).all()

    def predict(self, sites: Sites) -> Tabulated:
        nearby = self._surroundings.of(sites.places)
        if self.leans_on_secondaries or self.members_in_gaps:
            table = np.zeros((len(SCORES), len(sites)))
            for members, share in self._shares(sites, nearby):
                where = np.flatnonzero(share > 1e-9)
                if len(where):
                    table[:, where] += share[where] * _table(members, sites.take(where), nearby.take(where))
        else:
            table = _table(self.members, sites, nearby)
        # The kernel predictor smooths over its samples, but a measured value is known.
        known = np.flatnonzero((nearby.gap == 0) & self.samples.detected[nearby.rows[:, 0]])
        table[:, known] = self.samples.values[nearby.rows[known, 0]]
        return Tabulated(table)

    def _shares(self, sites: Sites, nearby: Nearby) -> Iterator[tuple[tuple[Member, ...], Array]]:
        rest = np.ones(len(sites))
        if self.leans_on_secondaries:
            closeness = self._secondary_sites.nearest(sites.places).distance / np.maximum(nearby.gap, 1e-300)
            rest = np.where(nearby.gap > 0, np.minimum(closeness, 1), 1)
            yield self.members_at_secondaries, 1 - rest
        if self.members_in_gaps:
            remote = np.clip(nearby.gap / self._widest_spacing - 1, 0, 1)
            yield self.members_in_gaps, rest * remote
            rest = rest * (1 - remote)
        yield self.members, rest

    def leave_one_out(self, rows: Array, whole_site: bool) -> Distribution:
        members = self.members if whole_site else self.members_at_secondaries or self.members
        nearby = self._surroundings.of_samples.take(rows)
        parts = (member.adjusted(left_out(member.model, rows, whole_site), nearby) for member in members)
        return Tabulated(_averaged(members, parts, len(rows)))

    def dependence(self) -> Optional[Dependence]:
        return next(filter(None, (member.model.dependence() for member in self.members)), None)

    @property
    def covariate_names(self) -> tuple[str, ...]:
        members = (*self.members, *self.members_at_secondaries)
        return tuple(dict.fromkeys(name for member in members for name in member.model.covariate_names))

    def settings(self) -> dict[str, str]:
        words = {"blend": _in_words(self.members)}
        if self.leans_on_secondaries:
            words["blend near the secondaries"] = _in_words(self.members_at_secondaries)
        if self.members_in_gaps:
            words["blend in gaps"] = _in_words(self.members_in_gaps)
        return words

    def exhibits(self) -> Sequence[Exhibit]:
        caption = (
            "The weights fall with each candidate's leave-one-out CRPS, which reuses parameters fitted to all "
            "samples; the validation does not. What follows belongs to the first member."
        )
        listings = [_listing("The blend", self.members, caption)]
        if self.leans_on_secondaries:
            listings.insert(0, _listing("The blend near the secondaries", self.members_at_secondaries, ""))
        return [*listings, *self.members[0].model.exhibits()]


def secondary_sites(samples: Samples) -> Places:
    """Where the secondaries and the curves were measured; a place may repeat."""
    places = [each.places for each in (*samples.secondaries, samples.curves) if each is not None]
    return samples.places.take(slice(0)).joined(*places)


def _table(members: Sequence[Member], sites: Sites, nearby: Nearby) -> Array:
    return _averaged(members, (member.predict(sites, nearby) for member in members), len(sites))


def _averaged(members: Sequence[Member], parts: Iterable[Distribution], count: int) -> Array:
    table = np.zeros((len(SCORES), count))
    for member, part in zip(members, parts):
        checkpoint()
        for row, score in zip(table, SCORES):
            row += member.weight * part.at_score(score)
    return table


def _in_words(members: Sequence[Member]) -> str:
    return "; ".join(f"{member.weight:.0%} {member.name}" for member in members)


def _listing(title: str, members: Sequence[Member], caption: str) -> Listing:
    rows = tuple(
        (each.name, f"{each.weight:.0%}", each.crps, each.model.settings().get("variogram", "")) for each in members
    )
    return Listing(title, ("Member", "Weight", "CRPS", "Variogram"), rows, caption)
