"""What is drawn from a map's rasters: classes, isopleths, the delineation and the layers' styles."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...cartography import styles
from ...cartography.aliases import aliases
from ...cartography.classes import Classes
from ...cartography.contours import delineation, isopleths
from ...cartography.shapes import Shapes
from ...cartography.styles import Style
from ...data.samples import BELOW, Samples
from ...geometry.grid import Window
from ...report import numerals
from ...report.findings import Drawing
from ...runtime.arrays import Array
from ...runtime.errors import InputError
from ...runtime.journal import listed, note
from ...runtime.options import Options, option
from ...tables.amounts import in_unit
from ..gis import Gis
from ..inputs.cells import hectares_per_unit
from ..inputs.model_source import label
from ..inputs.region import Area
from .columns import Evaluator
from .overview import ThinnedBands
from .staging import Staging

SHAPE_FILES = {"isopleths": "isopleths.gpkg", "delineation": "delineation.gpkg"}
_MOST_CELLS, _MOST_VALUES = 4_200_000, 40_000_000
"""The most that are held for contouring: the cells of one band, and the values of all bands."""
_MOST_LEVELS = 200


@dataclass(frozen=True)
class ContourOptions(Options):
    levels: tuple[float, ...] = option(
        "numbers",
        "Isopleth levels",
        "The values at which the median is contoured. By default, the thresholds and round levels that suit the map.",
        (),
        singular="level",
        with_units=True,
    )
    confidence: float = option(
        "number",
        "Confidence",
        "The delineation calls ground over where the risk is at least this, and under where it is below one less this.",
        0.9,
        least=0.5,
        below=1,
    )

    def in_unit(self, unit: str) -> ContourOptions:
        return replace(self, levels=in_unit(self.levels, unit))

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.levels) > _MOST_LEVELS:
            raise InputError(f"There are {len(self.levels):,} isopleth levels; give at most {_MOST_LEVELS}.")


def value_classes(samples: Samples, thresholds: Sequence[float], *cells: Array) -> Classes:
    """Choose the classes of the samples and of any bands of concentrations. What no sample can detect is one class."""
    limits = samples.values[samples.censoring == BELOW]
    floor = float(samples.values.min()) if len(limits) else -math.inf
    return Classes.of_values(*cells, samples.values, thresholds=thresholds, floor=floor)


def save_style(style: Style, destination: Path, staging: Staging) -> None:
    """Stage a style file beside a layer's file. One that the user saved stays, and no run fails for a style's sake."""
    path = destination.with_suffix(".qml")
    try:
        if path.exists() and styles.SIGNATURE.encode() not in path.read_bytes():
            note(f'The style "{path.name}" was saved by hand, so it is kept. Check that its classes suit the new map.')
            return
        staging.stage(path).write_text(style.qml, encoding="utf-8")
    except (InputError, IsADirectoryError, PermissionError):
        note(f'No style is saved beside "{destination.name}", because "{path.name}" is taken.')


class DrawingBuilder:
    """Gathers a map's tiles. `detailed` contours every cell, and otherwise only as many as a report shows."""

    def __init__(self, area: Area, evaluator: Evaluator, contouring: ContourOptions, *, detailed: bool) -> None:
        self._area, self._evaluator, self._contouring = area, evaluator, contouring
        self._risks = [f"risk_{label(each)}" for each in evaluator.thresholds]
        self._coarse = self._fine = ThinnedBands.for_overview(area.grid, evaluator.columns)
        if detailed:
            cells = min(_MOST_CELLS, _MOST_VALUES // (1 + len(self._risks)))
            step = math.ceil(math.sqrt(area.grid.rows * area.grid.columns / cells))
            self._fine = ThinnedBands(area.grid, ["median", *self._risks], step)
            if step > 1:
                note(f"The grid is large, so the isopleths and the delineation take one cell in {step} each way.")

    def add(self, window: Window, bands: Mapping[str, Array]) -> None:
        for each in {self._coarse, self._fine}:
            each.add(window, bands)

    def drawing(self, gis: Gis, caution: str, *, contoured: bool) -> Drawing:
        """`caution` goes on every layer. Unless `contoured`, there are only classes and the rasters' styles."""
        evaluator, coarse = self._evaluator, self._coarse.bands
        samples = evaluator.model.samples
        values, unit = value_classes(samples, evaluator.thresholds, coarse["median"]), samples.unit
        spread = Classes.of_spread(np.sqrt(coarse["variance"]))
        looks = {
            "median": [styles.band_style(values, unit)],
            "prediction": [styles.band_style(values, unit)],
            "variance": [styles.band_style(spread.squared(), squared(unit))],
            "risk": [styles.risk_style(band + 1) for band in range(len(self._risks))],
            "quantile_map": [styles.band_style(values, unit, band + 1) for band in range(len(evaluator.levels))],
            **{name: [styles.band_style(Classes.of_values(coarse[name]))] for name in evaluator.extras},
        }
        drawing = Drawing(values, spread, self._contouring.confidence, looks)
        drawing = self._contoured(drawing, gis) if contoured else drawing
        cautioned = {name: [replace(each, caution=caution) for each in own] for name, own in drawing.styles.items()}
        return replace(drawing, styles=cautioned)

    def _contoured(self, drawing: Drawing, gis: Gis) -> Drawing:
        bands, grid, tracer = self._fine.bands, self._fine.grid, gis.tracer()
        thresholds, unit, given = (
            self._evaluator.thresholds,
            self._evaluator.model.samples.unit,
            self._contouring.levels,
        )
        levels = given or (*drawing.values.breaks.tolist(), *thresholds)
        lines = isopleths(bands["median"], grid, levels, thresholds, unit, tracer)
        drawn = set(lines.columns["level"].tolist())
        missing = [label(each) for each in given or thresholds if each not in drawn]
        if missing:
            note(f"The median crosses {listed(missing)} nowhere on the map, so there is no isopleth of that level.")
        x, y = grid.axes(grid.whole)
        hectares = hectares_per_unit(self._area, np.column_stack([np.full(len(y), x.mean()), y]))
        hectares, risks = hectares * grid.cell_width * grid.cell_height, [bands[name] for name in self._risks]
        areas = delineation(risks, grid, thresholds, drawing.confidence, hectares, tracer)
        limits = [each for each in thresholds if each in drawn]
        looks = {
            "isopleths": [styles.isopleth_style(limits, unit, others=len(drawn) > len(limits) or not limits)],
            "delineation": [
                styles.delineation_style(each, unit, drawing.confidence, _sizes(areas, each)) for each in thresholds
            ],
        }
        shapes = {"isopleths": lines, "delineation": areas}
        for name, own in looks.items():
            looks[name] = [replace(each, aliases=aliases(shapes[name].columns, unit)) for each in own]
        return replace(drawing, shapes=shapes, styles={**drawing.styles, **looks})


def _sizes(areas: Shapes, threshold: float) -> dict[str, str]:
    own = areas.columns["threshold"] == threshold
    sizes = (numerals.area(each) if each >= 1e-4 else "under 1 m²" for each in areas.columns["hectares"][own])
    return dict(zip(areas.columns["class"][own], sizes))


def squared(unit: str) -> str:
    """Return the unit of a variance."""
    return f"({unit})²" if unit else ""
