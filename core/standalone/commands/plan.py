"""`isopleth plan` ranks the sites to sample next."""

from __future__ import annotations

from argparse import Namespace
from pathlib import Path

import numpy as np

from ...jobs.inputs.depth_range import DepthRangeOptions
from ...jobs.outputs.staging import Staging
from ...jobs.plan_levels import PlanSliceOptions
from ...jobs.planning import PlanOptions, run_plan
from ..arguments import add_depth_range, add_model, add_placing, add_region, add_table_output, depth_range_from
from ..files.writing import TableOutput
from ..flags import Parser, options_from
from ..inputs import Inputs

USAGE = "MODEL.json --count N --out FILE [options]"


def declare(parser: Parser) -> None:
    add_model(parser)
    parser.add_argument("--candidates", metavar="POINTS", help="Choose among these sites. By default, anywhere.")
    add_table_output(parser)
    parser.add_options("plan", PlanOptions, PlanSliceOptions)
    add_depth_range(parser, DepthRangeOptions)
    add_region(parser)
    add_placing(parser)


def run(args: Namespace) -> list[Path]:
    planning, inputs = options_from(PlanOptions, args), Inputs(args)
    slicing, ranging = options_from(PlanSliceOptions, args), depth_range_from(DepthRangeOptions, args)
    origin, region = inputs.model(), inputs.region()
    candidates = inputs.points(args.candidates)[0] if args.candidates else None
    with Staging([*origin.paths, *region.paths, candidates.table.path if candidates else None]) as staging:
        output = TableOutput(args.out, staging)
        plan = run_plan(origin, region, candidates, planning, inputs.gis, slicing, ranging)
        columns = plan.columns | plan.carried
        output.write_points(columns, np.column_stack([columns["x"], columns["y"]]), plan.crs)
    return [args.out]
