import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from isopleth.core.data.layers import Table
from isopleth.core.data.samples import Covariate
from isopleth.core.runtime import journal
from isopleth.core.runtime.errors import InputError
from isopleth.core.tables.files.text import read_text_table
from isopleth.core.tables.values import ValueOptions, parse_number_list, read_covariate, read_measurements, read_numbers


def table(**columns):
    columns = {name: np.array(cells, object) for name, cells in columns.items()}
    return Table("t", columns, 2 + np.arange(len(next(iter(columns.values())))))


def measured(cells, **options):
    found = read_measurements(table(Cd=cells), "Cd", ValueOptions(**options))
    return found.values.tolist(), found.censoring.tolist()


@pytest.mark.parametrize(
    ("text", "value", "censoring"),
    [
        *[(text, 1234.5, 0) for text in ("1 234,5", "1,234.5", "1.234,5", "1'234.5", "1\u202f234,5", " 1234.5 ")],
        *[(text, 0.05, -1) for text in ("<0.05", "< 0,05", "ND<0.05", "0.05 U", "0.05UJ", "≤0.05", "ND (0.05)")],
        *[(text, 0.05, 0) for text in ("0.05 J", "0.05*", "0,050", ".05", "5E-2", "0.05 mg/kg", '="0.05"')],
        *[(text, 0.01, -1) for text in ("0.01L", "< LOD: 0.01", "<MDA (0.01)", "未检出(0.01)")],
        *[(text, 0.5, 0) for text in ("E0.5", "0.5±0.3", "0,5 +/- 0,1 Bq/L", "0.5 JN")],
        ("1,5", 1.5, 0),
        ("−1.2E-3", -0.0012, 0),
        ("1,234,567", 1234567, 0),
        (">500", 500, 1),
    ],
)
def test_notation(text, value, censoring):
    assert measured([text]) == ([value], [censoring])


@pytest.mark.parametrize("text", ["high", "1-2", "1.2.3", "12 34", "inf", "1e999", "1_000", "10³", "1/2", "<", "3a"])
def test_other_text_is_refused_by_row_and_value(text):
    with pytest.raises(InputError, match=f'"{text}" in row 3'):
        measured(["1", text])


def test_the_column_settles_a_number_with_two_readings():
    assert measured(["1,234", "2,5"])[0] == [1.234, 2.5]
    assert measured(["1,234", "2.5"])[0] == [1234, 2.5]
    assert measured(["1.234", "2,5"])[0] == [1234, 2.5]
    assert measured(["1.234", "2"])[0] == [1.234, 2]


def test_where_both_readings_fit_the_user_decides():
    with pytest.raises(InputError, match=r'"Cd".*1234 with a decimal point and 1\.234 with a decimal comma'):
        measured(["1,234", "7"])
    assert measured(["1,234", "7"], decimal="comma")[0] == [1.234, 7]
    assert measured(["1,234", "7"], decimal="point")[0] == [1234, 7]


def test_other_fields_settle_thousands_marks_with_a_warning(tmp_path):
    path = tmp_path / "t.csv"
    path.write_text("x;Cd\n181.072;1,5\n181.330;2\n")
    with journal.recording() as entries:
        assert read_numbers(read_text_table(path), "x").tolist() == [181072, 181330]
    assert entries[0].warning
    path.write_text("x;Cd\n181.072;1\n181.330;2\n")
    with pytest.raises(InputError, match="decimal mark"):
        read_numbers(read_text_table(path), "x")


def test_empty_cells_are_counted_and_never_zero():
    with journal.recording() as entries:
        values, _ = measured([None, "", " ", "NULL", "NA", "n/a", "-", "NaN", np.nan, "#N/A", "0"])
    assert_array_equal(values, [np.nan] * 10 + [0])
    assert "10 of 11 rows" in entries[0].text


@pytest.mark.parametrize("placeholder", [-9999, -99, -999.9])
def test_placeholders_are_named_and_can_be_marked_missing(placeholder):
    with journal.recording() as entries:
        assert measured([1.5, placeholder, 300])[0][1] == placeholder
    assert entries[0].warning and str(placeholder) in entries[0].text
    assert np.isnan(measured([1.5, np.float32(placeholder)], missing=[placeholder])[0][1])


def test_a_dry_well_has_no_result_and_free_product_is_warned_of():
    with journal.recording() as entries:
        assert_array_equal(measured(["DRY", "NAPL", "3"])[0], [np.nan, np.nan, 3])
    assert ["(NAPL) in rows 3" in entry.text for entry in entries if entry.warning] == [True]


def test_points_mark_thousands_beside_a_decimal_comma(tmp_path):
    (tmp_path / "t.csv").write_text("x;y;Cd\n181.072;333.611;11,7\n181.025;333.558;8,6\n")
    read = read_text_table(tmp_path / "t.csv")
    assert [read_numbers(read, name)[0] for name in read.columns] == [181072, 333611, 11.7]


def test_ordinary_negative_values_raise_no_warning():
    with journal.recording() as entries:
        measured([-99, -80, -3, 12])
    assert not entries


@pytest.mark.parametrize("text", ["ND", "BDL", "n.d.", "<LOD", "<0", "0 U", "not detected", "未检出", "<MDA"])
def test_a_non_detect_without_a_limit_asks_for_one(text):
    with pytest.raises(InputError, match=r"row 2.*Detection limit"):
        measured([text, "<2"])
    assert measured([text, "<2"], detection_limit=0.1) == ([0.1, 2], [-1, -1])


def test_a_column_of_limits_serves_non_detects():
    found = read_measurements(table(Cd=["ND", "3", "ND"], Cd_LOD=[0.1, 0.1, 0.2]), "Cd")
    assert found.values.tolist() == [0.1, 3, 0.2]


@pytest.mark.parametrize(("choice", "value"), [("half", 1), ("limit", 2), ("zero", 0), ("drop", np.nan)])
def test_substitution_replaces_only_non_detects(choice, value):
    assert_array_equal(measured(["<2", "3", ">9"], non_detects=choice), [[value, 3, 9], [0, 0, 1]])


@pytest.mark.parametrize(
    ("name", "flags"),
    [("Cd_qualifier", ["<", "J"]), ("Q", ["U", None]), ("Cd cens", [1, 0]), ("Cd_detected", ["N", "Y"])],
)
def test_a_qualifier_censors_its_own_field_only(name, flags):
    data = table(Cd=[1, 2], **{name: flags}, Pb=[3, 4])
    assert read_measurements(data, "Cd").censoring.tolist() == [-1, 0]
    assert not read_measurements(data, "Pb").censoring.any()


def test_qualifiers_may_stand_before_their_fields():
    data = table(y=[5, 6], Q=["<", None], Cd=[1, 2], Q_2=[None, "<"], Pb=[3, 4])
    assert [read_measurements(data, field).censoring.tolist() for field in ("Cd", "Pb")] == [[-1, 0], [0, -1]]


def test_neodymium_and_conductivity_are_no_qualifiers():
    assert not read_measurements(table(Co=[1, 2], Nd=["<0.5", "3"], Cond=[1, 250]), "Co").censoring.any()


def test_rejected_results_are_left_out():
    assert_array_equal(read_measurements(table(Cd=[1, 2], flag=["R", None]), "Cd").values, [np.nan, 2])


def test_mixed_units_in_the_cells_are_converted_or_refused():
    assert measured(["1 mg/kg", "2 mg/kg", "900 ug/kg"])[0] == [1, 2, 0.9]
    with pytest.raises(InputError, match="mixes the units"):
        measured(["1 mg/kg", "900 ug/L"])


def test_fields_are_found_in_any_case_and_an_unknown_one_lists_the_rest():
    data = table(**{"Cd total": [1], "Pb": [2]})
    assert read_numbers(data, " CDTOTAL").tolist() == [1]
    with pytest.raises(InputError, match="Cd total, Pb"):
        read_numbers(data, "Zn")


def test_a_plain_number_cannot_be_censored():
    with pytest.raises(InputError, match="plain number"):
        read_numbers(table(x=["<1"]), "x")


def test_words_are_categories_and_codes_match_a_raster():
    words = read_covariate(table(soil=["sand ", "clay", "NA", "sand", "none"]), "soil", False)
    assert words.levels == ("clay", "none", "sand")
    assert_array_equal(words.values, [2, 0, np.nan, 2, 1])
    codes = read_covariate(table(soil=["10", "2.0", None]), "soil", True)
    assert codes.levels == Covariate.of_codes("soil", np.array([2.0, 10.0])).levels
    assert read_covariate(table(soil=["1b", "2b"]), "soil", False).levels == ("1b", "2b")
    assert read_covariate(table(depth=["1,5", "2"]), "depth", False).values.tolist() == [1.5, 2]


def test_one_slip_does_not_make_a_covariate_categorical():
    with pytest.raises(InputError, match='"l2" in row 22'):
        read_covariate(table(depth=[*range(20), "l2"]), "depth", False)


@pytest.mark.parametrize("text", ["0.8; 2", "0.8 2", "0.8, 2", "0.8,2", "0,8; 2", "0,8 2", "0,8, 2", "[0.8, 2]"])
def test_lists_as_typed(text):
    assert parse_number_list(text, "Thresholds") == (0.8, 2)


def test_a_decimal_comma_is_one_number_and_a_doubtful_comma_is_refused():
    assert parse_number_list("0,8", "Thresholds") == (0.8,)
    assert parse_number_list(" ", "Thresholds") == ()
    with pytest.raises(InputError, match=r'"100200" or "100\.2" or "100; 200"'):
        parse_number_list("100,200", "Thresholds")
    for text in ("10,20", "1 000", "2 mg/kg", "<1"):
        with pytest.raises(InputError, match="Thresholds"):
            parse_number_list(text, "Thresholds")


@settings(max_examples=400)
@given(st.text() | st.text("0123456789.,; -+eE<>NDU'"))
def test_any_text_gives_finite_numbers_or_a_refusal(text):
    for read in (lambda: parse_number_list(text, "T"), lambda: measured([text, "1"])[0]):
        try:
            assert not np.isinf(read()).any()
        except InputError:
            continue
