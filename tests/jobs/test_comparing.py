import numpy as np
import pandas as pd
import pytest

from isopleth.core.data.samples import Samples
from isopleth.core.geometry.places import Places
from isopleth.core.jobs.comparing import FILE_NAMES, CompareRequest, ScoreOptions, run_compare
from isopleth.core.jobs.inputs.methods import COMPARABLE, entrants
from isopleth.core.jobs.inputs.samples import LayerField, SampleInputs
from isopleth.core.runtime.errors import InputError
from isopleth.core.runtime.journal import recording
from isopleth.core.standalone.files.reading import CoordinateOptions
from isopleth.core.standalone.frames import layer_of
from isopleth.core.standalone.gis import StandaloneGis
from isopleth.core.validation.holdout import FoldOptions

GIVEN = {"nugget": 0.01, "partial_sill": 1.0, "range": 40.0}


def table(count=40, seed=0):
    random = np.random.default_rng(seed)
    x, y, slope = random.uniform(0, 100, (3, count))
    lead = 3 + np.sin(x / 20) + np.cos(y / 20) + 0.05 * random.normal(size=count)
    return pd.DataFrame({"x": x, "y": y, "lead": lead, "slope": slope, "zinc": lead + slope / 20})


def layer(frame, crs="EPSG:28992"):
    return layer_of(frame, "survey", CoordinateOptions(crs=crs))


def compared(sources, folder=None, **request):
    destinations = {name: folder / FILE_NAMES[name] for name in ("scores", "residuals")} if folder else {}
    request = {"methods": ("kriging",), "options": GIVEN, "scoring": ScoreOptions((3.0,)), **request}
    with recording() as log:
        return run_compare(CompareRequest(sources, destinations, **request), StandaloneGis()), log


def test_scores_have_the_contracts_columns_and_follow_from_the_residuals(tmp_path):
    result, _ = compared(SampleInputs(layer(table()), "lead"), tmp_path, scoring=ScoreOptions((2.5, 3)))
    scores, residuals = pd.read_csv(tmp_path / "scores.csv"), pd.read_csv(tmp_path / "residuals.csv")
    assert " ".join(scores.columns[:11]) == "method n rmse mae bias r2 press crps coverage90 brier_2.5 brier_3"
    assert scores.method.tolist() == [result.best, "idw"] == ["kriging", "idw"]
    assert scores.crps_gap.tolist() == pytest.approx((scores.crps - scores.crps[0]).tolist())
    for row in scores.itertuples():
        own = residuals[residuals.method == row.method]
        assert own.row.tolist() == list(range(1, 41))
        np.testing.assert_allclose(own.residual, own.observed - own.prediction, atol=1e-12)
        assert row.press == pytest.approx((own.residual**2).sum())
        assert row.bias == pytest.approx(-own.residual.mean())
        assert row.brier_3 == pytest.approx(((own.risk_3 - (own.observed >= 3)) ** 2).mean())


def test_residuals_lie_at_the_samples_own_coordinates():
    frame = table().assign(x=lambda t: 5 + t.x / 1000, y=lambda t: 52 + t.y / 1000)
    result, _ = compared(SampleInputs(layer(frame, "EPSG:4326"), "lead"))
    np.testing.assert_allclose(np.c_[result.residuals["x"], result.residuals["y"]][:40], frame[["x", "y"]], atol=1e-7)
    assert StandaloneGis().same_crs(result.crs, "EPSG:4326")


def test_idw_on_a_validation_layer_is_the_plain_weighted_mean():
    train, test = table(), table(12, seed=1).rename(columns={"lead": "Pb"})
    test.loc[3, "Pb"] = np.nan
    request = {"methods": ("idw",), "options": {}, "validate_on": layer(test), "validation_field": "Pb"}
    result, _ = compared(SampleInputs(layer(train), "lead"), **request)
    test = test.dropna()
    weights = [1 / ((train.x - x) ** 2 + (train.y - y) ** 2) for x, y in zip(test.x, test.y)]
    np.testing.assert_allclose(result.residuals["prediction"], [np.average(train.lead, weights=w) for w in weights])
    assert result.residuals["row"].tolist() == (test.index + 1).tolist()


def test_covariates_come_from_the_validation_layers_fields():
    sources, test = SampleInputs(layer(table()), "zinc", covariate_fields=("slope",)), table(15, seed=1)
    test.loc[0, "slope"] = np.nan
    result, log = compared(sources, validate_on=layer(test))
    assert result.scores["n"].tolist() == [14, 14]
    assert result.scores["rmse"][0] < 0.3 * result.scores["rmse"][1]
    assert any(entry.warning and "1 validation sample" in entry.text for entry in log)
    with pytest.raises(InputError, match='no field "slope"'):
        compared(sources, validate_on=layer(test.drop(columns="slope")))


def test_secondaries_in_the_validation_layer_are_not_used():
    train, test = layer(table()), table(10, seed=1)
    sources = SampleInputs(train, "lead", (LayerField(train, "zinc"),))
    first, second = (
        compared(sources, methods=("kernel",), options={}, validate_on=layer(each))[0].residuals["prediction"]
        for each in (test, test.assign(zinc=999.0))
    )
    np.testing.assert_array_equal(first, second)


def test_validating_on_the_training_samples_is_warned_of():
    _, log = compared(SampleInputs(layer(table()), "lead"), validate_on=layer(table()))
    assert any(entry.warning and "very sites of 40" in entry.text for entry in log)


def test_a_method_that_refuses_is_reported_and_the_others_go_on():
    sources = SampleInputs(layer(table().assign(lead=lambda t: t.lead - 3)), "lead")
    request = {"options": {"transform": "log"}, "scoring": ScoreOptions((0.0,)), "validating": FoldOptions(2)}
    result, log = compared(sources, methods=("kriging", "indicator-kriging"), **request)
    assert set(result.scores["method"]) == {"indicator-kriging", "idw"}
    assert any(entry.warning and entry.text.startswith("kriging is left out") for entry in log)
    with pytest.raises(InputError, match=r"Nothing is left.*needs values above 0"):
        compared(sources, **request)


@pytest.mark.parametrize(
    ("request_", "words"),
    [
        ({"methods": ("splines",)}, 'no method "splines"'),
        ({"methods": ("idw",)}, 'for "nugget"'),
        ({"options": {"trend": "local-linear"}}, "add the method kernel"),
        ({"options": {"nugget": -1}}, "at least 0"),
        ({"validation_field": "zinc"}, "needs a validation layer"),
        ({"validate_on": layer(table(9, 1)), "validating": FoldOptions(5)}, '"folds" has no use'),
        ({"validate_on": layer(table(9, 1).assign(lead=[1.0] + [np.nan] * 8))}, "1 usable value"),
    ],
)
def test_refusals_are_plain_and_leave_no_file(tmp_path, request_, words):
    with pytest.raises(InputError, match=words):
        compared(SampleInputs(layer(table()), "lead"), tmp_path / "out", **request_)
    assert not list(tmp_path.iterdir())


def test_an_input_that_no_compared_method_uses_is_refused():
    points = layer(table())
    with pytest.raises(InputError, match="can use secondaries"):
        compared(SampleInputs(points, "lead", (LayerField(points, "zinc"),)))


def plain_samples(count):
    return Samples.of(Places(np.zeros((count, 2))), np.zeros(count))


@pytest.mark.parametrize("count", [50, 1_000_000])
def test_by_default_all_methods_that_the_inputs_allow_are_compared(count):
    chosen = {each.method for each in entrants((), {}, plain_samples(count))}
    assert chosen == {name for name, method in COMPARABLE.items() if not method.needs} >= {"auto", "kriging", "idw"}


@pytest.mark.parametrize(("trend", "taker"), [("linear", "kriging"), ("local-linear", "kernel")])
def test_a_choice_goes_only_to_the_methods_that_have_it(trend, taker):
    chosen = entrants(("kriging", "kernel"), {"trend": trend}, plain_samples(50))
    assert {each.method: each.given() for each in chosen if each.given()} == {taker: {"trend": trend}}
