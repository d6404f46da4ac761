"""The second half of docs/algorithms.md is the algorithms' own help."""

import html
import os
import re
from pathlib import Path

from qgis.core import QgsProcessing

from isopleth.plugin.catalogue import ALGORITHMS

DOCS = Path(__file__).resolve().parents[2] / "docs"
MARK = "<!-- From here on, written by: ISOPLETH_RECORD=1 scripts/check tests/qgis/test_reference.py -->\n"
KINDS = {
    "source": "layer",
    "multilayer": "rasters",
    "crs": "CRS",
    "string": "text",
    "boolean": "switch",
    "sink": "output layer",
    "rasterDestination": "output raster",
    "fileDestination": "output file",
}


def kind_of(parameter):
    if parameter.type() == "enum":
        return ", ".join(f"`{word}`" for word in parameter.options())
    many = parameter.type() == "field" and parameter.allowMultiple()
    return "fields" if many else KINDS.get(parameter.type(), parameter.type())


def default_of(parameter):
    value = parameter.defaultValue()
    if value in (None, QgsProcessing.TEMPORARY_OUTPUT):
        return "" if parameter.flags() & parameter.Flag.FlagOptional else "required"
    return f"`{value:g}`" if isinstance(value, float) else f"`{str(value).lower()}`"


def row_of(parameter):
    cells = (f"`{parameter.name()}`", parameter.description(), kind_of(parameter), default_of(parameter))
    return f"| {' | '.join(cells)} | {html.escape(parameter.help(), quote=False)} |".replace("|  |", "| |")


def link_to(algorithm):
    return f"[{algorithm.displayName()}](#{algorithm.displayName().lower().replace(' ', '-')})"


def section_of(algorithm, described):
    """A parameter is described under the first algorithm that has it, which `described` keeps."""
    rows, earlier = [], {}
    for parameter in algorithm.parameterDefinitions():
        row = row_of(parameter)
        if described.setdefault(row, algorithm) is algorithm:
            rows.append(row)
        else:
            earlier.setdefault(link_to(described[row]), []).append(f"`{parameter.name()}`")
    table = ["| Parameter | In the dialog | Takes | Default | Meaning |", "|---|---|---|---|---|", *rows]
    return [
        f"### {algorithm.displayName()}",
        f"`{algorithm.id()}`. {algorithm.shortHelpString()}".replace("\n", " "),
        *(["\n".join(table)] if rows else []),
        "\n".join(f"- As in {link}: {', '.join(names)}." for link, names in earlier.items()),
    ]


def reference(provider):
    algorithms, described = [provider.algorithm(each.key) for each in ALGORITHMS], {}
    index = [f"| {each.group()} | {link_to(each)} | `{each.id()}` |" for each in algorithms]
    blocks = ["\n".join(["| Group | Algorithm | Id |", "|---|---|---|", *index])]
    # These borrow the methods' options, which are better described under the methods.
    for algorithm in sorted(algorithms, key=lambda each: each.name() in ("predictatpoints", "variogram", "compare")):
        blocks += section_of(algorithm, described)
    return "".join(f"\n{block}\n" for block in blocks if block)


def test_the_reference_is_up_to_date(provider):
    page = DOCS / "algorithms.md"
    written, generated = page.read_text(encoding="utf-8").split(MARK)
    if os.environ.get("ISOPLETH_RECORD"):
        generated = reference(provider)
        page.write_text(written + MARK + generated, encoding="utf-8")
    assert generated == reference(provider), MARK


def test_the_tutorial_names_only_what_the_user_will_find(provider):
    """It sets the names of algorithms and parameters in bold."""
    labels = {each.description() for algorithm in provider.algorithms() for each in algorithm.parameterDefinitions()}
    labels |= {text for each in provider.algorithms() for text in (each.displayName(), each.group())}
    bold = re.findall(r"\*\*([^*]+)\*\*", " ".join((DOCS / "tutorial.md").read_text(encoding="utf-8").split()))
    assert len(bold) > 10
    assert set(bold) - labels == set()
