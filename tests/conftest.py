"""Test set-up for a repository whose root is the package. At the root, this file would be part of the wheel."""

import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

SHARED = Path(__file__).resolve().parents[2] / "shared" / "data"


class PlainFolders:
    """Keeps pytest from importing the checkout, whatever its name, as a second copy of the package."""

    @pytest.hookimpl(tryfirst=True)
    def pytest_collect_directory(self, path, parent):
        return pytest.Dir.from_parent(parent, path=path)


class SkipsFail:
    """In CI everything that a test needs is there, so a skip hides a fault."""

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_makereport(self):
        return self._failed((yield))

    @pytest.hookimpl(wrapper=True)
    def pytest_make_collect_report(self):
        return self._failed((yield))

    @staticmethod
    def _failed(report):
        if report.skipped and not hasattr(report, "wasxfail"):
            report.outcome, report.longrepr = "failed", f"With CI=true no test may skip. {report.longrepr[2]}"
        return report


def pytest_configure(config):
    config.pluginmanager.register(PlainFolders())
    if os.environ.get("CI", "").lower() == "true":
        config.pluginmanager.register(SkipsFail())


@pytest.fixture(scope="session")
def shared():
    """The folder of public data sets that lies beside the checkout."""
    if not SHARED.is_dir():
        pytest.skip("../shared/data is absent")
    return SHARED
