"""What a run takes from the project: its layers, which may go meanwhile, and its datum transformations."""

import numpy as np
import pytest
from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsFeature,
    QgsFeatureRequest,
    QgsGeometry,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsRasterLayer,
    QgsRectangle,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QEventLoop, QThread

TEMPORARY = "TEMPORARY_OUTPUT"
DEGREES, ED50 = QgsCoordinateReferenceSystem("EPSG:4326"), QgsCoordinateReferenceSystem("EPSG:23031")
TO_ED50 = (
    "+proj=pipeline +step +proj=unitconvert +xy_in=deg +xy_out=rad {} +step +proj=utm +zone=31 +ellps=intl"
).format
SHIFT = "+step +proj=cart +ellps=WGS84 +step +proj=helmert +x=107 +y=78 +z=141 +step +inv +proj=cart +ellps=intl"


@pytest.fixture
def project():
    yield QgsProject.instance()
    QgsProject.instance().clear()


def context_of(project):
    context = QgsProcessingContext()
    context.setProject(project)
    context.setTransformContext(project.transformContext())
    return context


def finish(task):
    loop, outcome = QEventLoop(), []
    task.executed.connect(lambda succeeded, results: (outcome.append(results if succeeded else None), loop.quit()))
    QgsApplication.taskManager().addTask(task)
    loop.exec()
    return outcome[0]


def test_every_layer_may_be_removed_once_a_run_has_started(
    provider, run, raster, project, feedback, meuse_file, example, held
):
    samples, area = QgsVectorLayer(str(meuse_file), "samples"), QgsVectorLayer(str(example / "area.geojson"), "area")
    distance = QgsRasterLayer(str(example / "dist.tif"), "dist")
    project.addMapLayers([samples, area, distance])
    samples.selectByIds(list(range(1, 100)))
    values = {**held, "INPUT": QgsProcessingFeatureSourceDefinition(samples.id(), True), "PREDICTION": TEMPORARY}
    values |= {"MASK": area.id(), "EXTENT": area.id(), "TARGET_CRS": area.id(), "COVARIATE_RASTERS": [distance.id()]}
    context = context_of(project)
    expected = raster(run("kriging", context=context, **values).results["PREDICTION"])
    task = QgsProcessingAlgRunnerTask(provider.algorithm("kriging"), values, context, feedback)
    project.removeAllMapLayers()
    results = finish(task)
    assert results, feedback.textLog()
    np.testing.assert_array_equal(raster(results["PREDICTION"]).values, expected.values)


def test_a_script_in_another_thread_has_loaded_layers_refreshed_in_the_main_one(run, model, project, tmp_path):
    values = {"MODEL": model, "RISK": tmp_path / "risk.tif"}
    layer = project.addMapLayer(QgsRasterLayer(run("applymodel", **values, CELL_SIZE=200).results["RISK"], "risk"))

    class Script(QThread):
        def run(self):
            run("applymodel", **values, CELL_SIZE=100)

    script = Script()
    script.start()
    script.wait()
    assert layer.rasterUnitsPerPixelX() == 200
    QgsApplication.processEvents()
    assert layer.rasterUnitsPerPixelX() == 100


def test_feature_ids_are_64_bit_where_numpys_int_is_32(run, model, meuse_file, monkeypatch, tmp_path):
    from isopleth.algorithms.layers import features

    path = tmp_path / "wells.gpkg"
    path.write_bytes(meuse_file.read_bytes())
    layer, unplaced = QgsVectorLayer(str(path), "wells"), QgsFeature()
    unplaced.setAttributes([2**33 + 5, *[None] * (len(layer.fields()) - 1)])
    unplaced.setGeometry(QgsGeometry())
    assert layer.dataProvider().addFeature(unplaced)
    array = np.array
    monkeypatch.setattr(features.np, "array", lambda x, dtype=None, **k: array(x, "i4" if dtype is int else dtype, **k))
    outcome = run("predictatpoints", MODEL=model, SITES=layer, OUTPUT=TEMPORARY)
    assert any("(156)" in each for each in outcome.warnings)


def test_a_text_field_is_read_where_numpy_makes_no_objects_from_an_iterator(run, model, meuse, monkeypatch):
    """As before NumPy 1.23, which Ubuntu 22.04 lacks."""
    fromiter = np.fromiter

    def refusing(cells, dtype, *count):
        if np.dtype(dtype).kind == "O":
            raise ValueError("cannot create object arrays from iterator")
        return fromiter(cells, dtype, *count)

    monkeypatch.setattr(np, "fromiter", refusing)
    assert run("predictatpoints", MODEL=model, SITES=meuse, OUTPUT=TEMPORARY).rows()[0]["landuse"] == "Ah"


@pytest.fixture
def in_degrees(meuse):
    return meuse.materialize(QgsFeatureRequest().setDestinationCrs(DEGREES, meuse.transformContext()))


def choose(project, operation):
    transformations = project.transformContext()
    transformations.addCoordinateOperation(DEGREES, ED50, operation, False)
    project.setTransformContext(transformations)
    project.setCrs(ED50)


def test_the_peak_lies_on_its_sample_under_the_projects_datum_transformation(run, raster, project, in_degrees, held):
    choose(project, TO_ED50(SHIFT))
    hottest = max(in_degrees.getFeatures(), key=lambda each: each["cadmium"]).geometry().asPoint()
    x, y = QgsCoordinateTransform(DEGREES, ED50, project).transform(hottest)
    values = {**held, "NUGGET": 0, "CELL_SIZE": 1, "EXTENT": QgsRectangle(x - 50.5, y - 50.5, x + 50.5, y + 50.5)}
    outcome = run("kriging", context=context_of(project), INPUT=in_degrees, VARIANCE=TEMPORARY, **values)
    variance = raster(outcome.results["VARIANCE"]).values[0]
    assert np.unravel_index(variance.argmin(), variance.shape) == (50, 50)


def test_a_missing_datum_grid_is_named(run, project, in_degrees, held):
    choose(project, TO_ED50("+step +inv +proj=hgridshift +grids=absent_shift.tif"))
    outcome = run("kriging", context=context_of(project), INPUT=in_degrees, PREDICTION=TEMPORARY, **held)
    assert sum("needs the grid absent_shift.tif" in each for each in outcome.warnings) == 1
    in_degrees.setCrs(QgsCoordinateReferenceSystem("PROJ:+proj=longlat +ellps=intl +nadgrids=absent.gsb"))
    with pytest.raises(QgsProcessingException, match=r"needs the datum grid absent\.gsb"):
        run("kriging", INPUT=in_degrees, PREDICTION=TEMPORARY, **held)
