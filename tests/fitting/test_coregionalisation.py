from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist
from scipy.stats import multivariate_normal

from isopleth.core.covariance.model import Covariance, Structure
from isopleth.core.fitting.coregionalisation import JointFitter, cross_evidence
from isopleth.core.fitting.cross_variograms import goulard_voltz, pair_variograms
from isopleth.core.fitting.parameters import VariogramShape
from isopleth.core.geometry.places import Places
from isopleth.core.solvers.system import Observations

ROOT = Path(__file__).parents[2]
NUGGET, SILL = np.array([[0.2, 0], [0, 0.1]]), np.array([[1, -0.8], [-0.8, 1]])
TRUE = Covariance(NUGGET, (Structure("exponential", 0.1),), SILL[None])
OWN = Covariance.single(0.2, [(1, TRUE.structures[0])])


def stacked(sites, values):
    variable = np.repeat(np.arange(len(sites)), [len(each) for each in sites])
    return Observations(Places(np.vstack(sites)), variable, values, np.zeros(len(values)), np.eye(len(sites))[variable])


def true_matrix(observations, sill=SILL):
    pairs, distance = (
        np.ix_(observations.variable, observations.variable),
        cdist(observations.places.xy, observations.places.xy),
    )
    return NUGGET[pairs] * (distance == 0) + sill[pairs] * np.exp(-distance / 0.1)


def simulated(count, shared, seed=0):
    random = np.random.default_rng(seed)
    xy = random.random((2, count, 2))
    empty = stacked([xy[0], xy[0 if shared else 1]], np.zeros(2 * count))
    return empty.with_values(np.linalg.cholesky(true_matrix(empty)) @ random.normal(size=2 * count))


def correlation_of(matrix):
    return matrix[0, 1] / np.sqrt(matrix[0, 0] * matrix[1, 1])


@pytest.fixture(scope="module")
def meuse():
    table = pd.read_csv(ROOT / "example/samples.csv")
    observations = stacked([table[["x", "y"]].to_numpy(float)] * 2, np.log(np.append(table.cadmium, table.zinc)))
    return observations, Covariance.single(1, [(1, Structure("spherical", 900))])


@pytest.fixture(scope="module")
def gstat():
    table = pd.read_csv(ROOT / "tests/fixtures/gstat_cross_variograms.csv", dtype={"pair": str})
    return {(int(pair[-1]), int(pair[0])): rows for pair, rows in table.groupby("pair")}


def test_direct_and_cross_variograms_are_gstats(meuse, gstat):
    found = pair_variograms(*meuse)
    assert {(each.first, each.second) for each in found} == set(gstat)
    for each in found:
        expected = gstat[each.first, each.second]
        np.testing.assert_allclose([each.distance, each.values], [expected.distance, expected.semivariance])


def test_least_squares_gives_gstats_sills_with_the_cross_terms_shrunk_a_little(meuse, gstat):
    fitted = goulard_voltz(*meuse)
    for (i, j), rows in gstat.items():
        expected = np.array([rows.nugget.iloc[0], rows.partial_sill.iloc[0]]) / (1 if i == j else 1.01 + 2 / 155)
        np.testing.assert_allclose([fitted.nugget[i, j], fitted.sills[0, i, j]], expected, rtol=1e-3)


@pytest.mark.parametrize("shared", [True, False])
def test_likelihood_recovers_the_model_with_or_without_shared_sites(shared):
    fits = [JointFitter(simulated(400, shared, seed), VariogramShape()).fit().covariance for seed in range(4)]
    assert np.mean([correlation_of(each.sills[0]) for each in fits]) == pytest.approx(-0.8, abs=0.08)
    assert np.mean([each.structures[0].range for each in fits]) == pytest.approx(0.1, rel=0.25)
    np.testing.assert_allclose(np.mean([np.diag(each.nugget) for each in fits], axis=0), np.diag(NUGGET), atol=0.05)


@pytest.mark.parametrize(("shared", "robust"), [(True, False), (True, True), (False, False)])
def test_least_squares_recovers_the_cross_correlation(shared, robust):
    fitted = goulard_voltz(simulated(400, shared), OWN, robust=robust)
    assert correlation_of(fitted.sills[0]) == pytest.approx(-0.8, abs=0.2)


@settings(max_examples=12)
@given(st.integers(0, 1000), st.integers(2, 4), st.integers(6, 20), st.booleans(), st.booleans())
def test_every_fit_is_a_valid_model(seed, variables, count, shared, intrinsic):
    random = np.random.default_rng(seed)
    sites = random.random((variables, count, 2))
    values = random.standard_cauchy((variables, 1)) * random.normal(size=count) + random.random((variables, count))
    observations = stacked([sites[0]] * variables if shared else list(sites), values.ravel())
    likeliest = JointFitter(observations, VariogramShape(structures=2), intrinsic=intrinsic).fit(most_steps=10)
    for fitted in (likeliest.covariance, goulard_voltz(observations, OWN, intrinsic=intrinsic)):
        matrices = np.array([fitted.nugget, *fitted.sills])
        assert np.linalg.eigvalsh(matrices).min() > -1e-12 * fitted.total.max()
        assert np.linalg.eigvalsh(fitted.total).min() > 0
        assert not intrinsic or np.linalg.matrix_rank(matrices.reshape(len(matrices), -1), 1e-9 * matrices.max()) == 1


def test_the_evidence_for_cross_terms_is_the_likelihood_ratio():
    observations = replace(simulated(30, shared=True), drift=np.zeros((60, 0)))
    joint, apart = (
        multivariate_normal(cov=true_matrix(observations, sill)).logpdf(observations.values)
        for sill in (SILL, np.eye(2))
    )
    assert cross_evidence(observations, TRUE) == pytest.approx(2 * (joint - apart))
