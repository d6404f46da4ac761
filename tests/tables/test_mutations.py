"""An export whose columns are shuffled, and one of them given a meaningless name, is never silently misread."""

import csv

import numpy as np
import openpyxl
import pytest

from isopleth.core.data.layers import PointLayer
from isopleth.core.runtime import journal
from isopleth.core.runtime.errors import InputError
from isopleth.core.tables.coordinates import locate
from isopleth.core.tables.fields import account_for
from isopleth.core.tables.files.encodings import open_text
from isopleth.core.tables.files.text import table_from_cells
from isopleth.core.tables.laboratory.importing import ImportOptions, import_samples
from isopleth.core.tables.values import read_measurements
from isopleth.tests.exports import CASES, EXPORTS, Outcome, faults, flags_of, parsed

WORD = "zorbu"
OF_MAPS = ("log_peak_far_above_data.csv", "clean_ground_over_limit.csv", "x_is_northing.csv")
"""These cases state facts of a raster. Each has a name, x, y and a result, which must be read as they stand."""
TABLES = [name for name in CASES if name.endswith((".csv", ".xlsx"))]


def cells_of(name):
    if name.endswith(".xlsx"):
        return [
            list(row) for row in openpyxl.load_workbook(EXPORTS / name).active.iter_rows(min_row=3, values_only=True)
        ]
    with open_text(EXPORTS / name) as file:
        return list(csv.reader(file, delimiter=";" if name == "long_table_mapped.csv" else ","))


def case_of(name):
    if name not in OF_MAPS:
        return CASES[name]
    header, *body = cells_of(name)
    (x, _), (y, _), (values, censoring) = map(parsed, [*zip(*body)][1:])
    facts = {"field": header[3], "n": len(body), "sum": values.sum(), "non_detects": (censoring < 0).sum()}
    return {**CASES[name], "file": "plain", "facts": facts | {"mean_x": x.mean(), "mean_y": y.mean()}}


def outcome_of(rows, command, flags):
    outcome = Outcome()
    with journal.recording() as entries:
        try:
            table = table_from_cells("t", rows)
            if command == "samples":
                importing = ImportOptions.picked_from({name.replace("-", "_"): each for name, each in flags.items()})
                imported = import_samples(table, None, flags.get("x"), flags.get("y"), importing)
                outcome.xy = imported.xy
                outcome.fields = {name: parsed(imported.columns[name]) for name in imported.analytes}
            else:
                located = locate(table, None, None)
                account_for(PointLayer(table, located.xy, located.feature, None), flags["field"])
                read = read_measurements(table, flags["field"])
                outcome.xy, outcome.fields = located.xy, {flags["field"]: (read.values, read.censoring)}
        except InputError as error:
            outcome.refusal = str(error)
        except ValueError as error:
            assert "'ND'" in str(error)
            outcome.refusal = " ".join(entry.text for entry in entries if entry.warning)
    outcome.warnings = " ".join(entry.text for entry in entries if entry.warning)
    return outcome


@pytest.mark.parametrize("name", TABLES)
def test_any_one_header_may_be_meaningless(name):
    case, (header, *body), random = case_of(name), cells_of(name), np.random.default_rng(0)
    silent = []
    for renamed in (None, *filter(header.__getitem__, range(len(header)))):
        old = None if renamed is None else header[renamed]
        names = [WORD if column == renamed else each for column, each in enumerate(header)]
        order = random.permutation(len(header))
        rows = [[row[column] for column in order] for row in (names, *body)]
        flags = {flag: WORD if each == old else each for flag, each in flags_of(case).items()}
        facts = {fact: WORD if old and each == old else each for fact, each in case["facts"].items()}
        outcome = outcome_of(rows, case["arguments"][0], flags)
        wrong = faults({**case, "facts": facts}, outcome)
        if wrong and WORD not in outcome.refusal + outcome.warnings:
            silent.append((old, wrong, outcome.warnings))
    assert silent == []
