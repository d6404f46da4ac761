"""The cases of inputs/exports, and the judge of what either front end makes of them.

Each file is invented, in the shape of a real export. A non-detect counts as its limit in a `sum`.
"""

import json
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

EXPORTS = Path(__file__).parent / "inputs" / "exports"
CASES = {case["file"]: case for case in json.loads((EXPORTS / "cases.json").read_text(encoding="utf-8"))}
WARNED = ("minus_means_below_limit.csv", "x_is_northing.csv")
"""The cases whose right result is a warning, since only the user can tell what is meant."""


@dataclass
class Outcome:
    """`fields` has each field's (values, censoring) at `xy`, and `prediction` has a value at each of `cells`."""

    refusal: str = ""
    warnings: str = ""
    xy: np.ndarray = None
    fields: dict = field(default_factory=dict)
    cells: np.ndarray = None
    prediction: np.ndarray = None


def flags_of(case):
    """The command's flags with their values."""
    words = [word for word in case["arguments"][2:] if word != "--no-report"]
    return dict(zip((flag[2:] for flag in words[::2]), words[1::2]))


def parsed(cells):
    """The values and censoring of an imported column, read without the code under test."""
    texts = [str(cell) if cell or cell == 0 else "nan" for cell in cells]
    return np.array([float(text.lstrip("<>")) for text in texts]), -np.array([text[0] == "<" for text in texts], int)


def faults(case, outcome):
    """How an outcome differs from the right result."""
    facts = case["facts"].get("or_facts", case["facts"])
    if "refuse_with" in facts:
        return [] if facts["refuse_with"] in outcome.refusal else ["not refused"]
    if outcome.refusal:
        return [outcome.refusal]
    if case["file"] in WARNED:
        return [] if facts["or_message_contains"] in outcome.warnings else ["no warning"]
    if "some_fields_sum_to" in facts:
        sums = [round(np.nansum(values), 6) for values, _ in outcome.fields.values()]
        return [] if set(facts["some_fields_sum_to"]) <= set(sums) and len(outcome.xy) == facts["n"] else [sums]
    if "field" not in facts:
        return _faults_of_map(facts, outcome)
    if facts["field"] not in outcome.fields:
        return [f"no {facts['field']} among {[*outcome.fields]}"]
    values, censoring = outcome.fields[facts["field"]]
    known = np.isfinite(values)
    x, y = outcome.xy[known].T
    found = {"n": known.sum(), "sum": values[known].sum(), "non_detects": (censoring < 0).sum()}
    found |= {"mean_x": x.mean(), "mean_y": y.mean(), "sum_x_times_value": x @ values[known]}
    return [
        (name, found[name], facts[name])
        for name in found
        if name in facts and not np.isclose(found[name], facts[name], 1e-7, 1e-6)
    ]


def _faults_of_map(facts, outcome):
    if "max_prediction_at_most" in facts:
        return [] if outcome.prediction.max() <= facts["max_prediction_at_most"] else [outcome.prediction.max()]
    ((_, censoring),) = outcome.fields.values()
    nearest = np.linalg.norm(outcome.cells[:, None] - outcome.xy, axis=2).argsort(axis=1)[:, :3]
    median = np.median(outcome.prediction[(censoring[nearest] < 0).all(axis=1)])
    return [] if median <= facts["median_prediction_where_3_nearest_are_non_detects_at_most"] else [median]


FORMATS = sorted((EXPORTS.parent / "formats").iterdir())
"""The same three wells in each format. A workbook has a hidden draft first, and the wells on a sheet of their own."""
WELLS = {"Pb": ["1.5", "<0.5", "4.1250"], "Pb_date": ["2024-02-01", "2024-02-01", "2024-02-02"]}
WELL_PLACES = [[5.1, 52.1], [5.2, 52.2], [5.3, 52.3]]
