"""The public cases on which accuracy is measured, each divided into training and test samples."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Callable

import numpy as np
import pandas as pd

from ..core.data.samples import Samples
from ..core.geometry.places import Places
from ..core.predictors.distribution import Distribution
from ..core.validation.holdout import Pooled
from ..core.validation.scores import Scores, score
from .datasets import read, samples_of

Split = tuple[Samples, Samples]
_KOLA = ("As", "Cd", "Co", "Cu", "Ni", "Pb", "Zn")


@dataclass(frozen=True)
class Case:
    group: str
    name: str
    splits: Callable[[], list[Split]]
    set_aside: bool = False
    """Kept for blind checks: no choice in the product may rest on its score."""


def pooled_scores(forecast: Callable[[Samples, Samples], Distribution], splits: Sequence[Split]) -> Scores:
    """`forecast(training, test)` is scored over the test samples of all splits together."""
    tests = [test for _, test in splits]
    observed = Samples.of(
        Places(np.concatenate([each.places.xy for each in tests])), np.concatenate([each.values for each in tests])
    )
    positions = np.split(np.arange(len(observed)), np.cumsum([len(each) for each in tests])[:-1])
    return score(Pooled(tuple(forecast(*split) for split in splits), tuple(positions)), observed)


def five_folds(samples: Samples) -> list[Split]:
    """The fold of a row is its number modulo 5."""
    folds = [np.flatnonzero(np.arange(len(samples)) % 5 == fold) for fold in range(5)]
    return [(samples.without(rows, whole_site=True), samples.take(rows)) for rows in folds]


def _published(folder: str, field: str) -> list[Split]:
    return [(samples_of(read(f"{folder}/train.csv"), field), samples_of(read(f"{folder}/test.csv"), field))]


def _meuse(field: str) -> list[Split]:
    return five_folds(samples_of(read("meuse/samples.csv"), field))


def _every(step: int, file: str, field: str, start: int = 0, where: str = "") -> list[Split]:
    """Trains on every `step`th site and tests on the others. A site keeps its first positive number, flagged or not."""
    table = read(file).query(where) if where else read(file)
    table = table[pd.to_numeric(table[field], errors="coerce") > 0].dropna(subset=["x", "y"])
    samples = samples_of(table.drop_duplicates(["x", "y"]), field)
    trains = np.arange(len(samples)) % step == start
    return [(samples.take(trains), samples.take(~trains))]


def _group(
    group: str, prefix: str, fields: Sequence[str], splits: Callable[[str], list[Split]], set_aside: bool = False
) -> list[Case]:
    return [Case(group, f"{prefix}_{field}", partial(splits, field), set_aside) for field in fields]


_TAMPA = partial(_every, 10, "tampa_sediment/samples.csv")
_USGS = partial(_every, 12, "usgs_soil/samples.csv", where="depth_text == '0-5'")
CASES = (
    *_group("regional", "jura", ("Cd", "Cu", "Ni", "Pb", "Zn"), partial(_published, "jura")),
    *_group("regional", "meuse", ("cadmium", "zinc"), _meuse),
    *_group("regional", "sic2004", ("emergency", "routine"), partial(_published, "sic2004")),
    *_group("moss", "moss", _KOLA, partial(_every, 4, "kola/moss.csv")),
    *_group("tampa", "tampa", ("Cu", "Pb", "Zn"), _TAMPA),
    *_group("humus", "humus", _KOLA, partial(_every, 4, "kola/ohorizon.csv"), True),
    *_group("tampa-aside", "tampa", ("Al", "Cr", "Ni"), partial(_TAMPA, start=5), True),
    *_group("other", "usgs", ("Cu", "Pb", "Zn"), _USGS, True),
    *_group("other", "bor", ("arsenic",), partial(_every, 2, "bor/samples.csv", where="top_cm == 0"), True),
    *_group("other", "aral", ("chl",), partial(_every, 4, "aral/samples.csv"), True),
    *_group("other", "soil", ("calcium",), partial(_every, 2, "calcium/samples.csv"), True),
)


def splits_of(name: str) -> list[Split]:
    return next(case for case in CASES if case.name == name).splits()
