"""Contours by contourpy and shapely. tests/qgis/test_contours.py holds GDAL's to the same facts."""

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage, special

from isopleth.core.cartography.contours import delineation, isopleths
from isopleth.core.cartography.shapes import Shapes
from isopleth.core.geometry.grid import Grid
from isopleth.core.standalone.tracer import ContourpyTracer

TRACER = ContourpyTracer()


def grid_of(band):
    return Grid(180_000.3, 330_000.7, 10.1, 10.1, band.shape[1], band.shape[0], None)


def divided(risk):
    found = delineation([risk], grid_of(risk), [3], 0.9, np.full(len(risk), 10.1**2 / 1e4), TRACER)
    return dict(zip(found.columns["class"], zip(shapely.from_wkb(found.wkb()), found.columns["hectares"])))


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.integers(0, 10**6), st.integers(1, 14), st.integers(1, 14), st.sampled_from([0, 0.1, 0.5]), st.booleans())
def test_the_classes_of_any_band_are_valid_fill_the_map_and_surround_their_cells(seed, rows, columns, gaps, ties):
    random = np.random.default_rng(seed)
    risk = random.choice([0, 0.1, 0.5, 0.9, 1], (rows, columns)) if ties else random.beta(0.4, 0.4, (rows, columns))
    risk = np.where(random.random(risk.shape) < gaps, np.nan, risk).astype(np.float32)
    found, grid = divided(risk), grid_of(risk)
    over, under = risk >= np.float32(0.9), risk < np.float32(0.1)
    cells = {"over": over, "uncertain": ~(over | under | np.isnan(risk)), "under": under}
    assert list(found) == [name for name in cells if cells[name].any()]
    for name, (shape, hectares) in found.items():
        assert shape.is_valid
        assert (shapely.contains_xy(shape, *grid.centres(grid.whole).T) == cells[name].ravel()).all()
        assert hectares == pytest.approx(shape.area / 1e4)
    shapes = [shape for shape, _ in found.values()]
    assert shapely.union_all(shapes).area == pytest.approx(sum(each.area for each in shapes))
    assert shapely.union_all(shapes).area == pytest.approx(np.isfinite(risk).sum() * 10.1**2)


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.integers(0, 10**6), st.integers(3, 40), st.floats(0.5, 30), st.floats(-2, 2))
def test_each_class_has_the_area_of_its_cells_however_few_they_are(seed, size, sharpness, bias):
    random = np.random.default_rng(seed)
    surface, land = ndimage.gaussian_filter(random.normal(size=(2, size, size)), (0, 2, 2), mode="wrap")
    risk = special.ndtr(sharpness * (surface / surface.std() + bias))
    risk = np.where(land > np.quantile(land, 0.8), np.nan, risk).astype(np.float32)
    cells = {
        "over": (risk >= 0.9).sum(),
        "uncertain": ((risk >= 0.1) & (risk < 0.9)).sum(),
        "under": (risk < 0.1).sum(),
    }
    areas = {name: shape.area / 10.1**2 for name, (shape, _) in divided(risk).items()}
    assert areas == pytest.approx({name: count for name, count in cells.items() if count}, rel=0.02)


@pytest.fixture
def plume():
    """It falls tenfold in each 101 m from its centre."""
    distance = np.hypot(*(np.indices((61, 61)) - 30))
    return (100 * 10 ** (-distance / 10)).astype(np.float32)


def test_the_isopleths_of_a_round_plume_are_its_circles(plume):
    grid = grid_of(plume)
    found = isopleths(plume, grid, [10, 1, 500], [1], "mg/L", TRACER)
    assert {name: list(column) for name, column in found.columns.items()} == {
        "level": [1, 10],
        "unit": ["mg/L"] * 2,
        "is_threshold": [1, 0],
    }
    centre = grid.centres(grid.whole).mean(axis=0)
    for line, radius in zip(shapely.from_wkb(found.wkb()), (202, 101)):
        assert line.is_ring
        np.testing.assert_allclose(np.hypot(*(shapely.get_coordinates(line) - centre).T), radius, atol=0.2)


def test_an_isopleth_stops_at_a_hole_and_never_follows_the_edge(plume):
    plume[25:36, 45:55] = np.nan
    (line,) = shapely.from_wkb(isopleths(plume, grid_of(plume), [1, 1e-9], [], "", TRACER).wkb())
    assert line.length == pytest.approx(2 * np.pi * 202 - 11 * 10.1, rel=0.01)


def test_the_shapes_of_slices_join_under_a_further_column(plume):
    slices = [isopleths(plume * factor, grid_of(plume), [1, 50], [], "", TRACER) for factor in (1, 0, 0.1)]
    joined = Shapes.joined(slices, "depth", np.array([0.5, 1, 2]))
    assert list(zip(joined.columns["depth"], joined.columns["level"])) == [(0.5, 1), (0.5, 50), (2, 1)]
