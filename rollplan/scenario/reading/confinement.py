"""Keeps a scenario that someone else wrote from reading any file but its own."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from rollplan.sheets.problems import Place, quoted, refusal

_ROOT: ContextVar[Path | None] = ContextVar("root", default=None)


@contextmanager
def confined_to(root: Path) -> Iterator[None]:
    token = _ROOT.set(root.absolute())
    try:
        yield
    finally:
        _ROOT.reset(token)


def named_path(folder: Path, written: str, place: Place) -> Path:
    """The file that a setting names, as seen from `folder`."""
    path, root = folder / written.replace("\\", "/"), _ROOT.get()
    if root and not _is_inside(path, root):
        raise refusal(place, f"{quoted(written)} lies outside the upload; put it in the same zip")
    return path


def _is_inside(path: Path, root: Path) -> bool:
    # By its text first: on Windows, merely resolving a network path contacts that machine.
    if "\0" in str(path) or not Path(os.path.normpath(path.absolute())).is_relative_to(root):
        return False
    return path.resolve().is_relative_to(root.resolve())
