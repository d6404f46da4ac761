from dataclasses import replace

import numpy as np
import pyproj
import pytest
from scipy import special, stats
from scipy.spatial.distance import cdist

from isopleth.benchmarks.origins import saved_fit
from isopleth.benchmarks.zones import coverage
from isopleth.core.data.layers import PolygonLayer
from isopleth.core.data.samples import Samples, Sites
from isopleth.core.geometry.places import Places
from isopleth.core.jobs.inputs.frame import Frame
from isopleth.core.jobs.zoning import ZoneOptions, run_zones
from isopleth.core.predictors.kriging.predictor import Kriging
from isopleth.core.runtime.errors import InputError
from isopleth.core.runtime.journal import recording
from isopleth.core.standalone.gis import StandaloneGis

RANDOM = np.random.default_rng(0)
CORNER = np.array([180_000, 330_000])
SAMPLES = Samples.of(Places(CORNER + 1000 * RANDOM.random((30, 2))), 2 + RANDOM.standard_normal(30))
KRIGING = Kriging(family="exponential", nugget=0.2, partial_sill=0.8, range=200)


def box(left, bottom, right, top):
    return CORNER + np.array([[left, bottom], [right, bottom], [right, top], [left, top]], float)


@pytest.fixture
def zones(tmp_path):
    def run(*features, crs=None, predictor=KRIGING, **options):
        origin = saved_fit(predictor, SAMPLES, tmp_path)
        origin.frame = Frame("EPSG:28992", "EPSG:28992", 1.0)
        zoning = ZoneOptions(**{"thresholds": (2.5,), "count": 100} | options)
        return run_zones(origin, PolygonLayer("parcels", features, crs), zoning, StandaloneGis())

    return run


def test_the_interval_of_a_mean_is_that_of_block_kriging(zones):
    points, count = CORNER + np.mgrid[205:500:10, 305:500:10].reshape(2, -1).T, len(SAMPLES)
    among = 0.8 * np.exp(-cdist(SAMPLES.places.xy, SAMPLES.places.xy) / 200) + 0.2 * np.eye(count)
    side = np.append(0.8 * np.exp(-cdist(SAMPLES.places.xy, points) / 200).mean(axis=1), 1)
    weights = np.linalg.solve(np.block([[among, np.ones((count, 1))], [np.ones(count), 0]]), side)
    mean = weights[:count] @ SAMPLES.values
    deviation = np.sqrt(0.8 * np.exp(-cdist(points, points) / 200).mean() - weights @ side)
    found = {name: each[0] for name, each in zones((box(200, 300, 500, 500),), count=6000).items()}
    assert found["mean"] == pytest.approx(mean, abs=0.005)
    assert [mean - found["mean_q05"], found["mean_q95"] - mean] == pytest.approx([1.645 * deviation] * 2, rel=0.06)
    assert found["mean_risk_2.5"] == pytest.approx(special.ndtr((mean - 2.5) / deviation), abs=0.02)
    risks = KRIGING.fit(SAMPLES).predict(Sites(Places(points))).exceedance(2.5)
    assert found["share_2.5"] == pytest.approx(risks.mean(), abs=0.003)
    for ending in ("", "_q05", "_q95"):
        assert found[f"hectares_2.5{ending}"] == pytest.approx(6 * found[f"share_2.5{ending}"])


def test_a_fitted_variogram_widens_the_interval_as_students_t_does(zones):
    fitting = replace(KRIGING, nugget=None, ratio=1)
    held = replace(fitting, nugget=fitting.fit(SAMPLES).covariance.nugget.item())
    wide, plain = (zones((box(200, 300, 500, 500),), predictor=each, count=4000) for each in (fitting, held))
    assert wide["mean"] == pytest.approx(plain["mean"])
    ratio = (wide["mean_q95"] - wide["mean_q05"]) / (plain["mean_q95"] - plain["mean_q05"])
    assert ratio == pytest.approx(stats.t.ppf(0.95, 4) / stats.norm.ppf(0.95), rel=0.07)


@pytest.mark.parametrize("skewed", [False, True])
def test_under_the_true_model_the_intervals_hold_nine_truths_in_ten(skewed, tmp_path):
    assert coverage("true", skewed, 60, 0.2, 12, tmp_path).mean(axis=0) == pytest.approx(0.9, abs=0.07)


@pytest.mark.parametrize("method", ["auto", "nonparametric-risk"])
def test_so_do_those_of_a_fitted_model(method, tmp_path):
    held = coverage(method, True, 60, 0.2, 10, tmp_path).mean()
    assert held == pytest.approx(0.89, abs=0.06)


def test_a_zone_is_the_sum_of_its_hole_and_the_rest_though_they_overlap(zones):
    outer, hole = box(100, 100, 700, 700), box(200, 300, 500, 600)
    found = zones((outer,), (outer, hole), (hole,))
    assert found["hectares"] == pytest.approx([36, 27, 9])
    for total in (found["hectares_2.5"], found["mean"] * found["hectares"]):
        assert total[0] == pytest.approx(total[1] + total[2], rel=0.01)


def test_a_tiny_zone_is_as_uncertain_as_a_point(zones):
    found = zones((box(400, 400, 400.1, 400.1),), count=4000)
    point = KRIGING.fit(SAMPLES).predict(Sites(Places(CORNER + np.array([[400.05, 400.05]]))))
    assert [found["mean_q05"][0], found["mean_q95"][0]] == pytest.approx(
        [point.quantile(0.05)[0], point.quantile(0.95)[0]], abs=0.1
    )
    assert found["mean_risk_2.5"] == pytest.approx(point.exceedance(2.5), abs=0.02)


def test_another_crs_and_more_workers_change_nothing(zones):
    ring = box(100, 200, 600, 500)
    degrees = np.column_stack(pyproj.Transformer.from_crs(28992, 4326, always_xy=True).transform(*ring.T))
    here, there = zones((ring,), workers=1), zones((degrees,), crs="EPSG:4326", workers=3)
    for name in here:
        assert there[name] == pytest.approx(here[name], rel=0.02, abs=0.005)


def test_empty_and_distant_zones_are_named(zones):
    with recording() as log:
        found = zones((box(0, 0, 90, 90),), (), (box(9000, 0, 9100, 100),))
    assert all(np.isnan(each).tolist() == [False, True, False] for each in found.values())
    empty, distant = (each.text for each in log if each.warning)
    assert "no area" in empty and "(number 2)" in empty and "check the CRS" in distant and "(number 3)" in distant


def test_no_area_and_too_many_points_are_refused(zones):
    with pytest.raises(InputError, match='"parcels" holds no polygon with an area'):
        zones((box(0, 0, 0, 100),))
    with pytest.raises(InputError, match="Leave the cell size empty"):
        zones((box(0, 0, 1000, 1000),), cell_size=0.01)
