"""`isopleth:simulate` draws equally likely maps from a saved model."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from ..core.jobs.inputs.axes import SliceOptions
from ..core.jobs.simulating import SimulationOptions, run_simulate
from ..core.runtime.options import Option
from .layers.appearance import Appearance, LayerGroup
from .parts.algorithm import DECISIONS, Algorithm
from .parts.parameters import Parameter, raster_output
from .parts.qt import tr
from .parts.regions import grid_options, read_region, region_parameters
from .parts.run import Run
from .parts.sampling import read_saved, saved_parameters


class SimulateAlgorithm(Algorithm):
    key = "simulate"
    title = "Simulate possible maps"
    section = DECISIONS
    page = "decisions"
    keywords = "simulation, realisations, realizations, conditional, monte carlo, uncertainty"
    guide = (
        "Draws equally likely maps from a saved model. Each passes through the samples and is as rough as the ground.",
        "Choose it to carry the uncertainty through a calculation of your own, such as a volume or a dose: repeat "
        "that for each band, and look at the spread. For means and areas within polygons, Statistics by zone does "
        "all this for you.",
    )

    def inputs(self) -> Iterable[Parameter]:
        return saved_parameters(*region_parameters())

    def options(self) -> Iterable[Option]:
        return (*SimulationOptions.declared(), *SliceOptions.declared(), *grid_options())

    def outputs(self) -> Iterable[Parameter]:
        yield raster_output("REALISATIONS", "Realisations", "A band for each realisation.", optional=False)

    def execute(self, run: Run) -> Mapping[str, object]:
        written, origin = run.destinations(["realisations"]), read_saved(run)
        path = written["realisations"]
        region, slicing = read_region(run, origin.frame), run.options(SliceOptions)
        style = run_simulate(origin, region, path, run.options(SimulationOptions), run.gis, slicing=slicing)
        name = tr("{field}: realisations").format(field=origin.samples.name)
        run.present(path, Appearance((name,), [style], LayerGroup(name, origin.source)))
        return written
