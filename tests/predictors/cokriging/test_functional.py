from dataclasses import replace

import numpy as np
import pytest

from isopleth.benchmarks.functional_cokriging import bogota, mexico, survey
from isopleth.core.data.samples import Curves, Samples, Sites
from isopleth.core.geometry.places import Places
from isopleth.core.predictors.cokriging.classical import Cokriging
from isopleth.core.predictors.cokriging.functional import CurveOptions, FunctionalCokriging, curve_secondaries
from isopleth.core.predictors.kriging.predictor import Kriging
from isopleth.core.runtime.errors import InputError
from isopleth.core.runtime.journal import recording
from isopleth.core.validation.scores import score

QUICK = {"transform": "none", "family": "exponential", "structures": 1, "ratio": 1}
RANDOM = np.random.default_rng(0)
XY, HOURS = RANDOM.random((30, 2)), np.arange(48.0)
WAVES = np.array([np.ones(48), *(wave(k * np.pi * HOURS / 24) for k in (1, 2, 3) for wave in (np.sin, np.cos))])
HEIGHTS = RANDOM.normal(size=(30, 7)) * [3, 2, 1, 1, 1, 1, 1]


def with_curves(table, times=HOURS):
    sites = np.repeat(np.arange(len(table)), len(times))
    curves = Curves("wind", Places(XY[: len(table)]), sites, np.tile(times, len(table)), table.ravel())
    return replace(Samples.of(Places(XY), HEIGHTS[:, 1]), curves=curves)


def columns_of(secondaries):
    return np.column_stack([each.values for each in secondaries])


@pytest.mark.parametrize(("seed", "missing"), [(0, 0.0), (1, 0.3)])
def test_curves_that_carry_information_beat_kriging(seed, missing):
    samples, truth = survey(seed, link=0.9, missing=missing)
    model, kriged = FunctionalCokriging(**QUICK).fit(samples), Kriging(**QUICK).fit(replace(samples, curves=None))
    assert score(model.predict(truth.sites), truth).rmse < 0.9 * score(kriged.predict(truth.sites), truth).rmse
    assert {"Curves", "Functional components", "Direct and cross variograms"} <= {e.title for e in model.exhibits()}


def test_unrelated_curves_leave_the_kriged_map():
    samples, truth = survey(0, link=0.0)
    found, expected = FunctionalCokriging(**QUICK).fit(samples), Kriging(**QUICK).fit(replace(samples, curves=None))
    np.testing.assert_allclose(found.predict(truth.sites).mean, expected.predict(truth.sites).mean)


def test_cross_validation_finds_the_basis_that_made_the_curves():
    samples = with_curves(HEIGHTS @ WAVES + np.random.default_rng(1).normal(0, 0.3, (30, 48)))
    basis = CurveOptions().reduced(samples)[1].basis
    assert (basis.kind, basis.size, basis.period) == ("fourier", 7, 48)
    rising = with_curves(HEIGHTS[:, :4] @ np.vander(HOURS / 24 - 1, 4).T)
    assert str(CurveOptions().reduced(rising)[1].basis) == "4 B-splines"


def test_all_coefficients_are_the_integrals_of_the_papers_equation_5():
    times = np.linspace(0, 2, 2001)
    table = HEIGHTS[:, :4] @ np.vander(times, 4).T
    secondaries, reduction = CurveOptions(basis="bspline", basis_size=6, components=0).reduced(
        with_curves(table, times)
    )
    weights = np.r_[0.5, np.ones(1999), 0.5] / 1000
    np.testing.assert_allclose(columns_of(secondaries), table * weights @ reduction.basis.at(times), atol=1e-3)


@pytest.mark.parametrize("options", [{"basis": "fourier", "basis_size": 7}, {"basis": "bspline", "basis_size": 25}])
def test_components_are_those_of_the_finely_read_curves_in_either_basis(options):
    times = np.arange(0.05, 48, 0.1)
    waves = np.array([np.ones(480), *(wave(k * np.pi * times / 24) for k in (1, 2, 3) for wave in (np.sin, np.cos))])
    table = HEIGHTS @ waves
    left, singular, _ = np.linalg.svd((table - table.mean(axis=0)) * np.sqrt(0.1), full_matrices=False)
    secondaries, reduction = CurveOptions(**options, components=2).reduced(with_curves(table, times))
    np.testing.assert_allclose(np.abs(columns_of(secondaries)), np.abs(left[:, :2] * singular[:2]), atol=0.15)
    np.testing.assert_allclose(reduction.shares, singular[:2] ** 2 / (singular**2).sum(), atol=2e-3)


def test_the_scores_depend_neither_on_the_target_nor_on_the_clock():
    samples = with_curves(HEIGHTS @ WAVES)
    dated = replace(with_curves(HEIGHTS @ WAVES, 20_000 + HOURS / 24), values=HEIGHTS[:, 5])
    found, expected = (columns_of(curve_secondaries(each, 3)) for each in (dated, samples))
    np.testing.assert_allclose(found * np.sqrt(24), expected, atol=1e-5)


def test_the_report_lays_the_days_of_a_daily_cycle_over_each_other():
    samples = with_curves(np.outer(HEIGHTS[:, 0], WAVES[3]), 20_000 + HOURS / 24)
    readings, smoothed = CurveOptions(period=1).reduced(samples)[1].exhibits()[0].panels[1].series
    assert len(readings.x) == 48 and smoothed.x[-1] == 1
    np.testing.assert_allclose(np.interp(readings.x, smoothed.x, smoothed.y), readings.y, atol=1e-3)


@pytest.mark.parametrize(
    ("samples", "words"),
    [
        (with_curves(np.tile(WAVES[1], (30, 1))), "the same at every site"),
        (with_curves(HEIGHTS[:, :1], HOURS[:1]), "two or more times"),
        (with_curves(HEIGHTS[:4] @ WAVES), "each of 5 sites"),
    ],
)
def test_curves_that_say_nothing_give_kriging_and_a_warning(samples, words):
    with recording() as log:
        model = FunctionalCokriging(**QUICK).fit(samples)
    assert not model.uses_secondaries and any(each.warning and words in each.text for each in log)


@pytest.mark.parametrize(
    ("options", "words"), [({"basis_size": 49}, "48 distinct times"), ({"basis": "bspline", "period": 24}, "no period")]
)
def test_a_basis_that_cannot_be_is_refused(options, words):
    with pytest.raises(InputError, match=words):
        FunctionalCokriging(**options).fit(with_curves(HEIGHTS @ WAVES))


@pytest.mark.usefixtures("shared")
def test_mexico_citys_hourly_curves_lower_the_variance_at_their_own_stations():
    samples = mexico("pm10_mean")
    model = FunctionalCokriging(screening=False).fit(samples)
    further = np.array([xy for xy in samples.curves.places.xy if not (xy == samples.places.xy).all(axis=1).any()])
    held = model.covariance
    alone = Kriging(
        transform="log",
        family=held.structures[0].family,
        smoothness=held.structures[0].smoothness,
        range=held.structures[0].range,
        nugget=held.nugget[0, 0],
        partial_sill=held.sills[0, 0, 0],
    ).fit(replace(samples, curves=None))
    assert len(further) == 5 and str(model.transform) == "log"
    assert (model.latent(Sites(Places(further))).variance < 0.99 * alone.latent(Sites(Places(further))).variance).all()
    np.testing.assert_allclose(model.predict(samples.sites).mean, samples.values)


@pytest.mark.usefixtures("shared")
def test_bogota_is_highest_in_the_south_west_and_its_model_holds_the_relations_to_the_wind():
    samples = bogota()
    model = Cokriging(family="gaussian", range=8000, transform="none", screening=False).fit(samples)
    assert len(model.covariance.nugget) == 8 and str(model.covariance.structures[0]) == "gaussian, range 8000"
    south_west, east = model.predict(Sites(Places(np.array([[92_000.0, 101_500], [104_000, 109_000]])))).mean
    assert south_west > 200 and east < 140
    total = model.covariance.total
    fitted = dict(
        zip((each.name for each in model.joint.scalings), total[0, 1:] / np.sqrt(total[0, 0] * np.diag(total)[1:]))
    )
    # Pearson's correlations of PM10 with the seven coefficients, from the paper's Table 1. The model shrinks them.
    table = {"a1": 0.38, "a2": 0.59, "a3": 0.54, "a4": 0.65, "a5": -0.35, "a6": 0.30, "a7": -0.48}
    assert all(0.25 < fitted[name] / each < 1 for name, each in table.items())


@pytest.mark.usefixtures("shared")
def test_the_papers_form_takes_mexico_citys_own_basis_and_loses_nothing_of_it():
    samples = mexico("pm10_mean")
    model = FunctionalCokriging(**QUICK, components=0, screening=False, intrinsic=True).fit(samples)
    coefficients = columns_of(CurveOptions(components=0).reduced(samples)[0])
    used = np.column_stack([columns_of(model.joint.samples.secondaries), np.ones(18)])
    assert coefficients.shape == (18, 97) and len(model.covariance.nugget) == 18
    np.testing.assert_allclose(used @ np.linalg.lstsq(used, coefficients, rcond=None)[0], coefficients, atol=1e-6)
