from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from isopleth.core.covariance.families import matern
from isopleth.core.covariance.model import Covariance, Structure
from isopleth.core.data.samples import Covariate, Samples
from isopleth.core.fitting.likelihood import Likelihood, natural_parameters
from isopleth.core.fitting.parameters import VariogramShape
from isopleth.core.fitting.sample_variogram import sample_variogram
from isopleth.core.fitting.variogram import Fitter
from isopleth.core.geometry.places import Places
from isopleth.core.predictors.kriging.predictor import Kriging
from isopleth.core.predictors.trend import LinearTrend
from isopleth.core.solvers.system import Observations

# QGIS's Python runs these tests too, and it has no pandas.
read = partial(np.genfromtxt, delimiter=",", names=True, dtype=None, encoding="utf-8")

# Melo, Mateu and Melo (2020), Table 5b: covariates, trend, nugget, partial sill, range and 2 log L.
# Theirs are local optima; the last figure is the best that many starts reach.
CALCIUM = [
    ((), "constant", 23.23, 111.69, 244.90, -1272.03, -1265.36),
    (("region",), "constant", 0, 93.00, 111.97, -1266.09, -1259.86),
    (("region", "altitude"), "constant", 0, 92.69, 111.53, -1266.06, -1259.49),
    (("region",), "linear", 0, 87.53, 107.45, -1261.18, -1257.55),
    (("region", "altitude"), "linear", 0, 84.52, 104.09, -1259.17, -1257.28),
]


def calcium(shared, names):
    table = read(shared / "calcium/samples.csv")
    known = {
        "region": Covariate.of_codes("region", np.char.lstrip(table["region"], "R").astype(float)),
        "altitude": Covariate("altitude", table["altitude"]),
    }
    samples = Samples.of(Places(np.column_stack([table["x"], table["y"]])), table["calcium"])
    return replace(samples, covariates=tuple(known[name] for name in names))


def field(count, covariance, seed=0):
    random = np.random.default_rng(seed)
    xy, variable = random.random((count, 2)), np.zeros(count, int)
    factor = np.linalg.cholesky(covariance.between(Places(xy), variable, Places(xy)))
    return Observations.of(Places(xy), 5 + factor @ random.standard_normal(count))


@pytest.mark.parametrize(("names", "trend", "nugget", "sill", "range_", "published", "best"), CALCIUM)
def test_the_calcium_table_reproduces_and_the_fitter_does_better(
    shared, names, trend, nugget, sill, range_, published, best
):
    samples = calcium(shared, names)
    drift = LinearTrend.of(samples.sites, trend).matrix(samples.sites)
    fitter = Fitter(Observations.of(samples.places, samples.values, drift), "ml")
    assert -fitter.fit(VariogramShape("spherical", 1, nugget, sill, range_)).deviance == pytest.approx(
        published, abs=0.006
    )
    assert -fitter.fit(VariogramShape("spherical")).deviance >= best - 0.006


def test_the_calcium_leave_one_out_reproduces(shared):
    samples = calcium(shared, ("region", "altitude"))
    model = Kriging(family="spherical", nugget=0, partial_sill=84.52, range=104.09, trend="linear").fit(samples)
    errors = model.leave_one_out(np.arange(len(samples)), whole_site=True).mean - samples.values
    assert np.sqrt(np.mean(errors**2)) == pytest.approx(7.913, abs=0.0006)
    assert 1 - np.mean(errors**2) / samples.values.var() == pytest.approx(0.487, abs=0.0006)


@given(st.floats(0.1, 10), st.floats(1e-6, 100))
def test_the_tabulated_matern_is_the_bessel_formula(smoothness, h):
    exact = 2 ** (1 - smoothness) / special.gamma(smoothness) * h**smoothness * special.kv(smoothness, h)
    assert matern(np.array([h]), smoothness)[0] == pytest.approx(exact, abs=1e-9)


def test_reml_is_the_density_of_the_contrasts():
    models = [Covariance.single(nugget, [(1, Structure("exponential", 0.2))]) for nugget in (0.1, 0.6)]
    observations = field(40, models[0])
    contrasts = np.diff(np.eye(40), axis=0)

    def plain(model):
        matrix = (
            contrasts @ model.between(observations.places, observations.variable, observations.places) @ contrasts.T
        )
        return -2 * stats.multivariate_normal(cov=matrix).logpdf(contrasts @ observations.values)

    found = [Likelihood(observations).evaluate(model).deviance for model in models]
    assert found[0] - found[1] == pytest.approx(plain(models[0]) - plain(models[1]))


@pytest.mark.parametrize("restricted", [True, False])
@pytest.mark.parametrize("count", [60, 500])
def test_the_gradient_is_the_slope_of_the_deviance(restricted, count):
    def model(step):
        first = Structure("matern", 0.1 + 0.3 * step, 1.2 - step, 30 + 50 * step, 0.6 + step)
        return Covariance.single(0.2 + step, [(1 - 2 * step, first), (0.5 + step, Structure("spherical", 0.5 - step))])

    likelihood = Likelihood(field(count, model(0)), restricted)
    slope = likelihood.evaluate(model(1e-6)).deviance - likelihood.evaluate(model(-1e-6)).deviance
    change = natural_parameters(model(1e-6)) - natural_parameters(model(-1e-6))
    assert likelihood.evaluate(model(0), True, True).gradient @ change == pytest.approx(slope, rel=1e-3)


@pytest.mark.parametrize("method", ["reml", "ml", "wls", "ols"])
def test_a_large_survey_gives_back_its_anisotropic_model(method):
    truth = Covariance.single(0.2, [(1, Structure("exponential", 0.06, angle=60, ratio=0.4))])
    found = Fitter(field(1500, truth), method).fit(VariogramShape(ratio=None)).covariance
    for direction in (60, 150):
        lags = np.array([0.02, 0.05, 0.1])
        np.testing.assert_allclose(
            found.semivariance(lags, direction),
            truth.semivariance(lags, direction),
            rtol=0.25 if "ml" in method else 0.4,
        )
    assert found.structures[0].angle == pytest.approx(60, abs=10 if "ml" in method else 22.5)


def test_nested_structures_find_both_scales():
    parts = [(1.0, Structure("gaussian", 0.3)), (0.5, Structure("gaussian", 0.04))]
    found = Fitter(field(350, Covariance.single(0.05, parts))).fit(VariogramShape("gaussian", 2)).covariance
    assert sorted(each.range for each in found.structures) == pytest.approx([0.04, 0.3], rel=0.35)


@pytest.mark.parametrize(
    ("case", "options"), [("classical", {}), ("robust", {"robust": True}), ("north-east", {"direction": 45})]
)
def test_sample_variograms_are_gstats(request, case, options):
    meuse = read(request.config.rootpath / "example/samples.csv")
    expected = read(request.config.rootpath / "tests/fixtures/gstat_variograms.csv")
    expected = expected[expected["case"] == case]
    found = sample_variogram(
        Places(np.column_stack([meuse["x"], meuse["y"]]).astype(float)),
        meuse["cadmium"],
        cutoff=1510,
        bins=10,
        **options,
    )
    assert found.pairs.tolist() == expected["pairs"].tolist()
    np.testing.assert_allclose(found.distance, expected["distance"])
    np.testing.assert_allclose(found.semivariance, expected["semivariance"], rtol=1e-4)
