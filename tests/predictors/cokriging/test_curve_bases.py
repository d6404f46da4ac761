import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from isopleth.core.data.samples import Curves
from isopleth.core.geometry.places import Places
from isopleth.core.predictors.cokriging.curve_bases import Basis, CurveSmoother

KINDS = ["fourier", "bspline"]


def curves_of(times, values):
    """From a list of times and one of values for each site."""
    site = np.repeat(np.arange(len(times)), [len(each) for each in times])
    return Curves("wind", Places(np.zeros((len(times), 2))), site, np.concatenate(times), np.concatenate(values))


@given(st.sampled_from(KINDS), st.integers(1, 15), st.floats(-1e4, 1e4), st.floats(0.1, 100))
def test_the_gram_matrix_is_the_integral_of_the_products(kind, size, start, length):
    basis = Basis(kind, size, start, start + length, length)
    values = basis.at(start + (np.arange(4000) + 0.5) / 4000 * length)
    np.testing.assert_allclose(basis.gram, values.T @ values * length / 4000, atol=1e-4 * basis.gram.max())


@given(st.integers(1, 30))
def test_b_splines_are_non_negative_and_sum_to_one(size):
    values = Basis("bspline", size, 3, 8, 5).at(np.linspace(3, 8, 50))
    assert values.min() >= 0
    np.testing.assert_allclose(values.sum(axis=1), 1)


@pytest.mark.parametrize("kind", KINDS)
def test_uneven_readings_get_plain_least_squares_and_its_left_out_errors(kind):
    random, basis = np.random.default_rng(0), Basis(kind, 5, 0, 10, 10)
    times = [random.permutation((np.arange(count) + random.random(count)) * 10 / count) for count in (20, 25, 30)]
    times.append(times[0])
    values = [np.sin(each) + random.normal(size=len(each)) for each in times]

    def fit(at, readings):
        return np.linalg.lstsq(basis.at(at), readings, rcond=None)[0]

    errors = [
        y[i] - basis.at(t)[i] @ fit(np.delete(t, i), np.delete(y, i))
        for t, y in zip(times, values)
        for i in range(len(t))
    ]
    smoother = CurveSmoother(curves_of(times, values))
    np.testing.assert_allclose(smoother.coefficients(basis), [fit(*each) for each in zip(times, values)], atol=1e-6)
    assert smoother.left_out_error(basis) == pytest.approx(np.sqrt(np.mean(np.square(errors))))


@pytest.mark.parametrize("kind", KINDS)
def test_across_a_long_gap_a_curve_follows_the_others_at_its_own_level(kind):
    random, hours, basis = np.random.default_rng(0), np.arange(96.0), Basis(kind, 25, 0, 95, 96)
    daily = 5 * np.sin(2 * np.pi * hours / 24)
    read = (hours < 30) | (hours > 65)
    values = [level + daily + random.normal(0, 0.3, 96) for level in range(10)]
    coefficients = CurveSmoother(curves_of([hours[read], *[hours] * 9], [values[0][read], *values[1:]])).coefficients(
        basis
    )
    assert np.abs(basis.at(hours) @ coefficients[0] - daily).max() < 1.2
