"""From candidates to the weighted members of a blend."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Optional

import numpy as np

from ...data.samples import Samples
from ...runtime.arrays import Array
from ...runtime.progress import steps
from ..base import FittedModel
from ..distribution import SCORES, ErrorShape, crps
from ..kriging.model import KrigingModel, scored_rows
from .calibration import Member, Surroundings, left_out
from .candidates import Candidate, plume_scale

_TEMPERATURE = 0.2
"""A CRPS worse than the best by this share, over √n, divides the weight by e: about its standard error."""
_MOST_MEMBERS, _MOST_ON_LARGE_SURVEYS = 4, 2
_LEAST_WEIGHT = 0.05


class CandidateScorer:
    """Scores by leave-one-out CRPS, with the whole site hidden or the target only.

    Where the values span orders of magnitude, a CRPS in their units would hear only the highest samples. It is then
    taken on logs, where it is the Brier score of the risk, summed over every order of magnitude alike.
    """

    def __init__(self, samples: Samples, seed: int, whole_site: bool = True, rows: Optional[Array] = None) -> None:
        self._samples, self._seed, self._whole_site = samples, seed, whole_site
        self._rows = scored_rows(samples) if rows is None else rows
        self._large = len(scored_rows(samples)) < len(samples)
        self._scale = plume_scale(samples)
        self._scores: dict[FittedModel, float] = {}

    @cached_property
    def _surroundings(self) -> Surroundings:
        return Surroundings(self._samples.places)

    def score(self, model: FittedModel) -> float:
        """The model's mean leave-one-out CRPS, before calibration."""
        if model not in self._scores:
            forecast = left_out(model, self._rows, self._whole_site)
            self._scores[model] = float(crps(forecast, self._samples.take(self._rows), self._scale).mean())
        return self._scores[model]

    def shares(self, scores: Sequence[float]) -> Array:
        """The weights, as shares of the greatest."""
        known = np.nan_to_num(scores, nan=np.inf)
        return np.asarray(np.exp(-(known / max(known.min(), 1e-300) - 1) * np.sqrt(len(self._rows)) / _TEMPERATURE))

    def better(self, challengers: Sequence[Candidate], holders: Sequence[Candidate]) -> list[Candidate]:
        """The challengers that beat all `holders`. The others have parameters to spare, and only add noise."""
        best = min(self.score(each.model) for each in holders)
        return [each for each in challengers if self.score(each.model) < best]

    def members(self, candidates: Sequence[Candidate]) -> tuple[Member, ...]:
        if self._large:
            # Calibration takes a pass over all samples, and each member another over the map.
            candidates = sorted(candidates, key=lambda each: self.score(each.model))[:_MOST_ON_LARGE_SURVEYS]
        members = [self._member(candidate) for candidate in steps(candidates)]
        weights = self.shares([each.crps for each in members])
        kept = [
            index for index in np.argsort(-weights, kind="stable")[:_MOST_MEMBERS] if weights[index] > _LEAST_WEIGHT
        ]
        return tuple(replace(members[index], weight=float(weights[index] / weights[kept].sum())) for index in kept)

    def members_in_gaps(self, best: Member, candidates: Sequence[Candidate]) -> tuple[Member, ...]:
        """For a dense survey, whose leave-one-out errors speak of the shortest distances only.

        They cannot say whether the rough or the smooth model bridges a gap better, so both count alike. Errors
        over a long distance add up many steps, and are taken as normal.
        """
        model = best.model
        if not self._large or type(model) is not KrigingModel:
            return ()
        alike = [
            each
            for each in candidates
            if type(each.model) is KrigingModel
            and (each.model.transform, each.model.trend) == (model.transform, model.trend)
        ]
        return tuple(
            replace(
                best,
                name=each.name,
                model=each.model,
                shape=ErrorShape(SCORES),
                crps=self.score(each.model),
                weight=1 / len(alike),
            )
            for each in alike
        )

    def _member(self, candidate: Candidate) -> Member:
        nearby, rows = self._surroundings.of_samples, self._rows
        plain = left_out(candidate.model, np.arange(len(self._samples)), self._whole_site)
        member = Member.calibrated(candidate, plain, nearby, self._seed)
        scored = member.adjusted(plain, nearby).take(rows)
        return replace(member, crps=float(crps(scored, self._samples.take(rows), self._scale).mean()))
