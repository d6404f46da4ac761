from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from isopleth.core.data.samples import Covariate, Samples, Sites, Variable
from isopleth.core.geometry.places import Places
from isopleth.core.predictors.automatic.predictor import Automatic
from isopleth.core.predictors.kriging.predictor import Kriging
from isopleth.core.runtime.journal import recording
from isopleth.core.validation.scores import score

MEUSE = pd.read_csv(Path(__file__).parents[3] / "example/samples.csv")
CADMIUM = Samples.of(Places(MEUSE[["x", "y"]].to_numpy()), MEUSE.cadmium.to_numpy(), "cadmium")


def split(samples, count):
    return samples.take(np.arange(count)), samples.take(np.arange(count, len(samples)))


def test_the_blend_averages_its_members_quantiles_and_honours_the_samples():
    blend, sites = Automatic().fit(CADMIUM), Sites(Places(CADMIUM.places.xy + 40))
    weights = [member.weight for member in blend.members]
    assert len(weights) > 1 and sum(weights) == pytest.approx(1)
    assert [member.crps for member in blend.members] == sorted(member.crps for member in blend.members)
    nearby = blend._surroundings.of(sites.places)
    medians = [member.predict(sites, nearby).quantile(0.5) for member in blend.members]
    np.testing.assert_allclose(blend.predict(sites).quantile(0.5), np.dot(weights, medians))
    np.testing.assert_allclose(blend.predict(CADMIUM.sites).mean, CADMIUM.values, rtol=1e-6)
    assert (blend.predict(CADMIUM.sites).exceedance(2.4) == (CADMIUM.values >= 2.4)).all()


@pytest.mark.parametrize("metal", ["Cd", "Ni"])
def test_it_beats_automap_on_jura(shared, metal):
    training, test = (pd.read_csv(shared / f"jura/{name}.csv") for name in ("train", "test"))
    training, test = (
        Samples.of(Places(each[["x", "y"]].to_numpy()), each[metal].to_numpy()) for each in (training, test)
    )
    automap = pd.read_csv(shared / "baselines.csv", index_col="case").crps[f"jura_{metal}"]
    assert score(Automatic().fit(training).predict(test.sites), test).crps < automap


def test_noise_gives_a_flat_map_that_says_why():
    random = np.random.default_rng(0)
    with recording() as log:
        blend = Automatic().fit(Samples.of(Places(random.random((120, 2))), random.lognormal(size=120)))
    assert np.ptp(blend.predict(Sites(Places(random.random((60, 2))))).mean) < 1e-9
    assert any(entry.warning and "flat" in entry.text for entry in log)


def test_the_intervals_are_wide_where_the_values_are_wild():
    random = np.random.default_rng(0)
    xy = random.random((250, 2))
    values = np.sin(6 * xy[:, 1]) + random.normal(0, np.where(xy[:, 0] < 0.5, 0.1, 0.5))
    sites = Sites(Places(np.column_stack([np.repeat([0.2, 0.8], 20), np.tile(np.linspace(0.1, 0.9, 20), 2)])))
    calm, wild = Automatic().fit(Samples.of(Places(xy), values)).predict(sites).variance.reshape(2, -1).mean(axis=1)
    assert wild > 2.5 * calm


def test_a_covariate_that_explains_much_is_used_and_a_useless_one_costs_little():
    random = np.random.default_rng(0)
    xy, (useful, useless) = random.random((400, 2)), random.normal(size=(2, 400))
    samples = Samples.of(
        Places(xy), np.exp(0.5 * np.sin(5 * xy[:, 0]) + 0.5 * np.abs(useful) + random.normal(0, 0.15, 400))
    )

    def crps(*covariates):
        training, test = split(replace(samples, covariates=covariates), 120)
        return score(Automatic().fit(training).predict(test.sites), test).crps

    alone = crps()
    assert crps(Covariate("useful", useful), Covariate("useless", useless)) < 0.7 * alone
    assert crps(Covariate("useless", useless)) < 1.03 * alone


def test_a_resistant_model_keeps_an_outlier_as_a_spot():
    values = np.sqrt(CADMIUM.values)
    values[60] += 30
    held = Kriging(nugget=0.1, partial_sill=1, range=600)
    clean, plain = (held.fit(replace(CADMIUM, values=each)) for each in (np.sqrt(CADMIUM.values), values))
    sites = Sites(Places(CADMIUM.places.xy[60] + np.array([[0, 0], [2, 0], [0, 150]])))
    at, beside, further = plain.resistant().predict(sites).mean
    assert at == pytest.approx(values[60]) and beside > 25
    unswayed = clean.predict(sites).mean[2]
    assert abs(further - unswayed) < 0.2 * abs(plain.predict(sites).mean[2] - unswayed)


def test_a_large_survey_with_a_gap_is_mapped_with_honest_intervals():
    random = np.random.default_rng(0)
    xy = random.random((5000, 2))
    samples = Samples.of(Places(xy), 20 + 3 * np.sin(9 * xy[:, 0]) * np.cos(7 * xy[:, 1]) + random.normal(0, 0.5, 5000))
    gap = np.hypot(*(xy - 0.5).T) < 0.12
    scores = score(Automatic().fit(samples.take(~gap)).predict(samples.take(gap).sites), samples.take(gap))
    assert scores.rmse < 0.7 and 0.85 < scores.coverage90 < 0.99


def with_secondary(relation, seed=0):
    """Forty samples, and a secondary at all 300 sites."""
    random = np.random.default_rng(seed)
    xy, (own, shared) = random.random((300, 2)), random.normal(0, 0.1, (2, 300))
    field = 0.5 * np.sin(14 * xy[:, 0]) * np.cos(11 * xy[:, 1]) + shared
    secondary = Variable("field XRF", Places(xy), relation * field + own, np.zeros(300, int))
    samples = Samples.of(Places(xy), np.exp(field + np.sin(3 * xy[:, 0]) + random.normal(0, 0.05, 300)))
    return split(replace(samples, secondaries=(secondary,)), 40)


def test_a_dense_secondary_sharpens_the_map_with_no_jump_at_its_sites():
    training, test = with_secondary(1.0)
    blend, alone = Automatic().fit(training), Automatic().fit(replace(training, secondaries=()))
    assert score(blend.predict(test.sites), test).crps < 0.7 * score(alone.predict(test.sites), test).crps
    near, nearer = (blend.predict(Sites(Places(test.places.xy + step))).mean for step in (2e-6, 1e-6))
    np.testing.assert_allclose(near, nearer, rtol=1e-2)
    assert np.sqrt(np.mean((near - test.values) ** 2)) < 0.8 * score(alone.predict(test.sites), test).rmse
    assert (blend.predict(training.sites).variance < 1e-20).all()


def test_a_useless_secondary_costs_little():
    ratios = []
    for seed in range(3):
        training, test = with_secondary(0.0, seed)
        fits = (Automatic().fit(each) for each in (training, replace(training, secondaries=())))
        ratios.append(np.divide(*(score(each.predict(test.sites), test).crps for each in fits)))
    assert np.mean(ratios) < 1.03
