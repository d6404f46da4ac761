import csv

import numpy as np
import pytest

from isopleth.core.runtime import journal
from isopleth.core.runtime.errors import InputError
from isopleth.core.tables.files.text import read_text_table, table_from_cells, write_csv
from isopleth.core.tables.laboratory.importing import ImportOptions, import_samples
from isopleth.core.tables.values import ValueOptions, read_measurements

HEADER = ("Well", "Parameter", "Date", "Result", "Unit")
PLACES = [("Name", "x", "y", "Aquifer"), ("MW 1", 1, 2, "upper"), ("MW2", 3, 4, "lower")]
RESULTS = [
    ("MW1", "Cd", 45292, "4", "mg/L"),
    ("mw1 ", "Cd ", 45323, "1000", "µg/l"),
    ("MW2", "cd", 45292, "<0.2", "mg/l"),
    ("MW2", "Cd", 45323, "ND<100", "ug/L"),
    ("MW2", "Pb", 45323, "7", "mg/L"),
]


def imported(rows=RESULTS, places=PLACES, header=HEADER, limit=None, **options):
    table, coordinates = table_from_cells("results", [header, *rows]), places and table_from_cells("places", places)
    result = import_samples(
        table, coordinates, None, None, ImportOptions(**options), ValueOptions(detection_limit=limit)
    )
    return {name: column.tolist() for name, column in result.columns.items()}


def at_one_site(results, **options):
    return imported([("MW1", "Cd", 45292, each, "mg/L") for each in results], **options)["Cd"][0]


@pytest.mark.parametrize(
    ("options", "cadmium"),
    [
        ({}, ["1", "<0.1"]),
        ({"summary": "mean"}, ["2.5", "<0.15"]),
        ({"summary": "maximum"}, ["4", "<0.2"]),
        ({"end_date": "2024-01-01"}, ["4", "<0.2"]),
        ({"start_date": "2024-02-01", "summary": "maximum"}, ["1", "<0.1"]),
        ({"target_unit": "ug/L"}, ["1000", "<100"]),
    ],
)
def test_a_long_table_is_pivoted_joined_and_converted(options, cadmium):
    columns = imported(**options)
    assert (columns["Well"], columns["Aquifer"], columns["Cd"]) == (["MW1", "MW2"], ["upper", "lower"], cadmium)


def test_chosen_analytes_bring_only_their_sites_and_stay_numeric():
    assert imported(analytes="pb") == {
        "Well": ["MW2"],
        "Aquifer": ["lower"],
        "Pb": [7],
        "Pb_unit": ["mg/L"],
        "Pb_date": ["2024-02-01"],
    }


@pytest.mark.parametrize(
    ("results", "summary", "expected"),
    [
        (["<2", "5"], "mean", 3),
        (["<100", "1", "3"], "mean", 2),
        ([">10", "2", "<1"], "mean", ">4"),
        (["<100", "3"], "maximum", 3),
        ([">10", "12"], "maximum", ">12"),
        (["2", "4"], "latest", 3),
    ],
)
def test_summaries_of_censored_results(results, summary, expected):
    assert at_one_site(results, summary=summary) == expected


def test_a_missing_limit_stays_missing_or_is_given_in_the_unit_that_comes_out():
    assert at_one_site(["ND"]) == "ND"
    assert at_one_site(["ND"], limit=5, target_unit="ug/L") == "<5"


def test_sites_without_coordinates_are_named_and_counted():
    with journal.recording() as entries:
        assert imported([*RESULTS, ("MW9", "Cd", 45292, "1", "mg/L")])["Well"] == ["MW1", "MW2"]
    assert any(entry.warning and "1 site with 1 row (MW9)" in entry.text for entry in entries)


def test_units_of_different_kinds_are_split():
    columns = imported([RESULTS[0], ("MW2", "Cd", 45292, "9", "mg/kg")])
    assert (columns["Cd (mg/L)"][0], columns["Cd (mg/kg)"][1]) == (4, 9)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"analytes": "Zn"}, "Cd, Pb"),
        ({"target_unit": "mg/kg"}, "target unit"),
        ({"start_date": "2030-01-01"}, "2024-01-01 to 2024-02-01"),
        ({"end_date": "01/02/2024"}, "year-month-day"),
        ({"places": [*PLACES, ("MW1", 9, 9, "")]}, "two places"),
        ({"places": [PLACES[0], ("B7", 9, 9, "")]}, "site names"),
        ({"rows": [*RESULTS, ("MW1", "Cd", 45292, "1", None)]}, "no unit"),
        ({"rows": [*RESULTS, ("MW1", "Cd", 45292, "lost", "mg/L")]}, '"lost" in row 7'),
    ],
)
def test_refusals_name_the_fault(options, words):
    with pytest.raises(InputError, match=words):
        imported(**options)


def test_doubtful_dates_matter_only_when_they_decide():
    rows = [("MW1", "Cd", "01/02/2024", "1", "mg/L"), ("MW1", "Cd", "02/01/2024", "2", "mg/L")]
    with pytest.raises(InputError, match="day or the month"):
        imported(rows)
    assert [imported(rows, date_order=order)["Cd"] for order in ("day", "month")] == [[1], [2]]
    assert imported(rows, summary="maximum")["Cd"] == [2]


def test_a_wide_table_with_its_own_coordinates():
    header = ("ID", "x", "y", "Date", "Use", "Cd (µg/kg)", "Q", "Pb [mg/kg]")
    rows = [
        ("007", 1, 2, "2023-05-01", "park", 900, None, 5),
        ("007", None, None, "2024-05-01", None, 400, "U", None),
        ("008", 3, 4, "2024-05-01", "road", 11700, None, 6),
    ]
    columns = imported(rows, None, header, target_unit="mg/kg")
    assert [columns[name] for name in ("ID", "Use", "Cd", "Pb")] == [
        ["007", "008"],
        ["park", "road"],
        ["<0.4", "11.7"],
        [5, 6],
    ]


def test_the_wells_import_untouched_and_read_back(shared, tmp_path):
    results, places = (read_text_table(shared / "wells" / name) for name in ("results.csv", "coordinates.csv"))
    wells = import_samples(results, places, None, None, ImportOptions())
    write_csv(tmp_path / "wells.csv", wells.columns)
    toluene = read_measurements(read_text_table(tmp_path / "wells.csv"), "Toluene")
    with (shared / "wells" / "results.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["Constituent"].strip() == "Toluene"]
    rows.sort(key=lambda row: int(row["SampleDate"]))
    latest = {row["WellName"].replace(" ", ""): row for row in rows}
    assert np.isfinite(toluene.values).sum() == len(latest) == 27
    for name, value, censoring in zip(wells.columns["WellName"], toluene.values, toluene.censoring):
        row = latest.get(name.replace(" ", ""))
        if row:
            scale = 1000 if row["Units"] == "ug/l" else 1
            assert value == pytest.approx(float(row["Result"].removeprefix("ND<")) / scale)
            assert censoring == -row["Result"].startswith("ND")
