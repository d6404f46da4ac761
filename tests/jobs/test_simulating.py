import numpy as np
import pytest
import rasterio

from isopleth.benchmarks.origins import saved_fit
from isopleth.core.data.layers import PolygonLayer
from isopleth.core.data.samples import Samples
from isopleth.core.geometry.grid import Extent
from isopleth.core.geometry.places import Places
from isopleth.core.jobs.inputs.region import GridOptions, Region
from isopleth.core.jobs.simulating import SimulationOptions, run_simulate
from isopleth.core.predictors.kriging.predictor import Kriging
from isopleth.core.runtime.errors import InputError
from isopleth.core.standalone.gis import StandaloneGis

COLUMNS, ROWS = np.arange(10, 520, 50), np.arange(11) % 4
SAMPLES = Samples.of(Places(np.column_stack([COLUMNS + 0.5, 3.5 - ROWS])), np.sin(COLUMNS))
STRIP = Region(GridOptions(1), Extent(0, 0, 520, 4))
"""Three tiles long."""


@pytest.fixture
def simulate(tmp_path):
    def run(region=STRIP, nugget=0, **options):
        origin = saved_fit(Kriging(family="exponential", nugget=nugget, partial_sill=1, range=80), SAMPLES, tmp_path)
        run_simulate(origin, region, tmp_path / "out.tif", SimulationOptions(**options), StandaloneGis())
        with rasterio.open(tmp_path / "out.tif") as raster:
            assert raster.descriptions[-1] == f"realisation_{raster.count}"
            return raster.read()

    return run


def test_more_realisations_or_more_workers_leave_the_first_as_they_are(simulate):
    assert (simulate(count=40, workers=3)[:3] == simulate(count=3, workers=1)).all()


def test_each_band_holds_the_samples_and_has_no_seam_between_tiles(simulate):
    bands = simulate(count=200)
    assert np.abs(bands[:, ROWS, COLUMNS] - SAMPLES.values).max() < 1e-5
    steps = np.diff(bands, axis=2).std(axis=(0, 1))
    assert steps[[255, 511]] == pytest.approx(np.median(steps), rel=0.2)


def test_tiles_do_not_repeat_their_nuggets(simulate):
    bands = simulate(nugget=100, count=10)
    assert abs(np.corrcoef(bands[..., :256].ravel(), bands[..., 256:512].ravel())[0, 1]) < 0.2


def test_a_mask_leaves_whole_tiles_empty_and_the_field_as_it_was(simulate):
    mask = PolygonLayer("mask", ((np.array([[300.0, 0], [400, 0], [400, 4], [300, 4]]),),), None)
    masked = simulate(Region(STRIP.gridding, STRIP.extent, mask=mask), count=2)
    assert np.isfinite(masked).sum() == 2 * 4 * 100
    assert masked[..., 300:400] == pytest.approx(simulate(count=2)[..., 300:400], abs=0.05)


def test_an_empty_area_and_a_file_too_large_are_refused_with_nothing_written(simulate, tmp_path):
    elsewhere = PolygonLayer("mask", ((np.array([[0.0, 9], [5, 9], [5, 12]]),),), None)
    with pytest.raises(InputError, match="nothing to simulate"):
        simulate(Region(STRIP.gridding, STRIP.extent, mask=elsewhere))
    with pytest.raises(InputError, match="would fill 832 GB"):
        simulate(Region(GridOptions(0.01), STRIP.extent), count=10_000)
    assert [each.name for each in tmp_path.iterdir()] == ["model.json"]
