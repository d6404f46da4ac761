"""Layers written into a GeoPackage that exists, which keeps its other layers and may be open in QGIS meanwhile."""

from __future__ import annotations

import errno
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Callable

from osgeo import gdal

from .gdal_errors import checked


def is_geopackage(path: Path) -> bool:
    """Raises `OSError` for one that cannot be changed."""
    with checked(path):
        found = path.suffix.lower() == ".gpkg" and gdal.IdentifyDriverEx(str(path), allowed_drivers=["GPKG"])
    if found:
        _opened(path, gdal.OF_UPDATE)
    return bool(found)


def layer_names(path: Path) -> list[str]:
    """The layers of a file in any vector format; none if GDAL cannot read it."""
    with suppress(OSError), checked(path):
        dataset = _opened(path)
        return [dataset.GetLayer(index).GetName() for index in range(dataset.GetLayerCount())]
    return []


@contextmanager
def merging(draft: Path, path: Path) -> Iterator[Callable[[], None]]:
    """Copy the draft's layers over those of their names, in a transaction. Gives the function that commits it."""
    source, target = _opened(draft), _opened(path, gdal.OF_UPDATE)

    def commit() -> None:
        with checked(path):
            target.CommitTransaction()

    try:
        with checked(path):
            target.StartTransaction()
            for index in range(source.GetLayerCount()):
                _copy(source, index, target, path)
        yield commit
    except BaseException:
        with suppress(OSError), checked(path):
            target.RollbackTransaction()
        raise
    finally:
        # Only this closes the files.
        with suppress(OSError), checked(path):
            source = target = None  # type: ignore[assignment]


def _copy(source: gdal.Dataset, index: int, target: gdal.Dataset, path: Path) -> None:
    layer = source.GetLayer(index)
    options = ["OVERWRITE=YES", f"FID={layer.GetFIDColumn()}", f"GEOMETRY_NAME={layer.GetGeometryColumn() or 'geom'}"]
    # Not by CopyLayer, whose own transactions some versions of GDAL cannot nest.
    copy = target.CreateLayer(layer.GetName(), layer.GetSpatialRef(), layer.GetGeomType(), options)
    if copy is None or any(map(copy.CreateField, layer.schema)) or any(map(copy.CreateFeature, layer)):
        raise OSError(errno.EIO, gdal.GetLastErrorMsg() or "the layer could not be added", str(path))
    copy.SyncToDisk()


def _opened(path: Path, flags: int = 0) -> gdal.Dataset:
    with checked(path):
        return gdal.OpenEx(str(path), gdal.OF_VECTOR | gdal.OF_VERBOSE_ERROR | flags)
