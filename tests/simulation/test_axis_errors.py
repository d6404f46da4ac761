"""Simulated errors over place and a third axis have the covariance that kriging gives them."""

import numpy as np
import pytest

from isopleth.core.covariance.axis import AxisCovariance, Layering, Separable, Stretched
from isopleth.core.covariance.model import Structure
from isopleth.core.geometry.axis import DEPTH, Axis
from isopleth.core.geometry.places import Places
from isopleth.core.simulation.axis_errors import AxisErrors
from isopleth.core.simulation.kriging_errors import ErrorCovariance
from isopleth.core.solvers.axis_boxes import axis_solver
from isopleth.core.solvers.system import Observations

AXIS = Axis(DEPTH, "m")
SMOOTH, ROUGH, ALONG = Structure("matern", 15, 1.5, 30, 0.6), Structure("spherical", 40), Structure("exponential", 4)
PARTS = {
    "sum": [(1, Separable(SMOOTH, ALONG)), (0.5, Separable(ROUGH, None)), (0.4, Separable(None, ALONG))],
    "tilted": [(1, Stretched(SMOOTH, 2, dip=(0.1, 0))), (0.1, Separable(ROUGH, ALONG))],
}


@pytest.mark.parametrize(("name", "one_system_up_to"), [("sum", 1000), ("tilted", 1000), ("sum", 0)])
def test_draws_have_the_covariance_of_the_kriging_errors(name, one_system_up_to):
    rng, count = np.random.default_rng(0), 12 if one_system_up_to else 45
    sampled = AXIS.at(Places(np.repeat(rng.random((count, 2)) * 100, 5, axis=0)), np.tile(np.arange(5) * 2.0, count))
    covariance = AxisCovariance.of(0.05, PARTS[name], Layering(0, 8, 2.0))
    errors = AxisErrors(axis_solver(covariance, Observations.of(sampled, np.zeros(len(sampled))), one_system_up_to))
    xy = np.array([[50, 50], [50, 50], [58, 50], [58, 50], sampled.xy[0], [120, 0], [0, 0]])
    places, drift = AXIS.at(Places(xy), np.array([3, 4, 3, 4, 1, 14, 14])), np.ones((7, 1))
    draws = errors.shared(errors.draw(0, range(60)), places, drift)
    expected = ErrorCovariance.at(errors.around(places, 1000), places, drift).with_all(np.arange(7))
    scale = np.sqrt(np.outer(np.diag(expected), np.diag(expected)))
    np.testing.assert_allclose(draws @ draws.T / draws.shape[1] / scale, expected / scale, atol=0.12)
    np.testing.assert_allclose(
        np.diag(expected) + errors.nugget, errors.solver.predict(places, drift).variance, rtol=0.03
    )
    assert (errors.observed_at(sampled.take([0]).joined(places)) >= 0).tolist() == [True] + [False] * 7
