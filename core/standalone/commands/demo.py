"""`isopleth demo` maps the bundled example."""

from __future__ import annotations

from argparse import Namespace
from pathlib import Path

from ..flags import Parser
from . import map as map_command

USAGE = "[--out DIR]"
_EXAMPLE = Path(__file__).resolve().parents[3] / "example"
_THRESHOLDS = "0.8; 3"
"""Cadmium in mg/kg: a usual guide value for clean soil, and one that parts the river bank from the rest."""


def declare(parser: Parser) -> None:
    parser.add_argument("--out", default="demo", metavar="DIR", help="The folder to write to. Default: demo.")


def run(args: Namespace) -> list[Path]:
    parser = Parser("isopleth map", map_command.USAGE, "")
    map_command.declare(parser)
    flags = {"field": "cadmium", "crs": "EPSG:28992", "mask": _EXAMPLE / "area.geojson", "threshold": _THRESHOLDS}
    flags["unit"] = "mg/kg"
    words = [f"--{name}={value}" for name, value in {**flags, "out": args.out}.items()]
    return map_command.run(parser.parse_args([str(_EXAMPLE / "samples.csv"), "--isopleths", *words]))
