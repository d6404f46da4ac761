"""A QGIS that lacks a package or a class still loads the plugin, and says what it needs."""

import ast
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from qgis.core import QgsProcessing, QgsProcessingException

TEMPORARY = QgsProcessing.TEMPORARY_OUTPUT
LOAD = """
import json, sys
from types import SimpleNamespace
import numpy, qgis.gui
from qgis.core import QgsApplication
from qgis.PyQt.QtWidgets import QMenu
application = QgsApplication([], True)
menu, bar, fate = QMenu(), qgis.gui.QgsMessageBar(), {}
iface = SimpleNamespace(pluginMenu=lambda: menu, messageBar=lambda: bar)
for name, change in json.loads(sys.argv[1]).items():
    undo = numpy.__version__, sys.version_info
    exec(change)
    import isopleth
    plugin = isopleth.classFactory(iface)
    plugin.initGui()
    provider = application.processingRegistry().providerById("isopleth")
    files = [each.__file__ for key, each in sys.modules.items() if key.startswith("isopleth") and each]
    fate[name] = [len(provider.algorithms()), len(menu.actions()), provider.warningMessage(), files]
    plugin.unload()
    for key in [key for key, each in sys.modules.items() if key.startswith("isopleth") or each is None]:
        del sys.modules[key]
    numpy.__version__, sys.version_info = undo
print(json.dumps(fate))
"""
CHANGES = {
    "no scipy": "sys.modules['scipy'] = sys.modules['matplotlib'] = None",
    "old numpy": "numpy.__version__ = '1.17.4'",
    "old python": "sys.version_info = (3, 8, 10)",
    "qgis 4.2": "vars(qgis.gui).pop('QgsProcessingAlgorithmDialogBase', None)",
    "no menu": "sys.modules['isopleth.plugin.menu'] = None",
}


def load(headless, example, changes):
    environment = {**os.environ, **headless}
    environment["PYTHONPATH"] += f"{os.pathsep}{example.parent / '.dev'}"
    command = [sys.executable, "-c", LOAD, json.dumps(changes)]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    assert done.stdout, done.stderr
    return json.loads(done.stdout)


@pytest.fixture(scope="module")
def fate(headless, example):
    return load(headless, example, CHANGES)


@pytest.mark.parametrize(
    ("build", "words"),
    [
        ("no scipy", "python3-scipy python3-matplotlib"),
        ("old numpy", "numpy 1.20 or later (it has 1.17.4)"),
        ("old python", "needs Python 3.9 or later, and this QGIS has 3.8"),
    ],
)
def test_below_its_needs_the_plugin_loads_empty_and_says_what_it_needs(fate, build, words):
    algorithms, menus, message, _ = fate[build]
    assert (algorithms, menus) == (0, 1)
    assert words in message


def test_what_loads_in_an_old_python_keeps_to_its_grammar(fate):
    for file in fate["old python"][3]:
        ast.parse(Path(file).read_text(encoding="utf-8"), file, feature_version=(3, 7))


@pytest.mark.parametrize(("build", "menus"), [("qgis 4.2", 1), ("no menu", 0)])
def test_the_algorithms_depend_on_no_dialog_class_and_not_on_the_menu(fate, provider, build, menus):
    assert fate[build][:2] == [len(provider.algorithms()), menus]


def test_without_matplotlib_the_maps_are_made_and_the_report_says_how_to_get_its_plots(run, model, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    outcome = run("applymodel", MODEL=model, CELL_SIZE=200, RISK=TEMPORARY, REPORT=TEMPORARY)
    page = Path(outcome.results["REPORT"]).read_text(encoding="utf-8")
    assert Path(outcome.results["RISK"]).is_file()
    assert "<img" not in page and "python3-matplotlib" in page and "CRPS" in page
    assert any("python3-matplotlib" in each for each in outcome.warnings)


def test_without_jinja2_the_maps_are_made_and_the_report_is_skipped(run, model, monkeypatch):
    monkeypatch.setitem(sys.modules, "jinja2", None)
    outcome = run("applymodel", MODEL=model, CELL_SIZE=200, RISK=TEMPORARY, REPORT=TEMPORARY)
    assert list(outcome.results) == ["RISK"]
    assert any("python3-jinja2" in each for each in outcome.warnings)
    with pytest.raises(QgsProcessingException, match="python3-jinja2"):
        run("applymodel", MODEL=model, REPORT=TEMPORARY)
