"""Nothing is lost: bad destinations, full disks, signals and the stated limits."""

import resource
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np
import pyogrio
import pytest
import rasterio

from isopleth.core.geometry.grid import Grid
from isopleth.core.standalone.gis import StandaloneGis
from isopleth.core.tables.files.layout import MOST_COLUMNS
from isopleth.core.tables.files.text import MOST_BYTES, MOST_ROWS


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


@contextmanager
def files_of_at_most(size):
    """A write past this size fails as it does on a full disk."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def test_an_unwritable_destination_is_refused(isopleth, survey):
    assert "Cannot write" in isopleth.map_refusal("survey.csv", "--out", "survey.csv/maps")
    Path("out/risk.tif").mkdir(parents=True)
    assert "is a folder" in isopleth.map_refusal("survey.csv")
    Path("loop").symlink_to("loop")
    assert "Cannot write" in isopleth.map_refusal("survey.csv", "--out", "loop")


def test_an_output_never_replaces_an_input(isopleth, survey, table):
    folder = isopleth.map("survey.csv").folder
    before = contents(folder)
    for flags in (("--like", folder / "risk.tif"), ("--covariate", f"old={folder / 'variance.tif'}")):
        assert "is an input" in isopleth.map_refusal("survey.csv", *flags, "--out", folder, cell_size=None)
    assert contents(folder) == before
    Path("link.csv").symlink_to(table(survey))
    for out in ("survey.csv", "table.csv", "link.csv"):
        assert "is an input" in isopleth.refusal(
            "predict", "survey.csv", "--field", "Cd", "--at", "table.csv", "--out", out
        )
    assert "is an input" in isopleth.refusal("samples", "survey.csv", "--out", "survey.csv")


def test_a_table_goes_only_where_it_harms_nothing(isopleth, survey, layer):
    assert "end it in .csv or .gpkg" in isopleth.refusal("samples", "survey.csv", "--out", "points.shp")
    with closing(sqlite3.connect("accounts.gpkg")) as database:
        database.execute("CREATE TABLE invoices (amount)")
    assert "no GeoPackage" in isopleth.refusal("samples", "survey.csv", "--out", "accounts.gpkg")
    for _ in range(2):
        isopleth("samples", "survey.csv", "--out", "points.gpkg")
    with closing(sqlite3.connect("points.gpkg")) as viewer:
        viewer.executescript("PRAGMA journal_mode=WAL; SELECT * FROM points")
        assert "open in another program" in isopleth.refusal("samples", "survey.csv", "--out", "points.gpkg")


def test_a_geopackage_keeps_its_other_layers_and_gets_no_style(isopleth, survey, layer):
    Path("out").mkdir()
    layer("out/isopleths.gpkg", survey, layer="boreholes")
    layer("out/isopleths.gpkg", survey, layer="Isopleths")
    for level in (2, 3):
        isopleth(*isopleth.words("survey.csv", "--level", level))
        assert set(pyogrio.raw.read("out/isopleths.gpkg", layer="isopleths")[3][0]) == {level}
    assert sorted(pyogrio.list_layers("out/isopleths.gpkg")[:, 0]) == ["boreholes", "isopleths"]
    assert pyogrio.read_info("out/isopleths.gpkg", layer="boreholes")["features"] == len(survey)
    assert (Path("out/isopleths.qml").exists(), Path("out/delineation.qml").exists()) == (False, True)


def test_a_geopackage_keeps_its_raster_and_is_untouched_when_the_disk_fills(isopleth, survey):
    cells, path = np.arange(16, dtype="float32").reshape(1, 4, 4), Path("site.gpkg")
    grid = {"width": 4, "height": 4, "crs": "EPSG:28992", "transform": rasterio.Affine(1, 0, 9, 0, -1, 9)}
    with rasterio.open(path, "w", "GPKG", count=1, dtype="float32", RASTER_TABLE="ground", **grid) as raster:
        raster.write(cells)
    Path("site.gpkg.aux.xml").write_text("<PAMDataset/>")
    before = path.read_bytes()
    for room in (len(before) // 2, len(before) + 1):
        with files_of_at_most(room):
            isopleth.refusal("samples", "survey.csv", "--out", path)
        assert path.read_bytes() == before
    isopleth("samples", "survey.csv", "--out", path)
    assert Path("site.gpkg.aux.xml").exists()
    assert pyogrio.read_info(path, layer="site")["features"] == len(survey)
    with rasterio.open(path) as raster:
        np.testing.assert_array_equal(raster.read(), cells)


@pytest.mark.parametrize("share", [0, 0.001, 0.3, 0.9, 0.9999])
def test_the_raster_writer_reports_a_full_disk_wherever_it_strikes(isopleth, share):
    grid, random = Grid(0, 0, 1, 1, 300, 300, None), np.random.default_rng(0)
    tiles = [(window, random.random(window[2:], np.float32)) for window in grid.tiles()]

    def write(name):
        with closing(StandaloneGis().create_raster(Path(name), grid, ["noise"], {})) as writer:
            for window, values in tiles:
                writer.write(0, window, values)

    write("whole.tif")
    with (
        pytest.raises(OSError, match="disk may be full"),
        files_of_at_most(int(Path("whole.tif").stat().st_size * share)),
    ):
        write("cut.tif")


def test_a_full_disk_leaves_earlier_rasters_whole(isopleth, survey):
    isopleth(*isopleth.words("survey.csv"))
    before = contents("out")
    with files_of_at_most(100_000):
        assert "disk may be full" in isopleth.map_refusal("survey.csv", cell_size=10)
    assert contents("out") == before


@pytest.mark.parametrize(
    ("name", "room"), [("a.csv", 150_000), ("a.gpkg", 20_000), ("a.gpkg", 150_000), ("a.gpkg", 400_000)]
)
def test_a_full_disk_leaves_an_earlier_table_whole(isopleth, survey, table, name, room):
    model = isopleth.map("survey.csv").folder / "model.json"
    sites = table({"x": np.linspace(179_000, 181_000, 4000), "y": 331_000})
    isopleth("predict", model, "--at", "survey.csv", "--out", f"out/{name}")
    before = contents("out")
    with files_of_at_most(room):
        assert "free space" in isopleth.refusal("predict", model, "--at", sites, "--out", f"out/{name}")
    assert contents("out") == before


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_no_partial_file(isopleth, survey, number):
    isopleth(*isopleth.words("survey.csv"))
    before = contents("out")
    with isopleth.spawn(*isopleth.words("survey.csv", cell_size=0.3)) as process:
        while process.poll() is None and not any(Path("out").glob(".risk*.tif")):
            time.sleep(0.1)
        process.send_signal(number)
        _, err = process.communicate(timeout=60)
    assert process.returncode == 128 + number
    assert "Traceback" not in err
    assert contents("out") == before


def test_input_past_each_limit_is_refused_at_once_under_a_cap(isopleth, survey, layer):
    """The caps are far below what any of these would take if it were read or mapped."""
    for name, size in (("huge.csv", MOST_BYTES), ("huge.geojson", MOST_BYTES), ("huge.json", 2 * MOST_BYTES)):
        with Path(name).open("wb") as file:
            file.write(b"x,y,Cd\n" if name.endswith("csv") else b'{"a": ')
            file.truncate(size + 1)
    Path("long.csv").write_text("x,y,Cd\n" + "1,2,3\n" * (MOST_ROWS + 1000))
    Path("wide.csv").write_text((",".join(["1"] * (MOST_COLUMNS + 1)) + "\n") * 9)
    with closing(sqlite3.connect(layer("long.gpkg", survey))) as database, database:
        database.execute("UPDATE gpkg_ogr_contents SET feature_count = ?", [MOST_ROWS + 1])
    sparse = {"tiled": True, "blockxsize": 4096, "blockysize": 4096, "sparse_ok": True}
    rasterio.open(
        "vast.tif", "w", "GTiff", 10**5, 10**5, 1, None, rasterio.Affine.scale(2, -2), "uint8", **sparse
    ).close()
    runs = {
        "the most for a text table": isopleth.words("huge.csv"),
        "the most for GeoJSON": isopleth.words("huge.geojson"),
        "a model has at most": ["map", "huge.json", "--out", "out"],
        '"long.csv" has more than 5,000,000 rows': isopleth.words("long.csv"),
        '"long.gpkg" has more than 5,000,000 rows': isopleth.words("long.gpkg"),
        "20,001 columns": isopleth.words("wide.csv"),
        "A cell size of 0.01 gives": isopleth.words("survey.csv", cell_size=0.01),
        "100,000 × 100,000 cells": isopleth.words("survey.csv", "--like", "vast.tif", cell_size=None),
    }
    script = f"""
import resource
resource.setrlimit(resource.RLIMIT_DATA, (700 * 2**20,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
from isopleth.core.standalone.cli import main
print(*[main(words) for words in {[list(map(str, words)) for words in runs.values()]}])
"""
    script = f"import os; os.environ['OPENBLAS_NUM_THREADS'] = '1'{script}"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, encoding="utf-8", check=False)
    assert done.stdout.split() == ["2"] * len(runs), done.stderr
    for reason, line in zip(runs, [line for line in done.stderr.splitlines() if line.startswith("error: ")]):
        assert reason in line
    assert not Path("out").exists()
