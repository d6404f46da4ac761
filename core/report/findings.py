"""All that the reports are made from. Unlike them, it loads without Matplotlib."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Callable, Optional

from ..cartography.classes import Classes
from ..cartography.shapes import Shapes
from ..cartography.styles import Style
from ..data.exhibits import Surface
from ..data.samples import Samples
from ..data.slices import Slices
from ..fitting.sample_variogram import SampleVariogram
from ..fitting.variogram import VariogramFit
from ..geometry.grid import Grid
from ..predictors.base import FittedModel, Predictor
from ..predictors.kriging.variogram_options import VariogramOptions
from ..predictors.transforms import Transform
from ..predictors.trend import Trend
from ..runtime.arrays import Array
from ..runtime.journal import Entry
from ..validation.comparison import Comparison
from ..validation.holdout import FoldOptions, HeldOut


@dataclass(frozen=True)
class Reach:
    """How much of the mapped area reaches a threshold, as shares from 0 to 1."""

    threshold: float
    expected: float
    """The mean risk."""
    probable: float
    """Where the risk is at least 0.5."""
    nearly_certain: float
    """Where it is at least the confidence, by default 0.9."""
    nearly_ruled_out: float
    """Where it is below one less the confidence."""


@dataclass(frozen=True, eq=False)
class Overview:
    """The rasters thinned to a few hundred cells across, on `grid`, with NaN where they have no value."""

    grid: Grid
    median: Array
    prediction: Array
    variance: Array
    risks: tuple[Array, ...]
    reaches: tuple[Reach, ...]
    """From every cell, not from the thinned ones."""


@dataclass(frozen=True, eq=False)
class Drawing:
    """How a map is drawn, in the report and in QGIS alike."""

    values: Classes
    """The classes of the median, the mean and the quantiles."""
    spread: Classes
    """The classes of the standard deviation."""
    confidence: float
    slices: Slices
    slice_styles: Sequence[Mapping[str, Sequence[Style]]]
    """For each slice and each output, a style for each threshold or quantile level."""
    slice_shapes: Sequence[Mapping[str, Shapes]] = ()
    """For each slice, the `isopleths` and the `delineation`."""

    @property
    def styles(self) -> Mapping[str, Sequence[Style]]:
        """The styles of the slice that is shown first."""
        return self.slice_styles[self.slices.shown]

    @cached_property
    def shapes(self) -> Mapping[str, Shapes]:
        """The shapes of all slices together, with a column for the depth or the date."""
        first, axis = self.slice_shapes[0] if self.slice_shapes else {}, self.slices.axis
        if axis is None:
            return first
        own = {name: [each[name] for each in self.slice_shapes] for name in first}
        return {name: Shapes.joined(parts, axis.level_word, self.slices.cells) for name, parts in own.items()}


@dataclass(frozen=True, eq=False)
class MapFindings:
    source: str
    """The name of the samples' layer."""
    predictor: Predictor
    model: FittedModel
    grid: Grid
    crs_name: str
    """The name of the grid's CRS; empty where it has no CRS."""
    distance_unit: str
    """The unit of the model's plane, and so of ranges: `m`, `ft`, or empty where it is not known."""
    metres_per_grid_unit: Optional[float]
    """On the ground, along x at the grid's centre."""
    grid_aspect: float
    """The ground length of one grid unit along y over one along x."""
    hectares: Optional[float]
    """The area of the cells that have a value."""
    to_grid: Callable[[Array], Array]
    """From the model's plane, where samples lie, to the grid's CRS."""
    evaluate: Callable[[Surface], Array]
    """A surface on the overview's grid."""
    overviews: Sequence[Overview]
    """One for each slice."""
    drawing: Drawing
    held_out: HeldOut
    log: tuple[Entry, ...]
    settings: Mapping[str, str]
    """The run's settings, other than the predictor's: what is needed to repeat it."""
    straight: Optional[HeldOut] = None
    """With barriers: the validation without them."""

    @property
    def overview(self) -> Overview:
        """The overview of the slice that is shown first."""
        return self.overviews[self.drawing.slices.shown]


@dataclass(frozen=True, eq=False)
class ComparisonFindings:
    source: str
    samples: Samples
    comparison: Comparison
    validating: FoldOptions
    validation_source: str
    """The name of a separate validation layer; empty where there are folds."""
    metres_per_unit: Optional[float]
    """Metres in one unit of the samples' plane."""
    log: tuple[Entry, ...]


@dataclass(frozen=True, eq=False)
class RankedModel:
    fit: VariogramFit
    flags: str
    """The command-line flags that make a map with this model."""

    @property
    def flat(self) -> bool:
        return not self.fit.covariance.sills.any()

    @property
    def name(self) -> str:
        shape = self.fit.shape
        return "nugget only" if self.flat else shape.family + ("" if shape.ratio == 1 else ", anisotropic")


@dataclass(frozen=True, eq=False)
class VariogramFindings:
    source: str
    samples: Samples
    options: VariogramOptions
    transform: Transform
    trend: Trend
    distance_unit: str
    cutoff: float
    variograms: Sequence[SampleVariogram]
    """The sample variogram of all directions together, then of each."""
    models: Sequence[RankedModel]
    """The best first."""
    log: tuple[Entry, ...]
