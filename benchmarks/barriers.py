"""Maps whose distances go round barriers, against maps with straight distances.

`scripts/benchmark barriers [horseshoe|wall|convex|aral|tampa|time]...` runs some parts; by default all but `time`.
"""

from __future__ import annotations

import sys
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ..core.runtime.arrays import Array
from ..core.standalone.api import IsoplethWarning, fit
from .datasets import DATA, read
from .timing import timed

_LEVELS = np.arange(1, 20) / 20
_WALL = shapely.LineString([(150, -1000), (150, 220)])


def _rmse(errors: Array) -> float:
    return float(np.sqrt(np.mean(errors**2)))


def horseshoe() -> None:
    """Ramsay's test function: three surveys of 200 samples, scored against the truth."""
    truth, found = read("horseshoe/truth.csv"), []
    for survey in (1, 2, 3):
        samples = read(f"horseshoe/samples_{survey}.csv")
        models = (fit(samples, "z", within=each) for each in (DATA / "horseshoe/water.geojson", None))
        found.append([_rmse(model.predict(truth).mean - truth["z"].to_numpy()) for model in models])
    around, straight = np.array(found).T
    print(f"horseshoe: RMSE {around.mean():.4f} ({np.round(around, 4)}), straight {straight.mean():.3f}")


def _step(xy: Array) -> Array:
    """A field that is smooth round the wall's open end, and jumps by up to 10 across the wall."""
    x, y = (xy - (150, 220)).T
    return np.asarray(10 + 5 * np.arctan2(x, y) / np.pi * np.tanh(np.hypot(x, y) / 40) + np.sin(x / 50 + y / 70) / 2)


def wall() -> None:
    """Five surveys of 100 samples with noise 0.1, on a site of 300 m with a wall that is open at one end."""
    found, along = [], np.arange(10.0, 150, 5)
    west, east = (np.column_stack([np.full(len(along), x), along]) for x in (149.5, 150.5))
    for seed in range(5):
        generator = np.random.default_rng(seed)
        xy, sites = 300 * generator.random((100, 2)), 300 * generator.random((3000, 2))
        values = _step(xy) + 0.1 * generator.standard_normal(len(xy))
        for model in (fit(xy, values, barriers=each) for each in (_WALL, None)):
            jump = (model.predict(east).mean - model.predict(west).mean).sum() / (_step(east) - _step(west)).sum()
            found.append((_rmse(model.predict(sites).mean - _step(sites)), jump))
    (around, kept), (straight, blurred) = np.reshape(found, (-1, 2, 2)).mean(axis=0)
    print(
        f"wall: RMSE {around:.3f}, straight {straight:.3f}; of the step, {kept:.0%} within 1 m, straight {blurred:.0%}"
    )


def convex() -> None:
    """Meuse's zinc inside its own convex hull, against the map with no outline."""
    samples = read("meuse/samples.csv")
    hull = shapely.MultiPoint(samples[["x", "y"]].to_numpy()).convex_hull.buffer(50)
    sites = np.random.default_rng(0).uniform(hull.bounds[:2], hull.bounds[2:], (20_000, 2))
    sites = sites[shapely.contains_xy(hull, *sites.T)]
    inside, plain = (fit(samples, "zinc", within=each).predict(sites).mean for each in (hull, None))
    print(f"convex: the maps differ by at most {np.abs(inside - plain).max() / plain.std():.1e} standard deviations")


def _crps(forecast: Any, values: Array) -> Array:
    errors = values - np.array([forecast.quantile(level) for level in _LEVELS])
    return np.asarray(2 * (errors * (_LEVELS[:, None] - (errors < 0))).mean(axis=0))


def _held_out(table: pd.DataFrame, field: str, folder: str, crs: str, step: int, starts: range) -> None:
    """Train on every `step`th site and test on the rest. Both maps get the sites that the outline lets through."""
    table = table[pd.to_numeric(table[field], errors="coerce") > 0].drop_duplicates(["x", "y"])[["x", "y", field]]
    totals = np.zeros(2)
    for start in starts:
        trains = np.arange(len(table)) % step == start
        model = fit(table[trains], field, crs=crs, within=DATA / folder / "water.geojson")
        kept = np.isfinite(model.predict(table).mean)
        plain, test = fit(table[trains & kept], field, crs=crs), table[~trains & kept]
        totals += [_crps(each.predict(test), test[field].to_numpy(float)).mean() for each in (model, plain)]
    around, straight = totals / len(starts)
    print(f"{folder}, {field}: CRPS {around:.4g}, straight {straight:.4g} ({around / straight - 1:+.1%})", flush=True)


def aral() -> None:
    _held_out(read("aral/samples.csv"), "chl", "aral", "EPSG:32640", 4, range(4))


def tampa() -> None:
    for number, field in enumerate(("Zn", "Cu", "Pb", "Cr")):
        starts = range(number, 10, 5)
        _held_out(read("tampa_sediment/samples.csv"), field, "tampa_sediment", "EPSG:32617", 10, starts)


def time() -> None:
    """The default map of all Tampa's zinc, with the shoreline as a mask and then as the barrier."""
    folder = DATA / "tampa_sediment"
    command = [sys.executable, "-m", "isopleth", "map", folder / "samples.csv", "--field", "Zn"]
    command += ["--x", "x", "--y", "y", "--crs", "EPSG:32617"]
    for flag in ("--mask", "--within"):
        with tempfile.TemporaryDirectory() as out:
            usage = timed([*command, flag, folder / "water.geojson", "--out", out])
            print(
                f"tampa_sediment, {flag}: {usage}; the model has {Path(out, 'model.json').stat().st_size / 1e6:.1f} MB"
            )


def main() -> None:
    parts = {each.__name__: each for each in (horseshoe, wall, convex, aral, tampa, time)}
    warnings.simplefilter("ignore", IsoplethWarning)
    for name in sys.argv[1:] or list(parts)[:-1]:
        if name not in parts:
            raise SystemExit(f"There is no part {name}. Choose from {', '.join(parts)}.")
        parts[name]()


if __name__ == "__main__":
    main()
