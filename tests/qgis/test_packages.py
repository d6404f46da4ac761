"""A QGIS that lacks a package still loads the plugin, and says how to get it."""

import os
import subprocess
import sys

import pytest
from qgis.core import QgsProcessing, QgsProcessingException

LOAD = """
import sys
from qgis.core import QgsApplication
sys.modules["scipy"] = sys.modules["matplotlib"] = None
application = QgsApplication([], False)
import isopleth
plugin = isopleth.classFactory(None)
plugin.initProcessing()
provider = application.processingRegistry().providerById("isopleth")
print(len(provider.algorithms()), provider.warningMessage())
plugin.unload()
"""


def test_without_scipy_the_provider_is_empty_and_names_the_package(headless, example):
    environment = {**os.environ, **headless, "PYTHONPATH": str(example.parent / ".dev")}
    done = subprocess.run([sys.executable, "-c", LOAD], env=environment, capture_output=True, text=True, check=True)
    assert done.stdout.startswith("0 This QGIS lacks")
    assert "python3-scipy python3-matplotlib" in done.stdout


def test_without_jinja2_only_the_report_is_refused(run, model, monkeypatch):
    monkeypatch.setitem(sys.modules, "jinja2", None)
    values = {"MODEL": model, "CELL_SIZE": 200, "RISK": QgsProcessing.TEMPORARY_OUTPUT}
    assert run("applymodel", **values).results
    with pytest.raises(QgsProcessingException, match="python3-jinja2"):
        run("applymodel", **values, REPORT=QgsProcessing.TEMPORARY_OUTPUT)
