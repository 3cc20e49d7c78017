"""LR1 and LR2 for one period. Numbers in brackets are the paper's equations."""

from dataclasses import dataclass, replace

import numpy as np

from rollplan.accounts.ledger import spendable
from rollplan.model.arrays import Bools, Floats
from rollplan.model.lanes import Role
from rollplan.model.network import Network
from rollplan.model.scales import scales_of
from rollplan.model.state import State
from rollplan.planning.formulation import operations as rules
from rollplan.planning.formulation.big_m import BigM
from rollplan.planning.formulation.branch import Branch
from rollplan.planning.formulation.design import add_design
from rollplan.planning.formulation.variables import Operations
from rollplan.solver.builder import ABSENT, Builder
from rollplan.solver.program import Program


@dataclass(frozen=True, eq=False)
class Subproblem:
    """The variables of one period. LR1 and LR2 each constrain and price their own share."""

    ops: Operations
    program: Program


def supply_problem(network: Network, state: State, charge: float, vacant: Floats) -> Subproblem:
    """LR1: plants, purchases and production, as if goods were sold at the plant's gate."""
    plants, lanes = network.sites.is_plant, network.lanes
    upstream = lanes.role[lanes.destination] != Role.CUSTOMER
    ops = _period(network, state, charge, np.ones_like(plants), priced=plants, lanes=upstream)
    rules.add_switches(ops)
    rules.add_balances(ops, None, plants)
    for name in ("supply", "max_utilisation", "min_utilisation", "made_if_open", "held_if_open"):
        rules.add_limit(ops, name)
    _production_fits_the_warehouses(ops, vacant)
    _sales_at_the_gate(ops, network, state.stock)
    ops.maximise_profit()
    return Subproblem(ops, ops.builder.build())


def distribution_problem(
    network: Network, state: State, charge: float, plants: Bools
) -> Subproblem:
    """LR2, before the caller fixes LR1's values, which turns (6) into (40) and (39) into (41).

    Of the plants, only those marked in [site] `plants` get flows.
    """
    usable = plants | ~network.sites.is_plant
    ops = _period(network, state, charge, usable, priced=np.ones_like(usable))
    rules.add_flow_rules(ops, rules.given_stock(ops.builder, network, state.stock))
    rules.add_switches(ops)
    rules.shipments_need_an_open_site(ops)
    ops.maximise_profit()
    return Subproblem(ops, ops.builder.build())


def _period(
    network: Network,
    state: State,
    charge: float,
    usable: Bools,
    priced: Bools,
    lanes: Bools | None = None,
) -> Operations:
    """The design rules, the budget (39), and the fixed costs of the `priced` sites."""
    builder, period, assets = Builder(scales_of(network).money), state.period, network.assets
    design = add_design(Branch(builder), _until(network, period), state)
    budget = spendable(network, state)
    builder.add(builder.rows("budget", np.isfinite(budget), upper=budget), design.capex[period])
    counted = priced[assets.site]
    builder.gain(design.active[period], -assets.operating_cost * counted)
    builder.gain(design.ready[period], -charge * assets.cost * (counted & ~state.owned))
    big_m = BigM.of(network, state.stock)
    return Operations(builder, network, period, big_m, design.active[period], usable, lanes=lanes)


def _until(network: Network, period: int) -> Network:
    """The horizon cut after `period`. What would stay into a forbidden period is forbidden now."""
    forbidden = network.assets.forbidden.copy()
    forbidden[period] |= forbidden[period:].any(axis=0) & ~network.is_hired
    cautious = replace(network, assets=replace(network.assets, forbidden=forbidden))
    return cautious.shortened(period + 1)


def _production_fits_the_warehouses(ops: Operations, vacant: Floats) -> None:
    """(38) A subperiod's output takes no more volume than the warehouses have, plus SP."""
    network, assets = ops.network, ops.network.assets
    rows = ops.builder.rows("output_fits", np.ones(ops.steps), upper=vacant)
    ops.builder.add(rows[:, None, None], ops.made, network.goods.volume)
    room = assets.capacity * ~network.sites.is_plant[assets.site] * ops.available[:, assets.site]
    ops.builder.add(rows[:, None], ops.active, -room)


def _sales_at_the_gate(ops: Operations, network: Network, stock: Floats) -> None:
    """Output fetches the mean price, up to the demand that the opening stock leaves."""
    market, sales = network.market, network.lanes.sales
    reached = np.zeros(market.demand.shape[2:], dtype=bool)
    reached[sales.place, sales.good] = True
    demand = market.demand[ops.when] * reached
    total = demand.sum(axis=1)
    worth = (demand * (market.price[ops.when] + market.shortage_cost[ops.when])).sum(axis=1)
    left = (total.cumsum(axis=0) - stock.sum(axis=0)).clip(0, total)
    sold = ops.builder.variables("sold", left > 0, upper=left, unit=scales_of(network).product)
    ops.builder.gain(sold, worth / np.where(total > 0, total, 1.0))
    rows = ops.builder.rows("sold_if_made", sold != ABSENT, upper=0)
    ops.builder.add(rows, sold)
    ops.builder.add(rows[:, None, :], ops.made, -1)
