"""Re-optimise the rest of a period on the network as it stands."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from rollplan.errors import NoPlanError
from rollplan.model.arrays import Bools, Floats
from rollplan.model.margins import lane_costs, part_values, sale_values
from rollplan.model.network import Network
from rollplan.model.scales import holds_stock, scales_of
from rollplan.model.shipments import Shipments
from rollplan.planning.flows.best_whole import best_whole
from rollplan.planning.flows.operating_model import OperatingModel
from rollplan.planning.flows.routine import Routine
from rollplan.planning.flows.shortfall import least_shortfall
from rollplan.solver.linear import LONGEST_SOLVE, LinearSession
from rollplan.solver.program import Program

SOONER = 1e-6  # the share by which a sale now beats an equal one later
URGENT = 100  # times the dearest unit


@dataclass(frozen=True, eq=False)
class Dispatch:
    shipments: Shipments  # [remaining subperiod, lane]
    idle_time: Floats  # [remaining subperiod, site]: short of minimum utilisation


class CashNeed(NamedTuple):
    """Closing cash is the least of some lines, each a slope × margin − working capital + a rest."""

    # Given the remaining shipments: each line's slope, and by how much it falls short.
    lacking: Callable[[Shipments], list[tuple[float, float]]]
    worth: float  # the most profit that is given up for it


def operate(
    network: Network,
    period: int,
    subperiod: int,
    active: Bools,
    stock: Floats,
    target_stock: Floats,
    time_limit: float = 60.0,
    lanes: Bools | None = None,
    routine: Routine | None = None,
    needs: Sequence[CashNeed] = (),
) -> Dispatch:
    """The most profit to the period's end, serving what must be and idling as little as can be.

    Stock up to `target_stock` is valued at what it can fetch later, so it is kept unless a sale
    now is worth more. Goods move only on the [remaining subperiod, lane] `lanes`, if given. The
    time limit bounds the search for better choices, never the LPs. The first of the `needs` that
    is within reach, and worth its cost, is met.
    """
    deadline = time.monotonic() + time_limit
    model = routine and routine.model_for(network, period, subperiod, active, stock)
    model = model or OperatingModel(network, period, subperiod, active, stock, lanes)
    target = target_stock * holds_stock(model.ops.network, target_stock)
    worth = (1 - SOONER) * stock_worth(network, period) if target.any() else 0.0
    program, choices, slack, columns, rows = model.rest(
        network, subperiod, stock, target, worth, lanes
    )
    solve = partial(routine.solve, model, columns, rows) if routine else LinearSession.solve
    eased = slack.variables

    def best(within: Program) -> Floats | None:
        return best_whole(within, choices, _unlimited, lambda: deadline - time.monotonic(), solve)

    values = best(program.fixing(eased, 0.0))
    if values is None:
        closest = least_shortfall(
            program, slack, lambda p: best_whole(p, choices, _unlimited, _unlimited)
        )
        if closest is None:
            raise NoPlanError("The stock in hand fits neither the warehouses nor the demand.")
        values = best(program.fixing(eased, closest[eased]))
        values = closest if values is None else values

    def moved(values: Floats) -> Shipments:
        whole = np.zeros(model.program.size)
        whole[columns] = values
        return model.ops.shipments(whole)[subperiod - model.ops.first :]

    for need in needs:
        slope, lacking = np.array(need.lacking(moved(values))).T
        if lacking.max() <= 0:
            break
        margin, tied = model.margin_and_tied(network)[:, columns]
        drain, unit = tied - np.outer(slope, margin), np.full(len(slope), program.objective_unit)
        upper = drain @ values - lacking
        within = program.fixing(eased, values[eased]).with_rows(
            sparse.csr_array(drain), upper, unit
        )
        found = best_whole(within, choices, _unlimited, lambda: deadline - time.monotonic())
        if found is not None and program.objective @ (values - found) <= need.worth:
            values = found
            break
    return Dispatch(moved(values), slack.at(values).idle)


def _unlimited() -> float:
    return LONGEST_SOLVE


def stock_worth(network: Network, period: int) -> Floats:
    """[site, product]: the most that a unit held at the period's end can fetch, in its money."""
    market, worth = network.market, np.zeros(network.sites.initial_stock.shape)
    # No price measures demand that must be served, so it counts above any plausible cost.
    is_owed = market.must_serve | (market.contracted > 0)
    owed = is_owed.any() and URGENT * scales_of(network).dearest_unit * is_owed
    paid = np.where(market.demand > 0, market.price + market.shortage_cost + owed, -np.inf)
    for k in range(network.periods - 1, period, -1):
        moving = lane_costs(network, slice(k, k + 1))
        for t in reversed(range(network.subperiods)):
            fetches = sale_values(network, paid[k, t], moving)
            if network.goods.stages:
                fetches = part_values(network, fetches, moving)
            fetches = fetches[: network.site_count]
            worth = np.maximum(fetches, worth - network.sites.holding_cost[k])
        worth /= 1 + network.finance.interest_rate
    return worth.clip(min=0)
