"""The isopleths and the delineation agree with the risk raster, through GDAL's contours."""

import json

import numpy as np
import pytest
from qgis.core import QgsDistanceArea, QgsGeometry, QgsPointXY, QgsProcessing, QgsRectangle

TEMPORARY = QgsProcessing.TEMPORARY_OUTPUT


@pytest.fixture
def holed(tmp_path):
    """A mask with two holes, one of which cuts the threshold's isopleth."""
    boxes = (
        (178_800, 330_000, 181_000, 332_500),
        (179_300, 330_900, 179_900, 331_500),
        (180_400, 330_300, 180_700, 330_500),
    )
    rings = [[[a, b], [c, b], [c, d], [a, d], [a, b]] for a, b, c, d in boxes]
    crs = {"type": "name", "properties": {"name": "EPSG:28992"}}
    (tmp_path / "mask.geojson").write_text(json.dumps({"type": "Polygon", "crs": crs, "coordinates": rings}))
    return tmp_path / "mask.geojson"


@pytest.mark.parametrize(("crs", "size"), [("EPSG:28992", 40), ("EPSG:4326", 0.0005)])
@pytest.mark.parametrize("threshold", [2, 1e-6, 1e6])
def test_lines_and_areas_are_those_of_the_risk(run, raster, model, holed, crs, size, threshold):
    wanted = dict.fromkeys(["RISK", "ISOPLETHS", "DELINEATION"], TEMPORARY)
    outcome = run("applymodel", MODEL=model, MASK=holed, TARGET_CRS=crs, CELL_SIZE=size, THRESHOLDS=threshold, **wanted)
    made, areas = raster(outcome.results["RISK"]), outcome.layer("DELINEATION")
    risk, (left, _, _, top, _, _) = made.values[0], made.geotransform
    earth = QgsDistanceArea()
    earth.setSourceCrs(areas.crs(), areas.transformContext())
    earth.setEllipsoid("EPSG:7030")
    cell = earth.measureArea(QgsGeometry.fromRect(QgsRectangle(left, top - size, left + size, top))) / 1e4
    cells = {"over": risk >= 0.9, "uncertain": (risk >= 0.1) & (risk < 0.9), "under": risk < 0.1}
    expected = {name: cell * each.sum() for name, each in cells.items() if each.any()}
    assert len(expected) == (3 if threshold == 2 else 1)
    assert {each["class"]: each["hectares"] for each in areas.getFeatures()} == pytest.approx(expected, rel=0.002)
    for each in areas.getFeatures():
        assert each.geometry().isGeosValid()
        assert earth.measureArea(each.geometry()) / 1e4 == pytest.approx(each["hectares"], rel=0.002)
    lines = [each.geometry() for each in outcome.layer("ISOPLETHS").getFeatures() if each["is_threshold"]]
    rows, columns = np.nonzero((risk[:, 1:] - 0.5) * (risk[:, :-1] - 0.5) < 0)
    assert bool(lines) == bool(len(rows)) == (threshold == 2)
    for row, column in zip(rows, columns):
        crossing = QgsGeometry.fromPointXY(QgsPointXY(left + (column + 1) * size, top - (row + 0.5) * size))
        assert min(crossing.distance(each) for each in lines) <= size / 2
    for point in (point for each in lines for point in each.vertices()):
        row, column = int((top - point.y()) / size), int((point.x() - left) / size)
        near = risk[max(row - 1, 0) : row + 2, max(column - 1, 0) : column + 2]
        assert np.nanmin(near) < 0.5 <= np.nanmax(near)
