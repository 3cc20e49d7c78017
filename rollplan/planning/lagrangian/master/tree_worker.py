"""The tree in a second process, and in this one if that cannot start or dies.

Threads do not serve for this: the work is many small NumPy steps, which hold Python's lock.
"""

import multiprocessing
import pickle
from collections.abc import Callable
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from typing import Any

from rollplan.model.arrays import Floats
from rollplan.planning.lagrangian.master.branch_and_cut import BranchAndCut
from rollplan.planning.lagrangian.subproblems.handover import period_problem
from rollplan.planning.lagrangian.subproblems.period import PeriodProblem
from rollplan.planning.lagrangian.subproblems.relaxation import Relaxation
from rollplan.planning.threads import single_threaded_blas
from rollplan.system.second_process import SecondProcess, is_dismissed

LOST = "The process that proves the bound died, perhaps for lack of memory. The search went on."

# In the second process:
_tree: BranchAndCut | None = None
_problems: dict[int, PeriodProblem] = {}


class TreeWorker:
    """The results are the same in either process."""

    def __init__(self, relaxation: Relaxation, note: Callable[[str], None]) -> None:
        self._note = note
        # Exact pricing shares its LPs between the two sides, so those take turns in one process.
        is_apart = not (relaxation.is_exact or relaxation.shelf)
        # A daemonic process, such as a worker of a pool, may have no children.
        may_start = (
            relaxation.tracker.limits.threads > 1 and not multiprocessing.current_process().daemon
        )
        self._process = SecondProcess.take() if is_apart and may_start else None
        if self._process:  # it builds the problems sooner than they are sent, and meanwhile
            self._process.submit(_prepare, _packed(relaxation.ceilings, relaxation.state))

    def close(self) -> None:
        if process := self._process:
            self._process = None
            process.release()

    def plant(self, seed: Callable[[], tuple[Relaxation, Floats]]) -> None:
        """Start a tree from `seed()`, which is asked again if the tree is lost."""
        self._seed = seed
        if self._process is None:
            self._tree = BranchAndCut(*seed())
        else:
            replica, relaxed = seed()
            replica.problems = {}
            self._process.submit(_plant, _packed(replica, relaxed))  # a failure shows in `call`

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


def _packed(*objects: object) -> list[bytes]:
    """Pickled now, since the search goes on changing them. Taking the bytes out frees them."""
    return [pickle.dumps(objects, pickle.HIGHEST_PROTOCOL)]


def _prepare(packed: list[bytes]) -> None:
    global _tree, _problems
    _tree, _problems = None, {}  # of the search before
    if is_dismissed():
        return
    from rollplan.planning.lagrangian.subproblems.lifting import load_loops

    load_loops()
    ceilings, state = pickle.loads(packed.pop())
    periods = range(state.period, ceilings.network.periods)
    _problems = {k: period_problem(ceilings, state, k) for k in periods}


def _plant(packed: list[bytes]) -> None:
    global _tree
    if is_dismissed() or not _problems:
        return
    relaxation, relaxed = pickle.loads(packed.pop())
    relaxation.adopt(_problems)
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
