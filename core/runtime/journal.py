"""The record of what was dropped, merged or decided for the user.

Any code may call `note` or `warn`. Entries go to each listener of the current context: the front end's
log, and the lists that end up in the report and the saved model.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Callable, SupportsInt

from .storage import stored


@stored("entry")
@dataclass(frozen=True)
class Entry:
    text: str
    warning: bool = False


Listener = Callable[[Entry], None]
_listeners: ContextVar[tuple[Listener, ...]] = ContextVar("listeners", default=())
_flagless: ContextVar[bool] = ContextVar("flagless", default=False)


def note(text: str) -> None:
    """Record a decision that needs no action from the user."""
    replay([Entry(text)])


def warn(text: str) -> None:
    """Record something that the user should check before trusting the result."""
    replay([Entry(text, warning=True)])


def replay(entries: Iterable[Entry]) -> None:
    for entry in entries:
        for listener in _listeners.get():
            listener(entry)


@contextmanager
def listening(listener: Listener, *, alone: bool = False) -> Iterator[None]:
    token = _listeners.set((listener,) if alone else (*_listeners.get(), listener))
    try:
        yield
    finally:
        _listeners.reset(token)


@contextmanager
def recording(*, muted: bool = False) -> Iterator[list[Entry]]:
    """Collect the entries made inside. Muted ones, from a fold or a trial fit, reach nobody else."""
    entries: list[Entry] = []
    with listening(entries.append, alone=muted):
        yield entries


def without_flags(message: str) -> str:
    """A message names an option by its label, and adds its flag in brackets for the command line."""
    return re.sub(r" \((?:--[a-z]|isopleth )[^()]*\)", "", message)


@contextmanager
def hiding_flags() -> Iterator[None]:
    """Inside, reports are written for a reader who has dialogs and no command line."""
    token = _flagless.set(True)
    try:
        yield
    finally:
        _flagless.reset(token)


def flags_are_hidden() -> bool:
    return _flagless.get()


def counted(count: SupportsInt, noun: str) -> str:
    """`1 sample`, `1,200 samples`."""
    return f"{int(count):,} {noun}" + ("" if int(count) == 1 else "s")


def listed(items: Iterable[object], most: int = 8) -> str:
    """`3, 7, 9 and 12 more`."""
    words = [str(item) for item in items]
    return ", ".join(words[:most]) + (f" and {len(words) - most:,} more" if len(words) > most else "")
