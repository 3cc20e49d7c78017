"""Loops that Numba turns into machine code, which is kept on disk where that can be done."""

import hashlib
import pickle
import sys
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import serialize
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., Any])
# Sums may be reordered, which lets them run side by side. Infinities keep their meaning.
OPTIONS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract", "arcp", "nsz", "nnan"},
    "error_model": "numpy",
    "nogil": True,
    "no_cfunc_wrapper": True,
}


def compiled(function: Function) -> Function:
    """Compiled at the first call. No state of the cache stops a run or changes it."""
    dispatcher = numba.njit(**OPTIONS)(function)
    with suppress(Exception):  # no folder can be written to, or Numba's caching has changed
        kept = FunctionCache(function)
        kept._cache_file = _CheckedFiles(Path(kept.cache_path), function.__qualname__)
        kept._guard_against_spurious_io_errors = lambda: suppress(Exception)
        dispatcher._cache = kept
    return cast(Function, dispatcher)


class _CheckedFiles:
    """In place of Numba's own, which runs damaged code, and sees a change in one module only."""

    def __init__(self, folder: Path, name: str) -> None:
        self._folder, self._name = folder, name

    def load(self, key: tuple[Any, ...]) -> Any:
        content = self._file(key).read_bytes()
        return pickle.loads(content[32:]) if content[:32] == _seal(key, content[32:]) else None

    def save(self, key: tuple[Any, ...], data: Any) -> None:
        content, draft = serialize.dumps(data), self._folder / f"{uuid.uuid4().hex[:8]}.tmp"
        try:
            draft.write_bytes(_seal(key, content) + content)
            draft.replace(self._file(key))
        finally:
            draft.unlink(missing_ok=True)

    def _file(self, key: tuple[Any, ...]) -> Path:
        """One for each signature, processor and Python, so that new code replaces the old."""
        variant = hashlib.sha256(repr((key[:2], sys.version_info[:2])).encode()).hexdigest()
        return self._folder / f"{self._name}-{variant[:16]}.nbc"


def _seal(key: tuple[Any, ...], content: bytes) -> bytes:
    return hashlib.sha256(_sources() + repr(key).encode() + content).digest()


@cache
def _sources() -> bytes:
    """A hash of all that goes into the machine code."""
    texts = (file.read_bytes() for file in sorted(Path(__file__).parent.rglob("*.py")))
    used = (text for text in texts if b"numba" in text or b"@compiled" in text)
    return hashlib.sha256(b"".join([numba.__version__.encode(), *used])).digest()
