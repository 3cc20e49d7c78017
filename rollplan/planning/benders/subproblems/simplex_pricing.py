"""Exact duals for a small model: all its subproblems as one LP, linked by their stock."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from rollplan.model.arrays import Floats
from rollplan.planning.benders.subproblems.pricing import Pricing, fingerprint
from rollplan.planning.benders.subproblems.subproblem import Subproblem
from rollplan.planning.scenario_tree import ScenarioTree
from rollplan.planning.tracker import Clock
from rollplan.solver.basis_memory import BasisMemory
from rollplan.solver.builder import ABSENT
from rollplan.solver.linear import LinearSession
from rollplan.solver.program import AT_LOWER, Basis, Solution, side_by_side


class SimplexPricer:
    """Each node opens with its parent's closing stock: in each product's total, so that the cuts
    know the units carried, or else site by site, which tells what stock is worth."""

    is_exact = True

    def __init__(
        self,
        tree: ScenarioTree,
        problems: Sequence[Subproblem],
        clock: Clock,
        by_site: bool = False,
    ) -> None:
        self._tree, self._problems, self._clock, parents = tree, problems, clock, tree.parent
        self._weights = tree.weight / tree.weight[0]
        whole = side_by_side([problem.program for problem in problems], self._weights)
        self.share, self.work = np.ones((1, len(tree))), 0.5 * len(tree) + 2e-3 * whole.size
        self._starts = np.cumsum([0, *(problem.program.size for problem in problems)])
        self._row_starts = np.cumsum([0, *(len(p.program.row_unit) for p in problems)])
        sites, products = problems[0].opening.shape
        self._links = np.arange(len(tree) * sites * products).reshape(len(tree), sites, products)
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
        self._start: Basis | None = None

    def keys(self, design: Floats) -> list[bytes]:
        return [fingerprint(design)]

    def price(
        self, design: Floats, part: int, stock_prices: Floats, penalties: Floats, closely: bool
    ) -> dict[int, Pricing]:
        solution, found = self._solve(design, penalties), dict[int, Pricing]()
        if solution.duals is None or solution.values is None:
            return found
        taken_over = self._premiums(solution.duals)[:, :1].sum(axis=1)  # there may be no site
        passed_on = np.zeros((len(self._problems) + 1, taken_over.shape[1]))
        np.add.at(passed_on, self._tree.parent, taken_over * self._weights[:, None])
        for n, (problem, weight) in enumerate(zip(self._problems, self._weights, strict=True)):
            duals = solution.duals[self._row_starts[n] : self._row_starts[n + 1]] / weight
            values = solution.values[self._starts[n] : self._starts[n + 1]]
            own = problem.pricing(values, duals, penalties[problem.period])
            level = problem.levels + np.array([taken_over[n], passed_on[n] / weight])
            found[n] = replace(own, duals=own.duals | {"stock_level": level})
        return found

    def stock_prices(self, design: Floats, stock_prices: Floats, penalties: Floats) -> Floats:
        linked = SimplexPricer(self._tree, self._problems, self._clock, by_site=True)
        if (duals := linked._solve(design, penalties).duals) is None:
            return stock_prices
        change = np.concatenate([linked._premiums(duals), np.zeros((1, *stock_prices.shape[2:]))])
        return stock_prices + change[self._tree.node_at]

    def replica(self) -> "SimplexPricer":
        """The two sides take turns."""
        return self

    def marking_down(self, share: float) -> None:
        return None

    def memory(self) -> BasisMemory:
        memory = BasisMemory(by_period=True)
        if whole := self._session.basis():
            variables = np.split(whole.variables, self._starts[1:-1])
            parts = map(Basis, variables, np.split(whole.rows, self._row_starts[1:]))
            for problem, basis in zip(self._problems, parts, strict=True):
                memory.note(problem.builder, basis)
        return memory

    def resume(self, memories: Sequence[Any], penalties: Floats) -> None:
        if all(isinstance(memory, BasisMemory) and memory for memory in memories):
            own = zip(self._tree.future, self._problems, strict=True)
            variables, rows = zip(*(memories[f].recall(p.builder) for f, p in own), strict=True)
            links = np.full(len(self._used), AT_LOWER, np.int8)
            self._start = Basis(np.concatenate(variables), np.concatenate([*rows, links]))

    def _solve(self, design: Floats, penalties: Floats) -> Solution:
        own = zip(self._tree.future, self._problems, strict=True)
        parts = [problem.for_design(design[f], penalties[problem.period]) for f, problem in own]
        self._session.change(
            np.concatenate([part.lower for part in parts]),
            np.concatenate([part.upper for part in parts]),
            np.concatenate([w * p.objective for w, p in zip(self._weights, parts, strict=True)]),
        )
        start, self._start = self._start, None
        return self._session.solve(self._clock.seconds_left, start)

    def _premiums(self, duals: Floats) -> Floats:
        """[node, site, product]: how far the price of its opening stock lies below its worth."""
        on_links = np.zeros(self._links.size)
        on_links[self._used] = duals[self._row_starts[-1] :]
        return on_links[self._links] / self._weights[:, None, None]
