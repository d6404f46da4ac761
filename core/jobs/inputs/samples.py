"""From the layers and fields that a user names to samples in a plane."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Callable, Optional, Union

import numpy as np

from ...data.layers import PointLayer
from ...data.merging import tidied
from ...data.samples import Covariate, Curves, Samples, Variable
from ...geometry.places import Places
from ...predictors.base import FEWEST_SAMPLES
from ...runtime.errors import InputError
from ...runtime.journal import counted, listed, note, warn
from ...tables.fields import account_for
from ...tables.times import read_times, times_in_names
from ...tables.values import AS_WRITTEN, ValueOptions, read_covariate, read_measurements, read_numbers
from ..gis import Gis, Raster
from .axes import AxisOptions, along_axis
from .barriers import BarrierInputs, among_barriers
from .covariates import raster_covariate, raster_named
from .depths import warn_of_pooled_depths
from .frame import Frame
from .labelling import LabelOptions, labelled

SAMPLE_OPTIONS = (LabelOptions, ValueOptions, AxisOptions)
"""The options by which samples are read. Every front end offers them all."""
_THINNEST = 0.01
"""Samples whose breadth is less than this share of their length lie on a line."""
_STRAY = 50
"""A sample this many times as far out as four in five of them is likely misplaced."""


@dataclass(frozen=True)
class LayerField:
    layer: PointLayer
    field: str


@dataclass(frozen=True)
class CurveSource:
    """Long form has a `time` and a `value` field; wide form has `fields`, one for each time."""

    layer: PointLayer
    time: Optional[str] = None
    value: Optional[str] = None
    fields: tuple[str, ...] = ()


@dataclass(frozen=True)
class SampleInputs:
    """A covariate raster takes the place of a field of its name."""

    layer: PointLayer
    field: str
    secondaries: tuple[LayerField, ...] = ()
    covariate_fields: tuple[str, ...] = ()
    covariate_rasters: tuple[Raster, ...] = ()
    categorical: tuple[str, ...] = ()
    curves: Optional[CurveSource] = None
    reading: ValueOptions = AS_WRITTEN
    labelling: LabelOptions = dataclasses.field(default_factory=LabelOptions)
    axis: AxisOptions = dataclasses.field(default_factory=AxisOptions)
    barriers: BarrierInputs = dataclasses.field(default_factory=BarrierInputs)

    @classmethod
    def assembled(
        cls,
        layer: PointLayer,
        field: str,
        options: Callable[[Any], Any],
        secondaries: Iterable[tuple[Optional[PointLayer], str]],
        covariates: Sequence[Union[str, Raster]],
        categorical: Iterable[str],
        curves: tuple[Optional[PointLayer], Optional[str], Optional[str], Sequence[str]],
        barriers: BarrierInputs,
    ) -> SampleInputs:
        """Put together what any front end has read. A layer of None stands for the samples' own.

        `options` gives the user's choices for a class of options. `curves` are the fields of a `CurveSource`.
        """
        holder, time, value, fields = curves
        wanted = holder is not None or time or value or fields
        return cls(
            layer,
            field,
            tuple(LayerField(own or layer, name) for own, name in secondaries),
            tuple(each for each in covariates if isinstance(each, str)),
            tuple(each for each in covariates if isinstance(each, Raster)),
            tuple(name.strip() for name in categorical),
            CurveSource(holder or layer, time, value, tuple(fields)) if wanted else None,
            options(ValueOptions),
            options(LabelOptions),
            options(AxisOptions),
            barriers,
        )

    @property
    def paths(self) -> list[Optional[Path]]:
        layers = [self.layer, *(each.layer for each in self.secondaries), (self.curves or self).layer]
        rasters = [raster.path for raster in self.covariate_rasters]
        return [*(layer.table.path for layer in layers), *rasters, *self.barriers.paths]


def load_samples(sources: SampleInputs, frame: Frame, gis: Gis, fewest: int = FEWEST_SAMPLES) -> Samples:
    layer = sources.layer
    account_for(layer, sources.field, sources.reading, sources.axis.fields)
    target, unit = _variable(LayerField(layer, sources.field), sources.reading, frame, gis)
    usable = int(np.isfinite(target.values).sum())
    if usable < fewest:
        raise InputError(
            f'Field "{target.name}" has {counted(usable, "usable value")} in {counted(len(layer.table), "row")}; '
            f"at least {fewest} are needed. Choose another field, or clear the layer's filter or selection."
        )
    secondaries = []
    for each in sources.secondaries:
        if each.layer is layer and layer.table.require(each.field) == target.name:
            warn(f'"{target.name}" is the target, so it is not used as a secondary as well.')
        else:
            secondaries.append(_variable(each, sources.reading, frame, gis)[0])
    covariates = _covariates(sources, target, frame, gis)
    curves = _curves(sources.curves, sources.reading, frame, gis) if sources.curves else None
    rows = layer.table.rows[layer.feature]
    raw = Samples(
        target.name, target.places, target.values, target.censoring, rows, covariates, tuple(secondaries), curves, unit
    )
    raw = along_axis(labelled(raw, layer.table, sources.labelling, sources.reading), layer, sources.axis)
    if not sources.axis.fields:
        warn_of_pooled_depths(layer, np.isfinite(raw.values), sources.reading.roles)
    samples = tidied(among_barriers(raw, sources.barriers, frame, gis))
    if len(samples) >= FEWEST_SAMPLES:
        _warn_of_layout(samples)
    return samples


def _warn_of_layout(samples: Samples) -> None:
    distance = Places(samples.places.xy).paired_distances(Places(np.median(samples.places.xy, axis=0)[None]))
    stray = distance > _STRAY * np.sort(distance)[int(0.8 * (len(distance) - 1))]
    if stray.any():
        warn(
            f'Some samples of "{samples.name}" lie far from most others, and stretch the map: '
            f"{samples.cited(samples.rows[stray])}. Check their coordinates for a slip, a swap or a 0 that stands "
            "for unknown."
        )
    across, along = np.linalg.eigvalsh(np.cov(samples.places.xy.T))
    if across < _THINNEST**2 * along and not stray.any():
        warn(
            f'The {len(samples):,} samples of "{samples.name}" lie on a line, so they say nothing of how it '
            "changes across that line. Trust the map only near it."
        )


def _variable(source: LayerField, reading: ValueOptions, frame: Frame, gis: Gis) -> tuple[Variable, str]:
    """Read a field, and return it with its unit."""
    layer, table = source.layer, source.layer.table
    name = table.require(source.field)
    measurements = read_measurements(table, name, reading)
    note_unplaced(layer, "left out")
    values, censoring = measurements.values[layer.feature], measurements.censoring[layer.feature]
    return Variable(name, Places(frame.place(layer, gis)), values, censoring), measurements.unit


def note_unplaced(layer: PointLayer, fate: str) -> None:
    points = np.bincount(layer.feature, minlength=len(layer.table))
    if (points == 0).any():
        rows = listed(layer.table.rows[points == 0])
        warn(f'No coordinates in {counted((points == 0).sum(), "row")} of "{layer.table.name}" ({rows}): {fate}.')
    if (points > 1).any():
        note(f'Several points in {counted((points > 1).sum(), "row")} of "{layer.table.name}": each is used.')


def _covariates(sources: SampleInputs, target: Variable, frame: Frame, gis: Gis) -> tuple[Covariate, ...]:
    table, rasters = sources.layer.table, sources.covariate_rasters
    raster_names = [raster.name.casefold() for raster in rasters]
    if len(set(raster_names)) < len(rasters):
        raise InputError(f"Two covariate rasters share a name ({listed(each.name for each in rasters)}). Rename one.")
    categorical = {(table.find(name) or name).casefold() for name in sources.categorical}
    wanted = [name for name in sources.covariate_fields if raster_named(name, rasters) is None]
    fields = list(dict.fromkeys(table.require(name) for name in wanted))
    if target.name in fields:
        raise InputError(f'"{target.name}" is the target and cannot explain itself. Remove it from the covariates.')
    for name in categorical - {*raster_names, *(each.casefold() for each in fields)}:
        known = listed([*fields, *(each.name for each in rasters)]) or "none"
        raise InputError(f'"{name}" is marked as categorical but is not a covariate. The covariates are: {known}.')
    from_fields = (
        read_covariate(table, name, name.casefold() in categorical, sources.reading).take(sources.layer.feature)
        for name in fields
    )
    from_rasters = (
        raster_covariate(each, each.name.casefold() in categorical, target.places.xy, frame, gis) for each in rasters
    )
    return (*from_fields, *from_rasters)


def _curves(source: CurveSource, reading: ValueOptions, frame: Frame, gis: Gis) -> Curves:
    layer, table = source.layer, source.layer.table
    if bool(source.fields) == bool(source.time and source.value) or (source.fields and (source.time or source.value)):
        raise InputError(
            "Curves need either a time field and a value field, or one field for each time. "
            f'The fields of "{table.name}" are: {listed(table.columns, 60)}.'
        )
    note_unplaced(layer, "left out")
    places, point = Places(frame.place(layer, gis)), np.arange(len(layer.xy))
    if source.time and source.value:
        times, values = read_times(table, source.time), read_numbers(table, source.value, reading)
        curves = Curves(table.require(source.value), places, point, times[layer.feature], values[layer.feature])
    else:
        names = [table.require(name) for name in source.fields]
        named_times = times_in_names(names)
        if named_times is None:
            note("The curve fields' names show no times, so they are taken as evenly spaced, in the order given.")
        times = np.arange(len(names), dtype=float) if named_times is None else named_times
        values = np.concatenate([read_numbers(table, name, reading)[layer.feature] for name in names])
        curves = Curves(
            f"{names[0]} to {names[-1]}", places, np.tile(point, len(names)), np.repeat(times, len(point)), values
        )
    gaps = int(np.isnan(curves.times + curves.values).sum())
    if gaps:
        note(f'The curves "{curves.name}" have {counted(gaps, "gap")}, which the smoothing bridges.')
    return curves
