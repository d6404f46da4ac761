"""GSLIB's Geo-EAS format: a title, the number of columns, a name on each line, then rows of numbers."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Optional

from .layout import Row

_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?|nan", re.IGNORECASE)


def gslib_header(lines: Sequence[str]) -> Optional[Row]:
    """The names, numbered as the last of their lines, if the first lines of a file are in this format."""
    count = re.fullmatch(r"\s*(\d{1,3})(?:\s+[\d.\s-]*)?", lines[1]) if len(lines) > 1 else None
    width = int(count[1]) if count else 0
    if width < 2 or len(lines) <= width + 2:
        return None
    names, first = lines[2 : width + 2], lines[width + 2].replace(",", " ").split()
    if len(first) != width or not all(map(_NUMBER.fullmatch, first)) or any(_NUMBER.match(each) for each in names[:2]):
        return None
    # A description may follow a name, after a gap.
    return Row(width + 2, [re.split(r"\s{2,}|\t", each.strip())[0] for each in names])
