from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from isopleth.benchmarks.kernel import DESIGNS, scores
from isopleth.core.data.samples import Samples, Sites, Variable
from isopleth.core.geometry.places import Places
from isopleth.core.predictors.base import FittedModel
from isopleth.core.predictors.kernel.predictor import Kernel
from isopleth.core.runtime.errors import InputError
from isopleth.core.runtime.journal import recording
from isopleth.core.runtime.storage import Decoder, Encoder

SITES = Sites(Places(np.random.default_rng(7).random((500, 2))))


def error_of(model, truth):
    return np.mean((model.predict(SITES).mean - truth) ** 2)


def warnings_of(predictor, samples):
    with recording() as log:
        model = predictor.fit(samples)
    return model, " ".join(each.text for each in log if each.warning)


def with_secondary(samples, **change):
    return replace(samples, secondaries=(replace(samples.secondaries[0], **change),))


@pytest.mark.parametrize("shared", [0, 30])
@pytest.mark.parametrize("slope", [5, -5])
def test_a_denser_secondary_of_either_sign_halves_the_error(landscape, slope, shared):
    samples, truth = landscape.survey(40, (slope,), shared, own=300), landscape.truth(SITES.places.xy)
    model, alone = (Kernel(transform="none").fit(each) for each in (samples, replace(samples, secondaries=())))
    assert 0.7 < np.sign(slope) * model.secondaries[0].correlation <= 1
    assert error_of(model, truth) < error_of(alone, truth) / 2


def test_the_units_and_the_sign_of_a_secondary_do_not_matter(landscape):
    samples = landscape.survey(slopes=(1,))
    mirrored = with_secondary(samples, values=7 - 1e6 * samples.secondaries[0].values)
    first, second = (Kernel(transform="none").fit(each).predict(SITES) for each in (samples, mirrored))
    np.testing.assert_allclose([first.mean, first.variance], [second.mean, second.variance], atol=1e-9)


@pytest.mark.parametrize(
    ("case", "cutoff", "words"),
    [("noise", None, "correlation is strong"), ("constant", None, "differ"), ("strong", 0.99, "the cut-off, 0.99")],
)
def test_a_secondary_with_no_weight_is_reported_and_changes_nothing(landscape, case, cutoff, words):
    samples = landscape.survey(slopes=(0 if case == "noise" else 1,), shared=60)
    if case == "constant":
        samples = with_secondary(samples, values=np.ones(120))
    model, said = warnings_of(Kernel(bandwidth=0.2, correlation_cutoff=cutoff), samples)
    assert '"secondary 0"' in said and "no weight" in said and words in said
    alone = Kernel(bandwidth=0.2).fit(replace(samples, secondaries=()))
    np.testing.assert_allclose(model.predict(SITES).mean, alone.predict(SITES).mean)


def test_a_noisier_copy_of_a_secondary_is_reported_as_adding_nothing(landscape):
    samples = landscape.survey(40, (1,), own=200)
    first = samples.secondaries[0]
    copy = replace(first, name="copy", values=first.values + np.random.default_rng(1).normal(0, 0.5, 220))
    samples = replace(samples, secondaries=(first, copy))
    model, said = warnings_of(Kernel(transform="none"), samples)
    assert [each.weight > 0 for each in model.secondaries] == [True, False] and "adds nothing" in said


def test_a_local_trend_removes_the_drift_of_a_secondary(landscape):
    samples, truth = landscape.survey(60, (1,), 60, own=400), landscape.truth(SITES.places.xy)
    samples = with_secondary(samples, values=samples.secondaries[0].values + 6 * samples.secondaries[0].places.xy[:, 0])
    level, tilted = (Kernel(transform="none", trend=each).fit(samples) for each in ("constant", "local-linear"))
    assert level.secondaries[0].correlation < 0.5 < 0.65 < tilted.secondaries[0].correlation
    assert error_of(tilted, truth) < 0.7 * error_of(level, truth)


def test_an_empty_kernel_is_widened_and_the_variance_grows_in_the_gap(landscape):
    samples = landscape.survey(150)
    samples = samples.take(np.abs(samples.places.xy[:, 0] - 0.5) > 0.25)
    found = Kernel(transform="none", bandwidth=1e-4).fit(samples).predict(SITES)
    gap = cdist(SITES.places.xy, samples.places.xy).min(axis=1)
    assert samples.values.min() <= found.mean.min() and found.mean.max() <= samples.values.max()
    assert found.variance[gap > 0.2].min() > 2 * found.variance[gap < 0.02].mean() > 0


def test_a_balloon_holds_its_percentage_of_the_sites(landscape):
    samples = landscape.survey(400)
    window = Kernel(transform="none", bandwidth_rule="balloon", percentile=10).fit(samples).pool.window
    held = window.smoother(samples.places).weights(SITES.places).getnnz(axis=1)
    assert held.mean() / 400 == pytest.approx(0.1, abs=0.005)


@pytest.mark.parametrize("rule", ["leave-one-out", "hold-out", "balloon"])
def test_every_rule_smooths_noisier_samples_more(landscape, rule):
    predictor = Kernel(transform="none", bandwidth_rule=rule)
    quiet, noisy = (predictor.fit(landscape.survey(400, noise=each)) for each in (0.02, 1.0))
    assert noisy.curve.sizes[noisy.curve.choice] > 1.5 * quiet.curve.sizes[quiet.curve.choice]
    assert error_of(noisy, landscape.truth(SITES.places.xy)) < 0.12


def test_the_seed_picks_the_held_out_samples(landscape):
    predictors = (Kernel(transform="none", bandwidth_rule="hold-out", seed=seed) for seed in (1, 1, 2))
    first, again, other = (each.fit(landscape.survey()).curve.errors for each in predictors)
    assert (first == again).all() and (first != other).all()


def test_the_risk_takes_the_skew_of_the_errors(landscape):
    random = np.random.default_rng(0)
    xy = random.random((1500, 2))
    found = Kernel(transform="none").fit(Samples.of(Places(xy), landscape.truth(xy) + random.exponential(size=1500)))
    for excess in (0.3, 1.0, 3.0):
        risk = found.predict(SITES).exceedance(landscape.truth(SITES.places.xy) + excess)
        assert risk.mean() == pytest.approx(np.exp(-excess), abs=0.04)


def test_the_simulation_of_table_1_gives_the_published_error_and_honest_intervals():
    _, tuned, kriging, honest, coverage = scores(DESIGNS[1], 12).mean(axis=0)
    assert tuned == pytest.approx(0.20, rel=0.15) and tuned <= honest < kriging
    assert 0.85 < coverage < 0.95


def test_the_report_shows_the_bandwidth_curve_and_each_weight(landscape):
    model = Kernel(transform="none", bandwidth=0.25, correlation_cutoff=0.4).fit(landscape.survey(slopes=(-1, 0)))
    figure, listing, _ = model.exhibits()
    curve, used = figure.panels[0].series
    assert used.x == [0.25] and len(curve.x) > 15
    (*_, correlation, cutoff, weight), unused = listing.rows
    assert cutoff == 0.4 and weight == pytest.approx(1 - ((1 - correlation**2) / 0.6) ** 2) and correlation < 0
    assert unused[-2:] == ("not used", 0)


@settings(max_examples=40)
@given(
    st.integers(5, 30),
    st.sampled_from(["scattered", "grid", "line", "two clusters"]),
    st.sampled_from([0.0, 0.5, 100.0]),
    st.fixed_dictionaries(
        {
            "transform": st.sampled_from(["auto", "none", "normal-score"]),
            "trend": st.sampled_from(["constant", "local-constant", "local-linear"]),
            "bandwidth_rule": st.sampled_from(["leave-one-out", "hold-out", "balloon"]),
            "variance_estimator": st.sampled_from(["sample", "kernel"]),
            "covariance_estimator": st.sampled_from(["kernel", "moment"]),
            "correlation_cutoff": st.sampled_from([None, 0.0]),
        }
    ),
)
def test_any_options_on_any_small_survey_give_a_whole_map_that_can_be_saved(count, layout, offset, options):
    random, index = np.random.default_rng(count), np.arange(count)
    xy = {
        "scattered": random.random((count, 2)),
        "grid": np.column_stack([index % 4, index // 4]) / 4,
        "line": np.column_stack([index / count, 0 * index]),
        "two clusters": 1e-4 * random.random((count, 2)) + index[:, None] % 2,
    }[layout]
    values = np.r_[0, 9, random.poisson(1, count - 2)].astype(float)
    secondary = Variable("other", Places(xy + offset), values + random.random(count), np.zeros(count, int))
    model = Kernel(**options).fit(replace(Samples.of(Places(xy), values), secondaries=(secondary,)))
    encoder, sites = Encoder(), Sites(Places(np.vstack([xy, SITES.places.xy[:20], [[1e4, -1e4]]])))
    tree = encoder.encode(model)
    found, again = (each.predict(sites) for each in (model, Decoder(encoder.arrays).decode(tree, FittedModel)))
    assert np.isfinite([found.mean, found.variance]).all() and (found.variance >= 0).all()
    np.testing.assert_allclose([again.mean, again.exceedance(1)], [found.mean, found.exceedance(1)])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"percentile": 10}, "needs the bandwidth rule balloon"),
        ({"bandwidth": 1, "bandwidth_rule": "balloon"}, '"bandwidth" needs'),
        ({"hold_out_share": 0.3}, "needs the bandwidth rule hold-out"),
        ({"trend_bandwidth": 1}, "needs the trend local"),
        ({"correlation_cutoff": 0.5}, "needs a secondary"),
        ({"bandwidth_rule": "balloon", "percentile": 90}, "would average 900 sites.*up to 77"),
    ],
)
def test_an_option_that_cannot_work_is_refused(landscape, options, words):
    with pytest.raises(InputError, match=words):
        Kernel(**options).fit(landscape.survey(1000))
