"""Styles as QGIS reads them, and the place of results in the layers panel. test_desktop.py sees them in the desktop."""

import numpy as np
import pytest
from qgis.core import (
    QgsLayerTreeModel,
    QgsProcessing,
    QgsProject,
    QgsRasterLayer,
    QgsRenderContext,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import Qt

from isopleth.algorithms.layers.appearance import apply_style
from isopleth.core.cartography.styles import Style, delineation_style

TEMPORARY = QgsProcessing.TEMPORARY_OUTPUT


def classes_of(path):
    layer = QgsRasterLayer(str(path))
    items = layer.renderer().shader().rasterShaderFunction().colorRampItemList()
    return {each.value: each.label for each in items}


def test_a_colleague_who_opens_the_file_sees_classes_that_break_at_the_threshold(run, raster, model, tmp_path):
    path = run("applymodel", MODEL=model, MEDIAN=tmp_path / "m.tif", THRESHOLDS="2.7", CELL_SIZE=50).results["MEDIAN"]
    tops, values = list(classes_of(path)), raster(path).values.ravel()
    assert 2.7 in tops
    assert tops[-1] == np.inf
    assert np.bincount(np.searchsorted(tops, values)).max() < 0.4 * len(values)


def test_a_style_that_the_user_saved_is_kept(run, model, tmp_path):
    run("applymodel", MODEL=model, MEDIAN=tmp_path / "m.tif", THRESHOLDS="2.7", CELL_SIZE=200)
    run("applymodel", MODEL=model, MEDIAN=tmp_path / "m.tif", THRESHOLDS="2.8", CELL_SIZE=200)
    assert 2.8 in classes_of(tmp_path / "m.tif")
    QgsRasterLayer(str(tmp_path / "m.tif")).saveDefaultStyle()
    run("applymodel", MODEL=model, MEDIAN=tmp_path / "m.tif", THRESHOLDS="2.9", CELL_SIZE=200)
    assert 2.8 in classes_of(tmp_path / "m.tif")


@pytest.mark.parametrize("ending", ["gpkg", "shp"])
def test_every_feature_of_the_isopleths_and_the_delineation_is_drawn_and_has_aliases(run, model, tmp_path, ending):
    files = {"ISOPLETHS": tmp_path / f"i.{ending}", "DELINEATION": tmp_path / f"d.{ending}"}
    run("applymodel", MODEL=model, CELL_SIZE=50, THRESHOLDS="2.7", **files)
    for name, column, alias, kinds in (("i", "level", "Level", 2), ("d", "hectares", "Area (ha)", 3)):
        layer, context = QgsVectorLayer(str(tmp_path / f"{name}.{ending}")), QgsRenderContext()
        assert layer.fields().field(column).alias() == alias
        layer.renderer().startRender(context, layer.fields())
        keys = []
        for feature in layer.getFeatures():
            context.expressionContext().setFeature(feature)
            keys.append(frozenset(layer.renderer().legendKeysForFeature(feature, context) - {"rules"}))
        layer.renderer().stopRender(context)
        assert {len(each) for each in keys} == {1}
        assert len(set(keys)) == kinds


def test_a_users_words_stay_words_in_a_style():
    words = "\"/><x a='[% 1+1 %]'>&amp; <b>µ"
    layer = QgsVectorLayer("Polygon?field=threshold:double&field=class:string", "areas", "memory")
    apply_style(layer, Style(delineation_style(3, words, 0.9).elements, aliases={"class": f"{words}\x00"}))
    assert layer.renderer().rootRule().children()[0].label().replace("\u2060", "") == f"Over 3 {words} (risk ≥ 90%)"
    assert layer.fields().field("class").alias().strip() == words


def panel(group):
    return [{each.name(): panel(each)} if each.children() else each.name() for each in group.children()]


@pytest.mark.parametrize("active", [0, 1, 3, "group"])
def test_results_load_in_a_group_under_their_samples_whichever_layer_is_active(load, meuse, held, example, active):
    project = QgsProject()
    for layer in (
        QgsRasterLayer(str(example / "dist.tif"), "base"),
        meuse,
        QgsVectorLayer("LineString", "roads", "memory"),
    ):
        project.layerTreeRoot().insertLayer(0, project.addMapLayer(layer, False))
    outputs = ["VARIANCE", "RISK", "MEDIAN", "ISOPLETHS", "DELINEATION"]
    load(project, "kriging", outputs, active, INPUT=meuse, THRESHOLDS="3; 1", **held)
    titles = ("isopleths", "delineation at 3", "delineation at 1", "median", "risk of ≥ 3", "risk of ≥ 1", "variance")
    group = {"cadmium: Kriging": [f"cadmium: {each}" for each in titles]}
    assert panel(project.layerTreeRoot()) == ["roads", "samples", group, "base"]
    node, legends = project.layerTreeRoot().findGroups()[0].children()[4], QgsLayerTreeModel(project.layerTreeRoot())
    shown = [each.data(Qt.ItemDataRole.DisplayRole) for each in legends.layerLegendNodes(node)]
    assert (shown[0], shown[-1], len(shown)) == ("0–5%", "95–100%", 8)


def test_a_map_with_little_skill_says_so_on_its_layers_and_in_its_style_file(load, points, tmp_path):
    noise = np.random.default_rng(0).uniform(0, 1000, (40, 3))
    np.savetxt(tmp_path / "noise.csv", noise, delimiter=",", header="x,y,Pb", comments="")
    project, values = QgsProject(), {"FIELD": "Pb", "CELL_SIZE": 200, "FAMILY": "exponential", "FOLDS": 3}
    samples = points(tmp_path / "noise.csv", "EPSG:28992")
    load(project, "kriging", ["MEDIAN"], INPUT=samples, REPORT=TEMPORARY, **values)
    (layer,) = project.mapLayers().values()
    assert layer.name() == "Pb: median (little skill)"
    assert "Do not rely on this map" in QgsRasterLayer(layer.source()).customProperty("userNotes")
