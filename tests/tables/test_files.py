import csv
import datetime as dt
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from isopleth.core.data.layers import Table
from isopleth.core.runtime import journal
from isopleth.core.runtime.errors import InputError
from isopleth.core.tables.coordinates import locate
from isopleth.core.tables.files import assembly, delimited
from isopleth.core.tables.files import text as tables
from isopleth.core.tables.files.text import MOST_BYTES, MOST_ROWS, read_text_table, table_from_cells, write_csv
from isopleth.core.tables.laboratory.importing import ImportOptions, import_samples
from isopleth.core.tables.times import read_times
from isopleth.core.tables.values import read_covariate, read_measurements, read_numbers

INPUTS = Path(__file__).parents[1] / "inputs"
ROWS = [["A 1", "181072", "333611", "11.7"], ["B", "181307", "333330", "<0.4"], ["C", "181060", "333231", "2.4"]]
HEADER = ["id", "x", "y", "Cd"]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "t.csv"

    def read(content):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_text_table(path)

    return read


def lines(delimiter=",", header=HEADER, rows=ROWS):
    return "".join(delimiter.join(row) + "\n" for row in [header, *rows])


@pytest.mark.parametrize("path", sorted(INPUTS.glob("*.*")), ids=lambda path: path.name)
def test_every_sample_file_holds_the_clean_numbers(path):
    with (INPUTS / "clean.csv").open() as file:
        clean = list(csv.DictReader(file))
    if path.suffix == ".xlsx":
        table = table_from_cells(path.name, openpyxl.load_workbook(path).active.values)
    else:
        table = read_text_table(path)
    xy = locate(table, None, None).xy
    if path.name.startswith("long"):
        imported = import_samples(table, None, None, None, ImportOptions())
        table, xy = Table("imported", imported.columns, np.arange(len(imported.xy))), imported.xy
    assert xy.tolist() == [[float(row["x"]), float(row["y"])] for row in clean]
    for field in ("Cd", "Pb"):
        found = read_measurements(table, field)
        assert found.values.tolist() == [float(row[field].lstrip("<")) for row in clean]
        assert found.censoring.tolist() == [-row[field].startswith("<") for row in clean]


FORMS = {
    **{name: ("Flußaue\n" + lines()).encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")},
    "semicolons": lines(";").replace(".", ","),
    "tabs": lines("\t").replace(".", ","),
    "bars": lines("|"),
    "aligned": lines("   ").replace("A 1", '"A 1"'),
    "padded": lines(" , "),
    "crlf": lines().replace("\n", "\r\n"),
    "cr": lines().replace("\n", "\r"),
    "declared": "sep=;\n" + lines(";"),
    "titles": "Soil survey, north field, spring, 2024\nProject:,1234\n\n" + lines(),
    "comments": "# made by hand, at last\n# " + lines(),
    "units": lines(rows=[["", "m", "m", "(mg/kg)"], *ROWS]),
    "descriptions": lines(rows=[["Sample name", "East m", "North m", "Cadmium"], *ROWS]),
    "merged cells": lines(header=["id", "x", "y", ""], rows=[["", "", "", "Cd"], *ROWS]),
    "empty rows": lines(rows=[[""] * 4, ROWS[0], [], *ROWS[1:], [""] * 4]),
    "footnotes": lines() + "\nNote: dry weight, sieved, ground, dried, weighed\n* not accredited\n",
    "total": lines() + "Total,,,14.1\n",
    "header again": lines(rows=[ROWS[0], HEADER, *ROWS[1:]]),
    "trailing delimiters": lines().replace("\n", ",\n"),
    "margin": lines(header=["", *HEADER], rows=[["", *row] for row in ROWS]),
    "quoted": lines(rows=[[f'"{cell}"' for cell in row] for row in ROWS]).replace("A 1", "A,\n1").replace(".", ","),
    "commas in names": lines(";", ["id, site", "x", "y", "Cd"]).replace(".", ","),
    "end mark": lines() + "\x1a",
}


@pytest.mark.parametrize("form", FORMS)
def test_the_form_of_a_file_does_not_change_its_numbers(read, form):
    table = read(FORMS[form])
    assert len(table.columns) == 4
    assert locate(table, None, None).xy.tolist() == [[181072, 333611], [181307, 333330], [181060, 333231]]
    found = read_measurements(table, "Cd")
    assert (found.values.tolist(), found.censoring.tolist()) == ([11.7, 0.4, 2.4], [0, -1, 0])


def test_rows_keep_their_line_numbers_and_what_is_passed_over_is_noted(read):
    with journal.recording() as entries:
        table = read("Title\n\n" + lines(rows=[["", "m", "m", "mg/kg"], *ROWS]) + "\nSource: the laboratory\n")
    assert table.rows.tolist() == [5, 6, 7]
    assert table.units["Cd"] == "mg/kg"
    assert [entry.text.split(": ")[-1] for entry in entries] == ["1, 4.", "9."]


def test_mixed_encodings_spell_a_name_one_way(read):
    table = read("id,x,y\nBrücke,1,2\n".encode() + "Brücke,3,4\n".encode("cp1252"))
    assert table.columns["id"].tolist() == ["Brücke", "Brücke"]


def test_repeated_blank_and_numeric_names_are_all_kept(read):
    assert list(read("x,y,Cd,Cd,,2001\n1,2,3,4,5,6\n").columns) == ["x", "y", "Cd", "Cd_2", "field_5", "2001"]
    assert list(read("Well,2001,2002\nA,1,2\nB,3,4\n").columns) == ["Well", "2001", "2002"]


def test_a_file_without_a_header_loses_no_row(read):
    assert read("1 2 3\n4 5 6\n").columns["field_3"].tolist() == [3, 6]


def test_a_last_sample_without_numbers_is_no_footnote(read):
    assert len(read(lines() + "D,,,ND\nE,NA,NA,NA\n")) == 5


def test_short_rows_are_filled_with_a_warning(read):
    with journal.recording() as entries:
        table = read(lines() + "D,1,2\n")
    assert table.columns["Cd"][-1] is None
    assert entries[0].warning


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "is empty"),
        ("x,y,Cd\n", "no rows"),
        (lines() + "D,1,2,3,5\n", "Row 5 .* 5 cells"),
        (lines().replace("B", '"B'), "quotation mark in line 3"),
        ((INPUTS / "workbook.xlsx").read_bytes(), "not a text table"),
    ],
    ids=range(5),
)
def test_broken_files_are_refused_by_their_fault(read, content, words):
    with pytest.raises(InputError, match=words):
        read(content)


def test_blocks_of_a_long_file_join_up(read, monkeypatch):
    monkeypatch.setattr(delimited, "_BLOCK", 3000)
    rows = [[f"S{index}", str(index), f"{index}.5", str(index + 1)] for index in range(2000)]
    rows[700][0], rows[1500][3] = '"two\nlines"', "<3"
    table = read(lines(rows=[*rows[:1000], [""] * 4, *rows[1000:]]) + "Checked by: the laboratory,,,\n")
    assert read_numbers(table, "y").tolist() == [index + 0.5 for index in range(2000)]
    assert table.columns["Cd"].tolist() == [row[3] for row in rows]
    assert table.rows[[0, 701, -1]].tolist() == [2, 704, 2003]


def test_a_large_file_with_decimal_commas_is_held_as_numbers(read, monkeypatch):
    monkeypatch.setattr(delimited, "_BLOCK", 3000)
    monkeypatch.setattr(tables, "_COMPACT_FROM", 0)
    rows = [["a", "1", f"{index},50", f"{index / 8:.3f}".replace(".", ",")] for index in range(2000)]
    table = read(lines(";", rows=[*rows, ["b", "1", "2,50", "<0,4"]]))
    assert table.columns["y"][:2].tolist() == [0.5, 1.5]
    assert read_measurements(table, "Cd").values.tolist() == [index / 8 for index in range(2000)] + [0.4]


def test_columns_are_written_back_as_they_came(read, tmp_path):
    text = "id,long,code,x,y,Cd\n007,12345678901234567890,1e5,1.50,-2,<0.05\n010,2,2,2.25,0.1,\n"
    write_csv(tmp_path / "out.csv", read(text).columns)
    assert (tmp_path / "out.csv").read_text() == text


def test_formulas_stay_text_and_numbers_stay_numbers(tmp_path):
    cells = ["=1+1", "+A1", "-2+3", "@SUM(A1)", " =1", "-1.5", "<0.05", None]
    write_csv(tmp_path / "out.csv", {"=name": np.array(cells, object), "v": np.array([np.nan] + [-0.1] * 7)})
    with (tmp_path / "out.csv").open() as file:
        first, second = zip(*csv.reader(file))
    assert first == ("'=name", "'=1+1", "'+A1", "'-2+3", "'@SUM(A1)", "' =1", "-1.5", "<0.05", "")
    assert second[1:3] == ("", "-0.1")


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=8))
def test_written_numbers_are_read_back_exactly(tmp_path_factory, numbers):
    path = tmp_path_factory.getbasetemp() / "exact.csv"
    write_csv(path, {"x": np.arange(len(numbers)), "v": np.array(numbers)})
    assert read_numbers(read_text_table(path), "v").tolist() == numbers


def test_a_sheet_keeps_its_dates_zeros_and_text():
    day = dt.datetime(1970, 1, 3, 12)
    table = table_from_cells(
        "s", [("Title",), (), ("id", "x", "when", "v"), ("007", 1, day, 0), ("8", 2.5, None, "<1")]
    )
    assert table.columns["id"].tolist() == ["007", "8"]
    assert read_times(table, "when")[0] == 2.5
    assert read_measurements(table, "v").values.tolist() == [0, 1]
    assert table.rows.tolist() == [4, 5]


def test_files_past_the_limits_are_refused_before_they_are_parsed(read, tmp_path, monkeypatch):
    monkeypatch.setattr(tables, "Splitter", None)
    with pytest.raises(InputError, match="more than 5,000,000 rows"):
        read(b"1\n" * (MOST_ROWS + 1000))
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(MOST_BYTES + 1)
    with pytest.raises(InputError, match="1,000 MB"):
        read_text_table(tmp_path / "huge.csv")


def test_an_endless_sheet_is_refused(monkeypatch):
    monkeypatch.setattr(assembly, "MOST_ROWS", 100)
    with pytest.raises(InputError, match="more than 100 rows"):
        table_from_cells("s", iter(lambda: (1, 2), None))


WORDS = "x|y|lon|lat|site|result|analyte|unit|date|q|wkt|1|2.5|1,234|ND|U|mg/kg|ug/L|1e999|1e308|2024-01-31|5°N"
PIECES = st.sampled_from([*'\n\n\n,,,;\t" #-.<0\0\r²٣', "POINT (1 2)", *WORDS.split("|")])
CELLS = PIECES | st.text(max_size=4) | st.none() | st.floats() | st.integers() | st.booleans() | st.datetimes()


def use_in_every_way(make):
    """Each use must give a row for each row of the table, or a refusal."""
    try:
        table = make()
    except InputError:
        return
    uses = [lambda: locate(table, None, None).xy, lambda: import_samples(table, None, None, None, ImportOptions()).xy]
    for field in table.columns:
        assert len(table.columns[field]) == len(table)
        uses += [
            lambda field=field: read_measurements(table, field).values,
            lambda field=field: read_covariate(table, field, False).values,
            lambda field=field: read_times(table, field),
        ]
    for use in uses:
        try:
            assert not np.isinf(use()).any()
        except InputError:
            continue


@settings(max_examples=300)
@given(st.binary() | st.text() | st.lists(PIECES, max_size=60).map("".join))
@example("sep=\n\n")
def test_any_file_gives_a_table_or_a_refusal(read, content):
    use_in_every_way(lambda: read(content if isinstance(content, bytes) else content.encode(errors="replace")))


@settings(max_examples=200)
@given(
    st.lists(PIECES, max_size=5),
    st.lists(st.lists(CELLS, max_size=5), max_size=6),
    st.sampled_from([None, (), ("site", "analyte", "result", "unit", "date")]),
)
def test_any_sheet_gives_a_table_or_a_refusal(names, rows, usual):
    if usual is not None:
        rows = [["x", "y", *(usual or names)], *([index // 2, 1, *row] for index, row in enumerate(rows))]
    use_in_every_way(lambda: table_from_cells("s", rows))
