"""A map by depth seen from above: the highest risk at any depth, and the depth to which ground is likely over."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import cast

import numpy as np

from ...cartography import styles
from ...cartography.classes import Classes
from ...cartography.palettes import uncertainty_colours
from ...cartography.styles import Style
from ...data.samples import Samples
from ...data.slices import Slices
from ...geometry.axis import AxisPlaces
from ...geometry.grid import Grid, Window
from ...runtime.arrays import Array, Floats
from ...runtime.journal import warn
from ..gis import Gis, RasterWriter
from ..inputs.depths import round_steps, through_all_depths
from ..inputs.model_source import label
from .overview import ThinnedBands

PLAN_FILES = {"highest_risk": "highest_risk.tif", "depth_over": "depth_over.tif"}
LIKELY = 0.5


class _DepthClasses(Classes):
    """The first class holds only 0, the ground that is nowhere likely over."""

    @property
    def labels(self) -> list[str]:
        return ["", "0", *super().labels[2:]]


class PlanViews:
    """Gathers the slices of each tile from the top down, and writes the tile after the last.

    Ground is likely over where its risk is at least a half. Below the deepest slice in which it is, the risk is
    interpolated to the next. The depth is 0 where no slice is likely over.
    """

    def __init__(self, grid: Grid, mapped: Slices, samples: Samples, thresholds: Sequence[float]) -> None:
        places = cast(AxisPlaces, samples.places)
        self._grid, self._thresholds, self._unit = grid, thresholds, places.axis.unit
        self.slices = through_all_depths(mapped, places)
        """The slices that must be added: those that are mapped, and as many more as cover the sampled depths."""
        self._bands = {name: [f"{name}_{label(each)}" for each in thresholds] for name in PLAN_FILES}
        self._thinned = ThinnedBands.for_overview(grid, [band for own in self._bands.values() for band in own])
        self._writers: dict[str, RasterWriter] = {}
        self._highest: Array = np.empty(0)
        self._depth = self._above = self._highest
        self._over, self._open = np.zeros((2, len(thresholds)), np.int64)

    @contextmanager
    def writing(
        self, drafts: Mapping[str, Path], metadata: Mapping[str, Mapping[str, str]], gis: Gis
    ) -> Iterator[None]:
        """Keep those of the rasters open that are among `drafts`, while the tiles are added."""
        with ExitStack() as files:
            for name in PLAN_FILES.keys() & drafts.keys():
                unit = self._unit if name == "depth_over" else ""
                writer = gis.create_raster(drafts[name], self._grid, self._bands[name], metadata[name], unit)
                self._writers[name] = files.enter_context(closing(writer))
            yield
        self._warn_of_open_base()

    def add(self, number: int, window: Window, bands: Mapping[str, Array]) -> None:
        risks, levels = np.array([bands[f"risk_{label(each)}"] for each in self._thresholds]), self.slices.levels
        if number == 0:
            self._highest, self._depth = risks, 0 * risks
        else:
            self._highest, above = np.maximum(self._highest, risks), self._above
            ends = (above >= LIKELY) & (risks < LIKELY)
            share = (above[ends] - LIKELY) / (above[ends] - risks[ends])
            self._depth[ends] += share * (levels[number] - levels[number - 1])
        self._depth[risks >= LIKELY] = levels[number]
        self._above = risks
        if number == len(levels) - 1:
            self._over += (self._highest >= LIKELY).sum(axis=(1, 2))
            self._open += (risks >= LIKELY).sum(axis=(1, 2))
            self._finish(window)

    def _finish(self, window: Window) -> None:
        for name, layers in (("highest_risk", self._highest), ("depth_over", self._depth)):
            for band, layer in enumerate(layers if name in self._writers else ()):
                self._writers[name].write(band, window, np.asarray(layer))
        self._thinned.add(window, dict(zip(self._thinned.bands, [*self._highest, *self._depth])))

    def _warn_of_open_base(self) -> None:
        """Say where the depth is only that of the deepest slice."""
        for threshold, over, open_ in zip(self._thresholds, self._over, self._open):
            if open_:
                warn(
                    f"At the foot of the map, {self.slices.titles[-1]} deep, ground is still likely to reach "
                    f"{label(threshold)} under {max(open_ / over, 0.01):.0%} of the area where it does at any depth. "
                    "The samples have not found the base of the contamination there."
                )

    def overview(self, name: str) -> list[Floats]:
        """Return one of the two rasters, thinned, for each threshold."""
        return [self._thinned.bands[band] for band in self._bands[name]]

    @property
    def overview_grid(self) -> Grid:
        return self._thinned.grid

    @property
    def depth_classes(self) -> Classes:
        deepest = max(float(np.nan_to_num(self.overview("depth_over")).max()), 1e-6)
        steps = [each for each in round_steps(0, deepest, 8) if 0 < each < deepest]
        return _DepthClasses(np.array([1e-30, *steps]), uncertainty_colours(len(steps) + 2), ("0", f"{deepest:.3g}"))

    def styles(self) -> dict[str, list[Style]]:
        bands, classes = range(1, len(self._thresholds) + 1), self.depth_classes
        return {
            "highest_risk": [styles.risk_style(band) for band in bands],
            "depth_over": [styles.depth_style(classes, self._unit, band) for band in bands],
        }
