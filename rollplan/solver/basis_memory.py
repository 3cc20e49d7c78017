"""A basis that outlives its program, to start others with the same families of rows."""

import numpy as np
from numpy.typing import NDArray

from rollplan.solver.builder import ABSENT, Block, Builder
from rollplan.solver.linear import LinearSession
from rollplan.solver.program import AT_LOWER, BASIC, Basis, Bools, Ints, Solution


class BasisMemory:
    """The last status of each member of each family. A block that is shorter than the one before
    it is taken for that one's end, as the rest of a period is."""

    def __init__(self) -> None:
        self._status: dict[tuple[object, ...], NDArray[np.int8]] = {}

    def solve(self, builder: Builder, session: LinearSession, seconds: float) -> Solution:
        """Solve a program that `builder` has built, from what is remembered."""
        start, is_warm = Basis.slack(session.program), bool(self._status)
        kinds = (builder.variable_blocks, AT_LOWER), (builder.row_blocks, BASIC)
        known = [
            [self._of(block, usual) for block in blocks if block.index.size]
            for blocks, usual in kinds
        ]
        for statuses, blocks in zip(start, known, strict=True):
            for status, present, index in blocks:
                statuses[index] = status[present]
        solution = session.solve(seconds, start if is_warm else None)
        if solution.status == "optimal" and (basis := session.basis()):
            for statuses, blocks in zip(basis, known, strict=True):
                for status, present, index in blocks:
                    status[present] = statuses[index]
        return solution

    def _of(self, block: Block, usual: int) -> tuple[NDArray[np.int8], Bools, Ints]:
        index = np.atleast_1d(block.index)
        key = usual, block.family, index.shape[1:]
        if len(self._status.get(key, ())) < len(index):
            self._status[key] = np.full(index.shape, usual, np.int8)
        present = index != ABSENT
        return self._status[key][-len(index) :], present, index[present]
