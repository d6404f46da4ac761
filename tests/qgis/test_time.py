"""What QGIS draws of a map through time, and of trends. test_desktop.py sees the Temporal Controller play it."""

import numpy as np
import pytest
from qgis.core import (
    QgsDateTimeRange,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsProject,
    QgsRasterLayer,
    QgsRenderContext,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QDateTime, QSize, Qt

from isopleth.algorithms.parts.qt import PLAYS_BANDS

DATES = ("2019-04-01", "2021-06-01", "2023-08-01")
HELD = {"METHOD": "kriging", "TRANSFORM": "log", "NUGGET": 0.2, "PARTIAL_SILL": 6, "RANGE": 120, "TIME_RANGE": 8000}
VALUES = {"FIELD": "Benzene", "THRESHOLDS": "5; 50", "DATES": "; ".join(DATES), "CELL_SIZE": 10, **HELD}


def picture(layers, day=None):
    settings = QgsMapSettings()
    settings.setLayers(layers)
    settings.setExtent(layers[-1].extent().buffered(-5))
    settings.setOutputSize(QSize(160, 120))
    if day:
        moment = QDateTime.fromString(f"{day}T00:00:00Z", Qt.DateFormat.ISODate)
        settings.setIsTemporal(True)
        settings.setTemporalRange(QgsDateTimeRange(moment, moment.addDays(1), True, False))
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    return job.renderedImage()


def test_each_moment_draws_the_latest_date_before_it_in_the_same_classes_also_in_a_saved_project(
    load, monitoring_file, tmp_path
):
    project = QgsProject()
    load(project, "timemap", ["MEDIAN", "RISK"], INPUT=str(monitoring_file), **VALUES)
    project.write(str(tmp_path / "project.qgs"))
    project.read(str(tmp_path / "project.qgs"))
    shown = project.layerTreeRoot().checkedLayers()
    medians = [project.mapLayersByName(f"Benzene: median, {each}")[0] for each in DATES]
    alone = [picture([each]) for each in medians]
    assert alone[0] != alone[1] != alone[2]
    days = (DATES[0], "2021-05-30", DATES[1], DATES[2], None)
    assert [alone.index(picture(shown, day)) for day in days] == [0, 0, 1, 2, 2]
    assert len({tuple(text for text, _ in each.renderer().legendSymbologyItems()) for each in medians}) == 1


def test_a_file_that_is_opened_alone_plays_its_bands_where_qgis_can_and_else_shows_the_last(
    run, monitoring_file, tmp_path
):
    layer = QgsRasterLayer(run("timemap", INPUT=monitoring_file, RISK=tmp_path / "r.tif", **VALUES).results["RISK"])
    layer.loadDefaultStyle()  # As the desktop does; the constructor switches time off after it reads the style.
    assert (layer.bandCount(), layer.renderer().usesBands()) == (6, [3])
    first, last = (picture([layer], day) for day in DATES[::2])
    assert last == picture([layer])
    assert (first != last) == PLAYS_BANDS


def test_zones_from_a_geopackage_get_a_row_for_each_date(run, monitoring_file, tmp_path):
    files = {"MODEL": tmp_path / "model.json", "DELINEATION": tmp_path / "zones.gpkg"}
    run("timemap", INPUT=monitoring_file, **{**VALUES, "THRESHOLDS": "5", "DATES": DATES[0]}, **files)
    values = {"DATES": "; ".join(DATES[::2]), "THICKNESS": 5, "POROSITY": 0.3, "COUNT": 20}
    rows = run(
        "zonestatistics", MODEL=files["MODEL"], ZONES=files["DELINEATION"], OUTPUT=tmp_path / "o.gpkg", **values
    ).rows()
    assert [row["date_2"] for row in rows] == [*DATES[::2]] * 3
    masses = np.reshape([row["mass_kg"] for row in rows], (3, 2))
    assert masses[[row["class"] for row in rows[::2]].index("over")].tolist() == masses.max(axis=0).tolist()


@pytest.mark.parametrize("kept", [True, False])
def test_every_site_of_the_trends_is_drawn_by_its_trend(run, load, monitoring_file, tmp_path, kept):
    project, values = QgsProject(), {"INPUT": str(monitoring_file), "FIELD": "Benzene"}
    if kept:
        layer = QgsVectorLayer(run("trends", OUTPUT=tmp_path / "trends.gpkg", **values).results["OUTPUT"])
    else:
        load(project, "trends", ["OUTPUT"], **values)
        (layer,) = project.mapLayersByName("Benzene: trends")
    renderer, context, legend = layer.renderer(), QgsRenderContext(), {}
    titles = {rule.ruleKey(): rule.label() for rule in renderer.rootRule().children()}
    renderer.startRender(context, layer.fields())
    for feature in layer.getFeatures():
        context.expressionContext().setFeature(feature)
        (key,) = renderer.legendKeysForFeature(feature, context) & titles.keys()
        legend[titles[key]] = feature["trend"]
    renderer.stopRender(context)
    assert {"Falling", "No trend", "No trend: never detected"} <= legend.keys()
    assert all(title.lower().startswith(trend) for title, trend in legend.items())
