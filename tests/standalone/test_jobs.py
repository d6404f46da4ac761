"""The commands beside map and predict."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio
import pytest
import rasterio
import shapely

SAMPLES = ("survey.csv", "--field", "Cd", "--crs", "EPSG:28992")


@pytest.fixture
def mapped(isopleth, survey):
    return isopleth.map("survey.csv", "--threshold", 3)


def test_the_variogram_is_that_of_the_pairs_and_its_flags_make_a_map(isopleth, survey):
    said = isopleth("variogram", *SAMPLES, "--lags", 1, "--cutoff", 900, "--direction", -45, "--out", "out")
    found = pd.read_csv("out/variogram.csv")
    first, second = np.triu_indices(len(survey), 1)
    steps = survey.to_numpy()[first] - survey.to_numpy()[second]
    near = np.hypot(steps[:, 0], steps[:, 1]) <= 900
    assert found.direction.tolist() == ["all", "135"]
    assert found.semivariance[0] == pytest.approx((steps[near, 2] ** 2).mean() / 2)
    assert "<html" in Path("out/report.html").read_text(encoding="utf-8")
    flags = said.err.split("To map with it: ")[1].splitlines()[0].split()
    assert np.isfinite(isopleth.map("survey.csv", model=flags)["prediction"]).all()


def test_compare_scores_each_method_on_separate_samples(isopleth, survey, example):
    test = pd.read_csv(example / "samples.csv")[1::4]
    test.to_csv("test.csv", index=False)
    flags = ("--validate-on", "test.csv", "--validation-field", "cadmium", "--threshold", "0,8", "--no-report")
    held = ("--method", "kriging", "--nugget", 1, "--partial-sill", 10, "--range", 500)
    isopleth("compare", *SAMPLES, *held, *flags, "--out", "out")
    scores = pd.read_csv("out/scores.csv").set_index("method")
    assert sorted(path.name for path in Path("out").iterdir()) == ["residuals.csv", "scores.csv"]
    assert sorted(scores.index) == ["idw", "kriging"]
    assert list(scores)[:9] == ["n", "rmse", "mae", "bias", "r2", "press", "crps", "coverage90", "brier_0.8"]
    errors = isopleth.predict("survey.csv", "test.csv").prediction - test.cadmium.to_numpy()
    assert scores.rmse["kriging"] == pytest.approx(np.sqrt((errors**2).mean()))


def test_realisations_scatter_about_the_prediction_and_follow_the_seed(isopleth, mapped):
    def drawn(seed):
        isopleth(
            "simulate", mapped.folder / "model.json", "--count", 200, "--cell-size", 200, "--seed", seed, "--out", "out"
        )
        with rasterio.open("out/realisations.tif") as raster:
            return raster.read()

    first = drawn(1)
    assert first.shape == (200, *mapped["prediction"].shape)
    assert (np.abs(first.mean(axis=0) - mapped["prediction"]) < 5 * np.sqrt(mapped["variance"] / 200)).all()
    assert (drawn(1) == first).all()
    assert (drawn(2) != first).any()


def test_zones_keep_their_fields_and_shapes(isopleth, mapped, layer):
    west, east = shapely.box(179_000, 330_000, 179_400, 330_400), shapely.box(180_600, 332_600, 181_000, 333_000)
    shapes = [west, None, shapely.MultiPolygon([west, east])]
    zones = layer("zones.shp", {"name": ["a", "b", "c"], "mean": [1, 2, 3]}, shapes, kind="Polygon")
    for out in ("out.gpkg", "out.csv"):
        isopleth("zones", mapped.folder / "model.json", "--zones", zones, "--count", 50, "--out", out)
    meta, _, geometry, _ = pyogrio.raw.read("out.gpkg")
    found = pd.read_csv("out.csv")
    assert meta["crs"] == "EPSG:28992"
    assert list(geometry) == list(pyogrio.raw.read(zones)[2])
    assert list(meta["fields"]) == [name for name in found if name != "wkt"]
    assert {"mean_2", "mean_q05", "mean_q95", "mean_risk_3", "share_3", "share_3_q05"} < set(found)
    np.testing.assert_allclose(found.hectares, [16, np.nan, 32], rtol=0.01)
    assert shapely.equals(shapely.from_wkt(found.wkt[2]), shapes[2])


def test_a_plan_ranks_candidates_and_keeps_their_fields(isopleth, mapped, table):
    sites = pd.DataFrame({"name": list("abcde"), "x": 179_200 + 400 * np.arange(5), "y": 330_300 + 600 * np.arange(5)})
    flags = (mapped.folder / "model.json", "--count", 3, "--cell-size", 200)
    isopleth("plan", *flags, "--candidates", table(sites), "--out", "plan.csv")
    plan = pd.read_csv("plan.csv")
    assert list(plan)[:4] == ["rank", "x", "y", "gain"]
    assert plan["rank"].tolist() == [1, 2, 3]
    np.testing.assert_allclose(plan[["x", "y"]], sites.set_index("name").loc[plan.name])
    isopleth("plan", *flags, "--target-crs", "EPSG:3035", "--out", "plan.gpkg")
    assert [pyogrio.read_info("plan.gpkg")[each] for each in ("crs", "features")] == ["EPSG:3035", 3]
    assert "is an input" in isopleth.refusal("plan", *flags, "--candidates", "table.csv", "--out", "table.csv")


def test_samples_and_models_are_not_taken_for_each_other(isopleth, mapped):
    assert "not a saved model" in isopleth.refusal("simulate", "survey.csv", "--out", "out")
    assert "needs the samples" in isopleth.refusal("variogram", mapped.folder / "model.json", "--out", "out")


def test_folds_without_a_report_are_not_passed_over_in_silence(isopleth, survey):
    assert "cross-validation" in isopleth.map("survey.csv", "--folds", 3).said.warnings
    assert "cross-validation" not in isopleth.map("survey.csv", "--seed", 3).said.warnings
