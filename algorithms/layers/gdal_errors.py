"""GDAL's failures as exceptions, whether or not another plugin has switched GDAL's own exceptions on."""

from __future__ import annotations

import errno
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Optional, Union

from osgeo import gdal, ogr, osr


@contextmanager
def checked(path: Optional[Union[Path, str]] = None) -> Iterator[None]:
    """Raise `OSError` if GDAL reports a failure inside. Closing a dataset reports its failures in no other way."""
    failures: list[str] = []

    def hear(level: int, number: int, message: str) -> None:
        if level >= gdal.CE_Failure:
            failures.append(message)

    # From GDAL 3.7 on, the choice can be made for one thread, and GDAL warns unless it is made.
    with ExitStack() as choices:
        for module in (gdal, ogr, osr) if hasattr(gdal, "ExceptionMgr") else ():
            choices.enter_context(module.ExceptionMgr(useExceptions=False))
        gdal.PushErrorHandler(hear)
        try:
            yield
        except RuntimeError as error:
            failures.append(str(error))
        finally:
            gdal.PopErrorHandler()
    if failures:
        raise OSError(errno.EIO, failures[0].rstrip("."), path and str(path))
