"""The LP of a design's flows over the rest of the horizon."""

import copy
from itertools import pairwise

import numpy as np

from rollplan.model.arrays import Bools, Floats
from rollplan.model.scales import holds_stock
from rollplan.planning.benders.subproblems.relaxation import Relaxation
from rollplan.planning.flows.fixed_network import FixedNetwork
from rollplan.planning.flows.shortfall import allow_shortfall
from rollplan.planning.formulation.reuse import ProgramUpdate
from rollplan.planning.scenario_tree import ScenarioTree
from rollplan.solver.builder import ABSENT


class DesignFlows:
    """A variable belongs to the steps from its `first` to its `last`, counted over all nodes."""

    def __init__(
        self,
        tree: ScenarioTree,
        design: Bools,
        stock: Floats,
        lanes: dict[int, Bools] | None = None,
    ) -> None:
        """For a [node, asset] design."""
        self.model, network = FixedNetwork(tree, design, stock, lanes=lanes), tree.network
        for ops, weight in zip(self.model.operations, tree.weight, strict=True):
            ops.maximise_profit(weight)
        slack = allow_shortfall(self.model)
        self.book, eased = self.model.choices(), self.model.builder.build().relaxed()
        self.program = eased.fixing(slack.variables, 0.0)
        self.most_slack = eased.upper - self.program.upper  # unserved demand and idle time
        first, steps = np.append(self.model.steps_of(slack), ABSENT), network.subperiods
        last = first.copy()
        for n, ops in enumerate(self.model.operations):
            last[ops.stock[:-1]] += 1
            last[ops.stock[-1]] = max(steps * (n + 1) - 1, steps * max(tree.children[n], default=0))
        for start, end in pairwise(tree.epochs):
            sourced = self.model.operations[start].sourced
            first[sourced], last[sourced] = start * steps, end * steps - 1
        self.first, self.last = first[:ABSENT], last[:ABSENT]
        # Where each run of nodes starts that no window may split, and then where the last ends.
        self.is_capped = bool(np.isfinite(network.footprints.at_most).any())
        self.is_tied = self.model.ties_siblings or bool(self.book.sourced.size) or self.is_capped
        self.blocks = tree.epochs if self.is_tied else list(range(len(tree) + 1))

    @classmethod
    def of(
        cls, relaxation: Relaxation, design: Bools, lanes: dict[int, Bools] | None
    ) -> "DesignFlows":
        """Taken from the cache where that has a model with every lane and room for the stock."""
        network, cache = relaxation.network, relaxation.cache
        tree, period, stock = relaxation.tree, relaxation.state.period, relaxation.state.stock
        design = tree.at_nodes(design)
        held = holds_stock(network, stock)
        if not cache or lanes or (held & (cache.stock(design[0]) == 0)).any():
            return cls(tree, design, stock, lanes)
        flows = copy.copy(
            cache.take(
                ("flows", period, design.tobytes()),
                lambda: cls(tree.over([cache.network]), design, cache.stock(design[0])),
            )
        )
        numbers, model = ProgramUpdate(flows.program), flows.model
        for ops, rows in zip(model.operations, model.rows, strict=True):
            numbers.operations(ops.under(network), rows, network.finance.discount[ops.period])
        numbers.fix(model.opening, stock * held)
        flows.program = numbers.program()
        return flows
