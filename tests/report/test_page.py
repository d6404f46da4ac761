"""The page as a file: in a browser, in a thread, and without its packages."""

import os
import re
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import matplotlib
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg

from isopleth.core.report.numerals import area, number, percent
from isopleth.core.runtime.errors import CancelledError

HOSTILE = '<script>document.title="run"</script>$x^$'


def in_chromium(page, profile):
    """The document after the browser has loaded it."""
    browser = shutil.which("chromium") or shutil.which("chromium-browser") or pytest.skip("Chromium is absent")
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    flags += " --disable-component-update --disable-sync --dump-dom" + (" --no-sandbox" if os.geteuid() == 0 else "")
    command = [browser, *flags.split(), f"--user-data-dir={profile}", page.as_uri()]
    return subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120, check=True).stdout


@pytest.mark.parametrize("kind", ["map", "comparison", "variogram"])
def test_a_hostile_field_name_is_text_in_the_browser_and_in_the_plots(reports, tmp_path, monkeypatch, kind):
    drawn, draw_text = [], RendererAgg.draw_text

    def watched(self, gc, x, y, text, prop, angle, ismath=False, mtext=None):
        drawn.append((text, ismath))
        draw_text(self, gc, x, y, text, prop, angle, ismath, mtext)

    monkeypatch.setattr(RendererAgg, "draw_text", watched)
    getattr(reports, kind)(*reports.survey(30), name=HOSTILE)
    assert any(HOSTILE in text for text, _ in drawn)
    assert not any(ismath for _, ismath in drawn)
    document = in_chromium(reports.path, tmp_path / "profile")
    assert HOSTILE in reports.words(re.search("<h1>.*</h1>", document)[0])
    assert "<script" not in re.sub('alt="[^"]*"', "", document)
    addresses = re.findall(r'(?:src|href)="([^"]*)"|url\(|@import', document)
    assert len(addresses) >= 3
    assert all(each.startswith("data:image/png;base64,iVBOR") for each in addresses)


@pytest.mark.filterwarnings("error")
def test_another_thread_draws_the_same_page_and_changes_no_setting(reports):
    settings, inputs = matplotlib.rcParams.copy(), (*reports.survey(30), "镉 µg\U0010fffd")
    reports.variogram(*inputs)
    first = reports.path.read_bytes()
    with ThreadPoolExecutor(1) as pool:
        pool.submit(reports.variogram, *inputs).result()
    assert reports.path.read_bytes() == first
    assert dict.items(matplotlib.rcParams) == dict.items(settings)


def test_cancel_acts_between_figures_and_leaves_no_file(reports, monkeypatch):
    figures, save = [], FigureCanvasAgg.print_png
    monkeypatch.setattr(FigureCanvasAgg, "print_png", lambda *words, **options: figures.append(save(*words, **options)))
    reports.stop = lambda: len(figures) >= 2
    with pytest.raises(CancelledError):
        reports.map(*reports.survey(20))
    assert len(figures) == 2
    assert not list(reports.path.parent.iterdir())


WITHOUT_MATPLOTLIB = """
import sys
sys.modules["matplotlib"] = None
from isopleth.core.standalone.cli import main
for command in ("map --method kriging --cell-size 200", "compare --method idw", "variogram --family gaussian"):
    name, *flags = command.split()
    words = [name, sys.argv[1], "--field", "zinc", *flags, "--out", name]
    print("exit", main([*words, "--no-report"]), main(words))
"""


def test_without_matplotlib_the_reports_go_without_plots(request, tmp_path):
    root = request.config.rootpath
    command = [sys.executable, "-c", WITHOUT_MATPLOTLIB, root / "example/samples.csv"]
    environment = {**os.environ, "PYTHONPATH": str(root / ".dev")}
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.stdout.count("exit 0 0") == 3, done.stderr
    assert done.stderr.count("This report has no plots") == 3


def test_numbers_are_rounded_for_reading():
    assert [number(each) for each in (0.012345, 999.7, 123456.7, -1.5e-9, -0.0, np.nan)] == [
        *("0.0123", "1,000", "123,457", "−1.5e-09", "0", "–")
    ]
    assert [percent(each) for each in (0, 0.001, 0.5, 0.999, 1)] == ["0%", "under 1%", "50%", "over 99%", "100%"]
    assert [area(each) for each in (0.05, 218.4, 1.234e7)] == ["500 m²", "218 ha", "123,000 km²"]
