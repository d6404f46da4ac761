"""The two packages that only a report needs."""

from __future__ import annotations

from importlib.util import find_spec

from ..runtime.errors import InputError


def require_report_packages() -> None:
    """Refuse before the work is done, and without the cost of importing them."""
    missing = [name for name in ("matplotlib", "jinja2") if find_spec(name) is None]
    if missing:
        raise InputError(
            f"The report needs {' and '.join(missing)}, which this Python lacks. Run without the report, or install "
            f"{' and '.join(f'python3-{name}' for name in missing)} with the installer that brought QGIS, or with pip."
        )
