"""Workers on other machines, through a Dask scheduler."""

from __future__ import annotations

import importlib
import pickle
import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError as TaskLostError
from contextlib import contextmanager
from typing import Any, Optional

from ..jobs.workers import Workers
from ..runtime.errors import InputError
from ..runtime.journal import counted, note
from ..runtime.version import VERSION

_PATIENCE = 10
"""Seconds to wait for the scheduler, and then for its first worker."""


@contextmanager
def cluster(address: Optional[str], count: Optional[int]) -> Iterator[Optional[Workers]]:
    """None without an address. `count` tasks are kept in flight; by default two for each of the workers' threads."""
    if address is None:
        yield None
        return
    try:
        import distributed
    except ImportError as error:
        raise InputError('A scheduler needs Dask. Install it with: pip install "dask[distributed]".') from error
    from distributed.comm import CommClosedError

    with _connected(distributed, address) as client:

        def share(model: Any) -> Any:
            # Scattered data dies with the workers that hold it; the scheduler can run a task again.
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                return client.submit(pickle.loads, pickle.dumps(model), pure=False)

        threads = client.nthreads()
        note(f"The work is shared among {counted(len(threads), 'Dask worker')}.")
        try:
            count = count or 2 * sum(threads.values())
            yield Workers(client.get_executor(pure=False), count, share, lambda: client.status != "running")
        except (TaskLostError, CommClosedError, distributed.KilledWorker) as error:
            raise InputError(
                f'The scheduler at "{address}" went away, or its workers keep dying. Look at their logs and their '
                "memory, then run again. Earlier outputs are unchanged."
            ) from error


@contextmanager
def _connected(distributed: Any, address: str) -> Iterator[Any]:
    try:
        client = distributed.Client(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f'No Dask scheduler answers at "{address}". Start one, and give its address, as in tcp://HOST:8786.'
        ) from error
    try:
        try:
            client.wait_for_workers(1, timeout=_PATIENCE)
        except (TimeoutError, distributed.TimeoutError) as error:
            raise InputError(f'The scheduler at "{address}" has no workers. Start some with: dask worker.') from error

        def installed() -> str:
            """A local function travels whole, so that a worker without Isopleth can run it too."""
            return str(importlib.import_module("isopleth").__version__)

        versions = client.run(installed, on_error="return")
        for worker, version in versions.items():
            if version != VERSION:
                raise InputError(f"The Dask worker at {worker} lacks Isopleth {VERSION}. Install it on every worker.")
        yield client
    finally:
        client.close()
