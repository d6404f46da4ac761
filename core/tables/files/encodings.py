"""The encoding of a text file: stated by the user, marked in the file, or settled by the words that it gives."""

from __future__ import annotations

import codecs
import re
from itertools import chain
from pathlib import Path
from typing import BinaryIO, Optional, TextIO, cast

from ...data.layers import bare
from ...runtime import journal
from ...runtime.errors import InputError
from ..roles.vocabulary import FOREIGN_WORDS

_BLOCK = 1 << 20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"%PDF", b"\x1f\x8b", b"SQLite format")
_CODE_PAGES = ("gb18030", "cp1251", "cp932", "cp950", "cp949", "cp1253", "cp1250", "koi8-r", "cp866")
_NAME_IT = 'give its code page, such as gbk or cp1251, in the option "Encoding" (--encoding)'


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    """Read stray bytes one by one, since a file that two programs have written may mix encodings."""
    error = cast(UnicodeDecodeError, error)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("isopleth.windows-1252", _as_windows_1252)


def open_text(path: Path, encoding: Optional[str] = None) -> TextIO:
    with path.open("rb") as file:
        start = file.read(4096)
        encoding = _checked(path.name, encoding, start, file) if encoding else _found(path.name, start, file)
    return path.open(encoding=encoding, errors="isopleth.windows-1252" if encoding == "utf-8-sig" else "replace")


def _checked(name: str, encoding: str, start: bytes, file: BinaryIO) -> str:
    try:
        "a".encode(encoding)
    except (LookupError, ValueError):
        raise InputError(f'The encoding "{encoding}" is unknown. Give one such as utf-8, cp1251 or gbk.') from None
    if not _decodes(encoding, start, file):
        raise InputError(f'"{name}" is not in the encoding {encoding}. Give another, or none.')
    return encoding


def _decodes(encoding: str, start: bytes, file: BinaryIO) -> bool:
    decoder = codecs.getincrementaldecoder(encoding)()
    try:
        for block in chain([start], iter(lambda: file.read(_BLOCK), b"")):
            decoder.decode(block)
        decoder.decode(b"", final=True)
    except UnicodeError:
        return False
    return True


def _found(name: str, start: bytes, file: BinaryIO) -> str:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    for encoding, high, low in (("utf-16-le", start[1::2], start[::2]), ("utf-16-be", start[::2], start[1::2])):
        if high.count(0) > len(high) / 2 and low.count(0) <= len(low) / 20:
            return encoding
    if start.startswith(_NOT_TEXT) or start.rstrip(b"\0").count(0) > 2:
        raise InputError(f'"{name}" is not a text table. Give it its proper extension, or save it as CSV.')
    if _decodes("utf-8", start, file):
        return "utf-8-sig"
    known = {encoding: _known_words(start.decode(encoding, "replace")) for encoding in ("utf-8", *_CODE_PAGES)}
    best = max(known, key=known.__getitem__)
    if best != "utf-8":
        journal.note(f'"{name}" is read in the encoding {best}, in which its words make sense.')
        return best
    # Western languages seldom have three accented letters in a row, and other scripts have little else.
    foreign = re.search(rb"[\xa1-\xff]{3}", start) and not known[best]
    (journal.warn if foreign else journal.note)(
        f'"{name}" has letters that are not UTF-8; they were read as Windows-1252. If names look wrong, {_NAME_IT}.'
    )
    return "utf-8-sig"


def _known_words(text: str) -> int:
    letters = bare(text.replace("(", " ").replace("[", " "))
    return sum(word in letters for word in FOREIGN_WORDS)
