"""The print layout, and the other algorithms that start from a map's layer."""

import shutil

import numpy as np
import pytest
from qgis.core import (
    QgsLayoutItemScaleBar,
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QImage

TEMPORARY = QgsProcessing.TEMPORARY_OUTPUT
HOSTILE = "[% 6*7 %] <b>$CURRENT_DATE"


@pytest.fixture(scope="module")
def mapped(run, points, example, tmp_path_factory):
    """Thirty named wells, some of them non-detects, mapped within an extent."""
    folder, random = tmp_path_factory.mktemp("mapped"), np.random.default_rng(0)
    xy = random.uniform(0, 100, (30, 2))
    values = 10 ** (2 - np.hypot(*(xy - 50).T) / 10)
    rows = [
        f"MW {number} {HOSTILE},{180_000 + x},{330_000 + y},{'<0.01' if value < 0.01 else value}"
        for number, ((x, y), value) in enumerate(zip(xy, values))
    ]
    (folder / "wells.csv").write_text("\n".join(["well,x,y,benzene", *rows]))
    given = {"FIELD": "benzene", "UNIT": "mg/L", "THRESHOLDS": "700 ug/L", "TRANSFORM": "log", "FOLDS": 2}
    given |= {"EXTENT": "179990,180150,329990,330110", "FAMILY": "exponential", "RATIO": 1, "CELL_SIZE": 5}
    files = {"MEDIAN": folder / "median.tif", "MODEL": folder / "model.json", "REPORT": folder / "report.html"}
    run("kriging", INPUT=points(folder / "wells.csv", "EPSG:28992"), **given, **files)
    return folder


def test_the_layout_stays_in_the_project_with_layers_that_outlast_the_session(run, mapped, tmp_path):
    project, context = QgsProject(), QgsProcessingContext()
    context.setProject(project)
    run("figure", context=context, MAP=mapped / "median.tif", TITLE=HOSTILE, CELL_SIZE=2, OUTPUT=tmp_path / "f.png")
    project.write(str(tmp_path / "project.qgs"))
    reopened = QgsProject()
    reopened.read(str(tmp_path / "project.qgs"))
    (layout,) = reopened.layoutManager().layouts()
    labels = {each.id(): each.currentText() for each in layout.items() if hasattr(each, "currentText")}
    assert labels["title"].replace("\u2060", "") == HOSTILE
    assert labels["caption"].startswith("Kriging of 30 samples (")
    assert "Cross-validation on 30 samples shows" in labels["caption"]
    samples, *_, median = layout.referenceMap().layers()
    assert median.extent().toString(0) == "179990,329990 : 180150,330110"
    assert {each["kind"] for each in samples.getFeatures()} == {"over", "under", "non-detect"}
    assert f"MW 1 {HOSTILE}\n<0.01" in {each["label"] for each in samples.getFeatures()}
    (bar,) = (each for each in layout.items() if isinstance(each, QgsLayoutItemScaleBar))
    assert 5 <= bar.unitsPerSegment() <= 25
    image = QImage(str(tmp_path / "f.png"))
    colours = {image.pixelColor(x, y).name() for x in range(150, 1700, 5) for y in range(250, 1400, 5)}
    classes = median.renderer().shader().rasterShaderFunction().colorRampItemList()
    assert len({each.color.name() for each in classes} - colours) <= 1 < len(classes) - 3


def test_headless_it_writes_the_pdf_alone(qgis_process, model, tmp_path):
    qgis_process("isopleth:figure", MODEL=model, CELL_SIZE=100, OUTPUT=tmp_path / "figure.pdf")
    assert [each.name for each in tmp_path.iterdir()] == ["figure.pdf"]
    assert (tmp_path / "figure.pdf").read_bytes().startswith(b"%PDF")


def test_another_format_is_refused(run, model, tmp_path):
    with pytest.raises(QgsProcessingException, match="PDF or a PNG"):
        run("figure", MODEL=model, OUTPUT=tmp_path / "figure.docx")


def test_zones_start_from_a_layer_whose_folder_has_moved_and_carry_its_unit(run, mapped, tmp_path):
    folder = shutil.copytree(mapped, tmp_path / "moved")
    box = '{"type":"Polygon","coordinates":[[[180000,330000],[180050,330000],[180050,330050],[180000,330000]]]}'
    zones = QgsVectorLayer(box)
    zones.setCrs(QgsVectorLayer("Point?crs=EPSG:28992", "", "memory").crs())
    outcome = run("zonestatistics", MAP=folder / "median.tif", ZONES=zones, COUNT=20, OUTPUT=tmp_path / "zones.gpkg")
    direct = run("zonestatistics", MODEL=mapped / "model.json", ZONES=zones, COUNT=20, OUTPUT=TEMPORARY)
    assert (outcome.rows()[0]["mean"], outcome.rows()[0]["unit"]) == (direct.rows()[0]["mean"], "mg/L")
    fields = QgsVectorLayer(outcome.results["OUTPUT"]).fields()
    assert fields.field("hectares_0.7_q95").alias() == "Area ≥ 0.7 mg/L (ha), 95% bound"


def test_a_layer_whose_model_is_gone_or_another_is_refused(run, mapped, model, example, tmp_path):
    shutil.copy(mapped / "median.tif", tmp_path)
    for layer, refusal in ((example / "dist.tif", "is no map"), (tmp_path / "median.tif", "has been moved")):
        with pytest.raises(QgsProcessingException, match=refusal):
            run("plansampling", MAP=layer, OUTPUT=TEMPORARY)
    shutil.copy(model, tmp_path / "model.json")
    with pytest.raises(QgsProcessingException, match="now holds another model"):
        run("simulate", MAP=tmp_path / "median.tif", REALISATIONS=TEMPORARY)
