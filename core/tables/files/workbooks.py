"""Which sheet of a workbook is read. A front end hands over the cells; every choice is made here."""

from __future__ import annotations

import html
import re
import zipfile
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Callable, Optional

from ...data.layers import Table, folded
from ...runtime import journal
from ...runtime.errors import InputError
from ..roles.axes import guess_coordinates
from ..roles.companions import result_fields
from ..roles.finding import find_roles
from .joining import shared_names, with_sites
from .layout import HEAD_ROWS
from .text import table_from_cells

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
_MOST_XML = 200_000_000


@dataclass(frozen=True)
class Sheet:
    name: str
    rows: Callable[[], Iterable[Sequence[object]]]
    """Gives the rows from the first on, the empty ones too, each time that it is called."""


def table_from_workbook(path: Path, sheets: Sequence[Sheet], wanted: Optional[str] = None) -> Table:
    """The sheet `wanted`, or else the first visible one that holds a table. Another may give its coordinates."""
    names, hidden = journal.listed((sheet.name for sheet in sheets), 30) or "none", _hidden(path, sheets)
    visible = [sheet for sheet in sheets if sheet.name not in hidden]
    if wanted:
        sheet = next((each for each in sheets if folded(each.name) == folded(wanted)), None)
    else:
        sheet = next(filter(_holds_a_table, visible), next(iter(visible or sheets), None))
        sheet = _results_for(path, sheet, visible) if sheet and len(visible) > 1 else sheet
    if sheet is None:
        raise InputError(f'"{path.name}" has no sheet "{wanted or "with cells"}". Its sheets are: {names}.')
    if len(sheets) > 1 and not wanted:
        journal.note(
            f'Of the sheets of "{path.name}" ({names}), "{sheet.name}" is read. Name another as the sheet (--sheet).'
        )
    table = table_from_cells(path.name, sheet.rows(), path)
    for other in visible if guess_coordinates(table) is None else ():
        sites = _list_of_sites(path, other) if other is not sheet else None
        keys = shared_names(table, sites) if sites else None
        if sites and keys:
            journal.note(f'The coordinates come from the sheet "{other.name}", by the names in "{keys[0]}".')
            return with_sites(table, keys[0], sites, keys[1])
    return table


def _holds_a_table(sheet: Sheet) -> bool:
    """A cover sheet has labels and their values; samples take three columns at least."""
    rows = islice(sheet.rows(), HEAD_ROWS)
    return sum(sum(cell not in (None, "") for cell in row) >= 3 for row in rows) >= 3


def _results_for(path: Path, first: Sheet, sheets: Sequence[Sheet]) -> Sheet:
    """The `first` sheet, unless it is a bare list of sites whose results stand on another."""
    head = _table_of(path, Sheet(first.name, lambda: islice(first.rows(), HEAD_ROWS)))
    if head is None or not guess_coordinates(head) or result_fields(head, find_roles(head)):
        return first
    sites = _list_of_sites(path, first)
    for other in sheets if sites else ():
        table = _table_of(path, other) if other is not first else None
        if sites and table and not guess_coordinates(table) and shared_names(table, sites):
            return other
    return first


def _table_of(path: Path, sheet: Sheet) -> Optional[Table]:
    try:
        with journal.recording(muted=True):
            return table_from_cells(path.name, sheet.rows(), path)
    except InputError:
        return None


def _list_of_sites(path: Path, sheet: Sheet) -> Optional[Table]:
    table = _table_of(path, sheet)
    return table if table and guess_coordinates(table) and not find_roles(table).analyte else None


def _hidden(path: Path, sheets: Sequence[Sheet]) -> set[str]:
    """The names of the hidden sheets, from the file itself, since GDAL does not tell them."""
    if len(sheets) < 2:
        return set()
    if not zipfile.is_zipfile(path) or path.suffix.lower() == ".xls":
        return _hidden_in_xls(path.read_bytes(), sheets)
    with zipfile.ZipFile(path) as archive:
        part = next((name for name in ("xl/workbook.xml", "content.xml") if name in archive.namelist()), None)
        if part is None:
            return set()
        with archive.open(part) as file:
            text = file.read(_MOST_XML).decode("utf-8", "replace")
    styles = re.findall(r'<style:style\b([^>]*)>\s*<style:table-properties[^>]*table:display="false"', text)
    marks = {
        ("state", "hidden"),
        ("state", "veryHidden"),
        *(("style-name", _attributes(each)["name"]) for each in styles),
    }
    tags = map(_attributes, re.findall(r"""<(?:(?:\w+:)?sheet|table:table)\s((?:[^>"]|"[^"]*")*)>""", text))
    return {each.get("name", "") for each in tags if marks & set(each.items())}


def _attributes(tag: str) -> dict[str, str]:
    return {name: html.unescape(value) for name, _, value in re.findall(r"""([\w-]+)=(["'])(.*?)\2""", tag)}


def _hidden_in_xls(content: bytes, sheets: Sequence[Sheet]) -> set[str]:
    """A BoundSheet8 record (MS-XLS 2.4.28) holds a position, the visibility, a type and the name."""
    hidden = set()
    for record in re.finditer(rb"\x85\x00.\x00....[\x01\x02]\x00(.)([\x00\x01])", content, re.DOTALL):
        length, wide = record[1][0], record[2][0]
        name = content[record.end() : record.end() + length * (1 + wide)]
        hidden.add(name.decode("utf-16-le" if wide else "latin-1", "replace"))
    return hidden & {sheet.name for sheet in sheets}
