import numpy as np
import pytest
from scipy import special

from isopleth.core.data.samples import Samples, Sites
from isopleth.core.geometry.places import Places
from isopleth.core.predictors.distribution import LocationScale
from isopleth.core.predictors.kriging.predictor import Kriging
from isopleth.core.predictors.transforms import Power
from isopleth.core.simulation.realisations import Simulator
from isopleth.core.simulation.sampling_design import AreaLosses, SamplingDesign, misclassification, remaining_variance

RANDOM = np.random.default_rng(0)
SAMPLES = Samples.of(Places(RANDOM.random((15, 2))), RANDOM.standard_normal(15))
STAKES, CANDIDATES = Sites(Places(RANDOM.random((100, 2)))), Sites(Places(RANDOM.random((20, 2))))
KRIGING = Kriging(family="exponential", nugget=0.1, partial_sill=1, range=0.3)
CORRELATIONS = np.linspace(0, 1, 49)


def with_samples(xy, values):
    return KRIGING.fit(
        Samples.of(Places(np.vstack([SAMPLES.places.xy, xy])), np.append(SAMPLES.values, values))
    ).predict(STAKES)


def chosen(losses, count):
    model = KRIGING.fit(SAMPLES)
    return SamplingDesign(Simulator(model), AreaLosses(STAKES, losses(model.predict(STAKES))), CANDIDATES).choose(
        count, 0
    )


def test_at_even_odds_the_chance_of_the_wrong_side_is_sheppards():
    found = misclassification(LocationScale(np.array([3.0]), np.array([2.0])), [3])
    assert found[0] == pytest.approx(np.arccos(CORRELATIONS) / np.pi)


def test_the_remaining_variance_of_a_lognormal_value_has_its_closed_form():
    found = remaining_variance(LocationScale(np.array([0.5]), np.array([0.8]), Power(0.0)))
    exact = np.exp(1 + 0.64) * (np.exp(0.64) - np.exp(0.64 * CORRELATIONS**2))
    assert found[0] == pytest.approx(exact, rel=2e-3, abs=1e-9)


def test_each_choice_is_the_one_that_kriging_anew_finds_best():
    rows, gains = chosen(remaining_variance, 4)
    for step, (row, gain) in enumerate(zip(rows, gains)):
        free = np.setdiff1d(np.arange(len(CANDIDATES)), rows[:step])
        before = with_samples(CANDIDATES.places.xy[rows[:step]], np.zeros(step)).variance.sum()
        after = [
            with_samples(CANDIDATES.places.xy[[*rows[:step], each]], np.zeros(step + 1)).variance.sum() for each in free
        ]
        assert (row, gain) == (free[np.argmin(after)], pytest.approx(before - min(after), rel=0.01))


def test_a_gain_is_the_fall_in_misclassification_over_all_that_the_sample_might_show():
    def wrong(distribution):
        return np.minimum(distribution.exceedance(0.4), 1 - distribution.exceedance(0.4)).sum()

    (row,), (gain,) = chosen(lambda distribution: misclassification(distribution, [0.4]), 1)
    model, site = KRIGING.fit(SAMPLES), CANDIDATES.take(np.array([row]))
    outcomes = model.predict(site).at_score(special.ndtri((np.arange(100) + 0.5) / 100))
    after = np.mean([wrong(with_samples(site.places.xy, each)) for each in outcomes])
    assert gain == pytest.approx(wrong(model.predict(STAKES)) - after, rel=0.02)
