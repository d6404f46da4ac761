"""The options that the cokriging methods share, and the fit under them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Optional

from ...data.samples import Samples, Variable
from ...fitting.parameters import VariogramShape
from ...runtime.errors import InputError
from ...runtime.journal import counted, note, warn
from ...runtime.options import option
from ...runtime.progress import stage, steps
from ...solvers.neighbourhood import uses_all
from ..kriging.model import KrigingModel
from ..kriging.predictor import KrigingOptions, chosen_transform
from ..transforms import Power, Transform, named_transform, usual_transforms
from ..trend import LinearTrend, Trend, trend_option
from .joint_model import CandidateFit, JointData, JointFitting, JointModel, best_of, is_smooth
from .model import CokrigingModel, Press, Reduction
from .secondaries import (
    ComponentScores,
    has_own_sites,
    matching_transform,
    pilot_of,
    quoted,
    related_secondaries,
    supported_count,
)

MOST_SECONDARIES = 20
_MOST_SCREENED = 6
_TRIAL_SAMPLES, _FITTED_SAMPLES = 500, 3000
_SITES_TO_NEST = 100
_SAMPLES_TO_TURN = 30
_FOLLOWING_STEPS = 8


@dataclass(frozen=True)
class CokrigingOptions(KrigingOptions):
    """A given nugget, partial sill or measurement error is the target's; the rest of the model is shared."""

    structures: int = option(
        "integer",
        "Nested structures",
        "How many structures of the family to add up. By default, 2 from 100 sites on, unless a range or a "
        "partial sill is given; those are the first structure's.",
        0,
        least=0,
        most=3,
        zero_word="auto",
    )
    trend: str = trend_option()
    secondary_transform: Optional[str] = option(
        "choice",
        "Transform of the secondaries",
        "auto gives each secondary its own. It is the default, unless the target's transform is none.",
        choices=("auto", "none", "log", "sqrt", "boxcox", "normal-score"),
    )
    intrinsic: bool = option(
        "switch",
        "One covariance shape",
        "Make all direct and cross variograms multiples of one. Secondaries then help only from sites of their own.",
        False,
    )
    screening: bool = option(
        "switch",
        "Screen the secondaries",
        "Leave out secondaries that show no relation to the target, and use kriging if the rest do not help.",
        True,
    )

    @property
    def secondary_transform_name(self) -> str:
        return self.secondary_transform or ("none" if self.transform_name == "none" else "auto")

    def cokrige(
        self, samples: Samples, secondaries: Sequence[Variable], reduction: Optional[Reduction] = None
    ) -> CokrigingModel:
        """`secondaries` are usable ones, in place of the samples' own."""
        trend = LinearTrend.of(samples.sites, self.trend)
        if not secondaries:
            warn(f'No secondary is left, so the map is kriging of "{samples.name}" alone.')
            return finished(self._kriged(samples, trend), samples, reduction=reduction)
        candidates = len(secondaries)
        if self.screening:
            secondaries = related_secondaries(samples, secondaries, trend, _MOST_SCREENED)
        chosen = replace(samples, secondaries=tuple(secondaries), curves=None)
        self.announce(chosen)
        if len(secondaries) > supported_count(samples):
            warn(
                f"{len(secondaries)} secondaries are too many for {len(samples)} samples: chance relations enter the "
                f"model, and its variance may be too small. Switch screening on, or give {supported_count(samples)}."
            )
        with stage(0, 0.75):
            fitting, best, alone = self._trials(chosen, trend)
        press = Press(
            len(best.model.samples), alone.site_hidden.press, best.site_hidden.press, best.target_hidden.press
        )
        helps = best.beats(alone, candidates) and (best.own_sites or not self.intrinsic)
        with stage(0.75, 0.85):
            joint = self._on_all_samples(chosen, best.model, fitting)
        if not helps:
            _warn_of_no_gain(chosen, best.own_sites, self.intrinsic, self.screening)
        if not helps and self.screening:
            with stage(0.85, 1):
                return finished(self._kriged(samples, trend), samples, joint, press, reduction)
        note(f'"{samples.name}" (transform: {joint.transform}) is cokriged with {joint.settings()["secondaries"]}.')
        return finished(joint, samples, joint, press, reduction)

    def announce(self, samples: Samples) -> None:
        """Refuse what could not be solved, and say what the model does about thin or censored data."""
        variables = (samples, *samples.secondaries)
        if len(samples.secondaries) > MOST_SECONDARIES:
            raise InputError(
                f"There are {len(samples.secondaries)} secondaries; without screening the limit is "
                f"{MOST_SECONDARIES}. Switch screening on, or reduce them to a few components."
            )
        uses_all(sum(map(len, variables)), self.neighbours)
        censored = [each for each in variables if not each.detected.all()]
        if censored:
            count = counted(sum((~each.detected).sum() for each in censored), "value")
            note(f"{count} of {quoted(censored)} beyond a limit count as censored, in the fit and the map.")

    def stack(self, samples: Samples, transform: Transform, trend: Trend) -> JointData:
        name = self.secondary_transform_name

        def scale_of(secondary: Variable) -> Transform:
            if name == "auto":
                return matching_transform(secondary, samples, transform)
            return Power() if isinstance(secondary, ComponentScores) else named_transform(name, secondary)

        return JointData.of(samples, [transform, *map(scale_of, samples.secondaries)], trend, self.measurement_error)

    def _kriged(self, samples: Samples, trend: Trend) -> KrigingModel:
        transform = chosen_transform(self.transform_name, samples, trend)
        return replace(self, structures=self.structures or 1).krige(samples, transform, trend)

    def _joint_shape(self, pilot: Samples) -> VariogramShape:
        many = max(map(len, (pilot, *pilot.secondaries))) >= _SITES_TO_NEST
        nested = many and self.range is None and self.partial_sill is None and self.fit_method in ("reml", "ml")
        shapes = replace(self, structures=self.structures or 1 + nested).shapes(pilot.places.dimensions)
        shape = shapes[-1] if len(shapes) > 1 and is_smooth(pilot) else shapes[0]
        turns = self.angle is not None or (self.range is None and len(pilot) >= _SAMPLES_TO_TURN)
        free = self.ratio is None and turns and None in (self.nugget, self.partial_sill, self.range)
        return (
            replace(shape, ratio=None) if free and (self.angle is not None or self.fit_method[-2:] == "ml") else shape
        )

    def _trials(self, samples: Samples, trend: Trend) -> tuple[JointFitting, CandidateFit, CandidateFit]:
        """The best joint model, and the best one of the target alone."""
        name = self.transform_name
        transforms: Sequence[Transform]
        transforms = usual_transforms(samples) if name == "auto" else [named_transform(name, samples)]
        pilot = pilot_of(samples, _TRIAL_SAMPLES)
        if len(pilot) < (len(pilot.secondaries) + 1) * 10 and self.fit_method in ("reml", "ml"):
            note(
                f"{counted(len(pilot), 'sample')} cannot support free sill matrices for {len(pilot.secondaries) + 1} "
                "variables, so these are shrunk toward one covariance shape and weaker correlations."
            )
        fitting = JointFitting(self._joint_shape(pilot), self.fit_method, self.estimator == "robust", self.intrinsic)
        single, own_sites = replace(fitting, intrinsic=False), has_own_sites(samples.secondaries, samples)
        joint: dict[Transform, CandidateFit] = {}
        alone = {}
        # The middle transform goes first: from its parameters, a few steps reach those of either neighbour.
        for transform in steps([*transforms[1:], transforms[0]]):
            stack = replace(self.stack(samples, transform, trend), samples=pilot)
            lone = replace(stack, samples=replace(pilot, secondaries=()), scalings=())
            model = replace(fitting, most_steps=_FOLLOWING_STEPS).model(stack) if joint else fitting.first_model(stack)
            joint[transform], single.shape = CandidateFit(model, own_sites), fitting.shape
            alone[transform] = CandidateFit(single.model(lone), own_sites)
        return fitting, best_of([joint[each] for each in transforms]), best_of([alone[each] for each in transforms])

    def _on_all_samples(self, samples: Samples, best: JointModel, fitting: JointFitting) -> JointModel:
        stack = JointData(samples, best.transform, best.trend, best.scalings, self.measurement_error)
        if len(best.samples) < len(samples):
            best = fitting.model(replace(stack, samples=pilot_of(samples, _FITTED_SAMPLES)))
        return stack.completed(best, self.neighbours)


def finished(
    mapping: KrigingModel,
    samples: Samples,
    joint: Optional[JointModel] = None,
    press: Optional[Press] = None,
    reduction: Optional[Reduction] = None,
) -> CokrigingModel:
    """The model that maps as `mapping` does, with the samples as the user gave them."""
    parts = {each.name: getattr(mapping, each.name) for each in fields(KrigingModel)}
    return CokrigingModel(**{**parts, "samples": samples}, joint=joint, press=press, reduction=reduction)


def _warn_of_no_gain(samples: Samples, own_sites: bool, intrinsic: bool, falls_back: bool) -> None:
    reason = f'they do not predict left-out samples of "{samples.name}" clearly better than kriging does'
    if not own_sites:
        shape = "with one covariance shape, cokriging then equals kriging" if intrinsic else reason
        reason = f'they were measured only where "{samples.name}" was, and {shape}'
    outcome = f' The map is kriging of "{samples.name}" alone.' if falls_back else ""
    remedy = "A closer relation to the target is needed." if own_sites else "They help most from further sites."
    warn(f"The secondaries added nothing ({quoted(samples.secondaries)}): {reason}.{outcome} {remedy}")
