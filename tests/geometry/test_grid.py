import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from isopleth.core.geometry.grid import Extent, Grid, round_cell_size
from isopleth.core.geometry.polygons import Mask
from isopleth.core.runtime.errors import InputError


@given(st.floats(-1e6, 1e6), st.floats(1, 500), st.floats(1, 500), st.floats(0.7, 50))
def test_the_corner_and_the_cell_are_exact_and_the_tiles_cover_each_cell_once(left, width, height, cell):
    grid = Grid.covering(Extent(left, -height, left + width, 0), cell, None)
    assert (grid.left, grid.top, grid.cell_width) == (left, 0, cell)
    assert -1e-4 < grid.extent.right - left - width < cell and -1e-4 < -height - grid.extent.bottom < cell
    covered = np.zeros((grid.rows, grid.columns), int)
    for row, column, rows, columns in grid.tiles():
        covered[row : row + rows, column : column + columns] += 1
    assert (covered == 1).all()
    assert grid.centres(grid.whole)[0].tolist() == [left + cell / 2, -cell / 2]


@given(st.floats(1e-4, 1e7))
def test_the_default_cell_is_round_and_gives_about_250_across(side):
    size = round_cell_size(Extent(0, 0, side, side / 3))
    assert 190 < side / size < 325 and size == float(f"{size:.2g}")


def test_billions_of_cells_are_refused_with_their_number():
    with pytest.raises(InputError, match=r"400,000 × 400,000 cells.*try 15"):
        Grid.covering(Extent(0, 0, 4000, 4000), 0.01, None)


@given(st.integers(0, 10_000))
def test_a_mask_holds_the_cells_that_shapely_finds_inside(seed):
    random = np.random.default_rng(seed)
    rings = [
        shapely.Point(centre).buffer(0.3, 2) - shapely.Point(centre).buffer(0.1, 1) for centre in random.random((3, 2))
    ]
    features = [[shapely.get_coordinates(ring) for ring in shapely.get_rings(polygon)] for polygon in rings]
    grid = Grid(0, 1, 1 / 30, 1 / 20, 30, 20, None)
    expected = shapely.contains_xy(shapely.union_all(rings), grid.centres(grid.whole))
    assert (Mask(features).cells(*grid.axes(grid.whole)).ravel() == expected).all()
