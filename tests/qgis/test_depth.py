"""Maps by depth in QGIS: the layers panel, a graphical model, and the figure. test_desktop.py runs the dialog."""

import pytest
from qgis.core import (
    QgsExpressionContextUtils,
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsProject,
    QgsRenderContext,
)

TEMPORARY = QgsProcessing.TEMPORARY_OUTPUT
Source = QgsProcessingModelChildParameterSource


@pytest.fixture
def in_new_project():
    project, context = QgsProject(), QgsProcessingContext()
    context.setProject(project)
    yield context
    project.clear()


def load_results(context, feedback):
    """As Processing does when a dialog's run ends."""
    for key, details in context.layersToLoadOnCompletion().items():
        layer = QgsProcessingUtils.mapLayerFromString(key, context, True, details.layerTypeHint)
        context.project().addMapLayer(context.temporaryLayerStore().takeMapLayer(layer))
        details.postProcessor().postProcessLayer(layer, context, feedback)


def drawn_features(layer):
    renderer, context = layer.renderer().clone(), QgsRenderContext()
    context.expressionContext().appendScope(QgsExpressionContextUtils.layerScope(layer))
    renderer.startRender(context, layer.fields())
    drawn = []
    for feature in layer.getFeatures():
        context.expressionContext().setFeature(feature)
        drawn += [feature] * renderer.willRenderFeature(feature, context)
    renderer.stopRender(context)
    return drawn


def test_each_depth_is_a_group_and_to_tick_one_unticks_the_others(run, raster, cases, in_new_project, feedback):
    context, project = in_new_project, in_new_project.project()
    names = ("MEDIAN", "RISK", "PREDICTION", "HIGHEST_RISK", "DEPTH_OVER", "ISOPLETHS", "DELINEATION")
    outputs = {name: QgsProcessingOutputLayerDefinition(TEMPORARY, project) for name in names}
    run("depthmap", context=context, **{**cases["depthmap"], "DEPTHS": "1; 3; 5", "THRESHOLDS": "40; 10"}, **outputs)
    load_results(context, feedback)
    (group,) = project.layerTreeRoot().children()
    depths, *others = group.children()
    assert [each.name() for each in depths.children()] == ["1 m", "3 m", "5 m"]
    assert [each.name() for each in others[::2]][:2] == [
        "naphthalene: highest risk of ≥ 40 mg/kg at any depth",
        "naphthalene: depth likely ≥ 40 mg/kg",
    ]
    for depth, own in zip((1, 3, 5), depths.children()):
        assert sum(each.itemVisibilityChecked() for each in depths.children()) == 1
        own.setItemVisibilityChecked(True)
        assert [each for each in depths.children() if each.isVisible()] == [own]
        lines, areas, _, *rasters = (each.layer() for each in own.children())
        assert rasters[0].name() == f"naphthalene: median, {depth} m"
        shown = [raster(each.source()).bands[each.renderer().usesBands()[0] - 1] for each in rasters]
        assert shown == [f"{name}_at_{depth}m" for name in ("median", "risk_40", "risk_10")]
        assert {each["depth"] for each in drawn_features(lines)} == {depth}
        assert {(each["depth"], each["threshold"]) for each in drawn_features(areas)} == {(depth, 40)}


def test_a_graphical_model_leads_from_boreholes_to_tonnes(run, cases, example, in_new_project, feedback, tmp_path):
    model, zones = QgsProcessingModelAlgorithm("volumes"), {"ZONES": str(example / "plots.geojson"), "COUNT": 20}
    zones |= {"DENSITY": 1.8, "DEPTH_TOP": 0, "DEPTH_BOTTOM": 6}
    for name, values in (("depthmap", cases["depthmap"]), ("zonestatistics", zones)):
        child = QgsProcessingModelChildAlgorithm(f"isopleth:{name}")
        child.setChildId(name)
        for key, value in values.items():
            child.addParameterSources(key, [Source.fromStaticValue(value)])
        if name == "zonestatistics":
            child.addParameterSources("MODEL", [Source.fromChildOutput("depthmap", "MODEL")])
            output = QgsProcessingModelOutput("plots")
            output.setChildId(name)
            output.setChildOutputName("OUTPUT")
            child.setModelOutputs({"plots": output})
        model.addChildAlgorithm(child)
    model.updateDestinationParameters()
    assert model.toFile(str(tmp_path / "volumes.model3"))
    reopened = QgsProcessingModelAlgorithm()
    assert reopened.fromFile(str(tmp_path / "volumes.model3"))
    assert reopened.validate()[1] == []
    (destination,) = (each.name() for each in reopened.destinationParameterDefinitions())
    results, _ = reopened.run({destination: TEMPORARY}, in_new_project, feedback, {}, False)
    plots = list(QgsProcessingUtils.mapLayerFromString(results[destination], in_new_project).getFeatures())
    assert sum(each["tonnes"] for each in plots) == pytest.approx(200 * 150 * 6 * 1.8, rel=0.002)
    assert all(0 < each["tonnes_40_q05"] < each["tonnes_40"] < each["tonnes_40_q95"] for each in plots)


def test_a_saved_model_gives_other_depths_a_figure_and_boreholes(run, raster, cases, in_new_project, tmp_path):
    held = {"METHOD": "kriging", "TRANSFORM": "log", "NUGGET": 0.1, "PARTIAL_SILL": 2, "RANGE": 60, "VERTICAL_RANGE": 2}
    model = run("depthmap", **cases["depthmap"], **held, MODEL=tmp_path / "model.json").results["MODEL"]
    again = run("applymodel", MODEL=model, DEPTHS="2,5; 7", CELL_SIZE=20, RISK=TEMPORARY, HIGHEST_RISK=TEMPORARY)
    risk, highest = (raster(again.results[name]) for name in ("RISK", "HIGHEST_RISK"))
    assert risk.bands == ["risk_40_at_2.5m", "risk_40_at_7m"]
    assert (highest.values >= risk.values).all()
    figure = {"MODEL": model, "CELL_SIZE": 10, "OUTPUT": tmp_path / "figure.png"}
    run("figure", context=in_new_project, DEPTHS="3", **figure)
    (layout,) = in_new_project.project().layoutManager().layouts()
    assert layout.name() == "Naphthalene at a depth of 3 m against a limit of 40 mg/kg"
    (samples,) = in_new_project.project().mapLayersByName("Samples")
    sites = [each["site"] for each in samples.getFeatures()]
    assert 20 < len(sites) == len(set(sites))
    with pytest.raises(QgsProcessingException, match="one depth or date"):
        run("figure", DEPTHS="1; 3", **figure)
    planned = run("plansampling", MODEL=model, COUNT=2, DEPTHS="2; 4", CELL_SIZE=20, OUTPUT=TEMPORARY).rows()
    assert [each["depths"] for each in planned] == ["2 m; 4 m"] * 2


def test_samples_without_depths_are_refused(run, meuse):
    with pytest.raises(QgsProcessingException, match="needs depths"):
        run("depthmap", INPUT=meuse, FIELD="cadmium", MEDIAN=TEMPORARY)


def test_a_layer_bounds_the_slices_and_sites_are_predicted_at_given_depths(run, raster, cases, tmp_path):
    held = {"METHOD": "kriging", "TRANSFORM": "log", "NUGGET": 0.1, "PARTIAL_SILL": 2, "RANGE": 60, "VERTICAL_RANGE": 2}
    values = {**cases["depthmap"], **held, "DEPTHS": None, "DEPTH_TOP": 0, "DEPTH_BOTTOM": 3, "RISK": TEMPORARY}
    made = run("depthmap", **values, MODEL=tmp_path / "model.json").results
    bands = raster(made["RISK"]).bands
    assert (bands[0], bands[-1]) == ("risk_40_at_0m", "risk_40_at_3m")
    at = {"MODEL": made["MODEL"], "SITES": values["INPUT"], "OUTPUT": TEMPORARY}
    one = run("predictatpoints", **at, DEPTHS="250", DEPTH_UNIT="cm").rows()
    several = run("predictatpoints", **at, DEPTHS="1; 2.5").rows()
    assert [each["risk_40"] for each in one] == pytest.approx([each["risk_40_at_2.5m"] for each in several])
    with pytest.raises(QgsProcessingException, match="not mapped by date"):
        run("predictatpoints", **at, DATES="2024-01-31")
