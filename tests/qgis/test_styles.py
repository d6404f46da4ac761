"""The colours of a prediction. test_desktop.py sees them applied."""

import numpy as np
import pytest
from qgis.core import QgsProcessing, QgsProcessingContext, QgsProject, QgsRasterLayer

from isopleth.algorithms.parts.looks import Look


@pytest.fixture
def styled(provider, run, raster, model):
    def styled(**grid):
        path = run("applymodel", MODEL=model, PREDICTION=QgsProcessing.TEMPORARY_OUTPUT, **grid).results["PREDICTION"]
        layer, project, context = QgsRasterLayer(path), QgsProject(), QgsProcessingContext()
        context.setProject(project)
        provider.stylist(Look(("Cd",), "values", thresholds=(2.7,))).postProcessLayer(layer, context, None)
        ramp = layer.renderer().shader().rasterShaderFunction()
        return raster(path).values, (ramp.minimumValue(), ramp.maximumValue()), ramp.colorRampItemList()

    return styled


def test_skewed_values_use_every_class_and_the_colour_changes_at_the_threshold(styled):
    values, span, classes = styled(CELL_SIZE=50)
    tops = [each.value for each in classes]
    shares = np.bincount(np.searchsorted(tops, values.ravel()), minlength=len(tops)) / values.size
    assert span == (values.min(), values.max())
    assert 2.7 in tops
    assert 0 < shares.min() < shares.max() < 0.3


def test_a_map_of_one_cell_has_one_class(styled):
    values, span, classes = styled(CELL_SIZE=100, EXTENT="180000,180100,331000,331100")
    assert (span, len(classes)) == ((values.item(), values.item()), 1)
