"""The fitted form of the three cokriging methods, and what it shows in the report."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Optional

import numpy as np

from ...data.exhibits import Chart, Exhibit, Figure, Listing, Series
from ...fitting.cross_variograms import pair_variograms
from ...runtime.arrays import Array
from ...runtime.storage import stored
from ..distribution import Distribution
from ..kriging.model import KrigingModel
from .joint_model import JointModel
from .secondaries import has_own_sites

_ALL_PAIRS_UP_TO = 4


class Reduction(ABC):
    """How the secondaries were made from what the user gave."""

    @abstractmethod
    def settings(self) -> dict[str, str]: ...

    @abstractmethod
    def exhibits(self) -> Sequence[Exhibit]: ...


@stored("press")
@dataclass(frozen=True)
class Press:
    """Sums of squared leave-one-out errors over `count` samples (Allen, 1971), with the fitted parameters held."""

    count: int
    kriging: float
    site_hidden: float
    target_hidden: float
    leaks: bool = False
    """Whether the target was mixed into the secondaries."""


@stored("cokriging")
@dataclass(frozen=True, eq=False)
class CokrigingModel(KrigingModel):
    """Its system is that of `joint`, unless the secondaries did not help and it fell back to the target alone."""

    joint: Optional[JointModel] = None
    press: Optional[Press] = None
    reduction: Optional[Reduction] = None

    @property
    def uses_secondaries(self) -> bool:
        return len(self.covariance.nugget) > 1

    def leave_one_out(self, rows: Array, whole_site: bool) -> Distribution:
        # Hiding the target alone gives the secondaries a site of their own, where a fresh fit would use them.
        joint = self.joint
        if joint and not (
            whole_site or self.uses_secondaries or has_own_sites(joint.samples.secondaries, self.samples)
        ):
            return joint.leave_one_out(rows, whole_site)
        return super().leave_one_out(rows, whole_site)

    def settings(self) -> dict[str, str]:
        used = self.joint.settings()["secondaries"] if self.joint and self.uses_secondaries else "none added anything"
        return {**super().settings(), "secondaries": used, **(self.reduction.settings() if self.reduction else {})}

    def exhibits(self) -> Sequence[Exhibit]:
        shown = [] if self.uses_secondaries else list(super().exhibits())
        shown += self.reduction.exhibits() if self.reduction else []
        if self.joint:
            unused = "" if self.uses_secondaries else " This model did not improve on kriging; the map does not use it."
            shown += [_variogram_figure(self.joint, unused), _sill_listing(self.joint, unused)]
        return shown + ([_press_listing(self.press)] if self.press else [])


def _names_and_factors(joint: JointModel) -> tuple[list[str], Array]:
    names = [joint.samples.name, *(each.name for each in joint.scalings)]
    return names, np.array([1.0, *(each.factor for each in joint.scalings)])


def _variogram_figure(joint: JointModel, remark: str) -> Figure:
    names, factors = _names_and_factors(joint)
    charts = []
    pairs = pair_variograms(joint.observations, joint.covariance)
    for each in sorted(pairs, key=lambda each: (each.first != each.second, each.second)):
        i, j = each.first, each.second
        if not len(each.distance) or (len(names) > _ALL_PAIRS_UP_TO and j not in (0, i)):
            continue
        distance, unit = np.linspace(0, each.distance.max(), 120), factors[i] * factors[j]
        curve = each.modelled(joint.covariance, distance) + (0 if i else joint.measurement_error)
        series = (
            Series(each.distance, each.values / unit, "points", "samples", 0),
            Series(distance, curve / unit, "line", "model", 0),
        )
        label = "Semivariance" if i == j else "Cross covariance" if each.is_covariance else "Cross semivariance"
        title = names[i] if i == j else f"{names[j]} with {names[i]}"
        charts.append(Chart(title, "Distance", label, series, from_zero=i == j))
    caption = (
        "How each variable differs with distance, and how each pair changes together, on the transformed scales. "
        "A cross curve near 0 means that one says little about the other. Two variables with few shared sites "
        "show their cross covariance instead. Distance is measured as along the model's main direction."
    )
    return Figure("Direct and cross variograms", tuple(charts), caption + remark)


def _sill_listing(joint: JointModel, remark: str) -> Listing:
    names, factors = _names_and_factors(joint)
    covariance = joint.covariance
    matrices = np.concatenate([covariance.nugget[None], covariance.sills]) / np.outer(factors, factors)
    matrices[0, 0, 0] += joint.measurement_error
    total, counts = matrices.sum(axis=0), np.bincount(joint.observations.variable)
    correlations = total / np.sqrt(np.outer(np.diag(total), np.diag(total)))
    transforms = [joint.transform, *(each.transform for each in joint.scalings)]
    rows = [
        (f"{name} ({count:,} sites; transform: {transforms[i]})", *matrices[:, i, i].tolist(), "")
        for i, (name, count) in enumerate(zip(names, counts))
    ]
    rows += [
        (f"{names[i]} with {names[j]}", *matrices[:, i, j].tolist(), float(correlations[i, j]))
        for i, j in zip(*np.triu_indices(len(names), 1))
    ]
    header = ("Variables", "Nugget", *(f"Partial sill: {each}" for each in covariance.structures), "Correlation")
    caption = "All variables share these structures, and each column is a valid covariance matrix."
    return Listing("Linear model of coregionalisation", header, tuple(rows), caption + remark)


def _press_listing(press: Press) -> Listing:
    sums = (
        ("Kriging", "the target", press.kriging),
        ("Cokriging", "the whole site", press.site_hidden),
        ("Cokriging", "the target only" + ", which leaks through the secondaries" * press.leaks, press.target_hidden),
    )
    rows = tuple((method, hidden, total, float(np.sqrt(total / press.count))) for method, hidden, total in sums)
    caption = (
        f"Each of {press.count:,} samples is predicted from the others, and PRESS sums the squared errors. Hiding "
        "the whole site tests the map where nothing was measured; hiding the target only tests it where the "
        "secondaries were. The parameters were fitted to these same samples, which flatters a little."
    )
    return Listing("What the secondaries add", ("Method", "Hidden", "PRESS", "RMSE"), rows, caption)
