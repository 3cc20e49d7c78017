"""A process that works for one search, and within a run stays for the next.

Starting one takes longer than a late epoch's whole search.
"""

import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from typing import Any

from loky.backend import get_context

from rollplan.system.child_process import attach_to
from rollplan.system.pools import process_pool

ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1"}  # the others would only spin

_lock = threading.Lock()
_keepers = 0
_idle: list["SecondProcess"] = []
_dismissal: Any = None  # in the process: a semaphore that is up while its work is not wanted


class SecondProcess:
    def __init__(self) -> None:
        self._dismissal = get_context().Semaphore(0)
        self._pool = process_pool(1, _start, self._dismissal, env=ONE_THREAD)

    @classmethod
    def take(cls) -> "SecondProcess":
        with _lock:
            return _idle.pop() if _idle else cls()

    @staticmethod
    def idle() -> "SecondProcess | None":
        """One that waits for the next search, which will in turn wait for what it is given."""
        with _lock:
            return _idle[-1] if _idle else None

    def submit(self, work: Callable[..., Any], *arguments: Any) -> Callable[[], Any]:
        """Returns the function that waits for the result, or raises `BrokenExecutor`."""
        try:
            return self._pool.submit(work, *arguments).result
        except (RuntimeError, OSError):  # it has died, or has been shut down
            return _raise_broken

    def release(self) -> None:
        """What has been submitted is no longer wanted."""
        with _lock:
            if _keepers:
                self._dismissal.release()
                self.submit(_resume)
                _idle.append(self)
                return
        self.kill()

    def kill(self) -> None:
        self._pool.shutdown(kill_workers=True)


@contextmanager
def keeping_processes() -> Iterator[None]:
    global _keepers
    with _lock:
        _keepers += 1
    try:
        yield
    finally:
        with _lock:
            _keepers -= 1
            while _idle and not _keepers:
                _idle.pop().kill()


def is_dismissed() -> bool:
    """For the work in the second process, which should then end soon."""
    if is_up := bool(_dismissal.acquire(False)):
        _dismissal.release()
    return is_up


def _start(parent: int, dismissal: Any) -> None:
    global _dismissal
    _dismissal = dismissal
    attach_to(parent)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # a solver's stray prints


def _resume() -> None:
    _dismissal.acquire()


def _raise_broken() -> None:
    raise BrokenExecutor
