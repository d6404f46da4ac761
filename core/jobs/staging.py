"""Whole-or-nothing outputs: each is written beside its destination, and all are renamed once all are whole."""

from __future__ import annotations

import contextlib
import os
import secrets
from collections.abc import Iterable
from pathlib import Path
from types import TracebackType
from typing import Optional

from ..runtime.errors import InputError
from ..runtime.progress import checkpoint

_SIDECARS = (".aux.xml", ".ovr")


class Staging:
    """Call `stage` before the work starts, so that a destination that cannot be written is refused at once."""

    def __init__(self, inputs: Iterable[Optional[Path]]) -> None:
        self._inputs = [path for path in inputs if path is not None and path.exists()]
        self._drafts: dict[Path, Path] = {}
        self._folders: list[Path] = []

    def stage(self, destination: Path) -> Path:
        """The path to write instead, with the same extension. It does not exist yet."""
        final = Path(os.path.realpath(destination))  # Path.resolve raises RuntimeError at a loop of links.
        if final.exists() and any(final.samefile(path) for path in self._inputs):
            raise InputError(f'"{destination}" is an input of this run and is not overwritten. Choose another output.')
        if final in self._drafts:
            raise InputError(f'Two outputs go to "{destination}". Give each its own file.')
        if final.exists() and not final.is_file():
            raise InputError(f'"{destination}" is a folder or a device, not a file. Choose another output.')
        draft = final.with_name(f".{final.stem[:80]}.{secrets.token_hex(4)}.part{final.suffix}")
        try:
            for folder in reversed([each for each in final.parents if not each.exists()]):
                folder.mkdir()
                self._folders.append(folder)
            draft.touch(exist_ok=False)
            draft.unlink()
            if final.exists():
                # A read-only file, or on Windows one that another program holds, fails here and not at the end.
                final.open("r+b").close()
        except OSError as error:
            raise InputError(
                f'Cannot write "{destination}": {error.strerror}. Choose a folder that you may write to, '
                "and close any program that has the file open."
            ) from error
        self._drafts[final] = draft
        return draft

    def __enter__(self) -> Staging:
        return self

    def __exit__(
        self,
        kind: Optional[type[BaseException]],
        error: Optional[BaseException],
        trace: Optional[TracebackType],
    ) -> None:
        try:
            if kind is None:
                self._publish()
        finally:
            for draft in self._drafts.values():
                for leftover in (draft, *_sidecars(draft)):
                    leftover.unlink(missing_ok=True)
            for folder in reversed(self._folders):
                with contextlib.suppress(OSError):
                    folder.rmdir()

    def _publish(self) -> None:
        checkpoint()
        for draft in self._drafts.values():
            # Some file systems report a full disk only now.
            with draft.open("r+b") as file:
                os.fsync(file.fileno())
        for final, draft in self._drafts.items():
            draft.replace(final)
            # Statistics and overviews of the old raster would be shown for the new one. A CRS that GeoTIFF
            # keys cannot hold lives in the draft's own sidecar.
            for old, new in zip(_sidecars(final), _sidecars(draft)):
                if new.exists():
                    new.replace(old)
                else:
                    old.unlink(missing_ok=True)


def _sidecars(path: Path) -> list[Path]:
    return [path.with_name(path.name + ending) for ending in _SIDECARS]
