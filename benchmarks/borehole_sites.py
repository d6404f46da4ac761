"""Simulated sites with plumes that dip, sampled by boreholes. The true volume over the limit is known.

No plume is a Gaussian field: each has a source, a bent and sinking centre line, and a texture that lies in layers.
Some pool on a bed of clay, and some sites also have dirty patches of made ground near the surface.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Callable

import numpy as np
import pandas as pd

from ..core.runtime.arrays import Floats

SIZE = np.array([200.0, 150.0, 10.0])
"""The site's length, breadth and depth, in metres."""
_CELL = np.array([2.5, 2.5, 0.25])
_WAVES = 100
Field = Callable[[Floats], Floats]
"""The concentrations at (n, 3) points."""


@dataclass(frozen=True, eq=False)
class BoreholeSite:
    table: pd.DataFrame
    """The columns `borehole`, `x`, `y`, `top`, `bottom` and `value`, as a laboratory writes them."""
    threshold: float
    cubic_metres: float
    """The true volume at or over the threshold."""


def borehole_site(boreholes: int, seed: int, samples: int = 0) -> BoreholeSite:
    """The plumes, the limits and the layout vary with the seed. `samples` fixes their number in each borehole."""
    rng = np.random.default_rng([seed, boreholes, 3])
    flow = rng.uniform(0, 2 * math.pi)
    clay = rng.uniform(4, 8) if rng.random() < 0.4 else math.inf
    plumes = [_plume(flow + rng.normal(0, 0.25), clay, rng) for _ in range(1 + (rng.random() < 0.35))]
    plumes += [_made_ground(rng)] if rng.random() < 0.4 else []
    texture = _texture(rng)

    def field(points: Floats) -> Floats:
        return np.asarray(sum(each(points) for each in plumes) * np.exp(texture(points)))

    axes = (np.arange(cell / 2, side, cell) for cell, side in zip(_CELL, SIZE))
    truth = field(np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 3))
    threshold = float(f"{np.quantile(truth, 1 - np.exp(rng.uniform(np.log(0.02), np.log(0.2)))):.2g}")
    limit = float(f"{threshold / rng.choice([5, 10, 20, 50]):.1g}")
    xy, count = _layout(boreholes, field, threshold, rng), samples or int(rng.integers(5, 11))
    length = min(0.5, SIZE[2] / count / 2)
    # One sample in each equal part of a borehole, at a depth of the driller's choosing.
    tops = (np.arange(count) * SIZE[2] / count + rng.uniform(0, SIZE[2] / count - length, (boreholes, count))).round(1)
    at, tops = np.repeat(xy, count, axis=0), tops.ravel()
    cores = np.mean([field(np.column_stack([at, tops + length * each])) for each in (1 / 6, 1 / 2, 5 / 6)], axis=0)
    measured = cores * np.exp(rng.normal(0, rng.uniform(0.1, 0.35), len(cores)))
    table = {
        "borehole": np.repeat([f"BH{number + 1:02d}" for number in range(boreholes)], count),
        "x": at[:, 0],
        "y": at[:, 1],
        "top": tops,
        "bottom": (tops + length).round(2),
        "value": [f"<{limit:g}" if each < limit else f"{float(f'{each:.3g}'):g}" for each in measured],
    }
    return BoreholeSite(pd.DataFrame(table), threshold, float((truth >= threshold).mean() * SIZE.prod()))


def _layout(count: int, field: Field, threshold: float, rng: np.random.Generator) -> Floats:
    """A rough grid, or places at random. Half of the surveys then drill a quarter of their holes in dirty ground."""
    first = count - count // 4 * (rng.random() < 0.5)
    shares = rng.random((first, 2))
    if rng.random() < 0.6:
        steps = np.arange(first)
        shares = (np.column_stack([(steps + 0.5) / first, steps * 0.618034 + rng.random()]) + 0.06 * (shares - 0.5)) % 1
    others = rng.random((400, 2)) * SIZE[:2]
    worst = np.max([field(np.column_stack([others, np.full(400, each)])) for each in np.arange(0.5, SIZE[2])], axis=0)
    chances = (worst >= threshold) + 0.01
    infill = others[rng.choice(400, count - first, replace=False, p=chances / chances.sum())]
    return np.vstack([shares * SIZE[:2], infill]).round(1)


def _plume(flow: float, clay: float, rng: np.random.Generator) -> Field:
    """It decays along its centre line, and widens, thickens and sinks on the way, until it meets the clay."""
    heading = np.array([math.cos(flow), math.sin(flow)])
    origin = (rng.uniform(0.35, 0.65, 2) - 0.25 * heading) * SIZE[:2]
    source, spreading, thickness = rng.uniform(6, 14), rng.uniform(0.3, 1.5), rng.uniform(0.5, 1.1)
    start, dip, bend = rng.uniform(0.5, 3), rng.uniform(0.015, 0.06), rng.uniform(-20, 20)
    turn, power, peak, decay = (
        rng.uniform(30, 80),
        rng.uniform(1.4, 2.2),
        10 ** rng.uniform(3, 4.3),
        rng.uniform(25, 90),
    )

    def plume(points: Floats) -> Floats:
        lags = points[:, :2] - origin
        along, across = lags @ heading, lags @ [-heading[1], heading[0]]
        downstream = np.maximum(along, 0)
        width, height = np.sqrt(source**2 + 2 * spreading * downstream), thickness * np.sqrt(1 + downstream / 80)
        parts = (
            (across - bend * np.sin(downstream / turn)) / width,
            (along - downstream) / source,
            (points[:, 2] - np.minimum(start + dip * downstream, clay)) / height,
        )
        aside = sum(each**2 for each in parts) ** (power / 2) / 2
        aside += 6 * np.maximum(points[:, 2] - clay, 0)
        return np.asarray(peak * source / width * np.exp(-aside - downstream / decay))

    return plume


def _made_ground(rng: np.random.Generator) -> Field:
    """A layer with a sharp, uneven base, in which the concentration is patchy."""
    thickness, usual, patches, base = rng.uniform(0.8, 2.5), 10 ** rng.uniform(0.5, 2), _texture(rng), _texture(rng)

    def made_ground(points: Floats) -> Floats:
        inside = points[:, 2] < thickness * np.exp(0.5 * base(points * (1, 1, 0)))
        return np.asarray(inside * usual * np.exp(2 * patches(points)))

    return made_ground


def _texture(rng: np.random.Generator) -> Field:
    """A Matérn field, rough or smooth, that changes far faster with depth than across."""
    degrees = rng.choice([1, 3])
    frequencies = rng.normal(size=(3, _WAVES)) / np.sqrt(rng.chisquare(degrees, _WAVES) / degrees)
    frequencies /= rng.uniform(15, 45) * np.array([[1], [1], [rng.uniform(0.02, 0.08)]])
    phases, size = rng.uniform(0, 2 * math.pi, _WAVES), rng.uniform(0.2, 0.9) * math.sqrt(2 / _WAVES)

    def texture(points: Floats) -> Floats:
        return np.asarray(size * np.cos((points @ frequencies + phases).astype(np.float32)).sum(axis=1))

    return texture
