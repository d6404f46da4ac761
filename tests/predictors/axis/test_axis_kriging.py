"""Kriging by depth and in time: against gstat, and its options."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from isopleth.core.data.samples import Samples, Sites
from isopleth.core.geometry.axis import DEPTH, TIME, Axis
from isopleth.core.geometry.places import Places
from isopleth.core.jobs.inputs.methods import METHODS
from isopleth.core.predictors.kriging.predictor import Kriging
from isopleth.core.runtime.errors import InputError
from isopleth.core.validation.holdout import FoldOptions, cross_validate

FIXTURES = Path(__file__).parents[2] / "fixtures"
TABLE = pd.read_csv(FIXTURES / "gstat_axis_samples.csv")
STRETCHED = {"nugget": 0.1, "partial_sill": 1.2, "range": 120, "vertical_range": 4}
CASES = {
    "depth": STRETCHED,
    "depth-simple": STRETCHED | {"mean": 6},
    "depth-universal": STRETCHED | {"trend": "linear"},
    "depth-spherical-anisotropic": STRETCHED
    | {"family": "spherical", "range": 250, "angle": 35, "ratio": 0.5, "vertical_range": 9},
    "depth-matern": STRETCHED | {"family": "matern", "smoothness": 1.2, "nugget": 0, "range": 60, "vertical_range": 2},
    "time": {"nugget": 0, "partial_sill": 1.2, "range": 120, "time_range": 6},
    "time-spherical": {"family": "spherical", "nugget": 0, "partial_sill": 1.2, "range": 250, "time_range": 11},
}


def places_of(table, kind):
    return Axis(kind, "m").at(Places(table[["x", "y"]].to_numpy(float)), table.level.to_numpy(float))


def samples_by(kind, table=TABLE):
    return Samples.of(places_of(table, kind), table.value.to_numpy())


@pytest.mark.parametrize("case", CASES)
def test_a_given_variogram_gives_what_gstat_does(case):
    expected, kind = pd.read_csv(FIXTURES / "gstat_axis.csv").query("case == @case"), case.split("-")[0]
    forecast = Kriging(**CASES[case]).fit(samples_by(kind)).forecast(Sites(places_of(expected, kind)))
    assert len(expected) == 13
    np.testing.assert_allclose(forecast.mean, expected.prediction, rtol=0, atol=1e-7)
    np.testing.assert_allclose(forecast.variance, expected.variance, rtol=0, atol=1e-7)


def test_what_is_given_is_held_and_the_rest_is_fitted():
    covariance = Kriging(vertical_range=4, nugget=0.09).fit(samples_by(DEPTH)).covariance
    ((sill, structure),) = covariance.parts
    assert (structure.axis_range, covariance.nugget[0, 0]) == (4, 0.09)
    assert 0.2 < sill < 2 and 60 < structure.place.range < 1000


def test_measurement_error_is_filtered_out():
    samples = samples_by(DEPTH)
    exact, filtered = (Kriging(**STRETCHED, measurement_error=each).fit(samples) for each in (0, 0.1))
    np.testing.assert_array_equal(exact.predict(samples.sites).mean, samples.values)
    assert 0.02 < np.abs(filtered.predict(samples.sites).mean - samples.values).mean() < 0.3


@pytest.mark.parametrize(
    ("options", "samples", "words"),
    [
        ({"vertical_range": 2}, samples_by(TIME), "vertical range of 2 needs samples with a depth"),
        ({"time_range": 2}, samples_by(DEPTH), "time range of 2 needs samples with a date"),
        (
            {"time_range": 2},
            Samples.of(Places(np.eye(9)[:, :2] + np.arange(9)[:, None]), np.arange(9)),
            "needs samples",
        ),
        ({"structures": 2, "neighbours": 9}, samples_by(DEPTH), "by depth cannot use: Ne"),
        ({}, samples_by(DEPTH, TABLE[TABLE.level == 0]), "have the same depth"),
        ({}, samples_by(DEPTH, TABLE[TABLE.x.isin(TABLE.x[:3])]), "at 3 boreholes"),
    ],
)
def test_refusals(options, samples, words):
    with pytest.raises(InputError, match=words):
        Kriging(**options).fit(samples)


@pytest.mark.parametrize("method", sorted(set(METHODS) - {"auto", "kriging"}))
def test_other_methods_refuse_an_axis(method):
    with pytest.raises(InputError, match="cannot map by date"):
        METHODS[method]().fit(samples_by(TIME))


def test_a_model_refuses_sites_without_a_level():
    with pytest.raises(InputError, match="Give a depth for each"):
        Kriging(**STRETCHED).fit(samples_by(DEPTH)).forecast(Sites(Places(np.zeros((1, 2)))))


@pytest.mark.parametrize("folds", [None, 0])
def test_folds_hide_whole_sites_unless_single_results_are_asked_for(folds):
    samples, site = samples_by(DEPTH), samples_by(DEPTH).places.site_index
    errors = {}
    for leave_out, words in (("site", "hiding whole boreholes"), ("target", "hiding single results")):
        options = FoldOptions(folds=folds, leave_out=leave_out)
        parts = options.held_out(samples)
        assert sorted(np.concatenate(parts)) == list(range(len(samples)))
        assert all(np.isin(site, site[part]).sum() == len(part) for part in parts) == (leave_out == "site")
        held = cross_validate(Kriging(**STRETCHED), samples, options)
        assert words in held.design
        errors[leave_out] = held.forecast.variance.mean()
    assert errors["target"] < errors["site"]
