"""What holds for every algorithm."""

import json
import os
from pathlib import Path

import numpy as np
import pytest
from qgis.core import (
    QgsFeatureRequest,
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QCoreApplication, QTranslator

from isopleth.core.jobs.inputs.methods import METHODS
from isopleth.plugin.catalogue import ALGORITHMS

PUBLIC = Path(__file__).with_name("public.json")
EVERY = pytest.mark.parametrize("name", [each.key for each in ALGORITHMS])
ENDINGS = {"rasterDestination": "tif", "sink": "gpkg"}


def public_names(provider):
    """For each algorithm, its parameters and outputs with their types, and its choices."""
    names = {}
    for algorithm in provider.algorithms():
        words = [f"{each.name()}:{each.type()}" for each in algorithm.outputDefinitions()]
        for each in algorithm.parameterDefinitions():
            words.append(f"{each.name()}:{each.type()}")
            words += [f"{each.name()}={word}" for word in (each.options() if each.type() == "enum" else ())]
        names[algorithm.id()] = " ".join(sorted(words))
    return names


def test_no_public_name_has_gone(provider):
    """To add new names to the list: ISOPLETH_RECORD=1 scripts/check tests/qgis -k public_name"""
    names = public_names(provider)
    if os.environ.get("ISOPLETH_RECORD"):
        PUBLIC.write_text(json.dumps(names, indent=1, sort_keys=True) + "\n")
    for algorithm, words in json.loads(PUBLIC.read_text()).items():
        assert set(words.split()) - set(names[algorithm].split()) == set(), algorithm


def test_every_method_has_an_algorithm_and_the_automatic_map_comes_first(provider):
    assert {each.predictor for each in ALGORITHMS if hasattr(each, "predictor")} == set(METHODS.values())
    first = min(provider.algorithms(), key=lambda each: (each.group(), each.displayName()))
    shown = [each for each in first.parameterDefinitions() if not each.flags() & each.Flag.FlagAdvanced]
    inputs = [each.name() for each in shown if not each.isDestination()]
    assert (first.id(), inputs) == ("isopleth:automatic", ["INPUT", "FIELD", "MASK", "THRESHOLDS", "CELL_SIZE"])


class Shouting(QTranslator):
    def isEmpty(self):  # noqa: N802
        return False

    def translate(self, context, text, *rest):
        return text.upper() if context == "Isopleth" else text


@EVERY
def test_everything_has_help_that_can_be_translated(provider, name):
    translator = Shouting()
    QCoreApplication.installTranslator(translator)
    algorithm = provider.algorithm(name).create()
    texts = [algorithm.displayName(), algorithm.group(), algorithm.shortHelpString(), *algorithm.tags()]
    texts += [text for each in algorithm.parameterDefinitions() for text in (each.description(), each.help())]
    QCoreApplication.removeTranslator(translator)
    assert [text for text in texts if not text.isupper()] == []
    assert "Choose " in algorithm.shortHelpString()
    assert Path(algorithm.svgIconPath()).is_file()


def outputs(provider, name, but=()):
    return [each for each in provider.algorithm(name).destinationParameterDefinitions() if each.name() not in but]


@EVERY
def test_temporary_outputs_are_all_written_and_returned(provider, run, raster, name, cases):
    # Reports are slow to draw, and all the methods share one.
    wanted = outputs(provider, name, but=() if name in ("applymodel", "compare", "variogram") else ["REPORT"])
    wanted = [each for each in wanted if name == "depthmap" or each.name() not in ("HIGHEST_RISK", "DEPTH_OVER")]
    outcome = run(name, **cases[name], **{each.name(): QgsProcessing.TEMPORARY_OUTPUT for each in wanted})
    assert set(outcome.results) == {each.name() for each in wanted}
    for each in wanted:
        if each.type() == "rasterDestination":
            assert np.nanstd(raster(outcome.results[each.name()]).values) > 0, each.name()
        elif each.type() == "sink":
            assert outcome.rows(each.name())
        else:
            assert Path(outcome.results[each.name()]).stat().st_size > 1000


@pytest.mark.parametrize("name", [each.key for each in ALGORITHMS if each.key not in ("importsamples", "figure")])
def test_a_selection_gives_what_a_layer_of_those_features_gives(provider, run, raster, name, cases):
    values = cases[name]
    (key,) = {"INPUT", "MASK", "ZONES", "SITES"} & set(values)
    layer, project, context = QgsVectorLayer(values[key], "layer"), QgsProject(), QgsProcessingContext()
    project.addMapLayer(layer)
    context.setProject(project)
    layer.selectByIds(sorted(layer.allFeatureIds())[: layer.featureCount() // 2])
    selected = QgsProcessingFeatureSourceDefinition(layer.id(), selectedFeaturesOnly=True)
    alone = layer.materialize(QgsFeatureRequest().setLimit(layer.selectedFeatureCount()))
    output = outputs(provider, name)[0]

    def result(source):
        outcome = run(name, context=context, **{**values, key: source, output.name(): QgsProcessing.TEMPORARY_OUTPUT})
        if output.type() == "sink":
            return outcome.rows(output.name())
        return raster(outcome.results[output.name()]).values

    np.testing.assert_equal(result(selected), result(alone))


@EVERY
def test_cancelling_midway_leaves_earlier_files_whole_and_no_others(provider, run, feedback, name, cases, tmp_path):
    files = {
        each.name(): tmp_path / f"{each.name()}.{ENDINGS.get(each.type()) or each.defaultFileExtension()}"
        for each in outputs(provider, name)
    }
    earlier = next(iter(files.values()))
    earlier.write_text("earlier")
    feedback.progressChanged.connect(lambda percentage: feedback.cancel())
    with pytest.raises(QgsProcessingException, match="Cancelled"):
        run(name, feedback=feedback, **cases[name], **files)
    assert feedback.percentages[0] < 100
    assert list(tmp_path.iterdir()) == [earlier]
    assert earlier.read_text() == "earlier"
