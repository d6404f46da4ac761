"""The laboratory import, from its tables to the columns and the CRS of a point layer."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Optional

from ..data.layers import Table
from ..runtime.arrays import Array
from ..tables.laboratory.importing import ImportOptions, import_samples
from ..tables.options import ValueOptions
from .gis import Gis
from .inputs.frame import check_degrees, warn_of_swap


@dataclass(frozen=True)
class LaboratoryTables:
    """`x`, `y` and `crs` describe `sites` if there is such a table, and else `results`."""

    results: Table
    sites: Optional[Table] = None
    x: Optional[str] = None
    y: Optional[str] = None
    crs: Optional[str] = None
    degrees: Optional[str] = None
    """The CRS of columns named as longitude and latitude, where `crs` is None."""


@dataclass(frozen=True, eq=False)
class ImportedLayer:
    """`axes` are the names under which a table holds the coordinates."""

    columns: dict[str, Array]
    xy: Array
    crs: Optional[str]
    axes: tuple[str, str]

    def with_coordinates(self) -> dict[str, Array]:
        return {**dict(zip(self.axes, self.xy.T)), **self.columns}


def import_layer(tables: LaboratoryTables, importing: ImportOptions, reading: ValueOptions, gis: Gis) -> ImportedLayer:
    imported = import_samples(tables.results, tables.sites, tables.x, tables.y, importing, reading)
    crs, name = tables.crs or (tables.degrees if imported.geographic else None), (tables.sites or tables.results).name
    if crs is not None and gis.describe(crs).geographic:
        check_degrees(name, imported.xy)
    if crs is not None:
        warn_of_swap(name, imported.xy, crs, gis)
    lon_lat = crs is not None and tables.degrees is not None and gis.same_crs(crs, tables.degrees)
    return ImportedLayer(imported.columns, imported.xy, crs, ("lon", "lat") if lon_lat else ("x", "y"))
