import pytest

from isopleth.core.runtime.errors import InputError
from isopleth.core.tables.coordinates import locate
from isopleth.core.tables.files.text import table_from_cells


def located(*rows, x=None, y=None):
    return locate(table_from_cells("t", rows), x, y)


@pytest.mark.parametrize(
    ("x", "y", "geographic"),
    [
        ("X", "Y", False),
        ("Easting (m)", "Northing (m)", False),
        ("Rechtswert", "Hochwert", False),
        ("POINT_X", "POINT_Y", False),
        ("x-coördinaat", "y-coördinaat", False),
        ("UTM E", "UTM N", False),
        ("lon", "lat", True),
        ("decimalLongitude", "decimalLatitude", True),
    ],
)
def test_usual_names_are_found_in_any_order(x, y, geographic):
    found = located((y, "Cd", x), (2, 9, 1), (None, 9, 3), (4, 9, 3))
    assert (found.xy.tolist(), found.feature.tolist(), found.geographic) == ([[1, 2], [3, 4]], [0, 2], geographic)


def test_yttrium_nitrogen_and_row_numbers_are_not_coordinates():
    assert located(("Y", "N", "lon", "lat"), (7, 8, 1, 2)).xy.tolist() == [[1, 2]]
    assert located(("X", "x", "y"), (7, 1, 2)).xy.tolist() == [[1, 2]]


def test_other_names_must_be_given():
    with pytest.raises(InputError, match="a, b"):
        located(("a", "b"), (1, 2))
    assert located(("a", "b"), (1, 2), x="B", y="a").xy.tolist() == [[2, 1]]


def test_latitude_as_x_is_refused():
    with pytest.raises(InputError, match="Swap"):
        located(("lon", "lat"), (1, 2), x="lat", y="lon")


def test_angles_as_people_write_them():
    assert located(("lon", "lat"), ("5°30'W", "52° 15′ 00″ N"), ("5.5 E", "-0°30'")).xy.tolist() == [
        [-5.5, 52.25],
        [5.5, -0.5],
    ]
    assert located(("lon", "lat"), ("5,125", "52,125")).xy.tolist() == [[5.125, 52.125]]


def test_points_as_well_known_text():
    found = located(("WKT", "v"), ("POINT Z (1 2 3)", 1), ("POINT EMPTY", 2), ("MULTIPOINT ((3 4), (5 6))", 3))
    assert (found.xy.tolist(), found.feature.tolist()) == ([[1, 2], [3, 4], [5, 6]], [0, 2, 2])
    with pytest.raises(InputError, match="not a point"):
        located(("WKT", "v"), ("LINESTRING (1 2, 3 4)", 1))
