"""Places with a level, and the boxes that divide them."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from isopleth.core.data.merging import tidied
from isopleth.core.data.samples import Samples
from isopleth.core.geometry.axis import DEPTH, Axis
from isopleth.core.geometry.boxes import Boxes
from isopleth.core.geometry.coincidence import site_leaders
from isopleth.core.geometry.places import Places
from isopleth.core.runtime.errors import InputError

AXIS = Axis(DEPTH, "m")
whole = st.integers(-3, 3)
triples = st.lists(st.tuples(whole, whole, whole), min_size=1, max_size=60)


def placed(points):
    points = np.array(points, float)
    return AXIS.at(Places(points[:, :2]), points[:, 2])


@given(triples, triples)
def test_places_are_the_same_only_at_the_same_site_and_level(own, others):
    places = placed(own)
    assert places.rows_of(placed(others)).tolist() == [own.index(each) if each in own else -1 for each in others]
    assert [own[row] for row in places.distinct()[0]] == sorted(set(own))
    assert len(np.unique(places.keys)) == len(set(own))
    np.testing.assert_array_equal(places.flat_sites.xy[places.site_index], places.xy)


def test_merging_joins_a_boreholes_coordinates_and_keeps_its_depths_apart():
    others = [(100 * step, 50 * (step % 2), 1) for step in range(1, 7)]
    places = placed([(0, 0, 1), (1e-3, 0, 2), (0, 1e-3, 2), (0, 0, np.nan), *others])
    samples = tidied(Samples.of(places, np.array([5, 1, 3, 9, *range(6)])))
    assert samples.values[:2].tolist() == [5, 2] and samples.places.level[:2].tolist() == [1, 2]
    assert len(samples) == 8 and len(samples.places.flat_sites) == 7
    assert len(set(site_leaders(samples.places))) == 7


def test_secondaries_are_refused():
    samples = Samples.of(placed([(0, 0, 1), (1, 0, 2)]), np.ones(2))
    with pytest.raises(InputError, match="by depth cannot use secondaries"):
        tidied(replace(samples, secondaries=(Samples.of(Places(np.eye(2)), np.ones(2)),)))


@given(triples, triples, st.integers(1, 20))
def test_boxes_hold_each_sample_once_and_share_out_every_place(own, others, most):
    boxes = Boxes(placed(sorted(set(own))), most)
    leaves = boxes.root.leaves()
    assert sorted(np.concatenate([box.rows for box in leaves])) == list(range(len(set(own))))
    for box in leaves:
        seen = boxes.seen_from(box, 2 * most)
        assert len(box.rows) <= most and set(box.rows) <= set(seen)
        assert len(set(seen)) == len(seen) == min(2 * most, len(set(own)))
    total = np.zeros(len(others))
    for _, rows, weights in boxes.shares(placed(np.array(others) * 1.1)):
        total[rows] += weights
    np.testing.assert_allclose(total, 1)
