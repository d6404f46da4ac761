"""The flags that name inputs and outputs, which several commands share."""

from __future__ import annotations

from argparse import Namespace
from pathlib import Path
from typing import TypeVar

from ..jobs.inputs.axes import AxisOptions
from ..jobs.inputs.depth_range import DepthRangeOptions
from ..jobs.inputs.methods import DEFAULT_METHOD, METHODS
from ..jobs.inputs.region import GridOptions
from ..jobs.inputs.samples import SAMPLE_OPTIONS
from .flags import Parser, flag_of, options_from

R = TypeVar("R", bound=DepthRangeOptions)
_PLACING = {
    "layer": ("NAME", "The layer of a file that has several."),
    "sheet": ("NAME", "The sheet of a workbook, or a group of an AGS file. By default, the first with a table."),
    "encoding": ("NAME", "The code page of text files, such as gbk or cp1251. By default it is worked out."),
    "x": ("FIELD", "A table's easting or longitude. By default it is guessed from usual names."),
    "y": ("FIELD", "A table's northing or latitude."),
    "crs": ("CRS", "The file's CRS, such as EPSG:28992, or none. Columns named lon and lat mean EPSG:4326."),
    "other-crs": ("CRS", "The CRS of other files that state none. By default, the samples'."),
}


def add_placing(parser: Parser, *names: str) -> None:
    """Add these flags that locate a table's rows, or else all of them."""
    group = parser.add_argument_group("files", "Any file may be written FILE::NAME for a layer or a sheet.")
    for name in names or _PLACING:
        group.add_argument(f"--{name}", metavar=_PLACING[name][0], help=_PLACING[name][1])


def add_covariates(parser: Parser) -> None:
    add = parser.add_argument_group("covariates").add_argument
    add("--covariate", action="append", default=[], metavar="NAME[=RASTER]", help="An explanatory field or raster.")
    add("--categorical", action="append", default=[], metavar="NAME", help="A covariate whose numbers are classes.")


def add_samples(parser: Parser, *, or_model: bool) -> None:
    models = ", or the model.json of an earlier map" * or_model
    parser.add_argument("input", metavar="POINTS", help=f"CSV, Excel, GeoPackage, Shapefile or GeoJSON{models}.")
    parser.add_argument("--field", help="The field to predict. It may hold text such as <0.05.")
    add_placing(parser)
    add_covariates(parser)
    add = parser.add_argument_group("barriers").add_argument
    add("--within", metavar="POLYGONS", help="Distances run through these, such as a lake. They are the mask too.")
    add("--barrier", metavar="FILE", help="Lines or polygons that distances go round, such as a cut-off wall.")
    parser.add_options("values", *SAMPLE_OPTIONS)


def add_correlated(parser: Parser) -> None:
    add = parser.add_argument_group("correlated variables").add_argument
    add("--secondary", action="append", default=[], metavar="NAME[=FILE]", help="A field here or in another file.")
    add("--curves", metavar="FILE", help="A functional secondary, if it is not in the points' own file.")
    add("--curve-time", metavar="FIELD", help="The time, where the curves have a row for each site and time.")
    add("--curve-value", metavar="FIELD", help="The value in such a row.")
    add("--curve-field", action="append", default=[], metavar="NAME", help="Or else, a field for each time.")


def add_fitting(parser: Parser) -> None:
    """For a command that fits one method or takes a saved model."""
    add_samples(parser, or_model=True)
    add_correlated(parser)
    parser.add_argument("--method", metavar="METHOD", help=f"{', '.join(METHODS)}. Default: {DEFAULT_METHOD}.")


def add_model(parser: Parser) -> None:
    parser.add_argument("input", metavar="MODEL.json", help="The model that isopleth map saved.")
    add_covariates(parser)
    add = parser.add_argument_group("the model's fields", "It knows them; they may be given again.").add_argument
    for each in AxisOptions.declared():
        if each.kind == "text":
            add(flag_of(each), metavar="FIELD", help=f"The {each.label.lower()} that the model was fitted with.")


def add_region(parser: Parser) -> None:
    add = parser.add_options("grid", GridOptions).add_argument
    add("--extent", nargs=4, metavar=("XMIN", "YMIN", "XMAX", "YMAX"), help="By default, the mask's or the samples'.")
    add("--target-crs", metavar="CRS", help="The CRS of the grid. By default, the samples'.")
    add("--like", metavar="RASTER", help="Copy this raster's grid.")
    add("--mask", metavar="POLYGONS", help="Predict only inside these polygons.")


def add_depth_range(parser: Parser, kind: type[DepthRangeOptions]) -> None:
    """One flag gives both ends. `depth_range_from` reads it, with the other options of `kind`."""
    group = parser.add_options("depth", kind, without=("depth_top", "depth_bottom"))
    words = "For a model with depth: the layer of ground that counts. By default, the sampled depths."
    group.add_argument("--depth-range", nargs=2, metavar=("TOP", "BOTTOM"), help=words)


def depth_range_from(kind: type[R], args: Namespace) -> R:
    return options_from(kind, vars(args) | dict(zip(("depth_top", "depth_bottom"), args.depth_range or ())))


def add_folder_output(parser: Parser, *, report: bool) -> None:
    parser.add_argument("--out", required=True, type=Path, metavar="DIR", help="The folder to write to.")
    if report:
        parser.add_argument("--no-report", dest="report", action="store_const", const=False, help="Skip the report.")


def add_table_output(parser: Parser) -> None:
    parser.add_argument("--out", required=True, type=Path, metavar="FILE", help="The .csv or .gpkg file to write.")


def add_scheduler(parser: Parser) -> None:
    parser.add_argument("--scheduler", metavar="ADDRESS", help="Work on the workers of this Dask scheduler.")
