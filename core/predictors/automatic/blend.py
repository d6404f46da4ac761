"""The fitted automatic map: a weighted average of its members' quantiles."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Optional

import numpy as np

from ...data.exhibits import Exhibit, Listing
from ...data.samples import Samples, Sites, site_keys
from ...runtime.arrays import Array
from ...runtime.progress import checkpoint
from ...runtime.storage import stored
from ..base import Dependence, Model
from ..distribution import SCORES, Distribution, Tabulated
from .calibration import Member, Nearby, Surroundings, left_out


@stored("blend")
@dataclass(frozen=True, eq=False)
class Blend(Model):
    """Members are in falling order of weight.

    Where a secondary was measured at the very site, other candidates do best than on the map at large, so
    such sites have `members_at_secondaries`, if there are any.
    """

    samples: Samples
    members: tuple[Member, ...]
    members_at_secondaries: tuple[Member, ...] = ()

    @cached_property
    def _surroundings(self) -> Surroundings:
        return Surroundings(self.samples.xy)

    @cached_property
    def _secondary_sites(self) -> Array:
        return secondary_sites(self.samples)

    def predict(self, sites: Sites) -> Tabulated:
        if not self.members_at_secondaries:
            return Tabulated(self._table(self.members, sites))
        keys = self._secondary_sites
        measured = keys[np.searchsorted(keys, site_keys(sites.xy)) % len(keys)] == site_keys(sites.xy)
        table = np.empty((len(SCORES), len(sites)))
        for members, where in ((self.members, ~measured), (self.members_at_secondaries, measured)):
            if where.any():
                table[:, where] = self._table(members, sites.take(where))
        return Tabulated(table)

    def _table(self, members: Sequence[Member], sites: Sites) -> Array:
        nearby = self._surroundings.of(sites.xy)
        return _averaged(members, (member.predict(sites, nearby) for member in members), len(sites))

    def leave_one_out(self, rows: Array, whole_site: bool) -> Distribution:
        members = self.members if whole_site else self.members_at_secondaries or self.members
        nearby = Nearby(*(part[rows] for part in self._surroundings.of_samples))
        parts = (member.adjusted(left_out(member.model, rows, whole_site), nearby) for member in members)
        return Tabulated(_averaged(members, parts, len(rows)))

    def dependence(self) -> Optional[Dependence]:
        return next(filter(None, (member.model.dependence() for member in self.members)), None)

    @property
    def covariate_names(self) -> tuple[str, ...]:
        members = (*self.members, *self.members_at_secondaries)
        return tuple(dict.fromkeys(name for member in members for name in member.model.covariate_names))

    def settings(self) -> dict[str, str]:
        return {"blend": "; ".join(f"{member.weight:.0%} {member.name}" for member in self.members)}

    def exhibits(self) -> Sequence[Exhibit]:
        caption = (
            "The weights fall with each candidate's leave-one-out CRPS, which reuses parameters fitted to all "
            "samples; the validation does not. What follows belongs to the first member."
        )
        listings = [_listing("The blend", self.members, caption)]
        if self.members_at_secondaries:
            listings.insert(0, _listing("The blend at sites with a secondary", self.members_at_secondaries, ""))
        return [*listings, *self.members[0].model.exhibits()]


def secondary_sites(samples: Samples) -> Array:
    """Sorted keys."""
    places = [each.xy for each in (*samples.secondaries, samples.curves) if each is not None]
    return np.unique(site_keys(np.concatenate([samples.xy[:0], *places])))


def _averaged(members: Sequence[Member], parts: Iterable[Distribution], count: int) -> Array:
    table = np.zeros((len(SCORES), count))
    for member, part in zip(members, parts):
        checkpoint()
        for row, score in zip(table, SCORES):
            row += member.weight * part.at_score(score)
    return table


def _listing(title: str, members: Sequence[Member], caption: str) -> Listing:
    rows = tuple(
        (each.name, f"{each.weight:.0%}", each.crps, each.model.settings().get("variogram", "")) for each in members
    )
    return Listing(title, ("Member", "Weight", "CRPS", "Variogram"), rows, caption)
