"""`isopleths.gpkg` and `delineation.gpkg`. tests/cartography has the geometry."""

import numpy as np
import pyogrio
import pyproj
import pytest
import shapely

from isopleth.core.jobs.outputs import drawing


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


@pytest.mark.parametrize(("most", "step"), [(40_000, 2), (16_000, 3), (3_000, 7)])
def test_a_large_grid_is_thinned_and_gives_the_same_shapes(isopleth, survey, example, monkeypatch, most, step):
    """The grid has several tiles, whose sides the steps do not all divide."""
    flags = ("--threshold", 3, "--level", 3, "--mask", example / "area.geojson")
    whole = isopleth.map("survey.csv", *flags, cell_size=10)
    monkeypatch.setattr(drawing, "_MOST_CELLS", most)
    thinned = isopleth.map("survey.csv", *flags, cell_size=10)
    assert f"one cell in {step} each way" in thinned.said.err
    thinned.assert_equals(whole)
    (areas, columns), (exact, expected) = (features(each.folder / "delineation.gpkg") for each in (thinned, whole))
    assert shapely.is_valid(areas).all()
    np.testing.assert_allclose(columns["hectares"], expected["hectares"], atol=0.01 * expected["hectares"].sum())
    assert shapely.area(shapely.symmetric_difference(areas, exact)).sum() < 0.02 * step * shapely.area(exact).sum()
    lines, exact = (shapely.union_all(features(each.folder / "isopleths.gpkg")[0]) for each in (thinned, whole))
    assert np.median(shapely.distance(shapely.points(shapely.get_coordinates(lines)), exact)) < step
