"""Exports of public databases and laboratories, through the command."""

import csv
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rasterio

from isopleth.core.jobs.inputs.model_file import read_model
from isopleth.tests.exports import CASES, EXPORTS, FORMATS, WELL_PLACES, WELLS, Outcome, faults, parsed


def outcome_of(isopleth, command, name, *flags):
    said = isopleth.attempt(command, EXPORTS / name, *flags)
    outcome = Outcome(said.err if said.code else "", said.warnings)
    if not said.code and command == "samples":
        with Path("result.csv").open(encoding="utf-8") as file:
            columns = {name: cells for name, *cells in zip(*csv.reader(file))}
        outcome.xy = np.array([*columns.values()][:2], float).T
        for field, cells in columns.items():
            with suppress(ValueError):
                outcome.fields[field] = parsed(cells)
    elif not said.code:
        samples = read_model(Path("result/model.json")).fit.model.samples
        outcome.xy, outcome.fields = samples.places.xy, {samples.name: (samples.values, samples.censoring)}
        with rasterio.open("result/prediction.tif") as raster:
            outcome.prediction = raster.read(1).ravel()
            outcome.cells = np.column_stack(raster.xy(*np.indices(raster.shape).reshape(2, -1)))
    return outcome


@pytest.mark.parametrize("name", CASES)
def test_an_export_gives_its_right_result(isopleth, name):
    outcome = outcome_of(isopleth, *CASES[name]["arguments"])
    assert faults(CASES[name], outcome) == []
    assert CASES[name]["arguments"][0] == "map" or not outcome.warnings


@pytest.mark.parametrize("path", FORMATS, ids=lambda path: path.suffix)
def test_each_format_gives_the_same_wells(isopleth, path):
    assert not isopleth("samples", path, "--out", "wells.csv").warnings
    wells = pd.read_csv("wells.csv")
    assert wells[[*WELLS]].to_dict("list") == WELLS
    np.testing.assert_allclose(wells[["lon", "lat"]], WELL_PLACES)


@pytest.mark.parametrize("suffix", ["kml", "kmz", "gpx", "ods", "xls", "ags"])
def test_a_file_cut_short_is_refused_by_name(isopleth, suffix):
    whole = FORMATS[0].with_suffix(".ods" if suffix == "kmz" else f".{suffix}").read_bytes()
    Path(f"cut.{suffix}").write_bytes(whole[:230])
    assert f"cut.{suffix}" in isopleth.refusal("samples", f"cut.{suffix}", "--out", "wells.csv")


def test_a_code_page_that_no_word_settles_is_asked_for(isopleth):
    Path("t.csv").write_bytes("name,x,y,Pb\nЛуга,1,2,3\nОка,4,5,6\n".encode("cp1251"))
    assert "--encoding" in isopleth("samples", "t.csv", "--out", "o.csv").warnings
    assert not isopleth("samples", "t.csv", "--out", "o.csv", "--encoding", "cp1251").warnings
    assert pd.read_csv("o.csv").name.tolist() == ["Луга", "Ока"]
    assert "not in the encoding" in isopleth.refusal("samples", "t.csv", "--out", "o.csv", "--encoding", "utf-8")
    assert "unknown" in isopleth.refusal("samples", "t.csv", "--out", "o.csv", "--encoding", "hex")


def test_negatives_are_read_as_limits_when_asked(isopleth):
    outcome = outcome_of(isopleth, *CASES["minus_means_below_limit.csv"]["arguments"], "--negatives", "non-detects")
    values, censoring = outcome.fields["AS_PPM"]
    assert values[censoring < 0].tolist() == [10] * 8
    assert outcome.prediction.min() >= 0
    assert "negative" not in outcome.warnings


def test_swapped_fields_put_the_map_in_its_place(isopleth):
    outcome = outcome_of(isopleth, *CASES["x_is_northing.csv"]["arguments"], "--x", "Y", "--y", "X")
    assert np.hypot(*(outcome.cells - (524082, 3382064)).T).min() < 200
    assert "swap" not in outcome.warnings


def test_the_report_shows_the_roles_and_warns_of_dates_far_apart(isopleth, survey, table):
    dates = np.where(np.arange(len(survey)) % 2, "2005-03-01", "2009-09-01")
    isopleth("samples", table(survey.assign(Sampled=dates, Units="mg/kg")), "--analytes", "Cd", "--out", "latest.csv")
    made = isopleth.map("latest.csv", "--report", "--folds", 2)
    assert "from 2005-03-01 to 2009-09-01, over 4.5 years" in made.said.warnings
    report = (made.folder / "report.html").read_text(encoding="utf-8")
    assert "over 4.5 years" in report
    assert "Cd_unit" in report.partition("with these roles")[2]
