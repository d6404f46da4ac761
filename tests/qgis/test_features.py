"""Awkward layers in, and features out."""

import csv

import numpy as np
import pytest
from qgis.core import NULL, QgsFeature, QgsGeometry, QgsProcessing, QgsProcessingException, QgsVectorLayer

TEMPORARY = QgsProcessing.TEMPORARY_OUTPUT


def layer_of(kind, rows):
    layer = QgsVectorLayer(kind, "layer", "memory")
    for wkt, *attributes in rows:
        feature = QgsFeature()
        feature.setGeometry(QgsGeometry.fromWkt(wkt))
        feature.setAttributes(attributes)
        assert layer.dataProvider().addFeature(feature)
    return layer


def test_multipoints_with_z_and_m_give_the_map_of_plain_points(run, raster, meuse, held):
    rows = [(f"MultiPointZM(({each['x']} {each['y']} 5 7))", str(each["cadmium"])) for each in meuse.getFeatures()]
    rows += [("", "99"), ("MultiPointZM EMPTY", "99"), ("MultiPointZM((180000 331000 0 0))", NULL)]
    awkward = layer_of("MultiPointZM?crs=EPSG:28992&field=cadmium:string", rows)
    plain, outcome = (run("kriging", INPUT=each, PREDICTION=TEMPORARY, **held) for each in (meuse, awkward))
    np.testing.assert_array_equal(*(raster(each.results["PREDICTION"]).values for each in (plain, outcome)))
    assert 'No coordinates in 2 rows of "layer" (156, 157): left out.' in outcome.warnings


def test_a_text_field_may_hold_decimal_commas_gaps_and_non_detects(run, meuse, held):
    texts = [
        "<0,4" if each["cadmium"] < 0.4 else f" {each['cadmium']}".replace(".", ",") for each in meuse.getFeatures()
    ]
    texts[:3] = ["n/a", "", NULL]
    rows = [(each.geometry().asWkt(), text) for each, text in zip(meuse.getFeatures(), texts)]
    samples = layer_of("Point?crs=EPSG:28992&field=cadmium:string", rows)
    outcome = run("predictatpoints", SITES=meuse, INPUT=samples, METHOD="kriging", OUTPUT=TEMPORARY, **held)
    measured, predicted = np.array([(row["cadmium"], row["prediction"]) for row in outcome.rows()]).T
    np.testing.assert_allclose(predicted[3:][measured[3:] >= 0.4], measured[3:][measured[3:] >= 0.4], rtol=1e-4)
    assert np.all(predicted[measured < 0.4] < 0.4)
    assert np.all(predicted[:3] > 1)


def test_polygons_are_refused_as_samples(run, example):
    with pytest.raises(QgsProcessingException, match="points are needed"):
        run("kriging", INPUT=example / "area.geojson", FIELD="name", PREDICTION=TEMPORARY)


def test_a_mask_may_be_curved_and_have_a_hole(run, raster, model):
    ring = "CircularString(179500 331000, 180500 331000, 179500 331000)"
    hole = "(179900 330900, 180100 330900, 180100 331100, 179900 331100, 179900 330900)"
    mask = layer_of("CurvePolygon?crs=EPSG:28992", [(f"CurvePolygon({ring}, {hole})",), ("",)])
    risk = raster(run("applymodel", MODEL=model, MASK=mask, CELL_SIZE=20, RISK=TEMPORARY).results["RISK"])
    assert np.isfinite(risk.values).sum() * 20**2 == pytest.approx(np.pi * 500**2 - 200**2, rel=0.01)


def test_predictions_keep_the_sites_and_honour_the_samples(run, meuse, held, model):
    values = {"SITES": meuse, "OUTPUT": TEMPORARY}
    rows = run("predictatpoints", MODEL=model, **values).rows()
    assert rows == run("predictatpoints", INPUT=meuse, METHOD="kriging", THRESHOLDS="3", **values, **held).rows()
    assert list(rows[0]) == [*meuse.fields().names(), "prediction", "variance", "risk_3", "median"]
    assert [row["prediction"] for row in rows] == pytest.approx([each["cadmium"] for each in meuse.getFeatures()])


@pytest.mark.parametrize(
    ("values", "message"),
    [({"FAMILY": "matern"}, "fitted already.*FAMILY"), ({"MODEL": None}, "either a saved model, or samples")],
)
def test_predictions_need_one_origin(run, meuse, model, values, message):
    with pytest.raises(QgsProcessingException, match=message):
        run("predictatpoints", **{"SITES": meuse, "MODEL": model, "OUTPUT": TEMPORARY, **values})


@pytest.mark.parametrize("ending", ["gpkg", "shp", "geojson", "csv"])
def test_a_file_is_replaced_whole_with_no_draft_left(run, model, tmp_path, ending):
    sites = layer_of("Point?crs=EPSG:4326&field=name:string", [("Point(5.74 50.97)", "=Zoë"), ("", "nowhere")])
    path = tmp_path / f"at.wells.{ending}"
    for _ in range(2):
        outcome = run("predictatpoints", SITES=sites, MODEL=model, OUTPUT=path)
    assert {each.stem for each in tmp_path.iterdir()} == {"at.wells"}
    here, nowhere = outcome.rows()
    assert here["name"] == ("'=Zoë" if ending == "csv" else "=Zoë")
    assert float(here["prediction"]) > 0
    assert not nowhere["prediction"]


def test_an_output_never_overwrites_an_input(run, meuse_file, model):
    for output in (meuse_file, f"ogr:dbname='{meuse_file}' table=\"meuse\" (geom)"):
        with pytest.raises(QgsProcessingException, match="is an input of this run"):
            run("predictatpoints", SITES=meuse_file, MODEL=model, OUTPUT=output)
    assert "prediction" not in QgsVectorLayer(str(meuse_file)).fields().names()


def test_a_layer_can_be_added_to_a_geopackage(run, meuse, model, tmp_path):
    path = tmp_path / "site.gpkg"
    run("predictatpoints", SITES=meuse, MODEL=model, OUTPUT=path)
    run("predictatpoints", SITES=meuse, MODEL=model, OUTPUT=f"ogr:dbname='{path}' table=\"again\" (geom)")
    assert [QgsVectorLayer(f"{path}|layername={name}").featureCount() for name in ("site", "again")] == [155, 155]


def test_realisations_zones_and_planned_sites_agree_with_the_map_of_meuse(run, raster, model, example, tmp_path):
    area = example / "area.geojson"
    grid = {"MODEL": model, "MASK": area, "CELL_SIZE": 80}
    maps = run("applymodel", **grid, PREDICTION=TEMPORARY, RISK=TEMPORARY).results
    prediction, risk = raster(maps["PREDICTION"]), raster(maps["RISK"])
    drawn = raster(run("simulate", **grid, COUNT=40, REALISATIONS=TEMPORARY).results["REALISATIONS"]).values
    (zone,) = run("zonestatistics", MODEL=model, ZONES=area, COUNT=100, OUTPUT=TEMPORARY).rows()
    run("plansampling", **grid, COUNT=3, OUTPUT=tmp_path / "plan.csv")
    sites = list(csv.DictReader((tmp_path / "plan.csv").read_text().splitlines()))
    assert len(drawn) == 40
    assert [np.nanmean(drawn), zone["mean"]] == pytest.approx([np.nanmean(prediction.values)] * 2, rel=0.05)
    assert zone["share_3_q05"] < np.nanmean(risk.values) < zone["share_3_q95"]
    assert [site["rank"] for site in sites] == ["1", "2", "3"]
    assert all(0.15 < risk.at(float(site["x"]), float(site["y"])) < 0.85 for site in sites)


def test_planned_sites_keep_the_fields_of_their_candidates(run, model):
    rows = [(f"Point({179300 + 150 * step} {330400 + 250 * step})", f"gate {step}") for step in range(8)]
    candidates = layer_of("Point?crs=EPSG:28992&field=name:string", rows)
    planned = run("plansampling", MODEL=model, CANDIDATES=candidates, COUNT=2, CELL_SIZE=100, OUTPUT=TEMPORARY).layer()
    places = {name: wkt for wkt, name in rows}
    assert planned.featureCount() == 2
    for site in planned.getFeatures():
        assert site.geometry().distance(QgsGeometry.fromWkt(places[site["name"]])) < 1e-6
