"""The replacement of earlier outputs, in steps that can all be undone until the last has succeeded."""

from __future__ import annotations

import contextlib
import functools
import os
import secrets
import shutil
from pathlib import Path
from typing import Callable

from ...runtime.errors import InputError
from ...runtime.journal import listed


def hidden_beside(path: Path, role: str) -> Path:
    """A new name in the same folder, with the same extension."""
    return path.with_name(f".{path.stem[:80]}.{secrets.token_hex(4)}.{role}{path.suffix}")


def is_held(path: Path) -> bool:
    """Whether the file cannot be renamed, replaced or deleted. On Windows that is so while any program has it open."""
    try:
        path.replace(path)
    except PermissionError:
        return True
    except FileNotFoundError:
        pass
    return False


def flush(path: Path) -> None:
    """Some file systems report a full disk only now."""
    with path.open("r+b") as file:
        os.fsync(file.fileno())


class Replacement:
    """Each step keeps the old file beside its place. Leaving by an exception puts all of them back."""

    def __init__(self) -> None:
        self._undo: list[tuple[Path, Callable[[], object]]] = []
        self._kept: dict[Path, Path] = {}

    def remove(self, path: Path) -> None:
        if path.exists():
            kept = self._kept[path] = hidden_beside(path, "old")
            path.replace(kept)
            self._undo.append((path, functools.partial(kept.replace, path)))

    def rename(self, draft: Path, final: Path) -> None:
        self.remove(final)
        draft.replace(final)
        self._undo.append((final, final.unlink))

    def overwrite(self, draft: Path, final: Path) -> None:
        """Replace a file that is held open: Windows lets its bytes change, though not its name."""
        kept = self._kept[final] = hidden_beside(final, "old")
        shutil.copyfile(final, kept)
        flush(kept)
        self._undo.append((final, functools.partial(_pour, kept, final)))
        _pour(draft, final)

    def __enter__(self) -> Replacement:
        return self

    def __exit__(self, kind: object, error: object, trace: object) -> None:
        failed = set()
        for path, undo in reversed(self._undo) if kind is not None else ():
            try:
                undo()
            except OSError:
                failed.add(path)
        for path, kept in self._kept.items():
            if path not in failed:
                with contextlib.suppress(OSError):
                    kept.unlink(missing_ok=True)
        if failed:
            copies = listed((kept.name for path, kept in self._kept.items() if path in failed), 30) or "none"
            raise InputError(
                f"The outputs could not all be replaced ({error}), and {listed(sorted(failed), 30)} could not be put "
                f"back. Do not use them together with the others. The earlier versions kept beside them are: {copies}."
            )


def _pour(source: Path, target: Path) -> None:
    with source.open("rb") as read, target.open("r+b") as written:
        shutil.copyfileobj(read, written)
        written.truncate()
        written.flush()
        os.fsync(written.fileno())
