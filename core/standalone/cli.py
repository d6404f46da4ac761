"""The `isopleth` command: its log and progress on the terminal. Only the command that is asked for is imported."""

from __future__ import annotations

import contextlib
import importlib
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Optional, TextIO

from ..runtime.errors import CancelledError, InputError
from ..runtime.journal import Entry
from ..runtime.session import session
from ..runtime.version import VERSION

if TYPE_CHECKING:
    from .flags import Parser

COMMANDS = {
    "demo": "Map cadmium in the bundled Meuse example.",
    "map": "Write rasters of prediction, variance and risk, a report and the model.",
    "predict": "Add prediction, variance and risk to a table or layer of sites.",
    "variogram": "Write the sample variograms, and fit and rank the families of models.",
    "compare": "Score several methods on the same held-out samples.",
    "samples": "Turn a laboratory table into a point layer, non-detects intact.",
    "simulate": "Draw equally likely maps from a saved model.",
    "zones": "Add each polygon's mean, and its share over each threshold, with intervals.",
    "plan": "Choose the next sites to sample.",
    "trends": "Test whether each site's results rise or fall over time.",
}
"""Each is a module of `commands` with `USAGE`, `declare(parser)` and `run(args)`, which returns what it wrote."""


def main(arguments: Sequence[str]) -> int:
    terminal = Terminal()
    try:
        with terminal.attached(), session(terminal.hear, terminal):
            lines = _run(list(arguments))
    except (InputError, CancelledError, KeyboardInterrupt) as error:
        if isinstance(error, InputError) and terminal.signal is None:
            say(f"error: {error}", sys.stderr)
            return 2
        say("Cancelled. Earlier outputs are unchanged.", sys.stderr)
        return 128 + (terminal.signal or signal.SIGINT)
    for line in lines:
        say(str(line), sys.stdout)
    return 0


def _run(arguments: list[str]) -> Sequence[object]:
    name = arguments[0] if arguments else None
    if name == "--version":
        return [f"isopleth {VERSION}"]
    if name in ("-h", "--help"):
        return [_overview()]
    if name not in COMMANDS:
        found = "Give a command" if name is None else f'There is no command "{name}". Choose one'
        raise InputError(f"{found} of {', '.join(COMMANDS)}. See isopleth --help, or try isopleth demo.")
    try:
        args, unknown = parser_of(name).parse_known_args(arguments[1:])
    except SystemExit:  # The help has been printed.
        return []
    if unknown:
        from .axis_flags import refuse_misplaced

        refuse_misplaced(name, unknown, parser_of)
        parser_of(name).error(f"unrecognized arguments: {' '.join(unknown)}")
    written: Sequence[Path] = _module(name).run(args)
    return written


def parser_of(name: str) -> Parser:
    from .flags import Parser

    parser = Parser(f"isopleth {name}", _module(name).USAGE, COMMANDS[name])
    _module(name).declare(parser)
    return parser


def _module(name: str) -> Any:
    return importlib.import_module(f".commands.{name}", __package__)


def _overview() -> str:
    commands = "\n".join(f"  {name:<11}{summary}" for name, summary in COMMANDS.items())
    return (
        "usage: isopleth COMMAND [options]\n\nMaps of prediction, variance and risk from pollutant samples.\n\n"
        f"commands:\n{commands}\n\nisopleth COMMAND --help lists a command's options; --version shows the version."
    )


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

            self._bar = tqdm(
                total=1.0, leave=False, miniters=0, bar_format="{percentage:3.0f}% |{bar}| {elapsed} {desc}"
            )
        if self._bar is not None:
            self._bar.update(min(fraction, 1.0) - self._bar.n)

    def begin(self, step: str) -> None:
        self.advance(self._bar.n if self._bar is not None else 0.0)
        if self._bar is not None:
            self._bar.set_description_str(step)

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
