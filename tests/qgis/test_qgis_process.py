"""The plugin as qgis_process runs it."""

import pytest
from qgis.core import QgsCoordinateTransform, QgsProcessingException, QgsVectorLayer


def test_kriging_maps_in_the_projects_crs_with_the_hot_spot_in_its_place(in_project, raster, meuse):
    maps = {name: raster(in_project.results[name]) for name in ("PREDICTION", "VARIANCE", "RISK")}
    assert {each.code for each in maps.values()} == {"32632"}
    moving = QgsCoordinateTransform(meuse.crs(), in_project.crs, meuse.transformContext())
    hottest = max(meuse.getFeatures(), key=lambda each: each["cadmium"])
    site = moving.transform(hottest.geometry().asPoint())
    left, size, _, top, _, _ = maps["PREDICTION"].geotransform
    row, column = int((top - site.y()) // size), int((site.x() - left) // size)
    around = maps["VARIANCE"].values[0, row - 3 : row + 4, column - 3 : column + 4]
    assert around[3, 3] == around.min()
    assert maps["PREDICTION"].at(site.x(), site.y()) == pytest.approx(hottest["cadmium"], rel=0.1)
    assert maps["RISK"].at(site.x(), site.y()) > 0.9


def test_a_refusal_has_no_traceback(qgis_process, meuse_file, tmp_path):
    with pytest.raises(QgsProcessingException, match='has no field "Cd"') as refusal:
        qgis_process("isopleth:kriging", INPUT=meuse_file, FIELD="Cd", PREDICTION=tmp_path / "p.tif")
    assert "Traceback" not in str(refusal.value)


def test_the_model_from_table_to_zones(qgis_process, example, tmp_path):
    table, zones = example.parent / "tests/inputs/long_mixed_units.csv", example / "area.geojson"
    inputs = {"TABLE": table, "CRS": "EPSG:28992", "ANALYTE": "Pb", "THRESHOLDS": 150, "ZONES": zones}
    outputs = {"map:risk": tmp_path / "risk.tif", "zones:statistics": tmp_path / "zones.gpkg"}
    qgis_process(example.parent / "models/table_to_zones.model3", **inputs, **outputs)
    (zone,) = QgsVectorLayer(str(tmp_path / "zones.gpkg")).getFeatures()
    assert zone["name"] == "floodplain"
    assert 80 < zone["mean_q05"] < zone["mean"] < zone["mean_q95"] < 250
    assert 0 < zone["share_150"] < 1


def test_the_model_from_risk_to_polygons(qgis_process, raster, example, meuse_file, tmp_path):
    inputs = {"SAMPLES": meuse_file, "FIELD": "cadmium", "THRESHOLD": 5, "MASK": example / "area.geojson"}
    outputs = {"kriging:risk": tmp_path / "risk.tif", "parts:polygons": tmp_path / "over.gpkg"}
    qgis_process(example.parent / "models/risk_to_polygons.model3", **inputs, **outputs)
    risk, polygons = raster(tmp_path / "risk.tif"), QgsVectorLayer(str(tmp_path / "over.gpkg"))
    area = sum(each.geometry().area() for each in polygons.getFeatures())
    assert polygons.featureCount() > 1
    assert area == pytest.approx((risk.values > 0.5).sum() * risk.geotransform[1] ** 2)
