"""No tail that the samples do not support rules a mean, a variance or a realisation."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from isopleth.core.data.samples import Samples, Sites
from isopleth.core.geometry.places import Places
from isopleth.core.jobs.inputs.methods import METHODS
from isopleth.core.jobs.outputs.columns import Evaluator
from isopleth.core.predictors.distribution import SCORES, LocationScale
from isopleth.core.predictors.kriging.predictor import Kriging
from isopleth.core.predictors.transforms import named_transform, safe_transform
from isopleth.core.runtime.journal import recording
from isopleth.core.simulation.realisations import Simulator


def plume():
    random = np.random.default_rng(3)
    xy = random.random((36, 2))
    values = 2e4 * np.exp(-(((xy - 0.45) / (0.17, 0.08)) ** 2).sum(axis=1) + random.normal(0, 0.3, 36))
    return replace(Samples.of(Places(xy), np.maximum(values, 1)), censoring=-1 * (values < 1))


PLUME = plume()
HIGHEST = PLUME.values.max()
GRID = Sites(Places(np.stack(np.meshgrid(*[np.linspace(-0.2, 1.2, 25)] * 2), axis=-1).reshape(-1, 2)))
TRANSFORMS = [named_transform("log", PLUME), named_transform("normal-score", PLUME), safe_transform(0.0, PLUME)]


@pytest.mark.parametrize("transform", ["auto", "log", "normal-score"])
@pytest.mark.parametrize("method", ["kriging", "nonparametric-risk"])
def test_a_plume_has_believable_means_variances_and_realisations(method, transform):
    model = METHODS[method](transform=transform).fit(PLUME)
    found = model.forecast(GRID)
    assert found.mean.max() < 3 * HIGHEST and found.variance.max() < (4 * HIGHEST) ** 2
    simulator = Simulator(model)
    assert simulator.realisations(simulator.margins(GRID), 0, 0).mean(axis=1).max() < 3 * HIGHEST


@given(st.sampled_from(TRANSFORMS), st.floats(-40, 40), st.floats(0.01, 30))
def test_a_tail_is_bounded_and_nothing_changes_below_the_highest_sample(transform, offset, spread):
    centre, spread = np.array([transform.peak.latent + offset]), np.array([spread])
    found, free = (LocationScale(centre, spread, each) for each in (transform, replace(transform, highest=None)))
    assert found.at_score(SCORES[-1])[0] < 150 * HIGHEST and found.variance[0] < (150 * HIGHEST) ** 2
    assert found.exceedance(0.9 * HIGHEST) == free.exceedance(0.9 * HIGHEST)
    value = found.at_score(2.0)
    if value[0] > 1.01 * HIGHEST and offset + 2 * spread[0] < 45:
        assert found.score_of(value)[0] == pytest.approx(2.0, abs=1e-5)


def test_a_peak_far_above_the_highest_sample_is_warned_of():
    evaluator = Evaluator(Kriging(transform="log").fit(PLUME), ())
    with recording() as log:
        evaluator.warn_of_overshoot(1.2 * HIGHEST)
        assert not log
        evaluator.warn_of_overshoot(2 * HIGHEST)
    assert log[0].warning and "highest sample" in log[0].text
