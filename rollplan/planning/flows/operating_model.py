"""A period's operations on one design, built once for many forecasts and subperiods."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rollplan.model.arrays import Bools, Floats, Ints
from rollplan.model.network import Network
from rollplan.model.scales import holds_stock, scales_of
from rollplan.planning.flows.choices import Choices
from rollplan.planning.flows.fixed_network import FixedNetwork
from rollplan.planning.flows.shortfall import Shortfall, allow_shortfall
from rollplan.planning.formulation.reuse import ProgramUpdate
from rollplan.solver.builder import ABSENT, positions
from rollplan.solver.program import Program


class Rest(NamedTuple):
    """The program from one subperiod on, and where its columns and rows lie in the period's."""

    program: Program
    choices: Choices
    slack: Shortfall
    columns: Ints
    rows: Ints


class OperatingModel:
    """It serves any forecast and stock that its big Ms are high enough for."""

    def __init__(
        self,
        network: Network,
        period: int,
        first: int,
        active: Bools,
        stock: Floats,
        lanes: Bools | None = None,
    ) -> None:
        model = FixedNetwork.of(network, period, active[None], stock, first, lanes)
        self.builder, self.ops, self._rows = model.builder, model.operations[0], model.rows[0]
        builder, ops = self.builder, self.ops
        is_held, unit = ops.stock[-1] != ABSENT, scales_of(network).product
        self._kept = builder.variables("kept", is_held, upper=0, unit=unit)
        rows = builder.rows("kept", is_held, upper=0)
        builder.add(rows, self._kept)
        builder.add(rows, ops.stock[-1], -1)
        self._slack, self._choices = allow_shortfall(model), model.choices()
        self.program = builder.build()
        self._openings = np.concatenate([model.opening[None], ops.stock[:-1]])
        self._step = model.steps_of(self._slack)  # the last at which a variable is still open
        lasting = np.append(self._kept, ops.sourced)
        self._step[lasting[lasting != ABSENT]] = ops.steps

    def has_room_for(self, stock: Floats, subperiod: int) -> bool:
        is_absent = self._openings[subperiod - self.ops.first] == ABSENT
        return not (holds_stock(self.ops.network, stock) & is_absent).any()

    def margin_and_tied(self, forecast: Network) -> Floats:
        """[margin or working capital, variable]: what a unit of it adds."""
        ops, added = self.ops.under(forecast), np.zeros((2, self.program.size + 1))
        for own, terms in zip(
            added, (ops.profit_terms(charged=False), ops.tied_terms()), strict=True
        ):
            for variables, amount in terms:
                own[variables] = amount
        return added[:, :ABSENT]

    def rest(
        self,
        forecast: Network,
        subperiod: int,
        stock: Floats,
        target: Floats,
        worth: Floats | float,
        lanes: Bools | None,
    ) -> Rest:
        """From `subperiod` on, opening with `stock`. Stock left, up to `target`, has `worth`."""
        whole, step = self.program, subperiod - self.ops.first
        if lanes is not None:
            lanes = np.vstack([np.zeros((step, lanes.shape[1]), dtype=bool), lanes])
        numbers, held = ProgramUpdate(whole), np.zeros(whole.size + 1)
        numbers.operations(self.ops.under(forecast, lanes=lanes), self._rows)
        numbers.upper[self._kept], numbers.objective[self._kept] = target, worth
        held[self._openings[step]] = stock * holds_stock(self.ops.network, stock)
        held[self.ops.active], program = 1, numbers.program()
        columns = np.flatnonzero((self._step >= step) & (program.upper > 0))
        part, rows = program.part(columns, held[:ABSENT], touched_only=step > 0)
        position = positions(columns, whole.size)
        slack = Shortfall(*(position[block[step:]] for block in self._slack))
        choices = self._choices.within(position)
        return Rest(replace(part, offset=0.0), choices, slack, columns, rows)
