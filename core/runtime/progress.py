"""Progress and cancelling, without an argument on every numerical function.

A front end installs a monitor with `watching`. Loops below it iterate through `steps`, each of which
owns a slice of its caller's share of the bar, and inner loops call `checkpoint`.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from dataclasses import dataclass
from typing import Callable, Optional, Protocol, TypeVar

from .errors import CancelledError

T = TypeVar("T")
R = TypeVar("R")


class Monitor(Protocol):
    def advance(self, fraction: float) -> None:
        """Show that this fraction of the whole run is done."""

    def begin(self, step: str) -> None:
        """Show the name of the step that starts now."""

    def cancelled(self) -> bool:
        """Whether the user has asked to stop. Called often, and from any thread."""


@dataclass(frozen=True)
class _Share:
    monitor: _Forward
    start: float
    width: float

    def part(self, start: float, end: float) -> _Share:
        return _Share(self.monitor, self.start + start * self.width, (end - start) * self.width)


class _Forward:
    """Keeps the bar from stepping back when a share is used twice."""

    def __init__(self, monitor: Monitor) -> None:
        self.monitor = monitor
        self.reached = 0.0

    def advance(self, fraction: float) -> None:
        if fraction > self.reached:
            self.reached = fraction
            self.monitor.advance(fraction)

    def begin(self, step: str) -> None:
        self.monitor.begin(step)

    def cancelled(self) -> bool:
        return self.monitor.cancelled()


_share: ContextVar[Optional[_Share]] = ContextVar("share", default=None)


@contextmanager
def watching(monitor: Monitor) -> Iterator[None]:
    token = _share.set(_Share(_Forward(monitor), 0.0, 1.0))
    try:
        yield
    finally:
        _share.reset(token)


def checkpoint(fraction: Optional[float] = None) -> None:
    """Stop here if the user has cancelled; else show `fraction` of the current share as done."""
    share = _share.get()
    if share is None:
        return
    if share.monitor.cancelled():
        raise CancelledError
    if fraction is not None and share.width:
        share.monitor.advance(share.start + fraction * share.width)


def creep(part: float) -> None:
    """Show this `part` of what is left of the current share as done: for steps whose number is not known."""
    share = _share.get()
    if share and share.width:
        done = max((share.monitor.reached - share.start) / share.width, 0)
        checkpoint(done + part * (1 - done))


@contextmanager
def stage(start: float, end: float, name: str = "") -> Iterator[None]:
    """Give the work inside the part from `start` to `end` of the current share, and show its name."""
    checkpoint()
    share = _share.get()
    if share and name:
        share.monitor.begin(name)
    token = _share.set(share and share.part(start, end))
    try:
        yield
        checkpoint(1.0)
    finally:
        _share.reset(token)


def steps(items: Collection[T]) -> Iterator[T]:
    """Iterate, giving each item an equal part of the current share."""
    whole = _share.get()
    for index, item in enumerate(items):
        checkpoint()
        # Set, not reset: a loop that ends in an exception may finalise this generator in another context.
        _share.set(whole and whole.part(index / len(items), (index + 1) / len(items)))
        yield item
        checkpoint(1.0)
    _share.set(whole)


def in_parallel(task: Callable[[T], R], items: Sequence[T], threads: int) -> list[R]:
    """The results, in order. This thread takes its part of the items, and its progress stands for all."""

    def silently(item: T) -> R:
        with stage(0, 0):
            return task(item)

    with ThreadPoolExecutor(max(threads - 1, 1)) as executor:
        others = {
            index: executor.submit(copy_context().run, silently, item)
            for index, item in enumerate(items)
            if index % threads
        }
        try:
            own = iter([task(item) for item in steps(items[::threads])])
            return [others[index].result() if index in others else next(own) for index in range(len(items))]
        finally:
            for future in others.values():
                future.cancel()
