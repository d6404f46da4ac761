"""The fit over place and a third axis."""

import numpy as np
import pytest

from isopleth.core.covariance.axis import AxisCovariance, Layering, Stretched
from isopleth.core.covariance.model import Structure
from isopleth.core.fitting.axis_blocks import likelihood_blocks
from isopleth.core.fitting.axis_forms import Forms, Numbers
from isopleth.core.fitting.axis_likelihood import LikelihoodBlock, evaluate, fit_form
from isopleth.core.geometry.axis import DEPTH, TIME, Axis
from isopleth.core.geometry.places import Places
from isopleth.core.solvers.censoring import Censoring
from isopleth.core.solvers.system import Observations


def boreholes(sites, levels, kind=DEPTH):
    rng = np.random.default_rng(0)
    flat = Places(np.repeat(rng.random((sites, 2)) * 100, levels, axis=0))
    return Axis(kind, "m").at(flat, (np.tile(np.arange(levels), sites) + rng.random(len(flat))) * 10 / levels)


def matrix_of(covariance, places):
    amplitude = covariance.layering.amplitude(places.level)
    return covariance.between(places, np.zeros(len(places), int), places) * np.outer(amplitude, amplitude)


@pytest.mark.parametrize("kind", [DEPTH, TIME])
@pytest.mark.parametrize("name", ["rough_sum", "smooth_sum", "stretched", "plume"])
def test_the_slopes_equal_those_of_the_plain_restricted_likelihood(name, kind):
    places, rng = boreholes(9, 5, kind), np.random.default_rng(1)
    drift = np.column_stack([np.ones(45), places.level])
    observations = Observations.of(places, rng.normal(size=45), drift, noise=0.1)
    form = getattr(Forms.of(observations), name)
    form(counter := Numbers())
    numbers = rng.normal(0, 0.7, counter.used)

    def matrix(at):
        return matrix_of(form(Numbers(at)), places) + 0.1 * np.eye(45)

    inverse = np.linalg.inv(matrix(numbers))
    precision = inverse - inverse @ drift @ np.linalg.solve(drift.T @ inverse @ drift, drift.T @ inverse)
    dual = precision @ observations.values
    changes = np.array([matrix(numbers + step) - matrix(numbers - step) for step in 1e-5 * np.eye(len(numbers))]) / 2e-5
    slopes = evaluate([LikelihoodBlock(observations, Censoring.of(observations, np.zeros(45, int)))], form, numbers)[2]
    expected = (changes * (precision - np.outer(dual, dual))).sum(axis=(1, 2))
    np.testing.assert_allclose(slopes.gradient, expected, rtol=1e-3, atol=1e-3)
    np.testing.assert_allclose(
        slopes.information, changes @ dual @ precision @ (changes @ dual).T, rtol=1e-3, atol=1e-3
    )


@pytest.mark.parametrize("censored", [0.0, 0.5])
def test_a_dip_and_a_sill_are_found_even_when_half_the_values_are_censored(censored):
    places = boreholes(40, 9)
    truth = AxisCovariance.of(0.05, [(2, Stretched(Structure("exponential", 40), 1.5, (0.06, 0)))], Layering())
    values = np.linalg.cholesky(matrix_of(truth, places)) @ np.random.default_rng(2).normal(size=len(places))
    limit = np.quantile(values, censored)
    plain = Observations.of(places, np.maximum(values, limit))
    censoring = Censoring.of(plain, -1 * (values < limit))
    guess = censoring.first_guess(plain)
    sill, found = fit_form(Forms.of(guess).stretched, guess, censoring).covariance.parts[0]
    np.testing.assert_allclose(found.dip, (0.06, 0), atol=0.02)
    assert sill == pytest.approx(2, rel=0.4) and found.axis_range == pytest.approx(1.5, rel=0.5)


@pytest.mark.parametrize(("sites", "levels"), [(5, 900), (200, 60), (5000, 3), (900, 1)])
def test_blocks_are_bounded_and_do_not_depend_on_the_order_of_the_rows(sites, levels):
    places = boreholes(sites, levels)
    order = np.random.default_rng(3).permutation(len(places))
    blocks = likelihood_blocks(places)
    assert len(blocks) <= 8 and all(50 <= len(set(rows)) == len(rows) <= 300 for rows in blocks)
    for own, shuffled in zip(blocks, likelihood_blocks(places.take(order))):
        np.testing.assert_array_equal(own, order[shuffled])
