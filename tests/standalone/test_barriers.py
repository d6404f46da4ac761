"""A wall that parts foul ground in the east from clean ground in the west, and is open in the north."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import shapely

import isopleth as api
from isopleth.core.jobs.inputs.methods import METHODS

ORIGIN = np.array([180_000.0, 330_000.0])
WALL = shapely.LineString(ORIGIN + np.array([(150, -500), (150, 220)]))
BESIDE = pd.DataFrame(ORIGIN + np.array([(149.5, 80), (150.5, 80)]), columns=["x", "y"])
QUICK = (
    "--crs",
    "EPSG:28992",
    "--field",
    "Cd",
    "--method",
    "kriging",
    "--transform",
    "none",
    "--family",
    "exponential",
)


def square(left, bottom, right, top):
    return shapely.box(*ORIGIN + np.array([left, bottom]), *ORIGIN + np.array([right, top]))


def survey(count=60, seed=0):
    generator = np.random.default_rng(seed)
    xy = 300 * generator.random((count, 2))
    x, y = (xy - (150, 220)).T
    truth = 10 + 5 * np.arctan2(x, y) / np.pi * np.tanh(np.hypot(x, y) / 40)
    frame = pd.DataFrame(ORIGIN + xy, columns=["x", "y"])
    return frame.assign(Cd=truth + generator.normal(0, 0.1, count), Zn=3 * truth + generator.normal(0, 0.3, count))


@pytest.fixture
def shapes(layer):
    def write(name, *geometries, crs="EPSG:28992"):
        return layer(name, {"id": range(len(geometries))}, geometries, crs, "Unknown")

    return write


def test_a_saved_model_carries_the_wall_into_every_job(isopleth, table, shapes):
    flags = ("--barrier", shapes("wall.gpkg", WALL), "--within", shapes("site.gpkg", square(0, 0, 300, 300)))
    isopleth("map", table(survey()), *QUICK, *flags, "--cell-size", 20, "--threshold", 10, "--folds", 3, "--out", "map")
    report = Path("map/report.html").read_text(encoding="utf-8")
    assert "The barriers improve the map" in report
    assert "With and without the barriers" in report
    assert Path("map/model.json").stat().st_size < 400_000
    Path("wall.gpkg").unlink()
    sites = pd.concat([BESIDE, BESIDE + np.array([400, 0]), BESIDE[1:] + np.array([150, 0])])
    said = isopleth("predict", "map/model.json", "--at", table(sites, "sites.csv"), "--out", "at.csv")
    assert pd.read_csv("at.csv")["prediction"].tolist() == pytest.approx(
        [5, 15, np.nan, np.nan, 13.7], abs=1, nan_ok=True
    )
    assert "Moved 1 site" in said.err
    assert "2 sites where the barriers leave no path" in said.warnings
    zones = shapes("zones.gpkg", square(145, 20, 150, 120), square(150, 20, 155, 120), square(250, 0, 350, 100))
    isopleth("zones", "map/model.json", "--zones", zones, "--count", 100, "--out", "zones.csv")
    found = pd.read_csv("zones.csv")
    assert found["mean_q95"][0] < 8 < 12 < found["mean_q05"][1]
    assert found["hectares"][2] == pytest.approx(0.5, rel=0.03)
    isopleth("plan", "map/model.json", "--count", 3, "--cell-size", 20, "--out", "plan.csv")
    assert len(pd.read_csv("plan.csv")) == 3
    assert "is for fitting" in isopleth.refusal("map", "map/model.json", "--within", "site.gpkg", "--out", "again")


def test_realisations_keep_the_step(isopleth):
    api.fit(survey(), "Cd", crs=28992, method="kriging", barriers=WALL).save("model.json")
    extent = (*ORIGIN + np.array([149, 80]), *ORIGIN + np.array([151, 81]))
    isopleth("simulate", "model.json", "--extent", *extent, "--cell-size", 1, "--count", 20, "--out", "drawn")
    with rasterio.open("drawn/realisations.tif") as raster:
        west, east = raster.read()[:, 0].T
    assert west.max() < 8 < 12 < east.min()


@pytest.mark.parametrize("method", [name for name, each in METHODS.items() if "barriers" in each.uses])
def test_every_kind_of_kriging_keeps_the_step(method):
    uses, samples, others = METHODS[method].uses, survey(), survey(40, 1)
    inputs = {"secondaries": {"Zn": others}} if "secondaries" in uses and method != "auto" else {}
    if "curves" in METHODS[method].needs:
        curves = others.assign(**{f"t{hour}": others["Zn"] * (2 + np.sin(hour)) for hour in range(6)})
        inputs = {"curves": curves, "curve_fields": [f"t{hour}" for hour in range(6)]}
    model = api.fit(samples, "Cd", crs=28992, method=method, within=square(0, 0, 300, 300), barriers=WALL, **inputs)
    assert "spherical" not in str(model.settings)
    west, east = model.predict(BESIDE).exceedance(10)
    assert west < 0.2 < 0.8 < east
    assert model.predict(samples).median == pytest.approx(samples["Cd"], abs=1.5)


@pytest.mark.parametrize("axis", ["date", "depth"])
def test_a_wall_stands_at_every_date_and_depth(isopleth, table, shapes, axis):
    levels = {"date": ["2020-01-01", "2021-01-01", "2022-01-01"], "depth": [1, 2, 3]}[axis]
    wells, noise = survey(40), np.random.default_rng(3).normal(0, 0.1, (3, 40))
    rounds = pd.concat(wells.assign(**{axis: each}, Cd=wells["Cd"] + own) for each, own in zip(levels, noise))
    flags = (*QUICK[:8], f"--{axis}-field", axis, "--barrier", shapes("wall.gpkg", WALL), "--threshold", 10)
    flags += ("--at-depth", 2, "--no-report") if axis == "depth" else ("--at-date", levels[0], "--folds", 2)
    isopleth("map", table(rounds), *flags, "--cell-size", 30, "--out", "map")
    assert axis == "depth" or "The barriers improve the map" in Path("map/report.html").read_text(encoding="utf-8")
    isopleth("predict", "map/model.json", "--at", table(BESIDE.assign(**{axis: levels[1]}), "at.csv"), "--out", "p.csv")
    assert pd.read_csv("p.csv")["prediction"].tolist() == pytest.approx([5, 15], abs=1.5)
    zones = shapes("zones.gpkg", square(145, 20, 150, 120), square(150, 20, 155, 120))
    isopleth("zones", "map/model.json", "--zones", zones, "--count", 50, "--out", "zones.csv")
    found = pd.read_csv("zones.csv")
    assert found["mean_q95"][found["id"] == 0].max() < 9 < 11 < found["mean_q05"][found["id"] == 1].min()


def test_samples_ashore_and_water_without_samples_are_counted(isopleth, table, shapes):
    ashore = pd.DataFrame(ORIGIN + np.array([(302, 50), (-3, 50), (340, 200)]), columns=["x", "y"]).assign(Cd=9)
    bow = shapely.Polygon(ORIGIN + np.array([(400, 0), (450, 50), (450, 0), (400, 60)]))
    water = shapes("water.gpkg", square(0, 0, 300, 300), bow)
    mapped = isopleth.map(table(pd.concat([survey(), ashore])), "--within", water, cell_size=10)
    assert "Moved 2 samples" in mapped.said.err
    for words in ("Left out 1 sample", "(row 64)", 'feature 2 of "water.gpkg" crosses itself', "No path joins"):
        assert words in mapped.said.warnings
    assert mapped["median"].shape == (30, 45)
    assert np.isfinite(mapped["median"]).sum() == np.isfinite(mapped["median"][:, :30]).sum() == 900


def test_a_convex_outline_in_another_crs_changes_nothing(isopleth, table, shapes):
    to_degrees = pyproj.Transformer.from_crs(28992, 4326, always_xy=True).transform
    outline = shapely.transform(square(-5, -5, 305, 305), lambda xy: np.column_stack(to_degrees(*xy.T)))
    water, points = shapes("water.gpkg", outline, crs="EPSG:4326"), table(survey())
    within, masked = (isopleth.map(points, flag, water, cell_size=9, model=()) for flag in ("--within", "--mask"))
    within.assert_equals(masked, rtol=1e-3)


def test_a_comparison_leaves_out_the_methods_that_cannot_go_round(isopleth, table, shapes):
    flags = ("--barrier", shapes("wall.gpkg", WALL), "--validate-on", table(survey(30, 1), "test.csv"), "--no-report")
    said = isopleth("compare", table(survey()), *QUICK[:4], *flags, "--out", "compared")
    assert "kernel is not compared, because it cannot use barriers" in said.err
    assert pd.read_csv("compared/scores.csv").set_index("method")["rmse"]["kriging"] < 0.4


def test_what_cannot_be_done_is_refused(isopleth, table, shapes):
    points, wall = table(survey()), shapes("wall.gpkg", WALL)
    far, dots = shapes("far.gpkg", square(9000, 0, 9300, 300)), shapes("dots.gpkg", shapely.Point(ORIGIN))
    assert "cannot use barriers" in isopleth.map_refusal(points, "--barrier", wall, model=("--method", "kernel"))
    assert "spherical family is not valid" in isopleth.map_refusal(points, "--barrier", wall, "--family", "spherical")
    assert 'All 60 samples of "Cd" lie outside "far.gpkg"' in isopleth.map_refusal(points, "--within", far)
    assert "lines or polygons are needed" in isopleth.map_refusal(points, "--barrier", dots)
    assert "LineString, and polygons are needed" in isopleth.map_refusal(points, "--within", wall)
    site = shapes("site.gpkg", square(0, 0, 300, 300))
    assert "All 60 samples" in isopleth.map_refusal(points, "--within", site, "--barrier", site)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("barriers", [6.947438, 14.84125, 1.117871, 0.2548816]),
        ("barriers-depth", [6.942714, 14.784, 1.105383, 0.2730718]),
    ],
)
def test_a_stored_model_gives_its_old_means_and_variances(root, name, expected):
    forecast = api.load(root / f"tests/fixtures/models/{name}.format2.json").predict(BESIDE.assign(depth=1.5))
    assert [*forecast.mean, *forecast.variance] == pytest.approx(expected, rel=1e-4)
