"""`isopleths.gpkg` and `delineation.gpkg`. tests/cartography has the geometry."""

import numpy as np
import pyogrio
import pyproj
import pytest
import shapely


def features(path):
    about, _, shapes, columns = pyogrio.raw.read(path)
    return shapely.from_wkb(shapes), dict(zip(about["fields"], columns))


def test_each_threshold_is_delineated_at_the_confidence_in_true_hectares(isopleth, survey, example):
    grid = ("--target-crs", "EPSG:4326", "--mask", example / "area.geojson")
    made = isopleth.map("survey.csv", "--threshold", "2; -1e9; 1e9", "--confidence", 0.75, *grid, cell_size=0.001)
    shapes, columns = features(made.folder / "delineation.gpkg")
    kinds = [(2, "over"), (2, "uncertain"), (2, "under"), (-1e9, "over"), (1e9, "under")]
    assert list(zip(columns["threshold"], columns["class"])) == kinds
    on_earth = [abs(pyproj.Geod(ellps="WGS84").geometry_area_perimeter(shapely.normalize(each))[0]) for each in shapes]
    np.testing.assert_allclose(columns["hectares"], np.array(on_earth) / 1e4, rtol=1e-3)
    risk = made["risk"][0][np.isfinite(made["risk"][0])]
    assert columns["hectares"][0] / columns["hectares"][3] == pytest.approx((risk >= 0.75).mean(), rel=0.002)


def test_a_level_that_is_crossed_nowhere_gives_an_empty_layer_and_a_note(isopleth, survey):
    made = isopleth.map("survey.csv", "--level", 1e6)
    shapes, columns = features(made.folder / "isopleths.gpkg")
    assert (len(shapes), list(columns)) == (0, ["level", "unit", "is_threshold"])
    assert "crosses 1000000 nowhere" in made.said.err
    assert "at least 0.5" in isopleth.map_refusal("survey.csv", "--confidence", 0.1)
