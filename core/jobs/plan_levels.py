"""What a sampling plan does along the third axis: where each new site is sampled, and what its gain is summed over."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Optional, cast

import numpy as np

from ..data.samples import Samples, Sites
from ..data.slices import Slices
from ..geometry.axis import AxisPlaces
from ..runtime.arrays import Array, Floats
from ..runtime.errors import InputError
from ..runtime.journal import note
from ..runtime.options import option
from ..simulation.borehole_design import BoreholeDesign
from ..simulation.realisations import Simulator
from ..simulation.sampling_design import AreaLosses, SamplingDesign
from .inputs.axes import SliceOptions, chosen_slices
from .inputs.depth_range import DepthRange, DepthRangeOptions, chosen_range

_STRATA = 5
_MOST_USUAL, _MOST_SAMPLES = 6, 20


@dataclass(frozen=True)
class PlanSliceOptions(SliceOptions):
    depths: tuple[float, ...] = option(
        "numbers",
        "Depths to sample",
        "For a model with depth: where each new borehole will be sampled. By default, evenly through the layer, as "
        "often as a usual borehole was, up to six times.",
        (),
        singular="at_depth",
        least=0,
    )
    dates: tuple[str, ...] = option(
        "texts",
        "Dates to sample",
        "For a model with time: when the new sites will be sampled, as in 2024-01-31. By default, in the last round.",
        (),
        singular="at_date",
    )


@dataclass(frozen=True)
class PlanLevels:
    sampled: Slices
    """The depths or dates of each new site's samples."""
    layer: Optional[DepthRange]
    """With depth, the gain counts through it. Otherwise it counts on the slices that are sampled."""

    @classmethod
    def of(cls, samples: Samples, slicing: SliceOptions, ranging: DepthRangeOptions) -> PlanLevels:
        layer, count = chosen_range(ranging, samples), len(slicing.depths) + len(slicing.dates)
        if count > _MOST_SAMPLES:
            raise InputError(f"Each new site would be sampled {count:,} times; a plan takes at most {_MOST_SAMPLES}.")
        if layer is not None and not slicing.depths:
            usual = int(np.median(np.bincount(cast(AxisPlaces, samples.places).site_index)))
            slicing = replace(slicing, depths=tuple(layer.middles(min(usual, _MOST_USUAL))), depth_unit=None)
        slices = chosen_slices(slicing, samples)
        slices = slices if layer or count else slices.part(slices.shown)
        if slices.axis is not None:
            note(f"Each new {slices.axis.site_word} is taken to be sampled at {'; '.join(slices.titles)}.")
        return cls(slices, layer)

    @property
    def strata(self) -> int:
        """How many points stand for each place of the map."""
        return _STRATA if self.layer else len(self.sampled)

    def filled(self, sites: Sites) -> Sites:
        """Return those points. Their rows reshape to (strata, m)."""
        return self.layer.filled(sites, _STRATA) if self.layer else self.sampled.placed(sites)

    @property
    def measure(self) -> str:
        """The unit of the ground that is on the wrong side of a threshold."""
        return "cubic metres" if self.layer else "hectares"

    @property
    def per_hectare(self) -> float:
        return 1e4 * self.layer.metres if self.layer else 1.0

    def design(self, simulator: Simulator, stakes: AreaLosses, candidates: Sites) -> SamplingDesign:
        placed, count = self.sampled.placed(candidates), len(self.sampled)
        return (
            BoreholeDesign(simulator, stakes, placed, count) if count > 1 else SamplingDesign(simulator, stakes, placed)
        )

    def highest(self, values: Floats) -> Floats:
        """Return the highest of the values at each new site's samples."""
        return np.asarray(values.reshape(len(self.sampled), -1).max(axis=0))

    def columns(self, count: int) -> dict[str, Array]:
        """Return the column that tells the field crew where or when to sample; nothing for a flat map."""
        axis = self.sampled.axis
        return {f"{axis.level_word}s": np.full(count, "; ".join(self.sampled.titles), object)} if axis else {}
