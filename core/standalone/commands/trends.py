"""`isopleth trends` tests each site's results for a rise or a fall."""

from __future__ import annotations

from argparse import Namespace
from pathlib import Path

import numpy as np

from ...cartography.styles import trend_style
from ...jobs.inputs.labelling import LabelOptions
from ...jobs.outputs.staging import Staging
from ...jobs.trending import TrendOptions, run_trends
from ...tables.values import ValueOptions
from ..arguments import add_placing, add_table_output
from ..files.writing import TableOutput
from ..flags import Parser, options_from
from ..inputs import Inputs

USAGE = "POINTS --field FIELD --date-field FIELD --out FILE [options]"


def declare(parser: Parser) -> None:
    parser.add_argument("input", metavar="POINTS", help="A table or layer with a row for each site and date.")
    parser.add_argument("--field", required=True, help="The field to test. It may hold text such as <0.05.")
    add_table_output(parser)
    parser.add_options("test", TrendOptions)
    add_placing(parser, "layer", "sheet", "encoding", "x", "y", "crs")
    parser.add_options("values", LabelOptions, ValueOptions)


def run(args: Namespace) -> list[Path]:
    testing, labelling, inputs = options_from(TrendOptions, args), options_from(LabelOptions, args), Inputs(args)
    layer, _ = inputs.points(args.input)
    with Staging([layer.table.path]) as staging:
        output = TableOutput(args.out, staging)
        columns = run_trends(layer, args.field, testing, labelling, inputs.placing.reading).columns
        output.write_points(columns, np.column_stack([columns["x"], columns["y"]]), layer.crs)
        output.save_style(trend_style(named="site" in columns))
    return [args.out]
