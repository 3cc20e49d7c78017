"""The tree in a second process, and in this one if that cannot start or dies.

Threads do not serve for this: the work is many small NumPy steps, which hold Python's lock.
"""

import multiprocessing
import pickle
from collections.abc import Callable
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from typing import Any

from rollplan.planning.lagrangian.master.branch_and_cut import BranchAndCut
from rollplan.planning.threads import single_threaded_blas
from rollplan.system.second_process import SecondProcess, is_dismissed

LOST = "The process that proves the bound died, perhaps for lack of memory. The search went on."

_tree: BranchAndCut | None = None  # in the second process


class TreeWorker:
    """The results are the same in either process."""

    def __init__(self, note: Callable[[str], None], apart: bool) -> None:
        self._note = note
        # A daemonic process, such as a worker of a pool, may have no children.
        may_start = apart and not multiprocessing.current_process().daemon
        self._process = SecondProcess.take() if may_start else None
        if self._process:
            self._process.submit(_prepare)  # so that it starts while the root is solved

    def close(self) -> None:
        if process := self._process:
            self._process = None
            process.release()

    def plant(self, seed: Callable[[], tuple[Any, ...]]) -> None:
        """Start a tree from `seed()`, which is asked again if the tree is lost."""
        self._seed = seed
        if self._process is None:
            self._tree = BranchAndCut(*seed())
        else:
            # Pickled now, since the search goes on changing it. A failure shows in the next call.
            self._process.submit(_plant, [pickle.dumps(seed(), pickle.HIGHEST_PROTOCOL)])

    def call(self, method: Callable[..., Any], *arguments: Any) -> Callable[[], Any]:
        """Begin a method of the tree, and return the function that waits for its result."""
        begun = self._process.submit(_call, method, *arguments) if self._process else None

        def result() -> Any:
            if begun:
                with suppress(BrokenExecutor):
                    return begun()
                self._note(LOST)
            if begun and (process := self._process):
                self._process = None
                process.kill()
                self.plant(self._seed)
            return method(self._tree, *arguments)

        return result


def _prepare() -> None:
    global _tree
    _tree = None  # of the search before
    from rollplan.planning.lagrangian.subproblems.lifting import load_loops

    load_loops()


def _plant(seed: list[bytes]) -> None:
    global _tree
    relaxation, relaxed = pickle.loads(seed.pop())  # which frees the bytes
    relaxation.tracker.is_called_off = is_dismissed
    with single_threaded_blas():
        _tree = BranchAndCut(relaxation, relaxed)


def _call(method: Callable[..., Any], *arguments: Any) -> Any:
    if is_dismissed():
        return None
    if _tree is None:  # the process was replaced all the same
        raise BrokenExecutor
    with single_threaded_blas():
        return method(_tree, *arguments)
