"""Trends and maps through time, from the command line and from Python."""

import html
from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio
import pytest
import rasterio
import shapely
from scipy import stats

import isopleth as package

HELD = ("--method", "kriging", "--transform", "log", "--nugget", 0.2, "--partial-sill", 6, "--range", 120)
BY_DATE = ("--field", "Result", "--date-field", "Sample date", "--crs", "EPSG:28992")
QUICK = (*BY_DATE, *HELD, "--time-range", 8000, "--threshold", 5, "--cell-size", 20)


@pytest.fixture
def wells(isopleth, example):
    frame = pd.read_csv(example / "monitoring.csv")
    frame.to_csv("wells.csv", index=False)
    return frame


def test_trends_equal_scipys_in_python_and_on_the_command_line(isopleth, wells):
    isopleth("trends", "wells.csv", *BY_DATE, "--out", "trends.csv")
    found = package.trends(wells.sample(frac=1, random_state=0), "Result").set_index("site")
    pd.testing.assert_frame_equal(
        pd.read_csv("trends.csv").set_index("site"), found, check_dtype=False, check_like=True
    )
    whole = [(name, own) for name, own in wells.groupby("Well") if len(own) > 4 and "<" not in "".join(own.Result)]
    assert len(whole) > 5
    for name, own in whole:
        years, values = (
            pd.to_datetime(own["Sample date"]).map(pd.Timestamp.toordinal) / 365.25,
            own.Result.astype(float),
        )
        expected = (len(own), stats.kendalltau(years, values)[1], *stats.theilslopes(values, years, 0.9)[::2])
        assert found.loc[name, ["n", "p_value", "slope", "slope_q05"]].tolist() == pytest.approx(expected)
    assert "falling" in set(found.trend)


def test_trends_keep_the_wells_of_a_nest_apart_and_count_duplicates_and_undated_rows(isopleth, table):
    dates = [f"{year}-05-01" for year in range(2015, 2021)]
    rows = [(well, 0, 0, date, 10 + sign * n) for well, sign in (("A", 1), ("B", -1)) for n, date in enumerate(dates)]
    rows += [("A", 0, 0, dates[0], 9), ("A", 0, 0, None, 99)]
    nest = table(pd.DataFrame(rows, columns=["well", "x", "y", "date", "TCE"]))
    said = isopleth("trends", nest, "--field", "TCE", "--out", "trends.csv")
    assert pd.read_csv("trends.csv")[["site", "n", "trend"]].to_numpy().tolist() == [
        ["A", 6, "rising"],
        ["B", 6, "falling"],
    ]
    assert "No date in 1 row" in said.warnings
    assert "several results of one date in 1 case" in said.err


def test_trends_without_dates_or_history_say_how_to_get_them(isopleth, survey, wells, table):
    assert "summary all" in isopleth.refusal("trends", "survey.csv", "--field", "Cd", "--out", "t.csv")
    assert "is not a date" in isopleth.refusal(
        "trends", "wells.csv", *BY_DATE, "--date-field", "Well", "--out", "t.csv"
    )
    latest = table(wells.groupby("Well").tail(1))
    assert "sampled twice" in isopleth("map", latest, *QUICK, "--no-report", "--out", "once").warnings
    assert "--summary all" in isopleth("trends", latest, *BY_DATE, "--out", "t.csv").warnings
    assert (
        "--date-field"
        in isopleth("map", latest, *BY_DATE[:2], *HELD, "--cell-size", 99, "--no-report", "--out", "o").err
    )


def test_the_report_opens_with_the_answer_and_names_a_hot_well_that_was_given_up(isopleth, wells, table):
    hottest = wells.Well[pd.to_numeric(wells.Result, errors="coerce").idxmax()]
    kept = table(wells[(wells.Well != hottest) | (wells["Sample date"] < "2020-06")])
    isopleth(
        "map",
        kept,
        *BY_DATE,
        *HELD[:4],
        *QUICK[-4:],
        "--folds",
        2,
        "--thickness",
        5,
        "--porosity",
        0.3,
        "--isopleths",
        "--out",
        "out",
    )
    with rasterio.open("out/risk.tif") as raster:
        dates, hectares = [name.partition("_at_")[2] for name in raster.descriptions], raster.read().sum((1, 2)) * 0.04
    assert len(dates) == 10
    assert set(pyogrio.raw.read("out/delineation.gpkg", columns=["date"])[3][0]) == set(dates)
    page = html.unescape(Path("out/report.html").read_text(encoding="utf-8"))
    answer = page[page.index("Growing or shrinking?") : page.index("At the sites")]
    assert "The area that reaches 5 ug/L has shrunk" in answer
    assert float(answer.split(": from ")[1].split(" ha")[0]) == pytest.approx(hectares[0], rel=0.02)
    assert "The dissolved mass" in answer
    assert f"none has been taken lately: {hottest} (" in answer
    parts = ("Maps by date", "Area and mass through time", "Each site through", "would miss least", "hiding single")
    assert sorted(parts, key=page.index) == list(parts)


def test_a_saved_model_gives_zones_by_date_spare_sites_and_refusals(isopleth, wells, layer):
    beyond = ("--at-date", "2021-01-01", "--at-date", "2030-01-01")
    assert (
        "2030-01-01 lies beyond the data"
        in isopleth("map", "wells.csv", *QUICK, *beyond, "--no-report", "--out", "o").warnings
    )
    with rasterio.open("o/variance.tif") as variance, rasterio.open("o/prediction.tif") as mean:
        doubt = np.median(variance.read() / mean.read() ** 2, axis=(1, 2))
    assert doubt[1] > doubt[0]
    halves = [shapely.box(182_000 + left, 331_000, 182_200 + left, 331_300) for left in (0, 200)]
    zones = (
        "zones",
        "o/model.json",
        "--zones",
        layer("zones.gpkg", {"name": ["west", "east"]}, halves, kind="Polygon"),
    )
    dates = ("--at-date", "2019-04-01; 2023-08-01", "--count", 20)
    isopleth(*zones, *dates, "--thickness", 5, "--porosity", 0.3, "--out", "zones.csv")
    found = pd.read_csv("zones.csv")
    assert (found.name + found.date.str[:4]).tolist() == ["west2019", "west2023", "east2019", "east2023"]
    assert (found.centre_x < 182_200).tolist() == [True, True, False, False]
    assert found.mass_kg.to_numpy() == pytest.approx(found["mean"] * 60_000 * 5 * 0.3 * 1e-6, rel=1e-3)
    isopleth("plan", "o/model.json", "--aim", "redundancy", "--count", 3, "--cell-size", 20, "--out", "spare.csv")
    spare = pd.read_csv("spare.csv").merge(wells.groupby("Well").first(), left_on="site", right_on="Well")
    assert (spare["rank"].tolist(), spare.x.tolist()) == ([1, 2, 3], spare.Easting.tolist())
    for flags, words in (
        (("--thickness", 5), "both the aquifer's thickness and its porosity"),
        (("--thickness", 5, "--porosity", 30), "at most 1"),
        (("--at-date", "01/02/2021"), "as in 2024-01-31"),
        (("--at-date", "2021-02-30"), "as in 2024-01-31"),
    ):
        assert words in isopleth.refusal(*zones, *flags, "--out", "refused.csv")


def test_what_needs_time_is_refused_for_a_flat_map(isopleth, survey):
    assert "not mapped by date" in isopleth.map_refusal("survey.csv", "--thickness", 5, "--porosity", 0.3)
    model = isopleth.map("survey.csv").folder / "model.json"
    assert "not mapped by date" in isopleth.refusal("plan", model, "--aim", "redundancy", "--out", "spare.csv")
