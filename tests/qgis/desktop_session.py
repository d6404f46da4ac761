"""A user's first hour, played inside the QGIS desktop by `qgis --code`. It notes what it sees for test_desktop.py."""

import faulthandler
import json
import os
import sys
import traceback
from pathlib import Path

import pyplugin_installer
from qgis import processing, utils
from qgis.core import QgsApplication, QgsProcessingFeedback, QgsProject
from qgis.gui import QgsModelDesignerDialog, QgsProcessingAlgorithmDialogBase
from qgis.PyQt.QtCore import Qt, QTimer, QUrl
from qgis.PyQt.QtWidgets import QApplication, QDockWidget, QTextEdit

FOLDER = Path(os.environ["ISOPLETH_SESSION"])
PLAN = json.loads((FOLDER / "plan.json").read_text())
UNLOGGED = QgsProcessingFeedback(logFeedback=False)
seen = {"errors": [], "messages": []}


def windows(kind=QgsProcessingAlgorithmDialogBase):
    return [each for each in QApplication.topLevelWidgets() if each.isVisible() and isinstance(each, kind)]


def menus():
    return [each.menu() for each in utils.iface.pluginMenu().actions() if each.text() == "Isopleth"]


def choose(words, kind=QgsProcessingAlgorithmDialogBase):
    (action,) = (each for each in menus()[0].actions() if words in each.text())
    QTimer.singleShot(0, action.trigger)
    while not windows(kind):
        yield
    return windows(kind)[0]


def press_run(dialog):
    log = dialog.findChild(QTextEdit, "txtLog")
    dialog.show()
    dialog.runButton().click()
    assert log.toPlainText(), "Run did nothing."
    while not dialog.runButton().isEnabled():
        yield
    return log.toPlainText()


def panel():
    return [node.name() for node in QgsProject.instance().layerTreeRoot().findLayers()]


def state():
    provider = QgsApplication.processingRegistry().providerById("isopleth")
    return {"menus": len(menus()), "algorithms": len(provider.algorithms()) if provider else 0}


def example():
    from processing.core.ProcessingResults import resultsList

    dialog = yield from choose("Try the example")
    seen["example log"] = yield from press_run(dialog)
    seen["example"] = panel()
    seen["results viewer"] = [each.filename for each in resultsList.getResults()]
    dialog.close()
    yield


def batch():
    from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
    from processing.tools import dataobjects

    dialog = BatchAlgorithmDialog(QgsApplication.processingRegistry().createAlgorithmById("isopleth:automatic"))
    table = dialog.mainWidget()
    samples = QgsProject.instance().mapLayersByName("Meuse samples")[0]
    table.checkLoadLayersOnCompletion.setChecked(True)
    for row, metal in enumerate(("copper", "lead", "zinc")):
        if row == table.batchRowCount():
            table.addRow()
        for name, value in {"INPUT": samples.id(), "FIELD": metal, "CELL_SIZE": 100}.items():
            table.wrappers[row][table.parameter_to_column[name]].setParameterValue(value, dataobjects.createContext())
        cell = table.tblParameters.cellWidget(row + 1, table.parameter_to_column["PREDICTION"])
        cell.setValue(str(FOLDER / f"{metal}.tif"))
    seen["batch log"] = yield from press_run(dialog)
    seen["batch"] = panel()
    dialog.close()


def tutorial():
    project, found, figure = QgsProject.instance(), seen.setdefault("tutorial", {"log": ""}), FOLDER / "figure.png"
    project.removeAllMapLayers()

    def run(name, **values):
        dialog = processing.createAlgorithmDialog(f"isopleth:{name}", values)
        found["log"] += yield from press_run(dialog)
        dialog.close()

    area = utils.iface.addVectorLayer(PLAN["tutorial"]["area"], "", "ogr")
    yield from run("importsamples", INPUT=PLAN["tutorial"]["table"], CRS=area.crs())
    (samples,) = project.mapLayersByName("laboratory")
    dialog = processing.createAlgorithmDialog("isopleth:automatic", {"INPUT": samples})
    found["first field"] = dialog.mainWidget().wrappers["FIELD"].parameterValue() or ""
    found["cell size"] = dialog.algorithm().parameterDefinition("CELL_SIZE").description()
    found["help"] = Path(QUrl(dialog.algorithm().helpUrl()).toLocalFile()).read_text(encoding="utf-8")
    dialog.close()
    yield from run("automatic", INPUT=samples, FIELD="Cadmium", MASK=area, THRESHOLDS="3", CELL_SIZE=60, FOLDS=2)
    found["panel"] = [each.name() for each in project.layerTreeRoot().children()]
    yield from run("figure", MAP=project.mapLayersByName("Cadmium: median")[0], CELL_SIZE=60, OUTPUT=str(figure))
    found["layouts"], found["bytes"] = (
        [each.name() for each in project.layoutManager().layouts()],
        figure.stat().st_size,
    )


def animation():
    project, canvas, log = QgsProject.instance(), utils.iface.mapCanvas(), ""
    project.removeAllMapLayers()
    for name, values in (
        ("importsamples", {"INPUT": PLAN["monitoring"], "CRS": "EPSG:28992", "SUMMARY": "all"}),
        ("timemap", {"FIELD": "Benzene", "THRESHOLDS": "5", "CELL_SIZE": 30, "REPORT": None}),
    ):
        samples = {"INPUT": project.mapLayersByName("monitoring")[0]} if name == "timemap" else {}
        dialog = processing.createAlgorithmDialog(f"isopleth:{name}", values | samples)
        log += yield from press_run(dialog)
        dialog.close()
    controller, frames = canvas.temporalController(), {}
    is_open = utils.iface.mainWindow().findChild(QDockWidget, "Temporal Controller").isVisible()
    seen["animation"] = {
        "log": log,
        "panel open": is_open,
        "starts at": controller.currentFrameNumber(),
        "frames": frames,
    }
    dated = [each.layer() for each in project.layerTreeRoot().findGroup("Dates").findLayers() if each.isVisible()]
    for number in range(controller.totalFrameCount()):
        controller.setCurrentFrameNumber(number)
        now = canvas.temporalRange()
        shown = [each.name() for each in dated if each.temporalProperties().isVisibleInTemporalRange(now)]
        frames[now.begin().toString("yyyy-MM-dd")] = shown


def models():
    for words, values in PLAN["models"].items():
        designer = yield from choose(words, QgsModelDesignerDialog)
        model = designer.model()
        QgsProject.instance().removeAllMapLayers()
        processing.runAndLoadResults(model, values, feedback=UNLOGGED)
        seen[words] = {"problems": model.validate()[1], "layers": panel()}
        designer.close()
        yield


def overwriting():
    project, values = QgsProject.instance(), {**PLAN["cases"]["applymodel"], "RISK": str(FOLDER / "risk.tif")}
    project.removeAllMapLayers()
    for thresholds in ("1; 2; 3", "4; 5"):
        processing.runAndLoadResults("isopleth:applymodel", {**values, "THRESHOLDS": thresholds}, feedback=UNLOGGED)
    legends = utils.iface.layerTreeView().layerTreeModel()
    seen["overwritten"] = {
        node.name(): [each.data(Qt.ItemDataRole.DisplayRole) for each in legends.layerLegendNodes(node)]
        for node in project.layerTreeRoot().findLayers()
    }


def every_dialog():
    seen["dialogs"] = {}
    for name, values in PLAN["cases"].items():
        QgsProject.instance().removeAllMapLayers()
        dialog = processing.createAlgorithmDialog(f"isopleth:{name}", {**values, "REPORT": None})
        log = yield from press_run(dialog)
        layers = QgsProject.instance().mapLayers().values()
        styles = {each.name(): each.renderer() and each.renderer().type() for each in layers}
        seen["dialogs"][name] = {"log": log, "styles": styles}
        dialog.close()


def session():
    seen["before"] = state()
    pyplugin_installer.instance().installFromZipFile(PLAN["zip"])
    seen["installed"], seen["folder"] = state(), str(Path(sys.modules["isopleth"].__file__).parent)
    yield from example()
    yield from batch()
    yield from tutorial()
    yield from animation()
    yield from models()
    overwriting()
    yield from choose("Automatic map")
    utils.unloadPlugin("isopleth")
    yield
    seen["unloaded"] = {**state(), "dialogs": len(windows())}
    utils.loadPlugin("isopleth")
    utils.startPlugin("isopleth")
    seen["reloaded"] = state()
    yield from every_dialog()


def advance(steps):
    """A step at a time, so that the desktop goes on handling events."""
    try:
        next(steps)
        QTimer.singleShot(100, lambda: advance(steps))
        return
    except StopIteration:
        pass
    except Exception:
        seen["errors"].append(traceback.format_exc())
    (FOLDER / "seen.json").write_text(json.dumps(seen))
    QgsProject.instance().clear()
    QTimer.singleShot(0, utils.iface.actionExit().trigger)


# Of a crash, QGIS names only the signal.
faulthandler.enable(file=sys.__stderr__)
# A question that nobody answers ends the session, with the place where it stands.
faulthandler.dump_traceback_later(900, exit=True, file=sys.__stderr__)
# QGIS would show each uncaught exception in a dialog, and wait.
sys.excepthook = lambda *error: seen["errors"].append("".join(traceback.format_exception(*error)))
QgsApplication.messageLog().messageReceived.connect(lambda text, tag, level: seen["messages"].append(f"{tag}: {text}"))
QTimer.singleShot(0, lambda: advance(session()))
