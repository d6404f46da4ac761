"""Whole-or-nothing outputs: each is written beside its destination, and all take their places together."""

from __future__ import annotations

import contextlib
import glob
import os
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager
from contextvars import ContextVar
from pathlib import Path
from types import TracebackType
from typing import Callable, Optional

from ...runtime.errors import InputError
from ...runtime.journal import listed
from ...runtime.progress import checkpoint
from .replacing import Replacement, flush, hidden_beside, is_held

_AFTER_NAME = (".aux.xml", ".ovr", ".msk")
_AFTER_STEM = {
    ".shp": (".shx", ".dbf", ".prj", ".qpj", ".cpg", ".qix", ".sbn", ".sbx", ".idm", ".ind"),
    ".tab": (".dat", ".map", ".id", ".ind"),
    ".gml": (".xsd", ".gfs"),
    ".csv": (".csvt",),
}


def sidecars(path: Path) -> list[Path]:
    """The files that describe this one, such as statistics, overviews and indexes. They go when it is replaced."""
    by_stem = (path.with_suffix(ending) for ending in _AFTER_STEM.get(path.suffix.lower(), ()))
    return [*(path.with_name(path.name + ending) for ending in _AFTER_NAME), *by_stem]


class Viewer:
    """A front end that may have earlier outputs open. This one, the command line's and Python's, has none."""

    def layer_on(self, path: Path) -> Optional[str]:
        """The name of a layer that shows this file. Raises `InputError` if the layer must not change now."""
        return None

    def merges_into(self, path: Path) -> bool:
        """Whether this existing file is a database that takes a draft's layers and keeps its others."""
        return False

    def merging(self, draft: Path, path: Path) -> AbstractContextManager[Callable[[], None]]:
        """A transaction that has copied the layers. It gives the function that commits it, and else rolls back."""
        raise NotImplementedError

    def changed(self, path: Path) -> None:
        """Hear that a file has new contents."""


_viewer: ContextVar[Optional[Viewer]] = ContextVar("viewer", default=None)


@contextlib.contextmanager
def viewed_in(viewer: Viewer) -> Iterator[None]:
    token = _viewer.set(viewer)
    try:
        yield
    finally:
        _viewer.reset(token)


class Staging:
    """Call `stage` before the work starts, so that a destination that cannot be written is refused at once."""

    def __init__(self, inputs: Iterable[Optional[Path]]) -> None:
        self._inputs = [path for path in inputs if path is not None and path.exists()]
        self._viewer = _viewer.get() or Viewer()
        self._drafts: dict[Path, Path] = {}
        self._databases: list[Path] = []
        self._folders: list[Path] = []

    def stage(self, destination: Path) -> Path:
        """The path to write instead, with the same extension. It does not exist yet.

        A file that is written beside it under the same stem, as a Shapefile's parts or a style, is published with it.
        """
        final = Path(os.path.realpath(destination))  # Path.resolve raises RuntimeError at a loop of links.
        self._spare_inputs(final, destination)
        if final in self._drafts:
            raise InputError(f'Two outputs go to "{destination}". Give each its own file.')
        if final.exists() and not final.is_file():
            raise InputError(f'"{destination}" is a folder or a device, not a file. Choose another output.')
        draft, layer = hidden_beside(final, "part"), self._viewer.layer_on(final)
        try:
            for folder in reversed([each for each in final.parents if not each.exists()]):
                folder.mkdir()
                self._folders.append(folder)
            draft.touch(exist_ok=False)
            draft.unlink()
            if final.exists() and self._viewer.merges_into(final):
                self._databases.append(final)
            else:
                self._check_replaceable(final, layer)
        except OSError as error:
            remedy = f'remove the layer "{layer}" from the project' if layer else "close any program that has it open"
            raise InputError(
                f'Cannot write "{destination}": {error.strerror}. Choose a folder that you may write to, and {remedy}.'
            ) from error
        self._drafts[final] = draft
        return draft

    def _spare_inputs(self, final: Path, shown: Path) -> None:
        if final.exists() and any(final.samefile(path) for path in self._inputs):
            raise InputError(f'"{shown}" is an input of this run and is not overwritten. Choose another output.')

    def _check_replaceable(self, final: Path, layer: Optional[str]) -> None:
        """A file that one of the viewer's own layers holds can be overwritten, because that layer is then reloaded."""
        rewritten = (final, final.with_suffix(".shx"), final.with_suffix(".dbf"))
        for path in (each for each in (final, *sidecars(final)) if each.exists()):
            self._spare_inputs(path, path)
            path.open("r+b").close()
            if is_held(path) and not (layer and path in rewritten):
                holder, remedy = (f'the layer "{layer}"', "Remove that") if layer else ("another program", "Close it")
                raise InputError(
                    f'"{path}" is open in {holder}, so it cannot be replaced. {remedy}, or choose another output.'
                )

    def __enter__(self) -> Staging:
        return self

    def __exit__(
        self, kind: Optional[type[BaseException]], error: Optional[BaseException], trace: Optional[TracebackType]
    ) -> None:
        try:
            if kind is None:
                self._publish()
        finally:
            for final in self._drafts:
                for leftover in self._files(final).values():
                    # What still holds a draft must not hide why the run failed.
                    with contextlib.suppress(OSError):
                        leftover.unlink()
            for folder in reversed(self._folders):
                with contextlib.suppress(OSError):
                    folder.rmdir()

    def _files(self, final: Path) -> dict[Path, Path]:
        """The draft of an output and those of its companions, each by its destination."""
        draft = self._drafts[final]
        found = sorted(draft.parent.glob(f"{glob.escape(draft.stem)}*"))
        return {final.with_name(final.stem + each.name.removeprefix(draft.stem)): each for each in found}

    def _publish(self) -> None:
        checkpoint()
        for draft in self._drafts.values():
            flush(draft)
        with Replacement() as replacement, contextlib.ExitStack() as transactions:
            merging = (self._viewer.merging(self._drafts[each], each) for each in self._databases)
            commits = [transactions.enter_context(each) for each in merging]
            for final in self._drafts:
                self._replace(final, replacement)
            # A commit cannot be undone, so these come last.
            for done, commit in enumerate(commits):
                try:
                    commit()
                except OSError as error:
                    if not done:
                        raise
                    raise InputError(
                        f'Could not write "{error.filename}": {error.strerror}. Of the outputs, only '
                        f"{listed(self._databases[:done])} changed. Run again before you use them together."
                    ) from error
        for final in self._drafts:
            self._viewer.changed(final)

    def _replace(self, final: Path, replacement: Replacement) -> None:
        files = self._files(final)
        if final in self._databases:
            del files[final]
        else:
            for stale in (each for each in sidecars(final) if each not in files):
                replacement.remove(stale)
        for path, draft in files.items():
            self._spare_inputs(path, path)
            flush(draft)
            shown = is_held(path) and self._viewer.layer_on(final)
            (replacement.overwrite if shown else replacement.rename)(draft, path)
