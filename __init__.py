"""Isopleth: maps of prediction, variance and risk from pollutant samples.

This is both the QGIS plugin and the Python package, so it imports neither QGIS nor the standalone libraries.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from .core.runtime.errors import InputError
from .core.runtime.version import VERSION

if TYPE_CHECKING:
    from .core.standalone.api import IsoplethWarning, Model, Prediction, fit, load, trends

__version__ = VERSION
__all__ = ["InputError", "IsoplethWarning", "Model", "Prediction", "__version__", "fit", "load", "trends"]


def classFactory(iface: Any) -> Any:  # noqa: N802
    """What QGIS calls to load the plugin."""
    from .plugin.plugin import IsoplethPlugin

    return IsoplethPlugin(iface)


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(".core.standalone.api", __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
