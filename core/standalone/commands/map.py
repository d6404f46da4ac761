"""`isopleth map` writes the rasters, the report and the model."""

from __future__ import annotations

from argparse import Namespace
from pathlib import Path

from ...jobs.inputs.axes import SliceOptions
from ...jobs.inputs.methods import METHODS
from ...jobs.mapping import MapRequest
from ...jobs.outputs.columns import RequestedOutputs
from ...jobs.outputs.drawing import ContourOptions
from ...jobs.outputs.history import AquiferOptions
from ...jobs.outputs.volumes import VolumeOptions
from ...runtime.errors import InputError
from ...validation.holdout import FoldOptions
from ..arguments import add_depth_range, add_fitting, add_folder_output, add_region, add_scheduler, depth_range_from
from ..cluster import cluster
from ..files.folders import contouring_from, map_destinations, warn_of_leftovers, write_map
from ..flags import Parser, first_given, options_from
from ..inputs import Inputs

USAGE = "POINTS --field FIELD --out DIR [options]\n       isopleth map MODEL.json --out DIR [options]"


def declare(parser: Parser) -> None:
    add_fitting(parser)
    add_folder_output(parser, report=True)
    parser.add_argument("--report", action="store_const", const=True, help="Write a report for a saved model too.")
    add_region(parser)
    add = parser.add_options("results", RequestedOutputs, SliceOptions, AquiferOptions).add_argument
    extras = (f"{name} ({method})" for method, cls in METHODS.items() for name in cls.extra_rasters)
    add("--extra", action="append", default=[], metavar="NAME", help=f"A further raster: {', '.join(extras)}.")
    add_depth_range(parser, VolumeOptions)
    add = parser.add_options("isopleths", ContourOptions).add_argument
    add("--isopleths", action="store_true", help="Also write isopleths.gpkg and delineation.gpkg.")
    add_scheduler(parser)
    parser.add_options("validation", FoldOptions)
    parser.add_method_options()


def run(args: Namespace) -> list[Path]:
    requested, validating = options_from(RequestedOutputs, args), options_from(FoldOptions, args)
    contouring = contouring_from(vars(args), args.isopleths)
    inputs = Inputs(args)
    origin, predictor = inputs.origin()
    unused = inputs.saved and first_given(args, ("x", "y", "crs", "layer", "sheet"))
    if unused:
        raise InputError(f"{unused} is for a file of samples, and a saved model holds its own. Leave it out.")
    report = not inputs.saved if args.report is None else args.report
    destinations = map_destinations(args.out, predictor, args.extra, report=report, model=not inputs.saved)
    slicing, aquifer = options_from(SliceOptions, args), options_from(AquiferOptions, args)
    region, volumes = inputs.region(), depth_range_from(VolumeOptions, args)
    request = MapRequest(origin, destinations, region, requested, validating, contouring, slicing, aquifer, volumes)
    with cluster(args.scheduler, requested.workers) as workers:
        written = list(write_map(request, args.out, inputs.gis, workers).values())
    warn_of_leftovers(args.out, [*written, inputs.file.path])
    return written
