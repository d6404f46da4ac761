import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from isopleth.core.covariance.model import Covariance, Structure
from isopleth.core.data.samples import Samples
from isopleth.core.fitting.likelihood import Likelihood, natural_parameters
from isopleth.core.geometry.metric import Metric
from isopleth.core.geometry.places import Places
from isopleth.core.runtime.storage import Decoder, Encoder
from isopleth.core.simulation.waves import RandomField
from isopleth.core.solvers.system import Observations

ROOT = Path(__file__).parents[2]
SEEDS = st.integers(0, 10_000)


@dataclass(frozen=True, eq=False)
class InSpace(Places):
    """All that another geometry has to give."""

    further: np.ndarray
    per_place = ("xy", "further")

    @property
    def coordinates(self):
        return np.concatenate([self.xy, self.further], axis=-1)


def in_space(seed, count, dimensions):
    return InSpace(*np.split(np.random.default_rng(seed).random((count, dimensions)), [2], axis=1))


@given(SEEDS)
def test_identity_is_that_of_the_coordinates(seed):
    here, there = (Places(each * 1.0) for each in np.random.default_rng(seed).integers(0, 5, (2, 12, 2)))
    same = cdist(there.xy, here.xy) == 0
    assert here.rows_of(there).tolist() == np.where(same.any(axis=1), same.argmax(axis=1), -1).tolist()
    first, position = here.distinct()
    assert (here.xy[first][position] == here.xy).all()
    assert len(here.unique()) == len(set(map(tuple, here.xy)))


@given(SEEDS, st.integers(3, 6), st.floats(0, 180), st.floats(0.1, 1))
def test_every_form_of_distance_agrees_in_any_geometry(seed, dimensions, angle, ratio):
    places, metric = in_space(seed, 9, dimensions), Metric.of(0.3, angle, ratio)
    along, across = (np.array([np.sin(each), np.cos(each)]) for each in np.radians([angle, angle + 90]))
    plain = np.column_stack([places.xy @ along, places.xy @ across / ratio, places.further / ratio**0.5]) / 0.3
    expected = cdist(plain, plain)
    assert places.distances_in(metric, places) == pytest.approx(expected)
    assert metric.weights @ places.lag_products() == pytest.approx(expected.ravel() ** 2, abs=1e-9)
    assert places.nearest(places, 2).distance[:, 1] == pytest.approx(np.sort(places.distances(places))[:, 1])


def test_the_likelihood_has_its_gradient_in_another_geometry():
    places = in_space(0, 40, 4)
    likelihood = Likelihood(Observations.of(places, np.sin(5 * places.coordinates).sum(axis=1)))
    one, other = (Covariance.single(0.1, [(1, Structure("exponential", each, 0.5, 30, 0.6))]) for each in (0.5, 0.5001))
    found = likelihood.evaluate(one, gradient=True)
    change = found.gradient @ (natural_parameters(other) - natural_parameters(one))
    assert change == pytest.approx(likelihood.evaluate(other).deviance - found.deviance, rel=0.01)


@pytest.mark.parametrize("dimensions", [3, 6])
def test_random_fields_have_their_covariance_in_another_geometry(dimensions):
    places, variable = in_space(1, 12, dimensions), np.zeros(12, int)
    covariance = Covariance.single(0.0, [(2.0, Structure("exponential", 0.8, 0.5, 30, 0.5))])
    field, random = RandomField(covariance, places.centre, 1.0, 0.1), np.random.default_rng(0)
    values = np.hstack([field.draw(random, 100).at(places) for _ in range(60)])
    assert np.cov(values) == pytest.approx(covariance.between(places, variable, places), abs=0.15)


def test_a_field_keeps_its_stored_name():
    encoder, samples = Encoder(), Samples.of(Places(np.arange(6.0).reshape(3, 2)), np.arange(3.0))
    tree = encoder.encode(samples)
    assert tree["xy"] == {"array": 0}
    assert "places" not in tree
    assert (Decoder(encoder.arrays).decode(tree, Samples).places.xy == samples.places.xy).all()


def test_only_the_geometry_and_the_fast_solvers_search_or_measure():
    allowed = re.compile(r"core/(geometry/|solvers/(far_field|neighbourhood|smoothers)\.py|runtime/libraries\.py)")
    sources = [path for folder in ("core", "algorithms", "plugin") for path in (ROOT / folder).rglob("*.py")]
    measuring = [path for path in sources if re.search(r"KDTree|cdist|pdist|\b1j\b", path.read_text("utf-8"))]
    assert measuring
    assert [path.name for path in measuring if not allowed.search(path.as_posix())] == []
