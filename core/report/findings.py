"""All that a map's report is made from."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Callable, Optional

from ..data.exhibits import Surface
from ..data.grid import Grid
from ..predictors.base import Model, Predictor
from ..runtime.arrays import Array
from ..runtime.journal import Entry
from ..validation.holdout import HeldOut


@dataclass(frozen=True)
class Reach:
    """How much of the mapped area reaches a threshold, as shares from 0 to 1."""

    threshold: float
    expected: float
    """The mean risk."""
    probable: float
    """Where the risk is at least 0.5."""
    nearly_certain: float
    """Where it is at least 0.9."""
    nearly_ruled_out: float
    """Where it is below 0.1."""


@dataclass(frozen=True, eq=False)
class Overview:
    """The rasters thinned to a few hundred cells across, on `grid`, with NaN where they have no value."""

    grid: Grid
    prediction: Array
    variance: Array
    risks: tuple[Array, ...]
    reaches: tuple[Reach, ...]
    """From every cell, not from the thinned ones."""


@dataclass(frozen=True, eq=False)
class MapFindings:
    source: str
    """The name of the samples' layer."""
    predictor: Predictor
    model: Model
    grid: Grid
    crs_name: str
    """Of the grid; empty where it has no CRS."""
    distance_unit: str
    """Of the model's plane, and so of ranges: `m`, `ft`, or empty where it is not known."""
    metres_per_grid_unit: Optional[float]
    """On the ground, along x at the grid's centre."""
    grid_aspect: float
    """The ground length of one grid unit along y over one along x."""
    hectares: Optional[float]
    """Of the cells that have a value."""
    to_grid: Callable[[Array], Array]
    """From the model's plane, where samples lie, to the grid's CRS."""
    evaluate: Callable[[Surface], Array]
    """A surface on the overview's grid."""
    overview: Overview
    held_out: HeldOut
    log: tuple[Entry, ...]
    settings: Mapping[str, str]
    """Of the run, other than the predictor's: what is needed to repeat it."""
