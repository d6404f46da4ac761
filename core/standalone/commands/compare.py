"""`isopleth compare` scores several methods on the same held-out samples."""

from __future__ import annotations

from argparse import Namespace
from pathlib import Path

from ...jobs.comparing import FILE_NAMES, CompareRequest, ScoreOptions, run_compare
from ...jobs.inputs.methods import COMPARABLE
from ...validation.holdout import FoldOptions
from ..arguments import add_correlated, add_folder_output, add_samples
from ..files.folders import destinations_in
from ..flags import Parser, given, method_options, options_from
from ..inputs import Inputs

USAGE = "POINTS --field FIELD [--method METHOD]... --out DIR [options]"


def declare(parser: Parser) -> None:
    add_samples(parser, or_model=False)
    add_correlated(parser)
    methods = f"{', '.join(COMPARABLE)}. May be repeated. By default, all that the inputs allow."
    parser.add_argument("--method", action="append", default=[], help=methods)
    add_folder_output(parser, report=True)
    add = parser.add_options("validation", ScoreOptions, FoldOptions).add_argument
    add("--validate-on", metavar="POINTS", help="Score on these separate samples, in place of folds.")
    add("--validation-field", metavar="FIELD", help="Their measured value. By default, the field of the same name.")
    parser.add_method_options(COMPARABLE)


def run(args: Namespace) -> list[Path]:
    inputs = Inputs(args)
    request = CompareRequest(
        inputs.sources(),
        destinations_in(args.out, FILE_NAMES, report=args.report is not False),
        tuple(args.method),
        given(method_options(COMPARABLE), vars(args)),
        options_from(ScoreOptions, args),
        options_from(FoldOptions, args),
        inputs.points(args.validate_on)[0] if args.validate_on else None,
        args.validation_field,
    )
    return list(run_compare(request, inputs.gis).written.values())
