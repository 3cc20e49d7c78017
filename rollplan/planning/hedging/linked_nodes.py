"""The subproblems of a small tree as one LP, whose links tell what stock is worth at each node."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from rollplan.model.arrays import Floats
from rollplan.model.futures import Futures, Node
from rollplan.planning.lagrangian.subproblems.period import Multipliers, PeriodProblem, family_of
from rollplan.solver.builder import ABSENT, values_of
from rollplan.solver.linear import LinearSession
from rollplan.solver.program import Solution, side_by_side


class LinkedNodes:
    """Each node opens with its parent's closing stock: site by site, or else in each product's
    total. Arrays are by node first."""

    def __init__(
        self,
        futures: Futures,
        nodes: Sequence[Node],
        problems: Sequence[PeriodProblem],
        by_site: bool,
    ) -> None:
        self.nodes, self.problems = nodes, problems
        discount, chance = futures.networks[0].finance.discount, futures.probability
        self._weights = np.array([discount[k] * chance[list(fs)].sum() for k, fs in nodes])
        whole = side_by_side([problem.program for problem in problems], self._weights)
        self._starts = np.cumsum([0, *(problem.program.size for problem in problems)])
        self._row_starts = np.cumsum([0, *(len(p.program.row_unit) for p in problems)])
        index = {(k, f): n for n, (k, members) in enumerate(nodes) for f in members}
        self._parents = np.array([index.get((k - 1, fs[0]), ABSENT) for k, fs in nodes])
        sites, products = problems[0].opening.shape
        self._links = np.arange(len(nodes) * sites * products).reshape(-1, sites, products)
        if not by_site:
            self._links = self._links[:, :1].repeat(sites, axis=1)
        matrix = sparse.lil_array((self._links.size, whole.size))
        for n in np.flatnonzero(self._parents != ABSENT).tolist():
            parent = self._parents[n]
            for side, stock, sign in (
                (n, problems[n].opening, 1),
                (parent, problems[parent].ops.stock[-1], -1),
            ):
                present = stock != ABSENT
                matrix[self._links[n][present], self._starts[side] + stock[present]] = sign
        matrix = matrix.tocsr()
        self._used = np.flatnonzero(np.diff(matrix.indptr))
        matrix, zero = matrix[self._used], np.zeros(len(self._used))
        unit = whole.unit[matrix.indices[matrix.indptr[:-1]]]
        self._session = LinearSession(whole.with_rows(matrix, zero, unit, lower=zero))

    def solve(self, designs: Sequence[Floats], fines: Sequence[float], seconds: float) -> Solution:
        parts = [p.for_design(designs[n], fines[n]) for n, p in enumerate(self.problems)]
        self._session.change(
            np.concatenate([part.lower for part in parts]),
            np.concatenate([part.upper for part in parts]),
            np.concatenate([w * p.objective for w, p in zip(self._weights, parts, strict=True)]),
        )
        return self._session.solve(seconds)

    def premiums(self, duals: Floats) -> Floats:
        """[node, site, product]: how far the price of its opening stock lies below its worth."""
        on_links = np.zeros(self._links.size)
        on_links[self._used] = duals[self._row_starts[-1] :]
        return on_links[self._links] / self._weights[:, None, None]

    def multipliers(self, duals: Floats) -> list[Multipliers]:
        """With links by product only, these give cuts that know the units carried."""
        taken_over = self.premiums(duals)[:, 0]
        passed_on = np.zeros((len(self.nodes) + 1, taken_over.shape[1]))
        np.add.at(passed_on, self._parents, taken_over * self._weights[:, None])
        found = []
        for n, problem in enumerate(self.problems):
            own = duals[self._row_starts[n] : self._row_starts[n + 1]] / self._weights[n]
            blocks = problem.builder.row_blocks
            level = problem.levels + np.array([taken_over[n], passed_on[n] / self._weights[n]])
            found.append(
                {family_of(block.name): values_of(block.index, own) for block in blocks}
                | {"stock_level": level}
            )
        return found

    def closing_stock(self, values: Floats) -> Floats:
        """[node, product]"""
        return np.array(
            [
                values_of(problem.ops.stock[-1], values[start:]).sum(axis=0)
                for problem, start in zip(self.problems, self._starts, strict=False)
            ]
        )
