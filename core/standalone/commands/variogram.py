"""`isopleth variogram` fits and ranks variogram models."""

from __future__ import annotations

from argparse import Namespace
from pathlib import Path

from ...jobs.variograms import FILE_NAMES, VariogramRequest, VariographyOptions, run_variogram
from ..arguments import add_folder_output, add_samples
from ..files.folders import destinations_in
from ..flags import Parser, options_from
from ..inputs import Inputs

USAGE = "POINTS --field FIELD --out DIR [options]"


def declare(parser: Parser) -> None:
    add_samples(parser, or_model=False)
    add_folder_output(parser, report=True)
    parser.add_options("variogram", VariographyOptions)


def run(args: Namespace) -> list[Path]:
    options, inputs = options_from(VariographyOptions, args), Inputs(args)
    destinations = destinations_in(args.out, FILE_NAMES, report=args.report is not False)
    return list(run_variogram(VariogramRequest(inputs.sources(), destinations, options), inputs.gis).written.values())
