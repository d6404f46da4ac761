from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from isopleth.core.data.samples import BELOW, Samples, Sites
from isopleth.core.geometry.places import Places
from isopleth.core.predictors.indicator_kriging import IndicatorKriging, in_order
from isopleth.core.runtime.journal import recording

MEUSE = pd.read_csv(Path(__file__).parents[2] / "example/samples.csv")[::2]
CADMIUM = Samples.of(Places(MEUSE[["x", "y"]].to_numpy()), MEUSE.cadmium.to_numpy(), "cadmium")
SITES = Sites(Places(CADMIUM.places.xy + np.random.default_rng(0).normal(0, 150, CADMIUM.places.xy.shape)))


@pytest.fixture(scope="module")
def model():
    return IndicatorKriging(cutoffs=5).aimed_at([0.8, 3]).fit(CADMIUM)


def test_the_risk_of_a_threshold_is_the_ordinary_kriging_of_its_indicator_put_in_order(model):
    count, plain = len(CADMIUM), []
    for cutoff, covariance in zip(model.cutoffs, model.covariances):
        among, sides = (
            covariance.between(CADMIUM.places, np.zeros(count, int), each.places) for each in (CADMIUM, SITES)
        )
        system = np.block([[among, np.ones((count, 1))], [np.ones(count), 0]])
        weights = np.linalg.solve(system, np.vstack([sides, np.ones(len(SITES))]))[:count]
        plain.append((CADMIUM.values >= cutoff) @ weights)
    assert {0.8, 3} < set(model.cutoffs)
    assert np.min(plain) < 0 and (np.diff(plain, axis=0) > 0).any()
    risks = np.array([model.predict(SITES).exceedance(each) for each in model.cutoffs])
    assert risks == pytest.approx(in_order(np.array(plain)), abs=1e-4)


def test_the_order_correction_is_the_mean_of_an_upward_and_a_downward_pass():
    assert in_order(np.array([[1.1], [0.5], [0.7], [0.2], [-0.1]]))[:, 0] == pytest.approx([1, 0.6, 0.6, 0.2, 0])


@given(arrays(float, (6, 3), elements=st.floats(-1, 2)))
def test_any_estimates_become_falling_probabilities_and_those_stay(estimates):
    risks = in_order(estimates)
    assert (risks >= 0).all() and (risks <= 1).all() and (np.diff(risks, axis=0) <= 0).all()
    assert (in_order(risks) == risks).all()


def test_moments_quantiles_and_risks_describe_one_distribution(model):
    found = model.predict(SITES)
    quantiles = np.array([found.quantile(level) for level in (np.arange(2000) + 0.5) / 2000])
    assert quantiles.mean(axis=0) == pytest.approx(found.mean, abs=0.01)
    assert quantiles.var(axis=0) == pytest.approx(found.variance, abs=0.1)
    for threshold in (0.5, 3, 5.05):
        assert (quantiles >= threshold).mean(axis=0) == pytest.approx(found.exceedance(threshold), abs=1e-3)


def test_it_honours_its_samples_at_any_threshold(model):
    found = model.predict(CADMIUM.sites)
    assert (found.mean == CADMIUM.values).all() and not found.variance.any()
    assert (found.exceedance(1.7) == (CADMIUM.values >= 1.7)).all()


def test_the_risk_depends_only_on_the_order_of_the_values(model):
    logs = IndicatorKriging(cutoffs=5).aimed_at(np.log([0.8, 3])).fit(replace(CADMIUM, values=np.log(CADMIUM.values)))
    assert logs.predict(SITES).exceedance(np.log(3)) == pytest.approx(model.predict(SITES).exceedance(3))


def test_a_non_detect_does_not_reach_a_threshold_at_its_limit():
    low = CADMIUM.values < 0.8
    samples = replace(CADMIUM, values=np.where(low, 0.8, CADMIUM.values), censoring=BELOW * low)
    found = IndicatorKriging(cutoffs=2).aimed_at([0.8]).fit(samples).predict(samples.sites)
    assert found.exceedance(0.8) == pytest.approx(1.0 * ~low, abs=1e-9)


def test_thresholds_beyond_the_samples_are_certain_and_say_so():
    with recording() as log:
        found = IndicatorKriging(cutoffs=1).aimed_at([0.1, 50]).fit(CADMIUM).predict(SITES)
    assert (found.exceedance(0.1) == 1).all() and (found.exceedance(50) == 0).all()
    warnings = " ".join(each.text for each in log if each.warning)
    assert 'Every sample of "cadmium" reaches 0.1' in warnings and 'No sample of "cadmium" reaches 50' in warnings


def test_a_cutoff_that_few_samples_reach_borrows_a_variogram():
    with recording() as log:
        model = IndicatorKriging(cutoffs=1).aimed_at([np.sort(CADMIUM.values)[-2]]).fit(CADMIUM)
    assert model.covariances[1] is model.covariances[0]
    assert any("At 1 cut-off, fewer than 5" in each.text for each in log)
