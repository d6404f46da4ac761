from dataclasses import replace

import numpy as np
import pytest

from isopleth.core.data.samples import Samples, Sites
from isopleth.core.geometry.places import Places
from isopleth.core.predictors.automatic.candidates import plume_scale
from isopleth.core.predictors.automatic.plume import PlumeModel, plume_model
from isopleth.core.predictors.automatic.predictor import Automatic
from isopleth.core.predictors.base import FittedModel
from isopleth.core.predictors.distribution import LocationScale, crps
from isopleth.core.predictors.transforms import safe_transform
from isopleth.core.runtime.storage import Decoder, Encoder
from isopleth.core.simulation.realisations import Simulator

GRID = Sites(Places(np.stack(np.meshgrid(*[np.linspace(0, 1, 21)] * 2), axis=-1).reshape(-1, 2)))


def truth(xy):
    along, across = ((xy - 0.5) @ [[0.8, -0.6], [0.6, 0.8]]).T
    return 5000 * np.exp(-((along / 0.2) ** 2) - ((across - 0.4 * along**2) / 0.08) ** 2)


def wells(count=40, limit=1.0):
    random = np.random.default_rng(1)
    xy = random.random((count, 2))
    values = truth(xy) * random.lognormal(0, 0.3, count)
    return replace(Samples.of(Places(xy), np.maximum(values, limit)), censoring=-1 * (values < limit))


@pytest.fixture(scope="module")
def blend():
    return Automatic().fit(wells())


def test_the_default_map_keeps_clean_ground_clean_and_finds_the_plume(blend):
    found, true = blend.forecast(GRID), truth(GRID.places.xy)
    assert isinstance(blend.members[0].model, PlumeModel)
    assert np.mean(found.mean[true < 1] >= 5) < 0.2
    assert np.mean((found.quantile(0.5) >= 5) != (true >= 5)) < 0.05
    assert np.mean(found.exceedance(5)[true >= 5] < 0.05) < 0.03
    assert found.mean.mean() == pytest.approx(true.mean(), rel=0.3)


def test_realisations_of_a_plume_have_the_maps_mean(blend):
    simulator = Simulator(blend)
    margins = simulator.margins(GRID)
    realised = [simulator.realisations(margins, 0, batch).mean() for batch in range(4)]
    assert np.mean(realised) == pytest.approx(blend.forecast(GRID).mean.mean(), rel=0.1)


def test_a_plume_is_stored_whole(blend):
    encoder = Encoder()
    tree = encoder.encode(blend)
    again = Decoder(encoder.arrays).decode(tree, FittedModel)
    np.testing.assert_allclose(again.predict(GRID).mean, blend.predict(GRID).mean)
    assert again.settings() == blend.settings() and again.exhibits()


def fitted(samples):
    return plume_model(samples, safe_transform(0.0, samples), seed=0)


def test_a_plume_honours_its_wells_in_any_order_units_and_place():
    samples = wells()
    model, detected = fitted(samples), samples.take(samples.detected)
    np.testing.assert_allclose(model.predict(detected.sites).mean, detected.values, rtol=1e-6)
    other = replace(samples, places=Places(300 * samples.places.xy + 5e5), values=samples.values / 1000).take(
        np.arange(40)[::-1]
    )
    moved = fitted(other).predict(Sites(Places(300 * GRID.places.xy + 5e5)))
    np.testing.assert_allclose(moved.exceedance(0.005), model.predict(GRID).exceedance(5), atol=1e-4)


@pytest.mark.parametrize(("count", "detected"), [(6, 2), (40, 2), (40, 3), (12, 12)])
def test_few_wells_or_few_detections_give_a_bounded_map(count, detected):
    samples = wells(count, np.sort(wells(count, 0.0).values)[-detected] / 1.01)
    found = fitted(samples).predict(Sites(Places(3 * GRID.places.xy - 1)))
    assert found.mean.max() < 3 * samples.values.max() and np.isfinite(found.variance).all()


def test_skew_alone_is_no_plume():
    random = np.random.default_rng(0)
    assert plume_scale(Samples.of(Places(random.random((150, 2))), random.lognormal(0, 1.1, 150))) is None
    assert plume_scale(wells()) is not None


def test_a_score_on_logs_hears_clean_ground():
    observed = Samples.of(Places(np.zeros((2, 2))), np.array([1.0, 1000.0]))
    log = safe_transform(0.0, observed)
    right_when_clean, right_when_high = (
        LocationScale(np.log(each), np.zeros(2), log) for each in ([1.0, 500.0], [50.0, 1000.0])
    )
    assert crps(right_when_high, observed).mean() < crps(right_when_clean, observed).mean()
    np.testing.assert_allclose(crps(right_when_high, observed, log), [np.log(50), 0], atol=1e-9)
    np.testing.assert_allclose(crps(right_when_clean, observed, log), [0, np.log(2)], atol=1e-9)
