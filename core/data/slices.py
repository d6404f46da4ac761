"""The depths or dates at which a model is mapped. A flat map is one slice with no axis."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Optional

import numpy as np

from ..geometry.axis import DEPTH, Axis, AxisPlaces
from ..runtime.arrays import Array
from .samples import Samples, Sites

_REACH = 0.5


@dataclass(frozen=True)
class Slices:
    axis: Optional[Axis] = None
    levels: tuple[float, ...] = (0.0,)
    """In rising order: depths in the axis's unit, or days since 1970."""
    titles: tuple[str, ...] = ("",)
    """Each level as a reader sees it: `1.5 m`, or `2024-01-31`."""
    shown: int = 0
    """The slice that stands for all where there is room for one, as in the style beside a raster."""

    def __len__(self) -> int:
        return len(self.levels)

    @property
    def kind(self) -> str:
        """The kind of the axis; empty for a flat map."""
        return self.axis.kind if self.axis else ""

    @property
    def cells(self) -> Array:
        """Each slice as a table's column holds it: a depth as a number, a date as text."""
        return np.array(self.levels) if self.kind == DEPTH else np.array(self.titles, object)

    def bands(self, names: Iterable[str]) -> list[str]:
        """Name the bands of a raster, by name first and then by slice: `risk_20_at_1.5m`."""
        endings = [f"_at_{title.replace(' ', '')}" if title else "" for title in self.titles]
        return [name + ending for name in names for ending in endings]

    def band(self, position: int, number: int) -> int:
        """Return the band, counted from 0, of slice `number` of the name at `position`."""
        return position * len(self) + number

    def condition(self, number: int) -> str:
        """Return the expression that picks the features of one slice from a layer of all; nothing for a flat map."""
        cell = repr(self.levels[number]) if self.kind == DEPTH else f"'{self.titles[number]}'"
        return f'"{self.axis.level_word}" = {cell}' if self.axis else ""

    def period(self, number: int) -> tuple[str, str]:
        """Return the first and the last second, in ISO form, for which an animation shows a date: until the next."""
        levels = np.array(self.levels)
        end = np.append(levels, levels[-1] + (np.median(np.diff(levels)) if len(self) > 1 else 1))[number + 1]
        first, last = (np.datetime64(round(each * 86_400), "s") for each in (self.levels[number], float(end)))
        return f"{first}Z", f"{max(first, last - np.timedelta64(1, 's'))}Z"

    def part(self, first: int, count: int = 1) -> Slices:
        own = slice(first, first + count)
        return replace(self, levels=self.levels[own], titles=self.titles[own], shown=0)

    def batches(self, most: int) -> Iterator[tuple[int, Slices]]:
        """Yield runs of at most so many slices, each with the number of its first."""
        return ((first, self.part(first, most)) for first in range(0, len(self), most))

    def nearest(self, samples: Samples, number: int) -> Samples:
        """Return each site's sample nearest to a slice, unless it is further off than half their usual step."""
        places = samples.places
        if not isinstance(places, AxisPlaces):
            return samples
        order = np.lexsort((places.level, places.site_index))
        gaps = np.diff(places.level[order])[np.diff(places.site_index[order]) == 0]
        reach = _REACH * np.median(gaps) if len(gaps) else np.ptp(places.level) / 10
        distance = np.abs(places.level - self.levels[number])
        order = np.lexsort((distance, places.site_index))
        rows = order[np.unique(places.site_index[order], return_index=True)[1]]
        return samples.take(rows[distance[rows] <= reach])

    def placed(self, sites: Sites) -> Sites:
        """Put m sites of the map on every slice. The result's rows reshape to (slices, m)."""
        if self.axis is None:
            return sites
        repeated = sites.take(np.tile(np.arange(len(sites)), len(self)))
        return replace(repeated, places=self.axis.at(repeated.places, np.repeat(self.levels, len(sites))))


FLAT = Slices()
