"""Every method with its defaults, fitting included, on skewed values with whatever further input it needs."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from ...core.jobs.inputs.methods import METHODS
from ...core.runtime.arrays import Array
from ..timing import timed
from .jobs import WIDTH, smooth_field
from .programs import map_words

_HOURS = 24


def survey(count: int, folder: Path) -> Path:
    """The secondaries and the curves are known at half as many sites again as the target."""
    random = np.random.default_rng(count)
    xy = random.uniform(0, WIDTH, (count * 3 // 2, 2)).round(2)
    main, other = smooth_field(xy, 1), smooth_field(xy, 2)

    def noisy(values: Array) -> Array:
        return np.asarray(values + random.normal(0, 0.3, len(xy)))

    columns = {
        "x": xy[:, 0],
        "y": xy[:, 1],
        "value": np.where(np.arange(len(xy)) < count, np.exp(0.7 * noisy(main)), np.nan),
    }
    columns |= {"first": np.exp(noisy(0.6 * main + 0.3 * other)), "second": noisy(10 + main - other)}
    columns |= {f"h{hour}": noisy(main + other * np.sin(2 * np.pi * hour / _HOURS)) for hour in range(_HOURS)}
    path = folder / f"survey{count}.csv"
    pd.DataFrame(columns).to_csv(path, index=False, float_format="%.7g")
    return path


def method_rows(folder: Path, names: list[str]) -> Iterator[list[object]]:
    tables = [survey(count, folder) for count in (1000, 10_000)]
    for name in names or METHODS:
        method, inputs = METHODS[name], []
        if "curves" in method.needs:
            inputs = [word for hour in range(_HOURS) for word in ("--curve-field", f"h{hour}")]
        elif "secondaries" in method.uses and name != "auto":
            inputs = ["--secondary", "first", "--secondary", "second"]
        yield [name, *(timed([*map_words(table, folder, 1000), "--method", name, *inputs]) for table in tables)]
