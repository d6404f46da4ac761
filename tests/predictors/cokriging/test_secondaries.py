from dataclasses import replace

import numpy as np
import pytest

from isopleth.core.data.samples import Samples
from isopleth.core.geometry.places import Places
from isopleth.core.predictors.cokriging.secondaries import (
    matching_transform,
    normalising_transform,
    pilot_of,
    related_secondaries,
    usable_secondaries,
)
from isopleth.core.predictors.transforms import Power
from isopleth.core.predictors.trend import LinearTrend
from isopleth.core.runtime.journal import recording

RANDOM = np.random.default_rng(0)
XY, NOISE = RANDOM.random((200, 2)), RANDOM.normal(size=(8, 200))
TARGET = Samples.of(Places(XY), NOISE[0], "Cd")
GOOD = Samples.of(Places(XY), NOISE[0] + NOISE[1], "good")


@pytest.mark.parametrize(
    ("faulty", "words"),
    [
        (Samples.of(Places(XY[:4]), NOISE[2, :4]), "values at 4 sites"),
        (Samples.of(Places(XY), np.full(200, 7.0)), "constant, at 7"),
        (replace(Samples.of(Places(XY), NOISE[2]), censoring=np.full(200, -1)), "fewer than 2 detected"),
        (Samples.of(Places(XY + 50), NOISE[2]), "Check the CRS"),
        (Samples.of(Places(XY[::-1]), 3 - 1000 * NOISE[0, ::-1]), 'repeats "Cd"'),
        (Samples.of(Places(XY[:50]), GOOD.values[:50]), 'repeats "good"'),
    ],
)
def test_a_secondary_that_cannot_serve_is_left_out_with_its_reason(faulty, words):
    with recording() as log:
        assert usable_secondaries(replace(TARGET, secondaries=(faulty, GOOD))) == [GOOD]
    assert len(log) == 1 and log[0].warning and words in log[0].text


def test_the_targets_own_values_at_further_sites_are_no_repeat():
    assert usable_secondaries(replace(TARGET.take(np.arange(50)), secondaries=(TARGET,))) == [TARGET]


def test_screening_keeps_what_is_related_alone_or_beside_another():
    """The second says nothing of the target, but it is the error of the first."""
    error, noise = Samples.of(Places(XY), NOISE[1], "error"), Samples.of(Places(XY), NOISE[2], "noise")
    with recording() as log:
        assert related_secondaries(TARGET, [noise, error, GOOD], LinearTrend(), 6) == [GOOD, error]
    assert '"noise"' in log[0].text


def test_few_samples_take_few_secondaries():
    close = [Samples.of(Places(XY), NOISE[0] + 0.1 * each, f"s{i}") for i, each in enumerate(NOISE[1:])]
    with recording() as log:
        assert len(related_secondaries(TARGET.take(np.arange(9)), close, LinearTrend(), 6)) == 2
    assert "takes 2 of the secondaries for 9 samples" in log[0].text


@pytest.mark.parametrize(
    ("bend", "name"), [(np.exp, "log"), (lambda each: (each + 3.5) ** 2, "sqrt"), (lambda each: each + 3.5, "none")]
)
def test_a_secondarys_transform_undoes_its_bend(bend, name):
    secondary = Samples.of(Places(XY), bend(NOISE[0] + 0.1 * NOISE[1]))
    assert str(matching_transform(secondary, TARGET, Power())) == name
    assert str(normalising_transform(secondary)) == name


def test_a_secondary_that_no_power_tames_gets_normal_scores():
    wild = Samples.of(Places(XY), np.append(1e30, 10 + GOOD.values[1:]))
    assert str(matching_transform(wild, TARGET, Power())) == str(normalising_transform(wild)) == "normal-score"


def test_the_pilot_of_a_large_clean_survey_is_small_and_still_varies():
    xy = np.random.default_rng(1).random((20_000, 2))
    values = 1.0 * (np.arange(len(xy)) == 123)
    pilot = pilot_of(
        replace(Samples.of(Places(xy[:5000]), values[:5000]), secondaries=(Samples.of(Places(xy), values[::-1]),)), 100
    )
    for each in (pilot, *pilot.secondaries):
        assert len(each) < 400 and each.values.std() > 0
