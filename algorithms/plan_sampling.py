"""`isopleth:plansampling` ranks the sites to sample next."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from ..core.cartography.styles import plan_style
from ..core.jobs.inputs.depth_range import DepthRangeOptions
from ..core.jobs.plan_levels import PlanSliceOptions
from ..core.jobs.planning import PlanOptions, run_plan
from ..core.runtime.options import Option
from .layers.appearance import Appearance, LayerGroup
from .layers.results import Result
from .layers.sinks import Outputs
from .parts.algorithm import DECISIONS, Algorithm
from .parts.parameters import Parameter, layer, layer_output
from .parts.qt import tr
from .parts.regions import grid_options, read_region, region_parameters
from .parts.run import Run
from .parts.sampling import read_saved, saved_parameters


class PlanSamplingAlgorithm(Algorithm):
    key = "plansampling"
    title = "Plan the next samples"
    section = DECISIONS
    page = "decisions"
    keywords = "sampling design, infill, boreholes, monitoring network, optimise, new sites"
    guide = (
        "Ranks the sites at which new samples would improve a saved model's map the most.",
        "Choose it before a second round of field work. By default the sites go where they best settle which ground "
        "is over the limit. Each choice allows for those before it, so you can stop at any rank. For a map by depth, "
        "each site is a borehole.",
        "For a map through time, the aim redundancy ranks instead the monitored sites that the map would miss least.",
    )

    def inputs(self) -> Iterable[Parameter]:
        sites = layer("CANDIDATES", "Candidate sites", "Choose among these points only. By default, anywhere.")
        return saved_parameters(*region_parameters(), sites)

    def options(self) -> Iterable[Option]:
        along = (*PlanSliceOptions.declared(), *DepthRangeOptions.declared())
        return (*PlanOptions.declared(), *along, *grid_options(is_advanced=True))

    def outputs(self) -> Iterable[Parameter]:
        yield layer_output("Planned sites", "The new sites, each with its rank and its gain.")

    def execute(self, run: Run) -> Mapping[str, object]:
        origin, features = read_saved(run), run.features("CANDIDATES")
        region, candidates = read_region(run, origin.frame), features.points() if features else None
        with Outputs(run, [*origin.paths, *region.paths, features.path if features else None]) as outputs:
            sink = outputs.sink()
            slicing, ranging = run.options(PlanSliceOptions), run.options(DepthRangeOptions)
            plan = run_plan(origin, region, candidates, run.options(PlanOptions), run.gis, slicing, ranging)
            columns = plan.columns | {name: each for name, each in plan.carried.items() if name.casefold() != "fid"}
            title = tr("{field}: next samples") if "gain" in plan.columns else tr("{field}: sites missed least")
            name = title.format(field=origin.samples.name)
            look = Appearance.of_columns(name, plan.columns, "", LayerGroup(name, origin.source, 2), plan_style())
            sink.write(Result.points(columns, plan.crs), look)
        return outputs.written
