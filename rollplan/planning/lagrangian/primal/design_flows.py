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
        self.step_of, self.is_stock = self.model.steps_of(slack), np.zeros(eased.size, dtype=bool)
        for ops in self.model.operations:
            self.is_stock[ops.stock[ops.stock != ABSENT]] = True
            self.step_of[ops.sourced[ops.sourced != ABSENT]] = (
                ops.period - period
            ) * network.subperiods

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
