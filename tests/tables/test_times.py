import datetime as dt

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from isopleth.core.data.layers import Table
from isopleth.core.runtime.errors import InputError
from isopleth.core.tables.times import read_dates, read_times, times_in_names

DAY = (dt.date(2024, 1, 31) - dt.date(1970, 1, 1)).days


def table(*cells):
    return Table("t", {"when": np.array(cells, object)}, 1 + np.arange(len(cells)))


@pytest.mark.parametrize(
    "cell",
    ["2024-01-31", "31/01/2024", "1/31/24", "31.01.2024", "31-Jan-24", "January 31st, 2024", dt.date(2024, 1, 31)],
)
def test_dates_become_days_since_1970(cell):
    assert_array_equal(read_times(table(cell, None), "when"), [DAY, np.nan])


@pytest.mark.parametrize(
    "cell", ["2024-01-31T18:00:00Z", "1/31/2024 6:00 PM", "2024-01-31 19:00+01:00", dt.datetime(2024, 1, 31, 18)]
)
def test_the_time_of_day_is_a_fraction(cell):
    assert read_times(table(cell), "when")[0] == DAY + 0.75


def test_numbers_are_times_as_they_stand_but_dates_as_a_spreadsheet_counts_them():
    assert read_times(table("1,5", 45322), "when").tolist() == [1.5, 45322]
    assert read_dates(table(45322, "20240131"), "when").tolist() == [DAY, DAY]


def test_the_column_must_show_whether_day_or_month_leads():
    assert read_times(table("01/02/2024", "31/01/2024"), "when")[0] == DAY + 1
    assert read_dates(table("02/01/2024"), "when", "month")[0] == DAY + 1
    with pytest.raises(InputError, match=r'"when".*2024-02-01 or 2024-01-02'):
        read_times(table("01/02/2024"), "when")
    with pytest.raises(InputError, match="row 2"):
        read_times(table("31/01/2024", "01/31/2024"), "when")


def test_the_year_leads_only_where_nothing_else_makes_sense():
    assert read_dates(table("94/01/31"), "when")[0] == (dt.date(1994, 1, 31) - dt.date(1970, 1, 1)).days
    assert read_dates(table("31/01/24", "15/02/24"), "when")[0] == DAY
    with pytest.raises(InputError, match="or the year"):
        read_dates(table("24/01/02", "24/02/15", "24/03/23"), "when")
    assert read_dates(table("24/01/31"), "when", "year")[0] == DAY


@pytest.mark.parametrize(
    ("names", "times"),
    [
        ("h1 h2 h10", [1, 2, 10]),
        ("NO2_0.5h NO2_6h", [0.5, 6]),
        ("t-1 t-2", [1, 2]),
        ("2001 2003", [2001, 2003]),
        ("Jan Mar", [1, 3]),
        ("2024-01-31 2024-02-01", [DAY, DAY + 1]),
        ("d_20240131 d_20240201", [DAY, DAY + 1]),
    ],
)
def test_times_in_names(names, times):
    assert times_in_names(names.split()).tolist() == times


@pytest.mark.parametrize("names", ["Cd Pb", "NO2 O3", "h1 h01", "a1b1 a2b2"])
def test_names_that_show_no_times(names):
    assert times_in_names(names.split()) is None
