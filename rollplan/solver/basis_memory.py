"""A basis that outlives its program, to start others with the same families of rows."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from rollplan.solver.builder import ABSENT, Block, Builder
from rollplan.solver.linear import LinearSession
from rollplan.solver.program import AT_LOWER, BASIC, Basis, Solution

Status = NDArray[np.int8]


class BasisMemory:
    """The last status of each member of each family, or `by_period` of each block. A block that is
    shorter than the one before it is taken for that one's end, as the rest of a period is."""

    def __init__(self, by_period: bool = False) -> None:
        self._by_period = by_period
        self._status: dict[tuple[object, ...], Status] = {}

    def copy(self) -> "BasisMemory":
        twin = BasisMemory(self._by_period)
        twin._status = dict(self._status)
        return twin

    def __bool__(self) -> bool:
        return bool(self._status)

    def recall(self, builder: Builder) -> Basis:
        """For the program that `builder` has built; the unknown is as in a cold start."""
        # The spare last entries take what is absent.
        variables = np.full(builder.variable_count + 1, AT_LOWER, np.int8)
        rows = np.full(builder.row_count + 1, BASIC, np.int8)
        for status, key, block in self._blocks(builder, variables, rows):
            if len(known := self._status.get(key, status[:0])) >= len(block.index):
                status[block.index] = known[-len(block.index) :]
        return Basis(variables[:ABSENT], rows[:ABSENT])

    def note(self, builder: Builder, basis: Basis) -> None:
        variables, rows = np.append(basis.variables, AT_LOWER), np.append(basis.rows, BASIC)
        for status, key, block in self._blocks(builder, variables, rows):
            earlier = self._status.get(key, status[:0])[: -len(block.index)]
            latest = status[block.index].astype(np.int8)
            self._status[key] = np.concatenate([earlier, latest]) if len(earlier) else latest

    def solve(self, builder: Builder, session: LinearSession, seconds: float) -> Solution:
        """Solve a program that `builder` has built, from what is remembered."""
        solution = session.solve(seconds, self.recall(builder) if self else None)
        if solution.status == "optimal" and (basis := session.basis()):
            self.note(builder, basis)
        return solution

    def _blocks(
        self, builder: Builder, variables: Status, rows: Status
    ) -> Iterator[tuple[Status, tuple[object, ...], Block]]:
        for status, blocks in ((variables, builder.variable_blocks), (rows, builder.row_blocks)):
            for block in blocks:
                if block.index.size and block.index.ndim:
                    name = block.name if self._by_period else block.family
                    yield status, (status is rows, name, block.index.shape[1:]), block
