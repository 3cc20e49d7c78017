"""A master's LP, which holds only the cuts that its latest solutions have needed."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from rollplan.model.arrays import Floats, Ints, totals
from rollplan.planning.benders.subproblems.cuts import CutPool
from rollplan.planning.tracker import Clock
from rollplan.solver.branching import WHOLE, Bounds
from rollplan.solver.builder import ABSENT, values_of
from rollplan.solver.linear import LinearSession
from rollplan.solver.program import Basis, Program, Solution

VIOLATION = 1e-6  # in the money unit
Row = tuple[int, int]  # a pool and one of its cuts; or ABSENT and one of the barred solutions


@dataclass(frozen=True, eq=False)
class Estimates:
    """Which variables the cuts limit. The first axis is the pool."""

    pools: Sequence[CutPool]
    claims: Floats  # [pool, variable]: the sum that each of its cuts is above
    features: Ints  # the variables that a cut's terms multiply, after its constant
    weights: Floats  # of a claim in the objective


class Start(NamedTuple):
    """What a solution leaves to the nodes below it."""

    owner: object
    basis: Basis  # over the master's own rows, and then the `binding` ones
    binding: list[Row]
    near: np.ndarray  # [pool, feature]


class CutLP:
    """Its objective bounds every plan within the bounds on the `choices` that is not barred."""

    _session: LinearSession
    _resumed: Start | None

    def __init__(
        self, program: Program, choices: Ints, estimates: Estimates, near: Floats, clock: Clock
    ) -> None:
        self.choices, self._estimates, self._near, self._clock = choices, estimates, near, clock
        self._unit, self._held = program.objective_unit, np.zeros(program.size)
        self._is_free = program.lower[choices] != program.upper[choices]
        self._held[choices] = program.lower[choices]
        self._columns = np.setdiff1d(np.arange(program.size), choices[~self._is_free])
        self._program, self.rows = program.part(self._columns, self._held)
        self._held[self._columns] = 0
        self._position = np.searchsorted(self._columns, choices[self._is_free])
        self._barred: list[tuple[Floats, float]] = []
        self._identity = object()  # a start suits only the LP that left it
        self._restart()

    def solve(self, lower: Bounds, upper: Bounds, start: Start | None = None) -> Solution:
        basis = self._resume(start if start and start.owner is self._identity else None)
        low, up = self._program.lower.copy(), self._program.upper.copy()
        low[self._position], up[self._position] = lower[self._is_free], upper[self._is_free]
        self._session.change(low, up)
        while True:
            solution, basis = self._session.solve(self._clock.seconds_left, basis), None
            self._clock.check()
            rows, entries = len(self._session.program.row_unit), self._session.program.matrix.nnz
            self._spend(0.6 + 1e-4 * entries + solution.pivots * (2e-5 * rows + 3e-6 * entries))
            if solution.status != "optimal" or solution.values is None:
                return Solution("infeasible" if solution.status == "infeasible" else "stopped")
            values = self._held.copy()
            values[self._columns] = solution.values
            is_needless = np.isin(self.choices, self._needless(values))
            values[self.choices[is_needless]] = lower[is_needless]
            self._near = values_of(self._estimates.features, values)
            if not self._add(self._broken(values, solution.objective or 0.0) or self._bar(values)):
                return replace(solution, values=values, start=self._start())

    def _spend(self, work: float) -> None:
        raise NotImplementedError

    def _needless(self, values: Floats) -> Ints:
        """The choices that a solution would do as well without."""
        raise NotImplementedError

    def _excluded(self, values: Floats) -> Ints | None:
        """The yes/no variables of a whole solution that has been set aside; else None."""
        raise NotImplementedError

    def _resume(self, start: Start | None) -> Basis | None:
        """Bring back the rows that bound a node's parent, and so its basis."""
        is_full = len(self._in_lp) > self._clock.tuning.most_cuts * len(self._estimates.pools)
        if start is None:
            if is_full:
                self._restart()
            return None
        if start is not self._resumed and (
            is_full or len(self._columns) > self._clock.tuning.restarted_size
        ):
            self._near = start.near.astype(float)
            self._restart(start.binding)
        self._resumed = start
        self._add(start.binding)
        rows = [*range(len(self.rows)), *(self._in_lp[row] for row in start.binding)]
        return start.basis.spread(np.array(rows, dtype=int), len(self._session.program.row_unit))

    def _start(self) -> Start | None:
        if (basis := self._session.basis()) is None:
            return None
        is_binding = basis.is_binding()
        binding = [row for row, index in self._in_lp.items() if is_binding[index]]
        is_binding[: len(self.rows)] = True
        basis = Basis(basis.variables, basis.rows[is_binding])
        return Start(self._identity, basis, binding, self._near.astype(np.float32))

    def _restart(self, needed: Iterable[Row] = ()) -> None:
        """Start again from the cuts that are tightest near the last solution."""
        self._in_lp: dict[Row, int] = {}
        self._resumed = None
        near = [
            (n, cut)
            for n, pool in enumerate(self._estimates.pools)
            for cut in pool.tightest(self._near[n], self._clock.tuning.cuts_kept)[0].tolist()
        ]
        self._session = LinearSession(self._program.with_rows(*self._rows([*needed, *near])))
        self._spend(0.5 + 2.5e-4 * self._session.program.matrix.nnz)

    def _broken(self, values: Floats, objective: float) -> list[Row]:
        """Fewer cuts only weaken the bound, so a fractional solution may break them a little."""
        choices, (broken, excess) = values[self.choices], ([], 0.0)
        is_whole = np.abs(choices - choices.round()).max(initial=0) <= WHOLE
        claimed = self._estimates.claims @ values - VIOLATION * self._unit
        for n, pool in enumerate(self._estimates.pools):
            cuts, estimates = pool.tightest(self._near[n], 2, of_all=is_whole)
            broken += [(n, cut) for cut in cuts[estimates < claimed[n]].tolist()]
            excess += self._estimates.weights[n] * (claimed[n] - estimates.min(initial=claimed[n]))
        is_small = not is_whole and excess <= self._clock.tuning.leeway * abs(objective)
        return [] if is_small else [row for row in broken if row not in self._in_lp]

    def _bar(self, values: Floats) -> list[Row]:
        """A no-good cut for a solution that is set aside: the next differs in some choice."""
        if (columns := self._excluded(values)) is None:
            return []
        row, taken = np.zeros(len(values)), values[columns] > 0.5
        row[columns] = np.where(taken, 1, -1)
        self._barred.append((row, taken.sum() - 1.0))
        return [(ABSENT, len(self._barred) - 1)]

    def _add(self, rows: list[Row]) -> bool:
        if not (rows := [row for row in rows if row not in self._in_lp]):
            return False
        self._session.add_rows(*self._rows(rows))
        return True

    def _rows(self, rows: list[Row]) -> tuple[sparse.csr_array, Floats, Floats]:
        """Their matrix, upper bounds and units. From now on they count as in the LP."""
        rows = list(dict.fromkeys(rows))
        self._in_lp |= {row: n for n, row in enumerate(rows, len(self.rows) + len(self._in_lp))}
        matrix, upper = np.zeros((len(rows), len(self._held))), np.zeros(len(rows))
        features, size = self._estimates.features, len(self._held)
        pools, indices = np.array(rows, dtype=int).reshape(-1, 2).T
        for n in np.flatnonzero(pools == ABSENT):
            matrix[n], upper[n] = self._barred[indices[n]]
        for pool in set(pools.tolist()) - {ABSENT}:
            own = np.flatnonzero(pools == pool)
            terms = self._estimates.pools[pool][indices[own]]
            by_variable = totals(terms[:, 1:], features[pool] % (size + 1), size + 1)[:, :ABSENT]
            matrix[own] = self._estimates.claims[pool] - by_variable
            upper[own] = terms[:, 0]
        largest = np.abs(matrix[:, self.choices]).max(axis=1, initial=0)
        unit = np.where(pools == ABSENT, 1.0, np.maximum(self._unit, 1e-3 * largest))
        return _sparse(matrix.take(self._columns, axis=1)), upper - matrix @ self._held, unit


def _sparse(matrix: Floats) -> sparse.csr_array:
    """Several times as fast as SciPy's own conversion."""
    entries, (rows, columns) = np.flatnonzero(matrix != 0), matrix.shape
    starts = np.searchsorted(entries, np.arange(rows + 1) * columns)
    return sparse.csr_array((matrix.ravel()[entries], entries % columns, starts), matrix.shape)
