"""The flags of depth and time in each command: used, or refused with a remedy. The variograms are given."""

import html
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rasterio

import isopleth as package
from isopleth.core.standalone.cli import parser_of

HELD = ("--method", "kriging", "--transform", "log", "--nugget", 0.1, "--partial-sill", 2, "--range", 60)
COARSE = ("--cell-size", 25)
OWN = {"depth": ("--top-field", "top_m", "--bottom-field", "bottom_m", "--depth-unit", "m")}
OWN["date"] = ("--date-field", "Sample date")


@pytest.fixture
def fitted(isopleth, example):
    """Save a model by depth or by date as model/model.json, and return three of its sites."""

    def fit(axis):
        file, field, crs, reach = {
            "depth": ("boreholes.csv", "naphthalene", "EPSG:27700", ("--vertical-range", 2)),
            "date": ("monitoring.csv", "Result", "EPSG:28992", ("--time-range", 8000)),
        }[axis]
        flags = ("--field", field, "--crs", crs, *OWN[axis], *HELD, *reach, "--threshold", 40, *COARSE)
        isopleth("map", example / file, *flags, "--no-report", "--out", "model")
        return pd.read_csv(example / file).iloc[[0, 40, 80]]

    return fit


@pytest.mark.parametrize(
    ("axis", "levels", "fields"),
    [
        ("depth", {"1.5m": 1.5, "4m": 4}, ["top_m", "bottom_m"]),
        ("date", {"2020-01-01": "2020-01-01", "2022-06-01": "2022-06-01"}, ["Sample date"]),
    ],
)
def test_given_levels_take_the_place_of_the_sites_own(isopleth, fitted, table, axis, levels, fields):
    sites, flag = fitted(axis), f"--at-{axis}"

    def predicted(frame, *flags):
        said = isopleth("predict", "model/model.json", "--at", table(frame), *flags, "--out", "at.csv")
        assert (f"in place of any {axis}" in said.err) == bool(flags)
        return pd.read_csv("at.csv")

    several = predicted(sites.drop(columns=fields), *(word for each in levels.values() for word in (flag, each)))
    for ending, level in levels.items():
        expected, one = predicted(sites.assign(**dict.fromkeys(fields, level))), predicted(sites, flag, level)
        for name in ("prediction", "variance", "risk_40", "median"):
            np.testing.assert_allclose([one[name], several[f"{name}_at_{ending}"]], [expected[name]] * 2, rtol=1e-6)
    other = ("--at-date", "2020-01-01") if axis == "depth" else ("--at-depth", 1)
    assert "not mapped by" in isopleth.refusal(
        "predict", "model/model.json", "--at", "at.csv", *other, "--out", "x.csv"
    )


def test_a_map_keeps_to_its_layer_and_reports_the_tonnes_that_zones_gives(isopleth, fitted, example):
    fitted("depth")
    layer, plots = ("--depth-range", 100, 400, "--depth-unit", "cm", "--density", 1.8), example / "plots.geojson"
    grid = ("--mask", plots, "--cell-size", 10)
    isopleth("map", "model/model.json", *layer, *grid, "--report", "--folds", 2, "--out", "out")
    isopleth("zones", "model/model.json", *layer, "--zones", plots, "--count", 20, "--out", "zones.csv")
    report = html.unescape(Path("out/report.html").read_text(encoding="utf-8"))
    assert "Only the layer from 1 to 4 m deep is counted" in report
    tonnes = float(re.search(r"weighs about ([\d,]+) tonnes", report)[1].replace(",", ""))
    assert tonnes == pytest.approx(pd.read_csv("zones.csv").tonnes_40.sum(), rel=0.08)
    model = package.load("model/model.json")
    with pytest.warns(package.IsoplethWarning, match="would hold the volume"):
        written = model.map("python", depth_range=(1, 4), density=1.8, cell_size=25, report=False)
    for path in ("out/median.tif", written["median"]):
        with rasterio.open(path) as raster:
            assert (raster.descriptions[0], raster.descriptions[-1]) == ("median_at_1m", "median_at_4m")
    with pytest.raises(package.InputError, match="its top and its bottom"):
        model.map("python", depth_range=4)


@pytest.mark.parametrize("flags", [("--density", 1.8), ("--depth-range", 0, 2)])
def test_a_flat_map_refuses_a_layer_and_a_density(isopleth, survey, flags):
    assert "not mapped by depth" in isopleth.map_refusal("survey.csv", *flags)


@pytest.mark.parametrize("command", ["map", "predict", "compare", "samples", "zones", "simulate", "plan"])
def test_a_command_takes_each_flag_or_names_those_that_do(isopleth, command):
    needed = {"predict": ("--at", "a.csv"), "zones": ("--zones", "z.gpkg")}.get(command, ())
    flags = "depth-field top-field bottom-field depth-unit at-depth depth-range density date-field at-date thickness"
    refused = [f"--{each}" for each in f"{flags} porosity summary".split() if not parser_of(command).takes(f"--{each}")]
    assert refused
    for flag in refused:
        said = isopleth.refusal(command, "in.csv", *needed, "--out", "out.csv", f"{flag}=2")
        assert re.search(f"{command} cannot use {flag}, .* Leave it out.* with isopleth (map|samples)", said)
        assert ("--depth-range TOP BOTTOM" in said) == ((command, flag) == ("zones", "--at-depth"))


@pytest.mark.parametrize("axis", OWN)
def test_a_saved_model_accepts_its_own_fields_and_no_others(isopleth, fitted, example, axis):
    fitted(axis)
    zones, one = (
        ("plots.geojson", ("--at-depth", 2)) if axis == "depth" else ("site.geojson", ("--at-date", "2021-01-01"))
    )
    for command, *flags in (
        ("map", *COARSE, "--out", "again"),
        ("zones", "--zones", example / zones, *(one if axis == "date" else ()), "--count", 20, "--out", "zones.csv"),
        ("simulate", *COARSE, *one, "--count", 1, "--out", "drawn"),
        ("plan", *COARSE, *one, "--count", 1, "--out", "plan.csv"),
    ):
        assert "-field" not in isopleth(command, "model/model.json", *flags, *OWN[axis]).warnings
        said = isopleth.refusal(command, "model/model.json", *flags, "--depth-field", "z")
        assert f'fitted with {OWN[axis][0]} "{OWN[axis][1]}"' in said
