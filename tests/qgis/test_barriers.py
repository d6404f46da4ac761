"""Barriers that come from layers in another CRS than the samples'."""

import numpy as np
import pytest
from qgis.core import (
    QgsCoordinateTransform,
    QgsFeature,
    QgsGeometry,
    QgsProcessing,
    QgsProcessingContext,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QImage

from isopleth.core.cartography.palettes import WALL

TEMPORARY = QgsProcessing.TEMPORARY_OUTPUT


def drawn(kind, crs, rows):
    """A layer in `crs`, from the value and the shape of each feature in the Dutch grid."""
    layer, grid = (QgsVectorLayer(f"{kind}?crs={each}&field=Cd:double", kind, "memory") for each in (crs, "EPSG:28992"))
    for value, text in rows:
        feature, shape = QgsFeature(layer.fields()), QgsGeometry.fromWkt(text)
        shape.translate(180_000, 330_000)
        shape.transform(QgsCoordinateTransform(grid.crs(), layer.crs(), QgsProject.instance()))
        feature.setGeometry(shape)
        feature["Cd"] = value
        layer.dataProvider().addFeature(feature)
    return layer


def test_a_wall_stays_sharp_and_a_lake_is_the_mask(run, raster, provider):
    xy = 300 * np.random.default_rng(0).random((60, 2))
    values = 10 + 5 * np.arctan2(xy[:, 0] - 150, xy[:, 1] - 220) / np.pi
    lake = "POLYGON((0 0,300 0,300 300,0 300,0 0),(20 20,40 20,40 40,20 40,20 20))"
    inputs = {
        "INPUT": drawn("Point", "EPSG:28992", [(float(z), f"POINT({x} {y})") for z, (x, y) in zip(values, xy)]),
        "WITHIN": drawn("Polygon", "EPSG:4326", [(0, lake)]),
        "BARRIERS": drawn("MultiLineString", "EPSG:3857", [(0, "MULTILINESTRING((150 -9,150 100),(150 100,150 220))")]),
    }
    median = raster(run("automatic", **inputs, FIELD="Cd", CELL_SIZE=2, MEDIAN=TEMPORARY).results["MEDIAN"])
    found = [median.at(180_000 + x, 330_000 + y) for x, y in ((149, 81), (151, 81), (30, 30))]
    assert found == pytest.approx([5, 15, np.nan], abs=1, nan_ok=True)
    parameter = provider.algorithm("automatic").parameterDefinition("BARRIERS")
    assert parameter.flags() & parameter.Flag.FlagAdvanced
    assert provider.algorithm("kernel").parameterDefinition("BARRIERS") is None


def test_the_figure_draws_the_wall_in_its_own_crs(run, tmp_path):
    xy = 300 * np.random.default_rng(0).random((20, 2))
    inputs = {
        "INPUT": drawn("Point", "EPSG:28992", [(float(y / 100 + 5 * (x > 150)), f"POINT({x} {y})") for x, y in xy]),
        "BARRIERS": drawn("LineString", "EPSG:28992", [(0, "LINESTRING(150 -9,150 220)")]),
    }
    run("kriging", **inputs, FIELD="Cd", CELL_SIZE=30, MODEL=tmp_path / "model.json")
    project, context = QgsProject(), QgsProcessingContext()
    context.setProject(project)
    grid = {"TARGET_CRS": "EPSG:3857", "CELL_SIZE": 20}
    run("figure", context=context, MODEL=tmp_path / "model.json", **grid, OUTPUT=tmp_path / "figure.png")
    (wall,) = project.mapLayersByName("Barriers")[0].getFeatures()
    (expected,) = drawn("LineString", "EPSG:3857", [(0, "LINESTRING(150 -9,150 220)")]).getFeatures()
    assert wall.geometry().hausdorffDistance(expected.geometry()) < 0.1
    image = QImage(str(tmp_path / "figure.png"))
    assert WALL in {image.pixelColor(x, 1000).name() for x in range(150, 1500)}
