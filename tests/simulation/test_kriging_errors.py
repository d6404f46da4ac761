import numpy as np
import pytest
from scipy.spatial.distance import cdist

from isopleth.core.covariance.model import Covariance, Structure
from isopleth.core.geometry.places import Places
from isopleth.core.simulation.kriging_errors import ErrorCovariance, KrigingErrors, SurveyLengths
from isopleth.core.solvers.neighbourhood import solver_for
from isopleth.core.solvers.system import Observations, System

RANDOM = np.random.default_rng(0)
XY = RANDOM.random((150, 2))
SITES = np.array([[0.5, 0.5], [0.51, 0.5], [0.55, 0.53], [0.1, 0.9], [1.3, 1.2], [1.4, 1.0]])
COVARIANCE = Covariance.single(0.1, [(1.0, Structure("exponential", 0.3))])


def drift(xy):
    return np.column_stack([np.ones(len(xy)), xy])


OBSERVATIONS = Observations.of(Places(XY), RANDOM.standard_normal(len(XY)), drift(XY), noise=0.05)


def by_lagrange_multipliers():
    """The covariance of the errors at the sites, without their nuggets."""
    among = np.exp(-cdist(XY, XY) / 0.3) + 0.15 * np.eye(len(XY))
    system = np.block([[among, drift(XY)], [drift(XY).T, np.zeros((3, 3))]])
    sides = np.vstack([np.exp(-cdist(XY, SITES) / 0.3), drift(SITES).T])
    return np.exp(-cdist(SITES, SITES) / 0.3) - sides.T @ np.linalg.solve(system, sides)


def test_the_errors_covariance_is_that_of_the_bordered_system():
    found = ErrorCovariance.at(System(COVARIANCE, OBSERVATIONS), Places(SITES), drift(SITES))
    assert found.with_all(np.arange(len(SITES))) == pytest.approx(by_lagrange_multipliers())
    assert found.variance == pytest.approx(np.diag(by_lagrange_multipliers()))


@pytest.mark.parametrize(("neighbours", "tolerance"), [(0, 0.06), (32, 0.2)])
def test_drawn_errors_have_that_covariance(neighbours, tolerance):
    errors = KrigingErrors(solver_for(COVARIANCE, OBSERVATIONS, neighbours))
    exact, drawn = by_lagrange_multipliers(), errors.shared(errors.draw(0, range(150)), Places(SITES), drift(SITES))
    scale = np.sqrt(np.outer(np.diag(exact), np.diag(exact)))
    assert drawn @ drawn.T / drawn.shape[1] / scale == pytest.approx(exact / scale, abs=tolerance)


def test_a_smooth_model_without_a_nugget_gives_no_errors_made_of_rounding():
    smooth = Covariance.single(0, [(1.0, Structure("gaussian", 0.5))])
    errors = KrigingErrors(System(smooth, Observations.of(Places(XY), np.sin(3 * XY[:, 0]))))
    drawn = errors.shared(errors.draw(0, range(8)), Places(SITES[:4]), np.ones((4, 1)))
    assert np.abs(drawn).max() < 0.01


def test_the_spacing_of_random_samples_is_the_root_of_the_area_that_each_has():
    assert SurveyLengths.of(Places(RANDOM.random((2500, 2)) * 500)).spacing == pytest.approx(10, rel=0.06)
