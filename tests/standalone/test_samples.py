"""Awkward samples and covariates, through the command."""

import re

import numpy as np
import pandas as pd
import pyproj
import pytest

FITTED = ("--method", "kriging")


@pytest.mark.parametrize("apart", [0, 0.001])
def test_two_samples_at_one_site_count_as_their_mean(isopleth, survey, table, apart):
    twice = pd.concat([survey, survey[:1].assign(x=survey.x[0] + apart, Cd=survey.Cd[0] + 2)])
    made = isopleth.map(table(twice), "--nugget", 0)
    survey.loc[0, "Cd"] += 1
    made.assert_equals(isopleth.map(table(survey), "--nugget", 0))
    assert '2 samples of "Cd" share 1 site' in made.said.err


@pytest.mark.parametrize(
    ("values", "reason"),
    [([1, 2, *[None] * 37], "2 usable values in 39 rows"), (3.5, "All 39 values"), ("<0.5", "39 are non-detects")],
)
def test_samples_that_cannot_be_mapped_are_refused_with_their_count(isopleth, survey, table, values, reason):
    assert reason in isopleth.map_refusal(table(survey.assign(Cd=values)))


def test_samples_at_too_few_sites_are_refused(isopleth, survey, table):
    assert "values at 1 site;" in isopleth.map_refusal(table(survey.assign(x=180_000, y=331_000)))


def test_samples_on_a_line_give_a_map_with_some_breadth(isopleth, survey, table):
    made = isopleth.map(table(survey.assign(y=331_000)), model=FITTED, cell_size=40)
    assert min(made["prediction"].shape) > 1
    assert np.isfinite(made["prediction"]).all()
    assert "on a line" in made.said.warnings


def test_noise_gives_a_flat_map_that_says_why(isopleth, survey, table):
    """Noise looks like structure now and then, so most draws must be flat, not all."""
    draws = np.random.default_rng(0).normal(10, 1, (7, len(survey)))
    maps = [isopleth.map(table(survey.assign(Cd=each)), model=FITTED) for each in draws]
    flat = [bool(np.ptp(each["prediction"]) < 1e-4) for each in maps]
    assert sum(flat) >= 5
    assert flat == ["no spatial structure" in each.said.warnings for each in maps]


@pytest.mark.parametrize(("factor", "shift"), [(1e-9, 0), (1e9, 0), (1, 7e6)])
def test_scaled_values_and_shifted_coordinates_give_the_same_map(isopleth, survey, table, factor, shift):
    changed = table(survey.assign(Cd=survey.Cd * factor, x=survey.x + shift, y=survey.y + shift))
    plain = isopleth.map("survey.csv", "--threshold", 3, model=FITTED, crs=None)
    made = isopleth.map(changed, "--threshold", 3 * factor, model=FITTED, crs=None)
    np.testing.assert_allclose(made["prediction"], plain["prediction"] * factor, rtol=2e-3)
    np.testing.assert_allclose(made["variance"], plain["variance"] * factor**2, rtol=1e-2)
    np.testing.assert_allclose(made["risk"], plain["risk"], atol=2e-3)


def test_a_zero_under_a_log(isopleth, survey, table):
    survey.loc[6, "Cd"] = 0
    assert isopleth.map(table(survey), model=FITTED)["prediction"].min() >= 0
    assert "8" in isopleth.map_refusal(table(survey), "--transform", "log", model=FITTED)


def test_a_placeholder_is_named_until_it_is_marked_missing(isopleth, survey, table):
    expected = isopleth.map(table(survey.drop(20)))
    survey.loc[20, "Cd"] = -9999
    assert "-9999" in isopleth.map(table(survey)).said.warnings
    isopleth.map(table(survey), "--missing", -9999).assert_equals(expected)


def test_a_covariate_raster_in_another_crs_is_resampled_and_its_nodata_kept(isopleth, survey, raster):
    """The covariate is the easting, so the map is that of a covariate raster in the samples' own CRS."""
    lon, lat = np.meshgrid(5.70 + (np.arange(200) + 0.5) * 5e-4, 51.02 - (np.arange(200) + 0.5) * 5e-4)
    east, north = pyproj.Transformer.from_crs(4326, 28992, always_xy=True).transform(lon, lat)
    hole = (east < 179_400) & (north > 332_500)
    raster("degrees.tif", np.where(hole, -1, east), 5.70, 51.02, 5e-4, "EPSG:4326", nodata=-1)
    raster("own.tif", np.tile(178_050.0 + 100 * np.arange(50), (60, 1)), 178_000, 335_000, 100)
    made, expected = (isopleth.map("survey.csv", "--covariate", f"east={name}.tif") for name in ("degrees", "own"))
    x, y = made.centres().T
    missing = np.isnan(made["prediction"]).ravel()
    assert missing[(x < 179_350) & (y > 332_550)].all()
    assert not missing[(x > 179_450) | (y < 332_450)].any()
    assert missing.any()
    np.testing.assert_allclose(
        made["prediction"].ravel()[~missing], expected["prediction"].ravel()[~missing], atol=0.02
    )


def test_a_category_that_no_sample_has_gets_a_stated_fallback(isopleth, survey, raster):
    classes = np.ones((60, 50), np.uint8)
    classes[35:], classes[:25, :12] = 3, 9
    raster("use.tif", classes, 178_000, 335_000, 100)
    made = isopleth.map("survey.csv", "--covariate", "use=use.tif", "--categorical", "use")
    assert made.said.warnings.count("category") == 1
    assert 'No sample lies in category 9 of "use"' in made.said.warnings
    assert np.isfinite(made["prediction"]).all()


def test_a_covariate_known_only_at_the_samples_serves_predict_but_no_map(isopleth, survey, table):
    assert 'Give a raster named "dist"' in isopleth.map_refusal("survey.csv", "--covariate", "dist")
    sites = table({"x": 180_000, "y": 331_000, "dist": [0, 0.8, None]})
    near, far, unknown = isopleth.predict("survey.csv", sites, "--covariate", "dist").prediction
    assert near > far
    assert np.isnan(unknown)


def test_a_covariate_raster_that_misses_the_samples_is_refused(isopleth, survey, raster):
    raster("away.tif", np.ones((4, 4)), 0, 400, 100)
    assert "no value at any sample" in isopleth.map_refusal("survey.csv", "--covariate", "away=away.tif")


def test_a_misplaced_sample_is_named(isopleth, survey, table):
    survey = survey.astype(float)
    survey.loc[3, ["x", "y"]] = 0
    assert (
        "lie far from most others, and stretch the map: row 5."
        in isopleth.map(table(survey), cell_size=None).said.warnings
    )
    survey.loc[3, "x"] = -1.797e308
    assert 'Row 5 of "table.csv" lies at' in isopleth.map_refusal(table(survey))


@pytest.mark.parametrize("step", [2, 4])
def test_a_hot_spot_stays_on_the_map_without_raising_the_risk_elsewhere(isopleth, example, table, step):
    samples = pd.read_csv(example / "samples.csv")[::step].rename(columns={"cadmium": "Cd"})
    plain = isopleth.map(table(samples), "--threshold", 8, model=(), cell_size=50)
    samples.loc[88, "Cd"] = 987.0
    made = isopleth.map(table(samples), "--threshold", 8, model=(), cell_size=50)
    distance = np.hypot(*(made.centres() - samples.loc[88, ["x", "y"]].to_numpy(float)).T)
    assert distance[made["prediction"].argmax()] < 100
    assert (made["risk"] - plain["risk"]).ravel()[distance > 800].mean() < 0.1


def test_a_hot_spot_is_named_in_the_report(isopleth, survey, table):
    survey.loc[22, "Cd"] = 987.0
    folder = isopleth.map(table(survey), "--report", "--folds", 2).folder
    text = re.sub(r"<[^>]*>", "", (folder / "report.html").read_text(encoding="utf-8"))
    assert re.search(r"row 24.{0,40}987|987.{0,40}row 24", text, re.IGNORECASE)
