"""`isopleth simulate` draws equally likely maps from a saved model."""

from __future__ import annotations

from argparse import Namespace
from pathlib import Path

from ...jobs.inputs.axes import SliceOptions
from ...jobs.simulating import FILE_NAME, SimulationOptions, run_simulate
from ..arguments import add_folder_output, add_model, add_placing, add_region, add_scheduler
from ..cluster import cluster
from ..flags import Parser, options_from
from ..inputs import Inputs

USAGE = "MODEL.json --count N --out DIR [options]"


def declare(parser: Parser) -> None:
    add_model(parser)
    add_folder_output(parser, report=False)
    parser.add_options("simulation", SimulationOptions, SliceOptions)
    add_region(parser)
    add_placing(parser, "other-crs")
    add_scheduler(parser)


def run(args: Namespace) -> list[Path]:
    simulating, inputs = options_from(SimulationOptions, args), Inputs(args)
    origin, region, slicing = inputs.model(), inputs.region(), options_from(SliceOptions, args)
    with cluster(args.scheduler, simulating.workers) as workers:
        run_simulate(origin, region, args.out / FILE_NAME, simulating, inputs.gis, workers, slicing)
    return [args.out / FILE_NAME]
