"""CRSs, extents and masks, through the command."""

import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import shapely


def moved(frame, source, target, names=("x", "y")):
    x, y = pyproj.Transformer.from_crs(source, target, always_xy=True).transform(frame.x, frame.y)
    return frame.drop(columns=["x", "y"]).assign(**dict(zip(names, (x, y))))


def placed_at(survey, lon, lat):
    """The survey in true metres round a point, and the CRS of those."""
    return survey.assign(x=survey.x - 180_000, y=survey.y - 331_500), f"+proj=aeqd +lon_0={lon} +lat_0={lat}"


def assert_is_the_surface_of(isopleth, table, made, samples, crs, tolerance=0.02):
    """At each cell's centre, the map holds what kriging in a true plane gives."""
    centres = moved(pd.DataFrame(made.centres(), columns=["x", "y"]), made.profile["crs"].to_wkt(), crs)
    expected = isopleth.predict(table(samples, "plane.csv"), table(centres, "centres.csv"))
    assert np.ptp(expected.prediction) > 3
    for name in ("prediction", "variance"):
        np.testing.assert_allclose(made[name].ravel(), expected[name], atol=tolerance)


@pytest.mark.parametrize(("lon", "lat"), [(5.7, 51), (-95, 70), (180, -17)])
def test_longitude_and_latitude_give_true_distances(isopleth, survey, table, lon, lat):
    samples, plane = placed_at(survey, lon, lat)
    made = isopleth.map(table(moved(samples, plane, 4326, ("lon", "lat"))), crs=None, cell_size=0.002)
    assert made.profile["crs"].to_epsg() == 4326
    assert max(made["prediction"].shape) < 50
    assert not made.said.warnings
    assert_is_the_surface_of(isopleth, table, made, samples, plane)


def test_an_extent_and_a_mask_may_cross_the_180th_meridian(isopleth, survey, table, layer):
    samples, plane = placed_at(survey, 180, -17)
    points = table(moved(samples, plane, 4326, ("lon", "lat")))
    halves = [shapely.box(179.99, -17.01, 180, -16.99), shapely.box(-180, -17.01, -179.99, -16.99)]
    layer("halves.gpkg", {"id": [1, 2]}, halves, "EPSG:4326", "Polygon")
    ways = [("--extent", west, -17.01, east, -16.99) for west, east in ((179.99, -179.99), (-180.01, -179.99))]
    first, *others = (
        isopleth.map(points, *way, crs=None, cell_size=0.002) for way in (*ways, ("--mask", "halves.gpkg"))
    )
    assert first["prediction"].shape == (10, 10)
    for other in others:
        other.assert_equals(first)
        assert not other.said.warnings
    torn = isopleth.map(points, "--target-crs", "EPSG:3857", crs=None, cell_size=None)
    assert "edge of the target CRS" in torn.said.warnings


def test_web_mercator_gives_true_distances(isopleth, survey, table):
    samples, plane = placed_at(survey, 10, 60)
    made = isopleth.map(table(moved(samples, plane, 3857)), crs="EPSG:3857", cell_size=400)
    assert made.profile["crs"].to_epsg() == 3857
    assert_is_the_surface_of(isopleth, table, made, samples, plane)


def test_feet_give_the_map_of_metres(isopleth, survey, table):
    samples, plane = placed_at(survey, -73.9, 40.7)
    foot = 1200 / 3937
    made = isopleth.map(table(moved(samples, plane, 2263)), "--range", 500 / foot, crs="EPSG:2263", cell_size=600)
    assert made.profile["crs"].to_epsg() == 2263
    assert_is_the_surface_of(isopleth, table, made, samples, plane)


@pytest.mark.parametrize(("target", "size"), [("EPSG:4326", 0.002), ("EPSG:3857", 300), ("EPSG:3035", 200)])
def test_the_target_crs_moves_the_cells_not_the_surface(isopleth, survey, table, target, size):
    made = isopleth.map("survey.csv", "--target-crs", target, cell_size=size)
    assert made.profile["crs"].to_string() == target
    assert_is_the_surface_of(isopleth, table, made, survey, "EPSG:28992", 1e-3)


def test_metres_labelled_as_degrees_are_refused(isopleth, survey, table, layer):
    assert "look like metres" in isopleth.map_refusal("survey.csv", crs="EPSG:4326")
    assert "look like metres" in isopleth.map_refusal(table(survey.rename(columns={"x": "lon", "y": "lat"})), crs=None)
    layer("mask.gpkg", {"id": [1]}, [shapely.box(179_000, 330_000, 181_000, 333_000)], "EPSG:4326", "Polygon")
    assert "look like metres" in isopleth.map_refusal("survey.csv", "--mask", "mask.gpkg")
    extent = ("--extent", 179_000, 330_000, 181_000, 333_000)
    assert "is in degrees" in isopleth.map_refusal("survey.csv", "--target-crs", "EPSG:4326", *extent)


def test_degrees_labelled_as_metres_get_a_warning(isopleth, survey, table):
    assert "look like degrees" in isopleth.map(table(moved(survey, 28992, 4326)), cell_size=0.002).said.warnings


def test_swapped_latitude_and_longitude_are_refused(isopleth, survey, table):
    samples, plane = placed_at(survey, -122, 37)
    assert "look swapped" in isopleth.map_refusal(table(moved(samples, plane, 4326, ("lat", "lon"))), crs=None)


@pytest.mark.parametrize("spelling", ["WKT1_ESRI", "WKT1_GDAL", "WKT2_2019"])
def test_one_crs_spelled_two_ways_changes_nothing(isopleth, survey, example, spelling):
    text, like = pyproj.CRS(28992).to_wkt(spelling), ("--like", example / "dist.tif")
    made = isopleth.map("survey.csv", *like, "--target-crs", "urn:ogc:def:crs:EPSG::28992", crs=text, cell_size=None)
    made.assert_equals(isopleth.map("survey.csv", *like, cell_size=None), rtol=0)
    assert not made.said.warnings


@pytest.mark.filterwarnings("ignore:'crs' was not provided")
@pytest.mark.parametrize("name", ["survey.csv", "bare.gpkg", "bare.shp"])
def test_no_crs_is_a_local_plane_with_a_warning(isopleth, survey, layer, name):
    made = isopleth.map(name if name == "survey.csv" else layer(name, survey, crs=None), crs=None)
    assert made.profile["crs"] is None
    assert "local plane" in made.said.warnings
    made.assert_equals(isopleth.map("survey.csv"))
    assert "have no CRS" in isopleth.map_refusal(name, "--target-crs", "EPSG:4326", crs=None)


def test_the_corner_and_the_cell_size_are_exact(isopleth, survey):
    made = isopleth.map("survey.csv", "--extent", 179_000.5, 330_000, 180_050, 331_010.25, cell_size=100)
    assert made.profile["transform"][:6] == (100, 0, 179_000.5, 0, -100, 331_010.25)
    assert made["prediction"].shape == (11, 11)


def test_a_copied_grid_and_a_mask_in_any_crs_give_the_examples_cells(isopleth, survey, example, layer):
    outline = shapely.from_geojson((example / "area.geojson").read_text()).geoms[0]
    to_degrees = pyproj.Transformer.from_crs(28992, 4326, always_xy=True).transform
    degrees = shapely.transform(outline, lambda xy: np.column_stack(to_degrees(*xy.T)))
    with rasterio.open(example / "dist.tif") as like:
        for mask in (example / "area.geojson", layer("area.shp", {"id": [1]}, [degrees], "EPSG:4326", "Polygon")):
            made = isopleth.map("survey.csv", "--like", like.name, "--mask", mask, cell_size=None)
            assert made.profile["transform"] == like.transform
            np.testing.assert_array_equal(np.isnan(made["risk"]), like.read(1, masked=True).mask)


def test_a_masks_holes_are_nodata(isopleth, survey, layer):
    ring = shapely.box(179_000, 330_000, 181_000, 332_000) - shapely.box(179_400, 330_400, 180_000, 331_000)
    made = isopleth.map("survey.csv", "--mask", layer("ring.gpkg", {"id": [1, 2]}, [ring, None], kind="Polygon"))
    assert np.isnan(made["prediction"]).sum() == 9
    assert "No cell" in isopleth.map_refusal("survey.csv", "--mask", "ring.gpkg", "--extent", 0, 0, 900, 900)


def test_an_extent_far_from_every_sample_gets_a_warning(isopleth, survey):
    assert "far from every sample" in isopleth.map("survey.csv", "--extent", 0, 0, 900, 900).said.warnings


@pytest.mark.parametrize(
    ("flags", "reason"),
    [
        (("--cell-size", 0.001, "--extent", 0, 0, 2000, 3000), "2,000,000 × 3,000,000 cells"),
        (("--cell-size", "1e-320"), "the limit is"),
        (("--extent", 5, 0, 1, 9), "both must be positive"),
        (("--extent", 0, 0, "inf", 9), "not a number"),
    ],
)
def test_an_absurd_grid_is_refused(isopleth, survey, flags, reason):
    assert reason in isopleth.map_refusal("survey.csv", *flags)


def test_samples_all_over_the_globe_get_a_warning(isopleth, survey, table):
    lon, lat = np.random.default_rng(0).uniform((-180, -60), (180, 60), (len(survey), 2)).T
    made = isopleth.map(table({"lon": lon, "lat": lat, "Cd": survey.Cd}), crs=None, cell_size=10)
    assert "so much of the globe" in made.said.warnings
