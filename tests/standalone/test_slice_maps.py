"""The report's small maps of the slices."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

from isopleth.core.cartography.palettes import LIMIT, WALL
from isopleth.core.report import slice_maps


def test_each_slice_draws_the_wall_and_the_caption_names_only_what_is_drawn(isopleth, table, monkeypatch):
    x, y = np.repeat(100 * np.random.default_rng(0).random((2, 8)), 3, axis=1)
    depth = np.tile([1, 2, 3], 8)
    boreholes = table(pd.DataFrame({"x": x, "y": y, "depth": depth, "Cd": depth + y / 50 + 5 * (x > 50)}))
    crs = {"type": "name", "properties": {"name": "EPSG:28992"}}
    Path("wall.geojson").write_text(json.dumps({"type": "LineString", "coordinates": [[50, -9], [50, 80]], "crs": crs}))
    colours, stroke = [], slice_maps.stroke

    def recorded(axes, paths, **style):
        colours.append(style["color"])
        stroke(axes, paths, **style)

    monkeypatch.setattr(slice_maps, "stroke", recorded)
    flags = (
        "--depth-field",
        "depth",
        "--at-depth",
        "1; 3",
        "--barrier",
        "wall.geojson",
        "--threshold",
        5,
        "--level",
        4,
    )
    made = isopleth.map(boreholes, *flags, "--report", "--folds", 2, cell_size=10, model=("--method", "kriging"))
    assert (colours.count(WALL), colours.count(LIMIT)) == (4, 0)
    assert "The colours are the same throughout. Each" in (made.folder / "report.html").read_text(encoding="utf-8")
