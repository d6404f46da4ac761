"""Every method with its report, from table to page. CI runs this on the oldest libraries."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from isopleth.core.jobs.inputs.methods import METHODS

# Between dollar signs Matplotlib would read a formula, and fail at this one.
FIELD = r"Cd $\nothing$"
METALS = [word for name in ("copper", "lead", "zinc") for word in ("--secondary", name)]
CURVES = [word for name in ("copper", "lead", "zinc", "elev", "dist") for word in ("--curve-field", name)]


@pytest.fixture
def inputs(example):
    table = pd.read_csv(example / "samples.csv")[::3].rename(columns={"cadmium": FIELD})
    table[FIELD] = [f"{value}" if value > 0.5 else "<0.5" for value in table[FIELD]]
    table.to_csv("lab.csv", index=False)
    return ["lab.csv", "--field", FIELD, "--crs", "EPSG:28992"]


def plots():
    return Path("out/report.html").read_text(encoding="utf-8").count("data:image/png")


@pytest.mark.parametrize("method", METHODS)
def test_a_method_maps_and_reports(isopleth, inputs, method):
    import rasterio

    needs = METHODS[method].needs
    extra = CURVES if "curves" in needs else METALS if "secondaries" in needs else []
    isopleth("map", *inputs, *extra, "--method", method, "--cell-size", 200, "--folds", 2, "--out", "out")
    with rasterio.open("out/prediction.tif") as raster:
        assert 1 < np.nanmedian(raster.read()) < 10
    assert plots() >= 7


@pytest.mark.parametrize("words", [["variogram"], ["compare", "--method", "kriging", "--folds", 2]])
def test_the_other_reports_are_drawn(isopleth, inputs, words):
    isopleth(words[0], *inputs, *words[1:], "--out", "out")
    assert plots() >= 5
