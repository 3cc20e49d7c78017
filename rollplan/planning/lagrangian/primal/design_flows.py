"""The LP of a design's flows over the rest of the horizon."""

import copy

import numpy as np

from rollplan.model.arrays import Bools, Floats
from rollplan.model.network import Network
from rollplan.model.scales import holds_stock
from rollplan.planning.flows.fixed_network import FixedNetwork
from rollplan.planning.flows.shortfall import allow_shortfall
from rollplan.planning.formulation.reuse import Refill
from rollplan.planning.lagrangian.subproblems.relaxation import Relaxation
from rollplan.solver.builder import ABSENT


class DesignFlows:
    def __init__(
        self,
        network: Network,
        period: int,
        design: Bools,
        stock: Floats,
        lanes: dict[int, Bools] | None = None,
    ) -> None:
        self.model = FixedNetwork(network, period, design[period:], stock, lanes=lanes)
        for ops in self.model.operations:
            ops.maximise_profit(network.finance.discount[ops.period])
        slack = allow_shortfall(self.model.builder, network, self.model.rows)
        self.book, eased = self.model.choices(), self.model.builder.build().relaxed()
        self.program = eased.fixing(slack.variables, 0.0)
        self.most_slack = eased.upper - self.program.upper  # unserved demand and idle time
        step_of = np.full(self.program.size + 1, ABSENT)
        is_stock = np.zeros(self.program.size + 1, dtype=bool)
        for ops in self.model.operations:
            first = (ops.period - period) * network.subperiods
            is_stock[ops.stock] = True
            for block in (ops.flow, ops.made, ops.stock, ops.short, ops.ordered):
                step_of[block.T] = first + np.arange(network.subperiods)
            step_of[ops.sourced] = first
        for block in slack:
            step_of[block.T] = np.arange(len(block))
        self.step_of, self.is_stock = step_of[:ABSENT], is_stock[:ABSENT]

    @classmethod
    def of(
        cls, relaxation: Relaxation, design: Bools, lanes: dict[int, Bools] | None
    ) -> "DesignFlows":
        """Taken from the shelf where that has a model with every lane and room for the stock."""
        network, shelf = relaxation.network, relaxation.shelf
        period, stock = relaxation.state.period, relaxation.state.stock
        held = holds_stock(network, stock)
        if not shelf or lanes or (held & (shelf.stock(design[period]) == 0)).any():
            return cls(network, period, design, stock, lanes)
        flows = copy.copy(
            shelf.take(
                ("flows", period, design[period:].tobytes()),
                lambda: cls(shelf.network, period, design, shelf.stock(design[period])),
            )
        )
        numbers, model = Refill(flows.program), flows.model
        for ops, rows in zip(model.operations, model.rows, strict=True):
            numbers.operations(ops.under(network), rows, network.finance.discount[ops.period])
        numbers.fix(model.opening, stock * held)
        flows.program = numbers.program()
        return flows
