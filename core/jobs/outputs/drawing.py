"""What is drawn from a map's rasters: classes, isopleths, the delineation and the layers' styles."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Optional

import numpy as np

from ...cartography import styles
from ...cartography.aliases import aliases
from ...cartography.classes import Classes
from ...cartography.contours import delineation, isopleths
from ...cartography.shapes import Shapes
from ...cartography.styles import Style
from ...data.samples import BELOW, Samples
from ...data.slices import Slices
from ...geometry.axis import TIME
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
from .overview import ShelvedBands, ThinnedBands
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

    def __init__(
        self, area: Area, evaluator: Evaluator, slices: Slices, contouring: ContourOptions, *, detailed: bool
    ) -> None:
        self._area, self._evaluator, self._slices, self._contouring = area, evaluator, slices, contouring
        self._risks = [f"risk_{label(each)}" for each in evaluator.thresholds]
        self._coarse = [ThinnedBands.for_overview(area.grid, evaluator.columns, len(slices)) for _ in slices.levels]
        self._fine: Optional[ShelvedBands] = None
        if detailed:
            cells = min(_MOST_CELLS, _MOST_VALUES // (1 + len(self._risks)))
            step = math.ceil(math.sqrt(area.grid.rows * area.grid.columns / cells))
            self._fine = ShelvedBands(area.grid, ["median", *self._risks], step)
            if step > 1:
                note(f"The grid is large, so the isopleths and the delineation take one cell in {step} each way.")

    def add(self, number: int, window: Window, bands: Mapping[str, Array]) -> None:
        self._coarse[number].add(window, bands)
        if self._fine:
            self._fine.add(number, window, bands)

    def close(self) -> None:
        if self._fine:
            self._fine.close()

    def drawing(self, gis: Gis, caution: str, shared: Mapping[str, list[Style]], *, contoured: bool) -> Drawing:
        """`caution` goes on every layer. Unless `contoured`, there are only classes and the rasters' styles.

        `shared` are the styles of further outputs, which are the same for all slices.
        """
        evaluator, slices = self._evaluator, self._slices
        samples = evaluator.model.samples
        values, unit = value_classes(samples, evaluator.thresholds, self._pooled("median")), samples.unit
        spread = Classes.of_spread(np.sqrt(self._pooled("variance")))
        extras = {name: Classes.of_values(self._pooled(name)) for name in evaluator.extras}

        def bands(count: int, number: int) -> list[int]:
            return [slices.band(position, number) + 1 for position in range(count)]

        looks = [
            {
                "median": [styles.band_style(values, unit, number + 1)],
                "prediction": [styles.band_style(values, unit, number + 1)],
                "variance": [styles.band_style(spread.squared(), squared(unit), number + 1)],
                "risk": [styles.risk_style(band) for band in bands(len(self._risks), number)],
                "quantile_map": [
                    styles.band_style(values, unit, band) for band in bands(len(evaluator.levels), number)
                ],
                **{name: [styles.band_style(classes, "", number + 1)] for name, classes in extras.items()},
                **shared,
            }
            for number in range(len(slices))
        ]
        if slices.kind == TIME and len(slices) > 1:
            # Only a style that may stand for all dates has their periods.
            looks[slices.shown] = {name: _dated(own, slices) for name, own in looks[slices.shown].items()}
        traced = self._traced(values, gis) if contoured else []
        for number, shapes in enumerate(traced):
            looks[number].update(self._shape_styles(shapes, slices.condition(number)))
        cautioned = [
            {name: [replace(each, caution=caution) for each in own] for name, own in look.items()} for look in looks
        ]
        return Drawing(values, spread, self._contouring.confidence, slices, cautioned, traced)

    def _pooled(self, name: str) -> Array:
        return np.array([each.bands[name] for each in self._coarse])

    def _traced(self, classes: Classes, gis: Gis) -> list[dict[str, Shapes]]:
        """Return the isopleths and the delineation of each slice, at the same levels in all."""
        tracer, thresholds, given = gis.tracer(), self._evaluator.thresholds, self._contouring.levels
        levels, unit = given or (*classes.breaks.tolist(), *thresholds), self._evaluator.model.samples.unit
        traced = []
        for number, coarse in enumerate(self._coarse):
            thinned = self._fine.of_slice(number) if self._fine else coarse
            bands, grid = thinned.bands, thinned.grid
            x, y = grid.axes(grid.whole)
            hectares = hectares_per_unit(self._area, np.column_stack([np.full(len(y), x.mean()), y]))
            hectares, risks = hectares * grid.cell_width * grid.cell_height, [bands[name] for name in self._risks]
            lines = isopleths(bands["median"], grid, levels, thresholds, unit, tracer)
            areas = delineation(risks, grid, thresholds, self._contouring.confidence, hectares, tracer)
            traced.append({"isopleths": lines, "delineation": areas})
        drawn = {level for each in traced for level in each["isopleths"].columns["level"].tolist()}
        missing = [label(each) for each in given or thresholds if each not in drawn]
        if missing:
            note(f"The median crosses {listed(missing)} nowhere on the map, so there is no isopleth of that level.")
        return traced

    def _shape_styles(self, shapes: Mapping[str, Shapes], only: str) -> dict[str, list[Style]]:
        thresholds, unit = self._evaluator.thresholds, self._evaluator.model.samples.unit
        drawn, areas = set(shapes["isopleths"].columns["level"].tolist()), shapes["delineation"]
        limits, confidence = [each for each in thresholds if each in drawn], self._contouring.confidence
        looks = {
            "isopleths": [
                styles.isopleth_style(limits, unit, others=len(drawn) > len(limits) or not limits, only=only)
            ],
            "delineation": [
                styles.delineation_style(each, unit, confidence, _sizes(areas, each), only) for each in thresholds
            ],
        }
        return {
            name: [replace(each, aliases=aliases(shapes[name].columns, unit)) for each in own]
            for name, own in looks.items()
        }


def _dated(own: Sequence[Style], slices: Slices) -> list[Style]:
    """Give the style of each threshold or quantile level the periods of its own bands."""
    periods = [slices.period(number) for number in range(len(slices))]
    return [
        styles.dated(style, {slices.band(position, number) + 1: each for number, each in enumerate(periods)})
        for position, style in enumerate(own)
    ]


def _sizes(areas: Shapes, threshold: float) -> dict[str, str]:
    own = areas.columns["threshold"] == threshold
    sizes = (numerals.area(each) if each >= 1e-4 else "under 1 m²" for each in areas.columns["hectares"][own])
    return dict(zip(areas.columns["class"][own], sizes))


def squared(unit: str) -> str:
    """Return the unit of a variance."""
    return f"({unit})²" if unit else ""
