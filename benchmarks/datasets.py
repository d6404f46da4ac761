"""The public data sets, which lie beside the checkout unless ISOPLETH_DATA names their folder."""

from __future__ import annotations

import os
from pathlib import Path

import pandas as pd

from ..core.data.samples import Samples
from ..core.geometry.places import Places

DATA = Path(os.environ.get("ISOPLETH_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))


def read(name: str) -> pd.DataFrame:
    """Such as `jura/train.csv`."""
    if not (DATA / name).exists():
        raise SystemExit(f"{DATA / name} is missing. Set ISOPLETH_DATA to the folder of the data sets.")
    return pd.read_csv(DATA / name)


def samples_of(table: pd.DataFrame, field: str) -> Samples:
    return Samples.of(Places(table[["x", "y"]].to_numpy(float)), table[field].to_numpy(float), field)
