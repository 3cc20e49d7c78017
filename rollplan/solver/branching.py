"""Branch and bound on whole variables, over an LP that may gain rows at any time.

OR-Tools' open solvers take no cuts during a search, and restart when the model changes. This tree
keeps what it has explored, and counts nodes, not seconds, so that it repeats exactly.
"""

import heapq
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rollplan.solver.program import Bools, Floats, Ints, Solution

GUESS_WEIGHT = 10  # how many observed branchings a caller's guess counts for
REFRESHED = 5  # nodes that are solved anew in search of the one that holds the bound
WHOLE = 1e-7  # how far from a whole number a value may be and still count as one
Bounds = NDArray[np.int16]  # narrow, since every open node keeps two
# From the whole variables' bounds, and the `start` that the parent's solution left.
Relaxation = Callable[[Bounds, Bounds, Any], Solution]


class Split(NamedTuple):
    variable: int
    value: float
    distances: Floats  # that the solution is pushed, down and up


@dataclass(order=True)
class Node:
    rank: tuple[float, int]  # the highest bound first, then the newest
    lower: Bounds = field(compare=False)
    upper: Bounds = field(compare=False)
    split: Split | None = field(compare=False, default=None)
    start: Any = field(compare=False, default=None)

    @property
    def bound(self) -> float:
        return -self.rank[0]


class BranchingHistory:
    """The objective lost for each unit that a variable was pushed down or up (pseudo-costs)."""

    def __init__(self, guess: Floats, urgent: Bools) -> None:
        self.guess, self.urgent = guess, urgent  # urgent variables are branched on first
        self.lost, self.count = np.zeros((2, len(guess))), np.zeros((2, len(guess)))

    def learn(self, variable: int, direction: int, loss_per_unit: float) -> None:
        self.lost[direction, variable] += loss_per_unit
        self.count[direction, variable] += 1

    def distances(self, variables: Ints, values: Floats) -> Floats:
        """[down or up, variable]"""
        return np.array([values[variables] % 1, 1 - values[variables] % 1])

    def choose(self, variables: Ints, values: Floats) -> Split:
        """The variable expected to lower the bound most on both branches."""
        if self.urgent[variables].any():
            variables = variables[self.urgent[variables]][:1]
        weight, distances = GUESS_WEIGHT, self.distances(variables, values)
        rate = (self.lost + weight * self.guess)[:, variables] / (self.count[:, variables] + weight)
        losses = rate * distances
        best = (losses + 1e-3 * losses.max()).prod(axis=0).argmax()
        return Split(int(variables[best]), float(values[variables[best]]), distances[:, best])


class BranchAndBound:
    def __init__(
        self,
        relaxation: Relaxation,
        columns: Ints,
        lower: Bounds,
        upper: Bounds,
        history: BranchingHistory,
    ) -> None:
        self.relaxation, self.columns, self.history = relaxation, columns, history
        self._order = itertools.count()
        self._open = [Node((-np.inf, -next(self._order)), lower, upper)]
        self._unsolved = -np.inf  # the highest bound among nodes that the LP solver gave up on
        self.solved = 0

    @property
    def bound(self) -> float:
        """No solution that the tree still holds is above this; −inf if it holds none."""
        return max(self.open_bound, self._unsolved)

    @property
    def open_bound(self) -> float:
        return self._open[0].bound if self._open else -np.inf

    def has_work(self, cutoff: float) -> bool:
        return self.open_bound > cutoff

    def search(self, cutoff: float, nodes: int) -> Solution | None:
        """The best whole solution above `cutoff` met in `nodes` nodes, highest bound first.

        Nothing feasible is discarded, so a later search may use a lower cutoff. A solution is met
        again until the caller cuts it off.
        """
        best, limit = None, self.solved + nodes
        while self.has_work(cutoff) and self.solved < limit:
            self._replace_top(solved := self._expand(self._open[0]))
            for node, solution in solved:
                if node.split is None and node.bound > cutoff:
                    best, cutoff = replace(solution, objective=node.bound), node.bound
        return best

    def most_promising(self) -> Solution | None:
        """The LP solution of the node that holds the bound, once newer rows have had their say."""
        solution = None
        for _ in range(REFRESHED):
            if not self._open:
                break
            top = self._open[0]
            self._replace_top(solved := self._solve(top, top.lower, top.upper))
            node, solution = solved[0] if solved else (None, None)
            if self._open and self._open[0] is node:
                break
        return solution

    def _replace_top(self, solved: list[tuple[Node, Solution]]) -> None:
        """A node stays open while it is solved, so the bound holds if time runs out."""
        heapq.heappop(self._open)
        for node, _ in solved:
            heapq.heappush(self._open, node)

    def _expand(self, node: Node) -> list[tuple[Node, Solution]]:
        """Solve both branches in a row, while the LP's basis suits them; or a leaf once more."""
        if node.split is None:
            return self._solve(node, node.lower, node.upper)
        (variable, value, distances), children = node.split, []
        for direction, distance in enumerate(distances):
            lower, upper = node.lower.copy(), node.upper.copy()
            (upper, lower)[direction][variable] = math.floor(value) + direction
            for child, solution in self._solve(node, lower, upper):
                loss = (node.bound - child.bound) / max(distance, 0.01 * distances.sum())
                self.history.learn(variable, direction, loss)
                children.append((child, solution))
        return children

    def _solve(self, parent: Node, lower: Bounds, upper: Bounds) -> list[tuple[Node, Solution]]:
        """The node with its solution, or nothing if it has none."""
        solution, ceiling = self.relaxation(lower, upper, parent.start), parent.bound
        self.solved += 1
        if solution.status == "stopped":
            self._unsolved = max(self._unsolved, ceiling)
        if solution.status != "optimal" or solution.values is None or solution.objective is None:
            return []
        value = solution.values[self.columns]
        broken = np.flatnonzero((np.abs(value - value.round()) > WHOLE) & (lower != upper))
        split = self.history.choose(broken, value) if len(broken) else None
        rank = -min(solution.objective, ceiling), -next(self._order)
        return [(Node(rank, lower, upper, split, solution.start), solution)]
