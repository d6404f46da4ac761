"""Exports of public databases and laboratories, through the algorithms."""

import re
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from qgis.core import QgsCoordinateReferenceSystem, QgsProcessingException, QgsVectorLayer

from isopleth.core.jobs.inputs.model_file import read_model
from isopleth.tests.exports import CASES, EXPORTS, FORMATS, WELL_PLACES, WELLS, Outcome, faults, flags_of, parsed

AXES = {
    "long_table_mapped.csv": "xField=Longitude&yField=Latitude&delimiter=;&crs=EPSG:4326",
    "minus_means_below_limit.csv": "xField=LONGITUDE&yField=LATITUDE&crs=EPSG:4326",
    "limit_column_in_words.csv": "xField=Longitude&yField=Latitude&crs=EPSG:4326",
    "unit_column_mapped.csv": "xField=X&yField=Y",
    "x_is_northing.csv": "xField=X&yField=Y&crs=EPSG:4547",
}


def imported(run, path, **values):
    done = run("importsamples", INPUT=path, OUTPUT="memory:", **values)
    rows = done.rows()
    columns = {name: [row[name] for row in rows] for name in rows[0]}
    points = [feature.geometry().asPoint() for feature in done.layer().getFeatures()]
    return columns, np.array([(each.x(), each.y()) for each in points]), " ".join(done.warnings)


def mapped(run, raster, name, values, folder):
    """QGIS loads a text table as a layer itself, but knows no GSLIB."""
    if name.endswith(".dat"):
        layer = run("importsamples", INPUT=EXPORTS / name, OUTPUT="memory:").layer()
        layer.setCrs(QgsCoordinateReferenceSystem())  # QGIS 3.22 labels the test's copy as EPSG:4326.
    else:
        source = f"{(EXPORTS / name).as_uri()}?type=csv&{AXES.get(name, 'xField=x&yField=y')}"
        layer = QgsVectorLayer(source, name, "delimitedtext")
    algorithm = values.pop("METHOD", "automatic")
    values = {"THRESHOLDS" if key == "THRESHOLD" else key: each for key, each in values.items() if key != "CRS"}
    done = run(algorithm, INPUT=layer, MODEL=folder / "model.json", PREDICTION=folder / "prediction.tif", **values)
    samples, made = read_model(Path(done.results["MODEL"])).fit.model.samples, raster(done.results["PREDICTION"])
    left, width, _, top, _, height = made.geotransform
    row, column = np.indices(made.values[0].shape).reshape(2, -1) + 0.5
    cells = np.column_stack([left + width * column, top + height * row])
    fields = {samples.name: (samples.values, samples.censoring)}
    return Outcome("", " ".join(done.warnings), samples.places.xy, fields, cells, made.values[0].ravel())


@pytest.mark.parametrize("name", CASES)
def test_an_export_gives_its_right_result(run, raster, tmp_path, name):
    values = {flag.upper().replace("-", "_"): each for flag, each in flags_of(CASES[name]).items() if flag != "out"}
    try:
        if CASES[name]["arguments"][0] == "map":
            outcome = mapped(run, raster, name, values, tmp_path)
        else:
            columns, xy, warnings = imported(run, EXPORTS / name, **values)
            assert not warnings
            outcome = Outcome(xy=xy)
            for field, cells in columns.items():
                with suppress(ValueError):
                    outcome.fields[field] = parsed(cells)
    except QgsProcessingException as error:
        outcome = Outcome(str(error))
    assert faults(CASES[name], outcome) == []


@pytest.mark.parametrize("path", FORMATS, ids=lambda path: path.suffix)
def test_each_format_gives_the_same_wells(run, path):
    columns, xy, warnings = imported(run, path)
    assert ({name: columns[name] for name in WELLS}, warnings) == (WELLS, "")
    np.testing.assert_allclose(xy, WELL_PLACES)


def test_messages_name_options_without_their_flags(run):
    warnings = imported(run, EXPORTS / "minus_means_below_limit.csv")[2]
    assert warnings.endswith('set the option "Negative values" to non-detects.')


@pytest.mark.parametrize(
    ("algorithm", "words"), [("kriging", "&#34;Negative values&#34;"), ("variogram", "partial sill:")]
)
def test_reports_name_options_without_their_flags(run, points, tmp_path, algorithm, words):
    layer = points(EXPORTS / "minus_means_below_limit.csv", "EPSG:4326", "LONGITUDE", "LATITUDE")
    grid = {"CELL_SIZE": 0.1, "FOLDS": 2} if algorithm == "kriging" else {}
    run(algorithm, INPUT=layer, FIELD="AS_PPM", REPORT=tmp_path / "report.html", **grid)
    text = (tmp_path / "report.html").read_text(encoding="utf-8").partition("</style>")[2]
    assert words in text
    assert re.findall(r"[ (>]--[a-z-]+", text) == []


def test_a_hidden_sheet_is_read_when_it_is_named(run):
    assert imported(run, FORMATS[0].with_suffix(".xlsx"), SHEET="draft & old")[0]["Pb"][0] == "150"


def test_every_date_and_depth_can_be_kept(run):
    columns, _, _ = imported(run, FORMATS[0].with_suffix(".xlsx"), SUMMARY="all")
    assert list(zip(columns["Well"], columns["Date"]))[:2] == [("W1", "2023-02-01"), ("W1", "2024-02-01")]
    columns, _, _ = imported(run, FORMATS[0].with_suffix(".ags"), SUMMARY="all")
    assert (columns["SAMP_TOP"], columns["SAMP_BASE"]) == ([0.5, 0.2, 1], [1, 0.2, 1.5])
