"""`isopleth:timemap` maps repeated samples date by date, as an animation."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import replace

from ..core.jobs.inputs.axes import AxisOptions
from ..core.jobs.inputs.dates import date_field_of
from ..core.jobs.inputs.samples import SampleInputs
from ..core.jobs.outputs.history import AquiferOptions
from ..core.runtime.options import Option
from .parts.axis_maps import AxisMapAlgorithm
from .parts.parameters import Parameter
from .parts.run import Run
from .parts.sampling import date_parameter, read_sources


class TimeMapAlgorithm(AxisMapAlgorithm):
    key = "timemap"
    title = "Map through time"
    page = "time"
    slicing, other_range = "dates", "vertical_range"
    keywords = "space-time, spatio-temporal, animation, plume, stability, monitoring wells, groundwater, mass, kriging"
    guide = (
        "Maps sites that were sampled again and again, date by date, and says whether the plume is growing or "
        "shrinking.",
        "Choose the samples, with a point for each site and date, and the field. Type your limit under Thresholds. "
        "Import laboratory table makes such a layer if its Summary is all.",
        "Press play in the Temporal Controller to see the animation. The report opens with the answer; under "
        "Advanced, the aquifer's thickness and porosity add the dissolved mass.",
    )

    def axis_inputs(self) -> Iterable[Parameter]:
        return [date_parameter()]

    def options(self) -> Iterable[Option]:
        return (*super().options(), *AquiferOptions.declared())

    def leading(self) -> Collection[str]:
        return ("THICKNESS", "POROSITY", "METHOD")

    def sources(self, run: Run) -> SampleInputs:
        sources = read_sources(run)
        dated_by = date_field_of(sources.layer.table, sources.field, sources.axis.date_field, sources.reading.roles)
        return replace(sources, axis=AxisOptions(date_field=dated_by))
