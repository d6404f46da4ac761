import functools
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from isopleth.benchmarks.fields import covariance_matrix, gaussian_fields
from isopleth.core.covariance.model import Structure
from isopleth.core.data.samples import Samples, Sites, Variable
from isopleth.core.geometry.places import Places
from isopleth.core.jobs.inputs.methods import make_predictor
from isopleth.core.runtime.errors import InputError
from isopleth.core.simulation.realisations import Simulator

RANDOM = np.random.default_rng(0)
XY = RANDOM.random((90, 2))
FIELDS = gaussian_fields(covariance_matrix(XY, Structure("exponential", 0.25), 0.9, 0.1), RANDOM, 2)
SAMPLES = Samples.of(Places(XY[:60]), np.exp(0.6 * FIELDS[0, :60]))
SECONDARY = Variable("zinc", Places(XY), FIELDS[0] + 0.5 * FIELDS[1], np.zeros(90, int))
SITES = Sites(Places(np.vstack([RANDOM.uniform(-0.1, 1.1, (30, 2)), XY[60:65]])))
HELD = {"family": "exponential", "nugget": 0.1, "partial_sill": 0.9, "range": 0.25}
CASES = {
    "kriging": ("kriging", HELD),
    "lognormal": ("kriging", {"transform": "log", "family": "spherical", "trend": "linear"}),
    "neighbourhoods": ("kriging", {**HELD, "neighbours": 16}),
    "cokriging": ("cokriging", {"transform": "log"}),
    "auto": ("auto", {}),
    "nonparametric": ("nonparametric-risk", {}),
}


@functools.cache
def fitted(case):
    samples = replace(SAMPLES, secondaries=(SECONDARY,)) if case == "cokriging" else SAMPLES
    return make_predictor(*CASES[case]).fit(samples)


def drawn(model, sites, batches):
    simulator = Simulator(model)
    margins = simulator.margins(sites)
    return np.vstack([simulator.realisations(margins, 0, batch) for batch in range(batches)])


@pytest.mark.parametrize("case", CASES)
def test_realisations_pass_through_the_samples(case):
    assert np.abs(drawn(fitted(case), SAMPLES.sites, 1) / SAMPLES.values - 1).max() < 1e-4


@pytest.mark.parametrize("case", CASES)
def test_mean_variance_and_risk_converge_to_the_models(case):
    values, exact = drawn(fitted(case), SITES, 100), fitted(case).predict(SITES)
    assert (np.abs(values.mean(axis=0) - exact.mean) < 4 * np.sqrt(exact.variance / len(values))).all()
    assert values.var(axis=0) == pytest.approx(exact.variance, rel=0.25)
    assert np.mean(values.var(axis=0) / exact.variance) == pytest.approx(1, abs=0.03)
    assert (values >= 1.2).mean(axis=0) == pytest.approx(exact.exceedance(1.2), abs=0.035)


def test_realisations_have_the_variogram_that_the_prediction_lacks():
    xy = np.random.default_rng(1).random((300, 2)) * 3
    values = gaussian_fields(covariance_matrix(xy, Structure("exponential", 0.25), 0.9, 0.1), RANDOM)[0]
    model = make_predictor("kriging", HELD).fit(Samples.of(Places(xy), values))
    sites, steps = Sites(Places(np.mgrid[0:3:0.03, 0:3:0.1].reshape(2, -1).T)), np.array([1, 2, 4, 8])

    def variogram(maps):
        maps = maps.reshape(-1, 100, 30)
        return np.array([np.mean((maps[:, step:] - maps[:, :-step]) ** 2) / 2 for step in steps])

    exact = 1 - 0.9 * np.exp(-0.03 * steps / 0.25)
    assert variogram(drawn(model, sites, 2)) == pytest.approx(exact, rel=0.06)
    assert (variogram(model.predict(sites).mean) < 0.6 * exact).all()


def test_a_realisation_runs_on_smoothly_into_a_sample():
    model = make_predictor("kriging", {**HELD, "nugget": 0}).fit(SAMPLES)
    assert np.abs(drawn(model, Sites(Places(SAMPLES.places.xy + 1e-5)), 1) - SAMPLES.values).max() < 0.06


def test_a_bootstrap_model_simulates_more_cells_than_its_replicates_could():
    model, sites = (
        make_predictor("nonparametric-risk", {"bootstrap": 100}).fit(SAMPLES),
        Sites(Places(RANDOM.random((3000, 2)))),
    )
    assert drawn(model, sites, 1) == pytest.approx(drawn(fitted("nonparametric"), sites, 1))


def test_the_error_of_a_nonparametric_trend_is_shared_by_neighbours():
    """With independent errors about a plane, it is all that they share: about one part in the kernel's samples."""
    values = 3 * XY[:, 0] + np.random.default_rng(2).standard_normal(len(XY))
    options = {"transform": "none", "trend_bandwidth": 0.3, "variance_bandwidth": 2}
    model = make_predictor("nonparametric-risk", options).fit(Samples.of(Places(XY), values))
    zone = drawn(model, Sites(Places(0.3 + 0.3 * np.random.default_rng(3).random((200, 2)))), 10)
    assert 0.04 < zone.mean(axis=1).var() / zone.var(axis=0).mean() < 0.2


def test_an_unconditional_model_gives_fields_with_the_correlation_of_its_errors():
    model = make_predictor("nonparametric-risk", {"unconditional": True, "transform": "log"}).fit(SAMPLES)
    xy = SAMPLES.places.xy[np.argsort(cdist(SAMPLES.places.xy[:1], SAMPLES.places.xy)[0])[:6]]
    exact = model.errors.covariance.between(Places(xy), np.zeros(6, int), Places(xy)) / model.errors.covariance.sill
    assert np.corrcoef(np.log(drawn(model, Sites(Places(xy)), 100)).T) == pytest.approx(exact, abs=0.08)


def test_a_model_that_cannot_simulate_names_one_that_can():
    with pytest.raises(InputError, match=r"method indicator-kriging .* auto, kriging or nonparametric-risk"):
        Simulator(make_predictor("indicator-kriging", {"cutoffs": 1}).fit(SAMPLES), "indicator-kriging")
