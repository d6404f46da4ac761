"""Units and the names of sites, from the table to every output."""

import re
from pathlib import Path

import numpy as np
import pyogrio
import pytest
import rasterio

import isopleth as package
from isopleth.core.jobs.inputs.model_file import read_model
from isopleth.core.jobs.outputs.columns import RequestedOutputs
from isopleth.core.report.numerals import unit_label
from isopleth.core.standalone.flags import options_from
from isopleth.core.tables.amounts import in_unit


@pytest.fixture
def wells(survey, table):
    return table(survey.assign(Cd_unit="mg/kg", Borehole=[f"BH<{row}>" for row in range(len(survey))]))


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("5 ug/L", (0.005,)),
        ("700µg/l; 2", (0.7, 2)),
        ("5; 10 ug/L", (0.005, 0.01)),
        ("0,5 g/L 1e3 ng/L, 1e-3 mg/L", (500, 0.001)),
        ("3 g/m3", (3,)),
        ("1e3", (1000,)),
    ],
)
def test_typed_amounts_come_into_the_samples_unit(typed, meant):
    assert in_unit(options_from(RequestedOutputs, {"thresholds": typed}).thresholds, "mg/L") == meant


def test_the_tables_unit_reaches_every_output_and_a_threshold_is_converted(isopleth, wells):
    made = isopleth.map(wells, "--threshold", "3000 ug/kg", "--level", "0.0001 %", "--level", 3)
    np.testing.assert_array_equal(made["risk"], isopleth.map(wells, "--threshold", 3)["risk"])
    for name, unit in {"median": "mg/kg", "prediction": "mg/kg", "variance": "(mg/kg)²", "risk": None}.items():
        with rasterio.open(made.folder / f"{name}.tif") as raster:
            assert raster.units == (unit,)
    assert set(zip(*pyogrio.raw.read(made.folder / "isopleths.gpkg")[3])) == {(1, "mg/kg", 0), (3, "mg/kg", 1)}
    assert "– 3 mg/kg" in (made.folder / "median.qml").read_text(encoding="utf-8")


def test_a_threshold_that_cannot_be_converted_is_refused(isopleth, wells):
    assert "ug/L cannot be converted to mg/kg" in isopleth.map_refusal(wells, "--threshold", "5 ug/L")
    assert "the samples state no unit" in isopleth.map_refusal("survey.csv", "--threshold", "5 ug/kg")
    assert '"apples" is not a number or a known unit' in isopleth.map_refusal(wells, "--threshold", "5 apples")


def test_another_unit_than_the_tables_converts_the_values(wells):
    own, other = (package.fit(wells, "Cd", method="kriging", transform="log", unit=each) for each in (None, "ug/kg"))
    other.save("model.json")
    assert (own.unit, package.load("model.json").unit) == ("mg/kg", "ug/kg")
    first, second = (each.predict([[180_000, 331_000]]) for each in (own, other))
    np.testing.assert_allclose(second.median, 1000 * first.median, rtol=1e-3)
    np.testing.assert_allclose(second.exceedance("2 mg/kg"), first.exceedance(2), rtol=1e-3)


def test_the_report_names_a_suspect_by_its_site(isopleth, survey, table):
    survey.loc[5, "Cd"] = 987
    path = table(survey.assign(tag=[f"BH<{row}>" for row in range(len(survey))]))
    flags = ("--method", "kriging", "--family", "exponential", "--folds", 2, "--cell-size", 400)
    isopleth("map", path, "--field", "Cd", "--site-field", "tag", "--unit", "mg/kg", "--out", "named", *flags)
    assert "BH&lt;5&gt; (row 7) with 987 mg/kg" in Path("named/report.html").read_text(encoding="utf-8")


def test_a_stored_model_keeps_its_unit_names_ground_and_skill():
    fit = read_model(Path(__file__).parents[1] / "fixtures" / "models" / "labelled.format2.json").fit
    samples = fit.model.samples
    assert (samples.unit, samples.cited(samples.rows[:2])) == ("mg/kg", "S001 (row 2), S007 (row 3)")
    assert fit.footprint.features[0][0][3].tolist() == [178_500, 333_700]
    assert fit.skill.caution.startswith("Do not rely on this map's pattern. Cross-validation on 26 samples")


def test_the_reports_of_a_comparison_and_a_variogram_state_the_unit(isopleth, wells):
    def report(command, *flags):
        isopleth(command, wells, "--field", "Cd", "--crs", "EPSG:28992", "--family", "spherical", *flags, "--out", "r")
        return Path("r/report.html").read_text(encoding="utf-8")

    compared = report("compare", "--method", "kriging", "--transform", "log", "--folds", 2)
    assert re.search(r"a CRPS of [\d.]+ mg/kg", compared)
    assert "thresholds are in mg/kg" in compared
    raw, logs = (report("variogram", "--transform", each) for each in ("none", "log"))
    assert "Partial sill, (mg/kg)²" in raw
    assert "Range, m" in raw
    assert "in mg/kg at" in logs
    assert "(mg/kg)²" not in logs


def test_a_legend_states_the_unit_once():
    found = [unit_label(*each) for each in (("Pb", "mg/kg"), ("Pb (mg/kg)", "mg/kg"), ("Pb", ""), ("Cadmium", "m"))]
    assert found == ["Pb, mg/kg", "Pb (mg/kg)", "Pb", "Cadmium, m"]
