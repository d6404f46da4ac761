from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from isopleth.core.data.samples import Covariate, Samples, Sites
from isopleth.core.geometry.places import Places
from isopleth.core.predictors.kriging.predictor import Kriging
from isopleth.core.runtime.errors import InputError
from isopleth.core.runtime.journal import recording

# QGIS's Python runs these tests too, and it has no pandas.
read = partial(np.genfromtxt, delimiter=",", names=True, dtype=None, encoding="utf-8")

ROOT = Path(__file__).parents[3]
MEUSE = read(ROOT / "example/samples.csv")
CADMIUM = Samples.of(Places(np.column_stack([MEUSE["x"], MEUSE["y"]])), MEUSE["cadmium"], "cadmium")
GIVEN = {"family": "exponential", "nugget": 2, "partial_sill": 10, "range": 400}
GSTAT_CASES = {
    "ordinary": {},
    "simple": {"mean": 3},
    "spherical": {"family": "spherical", "range": 900},
    "gaussian": {"family": "gaussian"},
    "matern": {"family": "matern", "range": 200, "smoothness": 1.2},
    "matern-5/2": {"family": "matern", "range": 100, "smoothness": 2.5},
    "stable": {"family": "stable", "smoothness": 1.4},
    "anisotropic": {"range": 800, "angle": 35, "ratio": 0.4},
    "universal": {"trend": "linear"},
    "quadratic": {"trend": "quadratic"},
    "covariates": {},
    "measurement-error": {"measurement_error": 1.5},
}


def covariates(table):
    return Covariate("dist", table["dist"]), Covariate.of_codes("ffreq", table["ffreq"].astype(float))


@pytest.mark.parametrize("case", GSTAT_CASES)
def test_a_given_model_gives_gstats_numbers(case):
    expected = read(ROOT / "tests/fixtures/gstat_kriging.csv")
    expected = expected[expected["case"] == case]
    samples = replace(CADMIUM, covariates=covariates(MEUSE)) if case == "covariates" else CADMIUM
    model = Kriging(**GIVEN | GSTAT_CASES[case]).fit(samples)
    found = model.predict(
        Sites(Places(np.column_stack([expected["x"], expected["y"]]).astype(float)), covariates(expected))
    )
    np.testing.assert_allclose(found.mean, expected["prediction"], atol=1e-6 * np.sqrt(12), rtol=0)
    np.testing.assert_allclose(found.variance, expected["variance"], atol=1e-6 * 12, rtol=0)


@pytest.mark.parametrize("transform", ["auto", "none", "log", "sqrt", "boxcox", "normal-score"])
@pytest.mark.parametrize("neighbours", [0, 16])
def test_kriging_honours_its_samples(transform, neighbours):
    found = (
        Kriging(transform=transform, family="exponential", neighbours=neighbours).fit(CADMIUM).predict(CADMIUM.sites)
    )
    np.testing.assert_allclose(found.mean, CADMIUM.values, rtol=1e-9)
    assert (found.variance == 0).all()
    assert (found.exceedance(2.4) == (CADMIUM.values >= 2.4)).all()


def test_the_log_transform_gives_the_lognormal_mean_and_not_the_median():
    held = {"nugget": 0.3, "partial_sill": 1.2, "range": 500}
    sites = Sites(Places(CADMIUM.places.xy + 30))
    logs = Kriging(**held).fit(replace(CADMIUM, values=np.log(CADMIUM.values))).predict(sites)
    found = Kriging(transform="log", **held).fit(CADMIUM).predict(sites)
    np.testing.assert_allclose(found.mean, np.exp(logs.mean + logs.variance / 2))
    np.testing.assert_allclose(found.exceedance(3), logs.exceedance(np.log(3)))


def test_rotating_the_samples_rotates_the_map():
    turn = np.array([[0.6, 0.8], [-0.8, 0.6]])
    predictor, sites = Kriging(family="exponential", transform="sqrt"), CADMIUM.places.xy[::5] + 30
    turned = predictor.fit(replace(CADMIUM, places=Places(CADMIUM.places.xy @ turn))).predict(
        Sites(Places(sites @ turn))
    )
    np.testing.assert_allclose(turned.mean, predictor.fit(CADMIUM).predict(Sites(Places(sites))).mean, rtol=0.01)


@pytest.mark.parametrize("fit", ["reml", "ml", "wls", "ols"])
@pytest.mark.parametrize(
    "held", [{"nugget": 1.5}, {"partial_sill": 7.0}, {"range": 333.0}, {"ratio": 0.5}, {"angle": 30}]
)
def test_a_given_parameter_is_held(fit, held):
    covariance = Kriging(transform="none", family="exponential", fit_method=fit, **held).fit(CADMIUM).covariance
    found = {"nugget": covariance.nugget[0, 0], "partial_sill": covariance.sills[0, 0, 0]} | vars(
        covariance.structures[0]
    )
    assert {name: found[name] for name in held} == held


def test_noise_gives_a_flat_map_that_says_why():
    random = np.random.default_rng(2)
    with recording() as log:
        model = Kriging().fit(Samples.of(Places(random.random((120, 2))), random.normal(10, 1, 120)))
    assert np.ptp(model.predict(Sites(Places(random.random((50, 2))))).mean) < 1e-9
    assert any(entry.warning and "no spatial structure" in entry.text for entry in log)


def test_an_explicit_log_names_the_rows_that_it_cannot_take_and_auto_copes():
    values = CADMIUM.values.copy()
    values[[2, 6]] = 0, -1
    with pytest.raises(InputError, match=r"rows 3, 7.*auto"):
        Kriging(transform="log").fit(replace(CADMIUM, values=values))
    assert np.isfinite(
        Kriging().fit(replace(CADMIUM, values=values)).predict(Sites(Places(CADMIUM.places.xy + 9))).mean
    ).all()


def test_a_trend_term_that_follows_from_the_others_is_dropped_and_named():
    dist, _ = covariates(MEUSE)
    samples = replace(CADMIUM, covariates=(dist, Covariate("twice", 2 * dist.values), Covariate("one", np.ones(155))))
    with recording() as log:
        model = Kriging(**GIVEN).fit(samples)
    assert model.covariate_names == ("dist",)
    assert any("twice, one" in entry.text for entry in log)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"nugget": 1, "measurement_error": 2}, "part of the nugget"),
        ({"nugget": 0, "partial_sill": 0}, "both 0"),
        ({"family": "spherical", "smoothness": 1}, "no smoothness"),
        ({"family": "stable", "smoothness": 3}, "at most 2"),
        ({"ratio": 1.5}, "at most 1"),
        ({"range": -1}, "above 0"),
        ({"mean": 1, "trend": "linear"}, "known mean"),
    ],
)
def test_impossible_options_are_refused(options, words):
    with pytest.raises(InputError, match=words):
        Kriging(**options).fit(CADMIUM)


def test_all_neighbours_of_too_many_samples_are_refused_before_any_work():
    random = np.random.default_rng(0)
    with pytest.raises(InputError, match="limit is 15,000"):
        Kriging(neighbours="all").fit(Samples.of(Places(random.random((20_000, 2))), random.random(20_000)))


@pytest.mark.parametrize(("nugget", "sill", "warns"), [(0.1, 1, False), (1e4, 1e5, True), (1e-4, 1e-3, True)])
def test_a_sill_given_on_another_scale_gets_a_warning(nugget, sill, warns):
    random = np.random.default_rng(0)
    with recording() as log:
        Kriging(nugget=nugget, partial_sill=sill, range=0.2).fit(
            Samples.of(Places(random.random((30, 2))), random.normal(size=30))
        )
    assert any("do not suit" in entry.text for entry in log) == warns
