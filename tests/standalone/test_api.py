"""The Python interface."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pyproj
import pytest

import isopleth as package

HELD = {"method": "kriging", "nugget": 1, "partial_sill": 10, "range": 500, "crs": "EPSG:28992"}
SITES = np.array([[180_000, 331_000], [179_400, 330_600], [181_000, 333_000]], float)

pytestmark = pytest.mark.filterwarnings("error")


def test_arrays_frames_mappings_and_files_give_the_commands_numbers(isopleth, survey, table):
    survey["Cd"] = survey.Cd.astype(object).where(survey.Cd > 0.5, "<0.5")
    sites = table(pd.DataFrame(SITES, columns=["x", "y"]), "sites.csv")
    expected = isopleth.predict(table(survey), sites, "--crs", "EPSG:28992", "--threshold", 3, "--quantile", 0.9)
    for data, field, at in (
        (survey, "cd", pd.read_csv(sites)),
        (survey[["x", "y"]].to_numpy(), list(survey.Cd), SITES),
        (survey[["x", "y"]], survey.Cd, SITES.tolist()),
        (survey.to_dict("list"), "Cd", {"X": SITES[:, 0], "Y": SITES[:, 1]}),
        (Path("table.csv"), "Cd", sites),
    ):
        model = package.fit(data, field, **HELD)
        found = model.predict(at)
        columns = np.column_stack([found.mean, found.variance, found.exceedance(3), found.quantile(0.9), found.median])
        np.testing.assert_allclose(columns, expected.iloc[:, 2:], rtol=1e-9)
        assert any("non-detects" in each for each in model.notes)


@pytest.mark.parametrize("dtype", ["Float64", "float32", "string", "object", "category"])
def test_whatever_pandas_counts_as_missing_is_left_out(survey, dtype):
    expected = package.fit(survey[1:], "Cd", **HELD).predict(SITES).mean
    survey.loc[0, "Cd"] = None
    model = package.fit(survey.astype({"Cd": dtype}).set_index(survey.index[::-1]), "Cd", **HELD)
    np.testing.assert_allclose(model.predict(SITES).mean, expected, rtol=1e-12)


def test_masked_values_and_sites_are_left_out(survey):
    expected = package.fit(survey[1:], "Cd", **HELD).predict(SITES[0]).mean
    model = package.fit(survey[["x", "y"]].to_numpy(), np.ma.array(survey.Cd, mask=survey.index == 0), **HELD)
    with pytest.warns(package.IsoplethWarning, match="No coordinates in 1 row"):
        found = model.predict([[np.nan, 0], SITES[0]]).mean
    np.testing.assert_allclose(found, [np.nan, *expected])


def test_a_warning_comes_once_from_the_callers_line(survey):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model = package.fit(survey, "Cd", **{**HELD, "crs": None})
        model.predict(SITES)
    assert [(each.category, Path(each.filename).name) for each in caught] == [(package.IsoplethWarning, "test_api.py")]
    assert str(caught[0].message) in model.notes


def test_sites_may_be_in_another_crs(survey):
    model = package.fit(survey, "Cd", **{**HELD, "crs": pyproj.CRS(28992)})
    degrees = np.column_stack(pyproj.Transformer.from_crs(28992, 4326, always_xy=True).transform(*SITES.T))
    np.testing.assert_allclose(model.predict(degrees, crs=4326).mean, model.predict(SITES).mean, atol=1e-3)


def test_covariates_are_fields_arrays_or_rasters(survey, raster):
    east = raster("east.tif", np.tile(178_050.0 + 100 * np.arange(50), (60, 1)), 178_000, 335_000, 100)
    by_field = package.fit(survey.assign(east=survey.x), "Cd", covariates="east", **HELD)
    expected = by_field.predict({"x": SITES[:, 0], "y": SITES[:, 1], "east": SITES[:, 0]}).mean
    by_array = package.fit(survey, "Cd", covariates={"east": survey.x.to_numpy()}, **HELD)
    for found in (
        by_array.predict(SITES, covariates={"east": SITES[:, 0]}),
        by_array.predict(SITES, covariates={"east": east}),
        package.fit(survey, "Cd", covariates={"east": east}, **HELD).predict(SITES),
    ):
        np.testing.assert_allclose(found.mean, expected)
    with pytest.raises(package.InputError, match='no field "east"'):
        by_array.predict(SITES)


def test_models_and_maps_pass_between_python_and_the_command(isopleth, survey, example, as_map):
    expected = isopleth.map("survey.csv", "--threshold", 3, "--mask", example / "area.geojson")
    fitted = package.fit(survey, "Cd", thresholds=3, **HELD)
    fitted.save("saved/model.json")
    isopleth("map", "saved/model.json", "--out", "saved", "--cell-size", 200, "--mask", example / "area.geojson")
    as_map("saved").assert_equals(expected, rtol=1e-7)
    for name, model in (("fitted", fitted), ("loaded", package.load(expected.folder / "model.json"))):
        written = model.map(name, cell_size=200, mask=example / "area.geojson", report=False)
        assert list(written) == ["median", "prediction", "variance", "risk", "model"]
        as_map(written["risk"].parent).assert_equals(expected, rtol=1e-7)
        assert (model.method, bool(model.settings)) == ("kriging", True)


@pytest.mark.parametrize(
    ("act", "reason"),
    [
        (lambda data: package.fit(data, "Hg"), 'no field "Hg"'),
        (lambda data: package.fit(data, [1, 2, 3]), "39 rows"),
        (lambda data: package.fit(np.zeros((2, 9)), np.zeros(9)), r"give \(n, 2\)"),
        (lambda data: package.fit([["a", "b"]], [1]), "array of numbers"),
        (lambda data: package.fit(data, "Cd", method="kriging", sill=1), 'no option "sill"'),
        (lambda data: package.fit(data, "Cd", secondaries=[data.zinc]), "by name"),
        (lambda data: package.fit(data, "Cd", covariates={"Cd": data.zinc}), "explain itself|name of the target"),
        (lambda data: package.fit(data, "Cd", **HELD).predict(SITES).quantile(95), "below 1"),
        (lambda data: package.fit(data, "Cd", **HELD).map("out", cellsize=5), 'no option "cellsize"'),
        (lambda data: package.fit(data, "Cd", **HELD).map("out", extent=(1, 2)), "The extent is"),
        (lambda data: package.fit("survey.csv", "Cd", **HELD).save("survey.csv"), "is an input"),
        (lambda data: package.load("survey.csv"), "not JSON"),
    ],
)
def test_bad_input_raises_input_error(survey, act, reason):
    with pytest.raises(package.InputError, match=reason):
        act(survey)
