import numpy as np
import pytest

from isopleth.core.data.samples import Samples
from isopleth.core.geometry.places import Places
from isopleth.core.predictors.automatic.candidates import rough_model, transforms_for
from isopleth.core.predictors.automatic.racing import changing_variance, race_transforms, sketch
from isopleth.core.predictors.automatic.weighing import CandidateScorer
from isopleth.core.predictors.transforms import Power

XY = np.random.default_rng(0).random((250, 2))
SURFACE, NOISE = np.sin(6 * XY[:, 0]) * np.cos(5 * XY[:, 1]), np.random.default_rng(1).normal(size=250)


def test_the_race_finds_the_winner_of_all_full_fits_and_spares_a_loser():
    samples = Samples.of(Places(XY), np.exp(2 * SURFACE + 0.3 * NOISE))
    scorer = CandidateScorer(samples, 0)
    full = [rough_model(samples, each) for each in transforms_for(samples)]
    leading, remaining = race_transforms(samples, scorer)
    assert leading[0].transform == min(full, key=scorer.score).transform
    assert len(leading) < len(remaining) == len(full)


def test_a_sketch_scores_nearly_as_its_full_fit():
    samples = Samples.of(Places(XY), np.exp(SURFACE + 0.3 * NOISE))
    scorer, (_, root, log) = CandidateScorer(samples, 0), transforms_for(samples)[:3]
    sketched = sketch(rough_model(samples, log), root)
    assert scorer.score(sketched) == pytest.approx(scorer.score(rough_model(samples, root)), rel=0.02)


@pytest.mark.parametrize(("spread", "tried"), [(0.3, 0), (np.where(XY[:, 0] < 0.5, 0.1, 0.5), 1)])
def test_the_nonparametric_model_is_tried_only_where_the_variance_changes(spread, tried):
    samples = Samples.of(Places(XY), SURFACE + spread * NOISE)
    assert len(changing_variance(rough_model(samples, Power()))) == tried
