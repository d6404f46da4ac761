"""The parts of a report, and their rendering as one self-contained HTML page."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal, Union

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from ..data.exhibits import Listing
from ..runtime.journal import Entry, flags_are_hidden, warn, without_flags
from ..runtime.version import VERSION
from .numerals import number
from .packages import WITHOUT_PLOTS, can_plot


@dataclass(frozen=True)
class Picture:
    title: str
    description: str
    """The picture in words, for a reader who cannot see it."""
    png: str
    """The image, in base 64."""
    wide: bool = False


NOT_DRAWN = Picture("", "", "")
"""Stands for a plot where there is no Matplotlib."""


@dataclass(frozen=True)
class Gallery:
    title: str
    pictures: Sequence[Picture]
    caption: str = ""
    figures: Mapping[str, str] = field(default_factory=dict)
    """A small table beside the pictures."""

    @property
    def has_gap(self) -> bool:
        """Whether the last row of pictures leaves half the page for the caption."""
        return not any(each.wide for each in self.pictures) and (len(self.pictures) + bool(self.figures)) % 2 == 1


@dataclass(frozen=True)
class Facts:
    """Names with their values. `verbatim` values are for copying."""

    title: str
    values: Mapping[str, str]
    verbatim: bool = False


@dataclass(frozen=True)
class Bullets:
    title: str
    lines: Sequence[str]


Block = Union[str, Listing, Gallery, Facts, Bullets]


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Verdict:
    """One answer of the opening summary, with a paragraph for each of its `lines`."""

    question: str
    lines: Sequence[str]
    tone: Literal["plain", "caution"] = "plain"


def what_to_check(log: Iterable[Entry], further: Sequence[str] = ()) -> Verdict:
    lines = [*further, *(entry.text for entry in log if entry.warning)]
    return Verdict("What to check", lines or ["The run raised no warning."], "caution" if lines else "plain")


def decisions(log: Iterable[Entry]) -> Section:
    """A note of several lines is a table: its title, then a name and its value on each line."""
    notes = [entry.text.split("\n") for entry in log if not entry.warning]
    plain = [lines[0] for lines in notes if len(lines) == 1]
    tables = [Facts(title, dict(line.strip().partition(" ")[::2] for line in rows)) for title, *rows in notes if rows]
    return Section("What was decided for you", [*tables, *([Bullets("", plain)] if plain else [])])


def render(title: str, subtitle: str, summary: Sequence[Verdict], sections: Sequence[Section]) -> str:
    """A section with no blocks is left out. All text is escaped."""
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        finalize=_unflagged if flags_are_hidden() else None,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(kind=lambda block: type(block).__name__, cell=_cell, alignments=_alignments)
    if not can_plot():
        warn(WITHOUT_PLOTS)
        summary = [*summary, Verdict("Why there are no plots", [WITHOUT_PLOTS])]
        sections = [replace(section, blocks=_without_plots(section.blocks)) for section in sections]
    shown = [section for section in sections if section.blocks]
    template = environment.get_template("page.html")
    return template.render(title=title, subtitle=subtitle, summary=summary, sections=shown, version=VERSION)


def _unflagged(value: object) -> object:
    """Markup, which a macro returns, is a subclass of text and has been through here already."""
    return without_flags(value) if type(value) is str else value


def _without_plots(blocks: Sequence[Block]) -> list[Block]:
    """Of a gallery, only its table of figures remains: its caption speaks of the plots."""
    kept = (each for each in blocks if not isinstance(each, Gallery) or each.figures)
    return [Facts(each.title, each.figures) if isinstance(each, Gallery) else each for each in kept]


def _cell(value: Union[str, float]) -> str:
    if isinstance(value, str):
        return value
    return str(value) if isinstance(value, numbers.Integral) else number(value, 4)


def _alignments(listing: Listing) -> list[str]:
    """A column of figures stands to the right, also where they come as text."""

    def is_figure(value: Union[str, float]) -> bool:
        return not isinstance(value, str) or not value.strip("0123456789.,%+-−–±<> e").replace("to", "", 1)

    columns = range(max(map(len, [listing.header, *listing.rows])))
    figures = (all(is_figure(row[column]) for row in listing.rows if column < len(row)) for column in columns)
    named = any(isinstance(row[0], str) for row in listing.rows)
    return ["figure" if each and (column or not named) else "text" for column, each in enumerate(figures)]
