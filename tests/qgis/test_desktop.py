"""The ZIP in the real desktop, from a clean profile. desktop_session.py does the clicking."""

import configparser
import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from qgis.core import QgsProcessing

from isopleth import __version__
from isopleth.plugin.catalogue import ALGORITHMS

ROOT = Path(__file__).resolve().parents[2]
TEMPORARY = QgsProcessing.TEMPORARY_OUTPUT


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    command = [sys.executable, ROOT / "scripts/plugin_zip.py", tmp_path_factory.mktemp("dist")]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()


def test_the_zip_has_one_folder_with_the_licence_and_nothing_hidden(archive):
    with zipfile.ZipFile(archive) as contents:
        names, metadata = [Path(each) for each in contents.namelist()], configparser.ConfigParser()
        metadata.read_string(contents.read("isopleth/metadata.txt").decode())
    assert {each.parts[0] for each in names} == {"isopleth"}
    assert {Path("isopleth", each) for each in ("LICENSE", metadata["general"]["icon"])} <= set(names)
    assert not [part for each in names for part in each.parts if part[0] == "." or part in ("tests", "__pycache__")]
    assert (metadata["general"]["version"], Path(archive).name) == (__version__, f"isopleth-{__version__}.zip")


@pytest.fixture(scope="module")
def seen(archive, headless, offline_profile, program, cases, example, tmp_path_factory):
    folder, area = tmp_path_factory.mktemp("desktop"), str(example / "area.geojson")
    offline_profile(folder)
    table = {"TABLE": str(ROOT / "tests/inputs/long_mixed_units.csv"), "CRS": "EPSG:28992", "ANALYTE": "Pb"}
    samples = {"SAMPLES": cases["kriging"]["INPUT"], "FIELD": "cadmium", "THRESHOLD": "5"}
    plan = {
        "zip": archive,
        "cases": cases,
        "tutorial": {"table": str(example / "laboratory.csv"), "area": area},
        "monitoring": str(example / "monitoring.csv"),
        "models": {
            "table to zones": {**table, "THRESHOLDS": "150; 99", "ZONES": area}
            | dict.fromkeys(["map:prediction", "map:risk", "zones:statistics"], TEMPORARY),
            "risk to polygons": samples | dict.fromkeys(["kriging:risk", "parts:polygons"], TEMPORARY),
        },
    }
    (folder / "plan.json").write_text(json.dumps(plan))
    environment = os.environ | headless | dict.fromkeys(["ISOPLETH_SESSION", "QGIS_CUSTOM_CONFIG_PATH"], str(folder))
    screen = ["xvfb-run", "--auto-servernum", "env", "QT_QPA_PLATFORM=xcb"] if shutil.which("xvfb-run") else []
    script = Path(__file__).with_name("desktop_session.py")
    command = [*screen, program("qgis"), "--nologo", "--noversioncheck", "--code", script]
    done = subprocess.run(command, env=environment, cwd=folder, capture_output=True, text=True, check=False)
    assert (folder / "seen.json").exists(), done.stdout + done.stderr
    seen = json.loads((folder / "seen.json").read_text())
    assert not seen["errors"], "\n".join(seen["errors"])
    assert done.returncode == 0, done.stderr
    return seen


def test_the_zip_installs_unloads_and_reloads_without_a_complaint(seen):
    absent, present = {"menus": 0, "algorithms": 0}, {"menus": 1, "algorithms": len(ALGORITHMS)}
    assert [seen[each] for each in ("before", "installed", "reloaded")] == [absent, present, present]
    assert seen["unloaded"] == {**absent, "dialogs": 0}
    assert seen["folder"].endswith("profiles/default/python/plugins/isopleth")
    assert [each for each in seen["messages"] if each.startswith(("Python", "Processing", "Isopleth"))] == []


@pytest.mark.parametrize("name", [each.key for each in ALGORITHMS])
def test_every_algorithm_runs_from_its_dialog_and_loads_named_and_styled_results(seen, name):
    maps = ("median", "prediction", "risk of ≥ 7.45", "variance", "0.9 quantile")
    coloured = "singlebandpseudocolor"
    expected = {
        "applymodel": {"cadmium: prediction": coloured, "cadmium: risk of ≥ 3": coloured},
        "depthmap": {
            "naphthalene: median, 3 m": coloured,
            "naphthalene: isopleths, 3 m": "RuleRenderer",
            "naphthalene: depth likely ≥ 40 mg/kg": coloured,
        },
        "timemap": {"Benzene: median, 2019-06-01": coloured, "Benzene: isopleths, 2020-06-01": "RuleRenderer"},
        "trends": {"Benzene: trends": "RuleRenderer"},
        "predictatpoints": {"cadmium: predictions": "singleSymbol"},
        "simulate": {"cadmium: realisations": coloured},
        "zonestatistics": {"cadmium: risk of a zone's mean ≥ 3": "graduatedSymbol"},
        "plansampling": {"cadmium: next samples": "singleSymbol"},
        "figure": {"Median": coloured, "Samples": "RuleRenderer", "Isopleths": "RuleRenderer"},
        "importsamples": {"samples": "singleSymbol"},
        "variogram": {"cadmium: variogram": None},
        "compare": {"cadmium: scores": None, "cadmium: residuals": "singleSymbol"},
    }.get(name, {f"cadmium: {each}": coloured for each in maps})
    assert expected.items() <= seen["dialogs"][name]["styles"].items(), seen["dialogs"][name]["log"]


def test_the_example_runs_from_its_dialog_and_its_maps_lie_under_the_samples(seen):
    titles = ("isopleths", "delineation at 3 mg/kg", "median", "risk of ≥ 3 mg/kg", "prediction", "variance")
    maps = [f"cadmium: {each}" for each in titles]
    assert seen["example"] == ["Meuse samples", *maps, "Meuse flood plain"], seen["example log"]
    assert [Path(each).suffix for each in seen["results viewer"]] == [".html"]


def test_a_run_over_a_loaded_file_leaves_no_layer_under_its_old_name(seen):
    classes = ["0–5%", "5–10%", "10–25%", "25–50%", "50–75%", "75–90%", "90–95%", "95–100%"]
    assert seen["overwritten"] == {
        "cadmium: risk of ≥ 4": classes,
        "cadmium: risk of ≥ 5": classes,
    }


def test_the_tutorial_leads_from_a_laboratory_table_to_a_figure(seen):
    found = seen["tutorial"]
    assert not found["first field"].strip()
    assert found["cell size"] == "Cell size (meters in the project's CRS)"
    assert "<h1" in found["help"]
    assert found["panel"][:2] == ["laboratory", "Cadmium: Automatic map"], found["log"]
    assert found["layouts"] == ["Cadmium against a limit of 3 mg/kg"], found["log"]
    assert found["bytes"] > 50_000


def test_a_laboratory_table_becomes_an_animation_in_two_steps(seen):
    found = seen["animation"]
    assert (found["panel open"], found["starts at"], len(found["frames"])) == (True, 9, 10), found["log"]
    for day, layers in found["frames"].items():
        titles = ("isopleths", "delineation at 5 ug/L", "median", "risk of ≥ 5 ug/L")
        assert layers == [f"Benzene: {each}, {day}" for each in titles]


def test_a_batch_maps_three_metals(seen):
    added = set(seen["batch"]) - set(seen["example"])
    assert added == {f"{metal}: prediction" for metal in ("copper", "lead", "zinc")}, seen["batch log"]


def test_both_models_open_from_the_menu_and_run(seen):
    maps = ["Pb: risk of ≥ 150 mg/Kg", "Pb: risk of ≥ 99 mg/Kg", "Pb: prediction"]
    assert seen["table to zones"] == {"problems": [], "layers": ["Pb: risk of a zone's mean ≥ 150 mg/Kg", *maps]}
    assert seen["risk to polygons"] == {"problems": [], "layers": ["polygons", "cadmium: risk of ≥ 5"]}
