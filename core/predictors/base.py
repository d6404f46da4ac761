"""What every method is: a frozen specification whose `fit` gives a model, whose `predict` gives distributions."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Literal, Optional

import numpy as np

from ..data.exhibits import Exhibit
from ..data.samples import ABOVE, BELOW, DETECTED, Samples, Sites
from ..geometry.axis import AxisPlaces
from ..geometry.barriers.places import barriers_of
from ..runtime.arrays import Array
from ..runtime.errors import InputError
from ..runtime.journal import counted
from ..runtime.options import Options
from ..solvers.system import Solver
from .distribution import Bounded, Distribution

Input = Literal["covariates", "secondaries", "curves", "barriers"]
FEWEST_SAMPLES = 5
FEWEST_SITES_WITH_AXIS = 4


class FittedModel(ABC):
    """A `@stored` frozen dataclass. It keeps what is costly to derive in cached properties."""

    samples: Samples
    """As the user gave them, non-detects included."""

    @abstractmethod
    def predict(self, sites: Sites) -> Distribution:
        """Called from several threads at once. A site's result must not depend on the other sites."""

    def forecast(self, sites: Sites) -> Distribution:
        """What users get: `predict`, held to the limit at the very site of a censored sample."""
        predicted, censored = self.predict(sites), self._censored
        row = censored.places.rows_of(sites.places)
        if (row < 0).all():
            return predicted
        side, limit = np.where(row < 0, DETECTED, censored.censoring[row]), censored.values[row]
        return Bounded(predicted, np.where(side == ABOVE, limit, -np.inf), np.where(side == BELOW, limit, np.inf))

    @cached_property
    def _censored(self) -> Samples:
        return self.samples.take(~self.samples.detected)

    @abstractmethod
    def settings(self) -> dict[str, str]:
        """What was fitted, in a few words each, for the report and the rasters' metadata."""

    def exhibits(self) -> Sequence[Exhibit]:
        """The method's own tables and figures in the report."""
        return ()

    @property
    def covariate_names(self) -> tuple[str, ...]:
        """The covariates that sites must carry."""
        return tuple(each.name for each in self.samples.covariates)

    def extras(self, sites: Sites) -> Mapping[str, Array]:
        """Further rasters, under the names in the predictor's `extra_rasters`."""
        return {}

    def leave_one_out(self, rows: Array, whole_site: bool) -> Optional[Distribution]:
        """Each of these samples from the others, with the fitted parameters held; None if not cheap."""
        return None

    def dependence(self) -> Optional[Dependence]:
        """How errors at different sites move together; None if the model does not say."""
        return None

    @property
    def samples_behind_variance(self) -> float:
        """How many samples the variance at a typical site is estimated from."""
        return len(self.samples)

    def without_replicates(self) -> FittedModel:
        """For a model that can also predict from joint replicates: the form that serves any number of sites."""
        return self

    @property
    def conditional(self) -> bool:
        """Whether a sample changes the map around it."""
        return True


class Dependence(ABC):
    """A kriging system whose standardised errors serve as the normal scores of a model's distributions."""

    @property
    @abstractmethod
    def solver(self) -> Solver: ...

    @abstractmethod
    def drift(self, sites: Sites) -> Array: ...


@dataclass(frozen=True)
class Predictor(Options, ABC):
    method: ClassVar[str]
    """The word after --method."""
    title: ClassVar[str]
    uses: ClassVar[tuple[Input, ...]] = ()
    needs: ClassVar[tuple[Input, ...]] = ()
    """The kinds of input that must be given."""
    extra_rasters: ClassVar[Mapping[str, str]] = {}
    """Name and label of each optional raster."""
    takes_axis: ClassVar[bool] = False
    """Whether the samples may lie at several depths or dates."""
    references: ClassVar[tuple[str, ...]] = ()

    def fit(self, samples: Samples) -> FittedModel:
        self.check(samples)
        return self._fit(samples)

    @abstractmethod
    def _fit(self, samples: Samples) -> FittedModel: ...

    @property
    def hides_whole_site(self) -> bool:
        """Whether validation must hide a site's secondaries, because the target is mixed into them."""
        return False

    def aimed_at(self, thresholds: Sequence[float]) -> Predictor:
        """For a method whose fit depends on the thresholds."""
        return self

    def check(self, samples: Samples) -> None:
        """Refuse at once what the method cannot fit."""
        if isinstance(samples.places, AxisPlaces):
            self._check_axis(samples, samples.places)
        for kind in inputs_of(samples):
            if kind not in self.uses:
                raise InputError(f"The method {self.method} cannot use {kind}. Leave them out, or choose auto.")
        for kind in self.needs:
            if kind not in inputs_of(samples):
                raise InputError(f"The method {self.method} needs {kind}. Give some, or choose auto or kriging.")
        check_variation(samples)

    def _check_axis(self, samples: Samples, places: AxisPlaces) -> None:
        level, site = places.axis.level_word, places.axis.site_word
        if not self.takes_axis:
            raise InputError(
                f"The method {self.method} cannot map by {level}. Choose auto or kriging, or leave out the {level}."
            )
        if samples.secondaries or samples.curves:
            raise InputError(f"A map by {level} cannot use secondaries or curves. Leave them out.")
        if len(places.flat_sites) < FEWEST_SITES_WITH_AXIS:
            raise InputError(
                f'Field "{samples.name}" has values at {counted(len(places.flat_sites), site)}; a map by {level} needs '
                f"at least {FEWEST_SITES_WITH_AXIS}. Choose another field, or clear the layer's filter or selection."
            )
        if not np.ptp(places.level):
            raise InputError(
                f'All values of "{samples.name}" have the same {level}; a map by {level} needs at least 2. '
                f"Leave out the {level} to make a flat map."
            )


def inputs_of(samples: Samples) -> list[Input]:
    kinds: tuple[Input, ...] = ("covariates", "secondaries", "curves")
    found = [kind for kind in kinds if getattr(samples, kind)]
    return [*found, "barriers"] if barriers_of(samples.places) else found


def check_variation(samples: Samples) -> None:
    name, detected = samples.name, int(samples.detected.sum())
    if len(samples) < FEWEST_SAMPLES:
        raise InputError(
            f'Field "{name}" has values at {counted(len(samples), "site")}; a map needs at least '
            f"{FEWEST_SAMPLES}. Choose another field, or clear the layer's filter or selection."
        )
    if detected < 2:
        raise InputError(
            f'Of the {len(samples):,} values of "{name}", {len(samples) - detected:,} are non-detects or over '
            "range; a map needs at least 2 detected values. Report the limits instead, or choose another field."
        )
    if np.ptp(samples.values) <= 1e-12 * np.abs(samples.values).max():
        raise InputError(
            f'All {len(samples):,} values of "{name}" equal {samples.values[0]:g}; a map needs values that '
            "differ. Choose another field."
        )
