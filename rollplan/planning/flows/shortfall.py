"""How far flows must fall short of minimum utilisation, and of demand that must be served."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from rollplan.model.arrays import Bools, Floats, Ints
from rollplan.model.network import Network
from rollplan.model.state import State
from rollplan.planning.flows.best_whole import Solve, best_whole
from rollplan.planning.flows.choices import DUST
from rollplan.planning.flows.fixed_network import FixedNetwork
from rollplan.planning.formulation import operations as rules
from rollplan.planning.formulation.operations import OperatingRows
from rollplan.planning.tracker import Clock
from rollplan.solver.basis_memory import BasisMemory
from rollplan.solver.builder import ABSENT, Builder, values_of
from rollplan.solver.linear import LinearSession
from rollplan.solver.program import Program


class Shortfall(NamedTuple):
    """Amounts, or the variables that hold them. The first axis is the step."""

    unserved: Any  # [step]
    idle: Any  # [step, site]

    def any(self) -> bool:
        return bool(self.unserved.any() or self.idle.any())

    def at(self, values: Floats) -> "Shortfall":
        return Shortfall(*(values_of(block, values).clip(min=0) for block in self))

    @property
    def variables(self) -> Ints:
        both = np.append(self.unserved, self.idle)
        return both[both != ABSENT]

    def excused_in(self, network: Network, period: int) -> Network:
        """The network with these amounts excused, from the start of `period` to the end."""
        demand, time = network.market.excused_demand.copy(), network.sites.excused_time.copy()
        demand[period:] += self.unserved.reshape(demand[period:].shape)
        time[period:] += self.idle.reshape(time[period:].shape)
        market, sites = (
            replace(network.market, excused_demand=demand),
            replace(network.sites, excused_time=time),
        )
        return replace(network, market=market, sites=sites)


def allow_shortfall(builder: Builder, network: Network, rows: Sequence[OperatingRows]) -> Shortfall:
    return Shortfall(
        rules.unserved_demand(builder, network, np.concatenate([each["served"] for each in rows])),
        rules.idle_time(builder, network, np.vstack([each["min_utilisation"] for each in rows])),
    )


def least_shortfall(
    program: Program, slack: Shortfall, solve: Callable[[Program], Floats | None]
) -> Floats | None:
    """Values that serve as much as can be, and then idle the least; the earliest steps first."""
    values = None
    for block in slack:
        present = block != ABSENT
        if not present.any():
            continue
        urgency = (np.linspace(1.01, 1.0, len(block)) * present.T).T
        objective, columns = np.zeros(program.size), block[present]
        objective[columns] = -urgency[present]
        unit = float(program.unit[columns].max())
        found = solve(replace(program, objective=objective, offset=0.0, objective_unit=unit))
        if found is None:
            break
        values = found
        short, unit_of = values[columns], program.unit[columns]
        # A hair more than the least, which rounding might put out of reach.
        values[columns] = (short + 1e-12 * (short + unit_of)) * (short > DUST * unit_of)
        program = program.fixing(columns, values[columns])
    return values if len(slack.variables) else solve(program)


def design_shortfall(
    network: Network, state: State, design: Bools, clock: Clock, *, by_periods: bool
) -> Shortfall | None:
    """The least shortfall of a [period, asset] design. None if it has no flows at all."""
    if not by_periods:
        model = FixedNetwork.of(network, state.period, design[state.period :], state.stock)
        return _solved(model, clock)[0]
    parts, stock, memory = [], state.stock, BasisMemory()
    for k in range(state.period, network.periods):
        for lanes in (_nearest_lanes(network, k, design[k]), None):
            model = FixedNetwork.of(network, k, design[k : k + 1], stock, lanes=lanes)
            found, closing = _solved(model, clock, partial(memory.solve, model.builder))
            if found is not None and not found.any():
                break
        if found is None:
            return None
        parts.append(found)
        stock = closing
    return Shortfall(*map(np.concatenate, zip(*parts, strict=True)))


def _nearest_lanes(network: Network, period: int, active: Bools) -> Bools:
    """[lane]: each customer's cheapest open one, and all that lead elsewhere."""
    lanes, (lane, customer, product) = network.lanes, network.lanes.sales
    is_open = (
        lanes.at_nodes(active[: network.site_count], True)[lanes.origin] & lanes.is_open[period]
    )
    by_cost = np.lexsort((lanes.cost[period, lane], ~is_open[lane]))
    cell = customer * len(network.goods.products) + product
    chosen = np.ones(len(lanes), dtype=bool)
    chosen[lane] = False
    chosen[lane[by_cost[np.unique(cell[by_cost], return_index=True)[1]]]] = True
    return chosen


def _solved(
    model: FixedNetwork, clock: Clock, solve: Solve = LinearSession.solve
) -> tuple[Shortfall | None, Floats]:
    """Also the stock at the end."""
    slack, choices = allow_shortfall(model.builder, model.network, model.rows), model.choices()

    def seconds_left() -> float:
        return clock.seconds_left

    values = least_shortfall(
        model.builder.build(),
        slack,
        lambda p: best_whole(p, choices, seconds_left, seconds_left, solve),
    )
    clock.check()
    closing = model.operations[-1].stock[-1]
    if values is None:
        return None, np.zeros(closing.shape)
    return slack.at(values), values_of(closing, values).clip(min=0)
