"""Whole model files, with what the version that saved them predicted. They are never made again."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import isopleth
from isopleth.core.jobs.inputs.model_file import read_model

SAVED = Path(__file__).parents[1] / "fixtures" / "models"


def opened(name):
    expected = pd.read_csv(SAVED / f"{name}.csv")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", isopleth.IsoplethWarning)
        model = isopleth.load(SAVED / f"{name}.json")
        return model, model.predict(expected), expected


@pytest.mark.parametrize("name", ["tame-log.format1", "plume.format2", "depth.format2", "time.format2"])
def test_a_stored_model_gives_its_old_numbers(name):
    model, found, expected = opened(name)
    answers = [found.mean, found.variance, found.median, found.exceedance(5)]
    tolerance = 1e-9 if name.endswith("1") else 1e-3
    np.testing.assert_allclose(answers, expected[["mean", "variance", "median", "risk"]].T, tolerance, tolerance)
    assert not any("drawn in" in each for each in model.notes)


def test_a_format_1_model_that_its_tail_ruled_keeps_its_risk_and_gets_a_believable_mean():
    model, found, expected = opened("wild-log.format1")
    highest = read_model(SAVED / "wild-log.format1.json").fit.model.samples.values.max()
    assert expected["mean"].max() > 1000 * highest
    assert found.mean.max() < 3 * highest and np.isfinite(found.variance).all()
    np.testing.assert_allclose(found.exceedance(5), expected["risk"], atol=1e-9)
    assert any("drawn in" in each for each in model.notes)
