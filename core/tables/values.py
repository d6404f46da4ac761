"""The one reader of a field's values: results with their non-detects, plain numbers and covariates."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Optional

import numpy as np

from ..data.layers import Table
from ..data.samples import ABOVE, BELOW, DETECTED, Covariate
from ..runtime import journal
from ..runtime.arrays import Array
from ..runtime.errors import InputError
from ..runtime.journal import counted, listed
from .cells.columns import Parsed, distinct_cells, parse_column
from .cells.notation import is_empty, notation_of, text_of, tidied
from .cells.units import unit_of
from .limits import stated_units
from .options import AS_WRITTEN, ValueOptions
from .placeholders import is_among, warn_of_negative_limits, warn_of_placeholders
from .results import Results, in_one_unit, read_results
from .roles.accounting import unexplained
from .roles.assignment import remedy
from .roles.companions import companions_of
from .roles.contents import contents_of, is_analyte
from .roles.finding import find_roles, parse_roles
from .roles.headers import UNCERTAINTY
from .roles.screening import screened_out

A_RESULT = "a number or a result such as <0.05"
_SUBSTITUTES = {"half": (0.5, "half the limit"), "limit": (1.0, "the limit"), "zero": (0.0, "zero")}


@dataclass(frozen=True, eq=False)
class Measurements:
    """A value for each row, NaN where there is none. Where `censoring` is BELOW or ABOVE it is a limit."""

    values: Array
    censoring: Array
    unit: str = ""
    """The unit as the table states it; empty if it states none."""


def read_measurements(table: Table, field: str, reading: ValueOptions = AS_WRITTEN) -> Measurements:
    """One quantity in one unit, with its flags and limits applied. Blanks, spikes and invalid rows have no value."""
    field = table.require(field)
    roles = find_roles(table, parse_roles(reading.roles), field)
    companions = companions_of(table, roles, field)
    kept = np.flatnonzero(~screened_out(table, roles))
    usable = table if len(kept) == len(table) else table.take(kept)
    results = read_results(usable, field, companions, reading)
    if results.unreadable.any():
        raise unreadable(usable, field, results.unreadable, A_RESULT)
    empty = np.isnan(results.values)
    if empty.any():
        journal.note(
            f'Field "{field}" has no value in {empty.sum():,} of {counted(len(table), "row")}; they are left out.'
        )
    results, *others = in_one_unit(results.take(~empty), None, usable)
    if others:
        kinds = (each.units[0] for each in (results, *others))
        raise InputError(
            f'Field "{field}" of "{table.name}" mixes the units {listed(kinds)}, '
            "which cannot be converted to each other. Import the table as laboratory samples, which gives each a field."
        )
    results = with_limits(results, usable, reading, unexplained(table, roles, [field]))
    warn_of_stand_ins(results, reading)
    values, censoring = np.full(len(table), np.nan), np.zeros(len(table), int)
    values[kept[results.index]], censoring[kept[results.index]] = results.values, results.censoring
    return treat_non_detects(Measurements(values, censoring, next(iter(results.units), "")), field, reading)


def warn_of_stand_ins(results: Results, reading: ValueOptions) -> None:
    """Warn of numbers that may not mean what they say."""
    warn_of_placeholders(results.name, results.values)
    if reading.negatives == "auto":
        warn_of_negative_limits(results.name, results.values[results.censoring == DETECTED])


def with_limits(results: Results, table: Table, reading: ValueOptions, spare: Sequence[str] = ()) -> Results:
    """Give the user's limit to each non-detect that has none. `spare` are the columns without a role."""
    lacking = results.lacking_limits
    if not lacking.any() or (reading.detection_limit is None and reading.non_detects in ("zero", "drop")):
        return results
    if reading.detection_limit is None:
        raise InputError(
            f'Field "{results.name}" of "{table.name}" has {counted(lacking.sum(), "non-detect")} with no limit, or a '
            f"limit of 0 (row {listed(table.rows[results.index[lacking]])}). Give the laboratory's detection limit in "
            f'the option "Detection limit" (--detection-limit), or write each as in <0.05.{limits_hint(table, spare)}'
        )
    journal.note(
        f"The detection limit {reading.detection_limit:g} is used for {counted(lacking.sum(), 'non-detect')} "
        f'of "{results.name}" with no limit.'
    )
    return replace(results, values=np.where(lacking, reading.detection_limit, results.values))


def limits_hint(table: Table, spare: Sequence[str]) -> str:
    """A sentence that names the columns which may hold limits, if there are any."""
    names = [name for name in spare if contents_of(table)[name].holds_results]
    names = [name for name in names if UNCERTAINTY(name) or not is_analyte(name)]
    names.sort(key=lambda name: not UNCERTAINTY(name))  # An XRF analyser puts its limit in the column of errors.
    return f" If a field holds the limits ({listed(names)}), {remedy('limit', names[0])}." if names else ""


def treat_non_detects(results: Measurements, name: str, reading: ValueOptions) -> Measurements:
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
    return replace(
        results, values=np.where(below, factor * values, values), censoring=np.where(below, DETECTED, results.censoring)
    )


def read_numbers(table: Table, field: str, reading: ValueOptions = AS_WRITTEN) -> Array:
    """Plain numbers, NaN where a cell is empty."""
    field = table.require(field)
    parsed = _in_one_unit(table, field, reading)
    refused = parsed.unreadable | parsed.qualified
    if refused.any():
        raise unreadable(table, field, refused, "a plain number")
    return np.where(is_among(parsed.values, reading.missing), np.nan, parsed.values)


def _in_one_unit(table: Table, field: str, reading: ValueOptions) -> Parsed:
    parsed = parse_column(table, field, reading.decimal)
    units = set(stated_units(table, field, None, in_cells=True)) - {""} if parsed.with_units else set()
    if len(set(map(unit_of, units))) > 1:
        raise InputError(f'Field "{field}" of "{table.name}" mixes the units {listed(sorted(units))}. Use one of them.')
    return parsed


def read_covariate(table: Table, field: str, categorical: bool, reading: ValueOptions = AS_WRITTEN) -> Covariate:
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
    parsed = _in_one_unit(table, field, reading)
    values = _covariate_numbers(table, field, parsed, reading)
    return Covariate.of_codes(field, values) if categorical else Covariate(field, values)


def _labels(cells: list[object], categorical: bool, reading: ValueOptions) -> Optional[list[str]]:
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


def _covariate_numbers(table: Table, field: str, parsed: Parsed, reading: ValueOptions) -> Array:
    if parsed.unreadable.any():
        raise unreadable(table, field, parsed.unreadable, "a number, and the field is not declared categorical")
    values = np.where(is_among(parsed.values, reading.missing), np.nan, parsed.values)
    if parsed.censoring.any():
        values = read_measurements(table, field, replace(reading, non_detects="censored")).values
        journal.warn(
            f'The covariate "{field}" has {counted(int(np.count_nonzero(parsed.censoring)), "censored value")}, '
            "taken at the limit. As a secondary it would keep its censoring."
        )
    warn_of_placeholders(field, values)
    return values


def unreadable(table: Table, field: str, refused: Array, wanted: str) -> InputError:
    rows = table.rows[refused]
    others = f" The same goes for {'row' if len(rows) == 2 else 'rows'} {listed(rows[1:])}." if len(rows) > 1 else ""
    return InputError(
        f"{table.cell_named(field, int(refused.argmax()))}, which is not {wanted}.{others} "
        "Correct or empty the cell, or choose another field."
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
