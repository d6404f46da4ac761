"""`isopleth:zonestatistics` gives each polygon its mean and its area over each threshold."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from ..core.cartography.styles import zone_style
from ..core.jobs.inputs.axes import SliceOptions
from ..core.jobs.outputs.history import AquiferOptions
from ..core.jobs.outputs.volumes import VolumeOptions
from ..core.jobs.zoning import ZoneOptions, run_zones
from ..core.runtime.options import Option
from .layers.appearance import Appearance, LayerGroup
from .layers.results import Result
from .layers.sinks import Outputs
from .parts.algorithm import DECISIONS, Algorithm
from .parts.parameters import POLYGONS, Parameter, layer, layer_output
from .parts.qt import tr
from .parts.run import Run
from .parts.sampling import read_saved, saved_parameters

_RISK = "mean_risk_"


class ZoneStatisticsAlgorithm(Algorithm):
    key = "zonestatistics"
    title = "Statistics by zone"
    section = DECISIONS
    page = "decisions"
    keywords = "zonal, parcels, polygons, block, mean, area, hectares, volume, tonnes, remediation, exceedance"
    guide = (
        "For each polygon: its mean, the risk that the mean reaches the limit, and how much of it is over the limit, "
        "with 90% intervals.",
        "Choose it when the decision is about a parcel and not a point. Averaging the risk raster cannot give these "
        "intervals, because the errors of neighbouring cells move together.",
        "For a map by depth it gives the cubic metres over the limit. Under Advanced, a density adds the tonnes.",
        "For a map through time it gives a row for each zone and date, with the probability that the area has "
        "fallen. Under Advanced, the aquifer's thickness and porosity add the dissolved mass.",
    )

    def inputs(self) -> Iterable[Parameter]:
        zones = layer(
            "ZONES", "Zones", "Polygons in any CRS. They may overlap or have holes.", POLYGONS, optional=False
        )
        return saved_parameters(zones)

    def options(self) -> Iterable[Option]:
        dates = [each for each in SliceOptions.declared() if each.name == "dates"]
        return (*ZoneOptions.declared(), *VolumeOptions.declared(), *dates, *AquiferOptions.declared())

    def outputs(self) -> Iterable[Parameter]:
        yield layer_output("Zone statistics", "The zones, with their statistics.", POLYGONS)

    def execute(self, run: Run) -> Mapping[str, object]:
        origin, zones = read_saved(run), run.required_features("ZONES")
        with Outputs(run, [*origin.paths, zones.path]) as outputs:
            sink = outputs.sink()
            columns = run_zones(
                origin,
                zones.polygons(),
                run.options(ZoneOptions),
                run.gis,
                zones.source.fields().names(),
                volumes=run.options(VolumeOptions),
                slicing=run.options(SliceOptions),
                aquifer=run.options(AquiferOptions),
            )
            risk = next(name for name in columns if name.startswith(_RISK))
            threshold = origin.samples.with_unit(risk.removeprefix(_RISK).partition("_")[0])
            name = tr("{field}: risk of a zone's mean ≥ {number}").format(field=origin.samples.name, number=threshold)
            name += f", {columns['date'][-1]}" if "centre_x" in columns and "date" in columns else ""
            group = LayerGroup(tr("{field}: zones").format(field=origin.samples.name), origin.source, 1)
            look = Appearance.of_columns(name, columns, origin.samples.unit, group, zone_style(risk))
            sink.write(Result.beside(zones, columns), look)
        return outputs.written
