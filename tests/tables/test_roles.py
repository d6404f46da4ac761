"""Columns that are known by their content, columns that only look like a role, and columns that are not understood."""

import csv
from collections import defaultdict
from statistics import fmean

import numpy as np
import pytest

from isopleth.core.data.layers import PointLayer
from isopleth.core.runtime import journal
from isopleth.core.runtime.errors import InputError
from isopleth.core.tables.cells.units import convert
from isopleth.core.tables.coordinates import locate
from isopleth.core.tables.depths import read_depths
from isopleth.core.tables.fields import account_for, site_names
from isopleth.core.tables.files.text import read_text_table, table_from_cells
from isopleth.core.tables.laboratory.importing import ImportOptions, import_samples
from isopleth.core.tables.values import ValueOptions, read_measurements
from isopleth.tests.exports import parsed


def table(**columns):
    """At four sites in turn, unless x is given."""
    count = len(next(iter(columns.values())))
    columns = {"x": [100 + row % 4 for row in range(count)], "y": [200] * count, **columns}
    return table_from_cells("t", [[*columns], *zip(*columns.values())])


def imported(source, roles=None, **options):
    with journal.recording() as entries:
        result = import_samples(source, None, None, None, ImportOptions(**options), ValueOptions(roles=roles))
    columns = {name: column.tolist() for name, column in result.columns.items()}
    return columns, " ".join(entry.text for entry in entries if entry.warning)


def accounted(source, field, roles=None, apart=()):
    located = locate(source, None, None)
    with journal.recording() as entries:
        account_for(PointLayer(source, located.xy, located.feature, None), field, ValueOptions(roles=roles), apart)
    return " ".join(entry.text for entry in entries if entry.warning)


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("Setting", ["U", "R", "U", "R"]),
        ("State", ["ND"] * 4),
        ("Hg", ["<LOD", None, "<LOD", "<LOD"]),
        ("Sample type", ["SD", "SS", "SD", "SS"]),
        ("Matrix", ["sand", "clay", "sand", "peat"]),
        ("Comment", [None, "also found in blank", None, None]),
        ("Well status", ["active", "closed", "active", "active"]),
        ("Pb (ug/dL)", [1, 2, 3, 4]),
        ("Compliance status", ["PASS", "FAIL", "PASS", "PASS"]),
        ("Soil type", ["Spike rush fen", "Podzol", "Podzol", "Peat"]),
        ("Exposure", ["Minimum", "Maximum", "Average", "Average"]),
        ("d_road", [0, 1, 0, 1]),
        ("Main contaminant", ["Lead", "Zinc", "Lead", "Lead"]),
    ],
)
def test_a_column_that_only_looks_like_a_role_changes_nothing(name, cells):
    assert imported(table(Cd=[1.5, 2.5, 3.5, 4.5], **{name: cells}))[0]["Cd"] == [1.5, 2.5, 3.5, 4.5]


def test_codes_are_no_analytes_and_symbols_are_no_codes():
    names = ("STATE_CODE", "county_cd", "FID", "Cd", "NO2", "Rn", "Y", "soil_cd")
    source = table(**{name: [1.5, 2.5] if name == "soil_cd" else [11, 12] for name in names})
    assert import_samples(source, None, None, None, ImportOptions()).analytes == (
        "Cd",
        "NO2",
        "Rn",
        "Y_result",
        "soil_cd",
    )


def test_each_field_of_a_wide_table_takes_its_own_companions_wherever_they_stand():
    columns = {
        "Pb detection limit (ug/kg)": [500, 500],
        "Cd": [1, 2],
        "Pb (mg/kg)": ["ND", 4],
        "Cd units": ["ppm", "ppb"],
    }
    found, warnings = imported(table(**columns, cd_remark=["<", None]))
    assert (found["Cd"], found["Pb"], warnings) == (["<1", "0.002"], ["<0.5", "4"], "")


def test_flags_of_no_known_field_are_named():
    assert "Mark" in imported(table(Cd=[1, 2], Pb=[3, 4], Use=["a", "b"], Mark=["<", None]))[1]


LONG = {"Parameter": ["Lead"] * 8, "Value": [1.5, 2, 3, 4, 50, 60, 70, 80], "Unit": ["ug/L"] * 8}


def test_a_column_that_tells_merged_rows_apart_is_named_until_it_has_a_role():
    source = table(**LONG, Treatment=["alpha"] * 4 + ["omega"] * 4, Date=["2024-01-31"] * 8)
    assert '"Treatment" was not understood' in imported(source)[1]
    assert '"Treatment" was not understood' in accounted(source, "Value")
    assert imported(source, "ignore=Treatment")[1] == accounted(source, "Value", "ignore=Treatment") == ""
    found, warnings = imported(source, "fraction=Treatment")
    assert (found["Lead (alpha)"], found["Lead (omega)"], warnings) == ([1.5, 2, 3, 4], [50, 60, 70, 80], "")


def test_it_is_named_too_where_the_latest_row_is_picked():
    source = table(**LONG, Treatment=["alpha"] * 4 + ["omega"] * 4, Date=["2024-01-31"] * 4 + ["2024-02-20"] * 4)
    assert '"Treatment" was not understood' in imported(source)[1]


def test_numbers_that_repeat_at_each_site_of_a_wide_table_are_named():
    source = table(Cd=LONG["Value"], Pb=[*range(8)], Layer=[1] * 4 + [2] * 4)
    assert '"Layer"' in accounted(source, "Cd")
    assert '"Pb"' not in accounted(source, "Cd")
    assert accounted(source, "Cd", apart=["Layer"]) == ""


def test_a_map_refuses_two_fractions_or_media_at_one_site_unless_that_role_is_off():
    for role, cells in (("fraction", ["Total", "Dissolved"]), ("medium", ["Soil", "Groundwater"])):
        source = table(**LONG, Kind=np.repeat(cells, 4).tolist())
        with pytest.raises(InputError, match=f'"Kind" tells apart.*{role}=none'):
            accounted(source, "Value")
        assert accounted(source, "Value", f"{role}=none") == ""


@pytest.mark.parametrize(
    ("roles", "words"), [("colour=Unit", "The roles are"), ("limit", "role=field"), ("limit=L", "no field")]
)
def test_a_role_that_cannot_be_given_is_refused(roles, words):
    with pytest.raises(InputError, match=words):
        imported(table(**LONG), roles)


FEW = {"Parameter": ["Lead"] * 4, "Value": [0, 2.5, 3.5, 4.5], "LOR": [0.1] * 4}


@pytest.mark.parametrize("phrase", ["Below Detection", "Résultat < au seuil de quantification", "not detected"])
def test_a_phrase_marks_non_detects_whatever_its_column_and_its_fellows_say(phrase):
    found, warnings = imported(table(**FEW, Outcome=[phrase, "Measured", "Measured", "Measured"]))
    assert (found["Lead"][:2], warnings) == (["<0.1", "2.5"], "")


@pytest.mark.parametrize(
    ("columns", "name"),
    [
        ({}, "LOR"),
        ({"Seen": ["no", "yes", "no", "yes"]}, "Seen"),
        ({"Comment": ["turbid", "result is below the reporting limit", "rain", "late"]}, "Comment"),
    ],
)
def test_what_may_be_an_unmarked_non_detect_is_named(columns, name):
    assert f'"{name}"' in imported(table(**FEW, **columns))[1]


def test_letters_of_both_hemispheres_need_no_names():
    assert locate(table_from_cells("t", [("lat", "a", "lon", "b"), (33, "S", 70, "W")]), None, None).xy.tolist() == [
        [-70, -33]
    ]
    assert locate(table_from_cells("t", [("lat", "a", "lon"), (33, "S", 70)]), None, None).xy.tolist() == [[70, 33]]


def test_blanks_stay_when_the_sample_type_is_switched_off():
    source = table(**LONG, Type=["Routine"] * 4 + ["Field blank"] * 4)
    assert imported(source, summary="maximum")[0]["Lead"] == [1.5, 2, 3, 4]
    assert imported(source, "sample-type=none", summary="maximum")[0]["Lead"] == [50, 60, 70, 80]


def test_one_unreadable_analyte_among_many_does_not_stop_the_rest():
    names = ["Lead", "Lead", "Zinc", "Iron", "Tin", "Boron", "Nickel"]
    found, warnings = imported(table(Parameter=names, Value=["lost", 1, 2, 3, 4, 5, 6]))
    assert "Lead" not in found and "Zinc" in found
    assert '"Lead" is left out' in warnings and '"lost" in row 2' in warnings


def test_units_and_names_of_a_mapped_field():
    source = table(
        Well=["a", "b"], Cd=[1, 2], Cd_unit=["mg/L"] * 2, **{"Pb (ug/L)": [1, 2], "AS_PPM": [1, 2], "Zn": [1, 2]}
    )
    assert [read_measurements(source, name, ValueOptions()).unit for name in ("Cd", "Pb (ug/L)", "AS_PPM", "Zn")] == [
        "mg/L",
        "ug/L",
        "PPM",
        "",
    ]
    assert site_names(source).tolist() == ["a", "b"]
    assert (convert(100, "pCi/L", "Bq/L"), convert(10, "ft", "cm")) == (3.7, 304.8)


BOREHOLES = {"Depth (cm)": ["0-50"] * 4 + ["50 – 100"] * 4, "Cd": LONG["Value"]}


def test_depths_are_kept_apart_unless_a_summary_runs_over_them():
    assert imported(table(**BOREHOLES))[0]["Cd"] == [1.5, 50, 2, 60, 3, 70, 4, 80]
    assert imported(table(**BOREHOLES), summary="maximum")[0]["Cd"] == [50, 60, 70, 80]
    assert len(imported(table(**BOREHOLES), summary="maximum", depth_field="depth (cm)")[0]["Cd"]) == 8
    assert imported(table(**BOREHOLES), depth_field="none")[0]["Cd"] == [25.75, 31, 36.5, 42]


def test_depths_come_with_their_unit():
    depths = read_depths(table(**BOREHOLES), "Depth (cm)")
    assert (depths.top[-1], depths.bottom[-1], depths.unit) == (50, 100, "cm")
    source = table(Cd=[1, 2], From=[1, 1], To=[2, 2], depth_unit=["m", "ft"])
    found = imported(source, summary="all")[0]
    assert (found["From"], found["To"], found["To_unit"]) == ([1, 0.3048], [2, 0.6096], ["m", "m"])
    with pytest.raises(InputError, match='"deep" in row 3'):
        read_depths(table(d=["1", "deep"]), "d")
    with pytest.raises(InputError, match="both the top"):
        imported(source, top_field="From")


def test_a_depth_is_the_result_where_nothing_else_is():
    assert import_samples(table(depth=[3.5, 4]), None, None, None, ImportOptions()).analytes == ("depth",)


def test_clean_files_raise_no_warning_about_their_columns(shared):
    fields = {"meuse/samples": "cadmium", "jura/train": "Cd", "kola/moss": "Ni", "bor/samples": "arsenic"}
    fields |= {"tampa_sediment/samples": "Cd", "croatia/monthly": "temperature", "calcofi/samples": "o2sat"}
    for name, field in fields.items():
        source = read_text_table(shared / f"{name}.csv")
        assert accounted(source, field) + imported(source, summary="mean", analytes=field)[1] == ""


@pytest.mark.parametrize("name", ["inl", "usgs_soil"])
def test_large_tables_equal_a_plain_reading(shared, name):
    """Single results come through as written, and replicates as the manual says that they are averaged."""
    keys = ("well", "date") if name == "inl" else ("site", "depth_text")
    expected = defaultdict(lambda: defaultdict(list))
    with (shared / name / "samples.csv").open() as file:
        for row in csv.DictReader(file):
            results = (
                {row["analyte"]: row["qualifier"].strip("E") + row["value"]}
                if name == "inl"
                else dict([*row.items()][9:])
            )
            for analyte in filter(results.get, results):
                expected[analyte][tuple(row[key] for key in keys)].append(results[analyte])
    found, warnings = imported(read_text_table(shared / name / "samples.csv"), summary="all")
    assert warnings == ""
    places = [(str(site).removesuffix(".0"), second or "") for site, second in zip(*map(found.get, keys))]
    for analyte, groups in expected.items():
        values, censoring = parsed(found[analyte])
        plain = {place: plain_mean(cells) for place, cells in groups.items()}
        known = np.isfinite(values)
        assert (known.sum(), (censoring < 0).sum()) == (len(plain), sum(below for _, below in plain.values()))
        assert values[known].sum() == pytest.approx(sum(value for value, _ in plain.values()), rel=1e-12)
        in_order = [plain[place][0] for place, has in zip(places, known) if has]
        np.testing.assert_allclose(values[known], in_order, rtol=1e-12, atol=1e-12)


def plain_mean(cells):
    """The mean of some replicates, and whether it is only a limit."""
    limits = [float(cell[1:]) for cell in cells if cell[0] == "<"]
    detected = [float(cell) for cell in cells if cell[0] != "<"]
    if not detected:
        return fmean(limits), True
    estimates = [fmean([each for each in detected if each < limit] or [limit / 2]) for limit in limits]
    return fmean(detected + estimates), False
