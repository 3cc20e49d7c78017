"""Branch and bound on yes/no variables, over an LP that may gain rows at any time.

OR-Tools' open solvers take no cuts during a search, and restart when the model changes. This tree
keeps what it has explored, and counts nodes, not seconds, so that it repeats exactly.
"""

import heapq
import itertools
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from rollplan.solver.program import Bools, Floats, Ints, Solution

WHOLE = 1e-7  # how far from 0 or 1 a value may be and still count as whole
Relaxation = Callable[[Bools, Bools], Solution]  # from the yes/no variables' bounds


@dataclass(order=True)
class Node:
    rank: tuple[float, int]  # the highest bound first, then the newest
    lower: Bools = field(compare=False)
    upper: Bools = field(compare=False)
    # The variable, direction and distance that made this node, until its effect is learnt.
    branch: tuple[int, int, float] | None = field(compare=False, default=None)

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

    def losses(self, variables: Ints, value: Floats) -> Floats:
        """[down or up, variable]"""
        rate = (self.lost[:, variables] + 0.1 * self.guess[variables]) / (
            self.count[:, variables] + 0.1
        )
        return rate * np.array([value, 1 - value])


class Tree:
    def __init__(
        self,
        relaxation: Relaxation,
        columns: Ints,
        lower: Bools,
        upper: Bools,
        history: BranchingHistory,
    ) -> None:
        self.relaxation, self.columns, self.history = relaxation, columns, history
        self._order = itertools.count()
        self._open = [self._node(np.inf, lower, upper)]
        self._unsolved = -np.inf  # the highest bound among nodes that the LP solver gave up on
        self.solved = 0

    @property
    def bound(self) -> float:
        """No solution that the tree still holds is above this; −inf if it holds none."""
        return max(self._open[0].bound if self._open else -np.inf, self._unsolved)

    def has_work(self, cutoff: float) -> bool:
        return bool(self._open) and self._open[0].bound > cutoff

    def search(self, cutoff: float, nodes: int) -> Solution | None:
        """The best whole solution above `cutoff` met in `nodes` nodes, highest bound first.

        Nothing feasible is discarded, so a later search may use a lower cutoff. A solution is met
        again until the caller cuts it off.
        """
        best, limit = None, self.solved + nodes
        while self.has_work(cutoff) and self.solved < limit:
            # The node stays open while it is solved, so the bound holds if time runs out.
            solution, children = self._expand(self._open[0], cutoff)
            heapq.heappop(self._open)
            for child in children:
                heapq.heappush(self._open, child)
            if solution is not None and solution.objective is not None:
                best, cutoff = solution, solution.objective
        return best

    def most_promising(self) -> Solution | None:
        """The LP solution of the node that holds the bound."""
        return self.relaxation(self._open[0].lower, self._open[0].upper) if self._open else None

    def _expand(self, node: Node, cutoff: float) -> tuple[Solution | None, list[Node]]:
        solution = self.relaxation(node.lower, node.upper)
        self.solved += 1
        if solution.status == "stopped":
            self._unsolved = max(self._unsolved, node.bound)
        if solution.status != "optimal" or solution.values is None or solution.objective is None:
            return None, []
        bound = min(solution.objective, node.bound)
        if node.branch:
            variable, direction, distance = node.branch
            self.history.learn(variable, direction, (node.bound - bound) / max(distance, 0.01))
        value = solution.values[self.columns]
        split = np.flatnonzero((np.abs(value - value.round()) > WHOLE) & (node.lower != node.upper))
        if bound <= cutoff or not len(split):
            settled = self._node(bound, node.lower, node.upper)
            return (replace(solution, objective=bound) if bound > cutoff else None), [settled]
        if self.history.urgent[split].any():
            split = split[self.history.urgent[split]][:1]
        losses = self.history.losses(split, value[split])
        choice = int((losses + 1e-3 * losses.max()).prod(axis=0).argmax())
        variable, share = int(split[choice]), float(value[split[choice]])
        lower, upper = node.lower.copy(), node.upper.copy()
        lower[variable], upper[variable] = True, False
        down = self._node(bound, node.lower, upper, (variable, 0, share))
        up = self._node(bound, lower, node.upper, (variable, 1, 1 - share))
        return None, [down, up]

    def _node(
        self, bound: float, lower: Bools, upper: Bools, branch: tuple[int, int, float] | None = None
    ) -> Node:
        return Node((-bound, -next(self._order)), lower, upper, branch)
