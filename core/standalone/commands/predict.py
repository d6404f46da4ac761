"""`isopleth predict` adds predictions to a table of sites."""

from __future__ import annotations

from argparse import Namespace
from dataclasses import replace
from pathlib import Path

from ...jobs.inputs.axes import AxisOptions
from ...jobs.outputs.columns import RequestedOutputs
from ...jobs.outputs.staging import Staging
from ...jobs.predicting import SiteSliceOptions, run_predict
from ...runtime.progress import stage
from ..arguments import add_fitting, add_scheduler, add_table_output
from ..cluster import cluster
from ..files.writing import TableOutput
from ..flags import Parser, options_from
from ..inputs import Inputs

USAGE = "POINTS|MODEL.json [--field FIELD] --at SITES --out FILE [options]"


def declare(parser: Parser) -> None:
    add_fitting(parser)
    parser.add_argument("--at", required=True, metavar="SITES", help="A table or layer of the sites to predict at.")
    add_table_output(parser)
    parser.add_options("results", RequestedOutputs, SiteSliceOptions)
    add_scheduler(parser)
    parser.add_method_options()


def run(args: Namespace) -> list[Path]:
    requested, inputs = options_from(RequestedOutputs, args), Inputs(args)
    # With a saved model, the flags for depths and dates describe the sites.
    origin, _ = inputs.origin(at_sites=True)
    levels = options_from(AxisOptions, args if inputs.saved else {})
    slicing = options_from(SiteSliceOptions, args)
    sites, records = inputs.points(args.at)
    with Staging([*origin.paths, sites.table.path]) as staging:
        output = TableOutput(args.out, staging)
        with stage(0, 0.9), cluster(args.scheduler, requested.workers) as workers:
            columns = run_predict(origin, sites, requested, inputs.gis, workers, levels, slicing)
        output.write(replace(records, crs=records.crs or origin.frame.crs), columns)
    return [args.out]
