import html
import re

import numpy as np
import pytest

from isopleth.core.jobs.comparing import CompareRequest, run_compare
from isopleth.core.jobs.inputs.model_source import FromSamples
from isopleth.core.jobs.inputs.region import GridOptions, Region
from isopleth.core.jobs.inputs.samples import SampleInputs
from isopleth.core.jobs.mapping import MapRequest, run_map
from isopleth.core.jobs.outputs.columns import RequestedOutputs
from isopleth.core.jobs.variograms import VariogramRequest, VariographyOptions, run_variogram
from isopleth.core.predictors.kriging.predictor import Kriging
from isopleth.core.runtime.session import session
from isopleth.core.standalone.files.reading import CoordinateOptions
from isopleth.core.standalone.frames import layer_of
from isopleth.core.standalone.gis import StandaloneGis
from isopleth.core.validation.holdout import FoldOptions


class Reports:
    """Runs the jobs on a square kilometre, and gives the words of their reports. It is its own monitor."""

    def __init__(self, path):
        self.path, self.stop = path, lambda: False

    def begin(self, step):
        pass

    def advance(self, fraction):
        pass

    def cancelled(self):
        return self.stop()

    @staticmethod
    def survey(count=60, noise=0.1):
        """Sites, among them two corners of the square, and values that are high in the west."""
        random = np.random.default_rng(0)
        xy = np.vstack([[0, 0], [1000, 1000], random.uniform(0, 1000, (count - 2, 2))])
        return xy, np.exp(np.cos(xy[:, 0] / 300) + noise * random.normal(size=count))

    def _run(self, job, request_for, xy, values, name):
        with session(lambda entry: None, self):
            layer = layer_of(
                {"x": xy[:, 0], "y": xy[:, 1], name: values}, f"{name} layer", CoordinateOptions(crs="EPSG:28992")
            )
            job(request_for(SampleInputs(layer, name), {"report": self.path}), StandaloneGis())
        return self.words(self.path.read_text(encoding="utf-8"))

    @staticmethod
    def words(page):
        return " ".join(html.unescape(re.sub(r"<style>.*?</style>|<[^>]*>", " ", page, flags=re.S)).split())

    def map(self, xy, values, name="lead", predictor=None, thresholds=(1,), folds=3, extent=None):
        def request(sources, destinations):
            origin = FromSamples(sources, predictor or Kriging(family="exponential", ratio=1), StandaloneGis())
            return MapRequest(
                origin, destinations, Region(GridOptions(50), extent), RequestedOutputs(thresholds), FoldOptions(folds)
            )

        return self._run(run_map, request, xy, values, name)

    def comparison(self, xy, values, name="lead"):
        options = {"family": "exponential", "ratio": 1}

        def request(sources, destinations):
            return CompareRequest(sources, destinations, ("kriging",), options, validating=FoldOptions(3))

        return self._run(run_compare, request, xy, values, name)

    def variogram(self, xy, values, name="lead", **options):
        options = VariographyOptions(**{"family": "exponential", "directions": (0,), **options})
        return self._run(run_variogram, lambda *inputs: VariogramRequest(*inputs, options), xy, values, name)


@pytest.fixture
def reports(tmp_path):
    return Reports(tmp_path / "report.html")
