"""`isopleth samples`"""

from __future__ import annotations

from argparse import Namespace
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...data.layers import Table
from ...jobs.frame import check_degrees
from ...jobs.staging import Staging
from ...runtime.journal import note
from ...tables.laboratory.importing import Importing, import_samples
from ...tables.values import Reading
from ..arguments import add_placing, add_table_output
from ..flags import Parser, options_from
from ..gis import WGS84
from ..inputs import Inputs
from ..paths import InputFile
from ..reading import Placing, placed, read_records
from ..writing import TableOutput

USAGE = "TABLE --out FILE [options]"


def declare(parser: Parser) -> None:
    parser.add_argument("input", metavar="TABLE", help="The laboratory's CSV or Excel table, wide or long.")
    parser.add_argument("--coordinates", metavar="FILE", help="A table or layer of the sites, if TABLE lacks them.")
    add_table_output(parser)
    add_placing(parser, "layer", "sheet", "x", "y", "crs")
    parser.add_options("import", Importing)
    parser.add_options("values", Reading)


def run(args: Namespace) -> list[Path]:
    importing, inputs = options_from(Importing, args), Inputs(args)
    if args.coordinates:
        table = read_records(inputs.file).table
        sites, placing = _with_coordinates(InputFile.named(args.coordinates), inputs.placing)
    else:
        sites, (table, placing) = None, _with_coordinates(inputs.file, inputs.placing)
    with Staging([table.path, sites.path if sites else None]) as staging:
        output = TableOutput(args.out, staging)
        imported = import_samples(table, sites, placing.x, placing.y, importing, placing.reading)
        xy, crs = imported.xy, placing.table_crs(imported.geographic)
        if crs is not None and inputs.gis.describe(crs).geographic:
            check_degrees((sites or table).name, xy)
        columns = imported.columns
        if output.is_csv:
            lon_lat = crs is not None and inputs.gis.same_crs(crs, WGS84)
            columns = {**dict(zip(("lon", "lat") if lon_lat else ("x", "y"), xy.T)), **columns}
            if crs is not None and not lon_lat:
                note("A CSV file holds no CRS: give --crs again when you map it, or write a GeoPackage.")
        output.write_points(columns, xy, crs)
    return [args.out]


def _with_coordinates(file: InputFile, placing: Placing) -> tuple[Table, Placing]:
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
