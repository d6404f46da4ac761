"""`isopleth:depthmap` maps samples from boreholes in slices by depth."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import replace

from ..core.jobs.inputs.depths import guessed_fields
from ..core.jobs.inputs.samples import SampleInputs
from ..core.jobs.outputs.volumes import VolumeOptions
from ..core.runtime.errors import InputError
from ..core.runtime.journal import listed, note
from ..core.runtime.options import Option
from .parts.axis_maps import AxisMapAlgorithm
from .parts.parameters import Parameter
from .parts.run import Run
from .parts.sampling import axis_parameters, read_sources


class DepthMapAlgorithm(AxisMapAlgorithm):
    key = "depthmap"
    title = "Map by depth"
    page = "depth"
    by_depth = "usual"
    slicing, other_range = "depths", "time_range"
    keywords = "3d, three dimensions, borehole, depth, slices, layers, volume, soil profile, excavation, kriging"
    guide = (
        "Maps samples from boreholes in three dimensions, as slices by depth, with nothing to tune.",
        "Choose the samples, the field, and either the depth field or the top and the bottom field; fields with "
        "usual names are found for you. Type your limit under Thresholds. To step through the slices, tick each depth "
        "in the Layers panel.",
        "The report gives the volume over the limit and two sections. Under Advanced, a top and a bottom choose the "
        "layer that counts, and a density adds the tonnes. For the volume in each parcel, give any of the maps to "
        "Statistics by zone.",
    )

    def axis_inputs(self) -> Iterable[Parameter]:
        axis = axis_parameters("DEPTH_FIELD", "TOP_FIELD", "BOTTOM_FIELD")
        return (each for each in axis if each.name() != "DATE_FIELD")

    def options(self) -> Iterable[Option]:
        return (*super().options(), *(each for each in VolumeOptions.declared() if each.name != "depth_unit"))

    def leading(self) -> Collection[str]:
        return ("DEPTH_UNIT", "DEPTH_TOP", "DEPTH_BOTTOM", "DENSITY", "METHOD")

    def sources(self, run: Run) -> SampleInputs:
        """Guess the fields of depths, where the user chose none."""
        sources = read_sources(run)
        if sources.axis.depth_fields:
            return sources
        fields = guessed_fields(sources.layer.table, sources.reading.roles)
        if not fields:
            raise InputError("A map by depth needs depths. Choose the depth field, or the top and the bottom field.")
        note(f"The depths are taken from {listed(fields)}.")
        names = ["depth_field"] if len(fields) == 1 else ["top_field", "bottom_field"]
        return replace(sources, axis=replace(sources.axis, **dict(zip(names, fields))))
