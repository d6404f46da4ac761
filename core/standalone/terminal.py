"""What a run shows on standard error, and how Ctrl-C and SIGTERM stop it."""

from __future__ import annotations

import contextlib
import signal
import sys
import threading
from collections.abc import Iterator
from typing import Any, Optional, TextIO

from ..runtime.journal import Entry


def say(text: str, stream: TextIO) -> None:
    """Neither a closed pipe nor a narrow encoding is a reason to fail."""
    encoding = stream.encoding or "utf-8"
    with contextlib.suppress(OSError):
        print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)


class Terminal:
    def __init__(self) -> None:
        self.signal: Optional[int] = None
        self._bar: Any = None

    def hear(self, entry: Entry) -> None:
        with self._bar.external_write_mode(sys.stderr) if self._bar is not None else contextlib.nullcontext():
            for line in entry.text.split("\n"):
                say(f"{'warning' if entry.warning else 'note'}: {line}", sys.stderr)

    def advance(self, fraction: float) -> None:
        if self._bar is None and sys.stderr.isatty():
            from tqdm import tqdm

            self._bar = tqdm(total=1.0, leave=False, miniters=0, bar_format="{percentage:3.0f}% |{bar}| {elapsed}")
        if self._bar is not None:
            self._bar.update(min(fraction, 1.0) - self._bar.n)

    def cancelled(self) -> bool:
        return self.signal is not None

    def _stop(self, number: int, _frame: object) -> None:
        """The first signal stops the run at its next checkpoint, never between two renames. A second does not wait."""
        if self.signal is not None:
            raise KeyboardInterrupt
        self.signal = number

    @contextlib.contextmanager
    def attached(self) -> Iterator[None]:
        names = ("SIGINT", "SIGTERM", "SIGHUP") if threading.current_thread() is threading.main_thread() else ()
        numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
        # Under nohup a hang-up is ignored, and stays so.
        wanted = [each for each in numbers if each.name != "SIGHUP" or signal.getsignal(each) != signal.SIG_IGN]
        previous = {number: signal.signal(number, self._stop) for number in wanted}
        try:
            yield
        finally:
            for number, handler in previous.items():
                signal.signal(number, handler)
            if self._bar is not None:
                self._bar.close()
