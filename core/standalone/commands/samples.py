"""`isopleth samples` turns a laboratory table into points."""

from __future__ import annotations

from argparse import Namespace
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...data.layers import Table
from ...jobs.importing import LaboratoryTables, import_layer
from ...jobs.outputs.staging import Staging
from ...runtime.journal import note
from ...tables.laboratory.importing import ImportOptions
from ...tables.values import ValueOptions
from ..arguments import add_placing, add_table_output
from ..files.paths import InputFile
from ..files.reading import CoordinateOptions, placed, read_records
from ..files.writing import TableOutput
from ..flags import Parser, options_from
from ..gis import WGS84, stated_crs
from ..inputs import Inputs

USAGE = "TABLE --out FILE [options]"


def declare(parser: Parser) -> None:
    parser.add_argument(
        "input", metavar="TABLE", help="The laboratory's table, wide or long: text, a workbook, AGS 4, KML or GPX."
    )
    parser.add_argument("--coordinates", metavar="FILE", help="A table or layer of the sites, if TABLE lacks them.")
    add_table_output(parser)
    add_placing(parser, "layer", "sheet", "encoding", "x", "y", "crs")
    parser.add_options("import", ImportOptions)
    parser.add_options("values", ValueOptions)


def run(args: Namespace) -> list[Path]:
    importing, inputs = options_from(ImportOptions, args), Inputs(args)
    if args.coordinates:
        table = read_records(inputs.file).table
        sites, placing = _with_coordinates(InputFile.named(args.coordinates, encoding=args.encoding), inputs.placing)
    else:
        sites, (table, placing) = None, _with_coordinates(inputs.file, inputs.placing)
    with Staging([table.path, sites.path if sites else None]) as staging:
        output = TableOutput(args.out, staging)
        degrees = None if placing.crs and not stated_crs(placing.crs) else stated_crs(WGS84)
        tables = LaboratoryTables(table, sites, placing.x, placing.y, stated_crs(placing.crs), degrees)
        layer = import_layer(tables, importing, placing.reading, inputs.gis)
        if output.is_csv and layer.crs is not None and layer.axes == ("x", "y"):
            note("A CSV file holds no CRS: give --crs again when you map it, or write a GeoPackage.")
        output.write_points(layer.with_coordinates() if output.is_csv else layer.columns, layer.xy, layer.crs)
    return [args.out]


def _with_coordinates(file: InputFile, placing: CoordinateOptions) -> tuple[Table, CoordinateOptions]:
    """The import reads coordinates from columns, so a layer's points become two of them."""
    records = read_records(file, "Point")
    if records.geometry is None or placing.x or placing.y:
        return records.table, replace(placing, crs=placing.crs or records.crs)
    points, _ = placed(records, placing)
    xy = np.full((len(points.table), 2), np.nan)
    xy[points.feature] = points.xy
    others = {name: each for name, each in points.table.columns.items() if name.casefold() not in ("x", "y")}
    table = replace(points.table, columns={**others, "x": xy[:, 0], "y": xy[:, 1]})
    return table, replace(placing, x="x", y="y", crs=points.crs)
