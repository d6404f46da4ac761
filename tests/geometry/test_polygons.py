import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from isopleth.core.geometry.polygons import Coverage, Mask, points_inside


def blobs(seed, count):
    """Several parts with holes, far from the origin."""
    random = np.random.default_rng(seed)
    discs = shapely.buffer(shapely.points(random.random((2, count, 2)) + 5e5), [[0.2], [0.05]], quad_segs=3)
    shape = shapely.union_all(discs[0]) - shapely.union_all(discs[1])
    return shape, [shapely.get_coordinates(ring) for ring in shapely.get_rings(shapely.get_parts(shape))]


@given(st.integers(0, 999), st.integers(1, 8))
def test_points_lie_inside_and_stand_for_equal_areas(seed, count):
    shape, rings = blobs(seed, count)
    coverage = Coverage(rings)
    points = coverage.points(600)
    assert coverage.area == pytest.approx(shape.area, rel=1e-6)
    assert shapely.contains_xy(shape.buffer(1e-6), *points.T).all()
    assert points.mean(axis=0) == pytest.approx(shapely.get_coordinates(shape.centroid)[0], abs=0.005)


def test_a_sliver_gets_its_points_all_along():
    points = Coverage([np.array([[0, 0], [1000, 1000], [1000, 1000.01], [0, 0.01]])]).points(20)
    assert np.sort(points[:, 0]) == pytest.approx(np.arange(25, 1000, 50), abs=0.1)


def test_scattered_points_are_inside_where_shapely_says():
    (shape, rings), xy = blobs(0, 6), np.random.default_rng(1).random((700, 2)) + 5e5
    assert (points_inside(Mask([rings]), xy) == shapely.contains_xy(shape, *xy.T)).all()
