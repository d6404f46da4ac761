"""The two packages that only a report needs: Jinja2 for its page, and Matplotlib for its plots."""

from __future__ import annotations

import importlib
import re
from importlib.util import find_spec

from ..runtime.errors import InputError

OLDEST_MATPLOTLIB = (3, 3)
WITHOUT_PLOTS = (
    "This report has no plots, because they need Matplotlib 3.3 or later. To get them, install python3-matplotlib "
    "with the installer that brought QGIS, or matplotlib with conda or pip; then restart and run again."
)


def matplotlib_version() -> tuple[int, ...]:
    """The major and minor number; empty if Matplotlib is absent or cannot be imported."""
    try:
        return tuple(map(int, re.findall(r"\d+", importlib.import_module("matplotlib").__version__)[:2]))
    except ImportError:
        return ()


def can_plot() -> bool:
    return matplotlib_version() >= OLDEST_MATPLOTLIB


def require_report_packages() -> None:
    """Refuse before the work is done, and without the cost of importing Jinja2."""
    if find_spec("jinja2") is None:
        raise InputError(
            "The report needs jinja2, which this Python lacks. Install python3-jinja2 with the installer that "
            "brought QGIS, or jinja2 with conda or pip."
        )
