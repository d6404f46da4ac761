"""The dense system against the textbook's equations, and the fast paths against the dense system."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial import KDTree

from isopleth.core.covariance.model import Covariance, Structure
from isopleth.core.geometry.grid import Grid
from isopleth.core.geometry.places import Places
from isopleth.core.solvers import far_field
from isopleth.core.solvers.factors import cholesky, inverted
from isopleth.core.solvers.far_field import FarFieldSystem
from isopleth.core.solvers.neighbourhood import Neighbourhoods, Stack, padded, stackable
from isopleth.core.solvers.patches import Patches, fading
from isopleth.core.solvers.system import Observations, System

EXPONENTIAL = Covariance.single(0.1, [(1, Structure("exponential", 0.3))])
TWO_VARIABLES = Covariance(
    np.array([[0.2, 0.1], [0.1, 0.3]]),
    (Structure("exponential", 0.2), Structure("spherical", 0.6, angle=20, ratio=0.5)),
    np.array([[[1, -0.5], [-0.5, 1]], [[0.5, 0.4], [0.4, 2]]]),
)


def survey(covariance, count, seed=0):
    """With a linear trend for one variable; with half the sites shared for two."""
    random = np.random.default_rng(seed)
    xy, variable = random.random((count, 2)), np.zeros(count, int)
    if len(covariance.nugget) == 2:
        variable[count // 2 :] = 1
        xy[count // 2 : count // 2 + count // 4] = xy[: count // 4]
    matrix = covariance.between(Places(xy), variable, Places(xy), variable) + 1e-10 * np.eye(count)
    values = 3 + np.linalg.cholesky(matrix) @ random.standard_normal(count)
    drift = np.eye(2)[variable] if variable.any() else np.column_stack([np.ones(count), xy[:, 0]])
    return Observations(Places(xy), variable, values, np.zeros(count), drift)


def drift_at(observations, xy):
    return np.column_stack([np.ones(len(xy)), 0 * xy[:, 0] if observations.variable.any() else xy[:, 0]])


def lagrange(covariance, observations, xy, drift):
    matrix = covariance.between(observations.places, observations.variable, observations.places, observations.variable)
    bordered = np.block([[matrix, observations.drift], [observations.drift.T, np.zeros((2, 2))]])
    right = np.vstack([covariance.between(observations.places, observations.variable, Places(xy)), drift.T])
    solution = np.linalg.solve(bordered, right)
    return observations.values @ solution[:-2], covariance.sill - (solution * right).sum(axis=0)


def cells(count):
    grid = Grid(0, 1, 1 / count, 1 / count, count, count, None)
    return grid.centres(grid.whole)


@given(st.sampled_from([EXPONENTIAL, TWO_VARIABLES]), st.integers(12, 40), st.integers(0, 1000))
def test_the_system_solves_the_lagrange_equations(covariance, count, seed):
    observations = survey(covariance, count, seed)
    sites = np.vstack([cells(3), observations.places.xy[-1:]])
    drift = drift_at(observations, sites)
    system = System(covariance, observations)
    expected = lagrange(covariance, observations, sites, drift)
    np.testing.assert_allclose(system.predict(Places(sites), drift), expected, atol=1e-8)
    np.testing.assert_allclose(
        system.interpolate(observations.values[:, None], Places(sites), drift)[:, 0], expected[0]
    )


@given(st.sampled_from([EXPONENTIAL, TWO_VARIABLES]), st.booleans(), st.integers(0, 1000))
def test_leave_one_out_equals_really_leaving_out(covariance, whole_site, seed):
    observations, rows = survey(covariance, 24, seed), np.array([0, 5, 9])
    found = np.array(System(covariance, observations).leave_one_out(rows, whole_site))
    for position, row in enumerate(rows):
        hidden = (
            (observations.places.xy == observations.places.xy[row]).all(axis=1) if whole_site else np.arange(24) == row
        )
        expected = lagrange(
            covariance, observations.take(~hidden), observations.places.xy[[row]], observations.drift[[row]]
        )
        np.testing.assert_allclose(found[:, position], np.ravel(expected), atol=1e-7)


@settings(max_examples=25)
@given(
    st.sampled_from(["exponential", "spherical", "gaussian", "matern", "stable"]),
    st.sampled_from([0.002, 0.03, 0.3, 5.0]),
    st.sampled_from([0.0, 0.01, 0.5]),
    st.sampled_from([1.0, 0.2]),
)
def test_the_far_field_path_equals_the_dense_one(family, range_, nugget, ratio):
    covariance = Covariance.single(nugget, [(1, Structure(family, range_, 1.3, 70, ratio))])
    observations = survey(covariance, 200)
    sites = np.vstack([cells(80), observations.places.xy[:5]])
    drift = drift_at(observations, sites)
    dense = System(covariance, observations).predict(Places(sites), drift)
    np.testing.assert_allclose(FarFieldSystem(covariance, observations).predict(Places(sites), drift), dense, atol=1e-4)


@pytest.mark.parametrize("covariance", [EXPONENTIAL, TWO_VARIABLES])
def test_the_expansion_is_accurate_without_its_fallback(covariance, monkeypatch):
    monkeypatch.setattr(far_field, "_CHECK_TOLERANCE", np.inf)
    observations, sites = survey(covariance, 400), cells(120)
    drift = drift_at(observations, sites)
    fast, dense = (
        np.array(kind(covariance, observations).predict(Places(sites), drift)) for kind in (FarFieldSystem, System)
    )
    assert 1e-12 < np.abs(fast - dense).max() < 1e-4


@given(
    st.sampled_from([EXPONENTIAL, TWO_VARIABLES]),
    st.lists(st.tuples(st.integers(1, 150), st.integers(1, 200)), min_size=1, max_size=6),
    st.sampled_from([(float, 1e-9), (np.float32, 2e-4)]),
)
def test_a_stack_equals_its_systems_one_by_one(covariance, sizes, precision):
    random, (dtype, tolerance) = np.random.default_rng(0), precision
    observations, xy = survey(covariance, 160), cells(15)
    observations = replace(observations, noise=random.uniform(0, 0.1, 160))
    xy[:20], trend = observations.places.xy[:20], System(covariance, observations).trend
    drift = drift_at(observations, xy)
    members, sites = (
        [random.permutation(count)[:size] for size in each] for count, each in zip((160, 225), zip(*sizes))
    )
    rows, own = padded(sites)
    found = np.array(Stack(covariance, observations, trend, members, dtype).predict(Places(xy[rows]), drift[rows]))
    for index, (some, at) in enumerate(zip(members, sites)):
        expected = System(covariance, observations.take(some), trend).predict(Places(xy[at]), drift[at])
        np.testing.assert_allclose(found[:, index, own[index]], expected, atol=tolerance)
    assert sorted(itertools.chain(*stackable(*zip(*sizes)))) == list(range(len(sizes)))


def test_a_stack_mends_a_singular_matrix_and_leaves_the_others():
    matrices = np.array([np.ones((3, 3)), np.eye(3) + 1])
    factors = cholesky(matrices)
    np.testing.assert_allclose(factors @ factors.swapaxes(1, 2), matrices, atol=1e-9)
    np.testing.assert_allclose(factors[1], np.linalg.cholesky(matrices[1]), atol=1e-14)
    assert np.isfinite(inverted(factors)).all()


def test_a_neighbourhood_is_nearer_to_all_samples_than_each_sites_own_nearest():
    observations, sites = survey(EXPONENTIAL, 2000), cells(15)
    observations = Observations.of(observations.places, observations.values)
    ones = np.ones((len(sites), 1))
    everything = np.array(System(EXPONENTIAL, observations).predict(Places(sites), ones))
    nearest = KDTree(observations.places.xy).query(sites, 32)[1]
    own = np.hstack(
        [
            System(EXPONENTIAL, observations.take(rows)).predict(Places(site[None]), ones[:1])
            for site, rows in zip(sites, nearest)
        ]
    )
    patched = np.array(Neighbourhoods(EXPONENTIAL, observations, 32).predict(Places(sites), ones))
    assert (np.abs(patched - everything).mean(axis=1) < np.abs(own - everything).mean(axis=1)).all()


def test_a_neighbourhood_map_has_no_steps():
    observations = survey(EXPONENTIAL, 1500)
    line = np.column_stack([np.linspace(-0.5, 1.5, 40_000), np.full(40_000, 0.4321)])
    drift = drift_at(observations, line)
    error = Neighbourhoods(EXPONENTIAL, observations, 8).predict(Places(line), drift).mean
    error -= FarFieldSystem(EXPONENTIAL, observations).predict(Places(line), drift).mean
    assert np.abs(np.diff(error)).max() < 0.02 * np.abs(error).max()


@pytest.mark.parametrize("covariance", [EXPONENTIAL, TWO_VARIABLES])
def test_neighbourhoods_leave_out_and_interpolate_like_the_dense_system(covariance):
    observations, rows, sites = survey(covariance, 1200), np.arange(0, 600, 7), cells(9)
    local, dense = Neighbourhoods(covariance, observations, None), System(covariance, observations)
    assert np.abs(np.subtract(local.leave_one_out(rows, True), dense.leave_one_out(rows, True))).mean() < 0.02
    centred, drift = observations.residuals()[:, None], drift_at(observations, sites)
    assert (
        np.abs(
            local.interpolate(centred, Places(sites), drift) - dense.interpolate(centred, Places(sites), drift)
        ).mean()
        < 0.02
    )


def test_a_site_gets_the_same_result_whatever_else_is_asked():
    observations, sites = survey(EXPONENTIAL, 1000), np.vstack([cells(30), [[50, -70]]])
    solver, drift = Neighbourhoods(EXPONENTIAL, observations, 16), drift_at(observations, sites)
    together = np.array(solver.predict(Places(sites), drift))
    np.testing.assert_allclose(solver.predict(Places(sites[::100]), drift[::100]), together[:, ::100], atol=1e-5)


def test_patches_cover_every_site_with_positive_weights_and_fade_widely_in_a_gap():
    random = np.random.default_rng(0)
    xy = random.random((4000, 2))
    patches, sites = Patches(xy[np.hypot(*(xy - 0.5).T) > 0.2], 100), random.uniform(-3, 4, (3000, 2))
    sites = patches.clamped(np.vstack([[0.5, 0.5], sites, random.random((20_000, 2))]))
    total, overlaps = np.zeros(len(sites)), {}
    for patch, rows in patches.over(sites):
        weights = fading([patch], sites[None, rows])[0]
        assert weights.min() >= 0
        total[rows] += weights
        overlaps.setdefault(0 in rows, []).append(patch.overlap)
    assert total.min() >= 0.15
    assert min(overlaps[True]) > 2 * np.median(overlaps[False])
