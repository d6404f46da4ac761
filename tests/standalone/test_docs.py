"""The manual's `sh` and `python` blocks run, a page at a time, in a folder that holds the example."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
BLOCK = re.compile(r"^( *)```(sh|python)\n(.*?)^\1```", re.MULTILINE | re.DOTALL)
PAGES = [*ROOT.glob("README.md"), *sorted(ROOT.glob("docs/**/*.md"))]


def blocks_of(page):
    found = BLOCK.findall(page.read_text(encoding="utf-8"))
    return [(language, re.sub(f"(?m)^{indent}", "", code)) for indent, language, code in found]


def run_shell(code, isopleth):
    """A block of plain `isopleth` commands runs in this process, which saves starting Python for each."""
    lines = [line for line in code.replace("\\\n", " ").splitlines() if line.strip() and not line.startswith("#")]
    unquoted = re.sub(r"'[^']*'|\"[^\"$]*\"|#.*", "", code)
    if re.search(r"[|&;<>$*`]", unquoted) or not all(line.startswith("isopleth ") for line in lines):
        script = f'isopleth() {{ {shlex.quote(sys.executable)} -m isopleth "$@"; }}\n{code}'
        environment = {**os.environ, "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])}
        done = subprocess.run(["sh", "-ec", script], capture_output=True, text=True, env=environment, check=False)
        assert done.returncode == 0, f"{code}\n{done.stderr}"
    else:
        for line in lines:
            isopleth(*shlex.split(line, comments=True)[1:])


@pytest.mark.parametrize("page", [page for page in PAGES if blocks_of(page)], ids=lambda page: page.stem)
def test_the_examples_of_a_page_run(isopleth, example, page):
    shutil.copytree(example, "example")
    names = {}
    for language, code in blocks_of(page):
        if language == "sh":
            run_shell(code, isopleth)
        else:
            exec(compile(code, str(page), "exec"), names)
