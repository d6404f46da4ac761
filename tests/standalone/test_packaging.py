"""The wheel, and the demo from an installation outside the checkout."""

import os
import shutil
import subprocess
import sys
import zipfile

import numpy as np
import pytest
import rasterio

from isopleth import __version__

DEMO_FILES = (
    "median.tif",
    "prediction.tif",
    "variance.tif",
    "risk.tif",
    "report.html",
    "model.json",
    "isopleths.gpkg",
    "delineation.gpkg",
)
OFFLINE = ("--quiet", "--no-deps", "--no-index", "--no-build-isolation", "--no-cache-dir")


def call(*words, **options):
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def repository(root, tmp_path_factory):
    """The tree as it stands, committed under another name."""
    copy = tmp_path_factory.mktemp("source") / "any-name"
    unwanted = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "*.aux.xml")
    generated = ("build", "dist", "demo")
    shutil.copytree(root, copy, ignore=lambda at, names: {*unwanted(at, names), *generated * (at == str(root))})
    git = ("git", "-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "core.hooksPath=none")
    for words in (("init", "-q"), ("add", "."), ("commit", "-qm", "The tree", "--no-gpg-sign")):
        call(*git, *words, cwd=copy)
    return copy


@pytest.fixture(scope="module")
def wheel(repository, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    call(sys.executable, "-m", "pip", "wheel", *OFFLINE, "--wheel-dir", folder, repository)
    return folder / f"isopleth-{__version__}-py3-none-any.whl"


def test_the_wheel_holds_the_core_and_the_example_and_nothing_else(repository, wheel):
    expected = [repository / "__init__.py", repository / "__main__.py"]
    expected += [path for folder in ("core", "example") for path in (repository / folder).rglob("*") if path.is_file()]
    with zipfile.ZipFile(wheel) as archive:
        found = {name for name in archive.namelist() if ".dist-info/" not in name}
    assert found == {f"isopleth/{path.relative_to(repository).as_posix()}" for path in expected}


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_demo_shows_cadmium_high_along_the_river(repository, wheel, example, tmp_path, source):
    site, work = tmp_path / "site", tmp_path / "work"
    work.mkdir()
    wanted = wheel if source == "wheel" else f"git+{repository.as_uri()}"
    call(sys.executable, "-m", "pip", "install", *OFFLINE, "--no-compile", "--target", site, wanted)
    written = call(site / "bin" / "isopleth", "demo", cwd=work, env={**os.environ, "PYTHONPATH": str(site)})
    assert written.split() == [f"demo/{name}" for name in DEMO_FILES]
    assert "cadmium" in (work / "demo" / "report.html").read_text(encoding="utf-8")
    with rasterio.open(example / "dist.tif") as river, rasterio.open(work / "demo" / "prediction.tif") as cadmium:
        distance = river.read(1, masked=True)
        centres = zip(*rasterio.transform.xy(river.transform, *np.nonzero(~distance.mask)))
        values = np.concatenate(list(cadmium.sample(centres)))
    distance = distance.compressed()
    assert values[distance < 0.05].mean() > 3 * values[distance > 0.3].mean()


@pytest.mark.parametrize(("ci", "code"), [("true", 1), ("", 0)])
def test_in_ci_a_skipped_test_fails(root, tmp_path, ci, code):
    shutil.copy(root / "tests" / "conftest.py", tmp_path)
    (tmp_path / "test_skip.py").write_text("import pytest\ndef test_skip(): pytest.skip('absent')")
    words = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider"]
    done = subprocess.run(words, cwd=tmp_path, env={**os.environ, "CI": ci}, capture_output=True, check=False)
    assert done.returncode == code
