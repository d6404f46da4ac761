"""What to say where a build of QGIS lacks a package, or has too old a one. The plugin never installs one itself.

This module and those that import it at start-up must load in a Python older than the one that the plugin needs.
"""

from __future__ import annotations

import importlib
import re
import sys
from collections.abc import Sequence
from importlib.util import find_spec

from .qt import tr

FOR_EVERYTHING = ("numpy", "scipy")
FOR_REPORTS = ("matplotlib", "jinja2")
_OLDEST = {"numpy": (1, 20), "scipy": (1, 5)}
_OLDEST_PYTHON = (3, 9)


def advice(packages: Sequence[str]) -> str:
    """How to get those of the packages that are missing, broken or too old; empty if none is."""
    if sys.version_info[:2] < _OLDEST_PYTHON:
        words = tr("Isopleth needs Python {needed} or later, and this QGIS has {found}. Install a newer QGIS.")
        return words.format(needed=_dotted(_OLDEST_PYTHON), found=_dotted(sys.version_info[:2]))
    faults = {name: _fault(name) for name in packages}
    names = [name for name in faults if faults[name]]
    if not names:
        return ""
    return tr(
        "This QGIS lacks the Python package {faults}. On Windows, add or update {system} in the OSGeo4W Setup; on "
        "Linux, install {system} with the package manager; with conda, run `conda install {pip}`; elsewhere run "
        "`python3 -m pip install {pip}` with the Python of QGIS, or install a newer QGIS. Then restart QGIS."
    ).format(
        faults=", ".join(faults[name] for name in names),
        system=" ".join(f"python3-{name}" for name in names),
        pip=" ".join(names),
    )


def _fault(name: str) -> str:
    """Only the packages that every algorithm loads anyway are imported to learn their versions."""
    if find_spec(name) is None:
        return name
    if name not in _OLDEST:
        return ""
    try:
        found = importlib.import_module(name).__version__
    except (ImportError, ValueError) as error:  # A package built for another NumPy raises the latter.
        return tr("{name} (it is there, but does not load: {error})").format(name=name, error=error)
    if tuple(map(int, re.findall(r"\d+", found)[:2])) >= _OLDEST[name]:
        return ""
    return tr("{name} {needed} or later (it has {found})").format(name=name, needed=_dotted(_OLDEST[name]), found=found)


def _dotted(version: Sequence[int]) -> str:
    return ".".join(map(str, version))
