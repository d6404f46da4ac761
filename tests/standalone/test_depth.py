"""Maps by depth through the command and the Python API. The variogram is given, so nothing is fitted."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio
import pytest
import rasterio
import shapely

import isopleth as package

HELD = ("--method", "kriging", "--transform", "log", "--family", "exponential", "--ratio", 1)
HELD += ("--nugget", 0.1, "--partial-sill", 2, "--range", 60, "--vertical-range", 2)
INTERVALS = ("--top-field", "top_m", "--bottom-field", "bottom_m")
DEPTHS = (1, 3, 5)


@pytest.fixture
def boreholes(isopleth, example):
    """Every other borehole of the example, also written to boreholes.csv."""
    frame = pd.read_csv(example / "boreholes.csv").rename(columns={"naphthalene": "Cd", "naphthalene_unit": "Cd_unit"})
    frame = frame[frame.borehole.str[-1].astype(int) % 2 == 0].reset_index(drop=True)
    frame.to_csv("boreholes.csv", index=False)
    return frame


def words(isopleth, *flags, table="boreholes.csv", axis=INTERVALS):
    return isopleth.words(table, *axis, "--threshold", "40; 10", *flags, cell_size=10, crs="EPSG:27700", model=HELD)


def at(*depths):
    return [word for depth in depths for word in ("--at-depth", depth)]


def bands(path):
    with rasterio.open(path) as raster:
        return dict(zip(raster.descriptions, raster.read()))


@pytest.fixture
def model(isopleth, boreholes):
    isopleth(*words(isopleth, *at(5, 1, 3), "--quantile", 0.9, "--isopleths"))
    return Path("out/model.json")


def test_bands_run_by_threshold_then_by_depth_and_hold_what_predict_gives_there(isopleth, model, as_map, table):
    risks = bands("out/risk.tif")
    assert list(risks) == [f"risk_{limit}_at_{depth}m" for limit in (40, 10) for depth in DEPTHS]
    written = {**risks, **bands("out/median.tif"), **bands("out/variance.tif"), **bands("out/quantiles.tif")}
    with rasterio.open("out/risk.tif") as raster:
        x, y = raster.xy(*np.indices(raster.shape).reshape(2, -1))
    for depth in DEPTHS:
        sites = table({"x": x, "y": y, "top_m": depth - 0.5, "bottom_m": depth + 0.5})
        isopleth("predict", model, "--at", sites, "--quantile", 0.9, "--out", "at.csv")
        for name, column in pd.read_csv("at.csv")[["risk_40", "risk_10", "median", "variance", "q_0.9"]].items():
            np.testing.assert_allclose(written[f"{name}_at_{depth}m"].ravel(), column, rtol=2e-3, atol=1e-5)


def test_a_slice_is_the_same_among_many_others_and_in_any_unit(isopleth, model):
    isopleth("map", model, *at(*range(0, 900, 20)), "--depth-unit", "cm", "--cell-size", 10, "--out", "many")
    few, many = bands("out/risk.tif"), bands("many/risk.tif")
    assert len(many) == 90
    for name, values in few.items():
        np.testing.assert_allclose(many[name], values, atol=1e-4)


def test_the_plan_views_look_through_all_depths_whichever_are_mapped(isopleth, model):
    levels = np.arange(0.5, 9.6, 0.25)
    isopleth("map", model, *at(*levels), "--cell-size", 10, "--out", "all")
    risks = np.array(list(bands("all/risk.tif").values())).reshape(2, len(levels), -1)
    highest, depths, few_highest, few_depths = (
        np.array(list(bands(f"{folder}/{name}.tif").values())).reshape(2, -1)
        for folder in ("all", "out")
        for name in ("highest_risk", "depth_over")
    )
    np.testing.assert_array_equal(highest, risks.max(axis=1))
    fine = np.linspace(0.5, 9.5, 9001)
    expected = [[fine[np.interp(fine, levels, cell) >= 0.5].max(initial=0) for cell in own.T] for own in risks]
    assert len(np.unique(expected)) > 20
    np.testing.assert_allclose(depths, expected, atol=2e-3)
    assert np.abs(few_highest - highest).mean() < 0.02
    assert few_depths.max() == pytest.approx(depths.max(), abs=0.3)
    assert few_depths.max() > max(DEPTHS) + 1


def test_each_slice_has_its_own_isopleths_and_delineation(model):
    areas = pyogrio.raw.read("out/delineation.gpkg")
    areas = pd.DataFrame(dict(zip(areas[0]["fields"], areas[3])))
    for depth in DEPTHS:
        risk = bands("out/risk.tif")[f"risk_10_at_{depth}m"]
        own = areas[(areas.depth == depth) & (areas.threshold == 10)].set_index("class").hectares
        assert own["under"] == pytest.approx((risk < 0.1).sum() / 100, rel=0.01)
        assert own.sum() == pytest.approx(risk.size / 100, rel=0.01)
    assert set(pyogrio.raw.read("out/isopleths.gpkg", columns=["depth"])[3][0]) == set(DEPTHS)


def test_depths_may_be_written_in_any_way(isopleth, boreholes, table):
    isopleth(*words(isopleth, *at(3)))
    expected, plain = bands("out/median.tif")["median_at_3m"], boreholes.drop(columns=["top_m", "bottom_m"])
    top, bottom = boreholes.top_m, boreholes.bottom_m
    for name, column, said in (
        ("interval", top.astype(str) + "-" + bottom.astype(str), ""),
        ("middle", (top + bottom) / 2, ""),
        ("z", -(top + bottom) / 2, "written as negative"),
    ):
        outcome = isopleth(
            *words(isopleth, *at(3), table=table(plain.assign(**{name: column})), axis=("--depth-field", name))
        )
        assert said in outcome.warnings
        np.testing.assert_allclose(bands("out/median.tif")["median_at_3m"], expected, rtol=1e-4)
    in_centimetres = table(plain.assign(depth_cm=50 * (top + bottom)))
    isopleth(
        *words(isopleth, *at(300), "--vertical-range", 200, table=in_centimetres, axis=("--depth-field", "depth_cm"))
    )
    np.testing.assert_allclose(bands("out/median.tif")["median_at_300cm"], expected, rtol=1e-4)


def test_an_ags_file_keeps_its_depths_on_the_way_to_a_map(isopleth, model, boreholes):
    def group(name, table, units):
        rows = [["GROUP", name], ["HEADING", *table], ["UNIT", *units], *(["DATA", *row] for row in table.to_numpy())]
        return "".join(",".join(f'"{cell}"' for cell in row) + "\n" for row in rows) + "\n"

    names = {"borehole": "LOCA_ID", "easting": "LOCA_NATE", "northing": "LOCA_NATN", "top_m": "SAMP_TOP"}
    names |= {"bottom_m": "SAMP_BASE", "Cd": "ERES_RTXT", "Cd_unit": "ERES_RUNI"}
    rows = boreholes.rename(columns=names).assign(ERES_NAME="Cd")
    Path("site.ags").write_text(
        group("LOCA", rows[["LOCA_ID", "LOCA_NATE", "LOCA_NATN"]].drop_duplicates(), ["", "m", "m"])
        + group("SAMP", rows[["LOCA_ID", "SAMP_TOP", "SAMP_BASE"]], ["", "m", "m"])
        + group("ERES", rows[["LOCA_ID", "SAMP_TOP", "ERES_NAME", "ERES_RTXT", "ERES_RUNI"]], ["", "m", "", "", ""])
    )
    isopleth("samples", "site.ags", "--crs", "EPSG:27700", "--out", "site.gpkg")
    axis = ("--top-field", "SAMP_TOP", "--bottom-field", "SAMP_BASE")
    isopleth(*words(isopleth, *at(*DEPTHS), "--out", "ags", table="site.gpkg", axis=axis))
    for name, values in bands("out/risk.tif").items():
        np.testing.assert_allclose(bands("ags/risk.tif")[name], values, atol=1e-4)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda table: table.assign(top_m=table.top_m.mask(table.index == 2, 9)), "below the bottom in 1 row"),
        (lambda table: table.assign(top_m=table.bottom_m, bottom_m=table.top_m), "seem to be swapped"),
        (lambda table: table.assign(top_m=table.top_m - 3), "the other sign"),
        (lambda table: table.assign(bottom_m=table.bottom_m.mask(table.index == 2, 99999)), "is no depth in m"),
        (lambda table: table.assign(top_m=1, bottom_m=2), "the same depth"),
        (lambda table: table.assign(top_m=None, bottom_m=None), "No row"),
        (lambda table: table.assign(top_m="topsoil"), "not a depth"),
    ],
)
def test_impossible_depths_are_refused(isopleth, boreholes, table, change, message):
    assert message in isopleth.refusal(*words(isopleth, table=table(change(boreholes))))


def test_doubtful_depths_are_counted(isopleth, boreholes, table):
    boreholes.loc[[0, 1], ["top_m", "bottom_m"]] = np.nan
    boreholes.loc[2, "bottom_m"] = np.nan
    boreholes.loc[6, "bottom_m"] = boreholes.top_m[8] + 0.1
    said = isopleth(*words(isopleth, *at(1, 30), table=table(boreholes))).warnings
    assert 'No depth in 2 rows of "table.csv" (2, 3): left out' in said
    assert 'missing in 1 row of "table.csv" (4)' in said
    assert 'In 2 rows of "table.csv" (9, 10) the interval overlaps' in said
    assert "30 m lies well below them all" in said


def test_what_cannot_go_with_depth_is_refused(isopleth, model, example):
    zones = ("zones", model, "--zones", example / "plots.geojson", "--out", "zones.csv")
    for command, message in (
        (words(isopleth, "--date-field", "top_m"), "not both"),
        (words(isopleth, "--at-date", "2024-01-31"), "not mapped by date"),
        (words(isopleth, *at(-2)), "must be at least 0"),
        (isopleth.words("boreholes.csv", *at(2)), "not mapped by depth"),
        (words(isopleth, axis=INTERVALS[:2]), "both the top field and the bottom field"),
        (isopleth.words("boreholes.csv", *INTERVALS, model=("--method", "kernel")), "cannot map by depth"),
        (("variogram", "boreholes.csv", "--field", "Cd", *INTERVALS, "--out", "v"), "flat variograms only"),
        (("predict", model, "--at", example / "samples.csv", "--out", "at.csv"), "lacks top_m, bottom_m"),
        ((*zones, "--depth-range", 4, 2), "smaller depth than its bottom"),
    ):
        assert message in isopleth.refusal(*command)


def test_a_flat_map_of_several_depths_warns_and_has_no_volume(isopleth, boreholes, table, example):
    flat = isopleth.map("boreholes.csv", crs="EPSG:27700")
    assert "Map by depth (--top-field, --bottom-field)" in flat.said.warnings
    assert not (flat.folder / "depth_over.tif").exists()
    zones = ("zones", flat.folder / "model.json", "--zones", example / "plots.geojson", "--out", "zones.csv")
    for flags in (("--density", 1.8), ("--depth-range", 0, 1)):
        assert "not mapped by depth" in isopleth.refusal(*zones, *flags)
    one_layer = table(boreholes.groupby("borehole").head(2).groupby("borehole").tail(1).assign(top_m=1, bottom_m=2))
    assert "depth" not in isopleth.map(one_layer, crs="EPSG:27700").said.warnings


def test_a_volume_is_the_sum_of_the_risks_and_its_interval_is_that_of_the_realisations(isopleth, model, layer):
    box = (451040, 338030, 451160, 338130)
    zones = layer("zone.gpkg", {"name": ["one"]}, [shapely.box(*box)], "EPSG:27700", "Polygon")
    flags = ("--threshold", 40, "--depth-range", 100, 500, "--depth-unit", "cm", "--density", 1.8, "--count", 500)
    isopleth("zones", model, "--zones", zones, *flags, "--out", "zones.csv")
    (zone,) = pd.read_csv("zones.csv").to_dict("records")
    assert zone["cubic_metres"] == pytest.approx(120 * 100 * 4)
    assert zone["tonnes_40_q95"] == pytest.approx(1.8 * zone["cubic_metres_40_q95"])
    grid = ("--extent", *box, "--cell-size", 10, *at(*np.arange(1.25, 5, 0.5)))
    isopleth("map", model, "--threshold", 40, *grid, "--out", "fine")
    assert zone["cubic_metres_40"] == pytest.approx(50 * sum(bands("fine/risk.tif").values()).sum(), rel=0.03)
    isopleth("simulate", model, "--count", 96, *grid, "--out", "drawn")
    drawn = bands("drawn/realisations.tif")
    assert list(drawn)[7:9] == ["realisation_1_at_4.75m", "realisation_2_at_1.25m"]
    volumes = 50 * (np.array(list(drawn.values())).reshape(96, -1) >= 40).sum(axis=1)
    bounds = [zone["cubic_metres_40_q05"], zone["cubic_metres_40_q95"]]
    np.testing.assert_allclose(np.quantile(volumes, [0.05, 0.95]), bounds, atol=0.2 * np.ptp(bounds))


def test_planned_boreholes_gain_what_drilling_them_brings(isopleth, boreholes, table):
    """Without a transform, the kriging variance does not depend on what the new samples turn out to be."""
    frame = boreholes.assign(Cd=np.arange(len(boreholes)) % 7 + 100.0)
    grid = ("--extent", 451000, 338000, 451200, 338150, "--cell-size", 12.5)

    def mean_variance(samples):
        isopleth(*words(isopleth, "--transform", "none", *grid, *at(*np.arange(1.1, 5, 0.2)), table=table(samples)))
        return np.mean(list(bands("out/variance.tif").values()))

    before = mean_variance(frame)
    flags = ("--aim", "variance", "--count", 3, "--depth-range", 1, 5, *at(1.6, 3, 4.4))
    isopleth("plan", "out/model.json", *flags, *grid, "--out", "plan.csv")
    plan = pd.read_csv("plan.csv")
    assert list(plan.depths) == ["1.6 m; 3 m; 4.4 m"] * 3
    holes = pd.DataFrame({"easting": plan.x, "northing": plan.y, "Cd": 103.0, "Cd_unit": "mg/kg"})
    after = mean_variance(pd.concat([frame, *(holes.assign(top_m=each, bottom_m=each) for each in (1.6, 3, 4.4))]))
    assert plan.gain.sum() == pytest.approx(before - after, rel=0.06)


def test_compare_scores_the_methods_that_take_depth_at_each_samples_own(isopleth, boreholes, table):
    flags = ("--field", "Cd", "--crs", "EPSG:27700", *INTERVALS, *HELD, "--no-report", "--out", "scores")
    isopleth("compare", table(boreholes[12:]), *flags, "--validate-on", table(boreholes[:12], "hidden.csv"))
    residuals = pd.read_csv("scores/residuals.csv")
    np.testing.assert_allclose(residuals.depth, (boreholes.top_m + boreholes.bottom_m)[:12] / 2)
    assert set(residuals.method) == {"kriging"}


def test_python_gives_what_the_command_gives(isopleth, model, boreholes):
    held = {"transform": "log", "family": "exponential", "ratio": 1, "nugget": 0.1, "partial_sill": 2, "range": 60}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", package.IsoplethWarning)
        options = {"top_field": "top_m", "bottom_field": "bottom_m", "vertical_range": 2, **held}
        fitted = package.fit(boreholes, "Cd", crs=27700, method="kriging", **options)
        files = fitted.map("python", depths=DEPTHS, thresholds=[40, 10], cell_size=10, report=False)
    np.testing.assert_equal(bands(files["depth_over"]), bands("out/depth_over.tif"))
    sites = [[451100, 338075]] * 2
    by_field = fitted.predict({"x": [451100] * 2, "y": [338075] * 2, "depth (cm)": [200, 600]}).median
    np.testing.assert_allclose(fitted.predict(sites, depth=[2, 6]).median, by_field)
    np.testing.assert_allclose(package.load(model).predict(sites, depth=6).median, by_field[1])
    assert by_field[0] != pytest.approx(by_field[1], rel=0.1)


def test_the_report_gives_the_volume_that_zones_gives(isopleth, boreholes, example):
    plots = example / "plots.geojson"
    isopleth(
        *(each for each in words(isopleth, *at(2, 4), "--threshold", 40, "--mask", plots) if each != "--no-report")
    )
    page = Path("out/report.html").read_text(encoding="utf-8")
    for title in ("Section A–A′", "Section B–B′", "The samples by depth", "Down a borehole", "Median Cd by depth"):
        assert title in page
    assert "hiding whole boreholes" in page
    isopleth("zones", "out/model.json", "--zones", plots, "--count", 20, "--out", "zones.csv")
    stated = float(page.partition("<p>About ")[2].partition(" m³")[0].replace(",", ""))
    assert stated == pytest.approx(pd.read_csv("zones.csv").cubic_metres_40.sum(), rel=0.04)
