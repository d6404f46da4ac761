"""`isopleth:importsamples` turns a laboratory table into a point layer."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from qgis.core import QgsProcessingParameterCrs

from ..core.cartography.styles import dot_style
from ..core.jobs.importing import LaboratoryTables, import_layer
from ..core.runtime.errors import InputError
from ..core.runtime.options import Option
from ..core.runtime.progress import stage
from ..core.tables.laboratory.importing import ImportOptions
from ..core.tables.values import ValueOptions
from .layers.appearance import Appearance
from .layers.gis import WGS84
from .layers.results import Result
from .layers.sheets import read_table
from .layers.sinks import Outputs
from .parts.algorithm import SAMPLES, Algorithm
from .parts.parameters import Parameter, advanced, explained, file, layer_output, text
from .parts.regions import read_crs
from .parts.run import Run

_TABLES = "All files (*.*);;Tables (*.csv *.txt *.tsv *.xlsx *.xlsm *.xls *.ods *.ags *.dat *.kml *.kmz *.gpx)"


class ImportSamplesAlgorithm(Algorithm):
    key = "importsamples"
    title = "Import laboratory table"
    section = SAMPLES
    keywords = "excel, csv, xlsx, ags, kml, equis, lab results, non-detects, detection limit, pivot, units, points"
    guide = (
        "Turns a laboratory's CSV, Excel, AGS 4 or KML file into a point layer, with a field for each analyte.",
        "Choose it for a table as it arrived: with title rows, decimal commas, mixed units, a row for each result, "
        "or coordinates in a second table. Non-detects such as &lt;0.05 are kept as they are, and every Isopleth "
        "algorithm reads them.",
    )

    def inputs(self) -> Iterable[Parameter]:
        yield file("INPUT", "Laboratory table", "With a column for each analyte, or a row for each result.", _TABLES)
        yield file(
            "COORDINATES",
            "Table of coordinates",
            "The sites' names and coordinates, if the laboratory table has none.",
            _TABLES,
            optional=True,
        )
        yield explained(
            QgsProcessingParameterCrs("CRS", "CRS of the coordinates", optional=True),
            "By default, EPSG:4326 for columns named lon and lat, and otherwise a local plane.",
        )
        yield from advanced(
            [
                text("X", "X field", "The easting or the longitude. By default it is guessed from usual names."),
                text("Y", "Y field", "The northing or the latitude. By default it is guessed from usual names."),
                text("SHEET", "Sheet", "Of a workbook, or a group of an AGS file. By default, the first with a table."),
                text("ENCODING", "Encoding", "The code page of a text file, such as gbk. By default it is worked out."),
            ]
        )

    def options(self) -> Iterable[Option]:
        return (*ImportOptions.declared(), *ValueOptions.declared())

    def outputs(self) -> Iterable[Parameter]:
        yield layer_output("Samples", "A point for each site.")

    def execute(self, run: Run) -> Mapping[str, object]:
        path, second, crs = run.file("INPUT"), run.file("COORDINATES"), read_crs(run, "CRS")
        if path is None:
            raise InputError("No laboratory table is given. Choose a CSV or an Excel file.")
        with Outputs(run, [path, second]) as outputs:
            sink = outputs.sink()
            encoding = run.text("ENCODING")
            table = read_table(path, run.text("SHEET"), encoding)
            sites = read_table(second, encoding=encoding) if second else None
            tables = LaboratoryTables(table, sites, run.text("X"), run.text("Y"), crs, WGS84)
            with stage(0.3, 0.9):
                layer = import_layer(tables, run.options(ImportOptions), run.options(ValueOptions), run.gis)
            sink.write(
                Result.points(layer.with_coordinates(), layer.crs, layer.axes), Appearance((path.stem,), [dot_style()])
            )
        return outputs.written
