"""A second run over files that exist, and that the project may have loaded."""

import errno
import os
from pathlib import Path

import numpy as np
import pytest
from qgis.core import (
    QgsFeatureRequest,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsRasterLayer,
    QgsVectorFileWriter,
    QgsVectorLayer,
)


@pytest.fixture
def project():
    yield QgsProject.instance()
    QgsProject.instance().clear()


@pytest.fixture
def context(project):
    context = QgsProcessingContext()
    context.setProject(project)
    return context


@pytest.fixture
def windows(monkeypatch):
    """Windows' rule: a file that is open, or is added to the set returned, cannot be renamed, replaced or deleted."""
    elsewhere = set()

    def guarded(act):
        def refusing(*paths, **options):
            held = {os.path.realpath(each) for each in (*Path("/proc/self/fd").iterdir(), *elsewhere)}
            for path in (each for each in paths if isinstance(each, (str, Path)) and os.path.realpath(each) in held):
                raise PermissionError(errno.EACCES, "The file is being used by another process", str(path))
            return act(*paths, **options)

        return refusing

    for owner, names in ((os, ("replace", "rename", "remove", "unlink")), (Path, ("replace", "rename", "unlink"))):
        for name in names:
            monkeypatch.setattr(owner, name, guarded(getattr(owner, name)))
    return elsewhere


def contents(folder):
    return {each.name: each.read_bytes() for each in folder.iterdir()}


def first(layer, count):
    return layer.materialize(QgsFeatureRequest().setLimit(count))


@pytest.fixture
def maps(run, model, context, tmp_path):
    files = {name: tmp_path / f"{name.lower()}.tif" for name in ("PREDICTION", "VARIANCE", "RISK")}
    return lambda **values: run("applymodel", context=context, **{"MODEL": model, "CELL_SIZE": 200, **files, **values})


def test_on_windows_a_rerun_replaces_all_maps_though_one_is_loaded(maps, project, raster, windows, tmp_path):
    maps()
    layer = project.addMapLayer(QgsRasterLayer(str(tmp_path / "variance.tif"), "uncertainty"))
    shapes = {raster(path).values.shape for path in maps(CELL_SIZE=100).results.values()}
    assert shapes == {(1, layer.height(), layer.width())}
    assert layer.rasterUnitsPerPixelX() == 100
    assert not [name for name in contents(tmp_path) if name.startswith(".")]


def test_on_windows_a_file_that_another_program_holds_is_refused_before_the_work(maps, windows, feedback, tmp_path):
    maps()
    before = contents(tmp_path)
    windows.add(tmp_path / "risk.tif")
    with pytest.raises(QgsProcessingException, match=r"risk\.tif.*another program"):
        maps(CELL_SIZE=100, feedback=feedback)
    assert (contents(tmp_path), feedback.percentages) == (before, [])


def test_on_windows_the_layer_that_holds_old_overviews_is_named(maps, project, windows, feedback, tmp_path):
    maps()
    layer = project.addMapLayer(QgsRasterLayer(str(tmp_path / "risk.tif"), "my risk"))
    (tmp_path / "risk.tif.ovr").write_bytes(b"overviews")
    windows.add(tmp_path / "risk.tif.ovr")
    with pytest.raises(QgsProcessingException, match=f'the layer "{layer.name()}"'):
        maps(CELL_SIZE=100, feedback=feedback)
    assert feedback.percentages == []


def test_a_loaded_raster_takes_its_new_extent_crs_and_statistics_for_good(maps, project, raster, tmp_path):
    def facts():
        (layer,) = project.mapLayers().values()
        box, highest = layer.extent(), layer.dataProvider().bandStatistics(1).maximumValue
        return layer.name(), layer.crs().authid(), pytest.approx((box.xMinimum(), box.yMaximum(), highest))

    project.addMapLayer(QgsRasterLayer(maps().results["RISK"], "mine"))
    facts()
    new = raster(maps(THRESHOLDS="30", TARGET_CRS="EPSG:32631").results["RISK"])
    expected = ("mine", "EPSG:32631", (new.geotransform[0], new.geotransform[3], np.nanmax(new.values)))
    assert facts() == expected
    assert project.write(str(tmp_path / "site.qgs"))
    project.clear()
    assert project.read(str(tmp_path / "site.qgs"))
    assert facts() == expected


@pytest.mark.parametrize("ending", ["gpkg", "shp", "geojson"])
@pytest.mark.parametrize("rule", ["linux", "windows"])
def test_after_a_second_import_the_loaded_layer_has_the_new_sites(
    run, model, example, project, context, tmp_path, request, ending, rule
):
    lines, table, path = (example / "samples.csv").read_text().splitlines(), tmp_path / "lab.csv", tmp_path / "s"
    values = {"context": context, "INPUT": table, "CRS": "EPSG:28992", "OUTPUT": path.with_suffix(f".{ending}")}
    table.write_text("\n".join(lines[:31]))
    layer = project.addMapLayer(QgsVectorLayer(run("importsamples", **values).results["OUTPUT"], "samples"))
    assert len(list(layer.getFeatures())) == 30
    if rule == "windows":
        request.getfixturevalue("windows")
    table.write_text("\n".join([lines[0].replace("zinc", "tin"), *lines[-18:]]))
    run("importsamples", **values)
    rows = run("predictatpoints", context=context, MODEL=model, SITES=layer.id(), OUTPUT="TEMPORARY_OUTPUT").rows()
    assert (len(rows), layer.featureCount()) == (18, 18)
    assert sorted(row["tin"] for row in rows) == sorted(float(line.split(",")[5]) for line in lines[-18:])
    assert layer.extent().yMaximum() == max(row["y"] for row in rows)


def test_a_layer_that_is_being_edited_is_not_replaced(run, model, meuse, project, context, tmp_path):
    values = {"context": context, "MODEL": model, "SITES": meuse, "OUTPUT": tmp_path / "wells.gpkg"}
    layer = project.addMapLayer(QgsVectorLayer(run("predictatpoints", **values).results["OUTPUT"], "my wells"))
    layer.startEditing()
    with pytest.raises(QgsProcessingException, match='"my wells" is being edited'):
        run("predictatpoints", **values)


def add_layer(layer, path, name):
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.layerName, options.driverName = name, QgsVectorFileWriter.driverForExtension(path.suffix)
    if path.exists():
        options.actionOnExistingFile = QgsVectorFileWriter.ActionOnExistingFile.CreateOrOverwriteLayer
    QgsVectorFileWriter.writeAsVectorFormatV3(layer, str(path), layer.transformContext(), options)


def test_a_geopackage_keeps_its_other_layers_and_the_result_opens_its_own(
    run, model, meuse, project, context, tmp_path
):
    path = tmp_path / "site.gpkg"
    add_layer(first(meuse, 7), path, "boreholes")
    boreholes = project.addMapLayer(QgsVectorLayer(f"{path}|layername=boreholes", "boreholes"))
    for count in (40, 25):
        output = QgsProcessingOutputLayerDefinition(str(path), project)
        outcome = run("predictatpoints", context=context, MODEL=model, SITES=first(meuse, count), OUTPUT=output)
        assert len(outcome.rows()) == count
        assert list(context.layersToLoadOnCompletion()) == [outcome.results["OUTPUT"]]
    result = QgsVectorLayer(outcome.results["OUTPUT"])
    assert len(list(result.getFeatures(result.extent().buffered(1)))) == 25
    assert len(list(boreholes.getFeatures())) == QgsVectorLayer(boreholes.source()).featureCount() == 7


def test_a_geopackage_is_unchanged_when_another_output_fails(run, cases, meuse, windows, feedback, tmp_path):
    path, report = tmp_path / "site.gpkg", tmp_path / "report.html"
    add_layer(first(meuse, 7), path, "site")
    report.write_text("earlier")
    feedback.progressChanged.connect(lambda _: windows.add(report))
    with pytest.raises(QgsProcessingException, match="Earlier outputs are unchanged"):
        run("variogram", feedback=feedback, **cases["variogram"], VARIOGRAM=path, REPORT=report)
    assert (QgsVectorLayer(str(path)).featureCount(), report.read_text()) == (7, "earlier")


def test_a_file_that_would_lose_its_other_layers_is_refused(run, model, meuse, tmp_path):
    add_layer(first(meuse, 7), tmp_path / "site.sqlite", "boreholes")
    with pytest.raises(QgsProcessingException, match=r"other layers \(boreholes\)"):
        run("predictatpoints", MODEL=model, SITES=meuse, OUTPUT=tmp_path / "site.sqlite")


def test_an_overwritten_shapefile_loses_its_old_index(run, model, meuse, tmp_path):
    path = tmp_path / "wells.shp"
    run("predictatpoints", MODEL=model, SITES=first(meuse, 20), OUTPUT=path)
    assert QgsVectorLayer(str(path)).dataProvider().createSpatialIndex()
    run("predictatpoints", MODEL=model, SITES=meuse, OUTPUT=path)
    box = meuse.extent().scaled(0.8)
    assert len(list(QgsVectorLayer(str(path)).getFeatures(box))) == len(list(meuse.getFeatures(box))) > 100
