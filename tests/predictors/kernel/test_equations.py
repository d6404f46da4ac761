"""The fast code against García-Soidán and Cotos-Yáñez (2020), written out term by term."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from isopleth.core.data.samples import Sites
from isopleth.core.geometry.places import Places
from isopleth.core.predictors.kernel import pool
from isopleth.core.predictors.kernel.covariogram import CrossPairs, LatticeTrend, variance_of
from isopleth.core.predictors.kernel.predictor import Kernel

SITES = np.random.default_rng(5).uniform(0.1, 0.9, (4, 2))
POWERS = {"epanechnikov": 1, "biweight": 2, "triweight": 3}
CUTOFF = 0.3


def kernel(u, power=1):
    return max(1 - u * u, 0) ** power


class Paper:
    """For a constant trend, sample variances and secondaries that share the target's first sites."""

    def __init__(self, samples, h, shape="triweight"):
        self.variables, self.h, self.power = [samples, *samples.secondaries], h, POWERS[shape]
        self.mu = [each.values.mean() for each in self.variables]
        self.sigma = [each.values.std() for each in self.variables]
        self.c0 = [self.at_zero(i) for i in range(len(self.variables))]
        self.alpha = np.sign(self.c0)
        self.scaling = [alpha * self.sigma[0] / sigma for alpha, sigma in zip(self.alpha, self.sigma)]

    def at_zero(self, i):
        j, k = np.nonzero(cdist(self.variables[0].places.xy, self.variables[i].places.xy) == 0)
        first, second = self.variables[0].values[j] - self.mu[0], self.variables[i].values[k] - self.mu[i]
        return self.sigma[0] * self.sigma[i] * (first @ second) / math.sqrt((first @ first) * (second @ second))

    def variable_weight(self, i):
        product = self.sigma[0] ** 2 * self.sigma[i] ** 2
        return kernel((self.c0[i] ** 2 - product) / (product * (1 - CUTOFF)))  # h_i is (9)

    def weights(self, s):
        return [
            (i, site, z, self.variable_weight(i) * kernel(math.dist(s, site) / self.h, self.power))
            for i, each in enumerate(self.variables)
            for site, z in zip(each.places.xy, each.values)
            if math.dist(s, site) < self.h
        ]

    def equation_6(self, s):
        terms = self.weights(s)
        total = sum(w for *_, w in terms)
        return sum(w / total * (self.mu[0] + self.scaling[i] * (z - self.mu[i])) for i, _, z, w in terms)

    def equation_a13(self, s, tables):
        def c(i, a, b):
            if math.dist(a, b) == 0:
                return self.c0[i]
            correlation = np.interp(math.dist(a, b), tables[i].lags, tables[i].values)
            return self.alpha[i] * self.sigma[0] * self.sigma[i] * correlation

        terms, f, total = self.weights(s), self.scaling, 0.0
        for i1, s1, _, w1 in terms:
            for i2, s2, _, w2 in terms:
                bracket = f[i1] * c(i1, s2, s1) - f[i1] * c(i1, s1, s) - f[i2] * c(i2, s, s2) + self.sigma[0] ** 2
                total += w1 * w2 * bracket
        return total / sum(w for *_, w in terms) ** 2

    def remark_3(self, s):
        p1 = np.array([kernel(math.dist(s, site) / self.h, self.power) for site in self.variables[0].places.xy])
        p2 = np.array([self.variable_weight(i) for i in range(len(self.variables))])
        inner = sum(
            p * f * (z.values - mu) for p, f, z, mu in zip(p2 / p2.sum(), self.scaling, self.variables, self.mu)
        )
        return p1 / p1.sum() @ (self.mu[0] + inner)


def fitted(samples, h, **options):
    cutoff = CUTOFF if samples.secondaries else None
    return Kernel(transform="none", bandwidth=h, correlation_cutoff=cutoff, **options).fit(samples)


@settings(max_examples=20)
@given(
    st.lists(st.sampled_from([-300, -1, 0, 0.01, 4]), max_size=3),
    st.floats(0.35, 2),
    st.sampled_from(list(POWERS)),
    st.integers(0, 1000),
)
def test_the_prediction_is_equation_6(landscape, slopes, h, shape, seed):
    samples = landscape.survey(slopes=slopes, seed=seed)
    found = fitted(samples, h, kernel_shape=shape).predict(Sites(Places(SITES))).mean
    np.testing.assert_allclose(found, [Paper(samples, h, shape).equation_6(s) for s in SITES], atol=1e-9)


@pytest.mark.parametrize("estimator", ["kernel", "moment"])
@pytest.mark.parametrize("slopes", [(), (-3,), (2, -40)])
def test_the_error_estimate_is_equation_a13(landscape, slopes, estimator):
    samples = landscape.survey(slopes=slopes, own=30)
    found = fitted(samples, 0.3, covariance_estimator=estimator).pool
    tables = [each.covariogram for each in found.sources]
    assert len(tables) == 1 + len(slopes)
    np.testing.assert_allclose(
        found.at(Places(SITES)).error, [Paper(samples, 0.3).equation_a13(s, tables) for s in SITES]
    )


def test_on_shared_sites_the_prediction_is_remark_3(landscape):
    samples = landscape.survey(slopes=(2, -40), shared=60, own=0)
    model = fitted(samples, 0.3)
    assert all(0 < each.weight < 1 for each in model.secondaries) and len(model.pool.layout.places.xy) == 60
    np.testing.assert_allclose(
        model.predict(Sites(Places(SITES))).mean, [Paper(samples, 0.3).remark_3(s) for s in SITES]
    )


def test_in_a_crowded_kernel_a_share_of_the_pairs_gives_nearly_the_whole_double_sum(landscape, monkeypatch):
    crowded = fitted(landscape.survey(1200, noise=0.6), 0.5).pool
    thinned = crowded.at(Places(SITES)).error
    monkeypatch.setattr(pool, "EXACT_UP_TO", 10**6)
    whole = crowded.at(Places(SITES)).error
    assert (thinned != whole).all()
    np.testing.assert_allclose(thinned, whole, rtol=0.02)


def test_leaving_a_sample_out_is_equation_6_without_its_site(landscape):
    samples, rows = landscape.survey(slopes=(-2,)), np.array([3, 40])
    model, paper, expected = fitted(samples, 0.4), Paper(samples, 0.4), []
    for row in rows:
        rest = samples.without(np.array([row]), whole_site=True)
        paper.variables = [rest, *rest.secondaries]
        expected.append(paper.equation_6(samples.places.xy[row]))
    np.testing.assert_allclose(model.leave_one_out(rows, whole_site=True).mean, expected)
    assert model.leave_one_out(rows, whole_site=False) is None


def test_the_bandwidth_minimises_the_leave_one_out_error(landscape):
    samples = landscape.survey(150, noise=0.8)
    curve, distances = Kernel(transform="none").fit(samples).curve, cdist(samples.places.xy, samples.places.xy)
    never_widened = curve.sizes > 1.25 * np.sort(distances)[:, 3].max()
    for h, error in zip(curve.sizes[never_widened], curve.errors[never_widened]):
        weights = np.maximum(1 - (distances / h) ** 2, 0) ** 3 - np.eye(150)
        assert error**2 == pytest.approx(
            np.mean((weights @ samples.values / weights.sum(axis=1) - samples.values) ** 2)
        )
    assert never_widened.sum() > 8 and curve.choice == curve.errors.argmin()


def test_the_kernel_variance_is_the_weighted_mean_of_near_products(landscape):
    samples = landscape.survey()
    residuals, distances = samples.values - samples.values.mean(), cdist(samples.places.xy, samples.places.xy)
    weights = np.maximum(1 - (distances / (1.5 * np.median(np.sort(distances)[:, 1]))) ** 2, 0) ** 3
    assert variance_of(samples.places, residuals, "kernel") == pytest.approx(
        residuals @ weights @ residuals / weights.sum()
    )


@pytest.mark.parametrize("estimator", ["kernel", "moment"])
def test_the_covariogram_finds_a_known_negative_cross_correlation(estimator):
    random = np.random.default_rng(0)
    xy = random.random((700, 2))
    factor, pairs = np.linalg.cholesky(np.exp(-cdist(xy, xy) / 0.08)), CrossPairs(Places(xy), Places(xy))
    fields = (factor @ random.standard_normal((700, 12))).T
    tables = [pairs.covariogram(each, -0.8 * each + 0.6 * random.standard_normal(700), estimator) for each in fields]
    assert np.mean([each.sign * each.at_zero for each in tables]) == pytest.approx(-0.8, abs=0.02)
    mean = np.mean([each.values for each in tables], axis=0)
    np.testing.assert_allclose(mean, 0.8 * np.exp(-tables[0].lags / 0.08), atol=0.05)


@given(st.integers(5, 40), st.integers(5, 40), st.integers(0, 1000), st.sampled_from(["kernel", "moment"]))
def test_with_no_shared_site_a_covariogram_is_bounded_and_never_rises(first, second, seed, estimator):
    random = np.random.default_rng(seed)
    pairs = CrossPairs(Places(random.random((first, 2))), Places(random.random((second, 2))))
    table = pairs.covariogram(random.standard_cauchy(first), random.standard_cauchy(second), estimator)
    assert (np.diff([1, table.at_zero, *table.values, 0]) <= 1e-12).all() and (np.diff(table.lags) > 0).all()


@pytest.mark.parametrize("count", [80, 2500])
def test_a_local_linear_trend_reproduces_a_plane(count):
    xy = np.random.default_rng(0).random((count, 2))
    trend = LatticeTrend.of(Places(xy), 3 + xy @ [2, -5], "local-linear", 0.5, Places(xy))
    np.testing.assert_allclose(trend.at(Places(SITES)), 3 + SITES @ [2, -5], atol=1e-4)


def test_a_local_constant_trend_is_nadaraya_watson(landscape):
    samples = landscape.survey()
    weights = np.maximum(1 - (cdist(SITES, samples.places.xy) / 0.5) ** 2, 0) ** 3
    trend = LatticeTrend.of(samples.places, samples.values, "local-constant", 0.5, samples.places)
    np.testing.assert_allclose(trend.at(Places(SITES)), weights @ samples.values / weights.sum(axis=1), atol=0.003)
