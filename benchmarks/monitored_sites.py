"""Simulated monitoring programmes of plumes that grow, shrink or stand still. None is drawn from Isopleth's model.

python -m isopleth.benchmarks.monitored_sites writes one of them as example/monitoring.csv.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ..core.runtime.arrays import Array

SIZE = np.array([400.0, 300.0])
THRESHOLD = 5.0
COURSES = {"grows": 1, "shrinks": -1, "still": 0}
_FIRST_DAY = np.datetime64("2019-03-11")
_WAVES = 150


@dataclass(frozen=True, eq=False)
class MonitoredSite:
    results: pd.DataFrame
    """The columns `well`, `x`, `y`, `date` and `value`, which is text such as `<1`."""
    dates: list[str]
    """The first and the last round."""
    hectares: Array
    """The true area at or over the threshold on those two dates."""
    mean: Array
    """The true mean on those dates."""


def monitored_site(course: str, seed: int) -> MonitoredSite:
    """There are 20 to 45 wells and 8 to 16 rounds. Some wells come late or are lost, and each round misses some.

    Even a still plume flickers from place to place, and each round has a bias of its own.
    """
    random = np.random.default_rng([seed, COURSES[course] + 1])
    wells, rounds = int(random.integers(20, 46)), int(random.integers(8, 17))
    days = np.round(np.arange(rounds) * random.choice([91, 182]) + random.uniform(-12, 12, rounds))
    cells = np.stack(np.meshgrid(*(np.arange(2.5, side, 5) for side in SIZE)), axis=-1).reshape(-1, 2)
    plume = _Plume.drawn(COURSES[course], random)
    candidates = random.random((20 * wells, 2)) * SIZE
    chances = 1 + (random.random() < 0.5) * 1.5 * (plume.at(candidates, 0.5) > 1)
    xy = candidates[random.choice(len(candidates), wells, replace=False, p=chances / chances.sum())]
    start = np.where(random.random(wells) < 0.15, random.integers(1, rounds // 2, wells), 0)
    end = np.where(random.random(wells) < 0.1, random.integers(rounds // 2, rounds, wells), rounds)
    missed, noise, rows = random.uniform(0.1, 0.3), random.uniform(0.15, 0.45), []
    bias = random.uniform(0, 0.2)
    for number, day in enumerate(days):
        measured = plume.at(xy, number / (rounds - 1)) * np.exp(random.normal(random.normal(0, bias), noise, wells))
        limit = 2 if number < rounds / 3 else 1
        for well in np.flatnonzero((start <= number) & (number < end) & (random.random(wells) > missed)):
            value = f"<{limit}" if measured[well] < limit else f"{float(f'{measured[well]:.3g}'):g}"
            date = _FIRST_DAY + int(day + random.integers(-1, 2))
            rows.append((f"MW-{well + 1:02}", *xy[well].round(1), str(date), value))
    truth = np.array([plume.at(cells, when) for when in (0, 1)])
    return MonitoredSite(
        pd.DataFrame(rows, columns=["well", "x", "y", "date", "value"]),
        [str(_FIRST_DAY + int(day)) for day in days[[0, -1]]],
        (truth >= THRESHOLD).mean(axis=1) * SIZE.prod() / 1e4,
        truth.mean(axis=1),
    )


@dataclass(frozen=True, eq=False)
class _Plume:
    """It decays along a bent centre line up to a front. With time the front, the decay and the source all change."""

    source: Array
    heading: Array
    breadth: float
    spreading: float
    bend: tuple[float, float]
    peak: float
    length: float
    reach_change: float
    source_change: float
    waves: Array
    """(2, 5, waves): for the lasting texture and the flicker, the frequencies in x, y and time, phases and heights."""

    @classmethod
    def drawn(cls, direction: int, random: np.random.Generator) -> _Plume:
        flow = random.uniform(0, 2 * math.pi)
        heading, waves = np.array([math.cos(flow), math.sin(flow)]), []
        for deviation, pace in ((random.uniform(0.2, 0.9), 0), (random.uniform(0.1, 0.35), random.uniform(3, 12))):
            degrees = random.choice([1, 3])
            across = random.normal(size=(2, _WAVES)) / np.sqrt(random.chisquare(degrees, _WAVES) / degrees)
            along, phases = pace * random.normal(size=_WAVES), random.uniform(0, 2 * math.pi, _WAVES)
            heights = np.full(_WAVES, deviation * math.sqrt(2 / _WAVES))
            waves.append(np.vstack([across / random.uniform(20, 70), along, phases, heights]))
        return cls(
            (random.uniform(0.4, 0.6, 2) - 0.28 * heading) * SIZE,
            heading,
            random.uniform(10, 25),
            random.uniform(0.3, 2.5),
            (random.uniform(-35, 35), random.uniform(50, 150)),
            10 ** random.uniform(2.7, 4),
            random.uniform(30, 70),
            direction * random.uniform(0.4, 0.9),
            direction * random.uniform(0, 1.5),
            np.array(waves),
        )

    def at(self, xy: Array, when: float) -> Array:
        """Return the concentrations at a time from 0, the first round, to 1, the last."""
        along, across = (xy - self.source) @ self.heading, (xy - self.source) @ [-self.heading[1], self.heading[0]]
        downstream, length = np.maximum(along, 0), self.length * math.exp(self.reach_change * (when - 0.5))
        across = across - self.bend[0] * np.sin(downstream / self.bend[1])
        width = np.sqrt(self.breadth**2 + 2 * self.spreading * downstream)
        falls = np.hypot(across / width, (along - downstream) / self.breadth) ** 1.8 / 2
        falls += downstream / length + (downstream / (4 * length)) ** 4
        texture = sum(np.cos(xy @ each[:2] + when * each[2] + each[3]) @ each[4] for each in self.waves)
        return np.asarray(
            self.peak * self.breadth / width * np.exp(self.source_change * (when - 0.5) - falls + texture)
        )


def laboratory_table(site: MonitoredSite) -> pd.DataFrame:
    """Return the results as a laboratory would send them, at a made-up place in EPSG:28992."""
    results = site.results
    columns = {
        "Well": results.well,
        "Easting": (results.x + 182_000).round(1),
        "Northing": (results.y + 331_000).round(1),
        "Sample date": results.date,
        "Analyte": "Benzene",
        "Result": results.value,
        "Unit": "ug/L",
    }
    return pd.DataFrame(columns)


if __name__ == "__main__":
    example = Path(__file__).resolve().parents[1] / "example" / "monitoring.csv"
    laboratory_table(monitored_site("shrinks", 1024)).to_csv(example, index=False, lineterminator="\n")
