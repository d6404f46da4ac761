"""The solvers over place and a third axis, against formulas and against the plain system."""

import pickle

import numpy as np
import pytest

from isopleth.core.covariance.axis import AxisCovariance, Layering, Separable, Stretched
from isopleth.core.covariance.model import Structure
from isopleth.core.geometry.axis import TIME, Axis
from isopleth.core.geometry.places import Places
from isopleth.core.solvers.axis_boxes import BoxSolver
from isopleth.core.solvers.axis_system import AxisSystem
from isopleth.core.solvers.system import Observations, System

AXIS = Axis(TIME, "days")
FAR, NEAR, ALONG = Structure("matern", 20, 1.5, 30, 0.6), Structure("exponential", 2), Structure("exponential", 4)
SUM = AxisCovariance.of(
    0.1,
    [
        (0.5, Separable(FAR, None)),
        (1, Separable(FAR, ALONG)),
        (0.3, Separable(None, ALONG)),
        (0.2, Separable(NEAR, ALONG)),
    ],
    Layering(0, 10, 2.0),
)
TILTED = AxisCovariance.of(0.1, [(1, Stretched(FAR, 3, dip=(0.05, 0))), (0.2, Separable(NEAR, None))], Layering(0, 10))
both = pytest.mark.parametrize("covariance", [SUM, TILTED], ids=["sum", "tilted"])


def drift(places):
    return np.column_stack([np.ones(len(places)), places.level / 10])


def survey(sites, levels, covariance):
    rng = np.random.default_rng(0)
    flat = Places(np.repeat(rng.random((sites, 2)) * 100, levels, axis=0))
    places = AXIS.at(flat, np.tile(np.linspace(0, 10, levels), sites) + rng.integers(0, 2, len(flat)) / 100)
    root = np.linalg.cholesky(covariance.between(places, np.zeros(len(flat), int), places))
    return Observations.of(places, root @ rng.normal(size=len(flat)), drift(places))


def slices(count, levels):
    cells = np.random.default_rng(1).random((count, 2)) * 100
    return AXIS.at(Places(np.tile(cells, (len(levels), 1))), np.repeat(levels, count))


def test_a_stretched_structure_follows_its_dip_and_its_velocity():
    origin = AXIS.at(Places(np.zeros((1, 2))), 0)
    others = AXIS.at(Places(np.array([[10.0, 0], [10, 0], [0, 0]])), np.array([2, 0, 2]))
    plain = Structure("exponential", 5)
    for structure, ranges in (
        (Stretched(plain, 4, dip=(0.2, 0)), [2, np.hypot(2, 0.5), 0.5]),
        (Stretched(plain, 4, velocity=(5, 0)), [0.5, 2, np.hypot(2, 0.5)]),
    ):
        covariance = AxisCovariance.of(1, [(3, structure)], Layering())
        np.testing.assert_allclose(
            covariance.between(origin, np.zeros(1, int), others)[0], 3 * np.exp(-np.array(ranges))
        )
        assert covariance.semivariance(np.array([10.0]), 90)[0] == pytest.approx(4 - 3 * np.exp(-ranges[1]))


@both
@pytest.mark.parametrize("quick", [False, True])
def test_slices_equal_the_plain_system(covariance, quick):
    observations = survey(12, 10, covariance)
    at_sites = AXIS.at(observations.places.flat_sites, 0.0)
    places = slices(150, [0.0, 3.3]).joined(at_sites, slices(5, [1, 20]))
    fast, plain = AxisSystem(covariance, observations, quick=quick), System(covariance, observations)
    tolerance = 2e-4 if quick else 1e-9
    np.testing.assert_allclose(
        fast.predict(places, drift(places)), plain.predict(places, drift(places)), atol=tolerance
    )
    values = np.random.default_rng(2).normal(size=(len(observations), 3))
    expected = plain.interpolate(values, places, drift(places))
    np.testing.assert_allclose(fast.interpolate(values, places, drift(places)), expected, atol=tolerance)


@both
def test_hiding_a_site_equals_kriging_without_it(covariance):
    observations = survey(12, 6, covariance)
    hidden, others = observations.take(np.arange(6)), observations.take(np.arange(6, 72))
    found = AxisSystem(covariance, observations).leave_one_out(np.arange(6), whole_site=True)
    np.testing.assert_allclose(found, System(covariance, others).predict(hidden.places, hidden.drift), atol=1e-7)


@pytest.mark.parametrize(("sites", "levels"), [(30, 40), (400, 3)])
def test_boxes_come_close_to_one_system_and_leave_no_seam(sites, levels):
    observations = survey(sites, levels, SUM)
    boxes, whole = pickle.loads(pickle.dumps(BoxSolver(SUM, observations))), AxisSystem(SUM, observations)
    line = AXIS.at(Places(np.linspace([0, 10], [100, 90], 800)), 4.4)
    rows = np.arange(0, len(observations), 7)
    for ask in (
        lambda solver: solver.leave_one_out(rows),
        lambda solver: solver.leave_one_out(rows, whole_site=True),
        lambda solver: solver.predict(line, drift(line)),
    ):
        near, exact = ask(boxes), ask(whole)
        gaps = (near.mean - exact.mean) / np.sqrt(exact.variance)
        assert np.sqrt(np.mean(gaps**2)) < 0.15
        np.testing.assert_allclose(near.variance, exact.variance, rtol=0.15)
    assert np.abs(np.diff(gaps)).max() < 0.02
    np.testing.assert_allclose(
        boxes.interpolate(
            (observations.values - observations.drift @ boxes._trend.coefficients)[:, None], line, drift(line)
        )[:, 0],
        near.mean - drift(line) @ boxes._trend.coefficients,
        atol=1e-8,
    )
