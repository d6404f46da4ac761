"""Tasks in parallel through any `concurrent.futures.Executor`, with their results in order."""

from __future__ import annotations

import contextvars
import os
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor
from concurrent.futures import TimeoutError as StillRunningError
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Callable, Optional, TypeVar

import numpy as np

from ..runtime.blas import single_threaded
from ..runtime.options import option
from ..runtime.progress import checkpoint

Shared = TypeVar("Shared")
Item = TypeVar("Item")
Result = TypeVar("Result")
Key = TypeVar("Key")
_USUAL_MOST = 8


def workers_option() -> Any:
    return option(
        "integer",
        "Workers",
        "How many tiles to work on at once; by default one for each core, up to 8. The result is the same.",
        least=1,
        most=1024,
    )


@dataclass(frozen=True)
class Workers:
    executor: Executor
    count: int
    share: Optional[Callable[[Any], Any]] = None
    """For other machines: sends an object once, and returns what stands for it in a task's arguments."""
    lost: Callable[[], bool] = bool
    """Whether the connection to those machines has ended, after which a waiting task might never settle."""

    def map(
        self, task: Callable[[Shared, Item], Result], shared: Shared, items: Iterable[tuple[Key, Item]]
    ) -> Iterator[tuple[Key, Result]]:
        """Items are drawn only as workers come free, so memory does not grow with their number."""
        argument = self.share(shared) if self.share else shared
        pending: deque[tuple[Key, Future[Result]]] = deque()
        try:
            for key, item in items:
                # A thread takes the caller's context along, so that it sees a cancellation.
                runner: list[Any] = [] if self.share else [contextvars.copy_context().run]
                pending.append((key, self.executor.submit(*runner, _run, task, argument, item)))
                if len(pending) > self.count:
                    yield _awaited(*pending.popleft(), self.lost)
            while pending:
                yield _awaited(*pending.popleft(), self.lost)
        finally:
            for _, future in pending:
                future.cancel()


def _run(task: Callable[[Shared, Item], Result], shared: Shared, item: Item) -> Result:
    with single_threaded():
        return task(shared, item)


def _awaited(key: Key, future: Future[Result], lost: Callable[[], bool]) -> tuple[Key, Result]:
    while True:
        checkpoint()
        try:
            return key, future.result(timeout=0.2)
        except StillRunningError:
            if future.done():
                return key, future.result()
            if lost():
                raise CancelledError from None


@contextmanager
def threads(count: Optional[int], given: Optional[Workers] = None) -> Iterator[Workers]:
    """The `given` workers, or else threads. Not processes: inside QGIS, `sys.executable` is QGIS itself."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    count = count or min(cores, _USUAL_MOST)
    # Once a block this large has been freed, glibc reuses memory, where it would map fresh pages for each array.
    np.empty(30 * 2**20, np.uint8)
    with ThreadPoolExecutor(count) as executor:
        yield given or Workers(executor, count)
