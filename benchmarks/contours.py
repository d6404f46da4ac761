"""The time that isopleths and a delineation add to a map of a million cells, for a smooth and a rough surface."""

from __future__ import annotations

import time
from importlib.util import find_spec

import numpy as np
from scipy import ndimage, special

from ..core.cartography.contours import delineation, isopleths
from ..core.cartography.shapes import Tracer
from ..core.geometry.grid import Grid

SIDE = 1000
LEVELS = (0.1, 0.2, 0.5, 1, 2, 3, 5, 10)


def tracer() -> Tracer:
    """GDAL's under QGIS's Python, and otherwise contourpy's."""
    if find_spec("qgis"):
        from ..algorithms.layers.gis import GdalTracer

        return GdalTracer()
    from ..core.standalone.tracer import ContourpyTracer

    return ContourpyTracer()


def main() -> None:
    grid, chosen = Grid(0, 0, 1, 1, SIDE, SIDE, None), tracer()
    print(f"| Patches, cells across | Lines | Seconds with {type(chosen).__name__} |\n|---|---|---|")
    for width in (30, 5):
        logs = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(SIDE, SIDE)), width)
        logs /= logs.std()
        median, risk = np.exp(logs).astype(np.float32), special.ndtr(2 * logs).astype(np.float32)
        start = time.process_time()
        lines = isopleths(median, grid, LEVELS, [1], "", chosen)
        areas = delineation([risk], grid, [1], 0.9, np.ones(SIDE), chosen)
        for shapes in (lines, areas):
            shapes.wkb()
        print(f"| {4 * width} | {len(lines.features):,} | {time.process_time() - start:.1f} |")


if __name__ == "__main__":
    main()
