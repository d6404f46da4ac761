"""The automatic map by depth and in time."""

import functools
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from isopleth.core.data.merging import tidied
from isopleth.core.data.samples import Covariate, Samples, Sites
from isopleth.core.geometry.axis import DEPTH, TIME, Axis
from isopleth.core.geometry.places import Places
from isopleth.core.predictors.automatic.predictor import Automatic
from isopleth.core.predictors.base import FittedModel
from isopleth.core.predictors.kriging.predictor import Kriging
from isopleth.core.runtime.errors import InputError
from isopleth.core.runtime.storage import Decoder, Encoder
from isopleth.core.simulation.realisations import Simulator

kinds = pytest.mark.parametrize("kind", [DEPTH, TIME])
SAVED = Path(__file__).parents[2] / "fixtures" / "models"


def logs(places):
    """A plume that dips, or in time moves east."""
    (x, y), level = places.xy.T, places.level
    return 7 - ((x - 50) / 22) ** 2 - ((y - 50) / 14) ** 2 - ((level - 5 - (x - 50) / 14) / 1.8) ** 2


def layout(kind, sites, levels, seed):
    rng = np.random.default_rng(seed)
    flat = Places(np.repeat(rng.random((sites, 2)) * 100, levels, axis=0))
    return Axis(kind, "m").at(flat, (np.tile(np.arange(levels), sites) + rng.random(len(flat))) * 10 / levels)


def plume(kind):
    """With a detection limit that falls along the axis."""
    places = layout(kind, 26, 6, 0)
    values = np.exp(logs(places) + np.random.default_rng(1).normal(0, 0.2, len(places)))
    limits = np.where(places.level < 4, 2.0, 0.5)
    return replace(Samples.of(places, np.maximum(values, limits)), censoring=-1 * (values < limits))


@functools.cache
def fitted(kind):
    return Automatic().fit(plume(kind))


def answers(model, sites):
    forecast = model.forecast(sites)
    return np.array([forecast.quantile(0.5), forecast.mean, forecast.exceedance(10)])


@kinds
def test_a_plume_among_non_detects_is_found_and_clean_ground_stays_clean(kind):
    places = layout(kind, 2000, 1, 2)
    median, mean, risk = answers(fitted(kind), Sites(places))
    over, clean = logs(places) > np.log(10), logs(places) < -4
    assert np.mean((risk - over) ** 2) < 0.2 * over.var()
    assert risk.mean() == pytest.approx(over.mean(), rel=0.2)
    assert np.mean(median[clean] < 2) > 0.99 and mean.max() < 5 * np.exp(7)


@kinds
def test_samples_are_honoured_and_the_map_meets_them(kind):
    samples, model = plume(kind), fitted(kind)
    forecast, detected = model.forecast(samples.sites), samples.detected
    np.testing.assert_allclose(forecast.mean[detected], samples.values[detected], rtol=1e-9)
    assert (forecast.quantile(0.99)[~detected] <= samples.values[~detected]).all()
    beside = model.forecast(Sites(samples.places.on_sites(Places(samples.places.xy + 0.01)))).quantile(0.5)
    assert np.abs(np.log(beside[detected] / samples.values[detected])).mean() < 0.25


@kinds
def test_uncertainty_grows_away_from_the_sampled_levels(kind):
    places = fitted(kind).samples.places
    spreads = [fitted(kind).predict(Sites(places.at(places.flat_sites, each))).spread for each in (10, 11, 13, 20)]
    assert (np.diff(np.mean(spreads, axis=1)) > 0).all()


@kinds
def test_the_map_moves_with_its_samples_in_any_order_and_units(kind):
    def moved(places):
        return places.at(Places(places.xy * 3.28 + [5e5, 4e6]), places.level * 100 + 13_000)

    samples, places = plume(kind), layout(kind, 50, 1, 3)
    other = replace(samples, places=moved(samples.places)).take(np.random.default_rng(0).permutation(len(samples)))
    found = Automatic().fit(replace(other, values=other.values * 1000)).predict(Sites(moved(places)))
    expected = fitted(kind).predict(Sites(places))
    np.testing.assert_allclose(found.quantile(0.5) / 1000, expected.quantile(0.5), rtol=0.02, atol=0.01)
    np.testing.assert_allclose(found.exceedance(10_000), expected.exceedance(10), atol=0.01)


@kinds
def test_a_saved_model_opens_and_predicts_what_it_did(kind):
    """The files are never made again. They hold a model's tree, some places, and its answers there."""
    saved = json.loads((SAVED / f"axis-{kind}.json").read_text(encoding="utf-8"))
    model, points = Decoder(saved["arrays"]).decode(saved["model"], FittedModel), np.array(saved["places"])
    sites = Sites(model.samples.places.at(Places(points[:, :2]), points[:, 2]))
    np.testing.assert_allclose(answers(model, sites), saved["answers"], rtol=5e-3, atol=1e-4)
    encoder = Encoder()
    tree = encoder.encode(fitted(kind))
    np.testing.assert_array_equal(
        answers(Decoder(encoder.arrays).decode(tree, FittedModel), sites), answers(fitted(kind), sites)
    )


@kinds
def test_realisations_have_the_risk_of_the_map(kind):
    simulator, sites = Simulator(fitted(kind)), Sites(layout(kind, 60, 2, 4))
    margins = simulator.margins(sites)
    values = np.vstack([simulator.realisations(margins, 0, batch) for batch in range(12)])
    np.testing.assert_allclose((values >= 10).mean(axis=0), margins.distribution.exceedance(10), atol=0.1)


def test_the_variogram_along_the_axis_is_shown_under_its_model():
    along = fitted(DEPTH).exhibits()[1].panels[0]
    points, line = along.series
    assert along.x_label == "Depth apart (m)" and line.y[0] < line.y[-1] and points.y[0] < points.y[-1]


def test_only_the_covariate_that_matters_is_kept():
    places, rng = layout(DEPTH, 25, 4, 5), np.random.default_rng(5)
    clay, idle = rng.normal(size=(2, 100))
    samples = Samples.of(places, 20 + 2 * clay + np.sin(places.xy[:, 0] / 20) + rng.normal(0, 0.3, 100))
    model = Automatic().fit(replace(samples, covariates=(Covariate("idle", idle), Covariate("clay", clay))))
    assert model.covariate_names == ("clay",)
    mean = model.forecast(Sites(layout(DEPTH, 1, 1, 6).take([0, 0]), (Covariate("clay", np.array([0.0, 1.0])),))).mean
    assert mean[1] - mean[0] == pytest.approx(2, abs=0.2)


@settings(max_examples=30)
@given(
    st.sampled_from([Automatic(), Kriging()]),
    st.sampled_from([DEPTH, TIME]),
    st.tuples(st.integers(4, 9), st.integers(1, 4), st.integers(0, 99)),
    st.sampled_from(["noise", "spike", "by level", "by site", "wide", "zeros"]),
    st.sampled_from([0.0, 0.5, 0.85]),
    st.booleans(),
)
def test_awkward_surveys_give_possible_values_or_a_refusal(predictor, kind, size, pattern, censored, in_line):
    places, noise = layout(kind, *size), np.random.default_rng(size).normal(size=size[0] * size[1])
    places = places.at(Places(places.xy * [1, not in_line]), places.level.round(-1 if in_line else 1))
    values = {
        "noise": noise,
        "spike": 1 + 1e6 * (noise == noise.max()),
        "by level": 1 + places.level,
        "by site": places.xy[:, 0],
        "wide": np.exp(6 * noise),
        "zeros": np.maximum(noise, 0),
    }[pattern]
    limit = np.quantile(values, censored)
    samples = tidied(replace(Samples.of(places, np.maximum(values, limit)), censoring=-1 * (values < limit)))
    try:
        predictor.check(samples)
    except InputError:
        return
    model = predictor.fit(samples)
    sites = Sites(places.at(Places(np.array([[50.0, 50], [0, 0], [1e4, 0]])), np.array([5, -20, 1e4])))
    for forecast in (model.forecast(sites), model.leave_one_out(np.arange(len(samples)), True)):
        assert np.isfinite(forecast.variance).all() and np.abs(forecast.mean).max() < 30 * np.abs(values).max()
    assert model.exhibits()
