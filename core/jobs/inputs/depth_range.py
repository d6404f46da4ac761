"""The range of depths over which a job sums or plans, and the points that stand for it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Optional

import numpy as np

from ...data.samples import Samples, Sites
from ...geometry.axis import DEPTH, Axis, AxisPlaces
from ...runtime.errors import InputError
from ...runtime.journal import note, warn
from ...runtime.options import Options, option
from .depths import METRES, depth_text, depth_unit_option, in_axis_unit, sampled_span, warn_if_beyond

_OFFSETS = np.array([0.125, 0.625, 0.375, 0.875])
"""Where neighbouring sites stand within a stratum. Few distinct depths let the solver share its work among them."""
_THINLY_SAMPLED = 1 / 3


@dataclass(frozen=True)
class DepthRangeOptions(Options):
    depth_top: Optional[float] = option(
        "number",
        "Top of the layer",
        "For a model with depth: where the ground that counts begins. By default, at the shallowest sample.",
        least=0,
    )
    depth_bottom: Optional[float] = option(
        "number", "Bottom of the layer", "Where it ends. By default, at the deepest sample.", least=0
    )
    depth_unit: Optional[str] = depth_unit_option()

    @property
    def is_bounded(self) -> bool:
        return self.depth_top is not None or self.depth_bottom is not None


SAMPLED_DEPTHS = DepthRangeOptions()


@dataclass(frozen=True)
class DepthRange:
    axis: Axis
    top: float
    bottom: float

    @property
    def metres(self) -> float:
        """The thickness."""
        return (self.bottom - self.top) * METRES[self.axis.unit]

    @property
    def words(self) -> str:
        return f"{self.top:.10g} to {depth_text(self.bottom, self.axis.unit)}"

    def middles(self, count: int) -> list[float]:
        """Return the middles of so many equal strata, rounded to what a driller can measure."""
        depths = self.top + (np.arange(count) + 0.5) / count * (self.bottom - self.top)
        return sorted(set(np.round(depths, 1 - int(np.log10((self.bottom - self.top) / count) // 1)).tolist()))

    def filled(self, sites: Sites, strata: int) -> Sites:
        """Put each of m sites once in each of so many equal strata. The result's rows reshape to (strata, m)."""
        rows = np.arange(len(sites))
        shares = np.add.outer(np.arange(strata), _OFFSETS[rows % len(_OFFSETS)]).ravel() / strata
        repeated = sites.take(np.tile(rows, strata))
        return replace(repeated, places=self.axis.at(repeated.places, self.top + shares * (self.bottom - self.top)))


def warn_if_thinly_sampled(layer: DepthRange, places: AxisPlaces) -> None:
    """Warn where much of a layer lies below nearly all boreholes, as when one deep sample sets its bottom."""
    deepest = np.zeros(len(places.flat_sites))
    np.maximum.at(deepest, places.site_index, places.level)
    usual = float(np.sort(deepest)[int(0.9 * (len(deepest) - 1))])
    share = min((layer.bottom - usual) / (layer.bottom - layer.top), 1)
    if share > _THINLY_SAMPLED:
        warn(
            f"Only {(deepest > usual).sum():,} of the {len(deepest):,} boreholes have a sample below "
            f"{depth_text(usual, layer.axis.unit)}, yet {share:.0%} of the layer from {layer.words} lies there. That "
            "part of a volume rests on little. Map by depth and Statistics by zone can sum a shallower layer "
            "(--depth-range)."
        )


def chosen_range(ranging: DepthRangeOptions, samples: Samples) -> Optional[DepthRange]:
    """Return the range that was asked for, or else that of the samples; None unless they have depths."""
    places = samples.places
    if not isinstance(places, AxisPlaces) or places.axis.kind != DEPTH:
        if ranging.is_bounded:
            raise InputError(
                f'A range of depths is given, but "{samples.name}" is not mapped by depth. Leave it out, or map the '
                "samples with a depth field (--depth-field)."
            )
        return None
    top, bottom = (
        sampled if given is None else in_axis_unit(given, ranging.depth_unit, places.axis)
        for given, sampled in zip((ranging.depth_top, ranging.depth_bottom), sampled_span(places))
    )
    layer = DepthRange(places.axis, top, bottom)
    if top >= bottom:
        raise InputError(f"The layer runs from {layer.words}; its top must be a smaller depth than its bottom.")
    warn_if_beyond(places, np.array([top, bottom]))
    note(f"The ground that counts lies from {layer.words} deep.")
    return layer
