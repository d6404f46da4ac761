"""The plane in which distances are measured, and the way between it and any CRS."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Optional

import numpy as np

from ...data.layers import PointLayer
from ...geometry.grid import Extent
from ...geometry.places import Places
from ...runtime.arrays import Array
from ...runtime.errors import InputError
from ...runtime.journal import listed, note, warn
from ...runtime.storage import stored
from ..gis import Gis

LON_LAT = "+proj=longlat +datum=WGS84 +no_defs"
_MOST_DISTORTION = 0.02
_FARTHEST_TRUE = 5.3e6
"""In metres from the centre of the equal-area projection; beyond, it changes distances by over a tenth."""
_MARGIN = 0.5
"""How many degrees beyond its stated area a CRS may be used without a warning."""
_LARGEST_COORDINATE = 1e12
_GRID_FILES = re.compile(r'(?:grids=|PARAMETERFILE\["[^"]*",\s*")([^\s"]+)')


@stored("frame")
@dataclass(frozen=True)
class Frame:
    """`crs` is the samples' own. Whatever has no CRS is taken to be in it; if they have none, nothing moves."""

    crs: Optional[str] = None
    plane: Optional[str] = None
    metres_per_unit: Optional[float] = None
    """Metres in one unit of the plane's coordinates."""

    @classmethod
    def of(cls, layer: PointLayer, gis: Gis) -> Frame:
        name, crs = layer.table.name, layer.crs
        _check_size(layer)
        if crs is None:
            warn(f'"{name}" has no CRS, so its coordinates are taken as a local plane. Set its CRS if it has one.')
            return cls()
        facts = gis.describe(crs)
        if not len(layer.xy):
            return cls(crs, crs)
        if facts.geographic:
            check_degrees(name, layer.xy)
        elif (np.abs(layer.xy) <= (180, 90)).all() and np.ptp(layer.xy, axis=0).max() < 10:
            warn(f'The coordinates of "{name}" look like degrees, but its CRS, {facts.name}, is projected. Check it.')
        warn_of_swap(name, layer.xy, crs, gis)
        probes = layer.xy[np.concatenate([layer.xy.argmin(axis=0), layer.xy.argmax(axis=0)])]
        degrees = gis.transform(np.concatenate([probes, layer.xy[:: 1 + len(layer.xy) // 1000]]), crs, LON_LAT)
        if not np.isfinite(degrees).any() and (grids := listed(datum_grids(crs))):
            lack = f'The CRS of "{name}" needs the datum grid {grids}, which is not installed or does not reach there.'
            if facts.geographic:
                raise InputError(f"{lack} Install it for PROJ, or set a CRS that needs none.")
            warn(f"{lack} The coordinates are used as they are.")
            return cls(crs, crs, facts.metres_per_unit)
        if not np.isfinite(degrees).all():
            if facts.geographic:
                raise InputError(f'The coordinates of "{name}" cannot be projected from {facts.name}. Check its CRS.')
            warn(f'Some coordinates of "{name}" have no place on Earth in {facts.name}; they are used as they are.')
            return cls(crs, crs, facts.metres_per_unit)
        longitude, latitude = _centre(degrees)
        local = f"+proj=laea +lat_0={latitude:.4f} +lon_0={longitude:.4f} +datum=WGS84 +units=m +no_defs"
        if not facts.geographic:
            scales = np.linalg.svd(jacobians(probes, crs, local, gis), compute_uv=False) / facts.metres_per_unit
            if np.abs(scales - 1).max() <= _MOST_DISTORTION:
                return cls(crs, crs, facts.metres_per_unit)
        note(
            f"{facts.name} does not keep distances true here, so they are measured in metres, in an equal-area "
            f"projection centred on {longitude:.3f}°, {latitude:.3f}°."
        )
        if (
            not Places(gis.transform(degrees, LON_LAT, local)).distances(Places(np.zeros((1, 2)))).max()
            <= _FARTHEST_TRUE
        ):
            warn(
                f'The samples of "{name}" span so much of the globe that no plane keeps their distances within a '
                "tenth. Map each region by itself, and check for stray coordinates."
            )
        return cls(crs, local, 1.0)

    def moved(self, xy: Array, source: Optional[str], target: Optional[str], gis: Gis) -> Array:
        source, target = source or self.crs, target or self.crs
        if self.crs is None or source is None or target is None or not len(xy):
            return xy
        # A user chooses a datum transformation for a pair of CRSs, and the plane is in no such pair.
        if self.plane != self.crs and self.plane in (source, target) and self.crs not in (source, target):
            return self.moved(self.moved(xy, source, self.crs, gis), self.crs, target, gis)
        return xy if source == target or gis.same_crs(source, target) else gis.transform(xy, source, target)

    def to_plane(self, xy: Array, crs: Optional[str], gis: Gis) -> Array:
        return self.moved(xy, crs, self.plane, gis)

    def from_plane(self, xy: Array, crs: Optional[str], gis: Gis) -> Array:
        return self.moved(xy, self.plane, crs, gis)

    def place(self, layer: PointLayer, gis: Gis) -> Array:
        """A layer's points in the plane."""
        _check_size(layer)
        crs = layer.crs or self.crs
        if crs is not None and self.crs is not None and gis.describe(crs).geographic:
            check_degrees(layer.table.name, layer.xy)
        xy = self.to_plane(layer.xy, layer.crs, gis)
        lost = ~np.isfinite(xy).all(axis=1)
        if lost.any():
            x, y = layer.xy[lost][0]
            raise InputError(
                f'{lost.sum():,} of the points of "{layer.table.name}", such as ({x:g}, {y:g}), cannot be brought '
                "into the samples' CRS. Check the CRS of both."
            )
        return xy

    @property
    def unit(self) -> str:
        known = {1.0: "m", 0.3048: "ft", 1000.0: "km"}
        return known.get(round(self.metres_per_unit or 0, 4), "")


def datum_grids(text: str) -> list[str]:
    """The grid files that a CRS or a transformation cannot do without, from its PROJ string or WKT."""
    names = {name for found in _GRID_FILES.findall(text) for name in found.split(",")}
    return sorted(name for name in names if name != "null" and not name.startswith("@"))


def jacobians(xy: Array, source: str, target: str, gis: Gis, step: float = 1.0) -> Array:
    """(n, 2, 2): row k is where a unit step along the source's axis k leads."""
    here, east, north = (gis.transform(xy + offset, source, target) for offset in ((0, 0), (step, 0), (0, step)))
    return np.nan_to_num(np.stack([east - here, north - here], axis=1) / step, posinf=0, neginf=0)


def _check_size(layer: PointLayer) -> None:
    huge = np.flatnonzero((np.abs(layer.xy) > _LARGEST_COORDINATE).any(axis=1))
    if len(huge):
        (x, y), row = layer.xy[huge[0]], layer.table.rows[layer.feature[huge[0]]]
        raise InputError(
            f'Row {row} of "{layer.table.name}" lies at ({x:g}, {y:g}); no coordinate can exceed '
            f"{_LARGEST_COORDINATE:g}. Correct it, or empty it if it is a placeholder."
        )


def check_degrees(name: str, xy: Array) -> None:
    x, y = np.abs(xy).max(axis=0, initial=0)
    if x <= 360.001 and y <= 90.001:
        return
    found = f'The coordinates of "{name}" reach ({x:g}, {y:g}), but its CRS is in degrees.'
    if x <= 90 and y <= 360:
        raise InputError(f"{found} Latitude and longitude look swapped: x must be the longitude.")
    raise InputError(f"{found} They look like metres: set the projected CRS that they are really in.")


def warn_of_swap(name: str, xy: Array, crs: str, gis: Gis) -> None:
    """Many national grids call the northing x. Such points lie outside the CRS's area, and inside once swapped."""
    facts = gis.describe(crs)
    if facts.area is None or not len(xy):
        return
    west, south, east, north = facts.area
    middle = np.median(xy, axis=0)
    longitude, latitude = np.nan_to_num(gis.transform(np.array([middle, middle[::-1]]), crs, LON_LAT), nan=1e9).T
    beside = (longitude - west + _MARGIN) % 360 <= ((east - west) % 360 or 360) + 2 * _MARGIN
    as_given, swapped = beside & (south - _MARGIN <= latitude) & (latitude <= north + _MARGIN)
    if swapped and not as_given:
        warn(
            f'The points of "{name}" lie outside the area of {facts.name}, and would lie inside it if x and y were '
            "swapped. Here x must be the easting: if your table calls the northing X, swap the fields (--x, --y)."
        )


def _centre(degrees: Array) -> tuple[float, float]:
    """The middle of the longitudes and of the latitudes, also across the 180° meridian."""
    extent = Extent.around(unwrapped(degrees))
    return ((extent.left + extent.right) / 2 + 180) % 360 - 180, (extent.bottom + extent.top) / 2


def unwrapped(degrees: Array) -> Array:
    """With longitudes from 0 to 360, where that brings the points closer together."""
    turned = np.column_stack([degrees[:, 0] % 360, degrees[:, 1]])
    return turned if np.ptp(turned[:, 0]) < np.ptp(degrees[:, 0]) - 1 else degrees
