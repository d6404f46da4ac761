"""Public samples by depth and by date, and their folds."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Callable, Optional

import numpy as np
import pandas as pd

from ..core.data.merging import tidied
from ..core.data.samples import Samples
from ..core.geometry.axis import DEPTH, TIME, Axis, AxisPlaces
from ..core.geometry.places import Places
from ..core.runtime.arrays import Array, Values
from ..core.runtime.journal import recording
from .datasets import read

_EXCEL_1970 = 25569
_FOLDS = 5


@dataclass(frozen=True)
class AxisCase:
    name: str
    samples: Callable[[], Samples]
    blind: bool = True
    """No choice in the product rests on its score."""
    threshold: Optional[float] = None
    """Only the cases in time have one."""


def _samples(table: pd.DataFrame, kind: str, level: Array, values: Array, below: Values = 0) -> Samples:
    places = Axis(kind, "").at(Places(table[["x", "y"]].to_numpy(float)), np.asarray(level, float))
    raw = replace(
        Samples.of(places, np.asarray(values, float)), censoring=np.zeros(len(table), int) - np.asarray(below)
    )
    with recording(muted=True):
        return tidied(raw)


def _soil_logs(folder: str, field: str) -> Samples:
    table = read(f"{folder}/samples.csv")
    values = pd.to_numeric(table[field].astype(str).str.lstrip("<"), errors="coerce")
    below = table[field].astype(str).str.startswith("<")
    return _samples(table, DEPTH, (table.top_cm + table.bottom_cm) / 2, np.log(values.where(values > 0)), below)


def _cruise(cruise: str, field: str = "o2sat") -> Samples:
    table = read("calcofi/samples.csv").query("cruise == @cruise")
    return _samples(table, DEPTH, table.depth_m, table[field])


def _wells(analyte: str) -> Samples:
    results, wells = (
        each.assign(WellName=each.WellName.str.replace(" ", ""))
        for each in (read("wells/results.csv"), read("wells/coordinates.csv"))
    )
    table = results[results.Constituent.str.strip() == analyte].merge(wells, on="WellName")
    number = pd.to_numeric(table.Result.str.replace("ND<", ""), errors="coerce")
    values = number.where(number > 0) / np.where(table.Units.str.lower() == "ug/l", 1000, 1)
    table = table.assign(x=table.XCoord, y=table.YCoord)
    return _samples(table, TIME, table.SampleDate - _EXCEL_1970, values, table.Result.str.startswith("ND"))


def _inl(analyte: str) -> Samples:
    table = read("inl/samples.csv").query("analyte == @analyte")
    days = (pd.to_datetime(table.date) - pd.Timestamp("1970")).dt.days
    return _samples(table, TIME, days, table.value, table.qualifier == "<")


CASES = (
    AxisCase("bor_arsenic", partial(_soil_logs, "bor", "arsenic"), False),
    AxisCase("calcofi_2016-04", partial(_cruise, "2016-04"), False),
    AxisCase("bor_humus", partial(_soil_logs, "bor", "humus")),
    *(AxisCase(f"calcofi_{each}", partial(_cruise, each)) for each in ("2016-01", "2016-07", "2016-11")),
    AxisCase("usgs_Pb", partial(_soil_logs, "usgs_soil", "Pb")),
    AxisCase("wells_toluene", partial(_wells, "Toluene"), False, 0.7),
    AxisCase("wells_TPH", partial(_wells, "TPH"), False, 1.0),
    AxisCase("inl_tritium", partial(_inl, "tritium"), False, 20_000),
    AxisCase("wells_ethylbenzene", partial(_wells, "Ethylbenzene"), True, 0.03),
    AxisCase("inl_chromium", partial(_inl, "chromium"), True, 20),
    AxisCase("inl_nitrate", partial(_inl, "nitrate-N"), True, 3),
)


def site_folds(samples: Samples) -> list[Array]:
    """The fold of a site is its order of appearance modulo 5."""
    order = pd.factorize(samples.places.xy[:, 0] + 1j * samples.places.xy[:, 1])[0]
    return [np.flatnonzero(order % _FOLDS == fold) for fold in range(_FOLDS)]


def result_folds(samples: Samples) -> list[Array]:
    order = np.random.default_rng(0).permutation(len(samples))
    return [np.flatnonzero(order % _FOLDS == fold) for fold in range(_FOLDS)]


def rounds(places: AxisPlaces) -> Array:
    """Each sample's round: a run of dates with no gap over ten days; or, over many years, a calendar quarter."""
    if np.ptp(places.level) > 20 * 365:
        return np.asarray(places.level.astype("datetime64[D]").astype("datetime64[M]").astype(int) // 3)
    dates, position = np.unique(places.level, return_inverse=True)
    return np.asarray(np.append(0, np.cumsum(np.diff(dates) > 10))[position])
