"""Whole commands. Parts: default, sizes, peers, growth, methods, reports, satellite."""

from __future__ import annotations

import argparse
import compileall
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Optional

import numpy as np
import pandas as pd

from ...core.runtime.arrays import Array
from ...core.runtime.blas import single_threaded
from ..datasets import DATA, read
from ..tables import print_table
from ..timing import Usage, timed
from .default_map import default_rows, size_rows
from .jobs import MODEL, WIDTH, A, B, C, Job
from .methods import method_rows, survey
from .programs import ALL_PAIRS, PEERS, isopleth

SIDE = 1000
_TRIAL_SIDE = 20


def typical(words: Sequence[object], runs: int = 5) -> Usage:
    """The median of some runs: one of a few seconds is at the mercy of whatever else the machine does."""
    return sorted((timed(words) for _ in range(runs)), key=lambda each: each.seconds)[runs // 2]


def agreement(job: Job, result: Array) -> str:
    """The error of mean and variance against dense kriging, over the standard deviation and the sill."""
    side = result.shape[1]
    rows, columns = np.random.default_rng(0).integers(0, side, (2, 100 if job.neighbours else 20_000))
    sites = np.column_stack([columns + 0.5, side - rows - 0.5]) * WIDTH / side
    dense, scale = job.dense(sites), MODEL.sill ** np.array([0.5, 1])
    if not job.neighbours:
        return "largest {:.1e}, {:.1e}".format(*np.abs(result[:, rows, columns] - dense).max(axis=1) / scale)
    ours, own = (
        np.sqrt(np.mean((each - dense) ** 2, axis=1)) / scale
        for each in (result[:, rows, columns], job.dense(sites, 32))
    )
    return "RMS {:.1e}, {:.1e} (own 32 nearest: {:.1e}, {:.1e})".format(*ours, *own)


def peer_run(name: str, job: Job, folder: Path, budget: float) -> tuple[Usage, int, Array]:
    """On the largest grid that fits the budget; for a smaller one, the time for each cell is scaled up."""
    side, runs = _TRIAL_SIDE, []
    while True:
        command = PEERS[name](job, folder, side)
        usage = timed(command.words, timeout=4 * budget)
        runs.append((side**2, usage.seconds))
        (fewer, shorter), (cells, seconds) = runs[0], runs[-1]
        if side == SIDE or (len(runs) > 1 and seconds - shorter > budget / 3):
            whole = seconds + (SIDE**2 - cells) * (seconds - shorter) / (cells - fewer)
            return Usage(whole, usage.mebibytes), side, command.result()
        side = min(SIDE, int(side * np.clip(np.sqrt(budget / max(seconds - shorter, seconds / 8)), 1.5, 6)))


def peer_rows(folder: Path, budget: float) -> Iterator[tuple[object, ...]]:
    for job in (A, B, C):
        command = isopleth(job, folder, SIDE)
        ours = typical(command.words)
        yield job.name, "Isopleth", ours.seconds, "", ours.mebibytes, SIDE, agreement(job, command.result())
        for name in PEERS:
            if job.neighbours and name in ALL_PAIRS:
                yield job.name, name, "needs all pairs in memory", "", "", "", ""
                continue
            try:
                usage, side, result = peer_run(name, job, folder, budget)
            except (subprocess.TimeoutExpired, subprocess.CalledProcessError) as error:
                slow = isinstance(error, subprocess.TimeoutExpired)
                yield job.name, name, f"over {4 * budget:.0f} s on a small grid" if slow else "failed", "", "", "", ""
                continue
            yield (
                job.name,
                name,
                usage.seconds,
                usage.seconds / ours.seconds,
                usage.mebibytes,
                side,
                agreement(job, result),
            )


def growth_rows(folder: Path) -> Iterator[tuple[object, ...]]:
    first: Optional[Usage] = None
    for job, side in ((C, SIDE), (Job("C", 10 * C.count, C.neighbours), SIDE), (C, round(SIDE * 10**0.5))):
        usage = typical(isopleth(job, folder, side).words, 3)
        first = first or usage
        yield f"{job.count:,}", f"{side**2:,}", usage.seconds, usage.seconds / first.seconds, usage.mebibytes


def report_rows(folder: Path) -> Iterator[tuple[object, ...]]:
    program = [sys.executable, "-m", "isopleth"]
    yield "Meuse (the demo)", timed([*program, "demo", "--out", folder / "demo"])
    for count in (2000, 100_000):
        yield (
            f"{count:,} samples",
            timed([*program, "map", survey(count, folder), "--field", "value", "--out", folder / "map"]),
        )


def satellite_rows(folder: Path) -> Iterator[tuple[object, ...]]:
    truth, out = read("satellite/test.csv").temperature, folder / "satellite.csv"
    inputs = [DATA / "satellite/train.csv", "--field", "temperature", "--at", DATA / "satellite/test.csv"]
    usage = timed(
        [sys.executable, "-m", "isopleth", "predict", *inputs, "--quantile", 0.05, "--quantile", 0.95, "--out", out]
    )
    found = pd.read_csv(out)
    errors = found.prediction - truth
    yield (
        usage,
        np.sqrt(np.mean(errors**2)),
        errors.abs().mean(),
        truth.between(found["q_0.05"], found["q_0.95"]).mean(),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "parts", nargs="*", default=["default", "sizes", "peers", "growth", "methods", "reports", "satellite"]
    )
    parser.add_argument("--budget", type=float, default=12, help="seconds for one run of a peer; 5000 runs all in full")
    parser.add_argument("--method", action="append", default=[], help="only these in the part methods")
    arguments = parser.parse_args()
    # As installing does for the peers.
    compileall.compile_dir(Path(__file__).parents[2] / "core", quiet=1)
    with tempfile.TemporaryDirectory() as scratch, single_threaded():
        folder = Path(scratch)
        tables = {
            "default": (("Job D", "Time", "Times as fast as automap"), default_rows(folder)),
            "sizes": (
                ("Samples", "With the report", "and a third non-detects", "`--no-report`", "and a third non-detects"),
                size_rows(folder),
            ),
            "peers": (
                (
                    "Job",
                    "Program",
                    "Seconds",
                    "over Isopleth's",
                    "Peak MiB",
                    "Cells across, as run",
                    "Error: mean, variance",
                ),
                peer_rows(folder, arguments.budget),
            ),
            "growth": (("Samples", "Cells", "Seconds", "over job C's", "Peak MiB"), growth_rows(folder)),
            "methods": (("Method", "1,000 samples", "10,000 samples"), method_rows(folder, arguments.method)),
            "reports": (("Automatic map with its report", "Time"), report_rows(folder)),
            "satellite": (("Time", "RMSE", "MAE", "90% coverage"), satellite_rows(folder)),
        }
        for part in arguments.parts:
            print_table(*tables[part])


if __name__ == "__main__":
    main()
