"""What validation promises for every predictor: a forecast owes nothing to what was hidden."""

import functools
from dataclasses import replace

import numpy as np
import pytest

from isopleth.core.data.merging import tidied
from isopleth.core.data.samples import Covariate, Curves, Samples
from isopleth.core.geometry.places import Places
from isopleth.core.jobs.inputs.methods import METHODS
from isopleth.core.predictors.automatic.blend import Blend
from isopleth.core.predictors.automatic.calibration import Member, Surroundings, left_out
from isopleth.core.predictors.automatic.candidates import Candidate
from isopleth.core.predictors.cokriging.model import CokrigingModel
from isopleth.core.predictors.indicator_kriging import IndicatorModel
from isopleth.core.predictors.kernel.model import KernelModel
from isopleth.core.predictors.kriging.model import KrigingModel
from isopleth.core.predictors.nonparametric_risk.model import NonparametricModel
from isopleth.core.predictors.nonparametric_risk.surfaces import squared
from isopleth.core.validation.holdout import FoldOptions, cross_validate
from isopleth.core.validation.scores import score

COUNT, ROW = 60, 7
FOLDS = FoldOptions(folds=2)
HELPED = [method for method, cls in METHODS.items() if {"secondaries", "curves"} & set(cls.uses)]


@functools.cache
def survey(method, shift=0.0):
    """The secondaries share the target's sites and its nugget, so one that stays in sight gives the target away."""
    random, cls = np.random.default_rng(0), METHODS[method]
    xy = random.uniform(0, 1000, (COUNT, 2))
    field = np.sin(xy[:, 0] / 200) + np.cos(xy[:, 1] / 250) + random.normal(0, 0.5, COUNT)
    first, second = (field + random.normal(0, 0.1, COUNT) for _ in range(2))
    secondaries = (
        Samples.of(Places(xy + shift), 5 + first, "first"),
        Samples.of(Places(xy + shift), 5 + second, "second"),
    )
    hours = np.repeat(np.arange(6.0), COUNT)
    curves = Curves("wind", Places(xy + shift), np.tile(np.arange(COUNT), 6), hours, np.tile(first, 6) * (1 + hours))
    return replace(
        Samples.of(Places(xy), np.exp(0.5 * field)),
        covariates=(Covariate("slope", np.cos(xy[:, 1] / 250)),) if method == "distance-kriging" else (),
        secondaries=secondaries if "secondaries" in cls.uses and "curves" not in cls.needs else (),
        curves=curves if "curves" in cls.needs else None,
    )


def predictor(method):
    return METHODS[method]().aimed_at([1.5])


@functools.cache
def validated(method):
    return cross_validate(predictor(method), survey(method), FOLDS)


def quantiles(forecast):
    return np.array([forecast.quantile(level) for level in (0.1, 0.5, 0.8)])


def with_value(values, value):
    return np.where(np.arange(len(values)) == ROW, value, values)


def changed(model, value):
    """The model with its parameters held, and another value at ROW wherever it keeps that value or its residual."""
    samples = replace(model.samples, values=with_value(model.samples.values, value))
    if isinstance(model, Blend):
        members = [replace(each, model=changed(each.model, value)) for each in model.members]
        members = [replace(each, squares=with_value(each.squares, 30.0)) for each in members]
        return replace(model, samples=samples, members=tuple(members))
    if isinstance(model, IndicatorModel):
        other = replace(model, samples=samples, values=samples.values)
        other.__dict__["_histogram"] = model._histogram  # Like a transform, it is a parameter.
        return other
    latent = model.transform.forward(samples.values)
    if isinstance(model, KernelModel):
        sources = (replace(model.pool.sources[0], values=latent), *model.pool.sources[1:])
        return replace(model, samples=samples, pool=replace(model.pool, sources=sources))
    if isinstance(model, NonparametricModel):
        trend = replace(model.trend, values=latent)
        new, old = (squared(each.values - each.at(samples.places), each.values) for each in (trend, model.trend))
        deviation = replace(model.deviation, squares=model.deviation.squares * new / old)
        residuals = model.errors.observations.with_values(
            (latent - trend.at(samples.places)) / deviation.at(samples.places)
        )
        errors = replace(model.errors, samples=samples, observations=residuals)
        return replace(model, samples=samples, trend=trend, deviation=deviation, errors=errors)
    assert isinstance(model, KrigingModel), "teach this function the new kind of model"
    observations = model.observations.with_values(with_value(model.observations.values, latent[ROW] - model.offset))
    joint = {"joint": changed(model.joint, value)} if isinstance(model, CokrigingModel) and model.joint else {}
    return replace(model, samples=samples, observations=observations, **joint)


def assert_only_the_others_change(first, second, hidden):
    np.testing.assert_allclose(quantiles(second)[:, hidden], quantiles(first)[:, hidden], rtol=1e-6)
    assert not np.allclose(quantiles(second), quantiles(first), rtol=1e-3)


@pytest.mark.parametrize("method", METHODS)
def test_a_held_out_value_does_not_change_its_own_forecast(method):
    samples, rows = survey(method), np.arange(COUNT)
    value = 1.01 * samples.values.max() if samples.values[ROW] < np.median(samples.values) else 0.1
    other = replace(samples, values=with_value(samples.values, value))
    (fold,) = (each for each in FOLDS.held_out(samples) if ROW in each)
    assert_only_the_others_change(
        validated(method).forecast, cross_validate(predictor(method), other, FOLDS).forecast, fold
    )
    model = predictor(method).fit(samples)
    held = model.leave_one_out(rows, True)
    if held is not None:  # Otherwise each sample is a fold.
        assert_only_the_others_change(held, changed(model, value).leave_one_out(rows, True), [ROW])


def test_nor_through_a_nonparametric_member_of_a_blend():
    """The automatic map takes one only from 100 samples."""
    samples, rows = survey("nonparametric-risk"), np.arange(COUNT)
    model = predictor("nonparametric-risk").fit(samples)
    nearby = Surroundings(samples.places).of_samples
    member = Member.calibrated(Candidate("nonparametric", model), left_out(model, rows, True), nearby, 0)
    blend = Blend(samples, (replace(member, weight=1.0),))
    assert_only_the_others_change(*(each.leave_one_out(rows, True) for each in (blend, changed(blend, 9.0))), [ROW])


@pytest.mark.parametrize("method", HELPED)
def test_secondaries_half_a_metre_off_leave_the_scores_as_they_were(method):
    found = cross_validate(predictor(method), tidied(survey(method, shift=0.35)), FOLDS)
    shifted, plain = (score(each.forecast, each.observed) for each in (found, validated(method)))
    assert (shifted.rmse, shifted.crps) == pytest.approx((plain.rmse, plain.crps), rel=0.05)


@pytest.mark.parametrize("folds", [0, 5])
def test_even_where_they_were_not_moved_onto_the_samples(folds):
    given = METHODS["cokriging"](transform="log", family="exponential", structures=1, ratio=1)
    held_out = [cross_validate(given, survey("cokriging", shift), FoldOptions(folds)) for shift in (0.35, 0.0)]
    shifted, plain = (score(each.forecast, each.observed).rmse for each in held_out)
    assert shifted > 0.95 * plain
