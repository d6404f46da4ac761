"""The ways in which databases and laboratories mark non-detects, invalid rows, quantities, places and dates."""

from pathlib import Path

import numpy as np
import pytest

from isopleth.core.runtime.errors import InputError
from isopleth.core.tables.cells.dates import date_texts
from isopleth.core.tables.cells.notation import notation_of
from isopleth.core.tables.coordinates import locate
from isopleth.core.tables.files.text import read_text_table, table_from_cells
from isopleth.core.tables.files.workbooks import Sheet, table_from_workbook
from isopleth.core.tables.times import read_dates
from isopleth.core.tables.values import read_measurements
from isopleth.tests.tables.test_roles import accounted, imported, table

LEAD = {"Parameter": ["Lead"] * 4, "Unit": ["ug/L"] * 4}
VALUES = [0.5, 2.5, 3.5, 4.5]
CENSORED = ["<0.5", "2.5", "3.5", "4.5"]
SITES = {"x": [*range(100, 112)], "y": [200] * 12}
SPREAD = [0.5, 0.5, 0.5, 2, 3.1, 4.7, 6.4, 7.9, 9.2, 12.3, 23.4, 88.1]


@pytest.mark.parametrize(
    "columns",
    [
        {"Value": VALUES, "ValueBelowLOQ": [1, 0, 0, 0]},
        {"Value": VALUES, "<LOD": ["yes", "no", "no", "no"]},
        {"Value": [None, *VALUES[1:]], "DetectionStatus": ["Non Detect"] + ["Detect"] * 3, "QuantLimit": [0.5] * 4},
        {"obs.num": VALUES, "obs.rel": ["<", None, None, None]},
        {"Value": VALUES, "LessThan": [1, 0, 0, 0]},
        {"Value": VALUES, "Non-detect": ["X", None, None, None]},
        {"Value": VALUES, "Qualifier": ["<", "2", "IA", None]},
        {"Value": [-88, *VALUES[1:]], "Qualifier": ["ND", "=", "=", "="], "RL": [0.5] * 4},
        {"Value": ["< BG", *VALUES[1:]], "BG": [0.5] * 4},
        {"Value": [0.25, *VALUES[1:]], "Validity": [3, 2, 1, 1], "Verification": [1] * 4},
    ],
    ids=lambda columns: [*columns][1],
)
def test_non_detects_of_a_long_table(columns):
    found, warnings = imported(table(**LEAD, **columns))
    assert (found["Lead"], warnings) == (CENSORED, "")


@pytest.mark.parametrize(
    "columns",
    [
        {"Pb": VALUES, "d_Pb": [0, 1, 1, 1]},
        {"Pb": [None, *VALUES[1:]], "Pb ND value": [0.5, None, None, None]},
        {"Pb": VALUES, "PbCen": ["TRUE", "FALSE", "FALSE", "FALSE"]},
        {"Pb": [0, *VALUES[1:]], "Pb note": ["<LOQ", None, None, None], "Pb LOQ": [0.5] * 4},
        {"Pb": ["N.D.", *VALUES[1:]], "Pb minimum detectable activity": [0.5] * 4},
    ],
    ids=lambda columns: [*columns][1],
)
def test_non_detects_of_a_wide_table(columns):
    found, warnings = imported(table(Zn=[5, 6, 7, 8], **columns))
    assert (found["Pb"], found["Zn"], warnings) == (CENSORED, [5, 6, 7, 8], "")


def test_a_flag_that_shares_its_code_with_a_field_is_that_field_s():
    found, warnings = imported(table(p01090=[5, 6, 7, 8], r01049=["<", None, None, None], p01049=VALUES))
    assert (found["p01049"], found["p01090"], warnings) == (CENSORED, [5, 6, 7, 8], "")


def test_each_row_takes_its_reporting_limit_and_never_an_upper_one():
    limits = {
        "DetectionLimit_TypeA": ["Method Detection Level", "Reporting Limit", "Upper Quantitation Limit", None],
        "DetectionLimit_MeasureA": [0.1, 2, 500, None],
        "DetectionLimit_TypeB": ["Reporting Limit", "Method Detection Level", "Method Detection Level", None],
        "DetectionLimit_MeasureB": [1, 0.1, 0.3, None],
    }
    assert imported(table(**LEAD, Value=["ND", "ND", "ND", 4], **limits))[0]["Lead"] == ["<1", "<2", "<0.3", "4"]


def test_an_unknown_flag_is_judged_by_where_its_results_lie():
    flags = ["T", "T", "T", "TJ", "O", "Q", "Q", "Q", None, None, None, None]
    source = table(**SITES, Cd=[0.1, 0.25, 0.02, 0.2, 0, *SPREAD[5:]], Cd_flag=flags, Cd_mdl=[0.5] * 12)
    read = read_measurements(source, "Cd")
    np.testing.assert_array_equal(read.values, [0.5] * 4 + [np.nan, *SPREAD[5:]])
    assert read.censoring.tolist() == [-1] * 4 + [0] * 8


def test_a_row_of_limits_serves_the_column_below_it():
    rows = [("Sample", "x", "y", "Pb", "Zn"), ("LOR", None, None, 0.5, 5)]
    rows += [(f"S{row}", row, 1, "<LOR" if row == 0 else row, 9) for row in range(6)]
    found, warnings = imported(table_from_cells("t", rows))
    assert (found["Pb"][:2], found["Zn"], warnings) == (["<0.5", "1"], [9] * 6, "")


@pytest.mark.parametrize(
    ("name", "bad", "good"),
    [
        ("QC status", "FAIL", "PASS"),
        ("Exclude", "x", None),
        ("DataOK", 0, 1),
        ("Flags", "Omit", None),
        ("Qualifier", "REJ", "J"),
        ("Approval", "Rejected by lab", "Checked"),
        ("Qualification", "Incorrecte", "Correcte"),
        ("Tipo de muestra", "Blanco de campo", "Muestra"),
        ("SampleTypeCode", "FieldBlank", "Grab"),
        ("Purpose", "FB", "REG"),
        ("Well", "Trip Blank", "MW1"),
    ],
)
def test_rows_that_are_no_results_are_left_out(name, bad, good):
    assert imported(table(**LEAD, Value=VALUES, **{name: [bad, good, good, good]}))[0]["Lead"] == VALUES[1:]


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("Valid", ["V"] * 11 + ["I"]),
        ("Quality", ["Good"] * 11 + ["Bad"]),
        ("qc_flag", [1] * 11 + [4]),
        ("Pb_LOQ", ["False"] * 11 + ["True"]),
        ("Pod mezí", ["ano"] * 4 + ["ne"] * 8),
    ],
)
def test_what_may_be_a_flag_is_named(name, cells):
    assert f'"{name}"' in accounted(table(**SITES, Pb=SPREAD, **{name: cells}), "Pb")


def test_a_map_names_the_signs_that_stand_far_from_its_field():
    assert '"k" holds flags' in accounted(table(k=["<", None, None, None], Elev=[5, 6, 7, 8], Pb=VALUES), "Pb")


def test_a_column_that_describes_the_analytes_is_no_flag():
    source = table(Parameter=["Lead"] * 4 + ["Zinc"] * 4, Value=VALUES + [0] * 4, Group=["minor"] * 4 + ["major"] * 4)
    assert imported(source)[1] == ""


TWICE = {name: cells * 2 for name, cells in SITES.items()}
TWO_LEVELS = SPREAD + [10 * each for each in SPREAD]


def test_words_that_recur_at_each_site_are_analytes_in_any_language():
    source = table(**TWICE, Komponens=["Ólom"] * 12 + ["Réz"] * 12, Érték=SPREAD + SPREAD[::-1], Egység=["µg/l"] * 24)
    found, warnings = imported(source)
    assert (found["Ólom"], found["Réz"], warnings) == (SPREAD, SPREAD[::-1], "")
    with pytest.raises(InputError, match='"Komponens" tells apart'):
        accounted(source, "Érték")


def test_statistics_are_different_quantities():
    statistics = ["Minimum"] * 12 + ["Maximum"] * 12
    found = imported(table(**TWICE, Parameter=["Lead"] * 24, Value=TWO_LEVELS, StatisticalBaseCode=statistics))[0]
    assert found["Lead (Minimum)"] == SPREAD


def test_a_method_is_named_only_where_it_sets_the_level():
    methods = ["TCLP"] * 12 + ["6010"] * 12
    assert '"Method"' in accounted(table(**TWICE, Pb=TWO_LEVELS, Method=methods), "Pb")
    assert accounted(table(**TWICE, Pb=SPREAD + [1.5 * each for each in SPREAD], Method=methods), "Pb") == ""


def test_an_index_beside_a_concentration_is_not_the_result():
    columns = {"Mean PM2.5 Concentration": VALUES, "AQI Value": [5, 6, 7, 8], "Parameter Description": ["PM2.5"] * 4}
    assert imported(table(**columns))[0]["Mean PM2.5 Concentration"] == VALUES


@pytest.mark.parametrize("units", [("мкг/л", "мг/л"), ("nSv/h", "µSv/h"), ("ppb", "g/t"), ("Âµg/L", "mg/L")])
def test_units_of_one_kind_are_converted(units):
    source = table(Pb=[1, 2, 3], Scale=[units[0], *units])
    assert read_measurements(source, "Pb").values.tolist() == [1, 2, 3000]


@pytest.mark.parametrize(
    ("cell", "value", "censoring"),
    [("менее 5", 5, -1), ("5未満", 5, -1), ("U 5", 5, -1), ("J 5", 5, 0), ("5 J,B", 5, 0), ("5×10⁻²", 0.05, 0)],
)
def test_forms_of_a_result(cell, value, censoring):
    assert (notation_of(cell).point, notation_of(cell).censoring) == (value, censoring)


@pytest.mark.parametrize(
    ("columns", "xy"),
    [
        ({"Latitude (°S)": 33.5, "Longitude (°W)": 70.25}, [-70.25, -33.5]),
        ({"Lat_Deg": -33, "Lat_Min": 29, "Lat_Sec": 60, "Lon_Deg": 70, "Lon_Min": 15}, [70.25, -33.5]),
        ({"Latitud": 33.5, "a": "S", "Longitud": 70.25, "b": "O"}, [-70.25, -33.5]),
        ({"Breitengrad": "33°30'N", "Längengrad": "70°15'O"}, [70.25, 33.5]),
        ({"lat": "33d30m00sS", "lon": "070-15-00W"}, [-70.25, -33.5]),
        ({"纬度": "33度30分0秒", "经度": "70度15分"}, [70.25, 33.5]),
        ({"Matrix": "W", "lon": 70.25, "lat": 33.5, "Basis": "N"}, [70.25, 33.5]),
        ({"위도": 33.5, "경도": 70.25}, [70.25, 33.5]),
        ({"N_SWEREF": 6580000, "E_SWEREF": 674000}, [674000, 6580000]),
    ],
)
def test_forms_of_a_place(columns, xy):
    located = locate(table_from_cells("t", [[*columns], [*columns.values()]]), None, None)
    np.testing.assert_allclose(located.xy, [xy])


@pytest.mark.parametrize(
    "cell", ["1680343200", "1680343200000", "Sat Apr 01 10:00:00 UTC 2023", "01-APR-23 10.00.00", "2023 Q2", "Q2/2023"]
)
def test_forms_of_a_date(cell):
    (text,) = date_texts(read_dates(table(When=[cell]), "When"))
    assert text == ("2023-04-01" if "Q" in cell else "2023-04-01T10:00:00")


@pytest.mark.parametrize(
    ("columns", "latest"),
    [
        ({"Year": [2023] * 8, "Month": [10] * 4 + [9] * 4, "Day": [1] * 4 + [30] * 4}, "2023-10-01"),
        ({"Year": [2023] * 4 + [2019] * 4}, "2023-01-01"),
        (
            {"Collected": ["2023-03-15"] * 4 + ["2023-01-15"] * 4, "Received": ["2023-03-16"] * 4 + ["2023-03-17"] * 4},
            "2023-03-15",
        ),
    ],
)
def test_the_latest_is_found_from_the_date_of_sampling(columns, latest):
    found, warnings = imported(table(Pb=VALUES + [9] * 4, **columns))
    assert (found["Pb"], found["Pb_date"], warnings) == (VALUES, [latest] * 4, "")


def test_a_site_s_number_may_count_only_within_its_county():
    columns = {"Site Num": [1, 2, 1, 2], "Pb": VALUES}
    assert imported(table(**columns, County=["a", "a", "b", "b"]))[1] == ""
    assert "more than one place" in imported(table(**columns))[1]


def test_a_bare_list_of_sites_gives_way_to_the_sheet_of_results(tmp_path):
    path = Path(tmp_path, "book.xls")
    path.touch()
    sites = [("Name", "x", "y"), ("A", 1, 5), ("B", 2, 6), ("C", 3, 7)]
    results = [("Location", "Pb", "Zn"), ("C", 30, 1), ("B", 20, 1), ("A", 10, 1)]
    source = table_from_workbook(path, [Sheet("Sites", lambda: sites), Sheet("Results", lambda: results)])
    assert [source.columns[name].tolist() for name in ("x", "Pb")] == [[3, 2, 1], [30, 20, 10]]


def test_tampa_s_readings_under_the_detection_limit_are_non_detects(shared):
    source = read_text_table(shared / "tampa_sediment" / "samples.csv")
    read, flags = read_measurements(source, "Cd"), source.columns["Cd_flag"]
    assert (read.censoring[flags == "T"] == -1).all()
    assert np.isnan(read.values[flags == "O"]).all()
    assert not read.censoring[flags == "I"].any()
