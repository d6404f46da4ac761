import numpy as np
import pytest

from isopleth.core.covariance.model import Covariance, Structure
from isopleth.core.geometry.places import Places
from isopleth.core.simulation.waves import RandomField, matrix_root, variance_above

FREQUENCIES = np.geomspace(0.01, 1000, 50)
XY = np.array([[0, 0], [2, 0], [0, 20], [60, 60], [150, -40], [-300, 200]], float) + np.array([5e5, 6e6])


def covariance_of_draws(covariance, xy, variable):
    field, random = RandomField(covariance, XY[0], 1000, 50), np.random.default_rng(0)
    values = np.hstack([field.draw(random, 100).at(Places(xy), variable) for _ in range(80)])
    return np.cov(values) + field.nugget[variable][:, variable] * (xy[:, None] == xy).all(axis=2)


@pytest.mark.parametrize(
    ("family", "exact"),
    [("exponential", (1 + FREQUENCIES**2) ** -0.5), ("gaussian", np.exp(-(FREQUENCIES**2) / 4))],
)
def test_the_spectrum_is_the_known_hankel_transform(family, exact):
    assert variance_above(Structure(family, 1.0), FREQUENCIES) == pytest.approx(exact, abs=1e-3)


@pytest.mark.parametrize(
    "structure",
    [
        Structure("exponential", 100),
        Structure("spherical", 250),
        Structure("gaussian", 100),
        Structure("matern", 80, 0.25),
        Structure("matern", 150, 1.5, 35, 0.3),
    ],
    ids=str,
)
def test_fields_have_the_models_variogram_at_short_and_long_lags(structure):
    covariance, variable = Covariance.single(0, [(4.0, structure)]), np.zeros(len(XY), int)
    found = covariance_of_draws(covariance, XY, variable)
    semivariances = (found[0, 0] + np.diag(found)[1:]) / 2 - found[0, 1:]
    assert semivariances == pytest.approx(
        covariance.semivariance(np.hypot(*(XY[1:] - XY[0]).T), np.degrees(np.arctan2(*(XY[1:] - XY[0]).T))), rel=0.06
    )
    assert np.diag(found) == pytest.approx(4, rel=0.06)


def test_variables_of_very_different_units_keep_their_cross_covariance():
    units = np.array([1e-6, 1e6])
    sills = np.array([[[1, 0.6], [0.6, 1]], [[0.5, -0.2], [-0.2, 0.3]]]) * np.outer(units, units)
    covariance = Covariance(0.2 * sills[0], (Structure("exponential", 60), Structure("gaussian", 300)), sills)
    xy, variable = np.vstack([XY, XY]), np.repeat([0, 1], len(XY))
    scale = np.outer(units[variable], units[variable])
    exact = covariance.between(Places(xy), variable, Places(xy), variable)
    assert covariance_of_draws(covariance, xy, variable) / scale == pytest.approx(exact / scale, abs=0.08)


def test_a_singular_matrix_has_a_root():
    matrix = np.outer([1e-4, 0, 3e5], [1e-4, 0, 3e5])
    assert matrix_root(matrix) @ matrix_root(matrix).T == pytest.approx(matrix, rel=1e-6, abs=1e-9)
