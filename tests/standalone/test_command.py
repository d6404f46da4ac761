"""Flags, outputs and refusals of map and predict."""

import json
import os
import pty
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rasterio

from isopleth import __version__
from isopleth.core.jobs.inputs.methods import METHODS
from isopleth.core.standalone.cli import COMMANDS
from isopleth.core.standalone.flags import flag_of


def test_the_version_is_printed(isopleth):
    assert isopleth("--version").out == f"isopleth {__version__}\n"


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help(isopleth, command):
    assert command in isopleth("--help").out
    assert "--out" in isopleth(command, "--help").out


def test_every_option_of_every_method_is_a_flag(isopleth):
    words = isopleth("map", "--help").out.split()
    assert [each.name for cls in METHODS.values() for each in cls.declared() if flag_of(each) not in words] == []


@pytest.mark.parametrize(
    ("words", "reason"),
    [((), "Give a command"), (("mop",), 'no command "mop"'), (("map", "a.csv"), "required: --out")],
)
def test_a_wrong_command_line_is_refused(isopleth, words, reason):
    assert reason in isopleth.refusal(*words)


@pytest.mark.parametrize(
    ("flags", "reason"),
    [
        (("--field", "Hg"), 'no field "Hg". Its fields are: x, y, Cd, zinc'),
        (("--method", "magic"), 'no method "magic"'),
        (("--thresh", 1), "unrecognized arguments"),
        (("--threshold", "100,200"), "can be read as"),
        (("--threshold", "nan"), "not a number"),
        (("--quantile", 95), "must be below 1"),
        (("--range", "far"), "must be a number"),
        (("--family", "cubic"), "choose one of auto"),
        (("--cell-size", 0), "must be above 0"),
        (("--workers", 0), "at least 1"),
        (("--crs", "EPSG:999999"), "is unknown"),
        (("--target-crs", "EPSG:4978"), "neither projected nor geographic"),
        (("--distance", "gower"), 'kriging has no option "distance"'),
        (("--secondary", "zinc"), "cannot use secondaries"),
        (("--extra", "weights"), 'no extra raster "weights"'),
        (("--layer", "wells"), "is a text table"),
        (("--covariate", "dist="), "NAME=FILE"),
        (("--mask", "absent.gpkg"), 'no file "absent.gpkg"'),
        (("--mask", "survey.csv"), "not a layer of polygons"),
        (("--like", "survey.csv"), "not a raster"),
        (("--like", "."), "is a folder"),
    ],
)
def test_a_wrong_flag_is_refused(isopleth, survey, flags, reason):
    assert reason in isopleth.map_refusal("survey.csv", *flags)


def test_without_a_field_the_fields_are_listed(isopleth, survey):
    assert "--field, from: x, y, Cd" in isopleth.refusal("map", "survey.csv", "--out", "out")


def test_the_rasters_are_as_documented(isopleth, survey):
    made = isopleth.map("survey.csv", "--threshold", "2; 0,8", "--threshold", 5, "--quantile", 0.05)
    names = ["median.tif", "prediction.tif", "variance.tif", "risk.tif", "quantiles.tif", "model.json"]
    assert made.said.out.split() == [str(made.folder / name) for name in names]
    assert sorted(path.name for path in made.folder.iterdir()) == sorted(
        [*names, *(name.replace(".tif", ".qml") for name in names[:-1])]
    )
    with rasterio.open(made.folder / "risk.tif") as risk, rasterio.open(made.folder / "quantiles.tif") as quantiles:
        assert risk.descriptions == ("risk_2", "risk_0.8", "risk_5")
        assert quantiles.descriptions == ("q_0.05",)
        assert (risk.dtypes[0], risk.crs.to_epsg(), risk.compression.name) == ("float32", 28992, "deflate")
        assert np.isnan(risk.nodata)
        assert risk.block_shapes[0] == (256, 256)
        assert (risk.tags()["METHOD"], risk.tags()["FIELD"]) == ("kriging", "Cd")
    assert (made["risk"][1] >= made["risk"][0]).all()
    assert json.loads((made.folder / "model.json").read_text())["format"] == 2


def test_the_median_reaches_a_threshold_where_the_risk_is_at_least_a_half(isopleth, survey):
    made = isopleth.map("survey.csv", "--threshold", 2)
    assert 0.1 < (made["median"] >= 2).mean() < 0.9
    assert ((made["median"] >= 2) == (made["risk"] >= 0.5)).all()


def test_an_input_named_as_the_median_is_kept_and_the_run_goes_on(isopleth, survey):
    like = isopleth.map("survey.csv").folder / "median.tif"
    before = like.read_bytes()
    said = isopleth("map", like.with_name("model.json"), "--like", like, "--out", like.parent)
    assert "The median is not written" in said.err
    assert like.read_bytes() == before


def test_the_default_threshold_is_announced(isopleth, survey):
    assert f"reaching {survey.Cd.quantile(0.75):g}, the samples' upper quartile" in isopleth.map("survey.csv").said.err


def test_negative_numbers_are_values(isopleth, survey, table):
    survey.loc[0, "Cd"] = -9999
    moved = table(survey.assign(x=survey.x - 280_000, y=survey.y - 400_000))
    extent = ("--extent", "-1.015e5", "-70000,5", -98_500, -66_000)
    made = isopleth.map(moved, *extent, "--missing", "-9999;-99", "--angle", -30, "--ratio", "0,5", crs=None)
    assert made.profile["transform"][:6] == (200, 0, -101_500, 0, -200, -66_000)
    assert made["prediction"].min() > -5


def test_predict_gives_the_cells_values(isopleth, survey, table):
    made = isopleth.map("survey.csv", "--threshold", 3, "--quantile", 0.9)
    sites = table(pd.DataFrame(made.centres(), columns=["x", "y"]))
    found = isopleth.predict("survey.csv", sites, "--threshold", 3, "--quantile", 0.9)
    assert list(found) == ["x", "y", "prediction", "variance", "risk_3", "q_0.9", "median"]
    for column, name in zip(list(found)[2:], ("prediction", "variance", "risk", "quantiles", "median")):
        np.testing.assert_allclose(found[column], made[name].ravel(), rtol=1e-5)


def test_a_saved_model_gives_the_same_map_and_stays_as_it_is(isopleth, survey, example, as_map):
    soil = ("--covariate", f"soil={example / 'soil.tif'}", "--categorical", "soil")
    first = isopleth.map("survey.csv", "--threshold", 3, *soil, model=("--method", "kriging"))
    model = first.folder / "model.json"
    isopleth("map", model, "--out", "again", "--cell-size", 200, *soil)
    as_map("again").assert_equals(first, rtol=1e-7)
    before = model.read_bytes()
    isopleth("map", model, "--out", first.folder, "--cell-size", 400, *soil)
    assert model.read_bytes() == before
    assert 'Give a raster named "soil"' in isopleth.refusal("map", model, "--out", "bare")


@pytest.mark.parametrize(
    "flags",
    [("--range", 5), ("--method", "kriging"), ("--field", "zinc"), ("--non-detects", "half"), ("--crs", "EPSG:4326")],
)
def test_a_saved_model_refuses_what_it_would_ignore(isopleth, survey, flags):
    model = isopleth.map("survey.csv").folder / "model.json"
    assert f"{flags[0]} is for" in isopleth.refusal("map", model, "--out", "again", *flags)


def test_a_saved_model_refuses_a_new_covariate(isopleth, survey, example):
    model = isopleth.map("survey.csv").folder / "model.json"
    flags = ("--covariate", f"dist={example / 'dist.tif'}")
    assert 'no covariate "dist"' in isopleth.refusal("map", model, "--out", "again", *flags)


def test_a_truncated_or_newer_model_is_refused_by_name(isopleth, survey):
    text = (isopleth.map("survey.csv").folder / "model.json").read_text()
    Path("cut.json").write_text(text[: len(text) // 2])
    Path("new.json").write_text(text.replace('"format": 2', '"format": 3'))
    assert '"cut.json" is truncated' in isopleth.refusal("map", "cut.json", "--out", "out")
    assert '"new.json" has the newer format 3' in isopleth.refusal("map", "new.json", "--out", "out")


def test_files_of_an_earlier_run_are_pointed_out(isopleth, survey):
    isopleth(*isopleth.words("survey.csv", "--quantile", 0.5))
    assert "still holds quantiles.tif" in isopleth(*isopleth.words("survey.csv")).warnings


def test_workers_do_not_change_the_result(isopleth, survey):
    one, three = (isopleth.map("survey.csv", "--workers", count, cell_size=7) for count in (1, 3))
    assert min(one["prediction"].shape) > 256
    one.assert_equals(three, rtol=0)


def test_a_bar_shows_on_a_terminal(isopleth, survey):
    screen, terminal = pty.openpty()
    os.set_blocking(screen, False)
    environment = {**os.environ, "TQDM_NCOLS": "60", "TQDM_NROWS": "20"}
    assert isopleth.apart(*isopleth.words("survey.csv"), stderr=terminal, env=environment).code == 0
    assert b"% |" in os.read(screen, 100_000)
    os.close(screen)
    os.close(terminal)


def test_libraries_are_imported_only_when_needed(isopleth, survey):
    def imported(code):
        words = [sys.executable, "-c", f"import sys; {code}; print(*sys.modules)"]
        return set(subprocess.run(words, capture_output=True, text=True, check=True).stdout.split())

    assert not imported("import isopleth") & {"numpy", "qgis"}
    words = list(map(str, isopleth.words("survey.csv", crs=None)))
    loaded = imported(f"from isopleth.core.standalone.cli import main; assert main({words}) == 0")
    unwanted = {"pandas", "pyogrio", "shapely", "openpyxl", "pyproj", "tqdm", "dask", "matplotlib"}
    unwanted |= {"scipy.stats", "scipy.optimize", "scipy.interpolate", "scipy.ndimage"}
    assert not loaded & unwanted


def test_an_extra_raster_is_written_on_request(isopleth, survey):
    made = isopleth.map("survey.csv", "--extra", "trend-map", model=("--method", "nonparametric-risk"))
    assert 0 < made["trend_map"].mean() < survey.Cd.max()
    assert not (made.folder / "deviation_map.tif").exists()
