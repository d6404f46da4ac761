"""The setting in which a front end reads its inputs and runs a job."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Optional

from .blas import numpy_has_blas, single_threaded
from .errors import InputError
from .journal import Entry, Listener, listening, note
from .progress import Monitor, watching

_history: ContextVar[Optional[list[Entry]]] = ContextVar("history", default=None)
_WITHOUT_BLAS = (
    "This NumPy was built without BLAS, so kriging multiplies its matrices through SciPy, and other steps are slower "
    "than usual. The results are the same. Updating NumPy, or QGIS, may mend it."
)


@contextmanager
def session(listener: Listener, monitor: Monitor) -> Iterator[None]:
    """The listener hears each entry once. A failing disk or memory becomes a plain refusal."""
    entries: list[Entry] = []

    def hear(entry: Entry) -> None:
        if entry not in entries:
            entries.append(entry)
            listener(entry)

    token = _history.set(entries)
    try:
        with listening(hear, alone=True), watching(monitor), single_threaded():
            if not numpy_has_blas():
                note(_WITHOUT_BLAS)
            yield
    except OSError as error:
        where = f' "{error.filename}"' if error.filename else " a file"
        raise InputError(
            f"Could not read or write{where}: {error.strerror or error}. Check the path, its permissions and "
            "the free space. Earlier outputs are unchanged."
        ) from error
    except MemoryError as error:
        raise InputError("The run ran out of memory. Use fewer samples, neighbours or workers.") from error
    finally:
        _history.reset(token)


def history() -> tuple[Entry, ...]:
    """What the session has logged so far."""
    return tuple(_history.get() or ())
