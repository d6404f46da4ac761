from dataclasses import dataclass, field, replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import KDTree

from isopleth.core.data.samples import Curves, Samples, Variable
from isopleth.core.geometry.coincidence import site_leaders
from isopleth.core.geometry.places import Places
from isopleth.core.predictors.idw import Idw
from isopleth.core.predictors.kriging.predictor import Kriging
from isopleth.core.runtime.errors import InputError
from isopleth.core.runtime.journal import recording
from isopleth.core.validation.comparison import compare
from isopleth.core.validation.holdout import FoldOptions, cross_validate, validate_on


def survey(count, seed=0):
    random = np.random.default_rng(seed)
    xy = random.uniform(0, 100, (count, 2))
    return Samples.of(Places(xy), np.exp(np.sin(xy[:, 0] / 15) + 0.2 * random.normal(size=count)))


def with_helpers(samples):
    count = len(samples)
    secondary = Variable("other", samples.places, 2 * samples.values, np.zeros(count, int))
    curves = Curves("curve", samples.places, np.arange(count), np.zeros(count), samples.values)
    return replace(samples, secondaries=(secondary,), curves=curves)


@dataclass(frozen=True)
class Watched(Idw):
    """IDW that keeps each training set that it is given, and refuses one that lacks a certain row."""

    method = "watched"
    uses = ("secondaries", "curves")
    seen: list = field(default_factory=list)
    needs_row: int = 0

    def _fit(self, samples):
        self.seen.append(samples)
        if self.needs_row and self.needs_row not in samples.rows:
            raise InputError("A row is missing.")
        return super()._fit(samples)


@given(st.integers(5, 80), st.sampled_from([None, 2, 7, 100]), st.sampled_from(["random", "blocks"]), st.integers(0, 9))
def test_each_sample_is_held_out_once_whatever_the_order_of_the_rows(count, folds, layout, seed):
    samples, validating = survey(count, seed), FoldOptions(folds, layout, seed=seed)
    parts = validating.held_out(samples)
    assert sorted(np.concatenate(parts)) == list(range(count))
    shuffled = samples.take(np.random.default_rng(1).permutation(count))
    again = validating.held_out(shuffled)
    assert [set(samples.rows[each]) for each in parts] == [set(shuffled.rows[each]) for each in again]


def test_blocks_hold_out_samples_further_from_the_rest_than_random_folds_do():
    samples = survey(300)

    def gap(layout):
        parts = FoldOptions(5, layout).held_out(samples)
        return np.mean(
            [KDTree(np.delete(samples.places.xy, each, 0)).query(samples.places.xy[each])[0].mean() for each in parts]
        )

    assert gap("blocks") > 2 * gap("random")


def test_a_huge_survey_holds_out_one_part():
    samples = survey(20_000)
    (part,) = FoldOptions().held_out(samples)
    assert len(set(site_leaders(samples.places)[part])) == 3000


def test_a_fold_does_not_peek_at_its_own_values():
    samples, validating = survey(24), FoldOptions(3)
    fold = validating.held_out(samples)[0]
    values = samples.values.copy()
    values[fold] *= 50
    predictor = Kriging(family="exponential")
    first, second = (cross_validate(predictor, each, validating) for each in (samples, replace(samples, values=values)))
    for one, other in ((first.forecast, second.forecast), (first.baseline, second.baseline)):
        np.testing.assert_array_equal(one.quantile(0.8)[fold], other.quantile(0.8)[fold])
        assert not np.allclose(np.delete(one.quantile(0.8), fold), np.delete(other.quantile(0.8), fold))
    assert not first.reuses_fit


def test_pooled_forecasts_equal_a_plain_loop_over_the_folds():
    samples, validating = survey(30), FoldOptions(4)
    held_out = cross_validate(Idw(), samples, validating)
    for fold in validating.held_out(samples):
        rest = np.setdiff1d(np.arange(30), fold)
        plain = Idw().fit(samples.take(rest)).predict(samples.sites.take(fold))
        np.testing.assert_allclose(held_out.forecast.mean[fold], plain.mean)
        np.testing.assert_allclose(
            held_out.forecast.exceedance(samples.values)[fold], plain.exceedance(samples.values[fold])
        )
        np.testing.assert_allclose(held_out.baseline.quantile(0.5)[fold], np.median(samples.values[rest]))


@pytest.mark.parametrize("leave_out", ["site", "target"])
def test_hiding_the_site_hides_its_secondaries_and_curves(leave_out):
    samples, predictor = with_helpers(survey(20)), Watched()
    held_out = cross_validate(predictor, samples, FoldOptions(4, leave_out=leave_out))
    assert len(predictor.seen) == 4
    for training in predictor.seen:
        expected = set((training if leave_out == "site" else samples).places.keys)
        assert len(training) == 15
        assert set(training.secondaries[0].places.keys) == set(training.curves.places.keys) == expected
    assert ("the target only" in held_out.design) == (leave_out == "target")


def test_leave_one_out_says_when_it_reuses_the_fit():
    predictor = Kriging(nugget=0.1, partial_sill=1.0, range=20.0)
    assert not cross_validate(predictor, survey(12), FoldOptions(0)).reuses_fit
    samples = survey(60)
    held_out = cross_validate(predictor, samples, FoldOptions(0))
    assert held_out.reuses_fit
    assert "fitted to all samples" in held_out.design
    refitted = cross_validate(predictor, samples, FoldOptions(60))
    np.testing.assert_allclose(held_out.forecast.mean, refitted.forecast.mean, rtol=1e-6)


def test_a_fold_that_cannot_be_fitted_is_announced():
    with recording() as log:
        held_out = cross_validate(Watched(needs_row=1), survey(20), FoldOptions(4))
    assert held_out.forecast.mean[0] == held_out.baseline.mean[0]
    assert [entry.warning and "1 of 4 folds" in entry.text for entry in log] == [True]


def test_separate_samples_are_scored_against_the_training_histogram():
    training, test = survey(20), survey(9, seed=1)
    held_out = validate_on(Idw().fit(training), test)
    np.testing.assert_allclose(held_out.baseline.quantile(0.5), np.full(9, np.median(training.values)))


@pytest.mark.parametrize("options", [{"folds": 1}, {"folds": "loo", "fold_layout": "blocks"}])
def test_impossible_folds_are_refused(options):
    with pytest.raises(InputError):
        FoldOptions(**options)


def test_compared_methods_get_the_same_folds_and_only_the_inputs_they_use():
    first, second = Watched(), Watched()
    comparison = compare([first, Idw(), second], with_helpers(survey(20)), [1.0], FoldOptions(4))
    assert [each.rows.tolist() for each in first.seen] == [each.rows.tolist() for each in second.seen]
    assert [trial.inputs for trial in comparison.trials] == [("secondaries", "curves"), (), ("secondaries", "curves")]
    assert len(comparison.tied) == 2


@pytest.mark.parametrize(("count", "copies", "folds"), [(20, 20, 0), (60, 8, 0), (60, 60, 0), (60, 60, 5)])
def test_a_near_duplicate_does_not_give_its_twin_away(count, copies, folds):
    samples, predictor = survey(count), Kriging(nugget=0.01, partial_sill=1.0, range=20.0)
    doubled = samples.take(np.r_[:count, :copies])
    doubled = replace(doubled, places=Places(doubled.places.xy + 0.02 * (np.arange(len(doubled)) >= count)[:, None]))
    plain, found = (cross_validate(predictor, each, FoldOptions(folds)) for each in (samples, doubled))
    misses = [np.abs(each.forecast.mean - each.observed.values)[:copies].mean() for each in (found, plain)]
    assert misses[0] == pytest.approx(misses[1], rel=0.25)
    assert len(found.observed) == len(doubled) and "nearly coincide" in found.design


def test_folds_on_several_threads_give_the_same_forecasts():
    samples, predictor = survey(160), Kriging(family="exponential", ratio=1, transform="log")
    one, three = (cross_validate(predictor, samples, FoldOptions(4), threads=count).forecast for count in (1, 3))
    np.testing.assert_array_equal(one.mean, three.mean)
