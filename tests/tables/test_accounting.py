"""Columns that are not understood are named by what they do to the results, whatever they are called."""

import pytest

from isopleth.core.runtime import journal
from isopleth.core.runtime.errors import InputError
from isopleth.core.tables.cells.dates import date_texts
from isopleth.core.tables.coordinates import locate
from isopleth.core.tables.files.text import read_text_table
from isopleth.core.tables.times import read_dates
from isopleth.tests.tables.test_roles import accounted, imported, table

SITES = {"x": [*range(100, 112)], "y": [200] * 12}
LEAD = {"Parameter": ["Lead"] * 12, "Unit": ["ug/L"] * 12}
FOUND = [2, 3.1, 4.7, 6.4, 7.9, 9.2, 12.3, 23.4, 88.1]
LATITUDES, LONGITUDES = ["50,112", "50,245", "50,318", "50,071"], ["8,621", "8,455", "8,902", "8,317"]


def marked(first, rest=None):
    return [first] * 3 + [rest] * 9


def revisited(second, date="2022-06-21", **columns):
    """Twelve sites, the last of which has a `second` row."""
    sites = {"x": [*SITES["x"], 111], "y": [200] * 13, "Date": ["2022-06-21"] * 12 + [date]}
    return table(**sites, Pb=[1.1, 1.4, 1.7, *FOUND, second], **columns)


@pytest.mark.parametrize(
    ("name", "cells", "date"),
    [
        ("Lab ID", [f"L{each}" for each in range(13)], "2022-06-21"),
        ("samp_type_cd", [9] * 12 + [2], "2022-06-21"),
        ("Sample type", ["Normal"] * 12 + ["Nollprov"], "2022-06-21"),
        ("Flag", [None] * 12 + ["SP"], "2022-06-21"),
        ("Purpose", ["Monitoring"] * 12 + ["Rinse check"], "2022-06-22"),
    ],
)
def test_a_name_excuses_a_column_only_while_the_results_agree(name, cells, date):
    for warnings_of in (lambda each: imported(each)[1], lambda each: accounted(each, "Pb")):
        assert name in warnings_of(revisited(0.1, date, **{name: cells}))
        assert not warnings_of(revisited(80.5, date, **{name: cells}))


@pytest.mark.parametrize(
    ("low", "name", "cells"),
    [
        (0, "Op_Code", marked(9, 0)),
        (0, "Status", marked("Fault", "OK")),
        (0, "Flag", marked("M")),
        (0.5, "Flag", marked("W")),
        (0.5, "Lab code", marked(10, 1)),
        (0.5, "Grense", [0.5] * 12),
        (0.5, "RL", [0.5] * 12),
        (None, "Grense", [0.5] * 12),
        (0.5, "Faktor", [1000, 1] * 6),
        (None, "Notes", marked("ej påvisad")),
    ],
)
def test_a_column_that_goes_with_absent_or_lowest_results_is_named(low, name, cells):
    assert f'"{name}"' in imported(table(**SITES, **LEAD, Value=[low] * 3 + FOUND, **{name: cells}))[1]


@pytest.mark.parametrize("cells", [marked(0.5), marked("negativ", "positiv")])
def test_a_column_that_matches_the_gaps_of_a_wide_table_is_named(cells):
    assert '"Svar"' in accounted(table(**SITES, Pb=[None] * 3 + FOUND, Svar=cells), "Pb")


def test_a_long_row_of_nines_is_named_as_a_placeholder():
    assert "--missing=999999999999" in imported(table(**SITES, Pb=[999_999_999_999] * 3 + FOUND))[1]


def test_a_column_that_goes_with_known_non_detects_is_not_named():
    assert not accounted(table(**SITES, Pb=["<0.5"] * 3 + FOUND, Cover=marked("forest", "yard")), "Pb")


@pytest.mark.parametrize(("field", "cells"), [("Pb", marked("Wert in mg/l")), ("Pb (ug/l)", marked("mg/l", "ug/l"))])
def test_units_that_are_not_applied_are_named(field, cells):
    assert '"Anm"' in imported(table(**SITES, **{field: [0.001, 0.002, 0.004, *FOUND]}, Anm=cells))[1]


@pytest.mark.parametrize(
    ("columns", "first"),
    [
        ({"Breite": LATITUDES, "Länge": LONGITUDES}, [8.621, 50.112]),
        ({"Latitud Sur": LATITUDES, "Longitud Oeste": LONGITUDES}, [-8.621, -50.112]),
        ({"Lat": LATITUDES, "Hem": ["Sul"] * 4, "Lon": LONGITUDES, "Hem_Lon": ["Oeste"] * 4}, [-8.621, -50.112]),
    ],
)
def test_angles_in_other_languages(tmp_path, columns, first):
    path = tmp_path / "sites.csv"
    path.write_text("\n".join(map(";".join, [columns, *zip(*columns.values())])), encoding="utf-8")
    located = locate(read_text_table(path), None, None)
    assert (located.geographic, located.xy[0].tolist()) == (True, first)


def test_lengths_and_widths_are_no_angles():
    plots = table(Breite=[2.125, 14.375, 30.625, 41.875], Länge=[3.125, 20.375, 11.625, 52.875])
    assert not locate(plots, "Länge", "Breite").geographic


@pytest.mark.parametrize(
    ("cells", "first"),
    [([870428, 870506], "1987-04-28"), (["280487", "060587"], "1987-04-28"), ([50428, 991230], "2005-04-28")],
)
def test_dates_of_six_digits(cells, first):
    assert date_texts(read_dates(table(Date=cells * 2), "Date"))[0] == first


def test_six_digits_that_fit_two_orders_need_the_order():
    dated = table(Date=[210412, 210305] * 2)
    with pytest.raises(InputError, match="2012-04-21 or 2021-04-12"):
        read_dates(dated, "Date")
    assert date_texts(read_dates(dated, "Date", "year"))[0] == "2021-04-12"


def test_two_columns_of_the_same_names_in_other_orders_are_named(tmp_path):
    path = tmp_path / "wells.csv"
    path.write_text("Well,Benzene,Bore,X,Y\nA,1.5,C,10,20\nB,2.5,A,11,22\nC,3.5,B,15,21\n")
    with journal.recording() as entries:
        read_text_table(path)
    assert any(each.warning and '"Well" and "Bore"' in each.text for each in entries)
