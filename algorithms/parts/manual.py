"""The manual that comes with the plugin, for the Help button of each dialog."""

from __future__ import annotations

import functools
import re
import shutil
from pathlib import Path

from qgis.core import QgsProcessingUtils
from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtGui import QTextDocument

from .qt import ROOT, in_desktop

_DOCS = ROOT / "docs"
_CSS = (
    "body{font:15px/1.5 sans-serif;max-width:56em;margin:2em auto;padding:0 1em;color:#1f2933}img{max-width:100%}"
    "table{border-collapse:collapse;margin:1em 0}td{border:1px solid #d5dae0;padding:.3em .6em}td p,pre{margin:0}"
)


def manual_url(page: str) -> str:
    """Return the address of a page such as `methods/kriging`. Browsers show no Markdown, so the desktop gets HTML."""
    path = _rendered() / f"{page}.html" if in_desktop() else _DOCS / f"{page}.md"
    return str(QUrl.fromLocalFile(str(path)).toString())


@functools.cache
def _rendered() -> Path:
    """Copy the manual to a temporary folder, with each page as HTML."""
    folder = Path(QgsProcessingUtils.tempFolder()) / "isopleth-manual"
    shutil.copytree(_DOCS, folder / "docs", dirs_exist_ok=True, copy_function=shutil.copyfile)
    shutil.copyfile(ROOT / "README.md", folder / "README.md")
    for page in folder.rglob("*.md"):
        page.with_suffix(".html").write_text(_as_html(page.read_text(encoding="utf-8")), encoding="utf-8")
    return folder / "docs"


def _as_html(markdown: str) -> str:
    document = QTextDocument()
    document.setMarkdown(re.sub(r"(?m)^<img .*$", "", markdown))
    body = document.toHtml().partition("<body")[2]
    # Of Qt's inline styles, only those of spans carry meaning: bold, italics and code.
    body = re.sub(r'(<(?!span)\w+\b[^<>]*?) style="[^"]*"', r"\1", f"<body{body}")
    body = re.sub(r"font-family:[^;]*;", "font-family:monospace;", body)
    body = re.sub(r'(href="[\w./-]+)\.md\b', r"\1.html", body)
    body = re.sub(
        r"<(h\d)>(.*?)</\1>", lambda found: f'<{found[1]} id="{_anchor(found[2])}">{found[2]}</{found[1]}>', body
    )
    return f'<!DOCTYPE html><html><head><meta charset="utf-8"><title>Isopleth</title><style>{_CSS}</style></head>{body}'


def _anchor(heading: str) -> str:
    return re.sub(r"<[^>]*>|&\w+;|[^\w -]", "", heading).strip().lower().replace(" ", "-")
