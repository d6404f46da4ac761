"""Maps of real data, and refusals."""

import re
from pathlib import Path

import numpy as np
import pytest
from qgis.core import QgsProcessing, QgsProcessingContext, QgsProcessingException, QgsRasterLayer

TEMPORARY = QgsProcessing.TEMPORARY_OUTPUT
INPUTS = Path(__file__).parent.parent / "inputs"


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"FIELD": "cadmum"}, 'has no field "cadmum". Its fields are: x, y, cadmium'),
        ({"CELL_SIZE": 0.001}, "A cell size of 0.001 gives 2,785,000 × 3,897,000 cells"),
        ({"CELL_SIZE": 20, "TARGET_CRS": "EPSG:4326"}, "The cell size is 20, but the target CRS is in degrees"),
        ({"CELL_SIZE": -5}, "Cell size (map units) is -5; it must be above 0"),
        ({"FAMILY": "cubic"}, "choose one of auto, exponential"),
        ({"THRESHOLDS": "100,200"}, "100.2"),
        ({"TARGET_CRS": "EPSG:1"}, "EPSG:1"),
        ({"PREDICTION": f"{__file__}/below_a_file.tif"}, "Cannot write"),
        ({"PREDICTION": "prediction.png"}, "GeoTIFF"),
        ({"PREDICTION": None}, "Every output is skipped"),
    ],
)
def test_bad_input_gets_a_plain_error(run, meuse, held, tmp_path, values, message):
    with pytest.raises(QgsProcessingException, match=re.escape(message)) as refusal:
        run("kriging", **{"INPUT": meuse, **held, "PREDICTION": tmp_path / "p.tif", **values})
    assert "Traceback" not in str(refusal.value)
    assert list(tmp_path.iterdir()) == []


def test_a_filter_that_leaves_too_few_samples_is_refused_with_the_count(run, meuse, held):
    meuse.setSubsetString("cadmium > 15")
    with pytest.raises(QgsProcessingException, match=r'^Field "cadmium" has 2 usable values.*filter'):
        run("kriging", INPUT=meuse, PREDICTION=TEMPORARY, **held)


def test_progress_moves_during_fitting(run, meuse, feedback):
    run("kriging", feedback=feedback, INPUT=meuse, FIELD="cadmium", CELL_SIZE=200, PREDICTION=TEMPORARY)
    fitted = max(percentage for percentage, text in feedback.lines if "variogram" in text)
    assert len({each for each in feedback.percentages if 0 < each <= fitted}) >= 4
    assert feedback.percentages == sorted(feedback.percentages)


def test_the_grid_is_the_one_asked_for_and_a_saved_model_gives_it_again(run, raster, meuse, held, model):
    grid = {"EXTENT": "179000,180050,330000,331000 [EPSG:28992]", "THRESHOLDS": "2; 0,8", "RISK": TEMPORARY}
    first = raster(run("kriging", INPUT=meuse, **held, **grid).results["RISK"])
    again = raster(run("applymodel", MODEL=model, CELL_SIZE=100, **grid).results["RISK"])
    assert (first.geotransform, first.values.shape) == ((179000, 100, 0, 331000, 0, -100), (2, 10, 11))
    assert (first.code, first.bands) == ("28992", ["risk_2", "risk_0.8"])
    assert (first.metadata["METHOD"], first.metadata["COMPRESSION"]) == ("kriging", "DEFLATE")
    np.testing.assert_array_equal(first.values, again.values)


def test_an_extent_in_another_crs_is_brought_into_the_maps(run, raster, model):
    outcome = run("applymodel", MODEL=model, EXTENT="5.73,5.75,50.96,50.97 [EPSG:4326]", CELL_SIZE=100, RISK=TEMPORARY)
    left, _, _, top, _, _ = raster(outcome.results["RISK"]).geotransform
    assert (left, top) == pytest.approx((179080, 331170), abs=100)


@pytest.mark.parametrize("file", sorted(each.name for each in INPUTS.glob("*.*") if each.name != "clean.csv"))
def test_each_untidy_file_gives_the_clean_files_map(run, raster, points, held, file):
    def mapped(layer):
        field = next(name for name in layer.fields().names() if name.startswith("Cd"))
        outcome = run("kriging", INPUT=layer, PREDICTION=TEMPORARY, **{**held, "FIELD": field})
        return raster(outcome.results["PREDICTION"])

    imported = run("importsamples", INPUT=INPUTS / file, CRS="EPSG:28992", OUTPUT="memory:").layer()
    clean, untidy = mapped(points(INPUTS / "clean.csv", "EPSG:28992")), mapped(imported)
    assert untidy.geotransform == clean.geotransform
    np.testing.assert_allclose(untidy.values, clean.values, rtol=1e-5)


def test_the_wells_become_a_toluene_risk_map_in_two_steps(run, raster, shared):
    files = {"INPUT": shared / "wells/results.csv", "COORDINATES": shared / "wells/coordinates.csv"}
    context = QgsProcessingContext()
    wells = run("importsamples", context=context, **files, ANALYTES="Toluene", TARGET_UNIT="ug/L", OUTPUT=TEMPORARY)
    values = {"INPUT": wells.results["OUTPUT"], "FIELD": "Toluene", "THRESHOLDS": "100", "CELL_SIZE": 1}
    outcome = run("automatic", context=context, **values, RISK=TEMPORARY)
    risk = raster(outcome.results["RISK"])
    at_wells = {row["WellName"]: risk.at(row["x"], row["y"]) for row in wells.rows() if row["Toluene"]}
    clean = [at_wells[row["WellName"]] for row in wells.rows() if row["Toluene"] == "<1"]
    assert (len(at_wells), len(clean), risk.code) == (27, 14, None)
    assert any("has no CRS" in each for each in outcome.warnings)
    assert np.median(clean) < 0.5 < min(at_wells["SGS2"], at_wells["MW2"])


def test_distance_kriging_maps_croatia_from_its_three_rasters(run, raster, points, shared):
    samples = points(shared / "croatia/january.csv", "EPSG:32633")
    rasters = [f"{shared}/croatia/{name}.tif" for name in ("dem", "dsea", "twi")]
    values = {"INPUT": samples, "FIELD": "temperature", "COVARIATE_RASTERS": rasters, "LIKE": rasters[0]}
    mapped = raster(run("distancekriging", **values, PREDICTION=TEMPORARY).results["PREDICTION"])
    pairs = np.array([(each["temperature"], mapped.at(each["x"], each["y"])) for each in samples.getFeatures()])
    assert np.isnan(mapped.values).any()
    assert np.corrcoef(pairs[np.isfinite(pairs).all(axis=1)].T)[0, 1] > 0.9


def test_distance_kriging_maps_meuse_from_numeric_and_categorical_rasters(run, raster, meuse, example):
    layers = [QgsRasterLayer(str(example / f"{name}.tif"), name) for name in ("dist", "soil", "ffreq")]
    values = {"INPUT": meuse, "FIELD": "zinc", "COVARIATE_RASTERS": layers, "CATEGORICAL": "soil; ffreq"}
    zinc = raster(run("distancekriging", **values, LIKE=layers[0], PREDICTION=TEMPORARY).results["PREDICTION"]).values
    block = layers[0].dataProvider().block(1, layers[0].extent(), layers[0].width(), layers[0].height())
    cells = range(zinc.size)
    distance = np.array([np.nan if block.isNoData(each) else block.value(each) for each in cells]).reshape(zinc.shape)
    np.testing.assert_array_equal(np.isnan(zinc), np.isnan(distance))
    assert zinc[distance < 0.05].mean() > 3 * zinc[distance > 0.5].mean()


def test_the_conditional_risk_of_rain_is_sharper_than_the_unconditional(run, raster, points, shared):
    samples = points(shared / "precipitation/samples.csv", "EPSG:4326", "lon", "lat")
    values = {"INPUT": samples, "FIELD": "sqrt_rain", "THRESHOLDS": "2", "CELL_SIZE": 1, "RISK": TEMPORARY}
    maps = [raster(run("nonparametricrisk", **values, UNCONDITIONAL=each).results["RISK"]) for each in (False, True)]
    wet = np.array([each["sqrt_rain"] >= 2 for each in samples.getFeatures()])
    for risk in maps:
        stated = np.array([risk.at(each["lon"], each["lat"]) for each in samples.getFeatures()])
        assert risk.code == "4326"
        assert stated.mean() == pytest.approx(wet.mean(), abs=0.05)
        assert stated[wet].mean() > stated[~wet].mean() + 0.2
    conditional, unconditional = (np.mean(each.values * (1 - each.values)) for each in maps)
    assert conditional < unconditional
