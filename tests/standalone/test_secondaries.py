"""Secondaries and curves, from the points' own file and from others."""

import numpy as np
import pandas as pd
import pyproj
import pytest

import isopleth as package

COKRIGING = ("--method", "cokriging", "--transform", "log", "--family", "exponential")
FUNCTIONAL = ("--method", "functional-cokriging", "--transform", "log", "--family", "exponential")


def test_a_secondary_gives_one_map_from_whichever_file(isopleth, survey, table, layer):
    expected = isopleth.map("survey.csv", "--secondary", "zinc", model=COKRIGING)
    x, y = pyproj.Transformer.from_crs(28992, 32631, always_xy=True).transform(survey.x, survey.y)
    for file, flags in (
        ("./survey.csv", ()),
        (table(survey[["x", "y", "zinc"]][::-1]), ()),
        (layer("zinc.gpkg", survey), ()),
        (table({"x": x, "y": y, "zinc": survey.zinc}, "utm.csv"), ("--other-crs", "EPSG:32631")),
    ):
        made = isopleth.map("survey.csv", "--secondary", f"zinc={file}", *flags, model=COKRIGING)
        made.assert_equals(expected, rtol=2e-3)


def test_the_points_file_named_again_is_the_same_layer(isopleth, survey):
    flags = ("--secondary", "Cd=./survey.csv", "--secondary", "zinc")
    assert '"Cd" is the target' in isopleth.map("survey.csv", *flags, model=COKRIGING).said.warnings


def test_constant_and_repeated_secondaries_are_dropped_by_name(isopleth, survey, table):
    expected = isopleth.map("survey.csv", "--secondary", "zinc", model=COKRIGING)
    flags = ("--secondary", "zinc", "--secondary", "level", "--secondary", "again")
    made = isopleth.map(table(survey.assign(level=7, again=survey.zinc)), *flags, model=COKRIGING)
    made.assert_equals(expected, rtol=2e-3)
    assert '"level"' in made.said.err
    assert '"again"' in made.said.err


def test_a_secondary_that_shares_no_site_gives_a_map(isopleth, survey, table, example):
    elsewhere = table(pd.read_csv(example / "samples.csv")[2::4])
    made = isopleth.map("survey.csv", "--secondary", f"zinc={elsewhere}", model=COKRIGING)
    assert np.isfinite(made["prediction"]).all()


@pytest.fixture
def curves(survey):
    noise = np.random.default_rng(0).normal(0, 0.05, (12, len(survey)))
    return {f"h{hour}": np.log(survey.zinc) * (2 + np.sin(hour / 2)) + noise[hour - 1] for hour in range(1, 13)}


def test_wide_and_long_curves_give_one_map(isopleth, survey, table, curves):
    wide = survey.assign(**curves)
    long = wide.melt(["x", "y"], list(curves), "hour", "reading").assign(hour=lambda rows: rows.hour.str[1:])
    fields = [word for name in curves for word in ("--curve-field", name)]
    expected = isopleth.map(table(wide), *fields, model=FUNCTIONAL)
    for flags in (
        ("--curves", "table.csv", *fields),
        ("--curves", table(long, "long.csv"), "--curve-time", "hour", "--curve-value", "reading"),
    ):
        isopleth.map("survey.csv", *flags, model=FUNCTIONAL).assert_equals(expected, rtol=2e-3)
    settings = {"method": "functional-cokriging", "transform": "log", "family": "exponential", "crs": 28992}
    model = package.fit(survey, "Cd", curves=long, curve_time="hour", curve_value="reading", **settings)
    np.testing.assert_allclose(model.predict(expected.centres()).mean, expected["prediction"].ravel(), rtol=2e-3)
    assert "a time field and a value field" in isopleth.map_refusal("survey.csv", "--curves", "long.csv")


def test_python_takes_a_secondary_as_a_field_an_array_or_a_table(isopleth, survey):
    expected = isopleth.map("survey.csv", "--secondary", "zinc", model=COKRIGING)
    settings = {"method": "cokriging", "transform": "log", "family": "exponential", "crs": 28992}
    for secondaries in ("zinc", {"metal": survey.zinc.to_numpy()}, {"zinc": survey[::-1]}):
        found = package.fit(survey, "Cd", secondaries=secondaries, **settings).predict(expected.centres())
        np.testing.assert_allclose(found.mean, expected["prediction"].ravel(), rtol=2e-3)
