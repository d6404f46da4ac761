"""The commonest job: from a laboratory's table of wells to a map of the plume."""

import numpy as np
import pytest
from qgis.core import QgsProcessing, QgsProcessingContext

TEMPORARY = QgsProcessing.TEMPORARY_OUTPUT


@pytest.mark.parametrize(("analyte", "limit"), [("Toluene", 0.7), ("Ethylbenzene", 0.3), ("TPH", 1.0)])
def test_the_median_agrees_with_the_wells(run, raster, shared, analyte, limit):
    files = {"INPUT": shared / "wells/results.csv", "COORDINATES": shared / "wells/coordinates.csv"}
    context = QgsProcessingContext()
    wells = run("importsamples", context=context, **files, ANALYTES=analyte, OUTPUT=TEMPORARY)
    values = {"INPUT": wells.results["OUTPUT"], "FIELD": analyte, "THRESHOLDS": str(limit), "CELL_SIZE": 0.5}
    median = raster(run("automatic", context=context, **values, MEDIAN=TEMPORARY).results["MEDIAN"])
    found = [(row[analyte], median.at(row["x"], row["y"])) for row in wells.rows() if row[analyte]]
    clean = [mapped for result, mapped in found if result.startswith("<")]
    foul = [mapped for result, mapped in found if not result.startswith("<") and float(result) > 10 * limit]
    assert len(clean) > 10 and np.max(clean) < limit < np.min(foul)


def test_the_progress_bar_names_each_step_and_moves_in_small_ones(run, meuse, feedback):
    named = []
    feedback.setProgressText = named.append
    run("automatic", feedback=feedback, INPUT=meuse, FIELD="zinc", FOLDS="3", MEDIAN=TEMPORARY, REPORT=TEMPORARY)
    assert named == ["Fitting the model", "Computing the rasters", "Cross-validating the map", "Drawing the report"]
    assert np.diff([0, *feedback.percentages, 100]).max() < 15
