from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist

from isopleth.benchmarks.origins import saved_fit
from isopleth.core.data.layers import PointLayer, PolygonLayer, Table
from isopleth.core.data.samples import Samples, Sites
from isopleth.core.geometry.grid import Extent
from isopleth.core.geometry.places import Places
from isopleth.core.jobs.inputs.region import GridOptions, Region
from isopleth.core.jobs.planning import PlanOptions, run_plan
from isopleth.core.predictors.kriging.predictor import Kriging
from isopleth.core.predictors.nonparametric_risk.predictor import NonparametricRisk
from isopleth.core.runtime.errors import InputError
from isopleth.core.runtime.journal import recording
from isopleth.core.standalone.gis import StandaloneGis

XY = np.random.default_rng(0).random((40, 2)) * [1000, 700]
SAMPLES = Samples.of(Places(XY), XY[:, 0] / 100)
"""They rise toward the east, and leave the north empty."""
KRIGING = Kriging(family="exponential", nugget=0.02, partial_sill=1, range=300, trend="linear")
SQUARE = Region(GridOptions(40), Extent(0, 0, 1000, 1000))
WEST = replace(SQUARE, mask=PolygonLayer("mask", ((np.array([[0.0, 0], [400, 0], [400, 1000], [0, 1000]]),),), None))


@pytest.fixture
def plan(tmp_path):
    def run(region=SQUARE, candidates=None, predictor=KRIGING, **options):
        if candidates is not None:
            rows = np.arange(len(candidates))
            candidates = PointLayer(Table("wells", {"row": rows}, rows + 1), np.array(candidates, float), rows, None)
        origin = saved_fit(predictor, SAMPLES, tmp_path)
        return run_plan(origin, region, candidates, PlanOptions(**options), StandaloneGis())

    return run


def places(plan):
    return np.column_stack([plan.columns["x"], plan.columns["y"]])


def test_sites_go_to_the_contour_of_the_threshold_or_else_to_the_empty_part(plan):
    assert np.abs(places(plan(count=5, thresholds=(3,)))[:, 0] - 300).max() < 110
    assert places(plan(count=3, aim="variance"))[:, 1].min() > 700


def test_a_longer_plan_begins_with_the_shorter_one_and_does_not_bunch(plan):
    longer = places(plan(count=8, aim="variance"))
    assert (longer[:3] == places(plan(count=3, aim="variance"))).all()
    assert pdist(longer).min() > 100


@pytest.mark.parametrize(("cell_size", "tolerance"), [(40, 0.03), (8, 0.08)], ids=["cells", "blocks"])
def test_the_gains_add_up_to_the_fall_in_variance_that_sampling_brings(plan, cell_size, tolerance):
    found = plan(replace(SQUARE, gridding=GridOptions(cell_size)), count=6, aim="variance")
    both, cells = np.vstack([XY, places(found)]), Sites(Places(np.mgrid[5:1000:10, 5:1000:10].reshape(2, -1).T))
    before, after = (KRIGING.fit(Samples.of(Places(xy), xy[:, 0])).predict(cells).variance.mean() for xy in (XY, both))
    assert found.columns["gain"].sum() == pytest.approx(before - after, rel=tolerance)


def test_sites_keep_to_the_mask_and_the_spacing_and_a_shortfall_is_told(plan):
    with recording() as log:
        found = places(plan(WEST, count=30, spacing=150, thresholds=(5,)))
    assert found[:, 0].max() < 400 and min(pdist(found).min(), cdist(found, XY).min()) >= 150
    assert any(each.warning and f"Only {len(found)} of the 30 sites" in each.text for each in log)


def test_candidates_are_taken_once_inside_the_mask_and_never_at_a_sample(plan):
    candidates = [XY[XY[:, 0] < 400][0], [900, 900], [200, 900], [200, 900], [50, 300]]
    found = plan(WEST, candidates, count=2, aim="variance")
    assert found.carried["row"].tolist() == [2, 4] and places(found).tolist() == [[200, 900], [50, 300]]
    with pytest.raises(InputError, match='needs 3 sites, but only 2 of the points of "wells"'):
        plan(WEST, candidates, count=3, aim="variance")


def test_a_threshold_out_of_reach_still_gives_spread_sites_and_a_warning(plan):
    with recording() as log:
        found = places(plan(count=4, thresholds=(1e6,)))
    assert pdist(found).min() > 100
    assert any(each.warning and "hardly move" in each.text for each in log)


def test_what_cannot_steer_a_plan_is_refused(plan):
    with pytest.raises(InputError, match="no use for a threshold"):
        plan(aim="variance", thresholds=(3,))
    with pytest.raises(InputError, match="unconditional"):
        plan(predictor=NonparametricRisk(unconditional=True, transform="none"))
