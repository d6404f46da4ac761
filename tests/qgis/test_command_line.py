"""Both front ends give the same maps."""

import os
import subprocess

import numpy as np


def test_the_command_line_gives_the_same_values(in_project, raster, example, tmp_path):
    python = os.environ.get("ISOPLETH_PYTHON", example.parent / ".venv/bin/python")
    flags = "--field cadmium --crs EPSG:28992 --target-crs EPSG:32632 --method kriging --nugget 0 --threshold 3"
    command = [python, "-m", "isopleth", "map", example / "samples.csv", *flags.split(), "--cell-size", "20"]
    command += ["--family", "exponential", "--ratio", "1"]
    environment = {**os.environ, "PYTHONPATH": str(example.parent / ".dev")}
    subprocess.run([*command, "--no-report", "--out", tmp_path], env=environment, check=True)
    for name, path in in_project.results.items():
        ours, theirs = raster(path), raster(tmp_path / f"{name.lower()}.tif")
        np.testing.assert_allclose(ours.geotransform, theirs.geotransform, atol=0.01)
        # Each fits the variogram with its own version of SciPy.
        np.testing.assert_allclose(ours.values, theirs.values, atol=1e-4 * np.ptp(ours.values))
