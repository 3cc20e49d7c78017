"""Branch and cut in a second process, and in this one if that cannot start or dies.

Threads do not serve for this: the work is many small NumPy steps, which hold Python's lock.
"""

import multiprocessing
import pickle
from collections.abc import Callable
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from typing import Any

from loky.process_executor import ShutdownExecutorError

from rollplan.model.arrays import Floats
from rollplan.planning.benders.master.branch_and_cut import BranchAndCut
from rollplan.planning.benders.subproblems.handover import subproblems
from rollplan.planning.benders.subproblems.relaxation import Relaxation
from rollplan.planning.benders.subproblems.subproblem import Subproblem
from rollplan.planning.threads import single_threaded_blas
from rollplan.planning.tracker import Finished
from rollplan.system.second_process import SecondProcess, is_dismissed

LOST = "The process that proves the bound died, perhaps for lack of memory. The search went on."

# In the second process:
_search: BranchAndCut | None = None
_problems: list[Subproblem] = []


class Worker:
    """The results are the same in either process."""

    def __init__(self, relaxation: Relaxation, note: Callable[[str], None]) -> None:
        self._note = note
        # Exact pricing shares its LPs between the two sides, so those take turns in one process.
        is_apart = not (relaxation.is_exact or relaxation.cache)
        # A daemonic process, such as a worker of a pool, may have no children.
        may_start = (
            relaxation.clock.limits.threads > 1 and not multiprocessing.current_process().daemon
        )
        self._process = SecondProcess.take() if is_apart and may_start else None
        if self._process:  # it builds the problems sooner than they are sent, and meanwhile
            self._process.submit(
                _prepare,
                _packed(
                    relaxation.forest,
                    relaxation.views.big_m,
                    relaxation.state,
                    relaxation.clock.clock(),
                ),
            )

    def close(self) -> None:
        if process := self._process:
            self._process = None
            process.release()

    def start(self, seed: Callable[[], tuple[Relaxation, Floats]]) -> None:
        """From `seed()`, which is asked again if the process is lost."""
        self._seed = seed
        if self._process is None:
            self._search = BranchAndCut(*seed())
        else:
            replica, relaxed = seed()
            replica.problems = []
            self._process.submit(_start, _packed(replica, relaxed))  # a failure shows in `call`

    def call(self, method: Callable[..., Any], *arguments: Any) -> Callable[[], Any]:
        """Begin a method of the search, and return the function that waits for its result."""
        begun = self._process.submit(_call, method, *arguments) if self._process else None

        def result() -> Any:
            if begun:
                with suppress(BrokenExecutor, ShutdownExecutorError):  # it was queued behind a loss
                    return begun()
                self._note(LOST)
            if begun and (process := self._process):
                self._process = None
                process.kill()
                self.start(self._seed)
            return method(self._search, *arguments)

        return result


def _packed(*objects: object) -> list[bytes]:
    """Pickled now, since the search goes on changing them. Taking the bytes out frees them."""
    return [pickle.dumps(objects, pickle.HIGHEST_PROTOCOL)]


def _prepare(packed: list[bytes]) -> None:
    global _search, _problems
    _search, _problems = None, []  # of the search before
    if is_dismissed():
        return
    from rollplan.planning.benders.subproblems.lifting import load_loops

    load_loops()
    with suppress(Finished):
        _problems = subproblems(*pickle.loads(packed.pop()))


def _start(packed: list[bytes]) -> None:
    global _search
    if is_dismissed() or not _problems:
        return
    relaxation, relaxed = pickle.loads(packed.pop())
    relaxation.adopt(_problems)
    relaxation.clock.is_called_off = is_dismissed
    with single_threaded_blas():
        _search = BranchAndCut(relaxation, relaxed)


def _call(method: Callable[..., Any], *arguments: Any) -> Any:
    if is_dismissed():
        return None
    if _search is None:  # the process was replaced all the same
        raise BrokenExecutor
    with single_threaded_blas():
        return method(_search, *arguments)
