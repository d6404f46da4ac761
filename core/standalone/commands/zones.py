"""`isopleth zones` gives each polygon its mean and its area or volume over each threshold."""

from __future__ import annotations

from argparse import Namespace
from dataclasses import replace
from pathlib import Path

from ...jobs.inputs.axes import SliceOptions
from ...jobs.outputs.history import AquiferOptions
from ...jobs.outputs.staging import Staging
from ...jobs.outputs.volumes import VolumeOptions
from ...jobs.zoning import ZoneOptions, run_zones
from ...runtime.progress import stage
from ..arguments import add_depth_range, add_model, add_placing, add_scheduler, add_table_output, depth_range_from
from ..cluster import cluster
from ..files.writing import TableOutput
from ..flags import Parser, options_from
from ..inputs import Inputs

USAGE = "MODEL.json --zones POLYGONS --out FILE [options]"


def declare(parser: Parser) -> None:
    add_model(parser)
    parser.add_argument("--zones", required=True, metavar="POLYGONS", help="The parcels or other areas to judge.")
    add_table_output(parser)
    parser.add_options("statistics", ZoneOptions)
    add_depth_range(parser, VolumeOptions)
    add = parser.add_options("time", AquiferOptions).add_argument
    dates = (
        "For a model with time: a date to sum, such as 2024-01-31. By default, the sampling rounds. May be repeated."
    )
    add("--at-date", dest="dates", action="append", metavar="TEXT", help=dates)
    add_placing(parser, "layer", "crs")
    add_scheduler(parser)


def run(args: Namespace) -> list[Path]:
    zoning, inputs = options_from(ZoneOptions, args), Inputs(args)
    volumes, origin = depth_range_from(VolumeOptions, args), inputs.model()
    slicing, aquifer = options_from(SliceOptions, {"dates": args.dates}), options_from(AquiferOptions, args)
    zones, records = inputs.zones(args.zones)
    with Staging([*origin.paths, zones.path]) as staging:
        output = TableOutput(args.out, staging)
        with stage(0, 0.95), cluster(args.scheduler, zoning.workers) as workers:
            columns = run_zones(
                origin, zones, zoning, inputs.gis, records.table.columns, workers, volumes, slicing, aquifer
            )
        records = records.repeated(len(next(iter(columns.values()))) // len(zones.features))
        output.write(replace(records, crs=records.crs or origin.frame.crs), columns)
    return [args.out]
