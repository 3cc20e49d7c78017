"""How far flows must fall short of the rules that a surprise can put out of reach."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from rollplan.model.arrays import Bools, Floats, Ints
from rollplan.model.network import Network
from rollplan.model.state import State
from rollplan.model.statement import YIELDING, statement_of
from rollplan.planning.flows.best_whole import Solve, best_whole
from rollplan.planning.flows.choices import DUST
from rollplan.planning.flows.fixed_network import FixedNetwork
from rollplan.planning.formulation import operations as rules
from rollplan.planning.formulation.second_stage import SecondStage
from rollplan.planning.tracker import Clock
from rollplan.solver.basis_memory import BasisMemory
from rollplan.solver.builder import ABSENT, values_of
from rollplan.solver.linear import LinearSession
from rollplan.solver.program import Program


class Shortfall(NamedTuple):
    """Amounts, or the variables that hold them, of the rule that gives way last first."""

    unserved: Any  # [step]
    contract: Any  # [step, row of that limit], as are the next four
    footprint: Any
    min_stock: Any
    max_stock: Any
    cover: Any
    idle: Any  # [step, site]

    def any(self) -> bool:
        return any(block.any() for block in self)

    @property
    def total(self) -> float:
        return float(sum(block.sum() for block in self))

    @property
    def beyond_service(self) -> tuple[Any, ...]:
        return self[2:]

    def of_service(self) -> "Shortfall":
        return Shortfall(*self[:2], *(0 * block for block in self.beyond_service))

    def at(self, values: Floats) -> "Shortfall":
        return Shortfall(*(values_of(block, values).clip(min=0) for block in self))

    @property
    def variables(self) -> Ints:
        return np.concatenate([block[block != ABSENT] for block in self])

    def excused_in(self, network: Network, period: int) -> Network:
        """The network with these amounts excused, from the start of `period` to the end."""
        demand, time = network.market.excused_demand.copy(), network.sites.excused_time.copy()
        demand[period:] += self.unserved.reshape(demand[period:].shape)
        time[period:] += self.idle.reshape(time[period:].shape)
        market, sites = (
            replace(network.market, excused_demand=demand),
            replace(network.sites, excused_time=time),
        )
        limits, missed = statement_of(network).limits, {}
        for name in (name for name in YIELDING if getattr(self, name).any()):
            own = missed[name] = np.zeros((*demand.shape, *limits[name].allowed.shape[2:]))
            own[period:] = getattr(self, name).reshape(own[period:].shape)
        return replace(network, market=market, sites=sites).excusing(missed)


def allow_shortfall(model: SecondStage) -> Shortfall:
    builder, network, rows = model.builder, model.network, model.rows
    nodes = list(zip(model.operations, rows, strict=True))
    return Shortfall(
        unserved=rules.unserved_demand(
            builder, network, np.concatenate([each["served"] for each in rows])
        ),
        idle=rules.idle_time(
            builder, network, np.vstack([each["min_utilisation"] for each in rows])
        ),
        **{
            name: np.vstack([rules.missed_rule(ops, name, own) for ops, own in nodes])
            for name in YIELDING
        },
    )


def least_shortfall(
    program: Program, slack: Shortfall, solve: Callable[[Program], Floats | None]
) -> Floats | None:
    """Values that miss each rule in turn by the least; in the earliest steps first."""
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
    slack, choices = allow_shortfall(model), model.choices()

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
