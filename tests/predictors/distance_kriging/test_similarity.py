"""The table look-ups against the formulas of Melo, Mateu and Melo (2020, section 2.1), pair by pair."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from isopleth.core.data.samples import Covariate, Sites
from isopleth.core.geometry.places import Places
from isopleth.core.predictors.distance_kriging.similarity import Similarity

COUNT = 12


def sites_with(continuous, binary, categorical, seed):
    """The samples, which have ties and every category; and new sites inside their range."""
    random = np.random.default_rng(seed)

    def column(levels):
        return np.r_[np.arange(levels), random.integers(0, levels, COUNT + 6 - levels)].astype(float)

    covariates = (
        *(Covariate(f"height {each}", 10 + 3 * column(7)) for each in range(continuous)),
        *(Covariate(f"present {each}", column(2)) for each in range(binary)),
        *(Covariate.of_codes(f"soil {each}", column(3)) for each in range(categorical)),
    )
    sites = Sites(Places(np.vstack([[0, 0], [1, 1], random.random((COUNT + 4, 2))])), covariates)
    return sites.take(np.arange(COUNT)), sites


def gower(sites, i, j, with_xy):
    scores = [1 - abs(a - b) for a, b in zip(sites.places.xy[i], sites.places.xy[j])] if with_xy else []
    for each in sites.covariates:
        a, b = each.values[[i, j]]
        if each.name.startswith("height"):
            scores.append(1 - abs(a - b) / np.ptp(each.values))
        elif each.name.startswith("soil") or a or b:
            scores.append(a == b)
    return np.mean(scores) if scores else 1.0


def squared_distances(samples, distance, with_xy):
    m = Similarity.of(samples, distance, with_xy).weighted(samples, np.eye(COUNT))
    return np.diag(m) + np.diag(m)[:, None] - 2 * m


@given(st.integers(0, 2), st.integers(0, 10), st.integers(0, 2), st.booleans(), st.integers(0, 1000))
def test_gower_is_equation_4_for_any_mixture(continuous, binary, categorical, with_xy, seed):
    with_xy = with_xy or not continuous + binary + categorical
    samples, sites = sites_with(continuous, binary, categorical, seed)
    expected = np.array([[gower(sites, i, j, with_xy) for j in range(COUNT)] for i in range(len(sites))])
    weights = np.random.default_rng(seed).standard_normal((COUNT, 3))
    found = Similarity.of(samples, "gower", with_xy).weighted(sites, weights)
    np.testing.assert_allclose(found, expected @ weights, atol=1e-12)


def test_sokal_michener_counts_the_matches_among_the_dummies():
    samples, _ = sites_with(0, 2, 1, seed=1)
    first, second, soil = (each.values for each in samples.covariates)
    dummies = np.column_stack([first, second, soil == 1, soil == 2])
    matches = (dummies[:, None] == dummies).mean(axis=2)
    np.testing.assert_allclose(squared_distances(samples, "sokal-michener", False), 2 * (1 - matches), atol=1e-12)


def test_the_euclidean_distance_standardises_each_covariate_and_x_and_y_together():
    samples, _ = sites_with(2, 0, 0, seed=2)
    heights = [each.values / each.values.std() for each in samples.covariates]
    columns = np.column_stack([samples.places.xy / np.sqrt(samples.places.xy.var(axis=0).mean()), *heights])
    expected = cdist(columns, columns, "sqeuclidean")
    np.testing.assert_allclose(squared_distances(samples, "euclidean", True), expected, atol=1e-12)


@pytest.mark.parametrize("distance", ["gower", "sokal-michener", "euclidean"])
def test_a_category_that_no_sample_has_is_the_average_of_the_samples(distance):
    samples, _ = sites_with(0, 0, 1, seed=3)
    similarity = Similarity.of(samples, distance, False)
    new = Sites(Places(np.zeros((1, 2))), (Covariate.of_codes("soil 0", np.array([9.0])),))
    expected = similarity.weighted(samples, np.eye(COUNT)).mean(axis=0)
    np.testing.assert_allclose(similarity.weighted(new, np.eye(COUNT))[0], expected, atol=1e-12)


def test_gower_holds_a_value_beyond_the_samples_at_their_extreme():
    similarity = Similarity.of(sites_with(1, 0, 0, seed=4)[0], "gower", False)
    new = Sites(Places(np.zeros((4, 2))), (Covariate("height 0", np.array([10, -500, 28, 1e6])),))
    found = similarity.weighted(new, np.eye(COUNT))
    np.testing.assert_array_equal(found[[1, 3]], found[[0, 2]])
