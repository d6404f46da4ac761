"""Maps through time: scripts/benchmark monitoring plumes [--count N] [--first SEED], or monitoring speed.

`plumes` asks whether the intervals of area and mass hold the truth, and how often a change is claimed.
`speed` times whole commands on the wells and on all of inl's tritium.
"""

from __future__ import annotations

import argparse
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from .. import fit
from ..core.data.layers import PolygonLayer
from ..core.jobs.inputs.axes import SliceOptions
from ..core.jobs.inputs.model_source import FromModelFile, label
from ..core.jobs.zoning import ZoneOptions, run_zones
from ..core.runtime.journal import recording
from ..core.simulation.history import SURE
from ..core.standalone.gis import StandaloneGis
from .datasets import DATA
from .monitored_sites import COURSES, SIZE, THRESHOLD, MonitoredSite, monitored_site
from .timing import timed


def zone_history(site: MonitoredSite) -> pd.DataFrame:
    """Return the rows of `zones` for the whole site, on its first and last date."""
    ground = PolygonLayer("site", ((SIZE * np.array([[0, 0], [1, 0], [1, 1], [0, 1]]),),), None)
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(), recording(muted=True):
        warnings.simplefilter("ignore")
        fit(site.results, "value", date_field="date", thresholds=THRESHOLD).save(Path(folder) / "model.json")
        origin, dates = FromModelFile(Path(folder) / "model.json"), SliceOptions(dates=tuple(site.dates))
        return pd.DataFrame(
            run_zones(origin, ground, ZoneOptions(count=256, workers=1), StandaloneGis(), slicing=dates)
        )


def outcomes(course: str, seeds: range) -> pd.DataFrame:
    """Return a row for each site, with shares of its two dates."""
    rows = []
    for seed in seeds:
        site = monitored_site(course, seed)
        found = zone_history(site)
        row: dict[str, float] = {}
        for name, column, truth in (
            ("area", f"hectares_{label(THRESHOLD)}", site.hectares),
            ("mass", "mean", site.mean),
        ):
            fell = found[f"{column}_fell"].iloc[-1]
            row |= {
                f"{name} held": np.mean((found[f"{column}_q05"] <= truth) & (truth <= found[f"{column}_q95"])),
                f"{name} over truth": float(np.exp(np.log(found[column] / truth).mean())),
                f"{name} said to fall": fell >= SURE,
                f"{name} said to rise": fell <= 1 - SURE,
            }
        rows.append(row)
    return pd.DataFrame(rows)


def plumes(seeds: range) -> None:
    summary = {}
    for course in COURSES:
        found = outcomes(course, seeds)
        summary[course] = {
            name: f"{each.median():.2f}" if "truth" in name else f"{each.mean():.0%}" for name, each in found.items()
        }
    print(f"{len(seeds)} sites of each kind\n{pd.DataFrame(summary).to_string()}")


def speed() -> None:
    cases = {
        "wells, toluene": (
            (DATA / "wells/results.csv", "--coordinates", DATA / "wells/coordinates.csv"),
            ("--field", "Toluene", "--date-field", "SampleDate", "--threshold", 0.7),
        ),
        "inl, tritium": (
            (DATA / "inl/samples.csv", "--crs", "EPSG:26912"),
            ("--field", "tritium", "--date-field", "date", "--threshold", 20_000),
        ),
    }
    command = (sys.executable, "-m", "isopleth")
    for name, (table, flags) in cases.items():
        with tempfile.TemporaryDirectory() as folder:
            points = Path(folder) / "samples.gpkg"
            steps = {
                "samples": (*table, "--summary", "all", "--out", points),
                "map": (points, *flags, "--isopleths", "--thickness", 5, "--porosity", 0.25, "--out", folder),
                "trends": (points, *flags[:4], "--out", Path(folder) / "trends.gpkg"),
            }
            print(f"{name}:", "; ".join(f"{step} {timed([*command, step, *words])}" for step, words in steps.items()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=("plumes", "speed"))
    parser.add_argument("--count", type=int, default=40, help="Sites of each kind.")
    parser.add_argument("--first", type=int, default=100, help="The first seed. Those under 100 served development.")
    args = parser.parse_args()
    if args.part == "speed":
        speed()
    else:
        plumes(range(args.first, args.first + args.count))


if __name__ == "__main__":
    main()
