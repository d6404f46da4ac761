"""What holds for every predictor."""

import functools
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from isopleth.core.data.samples import Covariate, Curves, Samples, Sites, Variable
from isopleth.core.geometry.places import Places
from isopleth.core.jobs.inputs.frame import Frame
from isopleth.core.jobs.inputs.methods import METHODS
from isopleth.core.jobs.inputs.model_file import FORMAT, FitRecord, ModelFile, read_model, write_model
from isopleth.core.runtime.errors import CancelledError, InputError
from isopleth.core.runtime.journal import recording
from isopleth.core.runtime.progress import watching
from isopleth.core.validation.holdout import FoldOptions, cross_validate
from isopleth.core.validation.scores import Difference, score

SAVED = Path(__file__).parents[1] / "fixtures" / "models"
THRESHOLD = 1.5
every_method = pytest.mark.parametrize("method", METHODS)


def pattern(xy):
    return np.sin(5 * xy[:, 0]) + np.cos(4 * xy[:, 1] + 3 * xy[:, 0])


def sites_at(xy):
    return Sites(Places(xy), (Covariate("slope", np.cos(7 * xy[:, 1])),))


SITES = sites_at(np.random.default_rng(9).uniform(-0.1, 1.1, (40, 2)))


def survey(method, count=50, signal=1.0, seed=0, xy=None):
    """Skewed values, with every kind of input that the method takes; secondaries lie at ten more sites."""
    random, uses = np.random.default_rng(seed), METHODS[method].uses
    xy = np.vstack([random.random((count, 2)) if xy is None else xy, random.random((10, 2))])

    def noisy():
        return signal * pattern(xy) + random.normal(0, 0.3, len(xy))

    target = np.exp(0.6 * (noisy() + 0.4 * signal * sites_at(xy).covariates[0].values))[:count]
    secondaries = tuple(Variable(name, Places(xy), 5 + noisy(), np.zeros(len(xy), int)) for name in ("first", "second"))
    readings = np.concatenate([noisy() * (1 + np.sin(hour / 2)) for hour in range(12)])
    curves = Curves("wind", Places(xy), np.tile(np.arange(len(xy)), 12), np.repeat(np.arange(12.0), len(xy)), readings)
    return replace(
        Samples.of(Places(xy[:count]), target),
        covariates=sites_at(xy[:count]).covariates if "covariates" in uses else (),
        secondaries=secondaries if "secondaries" in uses and "curves" not in METHODS[method].needs else (),
        curves=curves if "curves" in METHODS[method].needs else None,
    )


def predictor(method, scale=1.0):
    return METHODS[method]().aimed_at([THRESHOLD * scale])


@functools.cache
def fitted(method):
    return predictor(method).fit(survey(method))


def answers(model, sites=SITES, scale=1.0):
    found = model.predict(sites)
    return np.array(
        [
            found.mean / scale,
            found.variance / scale**2,
            found.exceedance(THRESHOLD * scale),
            found.quantile(0.9) / scale,
        ]
    )


def assert_possible(model, sites=SITES):
    found = model.predict(sites)
    risks = np.array([found.exceedance(each) for each in (-1, 0, 0.3, 1, THRESHOLD, 4, 1e9)])
    quantiles = np.array([found.quantile(level) for level in (0.001, 0.05, 0.5, 0.95, 0.999)])
    assert np.isfinite([found.mean, found.variance, *quantiles]).all()
    assert (found.variance >= 0).all() and (found.mean >= 0).all() and (quantiles >= 0).all()
    assert (risks[0] == 1).all() and (risks[-1] < 1e-6).all() and (np.diff(risks, axis=0) <= 1e-12).all()
    assert (np.diff(quantiles, axis=0) >= -1e-12).all()


@every_method
def test_results_are_possible_values_and_follow_the_pattern(method):
    model = fitted(method)
    assert_possible(model)
    assert_possible(model, sites_at(np.array([[30.0, -20.0], *model.samples.places.xy[:3]])))
    assert np.corrcoef(np.log(model.predict(SITES).mean), pattern(SITES.places.xy))[0, 1] > 0.6


@every_method
def test_a_site_gets_the_same_result_whatever_else_is_asked(method):
    np.testing.assert_allclose(
        answers(fitted(method), SITES.take(np.array([7]))), answers(fitted(method))[:, [7]], atol=1e-5
    )


@every_method
@pytest.mark.parametrize(("scale", "length", "shift"), [(1e-9, 1000, 5e6), (1e9, 1e-3, 0)])
def test_other_units_and_another_order_give_the_same_map(method, scale, length, shift):
    def moved(part):
        return replace(part, places=Places(part.places.xy * length + shift))

    samples = survey(method)
    samples = replace(
        moved(samples.take(np.random.default_rng(1).permutation(len(samples)))),
        secondaries=tuple(map(moved, samples.secondaries)),
        curves=samples.curves and moved(samples.curves),
    )
    model = predictor(method, scale).fit(replace(samples, values=samples.values * scale))
    np.testing.assert_allclose(answers(model, moved(SITES), scale), answers(fitted(method)), rtol=0.02, atol=0.01)


@every_method
@pytest.mark.parametrize("case", ["five samples", "on a line", "zeros", "non-detects", "over range"])
def test_awkward_samples_give_a_sound_map_or_a_plain_refusal(method, case):
    line = np.linspace([0, 0.2], [1, 0.7], 25)
    samples = {"five samples": survey(method, 5), "on a line": survey(method, 25, xy=line)}.get(
        case, survey(method, 30)
    )
    low, high = np.quantile(samples.values, [0.5, 0.8])
    if case == "zeros":
        samples = replace(samples, values=np.maximum(samples.values - low, 0))
    if case == "non-detects":
        samples = replace(samples, values=np.maximum(samples.values, low), censoring=-1 * (samples.values < low))
    if case == "over range":
        samples = replace(samples, values=np.minimum(samples.values, high), censoring=1 * (samples.values > high))
    try:
        with recording() as log:
            model = predictor(method).fit(samples)
    except InputError as refusal:
        assert case == "five samples" and "5" in str(refusal)
        return
    assert_possible(model)
    assert model.predict(SITES).mean.max() < 5 * samples.values.max()
    assert samples.detected.all() or any("censored" in entry.text for entry in log)


@every_method
@pytest.mark.parametrize(
    ("change", "words"),
    [({"values": np.full(50, 2.0)}, "All 50 values"), ({"censoring": np.full(50, -1)}, "50 are non-detects")],
)
def test_values_that_say_nothing_are_refused_with_their_count(method, change, words):
    with pytest.raises(InputError, match=words):
        predictor(method).fit(replace(survey(method), **change))


@every_method
def test_a_hot_spot_stays_on_the_map_and_does_not_inflate_the_risk_everywhere(method):
    samples = survey(method)
    values = samples.values.copy()
    values[0] = 300 * values.max()
    model = predictor(method).fit(replace(samples, values=values))
    at, beside = model.predict(sites_at(samples.places.xy[0] + [[0, 0], [0.003, 0]])).mean
    assert min(at, beside) > np.quantile(values, 0.98)
    assert method == "kernel" or at == pytest.approx(values[0]), "all but the smoother pass through the samples"
    far = SITES.take(np.hypot(*(SITES.places.xy - samples.places.xy[0]).T) > 0.4)
    high = 2 * samples.values.max()
    assert model.predict(far).exceedance(high).mean() < fitted(method).predict(far).exceedance(high).mean() + 0.05


@every_method
def test_a_limit_above_the_threshold_leaves_the_risk_uncertain(method):
    samples = survey(method)
    row = np.argmin(np.abs(samples.values - THRESHOLD))
    values, censoring = samples.values.copy(), samples.censoring.copy()
    values[row], censoring[row] = 2 * THRESHOLD, -1
    model = predictor(method).fit(replace(samples, values=values, censoring=censoring))
    found = model.forecast(samples.sites)
    assert 0.02 < found.exceedance(THRESHOLD)[row] < 0.98
    assert found.exceedance(2 * THRESHOLD)[row] == 0 and found.quantile(0.9999)[row] <= 2 * THRESHOLD
    assert (np.delete(found.mean - model.predict(samples.sites).mean, row) == 0).all()


@every_method
def test_validation_claims_no_skill_on_noise(method):
    held_out = cross_validate(predictor(method), survey(method, 60, signal=0, seed=3), FoldOptions(folds=4))
    gain = Difference.between(held_out.forecast, held_out.baseline, held_out.observed)
    assert gain.mean > 0 or gain.within_noise
    assert score(held_out.forecast, held_out.observed).r2 < 0.05


@every_method
def test_a_fit_shows_progress_and_can_be_cancelled(method):
    class Impatient:
        reached = 0.0

        def advance(self, fraction):
            self.reached = fraction

        def cancelled(self):
            return self.reached > 0

    monitor = Impatient()
    with pytest.raises(CancelledError), watching(monitor):
        predictor(method).fit(survey(method))
    assert 0 < monitor.reached < 1


def save(method, model, path):
    write_model(ModelFile(predictor(method), FitRecord("survey", Frame(), (THRESHOLD,), (), model)), path)


@every_method
def test_a_saved_model_predicts_the_same(method, tmp_path):
    save(method, fitted(method), tmp_path / "model.json")
    loaded = read_model(tmp_path / "model.json")
    assert loaded.predictor == predictor(method)
    np.testing.assert_allclose(answers(loaded.fit.model), answers(fitted(method)), rtol=1e-9, atol=1e-12)


@every_method
@pytest.mark.parametrize("version", range(1, FORMAT + 1))
def test_a_model_of_each_format_still_opens_and_predicts_what_it_did(method, version):
    """The files are never made again: a new format adds its own beside them."""
    model = read_model(SAVED / f"{method}.format{version}.json").fit.model
    expected = np.loadtxt(SAVED / f"{method}.format{version}.csv", delimiter=",")
    np.testing.assert_allclose(answers(model, sites_at(expected[:, :2])).T, expected[:, 2:], rtol=1e-5, atol=1e-6)
    assert model.settings() and model.exhibits()


def places(tree):
    for key, value in tree.items() if isinstance(tree, dict) else list(enumerate(tree))[:3]:
        yield tree, key
        if isinstance(value, (dict, list)):
            yield from places(value)


JUNK = st.sampled_from(
    [None, True, -1, 0, 10**9, 1e308, "", "nan", "kriging", [], [1], {}, {"array": 0}, {"type": "entry"}]
)


@settings(max_examples=150)
@given(st.sampled_from(list(METHODS)), st.integers(0, 10**6), JUNK, st.booleans())
def test_a_damaged_model_works_or_is_refused_by_name(tmp_path_factory, method, pick, junk, remove):
    tree = json.loads((SAVED / f"{method}.format1.json").read_text(encoding="utf-8"))
    options = list(places(tree))
    parent, key = options[pick % len(options)]
    if remove:
        del parent[key]
    else:
        parent[key] = junk
    path = tmp_path_factory.getbasetemp() / "damaged.json"
    path.write_text(json.dumps(tree))
    try:
        model = read_model(path).fit.model
    except InputError as refusal:
        assert "damaged.json" in str(refusal)
    else:
        with np.errstate(all="ignore"):
            assert len(model.predict(model.samples.sites).mean) == len(model.samples)


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (lambda text: text[: len(text) // 2], "truncated"),
        (lambda text: text.replace('"format": 1', f'"format": {FORMAT + 1}'), f"newer format {FORMAT + 1}"),
        (lambda text: "[1, 2]", "not an Isopleth model"),
        (lambda text: "[" * 100_000, "not JSON"),
    ],
)
def test_a_truncated_or_newer_model_is_refused_by_name(tmp_path, edit, words):
    (tmp_path / "site.json").write_text(
        edit((SAVED / "kriging.format1.json").read_text(encoding="utf-8")), encoding="utf-8"
    )
    with pytest.raises(InputError, match=rf"site\.json.*{words}"):
        read_model(tmp_path / "site.json")
