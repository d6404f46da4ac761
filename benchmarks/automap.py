"""Forecasts by R's automap. They are kept in the user's cache folder, so R runs once for each input."""

from __future__ import annotations

import hashlib
import os
import shlex
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from ..core.data.samples import Samples
from ..core.predictors.distribution import LocationScale
from ..core.predictors.transforms import Power
from ..core.runtime.arrays import Array

_SCRIPT = Path(__file__).with_suffix(".R")
_REMEDY = "Install conda-forge's r-automap, and set ISOPLETH_RSCRIPT to the command that starts its Rscript."
_CACHE = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache")) / "isopleth" / "automap"


def automap_forecast(training: Samples, test: Samples, transform: Power) -> LocationScale:
    """Normal on the scale of `transform`. On logs it is lognormal, with the mean exp(m + s²/2)."""
    known = np.column_stack([training.places.xy, transform.forward(training.values)])
    key = hashlib.sha256(
        _SCRIPT.read_bytes() + known.round(9).tobytes() + test.places.xy.round(9).tobytes()
    ).hexdigest()
    cached = _CACHE / f"{key[:24]}.csv"
    if not cached.exists():
        _run(known, test.places.xy, cached)
    mean, variance = np.genfromtxt(cached, delimiter=",", skip_header=1).T
    return LocationScale(mean, np.sqrt(np.maximum(variance, 0)), transform)


def rscript() -> list[str]:
    """The command that starts an R with automap."""
    words = shlex.split(os.environ.get("ISOPLETH_RSCRIPT", "Rscript"))
    if not shutil.which(words[0]):
        raise SystemExit(f"{words[0]} was not found. {_REMEDY}")
    return words


def _run(known: Array, sites: Array, result: Path) -> None:
    result.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=result.parent) as folder:
        files = [Path(folder, name) for name in ("training.csv", "sites.csv", "out.csv")]
        np.savetxt(files[0], known, delimiter=",", header="x,y,value", comments="")
        np.savetxt(files[1], sites, delimiter=",", header="x,y", comments="")
        done = subprocess.run([*rscript(), _SCRIPT, *files], capture_output=True, text=True, check=False)
        if done.returncode:
            raise SystemExit(f"automap failed. {_REMEDY}\n{done.stderr}")
        files[2].replace(result)
