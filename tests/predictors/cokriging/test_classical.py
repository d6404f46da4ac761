from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from isopleth.benchmarks.cokriging import surveys
from isopleth.benchmarks.datasets import samples_of
from isopleth.benchmarks.fields import covariance_matrix, gaussian_fields
from isopleth.core.covariance.model import Structure
from isopleth.core.data.samples import Covariate, Samples, Sites
from isopleth.core.geometry.places import Places
from isopleth.core.predictors.cokriging.classical import Cokriging, quick_cokriging
from isopleth.core.predictors.kriging.predictor import Kriging
from isopleth.core.predictors.trend import LinearTrend
from isopleth.core.runtime.errors import InputError
from isopleth.core.runtime.journal import recording
from isopleth.core.validation.scores import score

JURA_MODEL = {"family": "spherical", "range": 1.2, "sill_matrices": "0.3 0.6 11 5 20 220; 0.5 3.2 65 12 150 680"}
GSTAT_CASES = {
    "more-sites": {},
    "same-sites": {},
    "other-sites": {},
    "universal": {"trend": "linear"},
    "anisotropic": {"family": "exponential", "range": 0.6, "angle": 60, "ratio": 0.5},
}
CASES, TRUTH = surveys(40, seed=2)
RELATED = CASES["related, at more sites"]
ALONE = replace(RELATED, secondaries=())
QUICK = {"transform": "log", "family": "exponential", "structures": 1, "ratio": 1}
GIVEN = {"range": 0.2, "sill_matrices": "0.05 0.04 0.05; 0.44 0.37 0.44"}
GIVEN_IN_LOGS = {**GIVEN, "transform": "log", "secondary_transform": "log"}


@pytest.fixture(scope="module")
def jura(shared):
    return pd.read_csv(shared / "jura/train.csv"), pd.read_csv(shared / "jura/test.csv")


def with_secondaries(train, target, table, names):
    return replace(samples_of(train, target), secondaries=tuple(samples_of(table, name) for name in names))


def crps_of(model):
    return score(model.predict(TRUTH.sites), TRUTH).crps


def said(log):
    return " ".join(entry.text for entry in log)


@pytest.fixture(scope="module")
def kriged():
    return Kriging(**QUICK).fit(ALONE)


@pytest.mark.parametrize("case", GSTAT_CASES)
def test_a_given_model_gives_gstats_numbers_on_jura(jura, case):
    expected = pd.read_csv(Path(__file__).parents[2] / "fixtures/gstat_cokriging.csv").query("case == @case")
    table = {"same-sites": jura[0], "other-sites": jura[1]}.get(case, pd.concat(jura))
    model = Cokriging(**JURA_MODEL | GSTAT_CASES[case]).fit(with_secondaries(jura[0], "Cd", table, ("Ni", "Zn")))
    found = model.predict(Sites(Places(expected[["x", "y"]].to_numpy())))
    np.testing.assert_allclose(found.mean, expected.prediction, atol=1e-9, rtol=0)
    np.testing.assert_allclose(found.variance, expected.variance, atol=1e-9, rtol=0)


@pytest.mark.parametrize(
    ("target", "names", "median_error", "rmse"),
    [("Cd", ("Ni", "Zn"), 0.42, 0.67), ("Cu", ("Pb", "Ni", "Zn"), 6.7, 10.8)],
)
def test_the_defaults_are_accurate_and_calibrated_on_jura(jura, target, names, median_error, rmse):
    truth = samples_of(jura[1], target)
    found = Cokriging().fit(with_secondaries(jura[0], target, pd.concat(jura), names)).predict(truth.sites)
    scores = score(found, truth)
    assert np.abs(found.quantile(0.5) - truth.values).mean() <= median_error and scores.rmse <= rmse
    assert 0.84 <= scores.coverage90 <= 0.96


@pytest.mark.parametrize("stretch", [1, 5])
def test_the_model_has_a_direction_only_where_the_field_has_one(stretch):
    random = np.random.default_rng(0)
    xy = random.random((120, 2))
    own, other = gaussian_fields(
        covariance_matrix(xy * [stretch, 1], Structure("exponential", 0.3), 1, 0.05), random, 2
    )
    samples = replace(
        Samples.of(Places(xy[:60]), own[:60]), secondaries=(Samples.of(Places(xy), own + other / 2, "other"),)
    )
    (structure,) = Cokriging(transform="none", family="exponential", structures=1).fit(samples).covariance.structures
    assert (structure.ratio < 1) == (stretch > 1) and abs(np.sin(np.radians(structure.angle))) < 0.2


@pytest.mark.parametrize("screening", [True, False])
def test_with_shared_sites_and_one_shape_it_is_kriging_and_says_so(screening):
    held = {"transform": "log", "nugget": 0.05, "partial_sill": 0.4, "range": 0.2}
    with recording() as log:
        model = Cokriging(**held, intrinsic=True, screening=screening).fit(CASES["related, at the same sites"])
    found, expected = model.predict(TRUTH.sites), Kriging(**held).fit(ALONE).predict(TRUTH.sites)
    np.testing.assert_allclose([found.mean, found.variance], [expected.mean, expected.variance], rtol=1e-9)
    assert model.uses_secondaries != screening
    assert any(each.warning and "added nothing" in each.text and "equals kriging" in each.text for each in log)


@pytest.mark.parametrize("fit", ["reml", "ml", "wls", "ols"])
@pytest.mark.parametrize("case", ["related, at more sites", "related, at other sites only"])
def test_a_related_secondary_improves_the_map(kriged, case, fit):
    model = Cokriging(**QUICK, fit_method=fit, screening=False).fit(CASES[case])
    assert crps_of(model) < 0.97 * crps_of(kriged)
    np.testing.assert_allclose(model.predict(ALONE.sites).mean, ALONE.values)


@pytest.mark.parametrize("case", ["pure noise", "five unrelated fields"])
def test_useless_secondaries_leave_the_kriged_map(kriged, case):
    with recording() as log:
        model = Cokriging(**QUICK).fit(CASES[case])
    np.testing.assert_allclose(model.predict(TRUTH.sites).mean, kriged.predict(TRUTH.sites).mean)
    assert "added nothing" in said(log) and model.settings()["secondaries"] == "none added anything"


def awkward_secondaries():
    (related,) = RELATED.secondaries
    values, rows = related.values, np.arange(len(related))

    def like(new, name="other"):
        return replace(related, name=name, values=new)

    return {
        "constant": (like(0 * values + 3),),
        "constant but for one site": (like(1.0 * (rows == 77)),),
        "the target's square": (replace(ALONE, name="square", values=ALONE.values**2),),
        "one and its logarithm": (related, like(np.log(values))),
        "two and their sum": (related, like(related.places.xy[:, 0]), like(values + related.places.xy[:, 0], "sum")),
        "a hair from the samples": (replace(related, places=Places(related.places.xy + 1e-9)),),
        "with no-data codes": (like(np.where(rows % 30 == 29, -9999, values)),),
        "at five sites": (related.take(rows[38:43]),),
    }


@pytest.mark.parametrize("screening", [True, False])
@pytest.mark.parametrize("case", awkward_secondaries())
def test_an_awkward_secondary_never_gives_a_clearly_worse_map(kriged, case, screening):
    model = Cokriging(**QUICK, screening=screening).fit(replace(ALONE, secondaries=awkward_secondaries()[case]))
    assert (model.predict(TRUTH.sites).variance > 0).all()
    assert crps_of(model) < 1.1 * crps_of(kriged)
    assert model.exhibits()


def test_the_unit_and_the_sign_of_a_secondary_do_not_matter():
    logs = replace(RELATED.secondaries[0], values=np.log(RELATED.secondaries[0].values))
    one, other = (
        Cokriging(**QUICK, secondary_transform="none").fit(replace(ALONE, secondaries=(each,)))
        for each in (logs, replace(logs, values=5e9 - 1e8 * logs.values))
    )
    assert one.uses_secondaries
    np.testing.assert_allclose(other.predict(TRUTH.sites).mean, one.predict(TRUTH.sites).mean, rtol=1e-3)


@pytest.mark.parametrize("fit", ["reml", "wls"])
@pytest.mark.parametrize(("nugget", "intrinsic"), [(0.07, False), (0, False), (0, True)])
def test_a_held_variogram_is_the_targets_own(fit, nugget, intrinsic):
    held = {"transform": "log", "nugget": nugget, "partial_sill": 0.3, "range": 0.25}
    covariance = Cokriging(**held, fit_method=fit, intrinsic=intrinsic, screening=False).fit(RELATED).covariance
    found = covariance.nugget[0, 0], covariance.sills[0, 0, 0], covariance.structures[0].range
    assert found == pytest.approx((nugget, 0.3, 0.25))
    assert covariance.sills[0, 0, 1] > 0


def test_a_covariates_effect_is_recovered_beside_a_secondary_that_lacks_it():
    slope = np.random.default_rng(0).normal(size=len(ALONE))
    samples = replace(RELATED, values=ALONE.values * np.exp(2 * slope), covariates=(Covariate("slope", slope),))
    model = Cokriging(**QUICK).fit(samples)
    low, high = (
        model.predict(Sites(Places(TRUTH.places.xy[:1]), (Covariate("slope", np.array([each])),)))
        for each in (0.0, 1.0)
    )
    assert model.uses_secondaries
    assert np.log(high.quantile(0.5) / low.quantile(0.5)) == pytest.approx(2, abs=0.15)


def test_a_neighbourhood_is_close_to_all_samples():
    local, dense = (Cokriging(**GIVEN_IN_LOGS, neighbours=each).fit(RELATED).predict(TRUTH.sites) for each in (24, 0))
    assert np.abs(local.mean - dense.mean).max() < 0.05 * ALONE.values.std()
    np.testing.assert_allclose(local.variance, dense.variance, rtol=0.1)


@pytest.mark.parametrize("whole_site", [True, False])
def test_leaving_out_equals_cokriging_without_the_sample(whole_site):
    predictor, rows = Cokriging(**GIVEN_IN_LOGS), np.array([0, 17, 39])
    found = predictor.fit(RELATED).leave_one_out(rows, whole_site)
    for row, mean, variance in zip(rows, found.mean, found.variance):
        again = predictor.fit(RELATED.without([row], whole_site=whole_site)).predict(ALONE.sites.take([row]))
        assert (mean, variance) == pytest.approx((again.mean[0], again.variance[0]))


def test_press_sums_the_errors_under_both_kinds_of_leave_out():
    model = Cokriging(**QUICK).fit(RELATED)
    sums = [((model.leave_one_out(np.arange(40), each).mean - ALONE.values) ** 2).sum() for each in (True, False)]
    assert [model.press.site_hidden, model.press.target_hidden] == pytest.approx(sums)
    assert model.press.target_hidden < 0.7 * model.press.kriging


def below(variable, share):
    limit = np.quantile(variable.values, share)
    return replace(variable, values=np.maximum(variable.values, limit), censoring=-1 * (variable.values < limit))


@pytest.mark.parametrize("side", [-1, 1])
def test_a_censored_secondary_moves_the_target_as_the_truncated_normal_says(side):
    """Against rejection sampling, with the sites too far apart to inform each other."""
    random, count = np.random.default_rng(0), 300
    xy = np.column_stack([np.arange(count + 1) * 100.0, np.arange(count + 1) % 7])
    target, secondary = random.multivariate_normal([0, 0], [[1, 0.8], [0.8, 1]], 400_000).T
    known = [each[:count] - each[:count].mean() for each in (target, secondary)]
    censored = replace(
        Samples.of(Places(xy), np.append(known[1], 0.3), "s"), censoring=side * (np.arange(count + 1) == count)
    )
    samples = replace(Samples.of(Places(xy[:count]), known[0]), secondaries=(censored,))
    found = Cokriging(range=1, sill_matrices="0 0 0; 1 0.8 1").fit(samples).predict(Sites(Places(xy[count:])))
    kept = target[side * (secondary - 0.3) > 0]
    assert (found.mean[0], found.variance[0]) == pytest.approx((kept.mean(), kept.var()), abs=0.015)


def test_non_detects_in_both_variables_give_a_better_map_than_their_limits():
    samples = replace(below(ALONE, 0.5), secondaries=(below(RELATED.secondaries[0], 0.5),))
    with recording() as log:
        model = Cokriging(**QUICK).fit(samples)
    plain = [Samples.of(each.places, each.values, each.name) for each in (samples, *samples.secondaries)]
    assert crps_of(model) < 0.9 * crps_of(Cokriging(**QUICK).fit(replace(plain[0], secondaries=(plain[1],))))
    assert model.uses_secondaries and '115 values of "value", "s0" beyond a limit count as censored' in said(log)
    hidden = samples.take(~samples.detected)
    assert (model.predict(hidden.sites).quantile(0.5) < hidden.values).all()


def test_as_many_variables_as_samples_never_claim_certainty():
    random = np.random.default_rng(3)
    xy = random.random((12, 2))
    noise = tuple(Samples.of(Places(xy[:9]), random.normal(size=9), f"s{i}") for i in range(8))
    samples = replace(Samples.of(Places(xy[:8]), random.normal(size=8)), secondaries=noise)
    with recording() as log:
        model = Cokriging(transform="none", family="gaussian", range=0.3, screening=False).fit(samples)
    assert model.predict(Sites(Places(xy[8:9]))).variance[0] > 0.02 * samples.values.var()
    assert "8 secondaries are too many for 8 samples" in said(log) and "shrunk" in said(log)


def test_the_report_has_each_variogram_and_the_sills_in_the_variables_own_units():
    figure, sills = Cokriging(**GIVEN | {"sill_matrices": "1 2 30; 4 5 60"}).fit(RELATED).exhibits()
    assert [chart.title for chart in figure.panels] == ["value", "s0", "value with s0"]
    np.testing.assert_allclose([row[1:3] for row in sills.rows], [[1, 4], [30, 60], [2, 5]])
    assert sills.rows[2][3] == pytest.approx(7 / np.sqrt(5 * 90))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"sill_matrices": "1 2; 3"}, "2 variables need 3 nuggets"),
        ({"sill_matrices": "1 0 1; 1 x 1"}, "2 variables need 3 nuggets"),
        ({"sill_matrices": "0 0 0; 1 2 1"}, "not valid covariances"),
        ({"range": None}, "Give its range"),
        ({"transform": "auto"}, "one scale only"),
    ],
)
def test_a_given_model_that_cannot_be_is_refused(options, words):
    with pytest.raises(InputError, match=words):
        Cokriging(**GIVEN | options).fit(RELATED)


def test_the_quick_fit_keeps_the_samples_and_finds_the_related_secondary(kriged):
    samples = CASES["one related, five unrelated"]
    model = quick_cokriging(samples, 0.0, LinearTrend())
    assert model.samples is samples and model.scalings[0].name == "s0" and len(model.scalings) <= 3
    assert crps_of(model) < 0.95 * crps_of(kriged)
    with pytest.raises(InputError, match="No secondary"):
        quick_cokriging(replace(ALONE, secondaries=awkward_secondaries()["constant"]), 0.0, LinearTrend())
