"""Contaminated sites to map: simulated plumes whose truth is known everywhere, and real monitoring wells."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..core.runtime.arrays import Array
from .datasets import read

_SITE = np.array([400.0, 300.0])
_WAVES = 200
_FOLDS = 5


@dataclass(frozen=True, eq=False)
class Site:
    """Wells with their results as a laboratory writes them, and the values to be predicted at `targets`.

    A true value under `detection_limit` is clean ground.
    """

    wells: Array
    results: list[str]
    targets: Array
    truth: Array
    threshold: float
    detection_limit: float = 0.0


def simulated_site(wells: int, seed: int) -> Site:
    """One or two plumes in a common flow. Shape, texture, peak, layout and share of non-detects vary with the seed."""
    random = np.random.default_rng([seed, wells])
    axes = (np.arange(5, side, 10) for side in _SITE)
    targets = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
    candidates = random.random((20 * wells, 2)) * _SITE
    xy, flow = np.concatenate([targets, candidates]), random.uniform(0, 2 * math.pi)
    values = sum(_plume(xy, flow + random.normal(0, 0.25), random) for _ in range(1 + (random.random() < 0.35)))
    truth, at_candidates = np.split(values * np.exp(_texture(xy, random)), [len(targets)])
    limit = max(float(np.quantile(truth, random.uniform(0.35, 0.75))), float(truth.max()) * 1e-5)
    limit = float(f"{min(limit, float(truth.max()) * 1e-2):.1g}")
    # Half of the surveys favour contaminated ground, as investigations do.
    chances = 1 + (random.random() < 0.5) * 1.5 * (at_candidates > limit)
    rows = random.choice(len(candidates), wells, replace=False, p=chances / chances.sum())
    measured = at_candidates[rows] * np.exp(random.normal(0, random.uniform(0.15, 0.45), wells))
    results = [f"<{limit:g}" if each < limit else f"{each:.3g}" for each in measured]
    return Site(candidates[rows], results, targets, truth, limit * random.choice([3, 5, 10, 20]), limit)


def _plume(xy: Array, flow: float, random: np.random.Generator) -> Array:
    """It decays along a bent centre line, widens on the way, and has a Gaussian or a sharper cross-section."""
    heading = np.array([math.cos(flow), math.sin(flow)])
    lags = xy - (random.uniform(0.35, 0.65, 2) - 0.22 * heading) * _SITE
    along, across = lags @ heading, lags @ [-heading[1], heading[0]]
    downstream, source = np.maximum(along, 0), random.uniform(10, 25)
    across = across - random.uniform(0, 35) * np.sin(downstream / random.uniform(50, 150)) * random.choice([-1, 1])
    width = np.sqrt(source**2 + 2 * random.uniform(0.3, 2.5) * downstream)
    sideways = np.hypot(across / width, (along - downstream) / source) ** random.uniform(1.4, 2.2) / 2
    return np.asarray(
        10 ** random.uniform(3, 4.3) * source / width * np.exp(-sideways - downstream / random.uniform(35, 140))
    )


def _texture(xy: Array, random: np.random.Generator) -> Array:
    """A Matérn field, rough or smooth, as a sum of waves from its spectrum."""
    degrees = random.choice([1, 3])
    frequencies = random.normal(size=(2, _WAVES)) / np.sqrt(random.chisquare(degrees, _WAVES) / degrees)
    phases = xy @ frequencies / random.uniform(20, 70) + random.uniform(0, 2 * math.pi, _WAVES)
    return np.asarray(random.uniform(0.2, 0.9) * math.sqrt(2 / _WAVES) * np.cos(phases).sum(axis=1))


def real_sites() -> Iterator[tuple[str, list[Site]]]:
    """The five folds of each case. A held-out non-detect stands as 0, since its limit is under the threshold."""
    results, wells = (
        each.assign(WellName=each.WellName.str.replace(" ", ""))
        for each in (read("wells/results.csv"), read("wells/coordinates.csv"))
    )
    table = results.merge(wells, on="WellName")
    text = table.Result.astype(str)
    number = pd.to_numeric(text.str.replace("ND<", ""), errors="coerce")
    table = table.assign(x=table.XCoord, y=table.YCoord, date=table.SampleDate, below=text.str.startswith("ND"))
    table = table.assign(value=number / np.where(table.Units.str.lower() == "ug/l", 1000, 1))
    for analyte, threshold in (("Toluene", 0.7), ("Ethylbenzene", 0.3), ("TPH", 1.0)):
        yield f"wells, {analyte}", _folds(table[table.Constituent.str.strip() == analyte], threshold)
    table = read("inl/samples.csv")
    table = table.assign(below=table.qualifier == "<")
    for analyte, until, threshold in (
        ("tritium", 1990, 20_000),
        ("tritium", 2010, 2000),
        ("Sr-90", 2000, 8),
        ("chromium", 2010, 20),
        ("nitrate-N", 2010, 3),
    ):
        decade = table[(table.analyte == analyte) & table.date.between(str(until - 10), str(until))]
        yield f"inl, {analyte} to {until}", _folds(decade, threshold)


def _folds(table: pd.DataFrame, threshold: float) -> list[Site]:
    """Of each place's latest result."""
    table = table.dropna(subset="value").sort_values(["date", "value"], kind="stable").groupby(["x", "y"]).tail(1)
    table = table[~table.below | table.value.between(0, threshold, inclusive="right")].sort_values(["x", "y"])
    xy, truth = table[["x", "y"]].to_numpy(float), np.where(table.below, 0, table.value)
    results = np.array([f"{'<' * below}{value:g}" for below, value in zip(table.below, table.value)])
    fold = np.random.default_rng(0).permutation(len(table)) % _FOLDS
    return [
        Site(xy[~held], results[~held].tolist(), xy[held], truth[held], threshold)
        for held in (fold == each for each in range(_FOLDS))
    ]
