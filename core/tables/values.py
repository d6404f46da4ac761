"""The one reader of a field's values: results with their non-detects, plain numbers and covariates."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Optional

import numpy as np

from ..data.layers import Table
from ..data.samples import ABOVE, BELOW, DETECTED, Covariate
from ..runtime import journal
from ..runtime.arrays import Array
from ..runtime.errors import InputError
from ..runtime.journal import counted, listed
from ..runtime.options import Options, option
from .cells.columns import Parsed, distinct_cells, parse_column
from .cells.notation import is_empty, notation_of, text_of, tidied
from .roles.qualifiers import limit_field, qualifier_fields, read_flags

_SUBSTITUTES = {"half": (0.5, "half the limit"), "limit": (1.0, "the limit"), "zero": (0.0, "zero")}


@dataclass(frozen=True)
class Reading(Options):
    detection_limit: Optional[float] = option(
        "number",
        "Detection limit",
        "The limit of non-detects that state none, such as ND, BDL or <0. A limit in the table comes first.",
        above=0,
    )
    missing: tuple[float, ...] = option(
        "numbers",
        "Missing values",
        "Numbers that stand for no result, such as -9999.",
        (),
        singular="missing",
    )
    decimal: str = option(
        "choice",
        "Decimal mark",
        "Settles numbers such as 1,234 that can be read in two ways. With auto, the rest of the column decides.",
        "auto",
        choices=("auto", "point", "comma"),
    )
    non_detects: str = option(
        "choice",
        "Non-detects",
        "With censored, a non-detect is known only to lie below its limit. The other choices put in half the "
        "limit, the limit or zero, or drop the row; they bias the map, and are for regulators who demand them.",
        "censored",
        choices=("censored", "half", "limit", "zero", "drop"),
    )


AS_WRITTEN = Reading()


@dataclass(frozen=True, eq=False)
class Measurements:
    """A value for each row, NaN where there is none. Where `censoring` is BELOW or ABOVE it is a limit."""

    values: Array
    censoring: Array


def read_measurements(table: Table, field: str, reading: Reading = AS_WRITTEN) -> Measurements:
    field = table.require(field)
    results = read_results(table, field, reading, qualifier_fields(table, field))
    empty = int(np.isnan(results.values).sum())
    if empty:
        journal.note(f'Field "{field}" has no value in {empty:,} of {counted(len(table), "row")}; they are left out.')
    return treat_non_detects(results, field, reading)


def read_results(
    table: Table, field: str, reading: Reading, qualifiers: Sequence[str], *, mixed_units: bool = False
) -> Measurements:
    """A field's results as the laboratory states them, with the flags of some `qualifiers` applied."""
    parsed = parse_column(table, field, reading.decimal, mixed_units=mixed_units)
    if parsed.unreadable.any():
        raise _unreadable(table, field, parsed.unreadable, "a number or a result such as <0.05")
    marked = _is_among(parsed.values, reading.missing)
    if marked.any():
        journal.note(f'Field "{field}" has a number that stands for no result in {counted(marked.sum(), "row")}.')
    values, censoring = np.where(marked, np.nan, parsed.values), np.where(marked, DETECTED, parsed.censoring)
    for qualifier in qualifiers:
        flags = read_flags(table, qualifier)
        if flags.censoring.any():
            journal.note(f'Field "{qualifier}" was read as the qualifier of "{field}".')
        censoring = np.where((censoring == DETECTED) & ~marked, flags.censoring, censoring)
        if flags.rejected.any():
            rows = listed(table.rows[flags.rejected])
            journal.warn(f'Field "{qualifier}" marks results as rejected; these rows are left out: {rows}.')
            values[flags.rejected], censoring[flags.rejected] = np.nan, DETECTED
    _supply_limits(table, field, values, censoring, reading)
    censoring[np.isnan(values)] = DETECTED
    _warn_of_placeholders(field, values)
    return Measurements(values, censoring)


def treat_non_detects(results: Measurements, name: str, reading: Reading) -> Measurements:
    """Count the censored results, and substitute for the non-detects if that is asked for."""
    values, below, above = results.values, results.censoring == BELOW, results.censoring == ABOVE
    if above.any():
        journal.note(f'"{name}" has {counted(above.sum(), "result")} above a limit ({_span(values[above])}).')
    if not below.any():
        return results
    found = f'"{name}" has {counted(below.sum(), "non-detect")} (limit {_span(values[below])})'
    if reading.non_detects == "censored":
        journal.note(f"{found}, kept as censored.")
        return results
    factor, words = _SUBSTITUTES.get(reading.non_detects, (math.nan, ""))
    journal.note(f"{found}, {f'replaced by {words}' if words else 'left out'} as asked. This biases the result.")
    return Measurements(np.where(below, factor * values, values), np.where(below, DETECTED, results.censoring))


def read_numbers(table: Table, field: str, reading: Reading = AS_WRITTEN) -> Array:
    """Plain numbers, NaN where a cell is empty."""
    field = table.require(field)
    parsed = parse_column(table, field, reading.decimal)
    refused = parsed.unreadable | parsed.qualified
    if refused.any():
        raise _unreadable(table, field, refused, "a plain number")
    return np.where(_is_among(parsed.values, reading.missing), np.nan, parsed.values)


def read_covariate(table: Table, field: str, categorical: bool, reading: Reading = AS_WRITTEN) -> Covariate:
    """A field is categorical if it is declared so, or if it holds words."""
    field = table.require(field)
    if table.columns[field].dtype.kind not in "fiub":
        cells, codes = distinct_cells(table.columns[field])
        labels = _labels(cells, categorical, reading)
        if labels is not None:
            levels = tuple(sorted(set(labels) - {""}))
            if not categorical:
                journal.note(f'Field "{field}" holds text, so its {len(levels):,} values are taken as categories.')
            position = {level: index for index, level in enumerate(levels)}
            return Covariate(field, np.array([position.get(each, np.nan) for each in labels], float)[codes], levels)
    parsed = parse_column(table, field, reading.decimal)
    values = _covariate_numbers(table, field, parsed, reading)
    return Covariate.of_codes(field, values) if categorical else Covariate(field, values)


def _labels(cells: list[object], categorical: bool, reading: Reading) -> Optional[list[str]]:
    """Each cell's category, empty for none; None for a field of numbers."""
    notations = [notation_of(cell) for cell in cells]
    numbers = sum(bool(each and each.has_number) for each in notations)
    words = sum(each is None or (each.qualified and (categorical or not each.censoring)) for each in notations)
    # A few words among many different numbers are slips, which must not turn a measurement into categories.
    if not words or (not categorical and numbers >= 10 and numbers > 4 * words):
        return None
    labels = []
    for cell, each in zip(cells, notations):
        if each and not each.qualified and not each.unit and not math.isnan(each.point):
            labels.append("" if each.point in reading.missing else f"{each.point:.15g}")
        else:
            labels.append("" if is_empty(cell) else tidied(text_of(cell)))
    return labels


def _covariate_numbers(table: Table, field: str, parsed: Parsed, reading: Reading) -> Array:
    if parsed.unreadable.any():
        raise _unreadable(table, field, parsed.unreadable, "a number, and the field is not declared categorical")
    values = np.where(_is_among(parsed.values, reading.missing), np.nan, parsed.values)
    if parsed.censoring.any():
        _supply_limits(table, field, values, parsed.censoring, reading)
        journal.warn(
            f'The covariate "{field}" has {counted(int(np.count_nonzero(parsed.censoring)), "censored value")}, '
            "taken at the limit. As a secondary it would keep its censoring."
        )
    _warn_of_placeholders(field, values)
    return values


def _unreadable(table: Table, field: str, refused: Array, wanted: str) -> InputError:
    rows = table.rows[refused]
    others = f" The same goes for {'row' if len(rows) == 2 else 'rows'} {listed(rows[1:])}." if len(rows) > 1 else ""
    return InputError(
        f"{table.cell_named(field, int(refused.argmax()))}, which is not {wanted}.{others} "
        "Correct or empty the cell, or choose another field."
    )


def _is_among(values: Array, numbers: Sequence[float]) -> Array:
    # A field of single precision holds -999.9 only roughly.
    with np.errstate(over="ignore"):
        return np.isin(values, [*numbers, *np.array(numbers, np.float32).tolist()])


def _supply_limits(table: Table, field: str, values: Array, censoring: Array, reading: Reading) -> None:
    """Fill in, in place, the limit of each non-detect that states none."""
    lacking = (censoring == BELOW) & (np.isnan(values) | (values == 0))
    source = limit_field(table, field) if lacking.any() else None
    if source is not None:
        limits = parse_column(table, source, reading.decimal).values
        stated = lacking & (limits > 0)
        values[stated] = limits[stated]
        lacking &= ~stated
        journal.note(f'Field "{source}" gives the limit of {counted(stated.sum(), "non-detect")} of "{field}".')
    if not lacking.any():
        return
    if reading.detection_limit is not None:
        values[lacking] = reading.detection_limit
        journal.note(
            f"The detection limit {reading.detection_limit:g} is used for {counted(lacking.sum(), 'non-detect')} "
            f'of "{field}" with no limit.'
        )
    elif reading.non_detects in ("zero", "drop"):
        values[lacking] = 0.0
    else:
        raise InputError(
            f'Field "{field}" of "{table.name}" has {counted(lacking.sum(), "non-detect")} with no limit, or a '
            f"limit of 0 (row {listed(table.rows[lacking])}). Give the laboratory's detection limit in the "
            'option "Detection limit" (--detection-limit), or write each as in <0.05.'
        )


def _warn_of_placeholders(field: str, values: Array) -> None:
    known = values[~np.isnan(values)]
    for extreme in (*np.unique(known[known < 0])[:3], *([known.max()] if len(known) else ())):
        text = f"{extreme:.7g}"
        if not (re.fullmatch(r"-9+(\.9+|\.25)?|9{4,}(\.9+)?|-8{3,}|-7{3,}|-32768", text) or abs(extreme) > 1e29):
            continue
        others = known[np.abs(known) < abs(extreme)]
        apart = abs(extreme) > 3 * np.abs(others).max(initial=0)
        if len(others) and (
            apart or (extreme < 0 and not (others < -9).any() and (extreme < -90 or others.min() >= 0))
        ):
            journal.warn(
                f'Field "{field}" has {text_of(extreme)} in {counted((known == extreme).sum(), "row")}, and it is '
                f'used as a value. If it stands for no result, give it in the option "Missing values" '
                f"(--missing={text_of(extreme)})."
            )


def _span(limits: Array) -> str:
    return f"{limits.min():g}" + (f" to {limits.max():g}" if limits.max() > limits.min() else "")


def parse_number_list(text: str, label: str) -> tuple[float, ...]:
    """Numbers as typed in one box: `0.8; 2`, `0.8 2`, `0.8, 2` or `0,8`."""
    text = tidied(text).lower().strip("[]()")
    spaced = re.search(r"(?<![\d.,])[1-9]\d{0,2}( 0\d\d)( \d{3})*(?![\d])", text)
    if spaced:
        whole = spaced[0].replace(" ", "")
        raise InputError(f'{label}: "{spaced[0]}" may be one number or several. Write {whole}, or use semicolons.')
    items = [item for item in re.split(r",? |;|,$", text) if item]
    return tuple(number for item in items for number in _typed(item, label))


def _typed(item: str, label: str) -> list[float]:
    """The one sensible reading of an item without spaces: a number, or several with commas between them."""
    readings: list[list[float]] = []
    whole = notation_of(item)
    if whole and not whole.qualified and not whole.unit:
        numbers = (whole.point, whole.comma) if "," in item else (whole.point,)
        readings = [[number] for number in numbers if not math.isnan(number)]
    parts = item.split(",")
    listable = all(re.fullmatch(r"[+-]?((0|[1-9]\d*)(\.\d*)?|\.\d+)(e[+-]?\d{1,2})?", part) for part in parts)
    # 2,5 is a decimal comma; nobody ends decimals with 0, as 10,20 would.
    decimal_comma = (
        len(parts) == 2 and len(readings) == 1 and "." not in item and not re.fullmatch(r"[1-9]\d*,\d+0", item)
    )
    if len(parts) > 1 and listable and not decimal_comma:
        readings.append([float(part) for part in parts])
    if not readings or not np.isfinite(readings[0]).all():
        raise InputError(f'{label}: "{item}" is not a number. Write numbers without units, as in 0.8; 2.')
    if len(readings) > 1:
        choices = " or ".join(f'"{"; ".join(map(text_of, each))}"' for each in readings)
        raise InputError(f'{label}: "{item}" can be read as {choices}. Write the one that you mean.')
    return readings[0]
