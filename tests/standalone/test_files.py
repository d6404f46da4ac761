"""Every kind of file in, and tables out."""

import datetime as dt
import json
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyogrio
import pyproj
import pytest
import rasterio
import shapely

FITTED = ("--method", "kriging")


@pytest.mark.parametrize("name", ["qualifiers_utf16.txt", "semicolons_cp1252.csv", "workbook.xlsx"])
def test_each_untidy_file_gives_the_clean_map(isopleth, root, name):
    clean, untidy = (isopleth.map(root / "tests/inputs" / each, "--threshold", 0.8) for each in ("clean.csv", name))
    untidy.assert_equals(clean)
    assert not untidy.said.warnings


@pytest.mark.parametrize("points", ["points.csv", "points.gpkg"])
def test_the_long_file_gives_the_clean_map_once_imported(isopleth, root, points):
    inputs = root / "tests/inputs"
    isopleth("samples", inputs / "long_mixed_units.csv", "--crs", 28992, "--target-unit", "mg/kg", "--out", points)
    imported = isopleth.map(points, crs="EPSG:28992" if points.endswith("csv") else None)
    imported.assert_equals(isopleth.map(inputs / "clean.csv"))
    assert imported.profile["crs"].to_epsg() == 28992


def test_the_wells_become_a_toluene_risk_map_in_two_steps(isopleth, shared):
    wells = shared / "wells"
    isopleth("samples", wells / "results.csv", "--coordinates", wells / "coordinates.csv", "--out", "wells.gpkg")
    said = isopleth("map", "wells.gpkg", "--field", "Toluene", "--threshold", 0.01, "--no-report", "--out", "toluene")
    assert "non-detects" in said.err
    clean_well, polluted_well = (551645.5, 224441.0), (551682.9, 224440.0)
    with rasterio.open("toluene/risk.tif") as risk:
        (clean,), (polluted,) = risk.sample([clean_well, polluted_well])
    assert 0 <= clean < polluted <= 1
    assert polluted > 0.5


def test_the_import_takes_coordinates_from_a_layer(isopleth, survey, table, layer):
    names = [f"W{row}" for row in survey.index]
    sites = layer("sites.gpkg", survey[["x", "y"]].assign(site=names)[::-1])
    isopleth("samples", table({"site": names, "Cd": survey.Cd}), "--coordinates", sites, "--out", "points.gpkg")
    isopleth.map("points.gpkg", crs=None).assert_equals(isopleth.map("survey.csv"))


@pytest.mark.parametrize("name", ["points.gpkg", "points.shp", "points.geojson", "points.json", "points.fgb"])
def test_a_layer_gives_the_tables_map_in_its_own_crs(isopleth, survey, layer, name):
    made = isopleth.map(layer(name, survey, driver="GeoJSON" if "json" in name else None), crs=None)
    made.assert_equals(isopleth.map("survey.csv"))
    assert made.profile["crs"].to_epsg() == 28992
    assert not made.said.warnings


@pytest.mark.parametrize("form", ["POINT Z ({} {} 7)", "POINT M ({} {} 7)", "MULTIPOINT ZM ({} {} 7 8)"])
def test_z_and_m_values_are_passed_over(isopleth, survey, layer, form):
    shapes = shapely.from_wkt([form.format(x, y) for x, y in zip(survey.x, survey.y)])
    isopleth.map(layer("points.gpkg", survey[["Cd"]], shapes, kind="Unknown")).assert_equals(isopleth.map("survey.csv"))


def test_multipoints_are_used_and_empty_geometries_counted(isopleth, survey, layer, table):
    survey.loc[1, "Cd"] = survey.Cd[0]
    points = list(shapely.points(survey[["x", "y"]].to_numpy(float)))
    shapes = [shapely.MultiPoint(points[:2]), *points[2:], shapely.Point(), None]
    made = isopleth.map(layer("points.gpkg", {"Cd": [*survey.Cd[1:], 500, 500]}, shapes, kind="Unknown"))
    made.assert_equals(isopleth.map(table(survey)))
    assert "No coordinates in 2 rows" in made.said.warnings
    assert "Several points in 1 row" in made.said.err


def test_polygons_are_no_samples_and_points_no_mask(isopleth, survey, layer, example):
    assert "is a Polygon, and points are needed" in isopleth.map_refusal(example / "area.geojson", "--field", "name")
    assert "is a Point, and polygons" in isopleth.map_refusal("survey.csv", "--mask", layer("points.gpkg", survey))


def test_a_file_of_several_layers(isopleth, survey, layer):
    layer("site.gpkg", {"id": [1]}, [shapely.box(179_000, 330_000, 181_000, 333_000)], kind="Polygon", layer="fence")
    layer("site.gpkg", survey, layer="soil")
    plain = isopleth.map("site.gpkg", "--mask", "site.gpkg")
    assert plain["prediction"].shape == (15, 10)
    layer("site.gpkg", survey.assign(Cd=survey.Cd + 100), layer="water")
    assert "fence, soil, water" in isopleth.map_refusal("site.gpkg")
    assert 'no layer "air"' in isopleth.map_refusal("site.gpkg", "--layer", "air")
    isopleth.map("site.gpkg::soil", "--mask", "site.gpkg::fence").assert_equals(plain)
    assert isopleth.map("site.gpkg", "--layer", "Water")["prediction"].min() > 90


def test_a_workbook_of_several_sheets(isopleth, survey):
    book = openpyxl.Workbook()
    book.active.append(["Client", "A town"])
    for title, frame in (("Soil", survey), ("Water", survey.assign(Cd=survey.Cd + 100))):
        sheet = book.create_sheet(title)
        for row in [list(frame), *frame.to_numpy().tolist()]:
            sheet.append(row)
    book.save("lab.xlsx")
    made = isopleth.map("lab.xlsx")
    made.assert_equals(isopleth.map("survey.csv"))
    assert '"Soil" is read' in made.said.err
    assert isopleth.map("lab.xlsx", "--sheet", "water")["prediction"].min() > 90
    assert "Sheet, Soil, Water" in isopleth.map_refusal("lab.xlsx", "--sheet", "Air")


@pytest.mark.parametrize("name", ["a.xlsx", "a.xls", "a.gpkg", "a.shp", "a.geojson", "a.json", "a.csv"])
@pytest.mark.parametrize("content", [b"", b"PK\x03\x04\0\0", b"SQLite format 3\0", b'{"features": [{"type": "Fea'])
def test_a_damaged_file_is_refused_by_name(isopleth, name, content):
    Path(name).write_bytes(content)
    assert f'"{name}"' in isopleth.map_refusal(name)


def test_a_truncated_raster_is_refused_by_name(isopleth, survey, raster):
    whole = Path(raster("cut.tif", np.random.default_rng(0).random((100, 100)), 178_000, 334_000, 50)).read_bytes()
    Path("cut.tif").write_bytes(whole[: len(whole) // 2])
    assert '"cut.tif" is damaged' in isopleth.map_refusal("survey.csv", "--covariate", "noise=cut.tif")


def test_only_local_files_that_hold_their_own_data_are_opened(isopleth, survey, example):
    assert "not a local file" in isopleth.map_refusal(Path("survey.csv").absolute().as_uri())
    assert "not a local file" in isopleth.map_refusal("survey.csv", "--like", "/vsimem/grid.tif")
    source = "<OGRVRTLayer name='survey'><SrcDataSource>survey.csv</SrcDataSource></OGRVRTLayer>"
    Path("pointer.gpkg").write_text(f"<OGRVRTDataSource>{source}</OGRVRTDataSource>")
    assert "not a layer" in isopleth.map_refusal("pointer.gpkg")
    Path("pointer.tif").write_text(
        '<VRTDataset rasterXSize="78" rasterYSize="104"><GeoTransform>178440,40,0,333760,0,-40</GeoTransform>'
        f'<VRTRasterBand band="1"><SimpleSource><SourceFilename>{example / "dist.tif"}</SourceFilename>'
        "</SimpleSource></VRTRasterBand></VRTDataset>"
    )
    assert "not a raster" in isopleth.map_refusal("survey.csv", "--like", "pointer.tif", cell_size=None)


def test_a_table_of_sites_keeps_its_rows_order_and_text(isopleth, survey):
    lines = ["id,x,y,depth,prediction", "007,180000,331000,0.50,a", "b,,,1.00,", "003,179500,330500,,c"]
    Path("sites.csv").write_text("\n".join(lines))
    found = isopleth.predict("survey.csv", "sites.csv", "--threshold", 3)
    written = Path("predicted.csv").read_text().splitlines()
    assert [line.rsplit(",", 4)[0] for line in written] == lines
    assert found.prediction_2.notna().tolist() == [True, False, True]


def test_a_layer_of_sites_keeps_its_fields_types_and_geometry(isopleth, survey, layer):
    shapes = shapely.from_wkt(["POINT Z (180000 331000 5)", None, "POINT Z (179500 330500 6)"])
    days = np.array([dt.date(2024, 1, 31), None, dt.date(2024, 2, 1)], "datetime64[D]")
    columns = [np.array([9, 0, 2]), np.array(["é", None, "=1+1"], object), days]
    options = {"crs": "EPSG:28992", "geometry_type": "Point Z", "field_mask": [np.array([0, 1, 0], bool), None, None]}
    pyogrio.raw.write("sites.gpkg", shapely.to_wkb(shapes), columns, ["count", "name", "day"], **options)
    flags = ("--field", "Cd", *FITTED, "--crs", "EPSG:28992", "--at", "sites.gpkg")
    isopleth("predict", "survey.csv", *flags, "--out", "out.gpkg")
    (old, _, old_shapes, old_values), (new, _, new_shapes, new_values) = map(
        pyogrio.raw.read, ("sites.gpkg", "out.gpkg")
    )
    assert (new["crs"], new["geometry_type"]) == ("EPSG:28992", "Point Z")
    assert list(new["dtypes"][:3]) == list(old["dtypes"])
    assert list(new_shapes) == list(old_shapes)
    for before, after in zip(old_values, new_values):
        np.testing.assert_array_equal(before, after)
    isopleth("predict", "survey.csv", *flags, "--out", "out.csv")
    text = pd.read_csv("out.csv")
    assert (text.wkt[0], text.name[2], text.day[0]) == ("POINT Z (180000 331000 5)", "'=1+1", "2024-01-31")
    np.testing.assert_allclose(text.prediction, new_values[3], rtol=1e-14)


def test_a_table_becomes_a_layer_whatever_its_fields_are_called(isopleth, survey, table):
    sites = table(survey[["x", "y"]][:3].assign(fid=[5, 5, 1], geom="a", Geom="b"))
    isopleth("predict", isopleth.map("survey.csv").folder / "model.json", "--at", sites, "--out", "out.gpkg")
    meta, _, shapes, values = pyogrio.raw.read("out.gpkg")
    assert (meta["crs"], values[2].tolist()) == ("EPSG:28992", [5, 5, 1])
    np.testing.assert_array_equal(shapely.get_coordinates(shapely.from_wkb(shapes)), survey[["x", "y"]][:3])


def test_sites_may_be_in_any_crs(isopleth, survey, table, layer):
    def moved(crs):
        return pyproj.Transformer.from_crs(28992, crs, always_xy=True).transform(survey.x + 50, survey.y)

    own = ("--crs", "EPSG:28992")
    expected = isopleth.predict("survey.csv", table({"x": survey.x + 50, "y": survey.y}), *own).prediction
    for sites, flags in (
        (table(dict(zip(("lon", "lat"), moved(4326))), "degrees.csv"), ()),
        (table(dict(zip("xy", moved(32631))), "utm.csv"), ("--other-crs", "EPSG:32631")),
        (layer("mercator.gpkg", dict(zip("xy", moved(3857))), crs="EPSG:3857"), ("--other-crs", "EPSG:32631")),
    ):
        np.testing.assert_allclose(isopleth.predict("survey.csv", sites, *own, *flags).prediction, expected, atol=1e-3)
    model = isopleth.map("survey.csv").folder / "model.json"
    isopleth("predict", model, "--at", "utm.csv", "--crs", "EPSG:32631", "--out", "saved.csv")
    np.testing.assert_allclose(pd.read_csv("saved.csv").prediction, expected, atol=1e-3)
    assert "far from every sample" in isopleth("predict", model, "--at", "utm.csv", "--out", "saved.csv").warnings


def test_named_coordinate_fields_serve_the_sites_that_have_them(isopleth, survey, table):
    odd = table(survey.rename(columns={"x": "across", "y": "up"}))
    for sites in (odd, "survey.csv"):
        found = isopleth.predict(odd, sites, "--x", "across", "--y", "up")
        np.testing.assert_allclose(found.prediction, survey.Cd, atol=1e-6)


def test_geojson_in_a_local_plane(isopleth, survey):
    features = [
        {"type": "Feature", "properties": {"Cd": row.Cd}, "geometry": {"type": "Point", "coordinates": [row.x, row.y]}}
        for row in survey.itertuples()
    ]
    Path("local.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    assert "look like metres" in isopleth.map_refusal("local.geojson", crs=None)
    for crs in ("none", "EPSG:28992"):
        made = isopleth.map("local.geojson", crs=crs)
        made.assert_equals(isopleth.map("survey.csv"))
        assert "not in its own EPSG:4326" in made.said.err
    np.testing.assert_allclose(isopleth.predict("survey.csv", "local.geojson").prediction, survey.Cd, atol=1e-6)


def test_a_layer_that_would_be_misread_is_refused(isopleth, survey, layer):
    Path("a!b.gpkg").write_bytes(Path(layer("b.gpkg", survey)).read_bytes())
    assert "Rename or move it" in isopleth.map_refusal("a!b.gpkg")
    Path(layer("alone.shp", survey)).with_suffix(".shx").unlink()
    assert "lacks its .shx" in isopleth.map_refusal("alone.shp")
