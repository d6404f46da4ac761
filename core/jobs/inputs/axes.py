"""The third axis of a job, depth or time: the fields that give it, and the slices at which it is mapped."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Optional

import numpy as np

from ...data.layers import PointLayer, Table
from ...data.samples import Samples, Sites
from ...data.slices import FLAT, Slices
from ...geometry.axis import DEPTH, TIME, Axis, AxisPlaces
from ...runtime.arrays import Array, Flags, Floats
from ...runtime.errors import InputError
from ...runtime.journal import counted, listed, warn
from ...runtime.options import Options, option
from ...tables.depths import check_depth_fields
from . import dates, depths
from .depths import depth_unit_option

MOST_SLICES = 1000


@dataclass(frozen=True)
class AxisOptions(Options):
    depth_field: Optional[str] = option(
        "text", "Depth field", "Maps by depth. Depths below the surface, or intervals such as 0.5-1.0."
    )
    top_field: Optional[str] = option("text", "Top field", "Or else, the depth of each sample's top.")
    bottom_field: Optional[str] = option("text", "Bottom field", "With the top field: the depth of its bottom.")
    depth_unit: Optional[str] = depth_unit_option()
    date_field: Optional[str] = option("text", "Date field", "Maps by date. The date or time of each sample.")

    def __post_init__(self) -> None:
        super().__post_init__()
        check_depth_fields(self.depth_field, self.top_field, self.bottom_field)
        if self.depth_fields and self.date_field:
            raise InputError(
                "A map runs through depth or through time, not both. Filter the samples to one round or to one "
                "depth, and leave out that field."
            )

    @property
    def depth_fields(self) -> tuple[str, ...]:
        return tuple(each for each in (self.depth_field, self.top_field, self.bottom_field) if each)

    @property
    def fields(self) -> tuple[str, ...]:
        return (self.date_field,) if self.date_field else self.depth_fields


@dataclass(frozen=True)
class SliceOptions(Options):
    depths: tuple[float, ...] = option(
        "numbers",
        "Depths to map",
        "For a model with depth: the slices, a band each. By default, round steps through the sampled depths.",
        (),
        singular="at_depth",
        least=0,
    )
    dates: tuple[str, ...] = option(
        "texts",
        "Dates to map",
        "For a model with time: the dates, such as 2024-01-31, a band each. By default, the sampling rounds.",
        (),
        singular="at_date",
    )
    depth_unit: Optional[str] = depth_unit_option()

    @classmethod
    def only(cls, slices: Slices) -> SliceOptions:
        """Ask for nothing but the slice that is shown first."""
        one = slices.part(slices.shown)
        return cls(one.levels if one.kind == DEPTH else (), one.titles if one.kind == TIME else ())


USUAL_SLICES = SliceOptions()
AS_IN_THE_MODEL = AxisOptions()


def axis_of(samples: Samples) -> Optional[Axis]:
    return samples.places.axis if isinstance(samples.places, AxisPlaces) else None


def along_axis(samples: Samples, layer: PointLayer, chosen: AxisOptions) -> Samples:
    """Give each sample, one for each point of `layer`, its level. Those that have none are counted."""
    if chosen.depth_unit and not chosen.depth_fields:
        raise InputError(f"The depth unit is {chosen.depth_unit}, but no field of depths is named. Name it too.")
    if not chosen.fields:
        return samples
    measured = np.zeros(len(layer.table), bool)
    measured[layer.feature] = np.isfinite(samples.values)
    if chosen.date_field:
        axis, levels = dates.sample_levels(layer.table, chosen.date_field)
    else:
        axis, levels = depths.sample_levels(layer, chosen.depth_fields, chosen.depth_unit, measured)
    _count_unknown(layer.table, axis, measured & np.isnan(levels), measured, "left out")
    return replace(samples, places=axis.at(samples.places, levels[layer.feature]))


def at_own_levels(
    samples: Samples, layer: PointLayer, sites: Sites, usable: Flags, named: AxisOptions = AS_IN_THE_MODEL
) -> tuple[Sites, Flags]:
    """Give `sites`, the `usable` points of `layer`, the levels in its fields of the same names as the samples'.

    Returns those that have one, and which points they are. `named` may give other fields.
    Without an axis, nothing changes.
    """
    axis, table = axis_of(samples), layer.table
    check_site_fields(samples, named)
    if axis is None:
        return sites, usable
    own = replace(axis, fields=tuple(map(table.require, named.fields)) or axis.fields)
    levels = depths.site_levels(table, own, named.depth_unit) if axis.kind == DEPTH else dates.site_levels(table, own)
    _count_unknown(table, own, np.isnan(levels), np.ones(len(table), bool), "no prediction there")
    levels = levels[layer.feature]
    kept, known = sites.take(np.isfinite(levels[usable])), usable & np.isfinite(levels)
    _warn_if_beyond(samples, np.unique(levels[known]))
    return replace(kept, places=axis.at(kept.places, levels[known])), known


def check_site_fields(samples: Samples, named: AxisOptions) -> None:
    """Refuse fields of depths or dates for a model that does not vary with them."""
    if named.fields:
        _require_axis(samples, TIME if named.date_field else DEPTH, "of the sites")


def _count_unknown(table: Table, axis: Axis, unknown: Flags, wanted: Flags, fate: str) -> None:
    if unknown.sum() == wanted.sum():
        raise InputError(
            f'No row of "{table.name}" has a {axis.level_word} in {listed(axis.fields)}. Fill it in, or choose '
            "another field."
        )
    if unknown.any():
        rows = listed(table.rows[unknown])
        warn(f'No {axis.level_word} in {counted(unknown.sum(), "row")} of "{table.name}" ({rows}): {fate}.')


def chosen_slices(slicing: SliceOptions, samples: Samples, span: Optional[tuple[float, float]] = None) -> Slices:
    """Return the slices that were asked for, or else those that suit the samples, or a `span` of depths."""
    places = samples.places
    for given, kind, word in ((slicing.depths, DEPTH, "depth"), (slicing.dates, TIME, "date")):
        if len(given) > MOST_SLICES:
            raise InputError(f"There are {len(given):,} {word}s to map; give at most {MOST_SLICES:,}.")
        if given:
            _require_axis(samples, kind, "to map")
    if not isinstance(places, AxisPlaces):
        return FLAT
    if places.axis.kind == DEPTH:
        asked = [depths.in_axis_unit(each, slicing.depth_unit, places.axis) for each in slicing.depths]
        slices = depths.slices_of(places, asked, places.level[np.argmax(samples.values)], span)
    else:
        slices = dates.slices_of(places, slicing.dates)
    _warn_if_beyond(samples, np.array(slices.levels))
    return slices


def _require_axis(samples: Samples, kind: str, purpose: str) -> None:
    axis, word = axis_of(samples), "depth" if kind == DEPTH else "date"
    if axis is None or axis.kind != kind:
        raise InputError(
            f'{word.capitalize()}s {purpose} are given, but "{samples.name}" is not mapped by {word}. Leave them '
            f"out, or map the samples with a {word} field (--{word}-field)."
        )


def _warn_if_beyond(samples: Samples, levels: Floats) -> None:
    places = samples.places
    if isinstance(places, AxisPlaces):
        (depths if places.axis.kind == DEPTH else dates).warn_if_beyond(places, levels)


def level_column(samples: Samples) -> dict[str, Array]:
    """Return the samples' depths or dates as the column of a table; nothing without an axis."""
    places = samples.places
    if not isinstance(places, AxisPlaces):
        return {}
    return {places.axis.level_word: places.level if places.axis.kind == DEPTH else dates.cells(places.level)}
