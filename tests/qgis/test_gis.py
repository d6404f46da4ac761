"""Transforms and rasters on QGIS and GDAL."""

import resource
import signal
from contextlib import contextmanager

import numpy as np
import pytest
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsProcessingException,
    QgsRasterLayer,
    QgsRasterRange,
)

from isopleth.algorithms.layers.gis import WGS84, QgisGis, crs_text
from isopleth.algorithms.layers.snapshots import read_raster
from isopleth.core.geometry.grid import Window
from isopleth.core.jobs.inputs.frame import LON_LAT
from isopleth.core.runtime.errors import InputError


def crs(code):
    return QgsCoordinateReferenceSystem(f"EPSG:{code}")


@pytest.fixture
def gis():
    return QgisGis(QgsCoordinateTransformContext())


def test_many_points_move_as_each_does_alone(gis):
    xy = np.random.default_rng(0).uniform((178000, 329000), (182000, 334000), (50, 2))
    one = QgsCoordinateTransform(crs(28992), crs(4326), QgsCoordinateTransformContext())
    expected = [(point.x(), point.y()) for point in (one.transform(x, y) for x, y in xy)]
    np.testing.assert_array_equal(gis.transform(xy, crs_text(crs(28992)), crs_text(crs(4326))), expected)


@pytest.mark.parametrize("xy", [[(5, 95)], [(5, 50), (5, 95), (np.nan, 0), (6, 51)]])
def test_a_point_with_no_image_is_not_finite(gis, xy):
    moved = gis.transform(np.array(xy, float), LON_LAT, crs_text(crs(32631)))
    assert np.isfinite(moved).all(axis=1).tolist() == [0 < y < 90 for _, y in xy]


def test_the_projects_own_operation_is_used():
    context = QgsCoordinateTransformContext()
    context.addCoordinateOperation(crs(28992), crs(32631), "+proj=affine +xoff=7")
    moved = QgisGis(context).transform(np.array([[1.0, 2.0]]), crs_text(crs(28992)), crs_text(crs(32631)))
    assert moved.tolist() == [[8, 2]]


def test_a_crs_is_known_however_it_is_spelled(gis):
    assert gis.same_crs(WGS84, crs_text(crs(4326)))
    assert gis.same_crs(crs(28992).toWkt(), crs_text(crs(28992)))
    assert not gis.same_crs(crs_text(crs(32631)), crs_text(crs(32632)))
    feet = gis.describe(crs_text(crs(2263)))
    assert (feet.name, feet.geographic, feet.metres_per_unit) == ("EPSG:2263", False, pytest.approx(0.3048006))
    with pytest.raises(InputError, match="cannot read the CRS"):
        gis.describe("nonsense")


def test_a_raster_has_the_nodata_that_the_user_added(example):
    layer = QgsRasterLayer(str(example / "soil.tif"), "soil")
    whole = Window(0, 0, layer.height(), layer.width())
    before = read_raster(layer).read(whole)
    layer.dataProvider().setUserNoDataValue(1, [QgsRasterRange(2, 2)])
    assert set(before[np.isfinite(before)]) == {1, 2, 3}
    np.testing.assert_array_equal(read_raster(layer).read(whole), np.where(before == 2, np.nan, before))


@contextmanager
def files_of_at_most(size):
    """Writes then fail as they do on a full disk."""
    before, handler = resource.getrlimit(resource.RLIMIT_FSIZE), signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
        signal.signal(signal.SIGXFSZ, handler)


@pytest.mark.parametrize("ending", ["tif", "gpkg", "shp", "geojson", "csv"])
def test_a_disk_that_fills_just_before_the_end_leaves_the_earlier_output_whole(run, meuse, model, tmp_path, ending):
    path = tmp_path / f"out.{ending}"
    name = "applymodel" if ending == "tif" else "predictatpoints"
    values = {"MODEL": model, "CELL_SIZE": 20, "SITES": meuse, "RISK": path, "OUTPUT": path}
    run(name, **values)
    before = {each: each.read_bytes() for each in tmp_path.iterdir()}
    room = max(map(len, before.values())) - 99
    with pytest.raises(QgsProcessingException, match="free space"), files_of_at_most(room):
        run(name, **values)
    assert {each: each.read_bytes() for each in tmp_path.iterdir()} == before
