import numpy as np
import pytest
from scipy.spatial.distance import cdist

from isopleth.core.fitting.pilot_variogram import Pairs, PilotVariogram
from isopleth.core.geometry.places import Places

XY = np.random.default_rng(0).random((300, 2))
PAIRS = Pairs.among(Places(XY))


def exponential(distance):
    return 0.2 + 0.8 * (1 - np.exp(-distance / 0.2))


def test_a_covariance_matrix_implies_its_variogram():
    matrix = 1 - exponential(cdist(XY, XY)) + 0.2 * np.eye(len(XY))
    assert PAIRS.expected(matrix) == pytest.approx(exponential(PAIRS.distance))


def test_a_semivariance_is_half_the_squared_difference():
    pairs = Pairs.among(Places(np.array([[0.0, 0], [3, 0], [0, 4]])))
    assert pairs.distance.tolist() == [3, 4, 5]
    assert pairs.semivariances(np.array([1, 3, 7])).tolist() == [2, 18, 8]


def test_it_finds_the_curve_under_the_scatter_of_squared_differences():
    scatter = np.random.default_rng(1).chisquare(1, len(PAIRS.distance))
    pilot = PilotVariogram(PAIRS.distance).estimate(exponential(PAIRS.distance) * scatter)
    kept = pilot.pairs > 20
    assert pilot.semivariance[kept] == pytest.approx(exponential(pilot.distance[kept]), abs=0.08)
    assert pilot.pairs.sum() == len(PAIRS.distance)


def test_it_stays_positive_where_a_correction_takes_too_much():
    assert (PilotVariogram(PAIRS.distance).estimate(PAIRS.distance - 0.1).semivariance > 0).all()
