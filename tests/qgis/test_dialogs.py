"""What the dialogs offer. test_desktop.py sees them on the screen."""

from pathlib import Path

import pytest
from qgis.core import QgsProcessing, QgsProcessingContext, QgsProcessingFeatureSourceDefinition, QgsProject
from qgis.PyQt.QtCore import QUrl

from isopleth.plugin.catalogue import ALGORITHMS


@pytest.mark.parametrize("kind", ALGORITHMS, ids=lambda each: each.key)
def test_help_opens_a_page_and_a_methods_own_options_lead_the_advanced_ones(provider, kind):
    algorithm = provider.algorithm(kind.key)
    assert Path(QUrl(algorithm.helpUrl()).toLocalFile()).is_file()
    shown = [each.name() for each in algorithm.parameterDefinitions() if each.flags() & each.Flag.FlagAdvanced]
    declared = kind.predictor.declared() if hasattr(kind, "predictor") else ()
    own = {each.name.upper() for each in declared if each.advanced} - {"SEED"}
    assert set(shown[: len(own)]) == own


def test_a_selection_and_a_filter_are_recorded_with_the_rows_of_the_attribute_table(run, feedback, meuse, held):
    project, context = QgsProject(), QgsProcessingContext()
    context.setProject(project)
    project.addMapLayer(meuse).setSubsetString('"zinc" > 200')
    meuse.selectByIds([each.id() for each in meuse.getFeatures()][1:12:2])
    selected = QgsProcessingFeatureSourceDefinition(meuse.id(), selectedFeaturesOnly=True)
    run("kriging", context=context, feedback=feedback, INPUT=selected, MEDIAN=QgsProcessing.TEMPORARY_OUTPUT, **held)
    said = [text for _, text in feedback.lines]
    assert 'The layer "samples" is filtered by: "zinc" > 200' in said
    assert f'A selection of "samples" is used: 6 of {meuse.featureCount()} features (rows 2, 4, 6, 8, 10, 12).' in said
