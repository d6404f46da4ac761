import itertools
import shlex

import numpy as np
import pandas as pd
import pytest

from isopleth.benchmarks.fields import covariance_matrix, gaussian_fields
from isopleth.core.covariance.model import Structure
from isopleth.core.data.samples import Samples
from isopleth.core.geometry.places import Places
from isopleth.core.jobs.inputs.methods import make_predictor
from isopleth.core.jobs.inputs.samples import SampleInputs
from isopleth.core.jobs.variograms import VariogramRequest, VariographyOptions, run_variogram
from isopleth.core.runtime.errors import InputError
from isopleth.core.standalone.files.reading import CoordinateOptions
from isopleth.core.standalone.frames import layer_of
from isopleth.core.standalone.gis import StandaloneGis


def field(count=50, structure=None):
    random = np.random.default_rng(0)
    xy = random.uniform(0, 100, (count, 2))
    matrix = covariance_matrix(xy, structure or Structure("exponential", 20), nugget=0.05)
    return pd.DataFrame({"x": xy[:, 0], "y": xy[:, 1], "v": np.exp(gaussian_fields(matrix, random)[0])})


def run(frame, destinations=None, covariates=(), **options):
    sources = SampleInputs(
        layer_of(frame, "survey", CoordinateOptions(crs="EPSG:28992")), "v", covariate_fields=covariates
    )
    return run_variogram(VariogramRequest(sources, destinations or {}, VariographyOptions(**options)), StandaloneGis())


@pytest.mark.parametrize("estimator", ["classical", "robust"])
def test_the_file_equals_a_plain_loop_over_the_pairs(tmp_path, estimator):
    frame, path = field(), tmp_path / "variogram.csv"
    run(frame, {"variogram": path}, family="exponential", lags=4, cutoff=60, directions=(210,), estimator=estimator)
    found = pd.read_csv(path, dtype={"direction": str})
    assert found.direction.tolist() == ["all"] * 4 + ["30"] * 4
    steps = np.array([b - a for a, b in itertools.combinations(frame.to_numpy(), 2)])
    distance, bearing = np.hypot(steps[:, 0], steps[:, 1]), np.degrees(np.arctan2(steps[:, 0], steps[:, 1])) % 180
    for index, row in enumerate(found.itertuples()):
        wanted = (np.ceil(distance / 15) == index % 4 + 1) & ((row.direction == "all") | (abs(bearing - 30) <= 22.5))
        rises, count = steps[wanted, 2], wanted.sum()
        robust = np.mean(abs(rises) ** 0.5) ** 4 / (0.457 + 0.494 / count)
        expected = (robust if estimator == "robust" else np.mean(rises**2)) / 2
        assert (row.pairs, row.distance, row.semivariance) == pytest.approx((count, distance[wanted].mean(), expected))


def test_a_transform_and_a_trend_are_applied_only_when_asked_for():
    frame = field().assign(depth=np.arange(50.0) % 7)
    options = {"family": "exponential", "ratio": 1}
    logs = run(frame.assign(v=np.log(frame.v)), **options).variogram["semivariance"]
    np.testing.assert_allclose(run(frame, transform="log", **options).variogram["semivariance"], logs)
    plain, tilted = (
        run(each, covariates=("depth",), trend="linear", **options).variogram["semivariance"]
        for each in (frame, frame.assign(v=frame.v + frame.x + 3 * frame.depth))
    )
    np.testing.assert_allclose(tilted, plain)


def test_every_family_is_ranked_and_anisotropy_is_found():
    models = run(field(120, Structure("exponential", 50, angle=60, ratio=0.15)), transform="log").models
    assert {each.name for each in models} >= {"exponential", "spherical", "gaussian", "matern", "stable", "nugget only"}
    assert [each.fit.aic for each in models] == sorted(each.fit.aic for each in models)
    assert models[0].fit.covariance.structures[0].angle == pytest.approx(60, abs=10)
    assert models[-1].name == "nugget only"


@pytest.mark.parametrize("options", [{}, {"fit_method": "wls", "measurement_error": 0.02}, {"smoothness": 2.5}])
def test_the_flags_repeat_each_model(options):
    frame = field(40)
    samples = Samples.of(Places(frame[["x", "y"]]), frame.v)
    lags = np.random.default_rng(0).uniform(0, [[50], [180]], (2, 30))
    for model in run(frame, transform="log", **options).models:
        words = shlex.split(model.flags)
        given = {flag[2:].replace("-", "_"): value for flag, value in zip(words[::2], words[1::2])}
        again = make_predictor(given.pop("method"), given).fit(samples)
        assert str(again.transform) == "log"
        np.testing.assert_allclose(again.covariance.semivariance(*lags), model.fit.covariance.semivariance(*lags), 1e-3)


def test_non_detects_do_not_shrink_the_sill_as_their_limits_would():
    frame = field(120)
    limit = frame.v.median()
    written = [f"<{limit}" if value < limit else str(value) for value in frame.v]
    full, censored, substituted = (
        run(frame.assign(v=values), transform="log", family="exponential", range=20, ratio=1)
        .models[0]
        .fit.covariance.sill
        for values in (frame.v, written, np.maximum(frame.v, limit))
    )
    assert censored == pytest.approx(full, rel=0.3)
    assert substituted < 0.6 * full


@pytest.mark.parametrize(
    ("options", "words"),
    [({"cutoff": 1e-4}, "No two samples"), ({"lags": 0}, "at least 1"), ({"directions": range(13)}, "at most 12")],
)
def test_refusals_are_plain_and_leave_no_file(tmp_path, options, words):
    with pytest.raises(InputError, match=words):
        run(field(), {"variogram": tmp_path / "out" / "variogram.csv"}, **options)
    assert not list(tmp_path.iterdir())
