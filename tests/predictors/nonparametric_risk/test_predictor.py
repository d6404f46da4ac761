import functools
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from isopleth.benchmarks.fields import covariance_matrix, gaussian_fields
from isopleth.benchmarks.nonparametric_risk import DESIGNS, SITES, THRESHOLDS
from isopleth.core.covariance.model import Structure
from isopleth.core.data.samples import Samples, Sites
from isopleth.core.geometry.places import Places
from isopleth.core.predictors.nonparametric_risk.estimation import Estimator, best_bandwidth, cgcv, cgcv_bandwidth
from isopleth.core.predictors.nonparametric_risk.predictor import NonparametricRisk
from isopleth.core.predictors.nonparametric_risk.surfaces import trend_smoother
from isopleth.core.runtime.errors import InputError
from isopleth.core.runtime.journal import recording

PAPER = DESIGNS[0]
XY = np.random.default_rng(0).random((200, 2))
ANYWHERE = Sites(Places(np.random.default_rng(1).random((200, 2))))
GIVEN = {"transform": "none", "trend_bandwidth": 0.4, "variance_bandwidth": 0.5}


def truths(xy, count):
    return PAPER.trend(xy) + gaussian_fields(PAPER.covariance(xy), np.random.default_rng(2), count)


SAMPLES = Samples.of(Places(XY), truths(XY, 1)[0])


@functools.cache
def fitted(**options):
    return NonparametricRisk(**GIVEN | options).fit(SAMPLES)


def test_cgcv_is_the_papers_formula():
    smoother, correlation = trend_smoother(Places(XY), 0.3 * np.eye(2)), np.exp(-cdist(XY, XY) / 0.1)
    hat, values = smoother.matrix(), SAMPLES.values
    exact = np.mean(((values - hat @ values) / (1 - np.trace(hat @ correlation) / len(XY))) ** 2)
    assert cgcv(smoother, values, correlation, np.arange(len(XY))) == pytest.approx(exact)


def test_the_search_finds_a_tilted_ellipse():
    best = np.array([[0.4, 0.15], [0.15, 0.25]])
    assert best_bandwidth(lambda each: 0.01 + np.sum((each - best) ** 2), 1.0) == pytest.approx(best, rel=2**0.25 - 1)


def test_cgcv_does_not_take_correlated_errors_for_a_trend():
    correlation = np.exp(-cdist(XY, XY) / 0.15)
    errors = gaussian_fields(correlation, np.random.default_rng(3))[0]
    corrected, plain = (
        cgcv_bandwidth(trend_smoother, Places(XY), errors, each) for each in (correlation, np.eye(len(XY)))
    )
    assert np.linalg.det(corrected) > 4 * np.linalg.det(plain)


@pytest.mark.parametrize("level", [False, True], ids=["curved trend", "level trend"])
def test_the_correction_moves_the_variance_and_the_variogram_toward_the_truth(level):
    lags, variances, variograms = np.array([0.03, 0.06, 0.1, 0.2, 0.3]), [], []
    for values in truths(XY, 12) - level * PAPER.trend(XY):
        parts = Estimator(Places(XY), values).decomposed(0.4 * np.eye(2), 0.5 * np.eye(2))
        both = (parts.uncorrected, parts.corrected)
        variances.append([np.mean(each.at_samples**2) / PAPER.variance(XY).mean() for each in both])
        variograms.append([each.covariance.semivariance(lags) for each in both])
    before, after = np.mean(variances, axis=0)
    assert before < 0.55 and abs(after - 1) < 0.8 * (1 - before)
    before, after = np.abs(np.mean(variograms, axis=0) - (1 - 0.8 * np.exp(-lags / 0.2))).mean(axis=1)
    assert after < 0.8 * before


def test_the_risk_is_near_that_of_the_true_model_with_all_defaults():
    xy, errors = PAPER.layout(np.random.default_rng(0)), []
    for values in truths(xy, 3):
        found = NonparametricRisk().fit(Samples.of(Places(xy), values)).predict(Sites(Places(SITES)))
        errors.append([found.exceedance(each) for each in THRESHOLDS] - PAPER.true_risks(xy, values))
    assert 100 * np.mean(np.square(errors)) < 0.12, "it is 0.09 on these three surveys"


def test_its_intervals_hold_nine_in_ten_where_the_trend_is_only_correlated_errors():
    random, held = np.random.default_rng(5), []
    for _ in range(30):
        xy = random.random((260, 2))
        values = gaussian_fields(covariance_matrix(xy, Structure("exponential", 0.15), 0.7, 0.3), random)[0]
        found = (
            NonparametricRisk(transform="none")
            .fit(Samples.of(Places(xy[:60]), values[:60]))
            .predict(Sites(Places(xy[60:])))
        )
        held.append((found.quantile(0.05) < values[60:]) & (values[60:] < found.quantile(0.95)))
    assert 0.87 <= np.mean(held) <= 0.93


def test_a_site_gets_the_simple_kriging_of_the_heteroscedastic_residuals():
    model, xy, count = fitted(), np.vstack([XY, ANYWHERE.places.xy]), len(XY)
    trend, deviation = model.trend.at(Places(xy)), model.deviation.at(Places(xy))
    matrix = model.errors.covariance.between(Places(xy), np.zeros(len(xy), int), Places(xy)) * np.outer(
        deviation, deviation
    )
    weights = np.linalg.solve(matrix[:count, :count], matrix[:count, count:])
    found = model.predict(ANYWHERE)
    assert found.centre == pytest.approx(trend[count:] + (SAMPLES.values - trend[:count]) @ weights, abs=1e-4)
    variance = np.diag(matrix[count:, count:] - matrix[count:, :count] @ weights)
    assert found.spread**2 == pytest.approx(model.widening**2 * variance, 1e-3)


@pytest.mark.parametrize("transform", ["none", "normal-score"])
def test_conditional_replicates_and_each_cells_distribution_pass_through_the_samples(transform):
    joint, own = (fitted(bootstrap=each, transform=transform).predict(SAMPLES.sites) for each in (100, 0))
    assert np.abs(joint.values - SAMPLES.values).max() < 1e-6
    assert own.mean == pytest.approx(SAMPLES.values) and own.variance == pytest.approx(0)
    for found in (joint, own):
        assert (found.exceedance(SAMPLES.values[7]) == (SAMPLES.values >= SAMPLES.values[7])).all()


@pytest.mark.parametrize("unconditional", [False, True])
def test_each_cells_risk_agrees_with_the_joint_bootstrap(unconditional):
    joint, own = (fitted(bootstrap=each, unconditional=unconditional).predict(ANYWHERE) for each in (10_000, 0))
    gaps = np.abs([joint.exceedance(each) - own.exceedance(each) for each in (2, 3, 4)])
    assert gaps.mean() < 0.02 and gaps.max() < 0.07


def test_replicates_follow_the_seed_and_not_the_order_of_the_sites():
    first = fitted(bootstrap=100).predict(ANYWHERE).values
    assert fitted(bootstrap=100).predict(Sites(Places(ANYWHERE.places.xy[::-1]))).values[:, ::-1] == pytest.approx(
        first
    )
    assert np.abs(fitted(bootstrap=100, seed=1).predict(ANYWHERE).values - first).mean() > 0.1


def test_the_unconditional_map_is_the_trend_with_the_local_variance():
    model = fitted(unconditional=True)
    found, extras = model.predict(SAMPLES.sites), model.extras(SAMPLES.sites)
    assert found.mean == pytest.approx(extras["trend_map"])
    assert found.variance == pytest.approx(extras["deviation_map"] ** 2)
    assert np.corrcoef(extras["trend_map"], PAPER.trend(XY))[0, 1] > 0.8


@pytest.mark.parametrize("count", [300, 3000], ids=["whole", "binned"])
def test_intervals_hold_in_the_calm_part_and_in_the_wild_one(count):
    random = np.random.default_rng(count)
    xy = random.random((count + 2000, 2))
    values = np.sin(3 * xy[:, 1]) + 0.1 * 10 ** xy[:, 0] * random.standard_normal(len(xy))
    with recording() as log:
        model = NonparametricRisk(**GIVEN).fit(Samples.of(Places(xy[:count]), values[:count]))
    found, x, values = model.predict(Sites(Places(xy[count:]))), xy[count:, 0], values[count:]
    held = (found.quantile(0.05) < values) & (values < found.quantile(0.95))
    assert [held[x < 0.3].mean(), held[x > 0.7].mean()] == pytest.approx([0.9, 0.9], abs=0.07)
    assert any("of the 3,000 samples" in each.text for each in log) == (count == 3000)


def test_leaving_one_out_is_as_good_as_a_new_site_and_no_better():
    values = truths(np.vstack([XY, ANYWHERE.places.xy]), 8)
    own, new = [], []
    for each in values:
        model = NonparametricRisk(**GIVEN | {"trend_bandwidth": 0.2}).fit(Samples.of(Places(XY), each[:200]))
        own.append(model.leave_one_out(np.arange(200), True).mean - each[:200])
        new.append(model.predict(ANYWHERE).mean - each[200:])
    assert np.std(own) == pytest.approx(np.std(new), rel=0.1)


@pytest.mark.parametrize("layout", ["clusters", "empty corners", "river"])
def test_awkward_layouts_give_no_wild_values_even_beyond_the_edge(layout):
    random = np.random.default_rng(4)
    along = random.random(150)
    xy = {
        "clusters": random.random((5, 2)).repeat(30, axis=0) + random.normal(0, 0.015, (150, 2)),
        "empty corners": np.column_stack([along, along + random.uniform(-0.2, 0.2, 150)]),
        "river": np.column_stack([along, 0.5 + 0.3 * np.sin(7 * along) + random.normal(0, 0.002, 150)]),
    }[layout]
    values = np.exp(truths(xy, 1)[0] / 2)
    model = NonparametricRisk().fit(Samples.of(Places(xy), values))
    found = model.predict(Sites(Places(np.mgrid[-0.5:1.5:40j, -0.5:1.5:40j].reshape(2, -1).T)))
    assert 0.5 * values.min() < found.mean.min() and found.mean.max() < 1.3 * values.max()
    assert 1e-3 * values.var() < found.variance.min() and found.variance.max() < 5 * values.var()


def test_values_on_a_plane_give_that_plane():
    model = NonparametricRisk(transform="none").fit(replace(SAMPLES, values=XY @ [2.0, -1.0]))
    inner = Sites(Places(0.2 + 0.6 * ANYWHERE.places.xy))
    assert model.predict(inner).mean == pytest.approx(inner.places.xy @ [2, -1], abs=1e-3)


def test_the_bootstrap_refuses_too_few_replicates_and_too_many_sites():
    with pytest.raises(InputError, match="20 bootstrap replicates are too few"):
        NonparametricRisk(bootstrap=20)
    with pytest.raises(InputError, match=r"at most 2,500 .* 3,000 were asked"):
        fitted(bootstrap=100).predict(Sites(Places(np.zeros((3000, 2)))))
