"""The subproblems of a small model as one LP, whose links tell what stock is worth."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from rollplan.model.arrays import Floats, Ints
from rollplan.planning.lagrangian.subproblems.period import PeriodProblem, Pricing
from rollplan.solver.builder import ABSENT
from rollplan.solver.linear import LinearSession
from rollplan.solver.program import AT_LOWER, Basis, Solution, side_by_side


class LinkedPeriods:
    """Each period opens with its parent's closing stock: site by site, or else in each product's
    total. In a tree of futures, several periods have one parent."""

    def __init__(
        self, problems: Sequence[PeriodProblem], parents: Ints, weights: Floats, by_site: bool
    ) -> None:
        self.problems, self._parents, self._weights = problems, parents, weights
        whole = side_by_side([problem.program for problem in problems], weights)
        self._starts = np.cumsum([0, *(problem.program.size for problem in problems)])
        self._row_starts = np.cumsum([0, *(len(p.program.row_unit) for p in problems)])
        sites, products = problems[0].opening.shape
        self._links = np.arange(len(problems) * sites * products).reshape(
            len(problems), sites, products
        )
        if not by_site:
            self._links = self._links[:, :1].repeat(sites, axis=1)
        opening, closing = np.array([[p.opening, p.ops.stock[-1]] for p in problems]).swapaxes(0, 1)
        stock = np.array([opening, closing[parents]])
        side, n, *place = np.nonzero((stock != ABSENT) & (parents != ABSENT)[:, None, None])
        columns = stock[side, n, *place] + self._starts[np.where(side, parents[n], n)]
        self._used, rows = np.unique(self._links[n, *place], return_inverse=True)
        matrix = sparse.csr_array((1.0 - 2 * side, (rows, columns)), (len(self._used), whole.size))
        unit, zero = whole.unit[matrix.indices[matrix.indptr[:-1]]], np.zeros(len(self._used))
        self._session = LinearSession(whole.with_rows(matrix, zero, unit, lower=zero))
        self._is_begun = False

    def solve(self, designs: Sequence[Floats], fines: Sequence[float], seconds: float) -> Solution:
        self._fines = fines
        parts = [p.for_design(designs[n], fines[n]) for n, p in enumerate(self.problems)]
        self._session.change(
            np.concatenate([part.lower for part in parts]),
            np.concatenate([part.upper for part in parts]),
            np.concatenate([w * p.objective for w, p in zip(self._weights, parts, strict=True)]),
        )
        start, self._is_begun = None if self._is_begun else self._first_basis(), True
        return self._session.solve(seconds, start)

    def _first_basis(self) -> Basis | None:
        if not (starts := [problem.start for problem in self.problems if problem.start]):
            return None
        variables, rows = zip(*starts, strict=True)
        links = np.full(len(self._used), AT_LOWER, np.int8)
        return Basis(np.concatenate(variables), np.concatenate([*rows, links]))

    def bases(self) -> list[Basis]:
        """Each period's part of the last one, if there is any."""
        if not (whole := self._session.basis()):
            return []
        variables = np.split(whole.variables, self._starts[1:-1])
        return list(map(Basis, variables, np.split(whole.rows, self._row_starts[1:])))

    def premiums(self, duals: Floats) -> Floats:
        """[period, site, product]: how far the price of its opening stock lies below its worth."""
        on_links = np.zeros(self._links.size)
        on_links[self._used] = duals[self._row_starts[-1] :]
        return on_links[self._links] / self._weights[:, None, None]

    def pricings(self, solution: Solution) -> list[Pricing]:
        """With links by product only, these give cuts that know the units carried. None if the
        LP was not solved."""
        if solution.duals is None or solution.values is None:
            return []
        taken_over = self.premiums(solution.duals)[:, 0]
        passed_on = np.zeros((len(self.problems) + 1, taken_over.shape[1]))
        np.add.at(passed_on, self._parents, taken_over * self._weights[:, None])
        found = []
        for n, (problem, weight) in enumerate(zip(self.problems, self._weights, strict=True)):
            duals = solution.duals[self._row_starts[n] : self._row_starts[n + 1]] / weight
            values = solution.values[self._starts[n] : self._starts[n + 1]]
            own = problem.pricing(values, duals, self._fines[n])
            level = problem.levels + np.array([taken_over[n], passed_on[n] / weight])
            found.append(replace(own, multipliers=own.multipliers | {"stock_level": level}))
        return found
