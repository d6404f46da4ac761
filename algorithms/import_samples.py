"""isopleth:importsamples"""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from qgis.core import QgsProcessingParameterCrs

from ..core.jobs.frame import check_degrees
from ..core.runtime.errors import InputError
from ..core.runtime.options import Option
from ..core.runtime.progress import stage
from ..core.tables.laboratory.importing import Importing, import_samples
from ..core.tables.values import Reading
from .parts.algorithm import SAMPLES, Algorithm
from .parts.gis import WGS84
from .parts.looks import Look
from .parts.parameters import Parameter, advanced, explained, file, layer_output, text
from .parts.regions import read_crs
from .parts.results import Result
from .parts.run import Run
from .parts.sheets import read_table
from .parts.sinks import Outputs

_TABLES = "All files (*.*);;Tables (*.csv *.txt *.tsv *.xlsx *.xlsm *.xls *.ods)"


class ImportSamplesAlgorithm(Algorithm):
    key = "importsamples"
    title = "Import laboratory table"
    section = SAMPLES
    keywords = "excel, csv, xlsx, lab results, non-detects, detection limit, pivot, units, points"
    guide = (
        "Turns a laboratory's CSV or Excel table into a point layer, with a field for each analyte.",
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
                text("SHEET", "Sheet", "Of a workbook. By default, the first that holds a table."),
            ]
        )

    def options(self) -> Iterable[Option]:
        return (*Importing.declared(), *Reading.declared())

    def outputs(self) -> Iterable[Parameter]:
        yield layer_output("Samples", "A point for each site.")

    def execute(self, run: Run) -> Mapping[str, object]:
        path, second, crs = run.file("INPUT"), run.file("COORDINATES"), read_crs(run, "CRS")
        if path is None:
            raise InputError("No laboratory table is given. Choose a CSV or an Excel file.")
        with Outputs(run, [path, second]) as outputs:
            sink = outputs.sink()
            table, sites = read_table(path, run.text("SHEET")), read_table(second) if second else None
            with stage(0.3, 0.9):
                imported = import_samples(
                    table, sites, run.text("X"), run.text("Y"), run.options(Importing), run.options(Reading)
                )
            xy, crs = imported.xy, crs or (WGS84 if imported.geographic else None)
            if crs is not None and run.gis.describe(crs).geographic:
                check_degrees((sites or table).name, xy)
            axes = ("lon", "lat") if crs is not None and run.gis.same_crs(crs, WGS84) else ("x", "y")
            sink.write(Result.points({**dict(zip(axes, xy.T)), **imported.columns}, crs, axes), Look((path.stem,)))
        return outputs.written
