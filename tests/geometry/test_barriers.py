import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import cdist

from isopleth.core.covariance.model import Covariance, Structure
from isopleth.core.data.samples import Samples, Sites
from isopleth.core.geometry.barriers import scaling
from isopleth.core.geometry.barriers.edges import Edges
from isopleth.core.geometry.barriers.layout import laid_out
from isopleth.core.geometry.barriers.outlines import LINE, SOLID, WITHIN, Outlines, Resolution
from isopleth.core.geometry.coincidence import site_leaders
from isopleth.core.predictors.automatic.predictor import Automatic
from isopleth.core.solvers.neighbourhood import Neighbourhoods
from isopleth.core.solvers.system import Observations, System

SURVEY = 100 * np.random.default_rng(0).random((80, 2))


def box(left, bottom, right, top):
    return np.array([(left, bottom), (right, bottom), (right, top), (left, top)], float)


def line(*points):
    return LINE, [np.array(points, float)]


def layout(*features, samples=SURVEY, reach=2.0):
    outlines = Outlines.of(features)
    return laid_out(("lake", "wall"), outlines, Resolution.of(outlines, samples), samples, reach)


def apart(barriers, one, other):
    return barriers.places(np.array([one], float)).paired_distances(barriers.places(np.array([other], float)))[0]


def crosses(starts, ends, walls):
    """(n, walls), by the plain test of orientations."""

    def side(a, b, c):
        return np.sign((b - a)[..., 0] * (c - a)[..., 1] - (b - a)[..., 1] * (c - a)[..., 0])

    p, q, a, b = starts[:, None], ends[:, None], walls[None, :, 0], walls[None, :, 1]
    return (side(p, q, a) * side(p, q, b) < 0) & (side(a, b, p) * side(a, b, q) < 0)


@pytest.fixture(scope="module")
def wall():
    """A square that a wall parts, but for an opening in the north."""
    return layout((WITHIN, [box(0, 0, 100, 100)]), line((50, -5), (50, 75))).barriers


@settings(max_examples=15)
@given(st.integers(0, 10_000))
def test_what_is_hidden_is_what_a_segment_crosses(seed):
    generator = np.random.default_rng(seed)
    walls, points = 100 * generator.random((6, 2, 2)), 100 * generator.random((200, 2))
    outlines = Outlines.of([(LINE, [each]) for each in walls])
    edges = Edges.of(outlines, Resolution.of(outlines, SURVEY))
    expected = crosses(np.tile(points[0], (200, 1)), points, walls).any(axis=1)
    assert (edges.hidden_from(points[0], points) == expected).all()
    targets = points[:, None] + edges.resolution.step * generator.uniform(-1.4, 1.4, (200, 5, 2))
    expected = crosses(np.repeat(points, 5, axis=0), targets.reshape(-1, 2), walls).any(axis=1)
    assert (edges.hidden(points, targets, 2.0).ravel() == expected).all()


def test_distances_come_close_to_the_exact_paths_round_two_walls():
    walls = np.array([[(30, -1), (30, 70)], [(70, 30), (70, 101)]], float)
    barriers = layout((WITHIN, [box(0, 0, 100, 100)]), *((LINE, [each]) for each in walls)).barriers
    points = np.vstack([SURVEY, (30, 70.001), (70, 29.999)])
    first, second = np.indices((len(points),) * 2).reshape(2, -1)
    blocked = crosses(points[first], points[second], walls).any(axis=1).reshape(len(points), -1)
    exact = shortest_path(cdist(points, points) * ~blocked)[:80, :80]
    places, pairs = barriers.places(SURVEY), np.triu_indices(80, 1)
    errors = np.abs(places.distances(places)[pairs] / exact[pairs] - 1)
    assert np.median(errors) < 0.04
    assert errors.max() < 0.4
    assert np.abs(cdist(SURVEY, SURVEY)[pairs] / exact[pairs] - 1).max() > 0.9


def test_a_convex_outline_gives_the_plane_itself():
    angles = np.linspace(0, 2 * np.pi, 40, endpoint=False)
    places = layout((WITHIN, [50 + 80 * np.column_stack([np.cos(angles), np.sin(angles)])])).barriers.places(SURVEY)
    assert places.planar
    assert (places.coordinates == SURVEY).all()


def test_polygons_that_adjoin_or_overlap_are_one_water():
    parts = box(0, 0, 40, 100), box(40, 0, 100, 55), box(40, 55, 100, 100), box(20, 20, 70, 70)
    found = layout(*((WITHIN, [each]) for each in parts))
    assert found.barriers.straight
    assert not len(found.crossings)


def test_a_wall_is_sharp_and_the_ground_beside_it_is_smooth(wall):
    assert apart(wall, (49.999, 35), (50.001, 35)) == pytest.approx(80, rel=0.15)
    assert apart(wall, (49.9, 90), (50.1, 90)) == pytest.approx(0.2, rel=0.3)
    assert sorted(apart(wall, (50, 35), (x, 35)) < 0.1 for x in (49.99, 50.01)) == [False, True]
    track = wall.places(np.column_stack([np.linspace(1, 49.99, 2000), np.full(2000, 40)]))
    strides = track.take(slice(1, None)).paired_distances(track.take(slice(-1)))
    assert strides == pytest.approx(np.full(1999, 49 / 2000), rel=0.25)


def test_a_wall_far_shorter_than_the_survey_holds():
    found = layout(line((20, 20), (26, 20)), line((80, 0), (80, 90)))
    assert apart(found.barriers, (23, 19.9), (23, 20.1)) > 3
    assert not len(found.leaks)


def test_a_wall_that_the_coordinates_miss_is_named(monkeypatch):
    monkeypatch.setattr(scaling, "_classical", lambda excess, landmarks: np.zeros((len(excess), 1)))
    monkeypatch.setattr(scaling, "_ROUNDS", 0)
    x, y = layout(line((80, 10), (80, 40))).leaks.T
    assert len(x)
    assert (np.abs(x - 80) < 3).all()
    assert (np.abs(y - 25) < 15).all()


def test_a_winding_channel_a_centimetre_wide_joins_two_lakes():
    channel = np.array(
        [(39, 10), (50, 10), (50, 90), (61, 90), (61, 90.01), (49.99, 90.01), (49.99, 10.01), (39, 10.01)]
    )
    lakes = [(WITHIN, [each]) for each in (box(0, 0, 40, 100), channel, box(60, 0, 100, 100))]
    found = layout(*lakes, samples=SURVEY[SURVEY[:, 0] < 40])
    assert not len(found.unreached)
    assert apart(found.barriers, (39, 10), (61, 90)) == pytest.approx(102, rel=0.15)


def test_ground_that_is_shut_off_lies_far_away_or_has_no_coordinates():
    found = layout(
        (LINE, [np.vstack([box(10, 10, 60, 60), (10, 10)])]),
        (WITHIN, [box(0, 0, 100, 100)]),
        (WITHIN, [box(110, 0, 120, 10)]),
    )
    assert apart(found.barriers, (59, 30), (61, 30)) > 500
    assert found.barriers.places(np.array([(115.0, 5), (105, 5), (30, 30)])).reachable.tolist() == [False, False, True]
    assert found.unreached[:, :2] == pytest.approx(np.array([(115, 5)]), abs=3)


def test_a_site_just_ashore_belongs_to_the_nearer_side():
    barriers = layout((SOLID, [box(48, -100, 52, 75)]), reach=1.5).barriers
    ashore = np.array([(49.0, 30), (51, 30), (50, 30)])
    assert not barriers.places(ashore).reachable.any()
    places = barriers.places(ashore, ashore=True)
    assert places.reachable.tolist() == [True, True, False]
    assert places.take([0, 1]).paired_distances(barriers.places(np.array([(47.0, 30), (53, 30)]))) == pytest.approx(
        [2, 2], rel=0.3
    )


def test_a_gap_and_a_crossed_outline_are_found():
    bow = np.array([(70, 70), (90, 90), (90, 70), (70, 91.0)])
    found = layout(
        (WITHIN, [box(0, 0, 100, 100)]), line((50, 0.2), (50, 75)), line((20, -0.2), (20, 50)), (SOLID, [bow])
    )
    assert found.gaps == pytest.approx(np.array([(50, 0.2, 0.2)]))
    assert found.crossings[0] == pytest.approx([80.24, 80.24, 3], abs=0.01)


@settings(max_examples=6)
@given(st.integers(0, 10_000))
def test_any_tangle_of_shapes_gives_coordinates_at_the_samples(seed):
    """Corners on a coarse grid make edges overlap, touch and cross in every way."""
    shapes = 25.0 * np.random.default_rng(seed).integers(0, 5, (4, 5, 2))
    outlines = Outlines.of([(kind, [each]) for kind, each in zip((WITHIN, WITHIN, SOLID, LINE), shapes)])
    resolution = Resolution(*[box(-10, -10, 110, 110)[::2]] * 2, 8.0)
    barriers = laid_out(("", ""), outlines, resolution, SURVEY, 0.0).barriers
    assert (barriers.places(SURVEY).reachable == outlines.passable(SURVEY)).all()


def test_thinning_keeps_the_outline_and_what_two_polygons_share():
    angles = np.linspace(0, np.pi, 3000)
    north = 50 * np.column_stack([np.cos(angles), np.sin(angles)])
    shared = np.column_stack([np.linspace(-49, 49, 50), np.zeros(50)])
    halves = Outlines.of([(WITHIN, [np.vstack([half, shared])]) for half in (north, north * (1, -1))])
    thinned = halves.simplified(np.full(len(halves.vertices), 0.01))
    assert len(thinned.vertices) < 600
    assert (thinned.vertices[:, 1] == 0).sum() >= 100
    assert (
        thinned.passable(np.vstack([0.999 * north[1:-1], 1.001 * north[1:-1]])).tolist()
        == [True] * 2998 + [False] * 2998
    )


def test_samples_on_two_sides_of_a_wall_are_not_one_site(wall):
    xy = np.vstack([(49.999, 30), (50.001, 30), (50.002, 30), SURVEY])
    assert site_leaders(wall.places(xy))[:3].tolist() == [0, 1, 1]


def test_a_sparse_side_is_not_crowded_out_of_its_neighbourhoods(wall):
    generator = np.random.default_rng(1)
    xy = np.vstack([generator.uniform((40, 0), (50, 60), (900, 2)), generator.uniform((60, 0), (100, 60), (25, 2))])
    observations = Observations.of(wall.places(xy), np.where(xy[:, 0] > 50, 5 + xy[:, 1] / 20, 0.0))
    covariance = Covariance.single(0.01, [(4.0, Structure("exponential", 40))])
    sites, drift = wall.places(np.column_stack([np.full(30, 50.5), np.linspace(2, 55, 30)])), np.ones((30, 1))
    dense = System(covariance, observations).predict(sites, drift)
    assert Neighbourhoods(covariance, observations, None).predict(sites, drift).mean == pytest.approx(
        dense.mean, abs=0.2
    )


def test_a_hot_spot_does_not_show_behind_a_wall(wall):
    xy = np.vstack([(49.5, 30), SURVEY])
    values = 10 + xy[:, 1] / 50 + 0.1 * np.random.default_rng(2).standard_normal(81)
    values[0] = 1000
    model = pickle.loads(pickle.dumps(Automatic().fit(Samples.of(wall.places(xy), values))))
    forecast = model.predict(Sites(model.samples.places.located(np.array([(49.9, 30), (50.1, 30)]))))
    assert forecast.mean[0] > 100
    assert forecast.quantile(0.9)[1] < 15
