"""Coordinates through pyproj and rasters through rasterio, each imported when it is first needed."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Optional, Union

import numpy as np

from ..cartography.shapes import Tracer
from ..geometry.grid import Grid
from ..jobs.gis import CrsFacts, RasterWriter
from ..runtime.arrays import Array
from ..runtime.errors import InputError

if TYPE_CHECKING:
    import pyproj

WGS84 = "EPSG:4326"


class StandaloneGis:
    def transform(self, xy: Array, source: str, target: str) -> Array:
        x, y = xy.T.tolist() if len(xy) == 1 else xy.T  # pyproj would take an array of one for a number.
        return np.column_stack(_transformer(source, target).transform(x, y))

    @staticmethod
    @functools.lru_cache(maxsize=64)
    def same_crs(first: str, second: str) -> bool:
        return bool(_parsed(first).equals(_parsed(second), ignore_axis_order=True))

    def describe(self, crs: str) -> CrsFacts:
        return _facts(crs)

    def create_raster(
        self, path: Path, grid: Grid, bands: Sequence[str], metadata: Mapping[str, str], unit: str = ""
    ) -> RasterWriter:
        from .files.rasters import GeoTiffWriter

        return GeoTiffWriter(path, grid, bands, metadata, unit)

    def tracer(self) -> Tracer:
        from .tracer import ContourpyTracer

        return ContourpyTracer()


def crs_text(given: Any) -> str:
    """The WKT of the horizontal part of a code, a name, a PROJ string, WKT or a CRS object."""
    crs = _parsed(given if isinstance(given, (str, int)) else getattr(given, "to_wkt", given.__str__)())
    crs = crs.sub_crs_list[0] if crs.is_compound else crs
    if not (crs.is_geographic or crs.is_projected or crs.is_engineering):
        raise InputError(f'The CRS "{crs.name}" is neither projected nor geographic. Give one such as EPSG:28992.')
    return crs.to_wkt()


def stated_crs(given: Any) -> Optional[str]:
    """None for a local plane: no CRS, the word none, an engineering CRS, or a GeoPackage's undefined one."""
    if not given or str(given).lower() == "none":
        return None
    crs = _parsed(crs_text(given))
    return None if crs.is_engineering or crs.name.lower().startswith("undefined") else crs.to_wkt()


@functools.lru_cache(maxsize=64)
def _parsed(text: Union[str, int]) -> pyproj.CRS:
    import pyproj

    try:
        return pyproj.CRS.from_user_input(text)
    except pyproj.exceptions.CRSError as error:
        raise InputError(
            f'The CRS "{str(text)[:80]}" is unknown. Give a code such as EPSG:28992, a PROJ string or WKT.'
        ) from error


@functools.lru_cache(maxsize=64)
def _facts(text: str) -> CrsFacts:
    crs = _parsed(text)
    code = crs.to_json_dict().get("id")
    name = f"{code['authority']}:{code['code']}" if code else crs.name
    area = crs.area_of_use.bounds if crs.area_of_use else None
    return CrsFacts(name, crs.is_geographic, crs.axis_info[0].unit_conversion_factor, area)


@functools.lru_cache(maxsize=64)
def _transformer(source: str, target: str) -> pyproj.Transformer:
    import pyproj

    try:
        return pyproj.Transformer.from_crs(_parsed(source), _parsed(target), always_xy=True)
    except pyproj.exceptions.ProjError as error:
        raise InputError(
            f"No transformation leads from {_facts(source).name} to {_facts(target).name}. Check both CRSs."
        ) from error
