"""The default map of contaminant plumes, simulated and real, beside that of version 1.0."""

from __future__ import annotations

import argparse
import hashlib
import json
import os
import subprocess
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..core.runtime.arrays import Array
from .plume_forecast import forecast
from .plume_sites import Site, real_sites, simulated_site
from .tables import print_table

_RELEASE = "ecd73ad"
_CACHE = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache")) / "isopleth" / f"plumes-{_RELEASE}"
_FEWEST_DETECTED = 4


class Forecast(NamedTuple):
    mean: Array
    median: Array
    risk: Array


def _question(site: Site) -> str:
    return json.dumps([site.wells.round(6).tolist(), site.results, site.targets.tolist(), float(site.threshold)])


def current(sites: Sequence[Site]) -> list[Forecast]:
    return [Forecast(*np.array(json.loads(forecast(_question(site))))) for site in sites]


def released(sites: Sequence[Site]) -> list[Forecast]:
    """Version 1.0 is taken from the repository's history, and its answers are cached."""
    questions = [_question(site) for site in sites]
    paths = [_CACHE / f"{hashlib.sha256(each.encode()).hexdigest()[:24]}.json" for each in questions]
    missing = {path: question for path, question in zip(paths, questions) if not path.exists()}
    if missing:
        here = Path(__file__).resolve().parent
        if not (_CACHE / "isopleth").exists():
            archive = ["git", "-C", str(here.parent), "archive", "--prefix=isopleth/", _RELEASE]
            _CACHE.mkdir(parents=True, exist_ok=True)
            subprocess.run(["tar", "-x"], input=subprocess.check_output(archive), cwd=_CACHE, check=True)
        script = [sys.executable, "-c", (here / "plume_forecast.py").read_text(encoding="utf-8")]
        answers = subprocess.check_output(script, input="\n".join(missing.values()), cwd=_CACHE, text=True)
        for path, answer in zip(missing, answers.splitlines()):
            path.write_text(answer)
    return [Forecast(*np.array(json.loads(path.read_text()))) for path in paths]


def simulated_sites(wells: int, count: int, first_seed: int) -> list[Site]:
    """Those on which the wells found the plume."""
    sites = (simulated_site(wells, seed) for seed in range(first_seed, first_seed + count))
    return [site for site in sites if sum("<" not in each for each in site.results) >= _FEWEST_DETECTED]


def brier(sites: Sequence[Site], forecasts: Sequence[Forecast]) -> float:
    squares = [(found.risk - (site.truth >= site.threshold)) ** 2 for site, found in zip(sites, forecasts)]
    return float(np.concatenate(squares).mean())


FIGURES = (
    "Brier score",
    "Clean ground predicted over",
    "Site's mean over the truth",
    "Ground over, with risk < 0.05",
    "Median's area over the truth",
)


def figures(sites: Sequence[Site], forecasts: Sequence[Forecast]) -> list[float]:
    """Those of `FIGURES`, each a mean over the sites."""
    rows = []
    for site, found in zip(sites, forecasts):
        clean, over = site.truth < site.detection_limit, site.truth >= site.threshold
        rows.append(
            [
                np.mean(found.mean[clean] >= site.threshold) if clean.any() else np.nan,
                found.mean.mean() / site.truth.mean(),
                np.mean(found.risk[over] < 0.05),
                np.sum(found.median >= site.threshold) / over.sum(),
            ]
        )
    return [brier(sites, forecasts), *np.nanmean(np.array(rows), axis=0).tolist()]


def on_simulated_sites(sizes: Sequence[int], count: int, first_seed: int) -> Iterator[tuple[object, ...]]:
    for wells in sizes:
        sites = simulated_sites(wells, count, first_seed)
        yield wells, "1.0", *figures(sites, released(sites))
        yield wells, "now", *figures(sites, current(sites))


def on_real_sites() -> Iterator[tuple[object, ...]]:
    ratios = []
    for name, folds in real_sites():
        before, now = brier(folds, released(folds)), brier(folds, current(folds))
        ratios.append(now / before)
        yield name, sum(len(fold.truth) for fold in folds), float(folds[0].threshold), before, now, ratios[-1]
    yield "mean", "", "", "", "", float(np.mean(ratios))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["simulated", "real"])
    parser.add_argument("--wells", type=int, nargs="+", default=[20, 40, 80])
    parser.add_argument("--sites", type=int, default=60)
    parser.add_argument("--first-seed", type=int, default=1000, help="The method was developed on seeds under 1000.")
    arguments = parser.parse_args()
    if "simulated" in arguments.parts:
        rows = on_simulated_sites(arguments.wells, arguments.sites, arguments.first_seed)
        print_table(("Wells", "Version", *FIGURES), rows)
    if "real" in arguments.parts:
        print_table(("Case", "Wells", "Threshold", "Brier score of 1.0", "now", "Ratio"), on_real_sites())


if __name__ == "__main__":
    main()
