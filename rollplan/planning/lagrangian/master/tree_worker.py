"""The tree in a second process, and in this one if that cannot start or dies.

Threads do not serve for this: the work is many small NumPy steps, which hold Python's lock.
"""

import copy
import multiprocessing
import os
from collections.abc import Callable
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from typing import Any

import loky

from rollplan.planning.lagrangian.master.branch_and_cut import BranchAndCut
from rollplan.planning.lagrangian.tuning import COPIED_SIZE
from rollplan.planning.threads import single_threaded_blas
from rollplan.system.child_process import attach_to

LOST = "The process that proves the bound died, perhaps for lack of memory. The search went on."
# loky would take a growing tree for a leak, and replace its process.
KEEP_GROWING = {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e15"}

_tree: BranchAndCut | None = None  # in the second process


class TreeWorker:
    """The results are the same in either process."""

    def __init__(self, note: Callable[[str], None], apart: bool) -> None:
        self._note = note
        self._pool: loky.ProcessPoolExecutor | None = None
        # A daemonic process, such as a worker of a pool, may have no children.
        if apart and not multiprocessing.current_process().daemon:
            self._pool = loky.ProcessPoolExecutor(
                1, initializer=attach_to, initargs=[os.getpid()], env=KEEP_GROWING
            )
            self._submit(_prepare)  # so that it starts while the root is solved

    def close(self) -> None:
        if pool := self._pool:
            self._pool = None
            pool.shutdown(kill_workers=True)

    def plant(self, seed: Callable[[], tuple[Any, ...]]) -> None:
        """Start a tree from `seed()`, which is asked again if the tree is lost."""
        self._seed = seed
        if self._pool is None:
            self._tree = BranchAndCut(*seed())
        else:
            relaxation, relaxed = seed()
            # A failure shows in the next call. A copy need not be waited for, but takes memory.
            if relaxation.size * len(relaxation.periods) <= COPIED_SIZE:
                self._submit(_plant, *copy.deepcopy((relaxation, relaxed)))
            else:
                with suppress(BrokenExecutor):
                    self._submit(_plant, relaxation, relaxed)()

    def call(self, method: Callable[..., Any], *arguments: Any) -> Callable[[], Any]:
        """Begin a method of the tree, and return the function that waits for its result."""
        begun = self._submit(_call, method, *arguments) if self._pool else None

        def result() -> Any:
            if begun:
                with suppress(BrokenExecutor):
                    return begun()
                self._note(LOST)
            if begun and self._pool:
                self.close()
                self.plant(self._seed)
            return method(self._tree, *arguments)

        return result

    def _submit(self, work: Callable[..., Any], *arguments: Any) -> Callable[[], Any]:
        assert self._pool
        try:
            return self._pool.submit(work, *arguments).result
        except (BrokenExecutor, OSError):
            return _raise_broken


def _raise_broken() -> None:
    raise BrokenExecutor


def _prepare() -> None:
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # a solver's stray prints
    from rollplan.planning.lagrangian.subproblems.lifting import load_loops

    load_loops()


def _plant(*arguments: Any) -> None:
    global _tree
    with single_threaded_blas():
        _tree = BranchAndCut(*arguments)


def _call(method: Callable[..., Any], *arguments: Any) -> Any:
    if _tree is None:  # the process was replaced all the same
        raise BrokenExecutor
    with single_threaded_blas():
        return method(_tree, *arguments)
