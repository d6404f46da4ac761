"""A file's rows with what it takes to write them out again."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Optional

import numpy as np

from ...data.layers import PointLayer, Table
from ...runtime.arrays import Array


@dataclass(frozen=True, eq=False)
class Records:
    table: Table
    crs: Optional[str] = None
    geometry: Optional[Array] = None
    """A layer's own, as WKB, with None for a feature that has none."""
    geometry_type: str = "Point"
    types: Mapping[str, str] = field(default_factory=dict)
    """The NumPy type that a layer declares for each field. In the table, integers with gaps are floats."""
    points: Optional[PointLayer] = None

    def repeated(self, copies: int) -> Records:
        """Return a layer of polygons with each row so many times in succession."""
        rows = np.repeat(np.arange(len(self.table)), copies)
        geometry = None if self.geometry is None else self.geometry[rows]
        return replace(self, table=self.table.take(rows), geometry=geometry)
