"""The real command, run in this process or in its own, and the small survey that most tests map."""

import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio
import pytest
import rasterio
import shapely

from isopleth.core.standalone.cli import main

ROOT = Path(__file__).resolve().parents[2]
HELD_VARIOGRAM = ("--method", "kriging", "--nugget", 1, "--partial-sill", 10, "--range", 500)


@dataclass(frozen=True)
class Outcome:
    code: int
    out: str
    err: str

    @property
    def warnings(self):
        return "\n".join(line for line in self.err.splitlines() if line.startswith("warning: "))


@dataclass(frozen=True)
class Map:
    """The rasters of one folder."""

    folder: Path
    said: Outcome

    def __getitem__(self, name):
        with rasterio.open(self.folder / f"{name}.tif") as raster:
            return raster.read().squeeze()

    @property
    def profile(self):
        with rasterio.open(self.folder / "prediction.tif") as raster:
            return raster.profile

    def centres(self):
        rows, columns = np.indices(self["prediction"].shape).reshape(2, -1)
        return np.column_stack(rasterio.transform.xy(self.profile["transform"], rows, columns))

    def assert_equals(self, other, rtol=1e-5):
        for name in ("prediction", "variance", "risk"):
            assert np.isfinite(self[name]).any()
            np.testing.assert_allclose(self[name], other[name], rtol=rtol, atol=rtol * np.nanmax(other[name]))


class Command:
    def __init__(self, capfd):
        self._capfd, self._maps = capfd, 0

    def attempt(self, *words):
        self._capfd.readouterr()
        return Outcome(main([str(word) for word in words]), *self._capfd.readouterr())

    def __call__(self, *words):
        outcome = self.attempt(*words)
        assert outcome.code == 0, outcome.err
        assert all(line.startswith(("note: ", "warning: ")) for line in outcome.err.splitlines()), outcome.err
        return outcome

    def refusal(self, *words):
        """The message of a run that exits with 2 and leaves the folder as it was."""
        before = sorted(Path().rglob("*"))
        outcome = self.attempt(*words)
        assert outcome.code == 2, outcome.err
        assert outcome.err.splitlines()[-1].startswith("error: ")
        assert sorted(Path().rglob("*")) == before
        return outcome.err.splitlines()[-1]

    def words(self, points, *flags, cell_size=200, crs="EPSG:28992", model=HELD_VARIOGRAM):
        """For a quick map of Cd into out/. Later flags override earlier ones."""
        optional = [*(["--crs", crs] if crs else []), *(["--cell-size", cell_size] if cell_size else [])]
        return ["map", points, "--field", "Cd", "--no-report", "--out", "out", *model, *optional, *flags]

    def map(self, points, *flags, **settings):
        self._maps += 1
        folder = Path(f"map{self._maps}")
        return Map(folder, self(*self.words(points, *flags, "--out", folder, **settings)))

    def map_refusal(self, points, *flags, **settings):
        return self.refusal(*self.words(points, *flags, **settings))

    def predict(self, points, sites, *flags):
        self("predict", points, "--field", "Cd", *HELD_VARIOGRAM, "--at", sites, "--out", "predicted.csv", *flags)
        return pd.read_csv("predicted.csv")

    def spawn(self, *words, **options):
        words = [sys.executable, "-m", "isopleth", *map(str, words)]
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, **options}
        return subprocess.Popen(words, **options)

    def apart(self, *words, **options):
        """In a process of its own."""
        process = self.spawn(*words, **options)
        out, err = process.communicate(timeout=300)
        return Outcome(process.returncode, out, err)


@pytest.fixture
def isopleth(tmp_path, monkeypatch, capfd):
    """The command, in an empty folder."""
    (tmp_path / "path").mkdir()
    (tmp_path / "path" / "isopleth").symlink_to(ROOT)
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "path"), prepend=os.pathsep)
    return Command(capfd)


@pytest.fixture
def as_map():
    return lambda folder: Map(Path(folder), None)


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def example():
    return ROOT / "example"


@pytest.fixture
def survey(isopleth, example):
    """Every fourth Meuse sample, also written to survey.csv."""
    frame = pd.read_csv(example / "samples.csv").iloc[::4].reset_index(drop=True)
    frame = frame.rename(columns={"cadmium": "Cd"})[["x", "y", "Cd", "zinc", "dist", "soil"]]
    frame.to_csv("survey.csv", index=False)
    return frame


@pytest.fixture
def table(isopleth):
    def write(frame, name="table.csv"):
        pd.DataFrame(frame).to_csv(name, index=False)
        return name

    return write


@pytest.fixture
def layer(isopleth):
    def write(name, frame, shapes=None, crs="EPSG:28992", kind="Point", **options):
        frame = pd.DataFrame(frame)
        if shapes is None:
            shapes, frame = shapely.points(frame[["x", "y"]].to_numpy(float)), frame.drop(columns=["x", "y"])
        columns = [frame[each].to_numpy() for each in frame]
        geometry = shapely.to_wkb(np.asarray(shapes, object), flavor="iso")
        pyogrio.raw.write(name, geometry, columns, list(frame), crs=crs, geometry_type=kind, **options)
        return name

    return write


@pytest.fixture
def raster(isopleth):
    def write(name, values, left, top, size, crs="EPSG:28992", **options):
        rows, columns = values.shape
        transform = rasterio.Affine(size, 0, left, 0, -size, top)
        with rasterio.open(name, "w", "GTiff", columns, rows, 1, crs, transform, values.dtype, **options) as file:
            file.write(values, 1)
        return name

    return write
