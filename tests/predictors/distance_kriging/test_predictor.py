from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.spatial.distance import cdist

from isopleth.benchmarks.distance_kriging import published_error, survey
from isopleth.core.data.samples import Covariate, Samples, Sites
from isopleth.core.geometry.partition import random_folds
from isopleth.core.geometry.places import Places
from isopleth.core.predictors.distance_kriging import principal_coordinates
from isopleth.core.predictors.distance_kriging.predictor import DistanceKriging
from isopleth.core.predictors.distance_kriging.principal_coordinates import (
    PrincipalCoordinates,
    reference_rows,
    significant_count,
)
from isopleth.core.predictors.kriging.model import KrigingModel
from isopleth.core.predictors.kriging.predictor import Kriging
from isopleth.core.runtime.errors import InputError
from isopleth.core.runtime.journal import recording
from isopleth.core.validation.holdout import FoldOptions, cross_validate
from isopleth.core.validation.scores import score

HELD = {"family": "exponential", "nugget": 0.05, "partial_sill": 0.3, "range": 0.2}
PLAIN = {"transform": "none", "family": "exponential", "ratio": 1}
ALL = ("height", "wet", "soil")


def land(count, names=ALL, seed=0, signal=1.0):
    """The target bends with the height, and steps with the soil and the wetness."""
    random = np.random.default_rng(seed)
    xy, height = random.random((count, 2)), random.uniform(100, 300, count)
    wet, soil = (random.permutation(np.arange(count) % levels).astype(float) for levels in (2, 3))
    values = signal * (np.abs(height - 200) / 25 + wet + (soil == 1) + xy[:, 0]) + random.normal(0, 0.3, count)
    known = (Covariate("height", height), Covariate("wet", wet), Covariate.of_codes("soil", soil))
    return replace(Samples.of(Places(xy), values), covariates=tuple(each for each in known if each.name in names))


def logged(predictor, samples):
    with recording() as log:
        model = predictor.fit(samples)
    return model, " ".join(each.text for each in log)


@pytest.mark.parametrize(
    ("distance", "names", "xy"),
    [("euclidean", ALL, True), ("euclidean", ("height",), False), ("sokal-michener", ("wet", "soil"), False)],
)
@pytest.mark.parametrize("variogram", [HELD, PLAIN])
def test_with_all_coordinates_a_linear_distance_is_universal_kriging(distance, names, xy, variogram):
    samples, sites = land(60, names), land(30, names, seed=1).sites
    samples = replace(samples, values=samples.values + 3 * np.sin(5 * samples.places.xy[:, 1]))
    sites = replace(sites, places=Places(6 * sites.places.xy - 2.5))
    ours = DistanceKriging(distance=distance, coordinates=99, xy=xy, **variogram).fit(samples).predict(sites)
    universal = Kriging(trend="linear" if xy else "constant", **variogram).fit(samples).predict(sites)
    np.testing.assert_allclose([ours.mean, ours.variance], [universal.mean, universal.variance], rtol=1e-6, atol=1e-6)


def test_with_no_coordinate_it_is_ordinary_kriging():
    sites = land(30, seed=1).sites
    model = DistanceKriging(coordinates=0, **HELD).fit(land(40))
    np.testing.assert_allclose(model.predict(sites).mean, Kriging(**HELD).fit(land(40, ())).predict(sites).mean)


@given(st.sampled_from(["gower", "sokal-michener", "euclidean"]), st.integers(6, 40), st.integers(0, 1000))
def test_a_sample_given_as_a_new_site_gets_its_own_coordinates_back(distance, count, seed):
    sites = land(count, ALL[distance == "sokal-michener" :], seed).sites
    found = PrincipalCoordinates.of(sites, distance, with_xy=distance != "sokal-michener")
    own, similarities = found.vectors * np.sqrt(found.eigenvalues), found.similarity.weighted(sites, np.eye(count))
    np.testing.assert_allclose(found.at(sites.take(np.arange(count)[::-2])), own[::-2], atol=1e-8)
    centring = np.eye(count) - 1 / count
    np.testing.assert_allclose(own @ own.T, centring @ similarities @ centring, atol=1e-7)


def test_the_map_is_the_papers_system_with_gowers_formula_for_a_new_site():
    samples, sites = land(40, ("height",)), land(8, ("height",), seed=1).sites
    sites = Sites(Places(0.2 + 0.6 * sites.places.xy), (Covariate("height", 0.8 * sites.covariates[0].values + 40),))
    own, new = (np.column_stack([each.places.xy, each.covariates[0].values]) for each in (samples, sites))
    squares, new_squares = (
        2 * cdist(each / np.ptp(own, 0), own / np.ptp(own, 0), "cityblock") / 3 for each in (own, new)
    )
    centring = np.eye(40) - 1 / 40
    b = centring @ (-squares / 2) @ centring
    eigenvalues, vectors = (each[..., 1:] for each in np.linalg.eigh(b))
    shares = np.array([np.corrcoef(each, samples.values)[0, 1] ** 2 for each in vectors.T])
    best = np.argsort(-shares)[:4]
    x = vectors[:, best] * np.sqrt(eigenvalues[best])
    drift, new_drift = np.c_[np.ones(40), x], np.c_[np.ones(8), (np.diag(b) - new_squares) @ x / eigenvalues[best] / 2]
    sigma = 0.3 * np.exp(-cdist(samples.places.xy, samples.places.xy) / 0.2) + 0.05 * np.eye(40)
    right = np.vstack([0.3 * np.exp(-cdist(samples.places.xy, sites.places.xy) / 0.2), new_drift.T])
    solution = np.linalg.solve(np.block([[sigma, drift], [drift.T, np.zeros((5, 5))]]), right)

    model = DistanceKriging(distance="gower", coordinates=4, **HELD).fit(samples)
    np.testing.assert_allclose(model.predict(sites).mean, samples.values @ solution[:40], atol=1e-6)
    np.testing.assert_allclose(model.predict(sites).variance, 0.35 - (solution * right).sum(axis=0), atol=1e-6)
    numbers, _, listed, _ = zip(*model.exhibits()[0].rows)
    assert numbers == tuple(str(39 - each) for each in best) and listed == pytest.approx(shares[best])


@pytest.mark.parametrize("level", [0.01, 0.05, 0.3])
def test_the_t_test_keeps_what_an_ordinary_regression_finds_significant(level):
    random = np.random.default_rng(0)
    columns = np.linalg.qr(np.c_[np.ones(50), random.standard_normal((50, 12))])[0][:, 1:]
    values = columns @ np.linspace(6, 0, 12) + random.standard_normal(50)
    shares = np.array([np.corrcoef(each, values)[0, 1] ** 2 for each in columns.T])
    kept = columns
    while True:
        design, freedom = np.c_[np.ones(50), kept], 49 - kept.shape[1]
        slopes, squares = np.linalg.lstsq(design, values, rcond=None)[:2]
        t = slopes / np.sqrt(squares / freedom * np.diag(np.linalg.inv(design.T @ design)))
        passed = 2 * stats.t.sf(np.abs(t[1:]), freedom) < level
        if passed.all():
            break
        kept = kept[:, passed]
    assert 0 < significant_count(np.sort(shares)[::-1], 50, level) == kept.shape[1] < 12


def test_the_validation_curve_is_plain_kriging_with_the_selection_inside_each_fold(monkeypatch):
    monkeypatch.setattr(principal_coordinates, "_RANGES", 1)
    monkeypatch.setattr(principal_coordinates, "_NUGGET_SHARES", (0.2,))
    samples = land(50)
    spacing = np.median(np.sort(cdist(samples.places.xy, samples.places.xy))[:, 1])
    trial = DistanceKriging(**HELD).fit(samples).selection.trial
    for count in (0, 1, 5):
        predictor = DistanceKriging(
            coordinates=count, family="exponential", nugget=0.2, partial_sill=0.8, range=spacing
        )
        errors = [
            predictor.fit(samples.without(held, whole_site=True)).predict(samples.sites.take(held)).mean
            - samples.values[held]
            for held in random_folds(samples.places, 10)
        ]
        assert trial.errors[count] == pytest.approx(np.sqrt(np.mean(np.concatenate(errors) ** 2)))


def test_validation_keeps_nothing_from_noise_where_the_t_test_keeps_much_and_warns():
    samples = land(120, signal=0)
    assert len(DistanceKriging(**HELD).fit(samples).trend) == 0
    model, said = logged(DistanceKriging(selection="t-test", **HELD), samples)
    assert len(model.trend) > 6 and "variance may be too small" in said
    assert model.leave_one_out(np.arange(5), whole_site=True) is None


@pytest.mark.parametrize(
    ("fit", "estimator"), [("reml", "classical"), ("ml", "classical"), ("wls", "robust"), ("ols", "classical")]
)
def test_under_every_fit_it_follows_a_bent_trend_that_universal_kriging_misses(fit, estimator):
    samples, fresh = land(150), land(300, seed=1)
    ours, universal = (
        score(each(fit_method=fit, estimator=estimator, **PLAIN).fit(samples).predict(fresh.sites), fresh)
        for each in (DistanceKriging, Kriging)
    )
    assert ours.rmse < 0.5 * universal.rmse


def test_the_variance_allows_for_the_selection():
    fresh, coverages = land(300, seed=99), []
    for seed in range(12):
        model = DistanceKriging(**PLAIN).fit(land(50, seed=seed))
        forecasts = (KrigingModel.predict(model, fresh.sites), model.predict(fresh.sites))
        coverages.append([score(each, fresh).coverage90 for each in forecasts])
    as_if_given, widened = np.mean(coverages, axis=0)
    assert as_if_given + 0.02 < widened == pytest.approx(0.9, abs=0.05)


@pytest.mark.parametrize(
    ("names", "xy", "distance"),
    [
        ((), True, "euclidean"),
        (("height",), True, "euclidean"),
        (("height", "wet"), False, "gower"),
        (("soil",), True, "gower"),
        (("wet", "soil"), False, "sokal-michener"),
    ],
)
def test_the_types_of_the_variables_choose_the_distance(names, xy, distance):
    model, said = logged(DistanceKriging(xy=xy, **HELD), land(30, names))
    assert model.settings()["distance"] == distance and f'"{distance}"' in said


def test_a_wild_covariate_at_a_cell_does_not_carry_the_map_away():
    samples = land(80, ("height",))
    samples = replace(samples, values=samples.covariates[0].values / 100 + 0.1 * samples.values)
    wild = Sites(Places(np.full((2, 2), 0.5)), (Covariate("height", np.array([-9999.0, 1e6])),))
    found = DistanceKriging(**HELD).fit(samples).predict(wild).mean
    assert np.abs(found - samples.values.mean()).max() < 2 * np.ptp(samples.values)


def test_a_large_survey_keeps_every_category_and_extreme_among_its_references():
    samples = land(5000)
    soil = np.where(np.arange(5000) == 77, 9, samples.covariates[2].values)
    sites = Sites(samples.places, (samples.covariates[0], Covariate.of_codes("soil", soil)))
    rows, height = reference_rows(sites), samples.covariates[0].values
    assert len(rows) < 820 and {77, height.argmin(), height.argmax()} <= set(rows)


def test_on_a_regular_grid_rounding_does_not_pick_among_tied_coordinates():
    xy = np.indices((7, 7)).reshape(2, -1).T / 6
    samples = Samples.of(Places(xy), np.sin(4 * xy[:, 0]) + xy[:, 1] ** 2)
    predictor, sites = DistanceKriging(distance="gower", coordinates=3, **HELD), land(20, ()).sites
    other = replace(samples, places=Places(xy + 1000.1)).take(np.random.default_rng(0).permutation(49))
    expected = predictor.fit(samples).predict(sites).mean
    np.testing.assert_allclose(
        predictor.fit(other).predict(Sites(Places(sites.places.xy + 1000.1))).mean, expected, atol=1e-6
    )


@settings(max_examples=40)
@given(
    st.integers(5, 25),
    st.sets(st.sampled_from(ALL), min_size=1),
    st.booleans(),
    st.sampled_from(["auto", "gower", "euclidean"]),
    st.sampled_from(["validation", "t-test"]),
)
def test_any_small_survey_gives_a_map_that_honours_its_samples(count, names, xy, distance, selection):
    samples = land(count, names, seed=count)
    model = DistanceKriging(distance=distance, xy=xy, selection=selection, **HELD).fit(samples)
    np.testing.assert_allclose(model.predict(samples.sites).mean, samples.values, atol=1e-6)
    assert (model.predict(land(10, names, seed=99).sites).variance > 0.05).all()


@pytest.mark.parametrize(
    ("options", "names", "words"),
    [
        ({"coordinates": 3, "selection": "t-test"}, ALL, "one or the other"),
        ({"significance": 0.1}, ALL, "belongs to the t-test"),
        ({"distance": "sokal-michener"}, ALL, '"height" is continuous'),
        ({"xy": False}, (), "needs a covariate"),
        ({"coordinates": 28}, ALL, "at most 26"),
    ],
)
def test_what_cannot_work_is_refused_with_a_remedy(options, names, words):
    with pytest.raises(InputError, match=words):
        DistanceKriging(**options).fit(land(30, names))


@pytest.mark.usefixtures("shared")
def test_on_calcium_the_papers_protocol_flatters_and_the_default_stays_near_ordinary_kriging():
    calcium = survey("calcium/samples.csv", "calcium", ["altitude"], ["region"])
    fifteen = DistanceKriging(coordinates=15, **PLAIN)
    entrants = (
        (Kriging(**PLAIN), replace(calcium, covariates=())),
        (DistanceKriging(**PLAIN), calcium),
        (fifteen, calcium),
    )
    held_out = (cross_validate(predictor, samples, FoldOptions(folds=10)) for predictor, samples in entrants)
    ordinary, default, nested = (score(each.forecast, each.observed).rmse for each in held_out)
    assert published_error(fifteen.fit(calcium)) < ordinary < 0.95 * nested
    assert default < 1.03 * ordinary
