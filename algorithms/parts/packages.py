"""What to say where a build of QGIS lacks a package that most bring. The plugin never installs one itself."""

from __future__ import annotations

from collections.abc import Sequence
from importlib.util import find_spec

from .qt import tr

FOR_EVERYTHING = ("numpy", "scipy")
FOR_REPORTS = ("matplotlib", "jinja2")


def advice(packages: Sequence[str]) -> str:
    """How to get those of the packages that are missing; empty if none is."""
    missing = [name for name in packages if find_spec(name) is None]
    if not missing:
        return ""
    return tr(
        "This QGIS lacks the Python package {names}. On Windows, add {system} in the OSGeo4W Setup; on Linux, "
        "install {system} with the package manager; elsewhere run `python3 -m pip install {pip}` with the Python "
        "of QGIS. Then restart QGIS."
    ).format(names=", ".join(missing), system=" ".join(f"python3-{name}" for name in missing), pip=" ".join(missing))
